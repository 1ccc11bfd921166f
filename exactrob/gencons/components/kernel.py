"""The counter's inner loop. It runs as plain Python for a moment, and then compiled.

    count(component) -> the part of its cells in which its goals are met:
        if the cache has it: return that                                           # _multiply
        split the cell that most of it depends on                                  # order.choose
        for each side:
            simulate; unless a goal is missed, find the components that are left   # _expand
            multiply count(each of them)                                           # _multiply
        cache the sum of the two sides, and return it                              # _leave_side

A result's *scope* is the set of slots whose cells are in it. The others are multiplied in only when a sum needs
them, so a result serves every branch that differs in those alone. The recursion is kept in `frames`: where the
kernel lacks an entry of its tables it returns and says which, and goes on from there when it is called again.
"""

from __future__ import annotations

from exactrob.gencons.components import tables as T
from exactrob.gencons.components.cells import find_sides
from exactrob.gencons.components.cones import trace
from exactrob.gencons.components.division import divide
from exactrob.gencons.components.lassos import begin, is_refuted, look_ahead, simulate
from exactrob.gencons.components.order import choose
from exactrob.gencons.components.tables import (
    FALSE,
    GO_ON,
    NONE,
    OPEN,
    SCOPE_BITS,
    TRUE,
    Frame,
    Tables,
    form_of,
    gate_room,
    goal_of,
    mix,
    record_room,
    stack_room,
)
from exactrob.region.circuit import CELL, CONSTANT, PRODUCT, SUM
from exactrob.runtime.compiled import called, lowest_bit

# Masses are compared with the floor in steps of this factor, when an undecided result is used again.
_REACH_STEP = 2.0


def run(t: Tables) -> int:
    status = GO_ON
    while status == GO_ON:
        t.steps += 1
        frame = t.frames[t.depth]
        if t.steps > t.pause_after:
            status = T.PAUSED
        elif t.phase == T.EXTRACT:
            status = _extract(t)
        elif not _has_room(t, frame):
            status = T.NEEDS_ROOM
        elif t.phase == T.CLOSE:
            status = _close(t, frame)
        elif t.phase != T.MULTIPLY:
            status = _expand(t, frame)
        elif frame.product != FALSE and frame.next < frame.top:
            status = _multiply(t, frame)
        elif t.depth:
            _leave_side(t, frame)
        else:
            t.phase = T.CLOSE
    return status


def _has_room(t: Tables, frame: Frame) -> bool:
    return (
        t.depth + 2 < len(t.frames)
        and 2 * t.depth + 4 < len(t.scopes)
        and frame.top + stack_room(t) < len(t.stack)
        and t.gate_count + gate_room(t) < len(t.gates)
        and t.record_size + record_room(t) < len(t.records)
        and 2 * t.record_count < len(t.index)
    )


def _expand(t: Tables, frame: Frame) -> int:
    if t.phase == T.EXPAND:
        begin(t, frame.component)
        t.phase = T.SIMULATE
    status = simulate(t, frame.component) if t.phase == T.SIMULATE else GO_ON
    if status == GO_ON and t.looks_ahead:
        t.phase = T.LOOK_AHEAD
        status = look_ahead(t)
    if status != GO_ON and status != T.REFUTED:
        return status
    frame.next = frame.top = frame.base
    frame.product = FALSE if status == T.REFUTED or is_refuted(t, frame.component) else TRUE
    if frame.product == TRUE:
        divide(t, frame, trace(t))
    for word in range(t.scope_words):
        t.scopes[2 * t.depth, word] = 0
    t.phase = T.MULTIPLY
    return GO_ON


