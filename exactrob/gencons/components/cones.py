"""Kernel: the *cone* of a lasso, which is the unknown values that its goals need.

A value is needed *exactly* if it feeds a goal of the prefix, or a feedback loop that is still open. If it only feeds
a goal about the end, its transient does not matter. Marks are sets of nodes, one for each step, and go back in time
in sweeps over the values. The rows just outside the loop catch those that cross its seam.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.forms import defers
from exactrob.gencons.components.tables import Tables, Value, entry, form_of, goal_of
from exactrob.runtime.compiled import called
from exactrob.runtime.structs import Table


def trace(t: Tables) -> int:
    """Leaves only the cone in `t.values`, and gives its size."""
    has_followers = _need_goals(t, True)
    _mark_feedback(t)
    if t.has_first_goals:
        _need_first_goals(t)
    _sweep(t, t.exact, 1, t.loop)
    if has_followers:
        _clear(t, t.needed, t.loop - 1, t.time)
        _need_goals(t, False)
    count, loop = 0, t.loop
    for i in range(t.rows[t.time].first):
        value, kept = t.values[i], t.values[count]
        word, time, form = value.entry, value.time, t.forms[form_of(value.entry)]
        kept.entry, kept.time = word, time
        count += (t.exact[time, form.word] | t.needed[time, form.word] * (time >= loop)) & form.bit != 0
    return count


@called
def _need_goals(t: Tables, with_followers: bool) -> bool:
    """Those of the loop. Gives whether any of them follows."""
    goals = 0
    for i in range(t.rows[t.loop].first, t.rows[t.time].first):
        value = t.values[i]
        goal, form = goal_of(value.entry), t.forms[form_of(value.entry)]
        t.needed[value.time, form.word] |= form.bit * ((goal != 0) & (with_followers | (goal < T.FOLLOWS)))
        goals |= goal
    _spread_in_loop(t, t.needed)
    return goals >= T.FOLLOWS


def _mark_feedback(t: Tables) -> None:
    """Of what is needed across the seam, each lap keeps what feeds the rest. What stays feeds a cycle."""
    for word in range(t.words):
        t.exact[t.loop - 1, word] = t.needed[t.loop - 1, word]
    differences = 1
    while differences:
        differences = 0
        _clear(t, t.exact, t.loop, t.time)
        for word in range(t.words):
            t.exact[t.time - 1, word] = t.needed[t.loop - 1, word] = t.exact[t.loop - 1, word]
            t.exact[t.loop - 1, word] = 0
        _sweep(t, t.exact, t.loop, t.time)
        for word in range(t.words):
            differences |= t.exact[t.loop - 1, word] ^ t.needed[t.loop - 1, word]


def _need_first_goals(t: Tables) -> None:
    for i in range(t.rows[t.loop].first):
        value = t.values[i]
        if goal_of(value.entry) and not _passes_goal_on(t, value):
            form = t.forms[form_of(value.entry)]
            t.exact[value.time, form.word] |= form.bit
    if t.looks_ahead:
        _sweep_ahead(t, t.exact, 1, t.loop)
        for word in range(t.words):  # the row before the loop is wanted for the seam
            t.needed[t.loop - 1, word], t.exact[t.loop - 1, word] = t.exact[t.loop - 1, word], 0
        _spread_in_loop(t, t.exact)
        _carry(t, t.needed, t.loop - 1, t.exact, t.loop - 1)


def _passes_goal_on(t: Tables, value: Value) -> bool:
    """A goal that only waits for the next step moves there, so that the steps before it can be forgotten."""
    form = t.forms[form_of(value.entry)]
    if value.time + 1 == t.loop or not defers(t, form):
        return False
    for i in range(t.rows[value.time + 1].first, t.rows[value.time + 2].first):
        later = t.values[i]
        if t.forms[form_of(later.entry)].node == t.inputs[form.first].node and not goal_of(later.entry):
            later.entry = entry(form_of(later.entry), goal_of(value.entry))
            value.entry = entry(form_of(value.entry), 0)
            return True
    return False


def _spread_in_loop(t: Tables, marks: Table[int]) -> None:
    """To all that the marked values depend on. No gene depends on a subformula, so those can go first."""
    is_growing = t.looks_ahead != 0
    while is_growing:
        _clear(t, marks, t.time, t.time + 1)
        _sweep_ahead(t, marks, t.loop, t.time)
        is_growing = _carry(t, marks, t.time, marks, t.loop)
    is_growing = True
    while is_growing:
        _sweep(t, marks, t.loop, t.time)
        is_growing = _carry(t, marks, t.loop - 1, marks, t.time - 1)


def _sweep(t: Tables, marks: Table[int], first: int, stop: int) -> None:
    """Backwards over these steps. An input of the same step is an earlier node, so one sweep reaches it too."""
    for i in range(t.rows[stop].first - 1, t.rows[first].first - 1, -1):
        _mark_inputs(t, marks, t.values[i])


@called
def _sweep_ahead(t: Tables, marks: Table[int], first: int, stop: int) -> None:
    for time in range(first, stop):
        for i in range(t.rows[time + 1].first - 1, t.rows[time].first - 1, -1):
            if t.forms[form_of(t.values[i].entry)].looks_ahead:
                _mark_inputs(t, marks, t.values[i])


def _mark_inputs(t: Tables, marks: Table[int], value: Value) -> None:
    time, form = value.time, t.forms[form_of(value.entry)]
    is_marked = marks[time, form.word] & form.bit != 0
    if not form.is_scattered:
        marks[time + form.when, form.input_word] |= form.input_bits * is_marked
    elif is_marked:
        for place in range(form.first, form.stop):
            source = t.inputs[place]
            marks[time + source.when, source.word] |= 1 << source.shift


def _carry(t: Tables, marks: Table[int], time: int, others: Table[int], other: int) -> bool:
    """Adds one step's marks to another's, and gives whether any is new."""
    new = 0
    for word in range(t.words):
        new |= marks[time, word] & ~others[other, word]
        others[other, word] |= marks[time, word]
    return new != 0


def _clear(t: Tables, marks: Table[int], first: int, stop: int) -> None:
    for time in range(first, stop):
        for word in range(t.words):
            marks[time, word] = 0
