"""One gene's behaviour classes, and sets of them as polyhedra. A set of classes is an integer's bits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.errors import BudgetError
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours, can_tabulate
from exactrob.units.cells import Cells, ClassCells, LiteralCell
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import LatticeSplitter, Splitter

_MOST_REGULATORS = 14
_MOST_CLASSES = 1 << 16
_MOST_SPLITS = 1 << 15
# Up to this many regulators there are so few classes that splitting beats visiting a large lattice.
_FEW_REGULATORS, _LITTLE_WORK = 2, 1 << 20
# A lattice this small is tabulated whatever its contexts.
_FEW_POINTS = 1 << 12


class Classes:
    """`truth[c, context]` is whether class c goes on there, and `on[context]` is the set of those that do."""

    def __init__(self, rule: Rule, truth: Array, behaviours: Behaviours | None = None) -> None:
        if len(truth) > _MOST_CLASSES:
            raise _too_many(rule)
        self.rule, self._behaviours = rule, behaviours
        self.count, self.all = len(truth), (1 << len(truth)) - 1
        packed = np.packbits(truth.T, axis=1, bitorder="little")
        self.on = [int.from_bytes(row.tobytes(), "little") for row in packed]
        self._halves = [half for half in dict.fromkeys(self.on) if 0 < half < self.all]

    def convex_pieces(self, members: int, budget: Budget) -> list[int]:
        """Disjoint sets with this union. Each is all the classes that satisfy some literals."""
        pieces, waiting = [], [members]
        while waiting:
            budget.check()
            piece, hull, cuts = waiting.pop(), self.all, []
            for half in self._halves:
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

    def cells(self, pieces: Sequence[int]) -> list[tuple[Cells, int]]:
        """The cell of each convex piece."""
        if self._behaviours is None:
            return [(LiteralCell(self.rule, self._literals(piece)), 0) for piece in pieces]
        size = (self.count + 7) // 8
        rows = (np.frombuffer(piece.to_bytes(size, "little"), np.uint8) for piece in pieces)
        members = [np.flatnonzero(np.unpackbits(row, bitorder="little")) for row in rows]
        batch = ClassCells(self._behaviours, np.cumsum([0, *map(len, members)]), np.concatenate(members))
        return [(batch, index) for index in range(len(pieces))]

    def _literals(self, piece: int) -> list[Literal]:
        return [Literal(c, bool(piece & on)) for c, on in enumerate(self.on) if piece & on in (0, piece)]


def lattice_classes(rule: Rule, budget: Budget) -> Classes:
    if len(rule.regulators) > _MOST_REGULATORS:
        raise _too_many(rule)
    affordable = (
        can_tabulate(rule, _LITTLE_WORK) if len(rule.regulators) <= _FEW_REGULATORS else can_tabulate(rule)
    )
    if affordable or rule.points <= _FEW_POINTS:
        behaviours = Behaviours(rule, budget)
        return Classes(rule, behaviours.truth, behaviours)
    return split_classes(rule, LatticeSplitter(rule), budget)


def split_classes(rule: Rule, splitter: Splitter, budget: Budget) -> Classes:
    """The classes that the splitter cannot rule out, found by deciding one context after another."""
    contexts, splits = 1 << len(rule.regulators), 0
    # For each class so far: what it does, and the literals among those that were a real choice.
    found: list[tuple[tuple[bool, ...], frozenset[Literal]]] = [((), frozenset())]
    for context in range(contexts):
        if splits + len(found) * (contexts - context) > _MOST_SPLITS:
            raise _too_many(rule)
        splits, coarser, found = splits + len(found), found, []
        for row, chosen in coarser:
            budget.check()
            sides = {on: chosen | {Literal(context, on)} for on in (False, True)}
            possible = [on for on, literals in sides.items() if splitter.side(literals, budget)]
            found += [((*row, on), sides[on] if len(possible) > 1 else chosen) for on in possible]
    return Classes(rule, np.array([row for row, _ in found]))


def _cleanest(cuts: list[int], inside: int, outside: int) -> int:
    """The cut that best parts the two sets, by Gini impurity."""

    def impurity(side: int) -> float:
        members, others = (inside & side).bit_count(), (outside & side).bit_count()
        return members * others / (members + others)

    return min(cuts, key=lambda cut: impurity(cut) + impurity(~cut))


def _too_many(rule: Rule) -> BudgetError:
    return BudgetError(
        f"the gene {rule.name}, with {len(rule.regulators)} regulators, has too many behaviours"
        " for the symbolic engine; use --engine search"
    )