def _multiply(t: Tables, frame: Frame) -> int:
    """Take in the next component: from the cache, as undecided, or by opening a split of it."""
    component, size = frame.next, t.stack[frame.next + T.SIZE]
    digest, mass = _digest(t, component), _mass(t, frame)
    record = _find_record(t, component, digest)
    is_last = frame.is_last and component + size == frame.top
    if record and t.records[record + T.REACH] >= _reach(t, mass):
        t.cuts += t.records[record + T.REACH] != T.EXACT
        for word in range(t.scope_words):
            t.scopes[2 * t.depth, word] |= t.records[record + T.SCOPE + word]
        _take(t, frame, t.records[record + T.RESULT])
    elif mass < t.floor:
        t.cuts += 1
        _take(t, frame, OPEN)
    elif is_last and t.depth and t.steps > t.stop_after:
        t.handed_on += 1
        frame.product = FALSE
        return T.HANDS_ON
    else:
        return _split(t, frame, digest, mass, is_last)
    return GO_ON


def _split(t: Tables, frame: Frame, digest: int, mass: float, is_last: int) -> int:
    chosen = choose(t, frame.next)
    if chosen == NONE:
        return _label(t, frame, digest)
    form, goal = form_of(chosen), goal_of(chosen)
    own = t.forms[form]
    if own.off == NONE:
        if t.cells[own.cell].outlooks == NONE:
            t.request = form
            return T.NEEDS_SPLIT
        if not find_sides(t, own):
            return T.NEEDS_ROOM
    t.depth += 1
    split = t.frames[t.depth]
    split.component, split.digest, split.form, split.whole = frame.next, digest, form, own.cell
    # The heavier side goes first. One that must miss its goal counts as done.
    is_on_first = goal & 1 == 0 if goal else t.cells[own.on].share > t.cells[own.off].share
    split.first, split.second = (own.on, own.off) if is_on_first else (own.off, own.on)
    split.base = split.top = frame.top
    split.is_second, split.first_result, split.mass, split.is_last = goal != 0, FALSE, mass, is_last
    split.cuts, split.handed_on = t.cuts, t.handed_on
    t.current[own.slot], t.phase = split.second if goal else split.first, T.EXPAND
    return GO_ON


def _label(t: Tables, frame: Frame, digest: int) -> int:
    """A component of known values that are watched is a leaf that says what they are."""
    if t.label == NONE:
        return T.NEEDS_LABEL
    label, t.label = _new_gate(t, CONSTANT, t.label, 0), NONE
    for word in range(t.scope_words):
        t.scopes[2 * t.depth + 2, word] = 0
    _remember(t, frame.next, digest, label, 2 * t.depth + 2, T.EXACT)
    _take(t, frame, label)
    return GO_ON


def _take(t: Tables, frame: Frame, result: int) -> None:
    frame.product = _product(t, frame.product, result)
    frame.next += t.stack[frame.next + T.SIZE]


def _mass(t: Tables, frame: Frame) -> float:
    """Of the present side of a split, as an estimate."""
    if t.depth == 0:
        return frame.mass
    whole = t.cells[frame.whole].share
    return (
        frame.mass * (t.cells[frame.second if frame.is_second else frame.first].share / whole)
        if whole
        else 0.0
    )


def _reach(t: Tables, mass: float) -> int:
    """How far above the floor a branch is. A search from at least as high has decided at least as much."""
    if t.floor == 0:
        return T.EXACT
    reach, height = 0, mass / t.floor
    while height > 1 and reach < 4096:
        reach, height = reach + 1, height / _REACH_STEP
    return reach


def _leave_side(t: Tables, frame: Frame) -> None:
    slot, own, first_scope = t.forms[frame.form].slot, 2 * t.depth, 2 * t.depth + 1
    if not frame.is_second:
        for word in range(t.scope_words):
            t.scopes[first_scope, word] = t.scopes[own, word]
        frame.first_result, frame.is_second, frame.top = frame.product, 1, frame.base
        t.current[slot], t.phase = frame.second, T.EXPAND
        return
    result = _join_sides(t, frame, slot)
    t.current[slot] = frame.whole
    if t.handed_on == frame.handed_on:
        reach = T.EXACT if t.cuts == frame.cuts else _reach(t, frame.mass)
        _remember(t, frame.component, frame.digest, result, own, reach)
    t.depth -= 1
    for word in range(t.scope_words):
        t.scopes[own - 2, word] |= t.scopes[own, word]
    _take(t, t.frames[t.depth], result)


