"""Reads a Region off a decision diagram, one block of variables at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from oxidd.bcdd import BCDDFunction as Set

from exactrob.gencons.symbolic.fixpoint import Block
from exactrob.question.question import Question
from exactrob.region.circuit import Region, RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours

# The nodes that lie beyond a block, each with the set of the block's numbers that lead there.
Exits = dict[Set, int]


def read_region(root: Set, blocks: Sequence[Block], question: Question, budget: Budget) -> Region:
    """Under `over: mean` a state bit adds up its two sides, which counts the states. Else none is left."""
    builder = RegionBuilder()
    if not root.satisfiable():
        return builder.region(builder.EMPTY, question.rules, question.divisor)
    entries, layers = [root], []
    for block in blocks:
        if block.classes or question.over == "mean":
            layer = _cross(block, entries, budget)
            entries = list({beyond: None for exits in layer.values() for beyond in exits})
            layers.append((block, layer))
    nodes = dict.fromkeys(entries, builder.UNIT)
    for block, layer in reversed(layers):
        sets = list({members: None for exits in layer.values() for members in exits.values()})
        if block.classes:
            factors = _unions(block.classes, sets, builder, budget)
        else:
            factors = {members: builder.constant(members.bit_count()) for members in sets}
        below, nodes = nodes, {}
        for entry, exits in layer.items():
            budget.check()
            nodes[entry] = builder.sum(builder.product([factors[m], below[n]]) for n, m in exits.items())
    return builder.region(nodes[root], question.rules, question.divisor)


def _cross(block: Block, entries: list[Set], budget: Budget) -> dict[Set, Exits]:
    everything = block.classes.all if block.classes else 0b11
    with_bit, half = {}, 1
    for variable in reversed(block.variables):
        period = ((1 << half) - 1) << half
        with_bit[variable] = period * ((1 << (1 << len(block.variables))) // ((1 << 2 * half) - 1))
        half *= 2
    known: dict[Set, Exits] = {}

    def exits(node: Set) -> Exits:
        if node not in known:
            variable, sides = node.node_var(), node.cofactors()
            if sides is None or variable not in with_bit:
                known[node] = {node: everything} if node.satisfiable() else {}
            else:
                budget.check()
                found = known[node] = {}
                for side, allowed in zip(sides, (with_bit[variable], ~with_bit[variable]), strict=True):
                    for beyond, members in exits(side).items():
                        if members & allowed:
                            found[beyond] = found.get(beyond, 0) | members & allowed
        return known[node]

    return {entry: exits(entry) for entry in entries}


def _unions(classes: Behaviours, sets: list[int], builder: RegionBuilder, budget: Budget) -> dict[int, int]:
    """For each set of classes, the sum of its cells."""
    halves = [half for half in dict.fromkeys(classes.on) if 0 < half < classes.all]
    pieces = {members: _convex_pieces(members, classes.all, halves, budget) for members in sets}
    distinct = list({piece: None for own in pieces.values() for piece in own})
    rows = (np.frombuffer(piece.to_bytes(len(classes) // 8 + 1, "little"), np.uint8) for piece in distinct)
    listed = [np.flatnonzero(np.unpackbits(row, bitorder="little")) for row in rows]
    cells = dict(zip(distinct, classes.cells(listed, budget), strict=True))
    nodes = {piece: builder.cell(*cell) if cell else builder.EMPTY for piece, cell in cells.items()}
    return {members: builder.sum(nodes[piece] for piece in own) for members, own in pieces.items()}


def _convex_pieces(members: int, everything: int, halves: list[int], budget: Budget) -> list[int]:
    """Disjoint sets with this union. Each is all the classes that satisfy some literals."""
    pieces, waiting = [], [members]
    while waiting:
        budget.check()
        piece, hull, cuts = waiting.pop(), everything, []
        for half in halves:
            if piece & half == piece:
                hull &= half
            elif piece & half:
                cuts.append(half)
            else:
                hull &= ~half
        if hull == piece:
            pieces.append(piece)
        else:
            cut = _cleanest(cuts, piece, hull & ~piece)
            waiting += piece & cut, piece & ~cut
    return pieces


def _cleanest(cuts: list[int], inside: int, outside: int) -> int:
    """The cut that best parts the two sets, by Gini impurity."""

    def impurity(side: int) -> float:
        members, others = (inside & side).bit_count(), (outside & side).bit_count()
        return members * others / (members + others)

    return min(cuts, key=lambda cut: impurity(cut) + impurity(~cut))
