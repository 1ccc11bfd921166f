"""Kernel: what is left of a node's rule once some of its inputs are known.

A *node* is a gene, a module or a subformula, and has a value at each step. Its *form* at one step says how that
value depends on those that are still unknown. A form is *open* while its cell may go either way. Once it is not,
it is a plain Boolean function, and equal functions are one form, whatever cells they came from. That is what lets
the cache recognise a component.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.tables import NONE, WINDOW, Form, Tables, mix, value_at
from exactrob.runtime.compiled import called
from exactrob.units.space import EITHER, NO, YES


def restrict(t: Tables, form: int, time: int, following: int) -> int:
    """The form under the current cell and the values that are known. If negative, it is minus a status."""
    window = 0
    while True:
        own, known, on = t.forms[form], 0, 0
        first = own.first + window
        for i in range(min(own.stop - first, WINDOW)):
            source = t.inputs[first + i]
            step = following if source.when > 0 else time + source.when
            other = value_at(t, step, source.node).form if step >= 0 else t.absent
            is_known = other < t.absent
            known, on = known | is_known << i, on | (is_known & other) << i
        cell = t.current[own.slot] if own.slot != NONE else own.cell
        is_whole = first + WINDOW >= own.stop
        if known or cell != own.cell:
            form, window = _move(t, form, cell, window, known, on), 0
        else:
            window += WINDOW
        if is_whole or form < 0:
            return form


def _move(t: Tables, form: int, cell: int, window: int, known: int, on: int) -> int:
    place = mix(mix(form + (cell << 31) + window, known), on) & len(t.moves) - 1
    while t.moves[place].form:
        move = t.moves[place]
        if (
            move.form == form
            and move.cell == cell
            and move.known == known
            and move.on == on
            and move.window == window
        ):
            return move.result
        place = (place + 1) & len(t.moves) - 1
    move = t.moves[place]
    move.cell, move.window, move.known, move.on = cell, window, known, on
    return _new_move(t, form, place)


@called
def _new_move(t: Tables, form: int, place: int) -> int:
    own, move = t.forms[form], t.moves[place]
    if 2 * t.move_count >= len(t.moves) or t.form_count >= min(len(t.forms), len(t.form_index)):
        return -T.NEEDS_ROOM
    if t.input_count + own.stop - own.first >= len(t.inputs):
        return -T.NEEDS_ROOM
    if own.slot != NONE and t.cells[move.cell].outlooks == NONE:
        t.request, t.requested_move = form, place
        return -T.NEEDS_FORM
    new = t.forms[t.form_count]
    new.node, new.slot, new.cell, new.context = own.node, own.slot, move.cell, own.context
    new.first = new.stop = t.input_count
    result, unknown = NONE, 0
    for i in range(own.stop - own.first):
        source, bit = t.inputs[own.first + i], i - move.window
        if not (0 <= bit < WINDOW and move.known >> bit & 1):
            _add_input(t, new, own.first + i)
            unknown |= 1 << source.place
        elif move.cell != NONE:
            new.context |= (move.on >> bit & 1) << source.place
        elif move.on >> bit & 1 != source.place:
            result = 2 * own.node + 1 - own.context
    if move.cell != NONE:
        result = _simplify(t, new, unknown)
    elif result == NONE:
        result = _number(t, new, 0) if new.stop > new.first else 2 * own.node + own.context
    move.form, move.result = form, result
    t.move_count += 1
    return result


def _add_input(t: Tables, form: Form, place: int) -> None:
    source, copy = t.inputs[place], t.inputs[form.stop]
    copy.node, copy.when, copy.place = source.node, source.when, source.place
    form.stop += 1


def _outlook(t: Tables, form: Form, choice: int) -> int:
    """NO, YES or EITHER, when the unknown bits of the context are these."""
    return t.outlooks[t.cells[form.cell].outlooks + (form.context | choice)]


def _next_choice(choice: int, unknown: int) -> int:
    """The subsets of `unknown` in rising order, and then 0 again."""
    return (choice - unknown) & unknown


def _simplify(t: Tables, new: Form, unknown: int) -> int:
    """A form that its cell decides in every context loses its slot, and the inputs that do not matter."""
    relevant = choice = 0
    while True:
        outlook = _outlook(t, new, choice)
        if outlook == EITHER:
            return _number(t, new, 0)
        for place in range(new.first, new.stop):
            bit = 1 << t.inputs[place].place
            relevant |= bit * (_outlook(t, new, choice | bit) != outlook)
        choice = _next_choice(choice, unknown)
        if choice == 0:
            break
    if relevant == 0:
        return 2 * new.node + (outlook == YES)
    stop, new.stop, new.slot = new.stop, new.first, NONE
    for place in range(new.first, stop):
        if relevant >> t.inputs[place].place & 1:
            _add_input(t, new, place)
    return _number(t, new, relevant)


@called
def _number(t: Tables, new: Form, relevant: int) -> int:
    """That of an equal form, or else its own. `relevant` is 0 unless it is a plain function of those bits."""
    while t.forms_indexed < t.form_count:
        form = t.forms[t.forms_indexed]
        place = form.digest & len(t.form_index) - 1
        form.alike, t.form_index[place] = t.form_index[place], t.forms_indexed
        t.forms_indexed += 1
    digest = mix(new.node, relevant if relevant else new.context + (new.cell << 31))
    for place in range(new.first, new.stop):
        digest = mix(digest, t.inputs[place].node)
    choice = _next_choice(0, relevant)
    while choice:
        digest, choice = mix(digest, _outlook(t, new, choice)), _next_choice(choice, relevant)
    number = t.form_index[digest & len(t.form_index) - 1]
    while number:
        if t.forms[number].digest == digest and _is_equal(t, new, t.forms[number], relevant):
            return number
        number = t.forms[number].alike
    new.digest, new.off, t.input_count = digest, NONE, new.stop
    t.form_count += 1
    return t.form_count - 1


def _is_equal(t: Tables, new: Form, old: Form, relevant: int) -> bool:
    if new.node != old.node or new.slot != old.slot or new.stop - new.first != old.stop - old.first:
        return False
    for i in range(new.stop - new.first):
        own, other = t.inputs[new.first + i], t.inputs[old.first + i]
        if own.node != other.node or own.when != other.when or own.place != other.place:
            return False
    if relevant == 0 or old.cell == NONE:
        return new.cell == old.cell and new.context == old.context
    choice = 0
    while _outlook(t, new, choice) == _outlook(t, old, choice):
        choice = _next_choice(choice, relevant)
        if choice == 0:
            return True
    return False


def waits(t: Tables, form: Form) -> bool:
    """Whether it is an `until` that is true only if it is true at the next step, as its goal is false."""
    if form.stop == form.first or t.inputs[form.stop - 1].node != form.node:
        return False
    others = 0
    for place in range(form.first, form.stop - 1):
        others |= 1 << t.inputs[place].place
    choice = 0
    while _outlook(t, form, choice) == NO:
        choice = _next_choice(choice, others)
        if choice == 0:
            return True
    return False


def defers(t: Tables, form: Form) -> bool:
    """Whether it is just the value of some node at the next step."""
    return form.stop == form.first + 1 and t.inputs[form.first].when > 0 and _outlook(t, form, 0) == NO
