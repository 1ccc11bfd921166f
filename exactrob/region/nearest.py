"""The point of a region with the fewest mutations: one pass with min for the sum and + for the product."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

from exactrob.region.circuit import CELL, PRODUCT, SUM, Region
from exactrob.runtime.budget import Budget
from exactrob.units.diagram import UNREACHABLE


class Nearest(NamedTuple):
    point: dict[int, int] | None  # each axis's k; None if no lattice point was found
    mutations: float  # its total k, or infinity
    least: float  # no point has fewer, not even in what the region leaves undecided
    values: Mapping[int, Fraction] = MappingProxyType({})  # of the uniform weights, whose k is 0


def nearest(region: Region, budget: Budget) -> Nearest:
    cells: list[list[float]] = []
    for batch in region.cells:
        budget.check()
        cells.append([k if k < UNREACHABLE else math.inf for k in batch.fewest_mutations(budget)])
    constants = [0 if constant else math.inf for constant in region.constants]

    def costs_with(undecided: float) -> list[float]:
        return region.evaluate(cells, constants, undecided, budget, add=min, multiply=lambda a, b: a + b)

    least, costs = costs_with(0)[region.root], costs_with(math.inf)
    if costs[region.root] == math.inf:
        return Nearest(None, math.inf, least)
    point: dict[int, int] = {}
    values: dict[int, Fraction] = {}
    stack = [region.root]
    while stack:
        node = stack.pop()
        kind, left, right = (int(column[node]) for column in region.columns)
        if kind == PRODUCT:
            stack += left, right
        elif kind == SUM:
            stack.append(min(left, right, key=costs.__getitem__))
        elif kind == CELL:
            point |= region.cells[left].least_mutated(right, budget)
            values |= region.cells[left].uniform_values(right, point, budget)
    return Nearest(point, costs[region.root], least, values)
