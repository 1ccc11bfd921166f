"""Cells: polyhedra over the weights into one gene, each a conjunction of literals."""

from __future__ import annotations

import abc
from collections.abc import Iterable
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.errors import BudgetError
from exactrob.runtime.budget import Budget
from exactrob.units.diagram import UNREACHABLE, Diagram
from exactrob.units.inequality import real_range
from exactrob.units.measure import Measure
from exactrob.units.partial_sums import cell_diagram
from exactrob.units.rule import Literal, Rule


class VolumeTooHardError(BudgetError):
    """No exact volume is in reach, though bounds may be."""


class CellBatch(abc.ABC):
    """Some cells of one gene that share a diagram. On the lattice each is a set of its outcomes."""

    rule: Rule
    additions = 0  # that weighing takes once the outcomes are weighed, if they can be many

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def literals(self, cell: int) -> tuple[Literal, ...]: ...

    @abc.abstractmethod
    def diagram(self, budget: Budget) -> Diagram: ...

    @abc.abstractmethod
    def outcomes(self, budget: Budget) -> tuple[Array, Array]:
        """`offsets, members`: cell i has the outcomes `members[offsets[i] : offsets[i + 1]]`."""

    @abc.abstractmethod
    def outcome_masses(self, measure: Measure, budget: Budget) -> Array: ...

    def weigh(self, measure: Measure, budget: Budget) -> list[Any]:
        """Each cell's numerator: an integer, or with uniform weights a fraction."""
        offsets, members = self.outcomes(budget)
        if not len(members):
            return [0] * len(self)
        return list(np.add.reduceat(self.outcome_masses(measure, budget)[members], offsets[:-1]))

    def enclose(self, measure: Measure, grid: int, budget: Budget) -> tuple[list[Any], list[Any]]:
        """Certain bounds on the numerators. A volume that is out of reach is taken on a grid of so many steps."""
        masses = self.weigh(measure, budget)
        return masses, masses

    def denominators(self, budget: Budget) -> list[int]:
        """For each cell, a factor that makes its numerator whole by every measure."""
        return [1] * len(self)

    def pull_back(self, measure: Measure, factors: Array, budget: Budget) -> dict[int, Array]:
        """For each axis and k, the derivative of `factors @ weigh(measure)` by that entry of the measure.

        A uniform axis has one for each quarter of its range, or one for all if it is in no literal.
        """
        offsets, members = self.outcomes(budget)
        by_outcome = np.zeros(self.diagram(budget).outcomes, object)
        np.add.at(by_outcome, members, np.repeat(factors, np.diff(offsets)))
        return self.diagram(budget).pull_back(measure, by_outcome, budget)

    def fewest_mutations(self, budget: Budget) -> list[int]:
        """For each cell the least total k of its points, or UNREACHABLE if it has none."""
        offsets, members = self.outcomes(budget)
        if not len(members):
            return [UNREACHABLE] * len(self)
        costs = self.diagram(budget).fewest_mutations()[members]
        return [int(cost) for cost in np.minimum.reduceat(costs, offsets[:-1])]

    def least_mutated(self, cell: int, budget: Budget) -> dict[int, int]:
        """A point of the cell with the least total k, as each axis's k."""
        offsets, members = self.outcomes(budget)
        own, diagram = members[offsets[cell] : offsets[cell + 1]], self.diagram(budget)
        return diagram.least_mutated(int(own[np.argmin(diagram.fewest_mutations()[own])]))

    def uniform_values(self, cell: int, point: dict[int, int], budget: Budget) -> dict[int, Fraction]:
        """For the cell's `least_mutated` point: values of the uniform weights that lie well inside the cell."""
        weights = zip(self.rule.axes, self.rule.weights, strict=True)
        return {
            axis: sum(real_range(weight), Fraction(0)) / 2 for axis, weight in weights if weight.is_uniform
        }


class LiteralCell(CellBatch):
    """One cell of a lattice, weighed by partial sums. With no literal it is the whole of any unit."""

    def __init__(self, rule: Rule, literals: Iterable[Literal] = (), diagram: Diagram | None = None) -> None:
        self.rule, self._literals, self._diagram = rule, tuple(sorted(literals)), diagram
        assert not (self._literals and rule.is_uniform)
        self._masses: WeakKeyDictionary[Measure, Array] = WeakKeyDictionary()

    def __len__(self) -> int:
        return 1

    def literals(self, cell: int = 0) -> tuple[Literal, ...]:
        return self._literals

    def diagram(self, budget: Budget) -> Diagram:
        if self._diagram is None:
            self._diagram = cell_diagram(self.rule, self._literals, budget)
        return self._diagram

    def outcomes(self, budget: Budget) -> tuple[Array, Array]:
        count = self.diagram(budget).outcomes
        return np.array([0, count]), np.arange(count)

    def outcome_masses(self, measure: Measure, budget: Budget) -> Array:
        if measure not in self._masses:
            self._masses[measure] = self.diagram(budget).weigh(measure, budget)
        return self._masses[measure]