def _join_sides(t: Tables, frame: Frame, slot: int) -> int:
    """Their sum, whose scope replaces the second side's."""
    first, second, own = frame.first_result, frame.product, 2 * t.depth
    slot_word, slot_bit = slot // SCOPE_BITS, 1 << slot % SCOPE_BITS
    if first == second and not (t.scopes[own, slot_word] | t.scopes[own + 1, slot_word]) & slot_bit:
        return first
    for word in range(t.scope_words):
        first_scope = t.scopes[own + 1, word] * (first != FALSE)
        second_scope = t.scopes[own, word] * (second != FALSE)
        scope = t.scopes[own, word] = first_scope | second_scope | slot_bit * (word == slot_word)
        t.current[slot] = frame.first
        first = _widen(t, first, word, scope & ~first_scope)
        t.current[slot] = frame.second
        second = _widen(t, second, word, scope & ~second_scope)
    return _sum(t, first, second)


def _close(t: Tables, frame: Frame) -> int:
    """Add the result to the total, with a cell of every slot."""
    result = frame.product
    for word in range(t.scope_words):
        every = (1 << min(SCOPE_BITS, len(t.current) - word * SCOPE_BITS)) - 1
        result = _widen(t, result, word, every & ~t.scopes[0, word])
    t.total = _sum(t, t.total, result)
    return T.FINISHED


@called
def _widen(t: Tables, result: int, word: int, missing: int) -> int:
    """The result times the current cells of these slots."""
    while missing and result != FALSE:
        slot = word * SCOPE_BITS + lowest_bit(missing)
        cell = t.cells[t.current[slot]]
        if cell.leaf == 0:
            cell.leaf = _new_gate(t, CELL, slot, t.current[slot])
        result, missing = _product(t, result, cell.leaf), missing & missing - 1
    return result


def _sum(t: Tables, left: int, right: int) -> int:
    return left + right if left == FALSE or right == FALSE else _gate(t, SUM, left, right)


def _product(t: Tables, left: int, right: int) -> int:
    return left * right if left <= TRUE or right <= TRUE else _gate(t, PRODUCT, left, right)


@called
def _gate(t: Tables, kind: int, left: int, right: int) -> int:
    recent = t.recent_gates[mix(mix(kind, left), right) & len(t.recent_gates) - 1]
    if recent.kind ^ kind | recent.left ^ left | recent.right ^ right:
        recent.kind, recent.left, recent.right = kind, left, right
        recent.number = _new_gate(t, kind, left, right)
    return recent.number


def _new_gate(t: Tables, kind: int, left: int, right: int) -> int:
    gate = t.gates[t.gate_count]
    gate.kind, gate.left, gate.right = kind, left, right
    t.gate_count += 1
    return t.gate_count - 1


# The cache.


def _digest(t: Tables, component: int) -> int:
    digest = 0
    for place in range(component, component + t.stack[component + T.SIZE]):
        digest = (digest * 8191 + t.stack[place]) & 0xFFFFFFFFFFFF
    return mix(0, digest)


def _find_record(t: Tables, component: int, digest: int) -> int:
    """The newest record of an equal component, or 0."""
    key, last = T.SCOPE + t.scope_words, len(t.index) - 1
    while t.indexed < t.record_size:
        record, own = t.indexed, t.records[t.indexed + T.DIGEST]
        place = own & last
        while t.index[place].record:
            if t.index[place].digest == own:  # the older one moves on
                t.index[place].record, record = record, t.index[place].record
            place = place + 1 & last
        t.index[place].digest, t.index[place].record = own, record
        t.indexed += key + t.records[t.indexed + key + T.SIZE]
    place, size = digest & last, t.stack[component + T.SIZE]
    while t.index[place].record:
        if t.index[place].digest == digest:
            record, i = t.index[place].record, 0
            while i < size and t.records[record + key + i] == t.stack[component + i]:
                i += 1
            if i == size:
                return record
        place = place + 1 & last
    return 0


