"""Full-dimensional polytopes, cut from a box one half-space at a time, and their exact volumes.

A cut is one step of the double description method (Motzkin et al. 1953). The volume is a sum of pyramids over
facets, each measured in a projection (Lasserre 1983), and equal faces are measured once (Büeler, Enge and
Fukuda 2000). Sets of vertices and of facets are bit sets.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import Any, NamedTuple

from gmpy2 import mpq

from exactrob.runtime.budget import Budget

Vector = tuple[int, ...]


class HalfSpace(NamedTuple):
    """`normal @ x >= bound`."""

    normal: Vector
    bound: int

    def opposite(self) -> HalfSpace:
        return HalfSpace(tuple(-c for c in self.normal), -self.bound)


class Polytope:
    """A vertex is its coordinates' numerators, then their common denominator.

    `facets` has each facet's half-space, and the vertices on it. None is redundant.
    """

    def __init__(self, vertices: Sequence[Vector], facets: dict[HalfSpace, int]) -> None:
        self.vertices, self.facets = vertices, facets
        self._extents: dict[Vector, tuple[int, int]] = {}
        self._volume: Fraction | None = None

    @classmethod
    def box(cls, widths: Sequence[int]) -> Polytope:
        """From 0 to each width."""
        corners, axes = range(1 << len(widths)), range(len(widths))
        facets = {}
        for axis, width in enumerate(widths):
            far = sum(1 << corner for corner in corners if corner >> axis & 1)
            unit = tuple(int(other == axis) for other in axes)
            facets[HalfSpace(unit, 0)] = (1 << len(corners)) - 1 ^ far
            facets[HalfSpace(unit, width).opposite()] = far
        return cls([(*(widths[i] * (corner >> i & 1) for i in axes), 1) for corner in corners], facets)

    def extent(self, normal: Vector) -> tuple[int, int]:
        """The least and the most of `normal @ x`, rounded outward: a whole bound cuts only strictly between."""
        if normal not in self._extents:
            pairs = [(sum(map(mul, normal, vertex)), vertex[-1]) for vertex in self.vertices]
            self._extents[normal] = min(a // b for a, b in pairs), -min(-a // b for a, b in pairs)
        return self._extents[normal]

    def cut(self, half: HalfSpace, budget: Budget) -> Polytope | None:
        """The part in the half-space, or None if that has no volume."""
        row = (*half.normal, -half.bound)
        slacks = [sum(map(mul, row, vertex)) for vertex in self.vertices]
        if max(slacks) <= 0:
            return None
        if min(slacks) >= 0:
            return self
        own = 1 << len(self.facets)
        kept = [i for i, slack in enumerate(slacks) if slack >= 0]
        vertices = [self.vertices[i] for i in kept]
        touched = [self._touched[i] | (0 if slacks[i] else own) for i in kept]
        for inner, outer, shared in self._crossing_edges(slacks, budget):
            ends = zip(self.vertices[inner], self.vertices[outer], strict=True)
            point = [slacks[inner] * b - slacks[outer] * a for a, b in ends]
            divisor = math.gcd(*point)
            vertices.append(tuple(c // divisor for c in point))
            touched.append(shared | own)
        faces = dict(zip(_transposed(touched, len(self.facets) + 1), [*self.facets, half], strict=True))
        return Polytope(vertices, {faces[face]: face for face in _largest(faces)})

    def volume(self, budget: Budget) -> Fraction:
        if self._volume is None:
            rows = {face: (*half.normal, -half.bound) for half, face in self.facets.items()}
            whole, dimension = (1 << len(self.vertices)) - 1, len(self.vertices[0]) - 1
            size = _Pyramids(self.vertices, budget).size(whole, dimension, rows, []) if dimension else mpq(1)
            self._volume = Fraction(int(size.numerator), int(size.denominator) * math.factorial(dimension))
        return self._volume

    @cached_property
    def _touched(self) -> list[int]:
        """For each vertex, the facets that it is on."""
        return _transposed(self.facets.values(), len(self.vertices))

    def _crossing_edges(self, slacks: list[int], budget: Budget) -> Iterable[tuple[int, int, int]]:
        """Both ends, and the facets along it. Two vertices span an edge if no third is on all their facets."""
        faces, touched = list(self.facets.values()), self._touched
        whole, least = (1 << len(slacks)) - 1, len(self.vertices[0]) - 2
        outside = [(i, touched[i]) for i, slack in enumerate(slacks) if slack < 0]
        for inner in (i for i, slack in enumerate(slacks) if slack > 0):
            budget.check()
            own = touched[inner]
            for outer, shared in [(i, own & t) for i, t in outside if (own & t).bit_count() >= least]:
                common, rest = whole, shared
                while rest:
                    place = rest.bit_length() - 1
                    common &= faces[place]
                    rest ^= 1 << place
                if common.bit_count() == 2:
                    yield inner, outer, shared


class _Pyramids:
    """Measures the faces of one polytope.

    The equations of a face are kept in echelon form, and it is projected along their leading coordinates. Those
    depend on the face alone, not on the way to it, so its size can be remembered.
    """

    def __init__(self, vertices: Sequence[Vector], budget: Budget) -> None:
        self._vertices, self._budget = vertices, budget
        self._sizes: dict[int, Any] = {}

    def size(
        self, face: int, dimension: int, sides: dict[int, Vector], equations: list[tuple[int, Sequence[int]]]
    ) -> Any:
        """The projection's volume times `dimension!`. `sides` has a row for each facet of the face."""
        if dimension > 3:
            self._budget.check()
        lowest = face & -face
        apex, total = self._vertices[lowest.bit_length() - 1], mpq(0)
        for side, original in sides.items():
            if side & lowest:
                continue
            row: Sequence[int] = original
            for place, equation in equations:
                if factor := row[place]:
                    pivot = equation[place]
                    row = [pivot * a - factor * b for a, b in zip(row, equation, strict=True)]
            lead = next(place for place, c in enumerate(row) if c)
            base = 1 if dimension == 1 else self._sizes.get(side)
            if base is None:
                ridges = {other & side: own for other, own in sides.items() if other != side}
                ridges = {ridge: ridges[ridge] for ridge in _largest(ridges, dimension - 1)}
                base = self._sizes[side] = self.size(side, dimension - 1, ridges, [*equations, (lead, row)])
            total += base * mpq(abs(sum(map(mul, row, apex))), abs(row[lead]) * apex[-1])
        return total


def _largest(sets: Iterable[int], least: int = 1) -> list[int]:
    """Those that lie in no other, and have at least so many members."""
    kept: list[int] = []
    for members in sorted(sets, key=int.bit_count, reverse=True):
        if members.bit_count() < least:
            break
        for other in kept:
            if members & other == members:
                break
        else:
            kept.append(members)
    return kept


def _transposed(rows: Iterable[int], width: int) -> list[int]:
    """A matrix of bits, by way of text, as that keeps the loops in C."""
    lines = [format(row, f"0{width}b") for row in rows]
    return [int("".join(column), 2) for column in zip(*reversed(lines), strict=True)][::-1]
