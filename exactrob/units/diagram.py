"""A layered decision diagram that sorts one gene's lattice points into outcomes.

Each layer reads one weight's k, or the outcome of a smaller diagram. Every sum or minimum over the points
of an outcome is one pass over the edges, and no pass visits points one by one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from exactrob.base.arrays import Array, big_integers, distinct_rows, ranges
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure

UNREACHABLE = 1 << 40
_BITS_BETWEEN_CHECKS = 1 << 24


@dataclass(frozen=True, eq=False)
class Layer:
    """Edge e leads from node `source[e]` to node `target[e]` for the choices `low[e]` to `high[e] - 1`."""

    reads: int | Diagram  # an axis of the lattice, or a diagram over several
    source: Array
    low: Array
    high: Array
    target: Array
    width: int  # the number of nodes it leads to

    def single_choices(self) -> tuple[Array, Array, Array]:
        """Source, choice and target, with one edge for each choice."""
        lengths = self.high - self.low
        return np.repeat(self.source, lengths), ranges(self.low, lengths), np.repeat(self.target, lengths)


def runs(table: Array) -> tuple[Array, Array, Array, Array]:
    """The edges of a table from (node, choice) to the next node, which is -1 where there is none."""
    begins = np.ones(table.shape, bool)
    begins[:, 1:] = table[:, 1:] != table[:, :-1]
    places = np.flatnonzero(begins)
    lengths = np.diff(places, append=table.size)
    target = table.ravel()[places]
    source, low = np.divmod(places[target >= 0], table.shape[1])
    return source, low, low + lengths[target >= 0], target[target >= 0]


@dataclass(frozen=True, eq=False)
class Diagram:
    """The first layer starts from one node. The outcomes are the nodes that the last one leads to."""

    layers: tuple[Layer, ...]

    @property
    def outcomes(self) -> int:
        return self.layers[-1].width

    def weigh(self, measure: Measure, budget: Budget) -> Array:
        """Each outcome's numerator."""
        masses = big_integers([1])
        for layer in self.layers:
            masses = _advance(layer, masses, _running_sums(layer, measure, budget), budget)
        return masses

    def pull_back(self, measure: Measure, factors: Array, budget: Budget) -> dict[int, Array]:
        """For each axis and k, the derivative of `factors @ weigh(measure)` by that entry of the measure."""
        sums = [_running_sums(layer, measure, budget) for layer in self.layers]
        masses = [big_integers([1])]
        for layer, running in zip(self.layers[:-1], sums, strict=False):
            masses.append(_advance(layer, masses[-1], running, budget))
        derivatives: dict[int, Array] = {}
        for layer, running, before in reversed(list(zip(self.layers, sums, masses, strict=True))):
            steps, earlier = np.zeros(len(running), object), np.zeros(len(before), object)
            for source, low, high, target in _batches(layer, running[-1], budget):
                through = before[source] * factors[target]
                np.add.at(steps, low, through)
                np.subtract.at(steps, high, through)
                np.add.at(earlier, source, (running[high] - running[low]) * factors[target])
            by_choice, factors = np.cumsum(steps)[:-1], earlier
            if isinstance(layer.reads, Diagram):
                derivatives |= layer.reads.pull_back(measure, by_choice, budget)
            else:
                derivatives[layer.reads] = by_choice
        return derivatives

    def fewest_mutations(self) -> Array:
        """For each outcome, the least total k of its points."""
        return self._cheapest_edges()[-1][0]

    def least_mutated(self, outcome: int) -> dict[int, int]:
        """A point of the outcome with the least total k, as each axis's k."""
        point: dict[int, int] = {}
        for layer, (_, source, choice) in reversed(
            list(zip(self.layers, self._cheapest_edges(), strict=True))
        ):
            taken, outcome = int(choice[outcome]), int(source[outcome])
            point |= (
                layer.reads.least_mutated(taken) if isinstance(layer.reads, Diagram) else {layer.reads: taken}
            )
        return point

    def estimate(self, chances: dict[int, Array]) -> Array:
        """Each outcome's probability as a float."""
        masses: Array = np.ones(1)
        for layer in self.layers:
            source, choice, target = layer.single_choices()
            table = (
                layer.reads.estimate(chances) if isinstance(layer.reads, Diagram) else chances[layer.reads]
            )
            masses = np.bincount(target, masses[source] * table[choice], layer.width)
        return masses

    def _cheapest_edges(self) -> list[tuple[Array, Array, Array]]:
        """For each layer and each node it leads to: the least cost, and the source and choice that give it."""
        costs, result = np.zeros(1, np.int64), []
        for layer in self.layers:
            source, choice, target = layer.single_choices()
            own = layer.reads.fewest_mutations()[choice] if isinstance(layer.reads, Diagram) else choice
            through = costs[source] + own
            order = np.lexsort((through, target))
            best = order[np.searchsorted(target[order], np.arange(layer.width))]
            costs = through[best]
            result.append((costs, source[best], choice[best]))
        return result


def from_table(
    axes: Sequence[int], sizes: Sequence[int], outcomes: Array, count: int, budget: Budget
) -> Diagram:
    """`outcomes` has each point's, or -1 for none, with the last axis running fastest. All `count` of them occur."""
    layers = []
    for axis, size in reversed(list(zip(axes, sizes, strict=True))):
        budget.check()
        table, outcomes = distinct_rows(outcomes.reshape(-1, size))
        layers.append(Layer(axis, *runs(table), count))
        count = len(table)
    return Diagram(tuple(reversed(layers)))


def _running_sums(layer: Layer, measure: Measure, budget: Budget) -> Array:
    table = (
        layer.reads.weigh(measure, budget)
        if isinstance(layer.reads, Diagram)
        else measure.tables[layer.reads]
    )
    return np.cumsum(big_integers([0, *table]))


def _advance(layer: Layer, masses: Array, running: Array, budget: Budget) -> Array:
    following = np.zeros(layer.width, object)
    largest = running[-1] * masses.max(initial=1)
    budget.reserve(layer.width * (40 + largest.bit_length() // 7))
    for source, low, high, target in _batches(layer, largest, budget):
        np.add.at(following, target, masses[source] * (running[high] - running[low]))
    return following


def _batches(layer: Layer, largest: int, budget: Budget) -> Iterator[tuple[Array, ...]]:
    size = 1 + _BITS_BETWEEN_CHECKS // max(256, largest.bit_length())
    for first in range(0, len(layer.source), size):
        budget.check()
        yield tuple(
            column[first : first + size] for column in (layer.source, layer.low, layer.high, layer.target)
        )
