"""The cells of a unit that has uniform weights.

At each point of the lattice of its other weights a cell is a *slice*: a box of uniform weights, cut by half-spaces.
Its mass is the sum over those points of their mass times the slice's share of the box. A tie has no volume, so
the rule for ties counts only where no uniform weight takes part.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from exactrob.base.arrays import Array, distinct_rows, integer_type
from exactrob.runtime.budget import Budget
from exactrob.units.cells import CellBatch
from exactrob.units.diagram import Diagram, from_table
from exactrob.units.measure import QUARTERS, Measure, chances
from exactrob.units.partial_sums import CellTooLargeError, PartialSums
from exactrob.units.polytope import HalfSpace, Polytope, Vector
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import CellSpace, Found
from exactrob.units.volume import Solid, extent

_SLICED_DIMENSIONS, _SLICED_POINTS = 7, 1 << 17
_PROBES, _MOST_SUMS = 1 << 12, 1 << 18
_NO_SLICE, _FEW_POINTS = -1, 32

# Sorts the lattice points of a cell into outcomes, and has the slice of each.
Slices = tuple[Diagram, Sequence[Solid]]


def uniform_space(rule: Rule) -> CellSpace:
    box = _Box(rule)
    is_small = len(box.widths) <= _SLICED_DIMENSIONS and rule.points <= _SLICED_POINTS
    return SlicedSpace(box) if is_small else WideSpace(box)


def volume_cell(rule: Rule, literals: Iterable[Literal]) -> CellBatch:
    return VolumeCell(_Box(rule), literals)


class _Row(NamedTuple):
    """A literal: `coefficients` times the lattice's values, plus `normal` times the box's point, reach `bound`."""

    coefficients: Vector
    normal: Vector
    bound: int


class _Box:
    """A unit's uniform weights, scaled to integers and moved so that each starts at 0."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.places = [i for i, weight in enumerate(rule.weights) if weight.is_uniform]
        self.lows = [rule.ends[i][0] for i in self.places]
        self.widths = tuple(rule.ends[i][1] - rule.ends[i][0] for i in self.places)

    def row(self, literal: Literal) -> _Row:
        signed, bound = self.rule.at_least(literal)
        normal = tuple(signed[i] for i in self.places)
        if any(normal):
            threshold = int(self.rule.threshold * self.rule.scale)
            start = sum(c * low for c, low in zip(normal, self.lows, strict=True))
            bound = (threshold if literal.on else -threshold) - start
        return _Row(tuple(0 if i in self.places else c for i, c in enumerate(signed)), normal, bound)

    def slices(self, literals: Iterable[Literal], budget: Budget, most: float = math.inf) -> Slices:
        """By partial sums, so without listing the lattice. Some slices may be empty."""
        rule, rows = self.rule, list(dict.fromkeys(map(self.row, literals)))
        sums = PartialSums(rule.name, rule.axes, rule.values, 3 * rule.magnitude, budget, most)
        diagram, needs = sums.diagram(
            [(row.coefficients, row.bound) for row in rows], [extent(row.normal, self.widths) for row in rows]
        )
        normals = [row.normal for row in rows]
        return diagram, [Solid(self.widths, tuple(map(HalfSpace, normals, own))) for own in needs.tolist()]


