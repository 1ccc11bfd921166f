"""Kernel: runs a component in three values under the current cells, round its loop, until a row must repeat.

Every real run follows that lasso, so what is known on it holds for the whole branch. The known values are kept as
sets of nodes, and the others as a list in order of time. Time 0 is before the first step, and nothing is known there.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.forms import waits
from exactrob.gencons.components.moves import restrict
from exactrob.gencons.components.tables import END, NONE, Tables, Value, entry, form_of, goal_of


def begin(t: Tables, component: int) -> None:
    t.time, t.period, t.rows[1].entries, t.rows[1].first = 1, 0, component + T.ENTRIES, 0


def simulate(t: Tables, component: int) -> int:
    """From `t.time` on. At the end that is one past the last row, and `t.loop` is where the rows go on."""
    loop, stop = 1 + t.stack[component + T.PREFIX], component + t.stack[component + T.SIZE]
    while True:
        time = t.time
        if time + 2 >= len(t.rows):
            return T.NEEDS_ROOM
        if t.steps > t.pause_after:
            return T.PAUSED
        status = _step(t, time)
        if status != T.GO_ON:
            return status
        if time < loop and t.rows[time].is_missed:
            return T.REFUTED
        t.time = time + 1
        if t.rows[time + 1].entries == stop:
            t.rows[time + 1].entries, t.period = t.rows[loop].entries, t.period or time + 1 - loop
        # A row depends only on its entries and on what is known just before it.
        earlier = time + 1 - t.period if t.period else 0
        while earlier >= loop:
            if _knows_the_same(t, earlier - 1, time):
                t.loop = earlier
                return T.GO_ON
            earlier -= t.period


def _step(t: Tables, time: int) -> int:
    row, known_forms = t.rows[time], t.known_forms
    place, count, missed = row.entries, row.first, 0
    for word in range(t.words):
        t.known[time, word] = t.on[time, word] = t.needed[time, word] = t.exact[time, word] = 0
    while t.stack[place] != END:
        form, goal = form_of(t.stack[place]), goal_of(t.stack[place])
        own = t.forms[form]
        if not own.looks_ahead:
            form = restrict(t, form, time)
            if form < 0:
                return -form
        is_known = form < known_forms
        t.known[time, own.word] |= own.bit * is_known
        t.on[time, own.word] |= own.bit * (is_known & form)
        missed |= is_known & (goal >= T.WANTED) & (form ^ goal)
        value = t.values[count]
        value.entry, value.time = entry(form, goal), time
        place, count = place + 1, count + ((form >= known_forms) | (goal == T.WATCHED))
    t.steps += place + 1 - row.entries
    row.is_missed, t.rows[time + 1].entries, t.rows[time + 1].first = missed, place + 1, count
    return T.GO_ON


def _knows_the_same(t: Tables, time: int, other: int) -> bool:
    differences = 0
    for word in range(t.words):
        differences |= t.known[time, word] ^ t.known[other, word] | t.on[time, word] ^ t.on[other, word]
    return differences == 0


def look_ahead(t: Tables) -> int:
    """Works out the subformulas that depend on later steps, inner ones first."""
    for time in range(1, t.time):
        t.rows[time].cursor = t.rows[time].first
    node = _next_that_looks_ahead(t, NONE)
    while node != NONE:
        # Two laps backwards carry what is known over the seam. An `until` that always waits is false.
        for lap in range(2):
            waiting = 0
            for word in range(t.words):
                t.known[t.time, word], t.on[t.time, word] = t.known[t.loop, word], t.on[t.loop, word]
            for time in range(t.time - 1, 0 if lap else t.loop - 1, -1):
                if _is_at(t, time, node):
                    value = t.values[t.rows[time].cursor]
                    form = restrict(t, form_of(value.entry), time)
                    if form < 0:
                        return -form
                    _settle(t, value, form)
                    waiting += waits(t, t.forms[form])
            t.steps += t.time
            if lap == 0 and waiting == t.time - t.loop:
                for time in range(t.loop, t.time):
                    _settle(t, t.values[t.rows[time].cursor], 2 * node)
        node = _next_that_looks_ahead(t, node)
    return T.GO_ON


def _next_that_looks_ahead(t: Tables, after: int) -> int:
    """Moves each row's cursor to its first such node after this one, and gives the least of them."""
    least = NONE
    for time in range(1, t.time):
        row = t.rows[time]
        while row.cursor < t.rows[time + 1].first:
            form = t.forms[form_of(t.values[row.cursor].entry)]
            if form.looks_ahead and form.node > after:
                least = form.node if least == NONE else min(least, form.node)
                break
            row.cursor += 1
    return least


def _is_at(t: Tables, time: int, node: int) -> bool:
    cursor = t.rows[time].cursor
    return cursor < t.rows[time + 1].first and t.forms[form_of(t.values[cursor].entry)].node == node


def _settle(t: Tables, value: Value, form: int) -> None:
    own, goal = t.forms[form], goal_of(value.entry)
    if form < t.known_forms:
        t.known[value.time, own.word] |= own.bit
        t.on[value.time, own.word] |= own.bit * (form & 1)
        if goal >= T.WANTED:
            t.rows[value.time].is_missed |= (form ^ goal) & 1
            goal = 0
    value.entry = entry(form, goal)


def is_refuted(t: Tables, component: int) -> bool:
    """Whether a goal is missed. It drops the goals of the laps before the loop, which do not count."""
    loop, missed = 1 + t.stack[component + T.PREFIX], 0
    for time in range(1, t.time):
        missed |= t.rows[time].is_missed & ((time < loop) | (time >= t.loop))
    for i in range(t.rows[loop].first, t.rows[t.loop].first):
        t.values[i].entry = entry(form_of(t.values[i].entry), 0)
    return missed != 0
