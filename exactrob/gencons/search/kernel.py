"""Kernel: the search's inner loop. It runs as plain Python on small models and compiled on large ones.

It only reads and writes `Tables`. Where it lacks an entry it returns and says which, and when it is called
again it goes on from there.
"""

from __future__ import annotations

from exactrob.gencons.search import tables as T
from exactrob.gencons.search.joining import join_sides, widen
from exactrob.gencons.search.lasso import answer_on_loop, loop_start
from exactrob.gencons.search.may_graph import explore
from exactrob.gencons.search.merging import find_future, record_future
from exactrob.gencons.search.splitting import split
from exactrob.gencons.search.tables import Tables
from exactrob.runtime.compiled import unchecked

_GO_ON = -1


def search(arrays: Tables) -> int:
    t = unchecked(arrays)
    status = _GO_ON
    while status == _GO_ON:
        t.at[T.STEPS] += 1
        phase = t.at[T.PHASE]
        if t.at[T.STEPS] > t.at[T.PAUSE_AFTER]:
            status = T.PAUSED
        elif not _has_room(t):
            status = T.NEEDS_ROOM
        elif phase == T.STEP:
            status = _step(t)
        elif phase == T.RETURN:
            status = _return(t)
        elif phase == T.ARRIVE:
            status = _arrive(t)
        else:
            status = _begin(t)
    return status


def _has_room(t: Tables) -> bool:
    at = t.at
    return bool(
        at[T.TIME] + 4 < at[T.TIME_ROOM]
        and at[T.DEPTH] + 4 < at[T.DEPTH_ROOM]
        and at[T.CELL_COUNT] + 4 < at[T.CELL_ROOM]
        and at[T.MEMBER_COUNT] + at[T.MOST_CLASSES] < at[T.MEMBER_ROOM]
        and 3 * (at[T.NODE_COUNT] + 4 * at[T.GENES] + 4) < at[T.NODE_ROOM]
    )


def _begin(t: Tables) -> int:
    """Start the run from the next initial state, or finish the branch if there is none."""
    start, genes, depth = t.at[T.START], t.at[T.GENES], t.at[T.DEPTH]
    if start > t.at[T.LAST_START]:
        return _finish(t, 1 - t.at[T.DECISIVE])
    slot = start & (T.START_SLOTS - 1)
    if t.starts[2 * slot] != start:
        return T.NEEDS_START
    # The runs that open splits will go back to stay on the path.
    base = t.frames[(depth - 1) * T.F_SIZE + T.F_TIME] + 2 if depth else 0
    for gene in range(genes):
        t.path[base * genes + gene] = t.start_states[slot * genes + gene]
    t.at[T.BASE], t.at[T.TIME], t.at[T.MONITOR], t.at[T.PHASE] = base, base, t.starts[2 * slot + 1], T.ARRIVE
    return _GO_ON


def _arrive(t: Tables) -> int:
    """A state is complete: see whether the verdict is in, or this future is known."""
    genes, time = t.at[T.GENES], t.at[T.TIME]
    code = 0
    for gene in range(min(genes, T.SCOPE_BITS)):
        code |= t.path[time * genes + gene] << gene
    t.codes[time] = code
    reachable, first = 0, loop_start(t, t.at[T.BASE], time)
    if first >= 0:
        answer_on_loop(t, first, time - first)
    elif t.at[T.STATE_WORDS]:
        reachable = explore(t, code)
    if first >= 0 or reachable:
        verdict = t.trie[t.at[T.MONITOR] + T.VERDICTS]
        for i in range(t.at[T.ASKED_SIZE] + 1):
            if verdict != T.UNKNOWN:
                verdict = t.trie[verdict + t.answers[i]]
        if verdict == T.UNKNOWN:
            return T.NEEDS_VERDICT
        if verdict != T.OPEN:
            return _conclude(t, verdict)
    if 0 < reachable <= T.FEW_STATES and t.at[T.START] == t.at[T.LAST_START]:
        record = find_future(t, reachable, t.at[T.MONITOR])
        if t.futures[record + T.R_RESULT] != T.UNKNOWN:
            t.at[T.RESULT], t.at[T.SCOPE] = t.futures[record + T.R_RESULT], t.futures[record + T.R_SCOPE]
            t.at[T.PHASE] = T.RETURN
            t.at[T.MERGES] += 1
            return _GO_ON
        frame = _push(t, T.RECORDING)
        t.frames[frame + T.F_RECORD], t.frames[frame + T.F_SERIAL] = record, t.at[T.SERIAL]
        t.frames[frame + T.F_CUTS] = t.at[T.CUTS]
    t.at[T.GENE], t.at[T.PHASE] = 0, T.STEP
    return _GO_ON


