"""The diagram of one cell, by adding up weights one at a time. It never lists the lattice.

A node is what each inequality still needs from the weights to come. Weights that enter the same
inequalities with the same signs are summed first, and sums whose outcome is settled merge.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from exactrob.base.arrays import Array, distinct_rows, integer_type
from exactrob.base.errors import BudgetError
from exactrob.runtime.budget import Budget
from exactrob.units.diagram import Diagram, Layer, runs
from exactrob.units.rule import Literal, Rule

_CHUNK = 1 << 19
# Less than any machine needs, so a layer that cannot fit the time at this pace is not begun.
_SECONDS_PER_SUM = 1e-8
_SECONDS_PER_SORTED_SUM = 1e-7


class CellTooLargeError(BudgetError):
    """One gene has too many partial sums."""


def cell_diagram(rule: Rule, literals: Iterable[Literal], budget: Budget, most: float = math.inf) -> Diagram:
    """One outcome, the points that satisfy all the literals, or no outcome if there are none.

    No layer may try more than `most` sums.
    """
    sums = PartialSums(rule.name, rule.axes, rule.values, rule.magnitude, budget, most)
    return sums.diagram([rule.at_least(literal) for literal in literals])[0]


def _is_monotone(values: Array) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _closing_layer(
    reads: int | Diagram, needs: Array, values: Array, signs: Array, rest: Array
) -> tuple[Layer, Array]:
    """For the last weights of all their inequalities: each node keeps one range of values, found by bisection."""
    falling = values[0] > values[-1]
    rising = values[::-1] if falling else values
    low, high = np.zeros(len(needs), np.int64), np.full(len(needs), len(values))
    for i in np.flatnonzero(signs):
        if signs[i] > 0:
            low = np.maximum(low, rising.searchsorted(needs[:, i] - rest[i], "left"))
        else:
            high = np.minimum(high, rising.searchsorted(rest[i] - needs[:, i], "right"))
    if falling:
        low, high = len(values) - high, len(values) - low
    source = np.flatnonzero(low < high)
    rows, target = distinct_rows(np.where(signs != 0, rest, needs[source]))
    return Layer(reads, source, low[source], high[source], target, len(rows)), rows


class PartialSums:
    """Over a lattice with these values on each axis. No sum or bound is larger than `magnitude`."""

    def __init__(
        self,
        name: str,
        axes: Sequence[int],
        values: Sequence[Sequence[int]],
        magnitude: int,
        budget: Budget,
        most: float = math.inf,
    ) -> None:
        self.name, self.axes, self.values, self.budget, self.most = name, axes, values, budget, most
        self.dtype = integer_type(2 * magnitude)

    def diagram(
        self, inequalities: Sequence[tuple[Sequence[int], int]], spare: Sequence[tuple[int, int]] = ()
    ) -> tuple[Diagram, Array]:
        """The points where each inequality's coefficients times the values can sum to at least its bound.

        `spare` has the least and the most that weights outside the lattice add to each sum. The points are then
        sorted into outcomes by what they need from those, and the array has that for each outcome.
        """
        groups: dict[tuple[int, ...], list[tuple[int, int]]] = {}
        for i in range(len(self.axes)):
            column = tuple(coefficients[i] for coefficients, _ in inequalities)
            sign = next((c for c in column if c), 0)
            groups.setdefault(tuple(sign * c for c in column), []).append((i, sign))
        # Shared weights go first: each inequality then closes as soon as its own weights are in.
        columns = sorted(groups, key=lambda column: column.count(0))
        sums = [self._sum_of(groups[column]) for column in columns]
        gains = [
            np.outer(values, np.array(column, self.dtype))
            for (_, values), column in zip(sums, columns, strict=True)
        ]
        least, most = np.array(spare, self.dtype).T if spare else (0, 0)
        least, most = sum((g.min(axis=0) for g in gains), least), sum((g.max(axis=0) for g in gains), most)
        needs = np.array([[bound for _, bound in inequalities]], self.dtype)
        needs, layers = needs[(needs <= most).all(axis=1)], []
        for (reads, values), gain, column in zip(sums, gains, columns, strict=True):
            least, most = least - gain.min(axis=0), most - gain.max(axis=0)
            signs = np.array(column, np.int8)
            if np.all((least == most)[signs != 0]) and _is_monotone(values):
                layer, needs = _closing_layer(reads, needs, values, signs, least)
            else:
                layer, needs = self._layer(reads, needs, -gain, (least, most))
            layers.append(layer)
        return Diagram(tuple(layers)), needs

    def _sum_of(self, members: list[tuple[int, int]]) -> tuple[int | Diagram, Array]:
        """What a layer reads to learn the signed sum of these weights, and the sum for each choice."""
        terms = [(self.axes[i], sign * np.array(self.values[i], self.dtype)) for i, sign in members]
        if len(terms) == 1:
            return terms[0]
        sums, layers = np.zeros((1, 1), self.dtype), []
        for axis, values in terms:
            layer, sums = self._layer(axis, sums, values[:, None], None)
            layers.append(layer)
        return Diagram(tuple(layers)), sums[:, 0]

    def _layer(
        self, reads: int | Diagram, nodes: Array, steps: Array, window: tuple[Array, Array] | None
    ) -> tuple[Layer, Array]:
        """Add every step to every node. Results below the window merge, and those above it are dropped."""
        self._afford(len(nodes) * steps.size, _SECONDS_PER_SUM)
        edges, found, count = [], [], 0
        size = max(1, _CHUNK // max(1, steps.size))
        for first in range(0, max(1, len(nodes)), size):
            self.budget.check()
            reached = nodes[first : first + size, None, :] + steps
            alive: Any = np.ones(reached.shape[:2], bool)
            if window is not None:
                alive, reached = (reached <= window[1]).all(axis=2), np.maximum(reached, window[0])
            rows, places = distinct_rows(reached[alive])
            table = np.full(alive.shape, -1)
            table[alive] = places + count
            source, low, high, target = runs(table)
            edges.append((source + first, low, high, target))
            found.append(rows)
            count += len(rows)
        self._afford(count * nodes.shape[1], _SECONDS_PER_SORTED_SUM)
        self.budget.reserve(count * (64 + 16 * nodes.shape[1]) + 40 * sum(len(edge[0]) for edge in edges))
        rows, places = distinct_rows(np.concatenate(found))
        source, low, high, target = map(np.concatenate, zip(*edges, strict=True))
        return Layer(reads, source, low, high, places[target], len(rows)), rows

    def _afford(self, sums: int, seconds_each: float) -> None:
        self.budget.check()
        if sums > self.most or (sums > _CHUNK and sums * seconds_each > self.budget.remaining):
            raise CellTooLargeError(
                f"the weights into {self.name} have too many different sums for the time given"
            )
