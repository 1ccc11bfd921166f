"""The cell space of one threshold unit: all that an engine sees of its weights.

A *cell* is the part of the unit's weights where some literals hold. It is known by an id, which it keeps for good.
"""

from __future__ import annotations

import abc
import contextlib
import functools
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.runtime.budget import Budget
from exactrob.units.cells import CellBatch, LiteralCell
from exactrob.units.measure import chances
from exactrob.units.partial_sums import CellTooLargeError, cell_diagram
from exactrob.units.rule import Literal, Rule

WHOLE = 0
# Three-valued facts are two bits.
NO, YES, EITHER = 1, 2, 3

_ALL_POINTS, _PROBES, _SCOUTS, _MOST_SUMS = 1 << 18, 1 << 12, 1 << 13, 1 << 18
_MOST_POINTS, _MOST_REGULATORS, _MOST_WORK = 1 << 24, 10, 1 << 29
# What a comparison costs on integers too long for a machine word, and a context whatever its points.
_BIG_INTEGER_COST, _CONTEXT_COST = 50, 2000


class Found(NamedTuple):
    """A cell that may hold weights."""

    batch: CellBatch  # of this one cell
    share: float  # of the unit's mass: an estimate, for steering
    key: Hashable  # the same for cells that are known to be equal


class CellSpace(abc.ABC):
    """A kind of weight needs only `_examine`. One thread at a time may use a space."""

    def __init__(self, rule: Rule, whole: Found) -> None:
        self.rule, self._cells, self._ids = rule, [whole], {whole.key: WHOLE}
        self._by_literals: dict[frozenset[Literal], int | None] = {frozenset(): WHOLE}
        self._splits: dict[tuple[int, int], tuple[int | None, int | None]] = {}

    @abc.abstractmethod
    def _examine(self, literals: frozenset[Literal], budget: Budget) -> Found | None:
        """None if the cell is certainly empty. An empty one that is kept costs time, but weighs nothing."""

    def cell(self, literals: frozenset[Literal], budget: Budget) -> int | None:
        if literals not in self._by_literals:
            found = self._examine(literals, budget)
            if found and self._ids.setdefault(found.key, len(self._cells)) == len(self._cells):
                self._cells.append(found)
            self._by_literals[literals] = self._ids[found.key] if found else None
        return self._by_literals[literals]

    def split(self, cell: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        """The parts of the cell that go off and on in this context. If one is None, the other is the cell."""
        if (cell, context) not in self._splits:
            known = frozenset(self.literals(cell))
            off, on = (
                None if (context, not on) in known else self.cell(known | {Literal(context, on)}, budget)
                for on in (False, True)
            )
            self._splits[cell, context] = (
                (cell, None) if on is None else (None, cell) if off is None else (off, on)
            )
        return self._splits[cell, context]

    def side(self, cell: int, literal: Literal, budget: Budget) -> int | None:
        return self.split(cell, literal.context, budget)[literal.on]

    def may(self, cell: int, context: int, budget: Budget) -> int:
        """Whether the cell goes on in this context: NO, YES or EITHER."""
        off, on = self.split(cell, context, budget)
        return NO * (off is not None) | YES * (on is not None)

    def __len__(self) -> int:
        """How many cells have an id so far."""
        return len(self._cells)

    def literals(self, cell: int) -> tuple[Literal, ...]:
        return self._cells[cell].batch.literals(0)

    def share(self, cell: int) -> float:
        return self._cells[cell].share

    def batch(self, cell: int) -> tuple[CellBatch, int]:
        """The cell as a leaf of a Region."""
        return self._cells[cell].batch, 0


def cell_space(rule: Rule) -> CellSpace:
    """The space for the unit's kind of weights."""
    if rule.is_uniform:
        from exactrob.units.uniform import uniform_space

        return uniform_space(rule)
    return LatticeSpace(rule)


def literal_cell(rule: Rule, literals: Iterable[Literal] = ()) -> CellBatch:
    """The cell of these literals, for the unit's kind of weights. It may be empty."""
    if rule.is_uniform:
        from exactrob.units.uniform import volume_cell

        return volume_cell(rule, literals)
    return LiteralCell(rule, literals)


class RealSpace(CellSpace):
    """Keeps every cell that holds real weights within their ranges, whether or not it holds a lattice point."""

    def __init__(self, rule: Rule, is_inhabited: Callable[[frozenset[Literal]], bool]) -> None:
        super().__init__(rule, Found(LiteralCell(rule), 1.0, frozenset()))
        self._is_inhabited = is_inhabited

    def _examine(self, literals: frozenset[Literal], budget: Budget) -> Found | None:
        budget.check()
        found = Found(literal_cell(self.rule, literals), 1 / (1 + len(literals)), literals)
        return found if self._is_inhabited(literals) else None


class LatticeSpace(CellSpace):
    """Tells cells by probes: all the unit's points if they are few, else a fixed random draw.

    Where no probe of a draw lies in a cell, partial sums decide, unless they are too many.
    """

    def __init__(self, rule: Rule) -> None:
        assert not rule.is_uniform
        self._holds: dict[int, int] = {}
        self._probes: Array | None = None
        if rule.points > _ALL_POINTS:
            random, dtype = np.random.default_rng(0), integer_type(rule.magnitude)
            # The first follow the law. The others spread from few mutations to many, to reach rare cells.
            hit = np.linspace(0, 1, _SCOUTS)
            draws = [
                np.append(
                    random.choice(len(p), _PROBES, p=p / p.sum()),
                    random.integers(len(p), size=_SCOUTS) * (random.random(_SCOUTS) < hit),
                )
                for p in map(chances, rule.weights)
            ]
            self._probes = np.array([np.array(v, dtype)[k] for v, k in zip(rule.values, draws, strict=True)])
        self._count = rule.points if self._probes is None else _PROBES + _SCOUTS
        super().__init__(rule, Found(LiteralCell(rule), 1.0, (1 << self._count) - 1))

    def _examine(self, literals: frozenset[Literal], budget: Budget) -> Found | None:
        inside, diagram = (1 << self._count) - 1, None
        for context, on in literals:
            inside &= self._goes_on(context) if on else ~self._goes_on(context)
        if not inside:
            if self._probes is None or not all(map(self._is_possible, literals)):
                return None
            with contextlib.suppress(CellTooLargeError):
                diagram = cell_diagram(self.rule, literals, budget, _MOST_SUMS)
            if diagram and not diagram.outcomes:
                return None
        counted = self._count if self._probes is None else _PROBES
        share = ((inside & (1 << counted) - 1).bit_count() or 2.0 ** -len(literals)) / counted
        return Found(
            LiteralCell(self.rule, literals, diagram), share, inside if self._probes is None else literals
        )

    def _is_possible(self, literal: Literal) -> bool:
        coefficients, bound = self.rule.at_least(literal)
        pairs = zip(coefficients, self.rule.values, strict=True)
        return sum(max(c * min(values), c * max(values)) for c, values in pairs) >= bound

    def _goes_on(self, context: int) -> int:
        """The probes at which the gene goes on, as a bit set."""
        if context not in self._holds:
            if self._probes is None:
                holds = holds_on_lattice(self.rule, Literal(context, True))
            else:
                coefficients, bound = self.rule.at_least(Literal(context, True))
                holds = np.array(coefficients, self._probes.dtype) @ self._probes >= bound
            self._holds[context] = int.from_bytes(np.packbits(holds, bitorder="little").tobytes(), "little")
        return self._holds[context]


def can_tabulate(rule: Rule, most_work: int = _MOST_WORK) -> bool:
    """Whether trying every point in every context is affordable."""
    if rule.is_uniform or len(rule.regulators) > _MOST_REGULATORS or rule.points > _MOST_POINTS:
        return False
    cost = _BIG_INTEGER_COST if integer_type(rule.magnitude) is object else 1
    return (rule.points * cost + _CONTEXT_COST) << len(rule.regulators) <= most_work


def holds_on_lattice(rule: Rule, literal: Literal) -> Array:
    """Whether the literal holds at each point, with the last weight's k running fastest."""
    coefficients, bound = rule.at_least(literal)
    dtype = integer_type(rule.magnitude)
    terms = [c * np.array(values, dtype) for c, values in zip(coefficients, rule.values, strict=True)]
    # Two halves meet in one comparison, so no sum as large as the lattice is ever stored.
    front, back = (
        functools.reduce(lambda sums, term: np.add.outer(sums, term).ravel(), half, np.zeros(1, dtype))
        for half in (terms[: len(terms) // 2], terms[len(terms) // 2 :])
    )
    holds: Array = np.greater_equal(back, bound - front[:, None]).ravel()
    return holds