@called
def _remember(t: Tables, component: int, digest: int, result: int, scope: int, reach: int) -> None:
    record, key, size = t.record_size, T.SCOPE + t.scope_words, t.stack[component + T.SIZE]
    t.records[record + T.DIGEST], t.records[record + T.RESULT] = digest, result
    t.records[record + T.REACH] = reach
    for word in range(t.scope_words):
        t.records[record + T.SCOPE + word] = t.scopes[scope, word]
    for i in range(size):
        t.records[record + key + i] = t.stack[component + i]
    t.record_size += key + size
    t.record_count += 1


# Taking the total out of the circuit.


def _extract(t: Tables) -> int:
    """Copy the gates that the total uses to `kept`, once for each sum of labels that they can have.

    A gate's terms are those copies, by rising code. They run from `firsts[gate]` to `firsts[gate + 1]`.
    """
    if t.taken == 0 and t.term_count == 0:
        t.firsts[t.total] = 0
        for number in range(t.total, OPEN, -1):
            if t.firsts[number] != NONE and t.gates[number].kind >= SUM:
                t.firsts[t.gates[number].left] = t.firsts[t.gates[number].right] = 0
    while t.taken <= t.total:
        number, gate = t.taken, t.gates[t.taken]
        if t.firsts[number] != NONE:
            t.steps += 1
            left = right = left_stop = right_stop = 0
            if gate.kind >= SUM:
                left, right = t.firsts[gate.left], t.firsts[gate.right]
                left_stop = t.firsts[gate.left + 1] if gate.left + 1 < number else t.term_count
                right_stop = t.firsts[gate.right + 1] if gate.right + 1 < number else t.term_count
            lefts, rights = left_stop - left, right_stop - right
            t.wanted_room = 1 + (lefts * rights if gate.kind == PRODUCT else lefts + rights)
            if t.term_count + t.wanted_room >= len(t.terms) or t.kept_count + 2 * t.wanted_room >= len(
                t.kept
            ):
                return T.NEEDS_ROOM
            first = t.firsts[number] = t.term_count
            if gate.kind == SUM:
                while left < left_stop or right < right_stop:
                    is_left = right == right_stop or (
                        left < left_stop and t.terms[left].code <= t.terms[right].code
                    )
                    term = t.terms[left if is_left else right]
                    _add_term(t, first, term.code, term.gate)
                    left, right = left + is_left, right + 1 - is_left
            elif gate.kind == PRODUCT:
                for i in range(left, left_stop):
                    for j in range(right, right_stop):
                        product = _keep(t, PRODUCT, t.terms[i].gate, t.terms[j].gate)
                        _add_term(t, first, t.terms[i].code + t.terms[j].code, product)
            elif gate.kind == CONSTANT:
                _add_term(t, first, t.codes[gate.left], _keep(t, CONSTANT, min(gate.left, TRUE), 0))
            else:
                _add_term(t, first, 0, _keep(t, gate.kind, gate.left, gate.right))
        else:
            t.firsts[number] = t.term_count
        t.taken += 1
    return T.FINISHED


@called
def _add_term(t: Tables, first: int, code: int, gate: int) -> None:
    place = t.term_count
    while place > first and t.terms[place - 1].code > code:
        place -= 1
    if place > first and t.terms[place - 1].code == code:
        t.terms[place - 1].gate = _keep(t, SUM, t.terms[place - 1].gate, gate)
        return
    for later in range(t.term_count, place, -1):
        t.terms[later].code, t.terms[later].gate = t.terms[later - 1].code, t.terms[later - 1].gate
    t.terms[place].code, t.terms[place].gate = code, gate
    t.term_count += 1


def _keep(t: Tables, kind: int, left: int, right: int) -> int:
    gate = t.kept[t.kept_count]
    gate.kind, gate.left, gate.right = kind, left, right
    t.kept_count += 1
    return t.kept_count - 1