class VolumeCell(CellBatch):
    """One cell given by its literals. Its numerators are fractions."""

    def __init__(
        self, box: _Box, literals: Iterable[Literal], find: Callable[[Budget], Slices] | None = None
    ) -> None:
        self.rule, self._box, self._literals = box.rule, box, tuple(sorted(literals))
        self._find = find or functools.partial(box.slices, self._literals)
        self._found: Slices | None = None
        self._shares: Array | None = None
        self._inhabited: Array | None = None

    def __len__(self) -> int:
        return 1

    def literals(self, cell: int = 0) -> tuple[Literal, ...]:
        return self._literals

    def diagram(self, budget: Budget) -> Diagram:
        return self._slices(budget)[0]

    def outcomes(self, budget: Budget) -> tuple[Array, Array]:
        if self._inhabited is None:
            self._inhabited = np.flatnonzero([solid.has_volume(budget) for solid in self._slices(budget)[1]])
        return np.array([0, len(self._inhabited)]), self._inhabited

    def outcome_masses(self, measure: Measure, budget: Budget) -> Array:
        masses: Array = self._volumes(budget) * self.diagram(budget).weigh(measure, budget)
        return masses

    def weigh(self, measure: Measure, budget: Budget) -> list[Any]:
        return [sum(self.outcome_masses(measure, budget), Fraction(0))]

    def enclose(self, measure: Measure, grid: int, budget: Budget) -> tuple[list[Any], list[Any]]:
        diagram, solids = self._slices(budget)
        low = high = Fraction(0)
        for mass, solid in zip(diagram.weigh(measure, budget), solids, strict=True):
            least, most = solid.enclose(grid, budget)
            low, high = low + int(mass) * least, high + int(mass) * most
        return [low], [high]

    def denominators(self, budget: Budget) -> list[int]:
        return [math.lcm(*(share.denominator for share in self._volumes(budget)))]

    def pull_back(self, measure: Measure, factors: Array, budget: Budget) -> dict[int, Array]:
        diagram, solids = self._slices(budget)
        derivatives = diagram.pull_back(measure, self._volumes(budget) * factors[0], budget)
        masses = diagram.weigh(measure, budget) * factors[0]
        for side, place in enumerate(self._box.places):
            given = [
                masses @ _exact(solid.slab(side, quarter, QUARTERS).share(budget) for solid in solids)
                for quarter in range(QUARTERS - 1)
            ]
            last = QUARTERS * (masses @ self._volumes(budget)) - sum(given)
            derivatives[self.rule.axes[place]] = np.array([*given, last], object)
        return derivatives

    def uniform_values(self, cell: int, point: dict[int, int], budget: Budget) -> dict[int, Fraction]:
        box, rule = self._box, self.rule
        values = [own[point[axis]] for axis, own in zip(rule.axes, rule.values, strict=True)]
        halves = (
            HalfSpace(normal, bound - sum(c * value for c, value in zip(coefficients, values, strict=True)))
            for coefficients, normal, bound in map(box.row, self._literals)
            if any(normal)
        )
        inner = Solid(box.widths, tuple(halves)).inner_point(budget)
        assert inner is not None
        return {
            rule.axes[i]: (low + x) / rule.scale
            for i, low, x in zip(box.places, box.lows, inner, strict=True)
        }

    def _slices(self, budget: Budget) -> Slices:
        self._found = self._found or self._find(budget)
        return self._found

    def _volumes(self, budget: Budget) -> Array:
        if self._shares is None:
            self._shares = _exact(solid.share(budget) for solid in self._slices(budget)[1])
        return self._shares


def _exact(shares: Iterable[Fraction]) -> Array:
    return np.fromiter(shares, object)


class _Probes:
    """A fixed random draw of a unit's weights, in floats: it steers, and shows most cells not to be empty."""

    def __init__(self, box: _Box) -> None:
        rule, random = box.rule, np.random.default_rng(0)
        self._box, self._holds = box, dict[Literal, int]()
        laws = zip(rule.values, map(chances, rule.weights), strict=True)
        self._lattice = np.array(
            [
                random.choice([v / rule.magnitude for v in values], _PROBES, p=p / p.sum())
                for values, p in laws
            ]
        )
        self._uniform = np.array([random.random(_PROBES) * (width / rule.magnitude) for width in box.widths])

    def count(self, literals: Iterable[Literal]) -> int:
        inside = (1 << _PROBES) - 1
        for literal in literals:
            if literal not in self._holds:
                coefficients, normal, bound = self._box.row(literal)
                level = (2 * bound - (not any(normal))) / (2 * self._box.rule.magnitude)
                holds = np.dot(coefficients, self._lattice) + np.dot(normal, self._uniform) > level
                self._holds[literal] = int.from_bytes(np.packbits(holds).tobytes(), "little")
            inside &= self._holds[literal]
        return inside.bit_count()

    def share(self, literals: frozenset[Literal]) -> float:
        return (self.count(literals) or 2.0 ** -len(literals)) / _PROBES


class WideSpace(CellSpace):
    """For any number of weights. Where no probe lies in a cell its slices decide, unless they are too many."""

    def __init__(self, box: _Box) -> None:
        self._box, self._probes = box, _Probes(box)
        super().__init__(box.rule, self._found(frozenset()))

    def _examine(self, literals: frozenset[Literal], budget: Budget) -> Found | None:
        if not self._probes.count(literals):
            with contextlib.suppress(CellTooLargeError):
                _, solids = self._box.slices(literals, budget, _MOST_SUMS)
                if not any(solid.has_volume(budget) for solid in solids):
                    return None
        return self._found(literals)

    def _found(self, literals: frozenset[Literal]) -> Found:
        batch = VolumeCell(self._box, literals)
        return Found(batch, self._probes.share(literals), frozenset(map(self._box.row, literals)))


class _Sliced(NamedTuple):
    """A cell, as the lattice points at which it has volume and the polytope at each."""

    points: Array
    polytopes: Array


