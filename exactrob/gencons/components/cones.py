"""Kernel: what is left of a component under the current cells.

    simulate the rows in three values, round the loop, until a row repeats          # simulate
    work out the subformulas that look ahead, backwards                             # _look_ahead
    if a goal is known to be missed: nothing is left                                # _is_refuted
    trace the unknown values that the goals need back in time: the cone             # _trace
    write down each connected part of the cone, as its shortest lasso               # _divide

Every real run follows the lasso, so what is known on it holds for the whole branch.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.forms import defers, restrict, waits
from exactrob.gencons.components.tables import (
    END,
    ENTRIES,
    EVENTUALLY,
    EXACTLY,
    NONE,
    Frame,
    Tables,
    entry,
    form_of,
    goal_of,
    value_at,
)
from exactrob.runtime.compiled import called

_LAPS = 5
_FORCED = 1e12


@called
def open_component(t: Tables, component: int) -> None:
    """Find its rows and its nodes."""
    t.stamp += 1
    rows, least, most = 0, len(t.members), 0
    t.starts[0] = component + ENTRIES
    for place in range(component + ENTRIES, component + t.stack[component + T.SIZE]):
        if t.stack[place] == END:
            rows += 1
            t.starts[rows] = place + 1
        else:
            node = t.forms[form_of(t.stack[place])].node
            t.nodes[node].stamp = t.stamp
            least, most = min(least, node), max(most, node)
    count = 0
    for node in range(least, most + 1):
        t.members[count] = node
        count += t.nodes[node].stamp == t.stamp
    t.row_count, t.member_count = rows, count


def simulate(t: Tables, component: int) -> int:
    """From `t.time` on. At the end that is the number of rows, and `t.loop` is where they go on."""
    prefix = t.stack[component + T.PREFIX]
    while True:
        time, digest = t.time, 0
        if time + 2 >= len(t.digests):
            return T.NEEDS_ROOM
        if t.steps > t.pause_after:
            return T.PAUSED
        for i in range(t.member_count):
            value = value_at(t, time, t.members[i])
            value.form, value.goal, value.need, value.uses = t.absent, 0, 0, 0
        for place in range(t.starts[t.row], t.starts[t.row + 1] - 1):
            form = form_of(t.stack[place])
            node = t.forms[form].node
            if not (t.looks_ahead and t.nodes[node].looks_ahead):
                form = restrict(t, form, time, time)
                if form < 0:
                    return -form
            value = value_at(t, time, node)
            value.form, value.goal = form, goal_of(t.stack[place])
            digest = (digest * 31 + form) & 0xFFFFFFFFFFFF
        t.steps += t.starts[t.row + 1] - t.starts[t.row]
        t.digests[time] = digest
        for earlier in range(time - (t.row_count - prefix), prefix - 1, prefix - t.row_count):
            if t.digests[earlier] == digest and _is_repeat(t, earlier, time):
                t.loop = earlier
                return T.GO_ON
        t.time, t.row = time + 1, t.row + 1 if t.row + 1 < t.row_count else prefix


def _is_repeat(t: Tables, earlier: int, time: int) -> bool:
    i = 0
    while (
        i < t.member_count and value_at(t, earlier, t.members[i]).form == value_at(t, time, t.members[i]).form
    ):
        i += 1
    return i == t.member_count


def _following(t: Tables, time: int) -> int:
    return time + 1 if time + 1 < t.time else t.loop


def look_ahead(t: Tables) -> int:
    """Two laps backwards carry what is known over the loop's seam. An `until` that always waits is false."""
    for i in range(t.member_count if t.looks_ahead else 0):
        node = t.members[i]
        for lap in range(2 * t.nodes[node].looks_ahead):
            waiting = 0
            for time in range(t.time - 1, -1 if lap else t.loop - 1, -1):
                value = value_at(t, time, node)
                form = restrict(t, value.form, time, _following(t, time))
                if form < 0:
                    return -form
                value.form = form
                waiting += waits(t, t.forms[form])
            t.steps += t.time
            if lap == 0 and waiting == t.time - t.loop:
                for time in range(t.loop, t.time):
                    value_at(t, time, node).form = 2 * node
    return T.GO_ON


def leave_components(t: Tables, frame: Frame) -> bool:
    """Push what is left onto the stack, the smallest first. False if a goal is missed."""
    prefix = t.stack[frame.component + T.PREFIX]
    if _is_refuted(t, prefix):
        return False
    _trace(t)
    _divide(t, frame)
    return True


def _is_refuted(t: Tables, prefix: int) -> bool:
    """It also drops the goals that are met, and those of the laps before the loop."""
    for time in range(t.time):
        for i in range(t.member_count):
            value = value_at(t, time, t.members[i])
            if prefix <= time < t.loop:
                value.goal = 0
            elif value.goal >= T.WANTED and value.form < t.absent:
                if (value.form ^ value.goal) & 1:
                    return True
                value.goal = 0
    return False


