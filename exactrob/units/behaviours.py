"""A unit's behaviour classes: its weights, grouped by the Boolean function that they give."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from exactrob.base.arrays import Array, big_integers
from exactrob.base.errors import BudgetError
from exactrob.runtime.budget import Budget
from exactrob.units.cells import CellBatch
from exactrob.units.diagram import Diagram, from_table
from exactrob.units.measure import Measure
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import WHOLE, CellSpace, RealSpace, cell_space, holds_on_lattice

_MOST_SPLITS = 1 << 15
_FEW_DIMENSIONS = 7  # up to here every volume is in reach


class TooManyBehavioursError(BudgetError):
    pass


class Behaviours:
    """`truth[c, context]` is whether class c goes on there.

    They are found by splitting in `space`. Without one a lattice is visited, and they are a diagram's outcomes.
    """

    def __init__(self, rule: Rule, budget: Budget, space: CellSpace | None = None) -> None:
        space = space or (cell_space(rule) if rule.is_uniform else None)
        self.rule, self._space = rule, space
        self._has_volumes = 0 < sum(w.is_uniform for w in rule.weights) <= _FEW_DIMENSIONS
        self._has_volumes &= not isinstance(space, RealSpace)
        self._masses: WeakKeyDictionary[Measure, Array] = WeakKeyDictionary()
        if space:
            self.truth, self._cells = _by_splitting(space, budget)
        else:
            self.truth, classes = _by_visiting(rule, budget)
            sizes = [weight.length + 1 for weight in rule.weights]
            self.diagram = from_table(rule.axes, sizes, classes, len(self.truth), budget)

    def __len__(self) -> int:
        return len(self.truth)

    @functools.cached_property
    def on(self) -> list[int]:
        """For each context the classes that go on there, as an integer's bits."""
        packed = np.packbits(self.truth.T, axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in packed]

    @property
    def all(self) -> int:
        return (1 << len(self)) - 1

    def weigh(self, measure: Measure, budget: Budget) -> Array:
        """Each class's numerator."""
        if measure not in self._masses:
            self._masses[measure] = self.diagram.weigh(measure, budget)
        return self._masses[measure]

    def shared_literals(self, classes: Sequence[int] | Array) -> tuple[Literal, ...]:
        """Every literal that holds in all these classes."""
        rows = self.truth[classes]
        return tuple(Literal(int(c), bool(rows[0, c])) for c in np.flatnonzero((rows == rows[0]).all(axis=0)))

    def cells(self, sets: Sequence[Array], budget: Budget) -> Sequence[tuple[CellBatch, int] | None]:
        """The cell of each set, which must be all the classes that satisfy some literals. None if it proves empty."""
        space = self._space
        # Where the cells outnumber the classes, it is cheaper to measure each class once and add up.
        if space and not (self._has_volumes and len(sets) > len(self)):
            cells = (space.cell(frozenset(self.shared_literals(classes)), budget) for classes in sets)
            return [None if cell is None else space.batch(cell) for cell in cells]
        layout = self, np.cumsum([0, *map(len, sets)]), np.concatenate(sets)
        batch = (
            _SummedCells(*layout, [space.batch(c)[0] for c in self._cells]) if space else ClassCells(*layout)
        )
        return [(batch, index) for index in range(len(sets))]


class ClassCells(CellBatch):
    """Cells of a tabulated gene, each given by its behaviour classes. None is empty."""

    def __init__(self, behaviours: Behaviours, offsets: Array, members: Array) -> None:
        self.rule, self.behaviours = behaviours.rule, behaviours
        self._offsets, self._members, self.additions = offsets, members, len(members)

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def literals(self, cell: int) -> tuple[Literal, ...]:
        return self.behaviours.shared_literals(self._members[self._offsets[cell] : self._offsets[cell + 1]])

    def diagram(self, budget: Budget) -> Diagram:
        return self.behaviours.diagram

    def outcomes(self, budget: Budget) -> tuple[Array, Array]:
        return self._offsets, self._members

    def outcome_masses(self, measure: Measure, budget: Budget) -> Array:
        return self.behaviours.weigh(measure, budget)


