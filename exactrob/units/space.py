"""Splitting the cells of a gene that is too large to tabulate."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple, Protocol

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import can_tabulate, holds_on_lattice
from exactrob.units.cells import LiteralCell
from exactrob.units.measure import chances
from exactrob.units.partial_sums import CellTooLargeError, cell_diagram
from exactrob.units.rule import Literal, Rule

_ALL_POINTS = 1 << 18
_PROBES = 1 << 12
_MOST_SUMS = 1 << 18
_TRIAL_CELLS = 40


class Side(NamedTuple):
    cell: LiteralCell
    mass: float  # an estimate, for steering


class Splitter(Protocol):
    def side(self, literals: frozenset[Literal], budget: Budget) -> Side | None:
        """The cell with these literals, or None if it is certainly empty."""


class LatticeSplitter:
    """Tells empty cells by probes: all the gene's points if they are few, else a fixed random draw.

    Where no probe lies in a cell, partial sums decide. If those are too many the cell is kept: an empty one
    costs time, but weighs nothing.
    """

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._holds: dict[int, int] = {}
        self._probes: Array | None = None
        if rule.points > _ALL_POINTS:
            random, dtype = np.random.default_rng(0), integer_type(rule.magnitude)
            draws = [
                random.choice(weight.length + 1, _PROBES, p=_normal(chances(weight)))
                for weight in rule.weights
            ]
            self._probes = np.array([np.array(v, dtype)[k] for v, k in zip(rule.values, draws, strict=True)])
        self._count = rule.points if self._probes is None else _PROBES

    def side(self, literals: frozenset[Literal], budget: Budget) -> Side | None:
        inside = (1 << self._count) - 1
        for context, on in literals:
            inside &= self._goes_on(context) if on else ~self._goes_on(context)
        diagram = None
        if not inside:
            if self._probes is None or not all(map(self._is_possible, literals)):
                return None
            with contextlib.suppress(CellTooLargeError):
                diagram = cell_diagram(self._rule, literals, budget, _MOST_SUMS)
            if diagram and not diagram.outcomes:
                return None
        mass = inside.bit_count() / self._count or 2.0 ** -len(literals) / self._count
        return Side(LiteralCell(self._rule, literals, diagram), mass)

    def _is_possible(self, literal: Literal) -> bool:
        coefficients, bound = self._rule.at_least(literal)
        pairs = zip(coefficients, self._rule.values, strict=True)
        return sum(max(c * min(values), c * max(values)) for c, values in pairs) >= bound

    def _goes_on(self, context: int) -> int:
        """The probes at which the gene goes on, as a bit set."""
        if context not in self._holds:
            if self._probes is None:
                holds = holds_on_lattice(self._rule, Literal(context, True))
            else:
                coefficients, bound = self._rule.at_least(Literal(context, True))
                holds = np.array(coefficients, self._probes.dtype) @ self._probes >= bound
            self._holds[context] = int.from_bytes(np.packbits(holds, bitorder="little").tobytes(), "little")
        return self._holds[context]


class WorthTabulatingError(Exception):
    pass


class TrialSplitter(LatticeSplitter):
    """Gives up after a few cells of a gene that could be tabulated: each of them costs its own partial sums."""

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self._allowance = _TRIAL_CELLS if can_tabulate(rule) else math.inf

    def side(self, literals: frozenset[Literal], budget: Budget) -> Side | None:
        self._allowance -= 1
        if self._allowance < 0:
            raise WorthTabulatingError
        return super().side(literals, budget)


def _normal(weights: Array) -> Array:
    shares: Array = weights / weights.sum()
    return shares