def _trace(t: Tables) -> None:
    """A value is needed exactly if it feeds a goal of the prefix, or a feedback loop that is still open."""
    followers = _need_goals(t, True)
    _spread(t)
    # Peel off what nothing uses. The rest can reach a cycle, and so matters for ever.
    for time in range(t.loop, t.time):
        for i in range(t.member_count):
            value = value_at(t, time, t.members[i])
            if value.need:
                value.need = EXACTLY
                if value.uses == 0 or t.nodes[t.members[i]].looks_ahead:
                    _postpone(t, time, t.members[i])
    while t.pending_count:
        t.pending_count -= 1
        time, node = t.pending[t.pending_count].time, t.pending[t.pending_count].node
        value = value_at(t, time, node)
        value.need, form = 0 if followers else EVENTUALLY, t.forms[value.form]
        for place in range(form.first, form.first if t.nodes[node].looks_ahead else form.stop):
            step = time + t.inputs[place].when
            step = t.time - 1 if step < t.loop else step
            source = value_at(t, step, t.inputs[place].node)
            source.uses -= 1
            if source.uses == 0:
                _postpone(t, step, t.inputs[place].node)
    for i in range(t.member_count):
        if value_at(t, t.loop, t.members[i]).need == EXACTLY:
            _postpone(t, t.loop, t.members[i])
    for time in range(t.loop if t.has_first_goals else 0):
        for i in range(t.member_count):
            if value_at(t, time, t.members[i]).goal and not _passes_goal_on(t, time, t.members[i]):
                _need(t, time, t.members[i], EXACTLY)
    _spread(t)
    if followers:
        _need_goals(t, False)
        _spread(t)


def _passes_goal_on(t: Tables, time: int, node: int) -> bool:
    """A goal that only waits for the next step moves there, so that the steps before it can be forgotten."""
    value = value_at(t, time, node)
    if time + 1 == t.loop or not defers(t, t.forms[value.form]):
        return False
    later = value_at(t, time + 1, t.inputs[t.forms[value.form].first].node)
    if later.goal:
        return False
    later.goal, value.goal = value.goal, 0
    return True


@called
def _need_goals(t: Tables, with_followers: bool) -> bool:
    """Those of the loop. Gives whether any of them follows."""
    followers = 0
    for time in range(t.loop, t.time):
        for i in range(t.member_count):
            goal = value_at(t, time, t.members[i]).goal
            followers |= goal & T.FOLLOWS
            if goal and (with_followers or not goal & T.FOLLOWS):
                _need(t, time, t.members[i], EVENTUALLY)
    return followers != 0


def _need(t: Tables, time: int, node: int, need: int) -> None:
    value = value_at(t, time, node)
    if value.need < need:
        value.need = need
        _postpone(t, time, node)


def _postpone(t: Tables, time: int, node: int) -> None:
    place = t.pending[t.pending_count]
    place.time, place.node = time, node
    t.pending_count += 1


@called
def _spread(t: Tables) -> None:
    """From the pending values to their inputs. The loop's first row has two rows before it."""
    while t.pending_count:
        t.pending_count -= 1
        time, node = t.pending[t.pending_count].time, t.pending[t.pending_count].node
        value = value_at(t, time, node)
        need, form, is_use = value.need, t.forms[value.form], 1 - t.nodes[node].looks_ahead
        for place in range(form.first, form.stop):
            source = t.inputs[place]
            step = _following(t, time) if source.when > 0 else time + source.when
            if step < t.loop <= time:
                if need == EXACTLY:
                    _need(t, step, source.node, need)
                step = t.time - 1
            value_at(t, step, source.node).uses += is_use
            _need(t, step, source.node, need)


def _divide(t: Tables, frame: Frame) -> None:
    """Nodes belong together if one is the other's input, or if they share a cell that may still be split."""
    for i in range(t.member_count):
        t.nodes[t.members[i]].leader, t.nodes[t.members[i]].size = t.members[i], 0
    t.stamp += 1
    for i in range(t.member_count):
        node, seen = t.members[i], t.absent
        for time in range(t.time):
            value = value_at(t, time, node)
            if value.need:
                t.nodes[node].size += 1
                if value.form != seen:
                    seen, form = value.form, t.forms[value.form]
                    for place in range(form.first, form.stop):
                        _join(t, node, t.inputs[place].node)
                    if form.slot != NONE:
                        _share(t, node, len(t.members) + form.slot)
        if t.nodes[node].size and t.nodes[node].anchor != NONE:
            _share(t, node, t.nodes[node].anchor)
    count = 0
    for i in range(t.member_count):
        node = t.members[i]
        if t.nodes[node].size:
            t.members[count] = node
            count += 1
    t.member_count = count
    for i in range(count):
        node = t.members[i]
        leader = t.nodes[node].leader = _leader(t, node)
        if leader != node:
            t.nodes[leader].size += t.nodes[node].size
    while t.member_count:
        smallest = t.nodes[t.members[0]].leader
        for i in range(t.member_count):
            leader = t.nodes[t.members[i]].leader
            smallest = leader if t.nodes[leader].size < t.nodes[smallest].size else smallest
        _write(t, frame, _set_apart(t, smallest))


