"""Kernel: what is left of a form at one step, given what the simulation knows. Each such *move* is worked out once.

A result that is negative is minus a status.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.forms import with_known
from exactrob.gencons.components.tables import NONE, Form, Move, Tables, mix
from exactrob.runtime.compiled import called


def restrict(t: Tables, form: int, time: int) -> int:
    """The form under the current cell and the values that are known."""
    own = t.forms[form]
    return _restrict_scattered(t, form, time) if own.is_scattered else _restrict_in_word(t, form, time)


def _restrict_in_word(t: Tables, form: int, time: int) -> int:
    own = t.forms[form]
    cell, known = _cell_of(t, own), t.known[time + own.when, own.input_word] & own.input_bits
    if known | cell ^ own.cell == 0:
        return form
    return _move(t, form, time, cell, 0, known, t.on[time + own.when, own.input_word] & known)


@called
def _restrict_scattered(t: Tables, form: int, time: int) -> int:
    window = 0
    while form >= 0 and t.forms[form].is_scattered:
        own = t.forms[form]
        cell, is_whole = _cell_of(t, own), own.first + window + T.WORD >= own.stop
        known, on = _read_window(t, own, time, window)
        if known or cell != own.cell:
            form, window = _move(t, form, time, cell, window, known, on), 0
        else:
            window += T.WORD
        if is_whole:
            return form
    return form if form < 0 else _restrict_in_word(t, form, time)


def _cell_of(t: Tables, form: Form) -> int:
    current = t.current[max(form.slot, 0)]  # read in any case, which saves a branch
    return current if form.slot != NONE else form.cell


def _read_window(t: Tables, form: Form, time: int, window: int) -> tuple[int, int]:
    """Which of these inputs are known, and which are on."""
    known = on = 0
    for i in range(min(form.stop - form.first - window, T.WORD)):
        source = t.inputs[form.first + window + i]
        known |= (t.known[time + source.when, source.word] >> source.shift & 1) << i
        on |= (t.on[time + source.when, source.word] >> source.shift & 1) << i
    return known, on


def _move(t: Tables, form: int, time: int, cell: int, window: int, known: int, on: int) -> int:
    digest = mix(form, known) + mix(cell * 8191 + window, on)
    recent = t.recent_moves[digest & T.RECENT_MOVES - 1]
    if not _is_move(recent, form, cell, window, known, on):
        place = digest & len(t.moves) - 1
        while t.moves[place].form and not _is_move(t.moves[place], form, cell, window, known, on):
            place = (place + 1) & len(t.moves) - 1
        move = t.moves[place]
        if not move.form:
            move.cell, move.window, move.known, move.on = cell, window, known, on
            status = _work_out(t, form, time, place)
            if status != T.GO_ON:
                return -status
        recent.form, recent.cell, recent.window, recent.known, recent.on = form, cell, window, known, on
        recent.result = move.result
    return recent.result


def _is_move(move: Move, form: int, cell: int, window: int, known: int, on: int) -> bool:
    return move.form ^ form | move.cell ^ cell | move.window ^ window | move.known ^ known | move.on ^ on == 0


@called
def _work_out(t: Tables, form: int, time: int, place: int) -> int:
    own, move = t.forms[form], t.moves[place]
    if 2 * t.move_count >= len(t.moves) or t.form_count >= min(len(t.forms), len(t.form_index)):
        return T.NEEDS_ROOM
    if t.input_count + own.stop - own.first >= len(t.inputs):
        return T.NEEDS_ROOM
    known, on = _read_window(t, own, time, move.window)
    if own.slot != NONE and t.cells[move.cell].outlooks == NONE:
        t.request, t.requested_move, t.requested_known, t.requested_on = form, place, known, on
        return T.NEEDS_FORM
    move.result = with_known(t, own, move.cell, move.window, known, on)
    move.form = form
    t.move_count += 1
    return T.GO_ON
