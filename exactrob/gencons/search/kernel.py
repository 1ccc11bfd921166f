"""The search's inner loop. It runs as plain Python on small models and compiled on large ones.

    follow(cells, run) -> the part of these cells that satisfies the property:
        loop:
            if the run has closed a loop, or the may-graph settles it: conclude(the verdict)   # _arrive
            if a branch with the same future has been searched: return its result
            for each gene:                                                                     # _step
                if the cells of its units do not decide its next value:
                    split one of them on that inequality                                       # split
                    return follow(one side) + follow(the other)                                # _return
                let the monitor read the value; if that settles the property: conclude(the verdict)
    conclude(verdict): return it if it is decisive or the last, else follow the next initial state   # _begin

The recursion is kept in `frames`. So where the kernel lacks an entry of its tables it can return and say
which, and go on from there when it is called again.
"""

from __future__ import annotations

from exactrob.gencons.search import tables as T
from exactrob.gencons.search.may_graph import explore, find_future
from exactrob.gencons.search.plan import GENE, NEXT, STEADY, UNTIL
from exactrob.gencons.search.tables import Frame, Tables, Unit, may_do, mix
from exactrob.region.circuit import CELL, PRODUCT, SUM
from exactrob.runtime.compiled import lowest_bit
from exactrob.units.space import EITHER, NO, YES

_GO_ON = -1
_RECENT = 32


def search(t: Tables) -> int:
    status = _GO_ON
    while status == _GO_ON:
        t.steps += 1
        if t.steps > t.pause_after:
            status = T.PAUSED
        elif not _has_room(t):
            status = T.NEEDS_ROOM
        elif t.phase == T.STEP:
            status = _step(t)
        elif t.phase == T.RETURN:
            status = _return(t)
        elif t.phase == T.ARRIVE:
            status = _arrive(t)
        else:
            status = _begin(t)
    return status


def _has_room(t: Tables) -> bool:
    return (
        t.time + 4 < len(t.path)
        and t.depth + 4 < len(t.frames)
        and t.cell_count + 4 < len(t.cells)
        and t.member_count + t.most_classes < len(t.members)
        and t.node_count + 4 * len(t.units) + 4 < len(t.nodes)
    )


def _begin(t: Tables) -> int:
    """Start the run from the next initial state, or finish the branch if there is none."""
    if t.start > t.last_start:
        return _finish(t, 1 - t.decisive)
    slot = t.start & len(t.start_numbers) - 1
    if t.start_numbers[slot] != t.start:
        return T.NEEDS_START
    # The runs that open splits will go back to stay on the path.
    t.base = t.time = t.frames[t.depth - 1].time + 2 if t.depth else 0
    for gene in range(t.genes):
        t.path[t.time, gene] = t.start_states[slot, gene]
    t.monitor, t.phase = t.start_monitors[slot], T.ARRIVE
    return _GO_ON


def _arrive(t: Tables) -> int:
    """A state is complete: see whether the verdict is in, or this future is known."""
    time, code = t.time, 0
    for gene in range(min(t.genes, T.WORD_BITS)):
        code |= t.path[time, gene] << gene
    t.codes[time] = code
    reachable, first = 0, _loop_start(t, t.base, time)
    if first >= 0:
        _answer_on_loop(t, first, time - first)
    elif len(t.reached):
        reachable = explore(t, code)
    if first >= 0 or reachable:
        verdict = t.trie[t.monitor, T.VERDICTS]
        for i in range(len(t.answers)):
            if verdict != T.UNKNOWN:
                verdict = t.trie[verdict, t.answers[i]]
        if verdict == T.UNKNOWN:
            return T.NEEDS_VERDICT
        if verdict != T.OPEN:
            return _conclude(t, verdict)
    if 0 < reachable <= T.FEW_STATES and t.start == t.last_start:
        slot = find_future(t, reachable)
        future = t.futures[slot]
        if future.result != T.UNKNOWN:
            t.result, t.scope, t.phase, t.merges = future.result, future.scope, T.RETURN, t.merges + 1
            return _GO_ON
        frame = _push(t, T.RECORDING)
        frame.future, frame.cuts, future.depth = slot, t.cuts, t.depth
    t.gene, t.phase = 0, T.STEP
    return _GO_ON


