"""A region's mass and all its derivatives, in one pass up the circuit and one pass down."""

from __future__ import annotations

import numpy as np

from exactrob.base.arrays import Array, big_integers
from exactrob.region.circuit import CELL, PRODUCT, SUM, Mass, Region
from exactrob.region.mass import node_values
from exactrob.runtime.budget import Budget
from exactrob.units.measure import QUARTERS, Measure

_NODES_BETWEEN_CHECKS = 1 << 12


def gradient(region: Region, measure: Measure, budget: Budget) -> tuple[Mass, dict[int, Array]]:
    """The numerator, and for each axis and k its derivative by that entry of the measure.

    Each point has one factor for each axis, so the derivative is the weight of the points with that k, less
    that factor. A uniform axis has one for each quarter of its range.
    """
    values = node_values(region, [cells.weigh(measure, budget) for cells in region.cells], False, budget)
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
            if not factor:
                continue
            if kind == PRODUCT:
                by_node[left] += factor * values[right]
                by_node[right] += factor * values[left]
            elif kind == SUM:
                by_node[left] += factor
                by_node[right] += factor
            elif kind == CELL:
                by_cell[left][right] += factor
    by_axis = {
        axis: np.zeros(QUARTERS if weight.is_uniform else weight.length + 1, object)
        for rule in region.rules
        for axis, weight in zip(rule.axes, rule.weights, strict=True)
    }
    for cells, factors in zip(region.cells, by_cell, strict=True):
        if any(factors):
            for axis, derivatives in cells.pull_back(measure, big_integers(factors), budget).items():
                by_axis[axis] += derivatives
    return total, by_axis