class _SummedCells(ClassCells):
    """The same for uniform weights, where each class is a cell of its own and no diagram has them all."""

    def __init__(
        self, behaviours: Behaviours, offsets: Array, members: Array, classes: list[CellBatch]
    ) -> None:
        super().__init__(behaviours, offsets, members)
        self._classes = classes

    def outcome_masses(self, measure: Measure, budget: Budget) -> Array:
        return big_integers(own.weigh(measure, budget)[0] for own in self._classes)

    def denominators(self, budget: Budget) -> list[int]:
        return [math.lcm(*(own.denominators(budget)[0] for own in self._classes))] * len(self)

    def pull_back(self, measure: Measure, factors: Array, budget: Budget) -> dict[int, Array]:
        by_class = np.zeros((len(self._classes), 1), object)
        np.add.at(by_class[:, 0], self._members, np.repeat(factors, np.diff(self._offsets)))
        derivatives: dict[int, Array] = {}
        for own, factor in zip(self._classes, by_class, strict=True):
            for axis, row in own.pull_back(measure, factor, budget).items() if factor[0] else ():
                derivatives[axis] = derivatives.get(axis, 0) + row
        return derivatives

    def fewest_mutations(self, budget: Budget) -> list[int]:
        costs = np.array([own.fewest_mutations(budget)[0] for own in self._classes])
        return [int(cost) for cost in np.minimum.reduceat(costs[self._members], self._offsets[:-1])]

    def least_mutated(self, cell: int, budget: Budget) -> dict[int, int]:
        return self._nearest_class(cell, budget).least_mutated(0, budget)

    def uniform_values(self, cell: int, point: dict[int, int], budget: Budget) -> dict[int, Fraction]:
        return self._nearest_class(cell, budget).uniform_values(0, point, budget)

    def _nearest_class(self, cell: int, budget: Budget) -> CellBatch:
        members: list[int] = self._members[self._offsets[cell] : self._offsets[cell + 1]].tolist()
        return min(
            (self._classes[member] for member in members), key=lambda own: own.fewest_mutations(budget)
        )


def _by_splitting(space: CellSpace, budget: Budget) -> tuple[Array, list[int]]:
    """The truth table and the cell of each class."""
    contexts, splits = 1 << len(space.rule.regulators), 0
    found: list[tuple[tuple[bool, ...], int]] = [((), WHOLE)]
    for context in range(contexts):
        if splits + len(found) * (contexts - context) > _MOST_SPLITS:
            raise TooManyBehavioursError
        splits, coarser, found = splits + len(found), found, []
        for row, cell in coarser:
            budget.check()
            sides = zip((False, True), space.split(cell, context, budget), strict=True)
            found += [((*row, on), side) for on, side in sides if side is not None]
    return np.array([row for row, _ in found]), [cell for _, cell in found]


def _by_visiting(rule: Rule, budget: Budget) -> tuple[Array, Array]:
    """The truth table of each class, and the class of each point."""
    contexts = 1 << len(rule.regulators)
    budget.reserve(rule.points * 64)
    classes, truth = np.zeros(rule.points, np.int64), np.zeros((1, 0), bool)
    for first in range(0, contexts, 32):
        bits = range(min(32, contexts - first))
        signature = np.zeros(rule.points, np.uint32)
        for bit in reversed(bits):
            budget.check()
            signature <<= 1
            signature |= holds_on_lattice(rule, Literal(first + bit, True))
        keys, classes = _distinct(classes << 32 | signature)
        truth = np.hstack([truth[keys >> 32], (keys[:, None] >> np.array(bits) & 1).astype(bool)])
    return truth, classes


def _distinct(keys: Array) -> tuple[Array, Array]:
    """`np.unique` with the inverse. Neighbouring points mostly behave alike, so only the changes are sorted."""
    changes = np.flatnonzero(np.diff(keys, prepend=-1))
    levels = np.unique(keys[changes])
    return levels, np.repeat(np.searchsorted(levels, keys[changes]), np.diff(changes, append=len(keys)))
