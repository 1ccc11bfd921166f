"""Loops over all the states of a network, for `runtime.compiled`. `moves` is `Network.table`.

`order` lists the states by strongly connected component, each before those that it leads to. An entry is a
state, with a flag if it is the FIRST or the LAST of its component. The other kernels follow that order and work
in place, so a state on no cycle is visited once, and only a component is swept again and again.

Each kernel does at most `steps` steps and says whether it is done. `progress` starts as zeros, and keeps its place.
"""

from __future__ import annotations

from exactrob.base.arrays import Array

FIRST, LAST, STATE_BITS = 1 << 30, -(1 << 31), (1 << 30) - 1
PLACED = (1 << 31) - 1  # the number of a state whose component is in `order`
STATE, UNTRIED, LOW, ESCAPES = range(4)  # the columns of `path`


def sort_components(
    moves: Array, order: Array, numbers: Array, path: Array, progress: Array, steps: int
) -> bool:
    """Fills `order` from its end, and clears the moves of the states in attractors (Tarjan 1972, Pearce 2016).

    States whose search has ended wait at the start of `order` until their component is complete.
    """
    root, depth, met, waiting, placed = progress[0], progress[1], progress[2], progress[3], progress[4]
    for _ in range(steps):
        if depth == 0:
            if root == len(moves):
                return True
            state = root
            root += 1
        elif path[depth, UNTRIED]:
            untried = path[depth, UNTRIED]
            path[depth, UNTRIED] = untried & (untried - 1)
            state = path[depth, STATE] ^ (untried & -untried)
        else:
            state, low, escapes = path[depth, STATE], path[depth, LOW], path[depth, ESCAPES]
            order[waiting] = state
            waiting += 1
            depth -= 1
            if low == numbers[state]:
                size = _place(moves, order, numbers, waiting, len(order) - placed, escapes)
                waiting, placed = waiting - size, placed + size
                path[depth, ESCAPES] = 1
            else:
                path[depth, LOW] = min(path[depth, LOW], low)
                path[depth, ESCAPES] |= escapes
            continue
        number = numbers[state]
        if number == 0:
            depth += 1
            met += 1
            numbers[state] = met
            path[depth, STATE], path[depth, UNTRIED] = state, moves[state]
            path[depth, LOW], path[depth, ESCAPES] = met, 0
        else:
            path[depth, LOW] = min(path[depth, LOW], number)
            path[depth, ESCAPES] |= number == PLACED
    progress[0], progress[1], progress[2], progress[3], progress[4] = root, depth, met, waiting, placed
    return False


def _place(moves: Array, order: Array, numbers: Array, waiting: int, stop: int, escapes: int) -> int:
    """Moves the last waiting state's component to just before `stop`, and gives its size.

    It is reversed on the way: then most of its edges point forward.
    """
    size, least = 1, numbers[order[waiting - 1]]
    while size < waiting and numbers[order[waiting - size - 1]] > least:
        size += 1
    for i in range(size // 2):
        order[waiting - size + i], order[waiting - 1 - i] = order[waiting - 1 - i], order[waiting - size + i]
    for i in range(1, size + 1):
        state = order[waiting - i]
        order[stop - i], numbers[state] = state, PLACED
        if not escapes:
            moves[state] = 0
    order[stop - size] |= FIRST
    order[stop - 1] |= LAST
    return size


def push(moves: Array, order: Array, mass: Array, least: int, progress: Array, steps: int) -> bool:
    """Until none is left, a state with at least that mass deals it out. What does not divide evenly stays."""
    begin, at, again = progress[0], progress[1], progress[2]
    for _ in range(steps):
        if at == len(order):
            return True
        state = order[at] & STATE_BITS
        held = mass[state]
        if held >= least and moves[state]:
            genes = int(moves[state])
            degree = _count(genes)
            part = held // degree
            mass[state] = held - part * degree
            again |= part > 0
            while genes:
                mass[state ^ (genes & -genes)] += part
                genes &= genes - 1
        at += 1
        if order[at - 1] & LAST:
            begin = begin if again and at > begin + 1 else at
            at, again = begin, 0
    progress[0], progress[1], progress[2] = begin, at, again
    return False


def average(
    moves: Array,
    order: Array,
    letters: Array,
    ahead: Array,
    odds: Array,
    least: int,
    progress: Array,
    steps: int,
) -> bool:
    """Raises lower bounds to the mean of the successors', rounded down, until none in a component gains `least`.

    `odds[state, residual]` has one for holding and one for failing. `ahead[letter, residual]` is the residual
    that the successors must satisfy, or negative if the state decides.
    """
    begin, at, again = progress[0], progress[1], progress[2]
    for _ in range(steps):
        if at == len(order):
            return True
        entry = order[len(order) - 1 - at]
        state = entry & STATE_BITS
        for residual in range(ahead.shape[1]):
            genes, following = int(moves[state]), ahead[letters[state], residual]
            if genes and following >= 0:
                degree, holds, fails = _count(genes), 0, 0
                while genes:
                    holds += odds[state ^ (genes & -genes), following, 0]
                    fails += odds[state ^ (genes & -genes), following, 1]
                    genes &= genes - 1
                holds, fails = holds // degree, fails // degree
                again |= holds + fails - odds[state, residual, 0] - odds[state, residual, 1] >= least
                odds[state, residual, 0], odds[state, residual, 1] = holds, fails
        at += 1
        if entry & FIRST:
            begin = begin if again and at > begin + 1 else at
            at, again = begin, 0
    progress[0], progress[1], progress[2] = begin, at, again
    return False


def gather(
    moves: Array, order: Array, letters: Array, ahead: Array, flags: Array, progress: Array, steps: int
) -> bool:
    """As `average`, but `flags[state, residual]` takes on every flag of the successors, until none is new."""
    begin, at, again = progress[0], progress[1], progress[2]
    for _ in range(steps):
        if at == len(order):
            return True
        entry = order[len(order) - 1 - at]
        state = entry & STATE_BITS
        for residual in range(ahead.shape[1]):
            genes, following = int(moves[state]), ahead[letters[state], residual]
            if following >= 0:
                seen = flags[state, residual]
                while genes:
                    seen |= flags[state ^ (genes & -genes), following]
                    genes &= genes - 1
                again |= seen != flags[state, residual]
                flags[state, residual] = seen
        at += 1
        if entry & FIRST:
            begin = begin if again and at > begin + 1 else at
            at, again = begin, 0
    progress[0], progress[1], progress[2] = begin, at, again
    return False


def _count(bits: int) -> int:
    """The set bits of a number below 2**32."""
    bits -= bits >> 1 & 0x55555555
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333)
    return ((bits + (bits >> 4) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF
