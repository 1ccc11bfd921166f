"""A region's mass and all its derivatives, in one pass up the circuit and one pass down."""

from __future__ import annotations

import numpy as np

from exactrob.base.arrays import Array, big_integers
from exactrob.region.circuit import CELL, PRODUCT, SUM, Region
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure

_NODES_BETWEEN_CHECKS = 1 << 12


def gradient(region: Region, measure: Measure, budget: Budget) -> tuple[int, dict[int, Array]]:
    """The numerator, and for each axis and k its derivative by that entry of the measure.

    Each point has one factor for each axis, so the derivative is the weight of the points with that k, less
    that factor.
    """
    masses = [cells.weigh(measure, budget) for cells in region.cells]
    values = region.evaluate(masses, region.constants, 0, budget)
    total = values[region.root]
    by_node = [0] * len(region)
    by_node[region.root] = 1
    by_cell = [[0] * len(cells) for cells in region.cells]
    for last in range(len(region), 0, -_NODES_BETWEEN_CHECKS):
        budget.check()
        batch = (
            column[max(0, last - _NODES_BETWEEN_CHECKS) : last][::-1].tolist() for column in region.columns
        )
        for kind, left, right in zip(*batch, strict=True):
            factor = by_node.pop()
            values.pop()
            if kind == PRODUCT:
                by_node[left] += factor * values[right]
                by_node[right] += factor * values[left]
            elif kind == SUM:
                by_node[left] += factor
                by_node[right] += factor
            elif kind == CELL:
                by_cell[left][right] += factor
    by_axis = {
        axis: np.zeros(len(measure.tables[axis]), object) for rule in region.rules for axis in rule.axes
    }
    for cells, factors in zip(region.cells, by_cell, strict=True):
        if any(factors):
            for axis, derivatives in cells.pull_back(measure, big_integers(factors), budget).items():
                by_axis[axis] += derivatives
    return total, by_axis