def _step(t: Tables) -> int:
    """Work out the next state gene by gene, up to the first split. The monitor reads each gene at once."""
    genes, monitor, now = t.at[T.GENES], t.at[T.MONITOR], t.at[T.TIME] * t.at[T.GENES]
    stride = T.MASK + t.at[T.MASK_WORDS]
    for gene in range(t.at[T.GENE], genes):
        cell, first, last = t.current[gene], t.first_regulator[gene], t.first_regulator[gene + 1]
        t.at[T.GENE], t.at[T.MONITOR] = gene, monitor
        if t.first_class[gene] < t.first_class[gene + 1]:
            context = 0
            for i in range(last - first):
                context |= t.path[now + t.regulators[first + i]] << i
            value = t.cells[cell * stride + T.MASK + (context >> 4)] >> 2 * (context & 15) & 3
            if value == T.EITHER:
                sides = split(t, cell, context)
                return _branch(t, gene, sides & 0x7FFFFFFF, sides >> 31)
        else:
            node = t.cells[cell * stride + T.FIRST]
            for i in range(first, last):
                if node != T.UNKNOWN:
                    node = t.trie[node + t.path[now + t.regulators[i]]]
            if node == T.UNKNOWN or t.trie[node] == T.UNKNOWN:
                return T.NEEDS_SPLIT
            value = t.trie[node]
            if value == T.EITHER:
                return _branch(t, gene, t.trie[node + T.NO], t.trie[node + T.YES])
        on = value >> 1
        t.path[now + genes + gene] = on
        monitor = t.trie[monitor + on + 2 * (on ^ t.path[now + gene])]
        if monitor == T.UNKNOWN:
            return T.NEEDS_MONITOR
        if monitor <= T.TRUE:
            return _conclude(t, monitor)
    t.at[T.TIME] += 1
    t.at[T.MONITOR], t.at[T.PHASE] = monitor, T.ARRIVE
    return _GO_ON


def _branch(t: Tables, gene: int, off: int, on: int) -> int:
    """Open a split, and take its heavier side first."""
    frame = _push(t, T.FIRST_SIDE)
    taken, other = (on, off) if t.cell_masses[on] > t.cell_masses[off] else (off, on)
    t.frames[frame + T.F_GENE], t.frames[frame + T.F_WHOLE] = gene, t.current[gene]
    t.frames[frame + T.F_TAKEN], t.frames[frame + T.F_OTHER] = taken, other
    t.frames[frame + T.F_ON] = int(taken == on)
    _enter(t, frame, taken)
    return T.STOPPED if t.at[T.STEPS] > t.at[T.STOP_AFTER] and t.at[T.PHASE] == T.STEP else _GO_ON


def _push(t: Tables, stage: int) -> int:
    depth = t.at[T.DEPTH]
    frame = depth * T.F_SIZE
    t.frames[frame + T.F_STAGE], t.frames[frame + T.F_START] = stage, t.at[T.START]
    t.frames[frame + T.F_BASE], t.frames[frame + T.F_TIME] = t.at[T.BASE], t.at[T.TIME]
    t.frames[frame + T.F_MONITOR] = t.at[T.MONITOR]
    t.masses[depth + 2] = t.masses[depth + 1]
    t.at[T.DEPTH] = depth + 1
    return int(frame)


def _enter(t: Tables, frame: int, side: int) -> None:
    """Take one side of the top split, unless it is lighter than the floor."""
    depth, whole = t.at[T.DEPTH], t.cell_masses[t.frames[frame + T.F_WHOLE]]
    t.current[t.frames[frame + T.F_GENE]] = side
    t.masses[depth + 1] = t.masses[depth] * (t.cell_masses[side] / whole) if whole > 0 else 0.0
    if t.masses[depth + 1] < t.masses[0]:
        t.at[T.CUTS] += 1
        _finish(t, T.OPEN)


def _conclude(t: Tables, verdict: int) -> int:
    """One run's verdict settles the branch, or leaves it to the next initial state."""
    if verdict == t.at[T.DECISIVE] or t.at[T.START] == t.at[T.LAST_START]:
        return _finish(t, verdict)
    t.at[T.START] += 1
    t.at[T.PHASE] = T.BEGIN
    return T.STOPPED if t.at[T.STEPS] > t.at[T.STOP_AFTER] else _GO_ON


def _finish(t: Tables, result: int) -> int:
    t.at[T.RESULT], t.at[T.SCOPE], t.at[T.PHASE] = result, 0, T.RETURN
    return _GO_ON


def _return(t: Tables) -> int:
    """Hand a finished branch's result to the top frame."""
    if t.at[T.DEPTH] == 0:
        everything = (1 << min(t.at[T.GENES], T.SCOPE_BITS)) - 1
        t.at[T.RESULT] = widen(t, t.at[T.RESULT], everything & ~t.at[T.SCOPE])
        return T.FINISHED
    frame = (t.at[T.DEPTH] - 1) * T.F_SIZE
    if t.frames[frame + T.F_STAGE] == T.FIRST_SIDE:
        t.frames[frame + T.F_STAGE] = T.SECOND_SIDE
        t.frames[frame + T.F_ON] ^= 1
        t.frames[frame + T.F_RESULT], t.frames[frame + T.F_SCOPE] = t.at[T.RESULT], t.at[T.SCOPE]
        t.at[T.START], t.at[T.BASE] = t.frames[frame + T.F_START], t.frames[frame + T.F_BASE]
        t.at[T.TIME], t.at[T.MONITOR] = t.frames[frame + T.F_TIME], t.frames[frame + T.F_MONITOR]
        t.at[T.GENE] = t.frames[frame + T.F_GENE]
        t.at[T.PHASE] = T.BEGIN if t.at[T.TIME] == T.RESTART else T.STEP
        _enter(t, frame, t.frames[frame + T.F_OTHER])
        if t.frames[frame + T.F_START] == T.HANDED_ON:
            _finish(t, T.FALSE)
        return _GO_ON
    if t.frames[frame + T.F_STAGE] == T.RECORDING:
        record_future(t, frame)
    else:
        join_sides(t, frame)
    t.at[T.DEPTH] -= 1
    return _GO_ON