def _step(t: Tables) -> int:
    """Work out the next state gene by gene, up to the first split. The monitor reads each gene at once."""
    time, monitor = t.time, t.monitor
    for gene in range(t.gene, t.genes):
        t.gene, t.monitor = gene, monitor
        on, undecided = 0, -1
        for unit in range(t.first_units[gene], t.first_units[gene + 1]):
            value = _unit_value(t, unit)
            if value == T.UNKNOWN:
                t.unit = unit
                return T.NEEDS_SPLIT
            if value == YES:
                on, undecided = 1, -1
                break
            if value == EITHER and undecided < 0:
                undecided = unit
        if undecided >= 0:
            return _branch(t, undecided)
        t.path[time + 1, gene] = on
        changed = on ^ t.path[time, gene]
        monitor = t.trie[monitor, on + 2 * changed]
        if monitor == T.UNKNOWN:
            return T.NEEDS_MONITOR
        if monitor <= T.TRUE:
            return _conclude(t, monitor)
    t.time, t.monitor, t.phase = time + 1, monitor, T.ARRIVE
    return _GO_ON


def _unit_value(t: Tables, unit: int) -> int:
    """What the unit's cell does in the present state: NO, YES, EITHER or UNKNOWN."""
    own = t.units[unit]
    if own.classes:
        return may_do(t.masks, t.current[unit], _context(t, own))
    node = _answer_node(t, unit)
    return T.UNKNOWN if node == T.UNKNOWN else t.trie[node, 0]


def _context(t: Tables, unit: Unit) -> int:
    context = 0
    for i in range(unit.regulators):
        context |= t.path[t.time, t.regulators[unit.first_regulator + i]] << i
    return context


def _answer_node(t: Tables, unit: int) -> int:
    """For an untabulated unit, the regulators' values lead to a node with what its cell does, and its sides."""
    own, node = t.units[unit], t.cells[t.current[unit]].first
    for i in range(own.first_regulator, own.first_regulator + own.regulators):
        if node != T.UNKNOWN:
            node = t.trie[node, t.path[t.time, t.regulators[i]]]
    return node


def _branch(t: Tables, unit: int) -> int:
    """Open a split, and take its heavier side first."""
    if t.units[unit].classes:
        sides = t.splits[split(t, t.current[unit], _context(t, t.units[unit]))]
        off, on = sides.off, sides.on
    else:
        node = _answer_node(t, unit)
        off, on = t.trie[node, NO], t.trie[node, YES]
    taken, other = (on, off) if t.cells[on].mass > t.cells[off].mass else (off, on)
    open_split(t, unit, taken, other).on = int(taken == on)
    return T.STOPPED if t.steps > t.stop_after and t.phase == T.STEP else _GO_ON


def open_split(t: Tables, unit: int, taken: int, other: int) -> Frame:
    frame = _push(t, T.FIRST_SIDE)
    frame.unit, frame.whole, frame.taken, frame.other = unit, t.current[unit], taken, other
    _enter(t, frame, taken)
    return frame


def _push(t: Tables, stage: int) -> Frame:
    frame = t.frames[t.depth]
    frame.stage, frame.start, frame.base, frame.time = stage, t.start, t.base, t.time
    frame.monitor, frame.mass = t.monitor, t.mass
    t.depth += 1
    return frame


def _enter(t: Tables, frame: Frame, side: int) -> None:
    """Take one side of a split, unless it is lighter than the floor."""
    whole = t.cells[frame.whole].mass
    t.current[frame.unit], t.mass = side, frame.mass * (t.cells[side].mass / whole) if whole > 0 else 0.0
    if t.mass < t.floor:
        t.cuts += 1
        _finish(t, T.OPEN)


def _conclude(t: Tables, verdict: int) -> int:
    """One run's verdict settles the branch, or leaves it to the next initial state."""
    if verdict == t.decisive or t.start == t.last_start:
        return _finish(t, verdict)
    t.start, t.phase = t.start + 1, T.BEGIN
    return T.STOPPED if t.steps > t.stop_after else _GO_ON


