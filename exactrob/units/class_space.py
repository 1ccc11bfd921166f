"""The cell space of a unit whose lattice is small enough to visit: a cell is a set of behaviour classes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from exactrob.base.arrays import Array
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours, ClassCells
from exactrob.units.measure import chances
from exactrob.units.rule import Literal
from exactrob.units.space import CellSpace, Found


class ClassSpace(CellSpace):
    """Sets of classes are an integer's bits, so asking a cell costs no more than two bitwise operations."""

    def __init__(self, behaviours: Behaviours) -> None:
        rule, self.behaviours = behaviours.rule, behaviours
        self.shares = behaviours.diagram.estimate(
            dict(zip(rule.axes, map(chances, rule.weights), strict=True))
        )
        self._on, self._sets = behaviours.on, [behaviours.all]
        self.members: list[Array] = [np.arange(len(behaviours))]
        super().__init__(rule, self._found(0))

    def take_over(self, earlier: CellSpace) -> bool:
        """While it is new: give another space's cells the ids that they have there. False if one is empty."""
        sets = [self._classes(earlier.literals(cell)) for cell in range(1, len(earlier))]
        for classes in sets if all(sets) else ():
            self._add(classes)
        return all(sets)

    def _examine(self, literals: frozenset[Literal], budget: Budget) -> Found | None:
        return self._cells[self._number(classes)] if (classes := self._classes(literals)) else None

    def _classes(self, literals: Iterable[Literal]) -> int:
        classes = self.behaviours.all
        for context, on in literals:
            classes &= self._on[context] if on else ~self._on[context]
        return classes

    def split(self, cell: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        if (cell, context) not in self._splits:
            on = self._sets[cell] & self._on[context]
            off = self._sets[cell] ^ on
            self._splits[cell, context] = self._number(off) if off else None, self._number(on) if on else None
        return self._splits[cell, context]

    def _number(self, classes: int) -> int:
        if classes not in self._ids:
            self._add(classes)
        return self._ids[classes]

    def _add(self, classes: int) -> None:
        packed = np.frombuffer(classes.to_bytes(len(self.shares) // 8 + 1, "little"), np.uint8)
        self.members.append(np.unpackbits(packed, bitorder="little").nonzero()[0].astype(np.int32))
        self._sets.append(classes)
        self._ids.setdefault(classes, len(self._cells))
        self._cells.append(self._found(len(self._cells)))

    def _found(self, cell: int) -> Found:
        members = self.members[cell]
        batch = ClassCells(self.behaviours, np.array([0, len(members)]), members)
        return Found(batch, float(self.shares[members].sum()), self._sets[cell])
