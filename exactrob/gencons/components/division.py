"""Kernel: divides a cone into its connected parts, and writes each down as a component with its shortest lasso.

Nodes belong together if one is the other's input, or if they share a cell that may still be split.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.tables import END, ENTRIES, NONE, Form, Frame, Tables, entry, form_of
from exactrob.runtime.compiled import called


def divide(t: Tables, frame: Frame, count: int) -> None:
    """Push the parts of the first `count` values onto the stack, the smallest first."""
    parts = 0
    while count:
        size, place = _set_apart(t, count), parts
        while place and t.parts[place - 1].size > size:
            t.parts[place].first, t.parts[place].size = t.parts[place - 1].first, t.parts[place - 1].size
            place -= 1
        count, parts = count - size, parts + 1
        t.parts[place].first, t.parts[place].size = count, size
    for place in range(parts):
        _write(t, frame, t.parts[place].first, t.parts[place].first + t.parts[place].size)


def _set_apart(t: Tables, count: int) -> int:
    """Moves the part of the last value to the end, and gives its size. Both sides stay in order."""
    size = _flood(t, count)
    if size < count:
        kept = moved = 0
        for i in range(count):
            word, time, form = t.values[i].entry, t.values[i].time, t.forms[form_of(t.values[i].entry)]
            t.values[kept].entry, t.values[kept].time = word, time
            t.picked[moved].entry, t.picked[moved].time = word, time
            is_inside = t.joined[form.word] & form.bit != 0
            kept, moved = kept + 1 - is_inside, moved + is_inside
        for i in range(size):
            t.values[kept + i].entry, t.values[kept + i].time = t.picked[i].entry, t.picked[i].time
    return size


def _flood(t: Tables, count: int) -> int:
    """Gathers the nodes of the last value's part in `t.joined`, and counts their values."""
    for word in range(len(t.joined)):
        t.joined[word] = 0
    form = t.forms[form_of(t.values[count - 1].entry)]
    t.joined[form.word] = form.bit
    while True:
        size, has_grown = 0, False
        for i in range(count - 1, -1, -1):
            form = t.forms[form_of(t.values[i].entry)]
            own, theirs = t.joined[form.word] & form.bit, t.joined[form.input_word] & form.input_bits
            if form.is_scattered | t.has_tokens:
                has_grown |= _join_all(t, form)
            elif (own | theirs != 0) & ((own == 0) | (theirs != form.input_bits)):
                t.joined[form.word] |= form.bit
                t.joined[form.input_word] |= form.input_bits
                has_grown = True
            size += t.joined[form.word] & form.bit != 0
        if size == count or not has_grown:
            return size


def _join_all(t: Tables, form: Form) -> bool:
    """If some of its node, its inputs and its token are joined, all of them are. Gives whether that adds any."""
    token = t.anchors[form.node]
    token = len(t.anchors) + form.slot if token == NONE and form.slot != NONE else token
    token = token if t.has_tokens and token != NONE else form.node
    joined = (t.joined[form.word] & form.bit != 0) + (t.joined[token // T.WORD] >> token % T.WORD & 1)
    for place in range(form.first, form.stop):
        joined += t.joined[t.inputs[place].word] >> t.inputs[place].shift & 1
    if joined == 0 or joined == 2 + form.stop - form.first:
        return False
    t.joined[form.word] |= form.bit
    t.joined[token // T.WORD] |= 1 << token % T.WORD
    for place in range(form.first, form.stop):
        t.joined[t.inputs[place].word] |= 1 << t.inputs[place].shift
    return True


def _write(t: Tables, frame: Frame, first: int, stop: int) -> None:
    """These values: with the shortest loop, begun as early as can be, and from their first step."""
    _find_rows(t, first, stop)
    period = 1
    while not _has_period(t, period):
        period += 1
    loop, turn = t.loop, t.loop + period  # the rows from `turn` on have been rolled round to the front
    while loop > 1 and _is_exact_part(t, loop - 1, turn - 1):
        loop, turn = loop - 1, turn - 1 if turn - 1 > t.loop else t.loop + period
    start = min(t.values[first].time, loop)
    top = _copy_rows(t, frame.top + ENTRIES, start, loop)
    top = _copy_rows(t, _copy_rows(t, top, turn, t.loop + period), t.loop, turn)
    t.stack[frame.top + T.SIZE], t.stack[frame.top + T.PREFIX] = top - frame.top, loop - start
    frame.top = top


def _find_rows(t: Tables, first: int, stop: int) -> None:
    for time in range(1, t.time + 1):
        t.rows[time].first = stop
    for i in range(stop - 1, first - 1, -1):
        t.rows[t.values[i].time].first = i
    for time in range(t.time - 1, 0, -1):
        stop = t.rows[time].first = min(t.rows[time].first, stop)


def _has_period(t: Tables, period: int) -> bool:
    if t.loop + period == t.time:
        return True
    if (t.time - t.loop) % period:
        return False
    first = t.rows[t.loop + period].first
    shift, stop = first - t.rows[t.loop].first, t.rows[t.time].first
    if stop - t.rows[t.time - period].first != shift:
        return False
    for i in range(first, stop):
        value, earlier = t.values[i], t.values[i - shift]
        if value.entry != earlier.entry or value.time != earlier.time + period:
            return False
    return True


def _is_exact_part(t: Tables, time: int, other: int) -> bool:
    """Whether a row of the prefix has no goal, and is just what is needed exactly of a row of the loop."""
    place, stop = t.rows[time].first, t.rows[time + 1].first
    for i in range(t.rows[other].first, t.rows[other + 1].first):
        form = form_of(t.values[i].entry)
        if t.exact[other, t.forms[form].word] & t.forms[form].bit:
            if place == stop or t.values[place].entry != entry(form, 0):
                return False
            place += 1
    return place == stop


@called
def _copy_rows(t: Tables, top: int, first: int, stop: int) -> int:
    """Gives the new top."""
    origin = top - t.rows[first].first - first
    for i in range(t.rows[first].first, t.rows[stop].first):
        t.stack[origin + i + t.values[i].time] = t.values[i].entry
    for time in range(first, stop):
        t.stack[origin + t.rows[time + 1].first + time] = END
    return origin + t.rows[stop].first + stop