class SlicedSpace(CellSpace):
    """For a few weights. It keeps every slice as a polytope, whose vertices tell at once what a cell may do."""

    def __init__(self, box: _Box) -> None:
        self._box, self._probes = box, _Probes(box)
        self._polytopes = [Polytope.box(box.widths)]
        self._by_facets: dict[frozenset[HalfSpace], int] = {}
        self._cuts: dict[tuple[int, Vector, int], int] = {}
        self._needs: dict[Literal, tuple[Vector, Array]] = {}
        whole = _Sliced(np.arange(box.rule.points, dtype=np.int32), np.zeros(box.rule.points, np.int32))
        self._sliced: dict[frozenset[Literal], _Sliced] = {}
        super().__init__(box.rule, self._found(frozenset(), whole))

    def _examine(self, literals: frozenset[Literal], budget: Budget) -> Found | None:
        # Mostly a known cell is being split.
        known = next((rest for one in literals if (rest := literals - {one}) in self._sliced), frozenset())
        sliced = self._sliced[known]
        for literal in sorted(literals - known):
            sliced = self._restricted(sliced, literal, budget)
            if not len(sliced.points):
                return None
        return self._found(literals, sliced)

    def split(self, cell: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        if (cell, context) not in self._splits:
            sliced = self._sliced[frozenset(self.literals(cell))]
            _, needs, least, most = self._reach(sliced, Literal(context, True))
            if (needs <= least).all():
                self._splits[cell, context] = None, cell
            elif (needs >= most).all():
                self._splits[cell, context] = cell, None
        return super().split(cell, context, budget)

    def _found(self, literals: frozenset[Literal], sliced: _Sliced) -> Found:
        self._sliced[literals] = sliced
        batch = VolumeCell(self._box, literals, functools.partial(self._slices, sliced))
        return Found(
            batch, self._probes.share(literals), (sliced.points.tobytes(), sliced.polytopes.tobytes())
        )

    def _slices(self, sliced: _Sliced, budget: Budget) -> Slices:
        polytopes, places = np.unique(sliced.polytopes, return_inverse=True)
        outcomes = np.full(self.rule.points, _NO_SLICE)
        outcomes[sliced.points] = places
        sizes = [len(values) for values in self.rule.values]
        solids = [Solid(self._box.widths, tuple(self._polytopes[i].facets)) for i in polytopes]
        return from_table(self.rule.axes, sizes, outcomes, len(solids), budget), solids

    def _reach(self, sliced: _Sliced, literal: Literal) -> tuple[Vector, Array, Array, Array]:
        """The literal's normal, and at each point what it needs of the slice, and the slice's extent along it.

        It holds all over a slice if it needs at most the least, and nowhere if it needs at least the most.
        """
        if literal not in self._needs:
            coefficients, normal, bound = self._box.row(literal)
            dtype = integer_type(3 * self.rule.magnitude)
            terms = (-c * np.array(v, dtype) for c, v in zip(coefficients, self.rule.values, strict=True))
            first = np.array([bound], dtype)
            self._needs[literal] = (
                normal,
                functools.reduce(lambda a, b: np.add.outer(a, b).ravel(), terms, first),
            )
        normal, needs = self._needs[literal]
        needs = needs[sliced.points]
        if not any(normal):
            return normal, needs, np.zeros(len(needs), int), np.ones(len(needs), int)
        polytopes, places = sliced.polytopes, np.arange(len(needs))
        if len(needs) > _FEW_POINTS:
            polytopes, places = np.unique(polytopes, return_inverse=True)
        extents = np.array([self._polytopes[i].extent(normal) for i in polytopes.tolist()], needs.dtype)[
            places
        ]
        return normal, needs, extents[:, 0], extents[:, 1]

    def _restricted(self, sliced: _Sliced, literal: Literal, budget: Budget) -> _Sliced:
        budget.check()
        normal, needs, least, most = self._reach(sliced, literal)
        kept, polytopes = needs < most, sliced.polytopes.copy()
        crossed = kept & (needs > least)
        if crossed.any():
            pairs, places = distinct_rows(np.column_stack([polytopes[crossed], needs[crossed]]))
            cuts = [self._cut(int(polytope), normal, need, budget) for polytope, need in pairs.tolist()]
            polytopes[crossed] = np.array(cuts)[places]
        return _Sliced(sliced.points[kept], polytopes[kept])

    def _cut(self, polytope: int, normal: Vector, bound: int, budget: Budget) -> int:
        if (polytope, normal, bound) not in self._cuts:
            part = self._polytopes[polytope].cut(HalfSpace(normal, bound), budget)
            assert part is not None
            place = self._by_facets.setdefault(frozenset(part.facets), len(self._polytopes))
            if place == len(self._polytopes):
                self._polytopes.append(part)
            self._cuts[polytope, normal, bound] = place
        return self._cuts[polytope, normal, bound]