def _share(t: Tables, node: int, token: int) -> None:
    """Joins all the nodes that name this token."""
    if t.nodes[token].stamp == t.stamp:
        _join(t, node, t.nodes[token].leader)
    else:
        t.nodes[token].stamp, t.nodes[token].leader = t.stamp, node


def _join(t: Tables, node: int, other: int) -> None:
    t.nodes[_leader(t, other)].leader = _leader(t, node)


def _leader(t: Tables, node: int) -> int:
    while t.nodes[node].leader != node:
        t.nodes[node].leader = t.nodes[t.nodes[node].leader].leader
        node = t.nodes[node].leader
    return node


def _set_apart(t: Tables, leader: int) -> int:
    """Move one component's nodes from `members` to `chosen`, and count them."""
    chosen = kept = 0
    for i in range(t.member_count):
        node = t.members[i]
        if t.nodes[node].leader == leader:
            t.chosen[chosen] = node
            chosen += 1
        else:
            t.members[kept] = node
            kept += 1
    t.member_count = kept
    return chosen


def _write(t: Tables, frame: Frame, count: int) -> None:
    """The chosen nodes' entries: with the shortest loop, begun as early as can be, and from their first step."""
    period = 1
    while not _has_period(t, count, period):
        period += 1
    loop = t.loop
    while loop and _is_like(t, count, loop - 1, _in_loop(t, loop - 1, period), EXACTLY):
        loop -= 1
    top, prefix = frame.top + ENTRIES, 0
    for time in range(loop + period):
        source = time if time < loop else _in_loop(t, time, period)
        for i in range(count):
            value = value_at(t, source, t.chosen[i])
            t.stack[top] = entry(value.form, value.goal)
            top += value.need != 0
        if time >= loop or top > frame.top + ENTRIES:
            t.stack[top] = END
            top, prefix = top + 1, prefix + (time < loop)
    t.stack[frame.top + T.SIZE], t.stack[frame.top + T.PREFIX] = top - frame.top, prefix
    frame.top = top


def _in_loop(t: Tables, time: int, period: int) -> int:
    """The row of the loop's first period that is in phase with this time."""
    return t.loop + (time - t.loop) % period


def _has_period(t: Tables, count: int, period: int) -> bool:
    time = t.loop + period
    while (
        (t.time - t.loop) % period == 0
        and time < t.time
        and _is_like(t, count, time, time - period, EVENTUALLY)
    ):
        time += 1
    return time == t.time


@called
def _is_like(t: Tables, count: int, time: int, other: int, need: int) -> bool:
    """Whether one row is what the other has of this need. A row of the prefix must have no goal."""
    for i in range(count):
        own, theirs = value_at(t, time, t.chosen[i]), value_at(t, other, t.chosen[i])
        if (own.need != 0) != (theirs.need >= need):
            return False
        if own.need and (own.form != theirs.form or own.goal != (theirs.goal if time >= t.loop else 0)):
            return False
    return True


def choose(t: Tables, component: int) -> int:
    """The form to split: of those with no unknown input, the one through which most flows back from the goals.

    It is NONE if the component is only known values that are watched.
    """
    open_component(t, component)
    prefix, rows, width = t.stack[component + T.PREFIX], t.row_count, len(t.members)
    for row in range(rows):
        for place in range(t.starts[row], t.starts[row + 1] - 1):
            form, has_goal = t.forms[form_of(t.stack[place])], goal_of(t.stack[place]) != 0
            # One side of a split fails at once if it is a goal's own value.
            is_forced = goal_of(t.stack[place]) >= T.WANTED and form.first == form.stop
            t.flows[row * width + form.node], form.score = _FORCED * is_forced + has_goal, 0.0
    early = (_LAPS - 1) * (rows - prefix)
    for turn in range(early + rows):
        row = rows - 1 - (turn % (rows - prefix) if turn < early else turn - early)
        for place in range(t.starts[row + 1] - 2, t.starts[row] - 1, -1):
            form = t.forms[form_of(t.stack[place])]
            flow = 1.0 + t.flows[row * width + form.node] / max(1, form.stop - form.first)
            for i in range(form.first, form.stop):
                source = t.inputs[i]
                step = row + source.when
                if step < prefix <= row:
                    if step >= 0 and turn >= early:
                        t.flows[step * width + source.node] += flow
                    step = rows - 1
                t.flows[(step if step < rows else prefix) * width + source.node] += flow
    best, score = NONE, -1.0
    for row in range(rows):
        for place in range(t.starts[row], t.starts[row + 1] - 1):
            form = t.forms[form_of(t.stack[place])]
            if form.first == form.stop and form.slot != NONE:
                form.score += t.flows[row * width + form.node]
                if form.score > score:
                    best, score = form_of(t.stack[place]), form.score
    return best