def _finish(t: Tables, result: int) -> int:
    t.result, t.scope, t.phase = result, 0, T.RETURN
    return _GO_ON


def _return(t: Tables) -> int:
    """Hand a finished branch's result to the top frame."""
    if t.depth == 0:
        everything = (1 << min(len(t.units), T.WORD_BITS)) - 1
        t.result = _widen(t, t.result, everything & ~t.scope)
        return T.FINISHED
    frame = t.frames[t.depth - 1]
    if frame.stage == T.FIRST_SIDE:
        frame.stage, frame.on, frame.result, frame.scope = T.SECOND_SIDE, 1 - frame.on, t.result, t.scope
        t.start, t.base, t.time, t.monitor = frame.start, frame.base, frame.time, frame.monitor
        t.gene, t.phase = t.units[frame.unit].gene, T.BEGIN if frame.time == T.RESTART else T.STEP
        _enter(t, frame, frame.other)
        return _finish(t, T.FALSE) if frame.start == T.HANDED_ON else _GO_ON
    if frame.stage == T.RECORDING:
        # Keep the result, unless another branch has taken the slot, or a heavier one would search further.
        future = t.futures[frame.future]
        if future.depth == t.depth and t.cuts == frame.cuts:
            future.result, future.scope = t.result, t.scope
    else:
        _join_sides(t, frame)
    t.depth -= 1
    return _GO_ON


# The loop that a run ends in.


def _loop_start(t: Tables, base: int, time: int) -> int:
    """An earlier time with the present state, or -1.

    Long loops are found a lap or two late (Brent's method). That costs no split: the cells decide a lap
    that has been run.
    """
    for earlier in range(time - 1, max(base, time - _RECENT) - 1, -1):
        if t.codes[earlier] == t.codes[time] and _same_state(t, earlier, time):
            return earlier
    anchor = _RECENT
    while 2 * anchor < time - base:
        anchor *= 2
    return base + anchor if anchor < time - base and _same_state(t, base + anchor, time) else -1


def _same_state(t: Tables, first: int, second: int) -> bool:
    gene = 0
    while gene < t.genes and t.path[first, gene] == t.path[second, gene]:
        gene += 1
    return gene == t.genes


def _answer_on_loop(t: Tables, first: int, length: int) -> None:
    """Evaluate each subformula all round the loop, and fill `answers` for its first state."""
    for number in range(len(t.program)):
        step = t.program[number]
        operator, value = step.operator, 0
        # `U` is a least fixpoint: a second lap backwards carries its goal over the loop's seam.
        for _ in range(2 if operator == UNTIL else 1):
            for i in range(length - 1, -1, -1):
                if operator == GENE:
                    value = t.path[first + i, t.arguments[step.first]]
                elif operator == STEADY:
                    value = int(length == 1)
                elif operator == NEXT:
                    value = _truth(t, t.arguments[step.first], i + 1 if i + 1 < length else 0)
                elif operator == UNTIL:
                    value &= _truth(t, t.arguments[step.first], i)
                    value |= _truth(t, t.arguments[step.first + 1], i)
                else:  # `true` is the AND of nothing
                    value = 1
                    for place in range(step.first, step.stop):
                        value &= _truth(t, t.arguments[place], i)
                t.truths[i, number] = value
    t.steps += len(t.program) * length >> 2
    t.answers[0] = YES if length == 1 else NO
    for i in range(len(t.asked)):
        t.answers[i + 1] = YES if _truth(t, t.asked[i], int(length > 1)) else NO


def _truth(t: Tables, argument: int, place: int) -> int:
    return t.truths[place, argument >> 1] ^ argument & 1


# Splitting the cells of tabulated units.


def split(t: Tables, cell: int, context: int) -> int:
    """The slot of `splits` with the cell's two sides in a context that it does not decide."""
    slot = mix(0, cell << 16 | context) & len(t.splits) - 1
    sides = t.splits[slot]
    if sides.cell != cell or sides.context != context or not sides.on:
        sides.cell, sides.context = cell, context
        sides.on, sides.off = _side(t, cell, context, YES), _side(t, cell, context, NO)
    return slot


