"""The share of a box that lies in some half-spaces whose coefficients are -1, 0 and 1.

It is a product over groups of coordinates that no half-space links. One inequality has a closed form at any size,
and several are measured as a polytope. Where that has too many dimensions, a grid gives certain bounds.
"""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from exactrob.runtime.budget import Budget
from exactrob.units import smtlib
from exactrob.units.cells import VolumeTooHardError
from exactrob.units.inequality import Inequality
from exactrob.units.measure import Measure, binomials
from exactrob.units.partial_sums import PartialSums
from exactrob.units.polytope import HalfSpace, Polytope, Vector

# A box has 2**dimension vertices before anything cuts it.
MOST_DIMENSIONS = 11
_CHEAP_DIMENSIONS = 6
_MOST_CORNERS, _MOST_REMEMBERED = 1 << 20, 1 << 17

# Units with the same wiring, and the cells of one unit, ask for the same volumes in other coordinates.
_shares: dict[Solid, Fraction] = {}


class Solid(NamedTuple):
    """The points from 0 to each width that lie in all the half-spaces."""

    widths: Vector
    halves: tuple[HalfSpace, ...]

    def share(self, budget: Budget) -> Fraction:
        """Of the box's volume."""
        factors = _factors(self)
        shares = (_exact_share(factor, budget) for factor in factors or ())
        return math.prod(shares, start=Fraction(factors is not None))

    def enclose(self, grid: int, budget: Budget) -> tuple[Fraction, Fraction]:
        """Certain bounds on the share, with `grid` steps to the widest side where they are needed."""
        factors = _factors(self)
        low = high = Fraction(factors is not None)
        for factor in factors or ():
            try:
                least = most = _exact_share(factor, budget)
            except VolumeTooHardError:
                least, most = _grid_bounds(factor, grid, budget)
            low, high = low * least, high * most
        return low, high

    def has_volume(self, budget: Budget) -> bool:
        factors = _factors(self)
        return factors is not None and all(
            len(factor.halves) <= 2  # `_factors` has tried every pair
            or (_polytope if len(factor.widths) <= _CHEAP_DIMENSIONS else Solid.inner_point)(factor, budget)
            is not None
            for factor in factors
        )

    def inner_point(self, budget: Budget) -> list[Fraction] | None:
        """A point on no boundary, or None if there is no volume."""
        import z3

        budget.check()
        names = [f"x{axis}" for axis in range(len(self.widths))]
        sides = [Inequality(((axis, 1),), ">", Fraction(0)) for axis in range(len(names))]
        sides += [Inequality(((axis, 1),), "<", Fraction(width)) for axis, width in enumerate(self.widths)]
        for normal, bound in self.halves:
            sides.append(
                Inequality(tuple(term for term in enumerate(normal) if term[1]), ">", Fraction(bound))
            )
        context = z3.Context()  # its own, as any thread may ask
        solver = z3.SimpleSolver(ctx=context)
        solver.set(ctrl_c=False)
        declared = "".join(f"(declare-const {name} Real)" for name in names)
        solver.from_string(f"{declared}(assert {smtlib.all_of(smtlib.comparison(s, names) for s in sides)})")
        if solver.check() == z3.unsat:
            return None
        model = solver.model()
        return [model.eval(z3.Real(name, context), True).as_fraction() for name in names]

    def slab(self, axis: int, part: int, parts: int) -> Solid:
        """With one side cut into equal parts, the solid within one of them."""
        width = self.widths[axis]
        widths = tuple(width if i == axis else other * parts for i, other in enumerate(self.widths))
        halves = (
            HalfSpace(normal, bound * parts - normal[axis] * part * width) for normal, bound in self.halves
        )
        return Solid(widths, tuple(halves))


def extent(normal: Iterable[int], widths: Iterable[int]) -> tuple[int, int]:
    """The least and the most of `normal @ x` in the box."""
    terms = [c * width for c, width in zip(normal, widths, strict=True)]
    return sum(term for term in terms if term < 0), sum(term for term in terms if term > 0)


def _factors(solid: Solid) -> list[Solid] | None:
    """Solids whose shares multiply to this one's, or None if one half-space or two leave it no volume."""
    widths, kept = solid.widths, list[HalfSpace]()

    def implies(first: HalfSpace, second: HalfSpace) -> bool:
        lead = sum(w * (b - a) for a, b, w in zip(first.normal, second.normal, widths, strict=True) if b < a)
        return lead >= second.bound - first.bound

    for half in solid.halves:
        least, most = extent(half.normal, widths)
        if half.bound <= least or any(implies(other, half) for other in kept):
            continue
        opposite = half.opposite()
        if half.bound >= most or any(implies(other, opposite) for other in kept):
            return None
        kept = [*(other for other in kept if not implies(half, other)), half]
    groups: list[tuple[set[int], list[HalfSpace]]] = []
    for half in kept:
        axes, halves = {axis for axis, c in enumerate(half.normal) if c}, [half]
        for linked in [group for group in groups if group[0] & axes]:
            groups.remove(linked)
            axes, halves = axes | linked[0], halves + linked[1]
        groups.append((axes, halves))
    return [_normal_form(widths, sorted(axes), halves) for axes, halves in groups]


