"""Kernel: what is left of a node's rule once some of its inputs are known.

A *node* is a gene, a module or a subformula, and has a value at each step. Its *form* at one step says how that
value depends on those that are still unknown. A form is *open* while its cell may go either way. Once it is not,
it is a plain Boolean function, and equal functions are one form, whatever cells they came from. That is what lets
the cache recognise a component.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.cells import outlook_in
from exactrob.gencons.components.tables import NONE, Form, Tables, mix
from exactrob.runtime.compiled import called
from exactrob.units.space import EITHER, NO, YES


def with_known(t: Tables, own: Form, cell: int, window: int, known: int, on: int) -> int:
    """The form under this cell, when these of its inputs from `window` on are known and on.

    It is drafted in the first free place, and stays there only if no equal one exists.
    """
    new, unknown = t.forms[t.form_count], 0
    new.node, new.slot, new.cell, new.context = own.node, own.slot, cell, own.context
    new.first = new.stop = t.input_count
    for i in range(own.stop - own.first):
        source, bit = t.inputs[own.first + i], i - window
        if not (0 <= bit < T.WORD and known >> bit & 1):
            _add_input(t, new, own.first + i)
            unknown |= 1 << source.place
        elif cell != NONE:
            new.context |= (on >> bit & 1) << source.place
        elif on >> bit & 1 != source.place:
            return 2 * own.node + 1 - own.context
    if cell != NONE:
        return _simplify(t, new, unknown)
    return _number(t, new, 0) if new.stop > new.first else 2 * own.node + own.context


def _add_input(t: Tables, form: Form, place: int) -> None:
    source, copy = t.inputs[place], t.inputs[form.stop]
    copy.node, copy.when, copy.place = source.node, source.when, source.place
    form.stop += 1


def locate(t: Tables, form: Form) -> None:
    """Notes where its node and its inputs are in the sets of nodes."""
    known = t.forms[2 * form.node]
    form.word, form.bit, form.looks_ahead = known.word, known.bit, known.looks_ahead
    form.input_word = form.input_bits = form.when = form.is_scattered = form.is_weighed = 0
    for place in range(form.first, form.stop):
        source = t.inputs[place]
        source.word, source.shift = source.node // T.WORD, source.node % T.WORD
        if place > form.first and (source.word != form.input_word or source.when != form.when):
            form.is_scattered = 1
        form.input_word, form.when = source.word, source.when
        form.input_bits |= 1 << source.shift


def outlook_of(t: Tables, form: Form, choice: int) -> int:
    """NO, YES or EITHER, when the unknown bits of the context are these."""
    return outlook_in(t, t.cells[form.cell].outlooks, form.context | choice)


def next_choice(choice: int, unknown: int) -> int:
    """The subsets of `unknown` in rising order, and then 0 again."""
    return (choice - unknown) & unknown


def _simplify(t: Tables, new: Form, unknown: int) -> int:
    """A form that its cell decides in every context loses its slot, and the inputs that do not matter."""
    relevant = choice = 0
    while True:
        outlook = outlook_of(t, new, choice)
        if outlook == EITHER:
            return _number(t, new, 0)
        for place in range(new.first, new.stop):
            bit = 1 << t.inputs[place].place
            relevant |= bit * (outlook_of(t, new, choice | bit) != outlook)
        choice = next_choice(choice, unknown)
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
    choice = next_choice(0, relevant)
    while choice:
        digest, choice = mix(digest, outlook_of(t, new, choice)), next_choice(choice, relevant)
    number = t.form_index[digest & len(t.form_index) - 1]
    while number:
        if t.forms[number].digest == digest and _is_equal(t, new, t.forms[number], relevant):
            return number
        number = t.forms[number].alike
    new.digest, new.off, t.input_count = digest, NONE, new.stop
    locate(t, new)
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
    while outlook_of(t, new, choice) == outlook_of(t, old, choice):
        choice = next_choice(choice, relevant)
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
    while outlook_of(t, form, choice) == NO:
        choice = next_choice(choice, others)
        if choice == 0:
            return True
    return False


def defers(t: Tables, form: Form) -> bool:
    """Whether it is just the value of some node at the next step."""
    return form.stop == form.first + 1 and t.inputs[form.first].when > 0 and outlook_of(t, form, 0) == NO