def _side(t: Tables, cell: int, context: int, value: int) -> int:
    """The cell of those classes that do `value` in the context. It is built in the first free row."""
    old, number, first, size, mass = t.cells[cell], t.cell_count, t.member_count, 0, 0.0
    words, first_class = t.mask_words, t.units[old.unit].first_class
    for word in range(words):
        t.masks[number, word] = 0
    for place in range(old.first, old.first + old.size):
        row = first_class + t.members[place]
        if may_do(t.class_masks, row, context) == value:
            t.members[first + size] = row - first_class
            size, mass = size + 1, mass + t.class_masses[row]
            for word in range(words):
                t.masks[number, word] |= t.class_masks[row, word]
    t.steps += old.size >> 3
    new, digest = t.cells[number], old.unit
    for word in range(words):
        digest = mix(digest, t.masks[number, word])
    new.unit, new.first, new.size, new.leaf, new.digest, new.mass = old.unit, first, size, 0, digest, mass
    twin = _twin(t, number)
    if twin:
        return twin
    t.cell_count, t.member_count = number + 1, first + size
    return number


def _twin(t: Tables, number: int) -> int:
    """An earlier cell equal to this one, or 0. The mask tells which classes belong, so equal masks are equal cells."""
    last_slot = len(t.cell_index) - 1
    for cell in range(t.indexed, number):
        slot = t.cells[cell].digest & last_slot
        t.cells[cell].alike, t.cell_index[slot] = t.cell_index[slot], cell
    t.indexed, twin = number, t.cell_index[t.cells[number].digest & last_slot]
    while twin:
        same = t.cells[twin].unit == t.cells[number].unit and t.cells[twin].digest == t.cells[number].digest
        for word in range(t.mask_words):
            same = same and t.masks[twin, word] == t.masks[number, word]
        if same:
            break
        twin = t.cells[twin].alike
    return twin


# Building the circuit. The cells outside a result's scope are multiplied in only when a sum needs them,
# so one result can serve branches that differ in those cells.


def _join_sides(t: Tables, frame: Frame) -> None:
    """The first side's result is in the frame and the second's in `t.result`, where the joint one goes."""
    own = 1 << frame.unit % T.WORD_BITS
    scope = frame.scope | t.scope
    if frame.result != t.result or scope & own:
        scope |= own
        t.current[frame.unit] = frame.taken
        first = _widen(t, frame.result, scope & ~frame.scope)
        t.current[frame.unit] = frame.other
        second = _widen(t, t.result, scope & ~t.scope)
        t.result, t.scope = add(t, first, second), scope
    t.current[frame.unit] = frame.whole


def add(t: Tables, first: int, second: int) -> int:
    return second if first == T.FALSE else first if second == T.FALSE else _node(t, SUM, first, second)


def _widen(t: Tables, result: int, missing: int) -> int:
    """The result times the current cells of the units in `missing`."""
    while missing and result != T.FALSE:
        for unit in range(lowest_bit(missing), len(t.units), T.WORD_BITS):
            cell = t.cells[t.current[unit]]
            if not cell.leaf:
                cell.leaf = _new_node(t, CELL, unit, t.current[unit])
            result = cell.leaf if result == T.TRUE else _node(t, PRODUCT, result, cell.leaf)
        missing &= missing - 1
    return result


def _node(t: Tables, kind: int, left: int, right: int) -> int:
    slot = mix(mix(kind, left), right) & len(t.node_index) - 1
    number = t.node_index[slot]
    node = t.nodes[number]
    if not (number < t.node_count and node.kind == kind and node.left == left and node.right == right):
        number = t.node_index[slot] = _new_node(t, kind, left, right)
    return number


def _new_node(t: Tables, kind: int, left: int, right: int) -> int:
    node = t.nodes[t.node_count]
    node.kind, node.left, node.right = kind, left, right
    t.node_count += 1
    return t.node_count - 1