def _normal_form(widths: Vector, axes: Sequence[int], halves: Sequence[HalfSpace]) -> Solid:
    """In an order and at a scale that mostly come out the same for solids that differ only in those."""
    kinds = [(bound, sum(normal), normal.count(0)) for normal, bound in halves]
    order = sorted(
        axes,
        key=lambda axis: (widths[axis], sorted(zip(kinds, (h.normal[axis] for h in halves), strict=True))),
    )
    scale = math.gcd(*(widths[axis] for axis in axes), *(half.bound for half in halves))
    rows = (HalfSpace(tuple(normal[axis] for axis in order), bound // scale) for normal, bound in halves)
    return Solid(tuple(widths[axis] // scale for axis in order), tuple(sorted(rows)))


def _exact_share(solid: Solid, budget: Budget) -> Fraction:
    share = _shares.get(solid)
    if share is None:
        budget.check()
        share = _measure(solid, budget)
        if len(_shares) >= _MOST_REMEMBERED:
            _shares.clear()
        _shares[solid] = share
    return share


def _measure(solid: Solid, budget: Budget) -> Fraction:
    widths, (first, *others) = solid
    if not others or [other.normal for other in others] == [first.opposite().normal]:
        # Mirroring the coordinates that count negatively makes it a plain sum.
        least, most = extent(first.normal, widths)
        ends = first.bound - least, (-others[0].bound if others else most) - least
        low, high = _sum_below(widths, ends, budget)
        return high - low
    if len(widths) > MOST_DIMENSIONS:
        raise VolumeTooHardError(
            f"a cell has {len(solid.halves)} inequalities over {len(widths)} uniform weights, "
            f"and its exact volume is in reach up to {MOST_DIMENSIONS}"
        )
    polytope = _polytope(solid, budget)
    return polytope.volume(budget) / math.prod(widths) if polytope else Fraction(0)


def _polytope(solid: Solid, budget: Budget) -> Polytope | None:
    polytope: Polytope | None = Polytope.box(solid.widths)
    for half in solid.halves:
        polytope = polytope and polytope.cut(half, budget)
    return polytope


def _sum_below(widths: Vector, levels: Sequence[int], budget: Budget) -> list[Fraction]:
    """The share of the box in which the coordinates sum to less than each level.

    By inclusion and exclusion, each corner adds or takes away a simplex. Corners with equal sums count together,
    and a level in the upper half is seen from the far corner.
    """
    total = sum(widths)
    nearer = [min(level, total - level) for level in levels]
    highest, corners = max(nearer), {0: 1}
    for width, count in collections.Counter(widths).items():
        following = collections.defaultdict[int, int](int)
        for taken, ways in enumerate(binomials(count)):
            budget.check()
            shift, signed = taken * width, -ways if taken % 2 else ways
            for corner, times in corners.items():
                if corner + shift < highest:
                    following[corner + shift] += signed * times
            if len(following) > _MOST_CORNERS:
                raise VolumeTooHardError(f"{len(widths)} uniform weights have too many different ranges")
        corners = following
    whole, shares = math.factorial(len(widths)) * math.prod(widths), []
    for level, near in zip(levels, nearer, strict=True):
        budget.check()
        simplices = (
            times * (near - corner) ** len(widths) for corner, times in corners.items() if corner < near
        )
        share = Fraction(sum(simplices), whole)
        shares.append(share if near == level else 1 - share)
    return shares


def _grid_bounds(solid: Solid, grid: int, budget: Budget) -> tuple[Fraction, Fraction]:
    """The mass of the grid's boxes that lie wholly within, and of those that may reach in.

    Weights that are alike in range and in every inequality are added exactly, and only their sum is rounded.
    """
    step, bounds = max(solid.widths), [half.bound * grid for half in solid.halves]
    alike = collections.Counter[tuple[Vector, int]]()
    for axis, width in enumerate(solid.widths):
        column = tuple(half.normal[axis] for half in solid.halves)
        if next(c for c in column if c) < 0:  # mirrored
            bounds = [bound - c * width * grid for bound, c in zip(bounds, column, strict=True)]
            column = tuple(-c for c in column)
        alike[column, width * grid] += 1
    tables, denominators = [], []
    for (_, width), count in alike.items():
        budget.reserve(200 * count * grid)
        below = _sum_below((width,) * count, [*range(0, width * count, step), width * count], budget)
        denominators.append(math.lcm(*(share.denominator for share in below)))
        tables.append([int((b - a) * denominators[-1]) for a, b in itertools.pairwise(below)])
    measure, values = Measure(tuple(tables), tuple(denominators)), [range(len(table)) for table in tables]
    sums = PartialSums("a gene", range(len(tables)), values, 2 * sum(map(len, tables)), budget)
    rows = list(zip(*(column for column, _ in alike), strict=True))

    def mass(inequalities: Sequence[tuple[Vector, int]]) -> Fraction:
        diagram, _ = sums.diagram(inequalities)
        return Fraction(sum(diagram.weigh(measure, budget)), math.prod(denominators))

    pairs = list(zip(rows, bounds, strict=True))
    return (
        mass([(row, -(-bound // step) + row.count(-1)) for row, bound in pairs]),
        mass([(row, bound // step + 1 - row.count(1)) for row, bound in pairs]),
    )
