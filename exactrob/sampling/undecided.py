"""Draws networks from what an unfinished search left undecided, each with its own probability within that."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from exactrob.base.arrays import Array
from exactrob.model.weights import Weight
from exactrob.region.circuit import CELL, PRODUCT, SUM, Region
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import block_size, mutation_type
from exactrob.units.cells import CellBatch
from exactrob.units.diagram import Diagram
from exactrob.units.measure import chances

_LARGEST_BLOCK = 1 << 13
# Which of a node's terms are wanted: those without an UNDECIDED factor, those with one, or any.
_DECIDED, _OPEN, _ANY = range(3)
Pair = tuple[float, float]


class Undecided:
    """Picks a term of the region from the root down, and then a point in each of its cells."""

    def __init__(self, region: Region, weights: Sequence[Weight], budget: Budget) -> None:
        self.block = min(_LARGEST_BLOCK, block_size(weights))
        self._rows, self._dtype = len(weights), mutation_type(weights)
        self._columns, self._root = region.columns, region.root
        laws, paths = [chances(weight) for weight in weights], dict[Diagram, _Paths]()
        self._cells = [_Points(cells, laws, paths, budget) for cells in region.cells]
        leaves = [[(mass, 0.0) for mass in points.masses.tolist()] for points in self._cells]
        constants = [(float(constant), 0.0) for constant in region.constants]
        pairs = region.evaluate(leaves, constants, (0.0, 1.0), budget, _add, _multiply)
        decided, undecided = np.array(pairs).T
        self._masses = np.array([decided, undecided, decided + undecided])
        self.mass = float(undecided[region.root])

    def draw(self, random: np.random.Generator, budget: Budget) -> Array:
        draws, leaves = self._choose_terms(random, budget)
        batches, cells = self._columns[1][leaves], self._columns[2][leaves]
        ks = np.zeros((self._rows, self.block), self._dtype)
        order = np.argsort(batches, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(batches[order])) + 1):
            budget.check()
            for axis, values in self._cells[batches[own[0]]].draw(cells[own], random).items():
                ks[axis, draws[own]] = values
        return ks

    def _choose_terms(self, random: np.random.Generator, budget: Budget) -> tuple[Array, Array]:
        """The CELL nodes of one undecided term for each draw, and the draw that each belongs to."""
        (kinds, lefts, rights), masses = self._columns, self._masses
        # Each column is a draw, a node, and the terms wanted of it.
        front = np.array([np.arange(self.block), np.full(self.block, self._root), np.full(self.block, _OPEN)])
        found = []
        while front.shape[1]:
            budget.check()
            kind = kinds[front[1]]
            found.append(front[:2, kind == CELL])

            draws, nodes, wanted = front[:, kind == SUM]
            goes_left = random.random(len(nodes)) < masses[wanted, lefts[nodes]] / masses[wanted, nodes]
            chosen = draws, np.where(goes_left, lefts[nodes], rights[nodes]), wanted

            # A product is open if its left side is, or else if its right side is.
            draws, nodes, wanted = front[:, kind == PRODUCT]
            left, right, is_open = lefts[nodes], rights[nodes], wanted == _OPEN
            by_left = masses[_OPEN, left] * masses[_ANY, right] / np.where(is_open, masses[_OPEN, nodes], 1)
            left_is_open = is_open & (random.random(len(nodes)) < by_left)
            first = draws, left, np.where(is_open & ~left_is_open, _DECIDED, wanted)
            second = draws, right, np.where(left_is_open, _ANY, wanted)
            front = np.concatenate([chosen, first, second], axis=1)
        draws, leaves = np.concatenate(found, axis=1)
        return draws, leaves


def _add(left: Pair, right: Pair) -> Pair:
    return left[0] + right[0], left[1] + right[1]


def _multiply(left: Pair, right: Pair) -> Pair:
    return left[0] * right[0], left[1] * (right[0] + right[1]) + left[0] * right[1]


class _Urns:
    """Items with masses, each in one urn. Draws from given urns."""

    def __init__(self, urns: Array, masses: Array, count: int) -> None:
        self.totals = np.bincount(urns, masses, count)
        items = np.flatnonzero(masses)
        self._items = items[np.argsort(urns[items], kind="stable")]
        self._offsets = np.searchsorted(urns[self._items], np.arange(count + 1))
        # As shares of its own urn, so that a light urn is not lost in the rounding of heavy ones.
        self._sums = np.concatenate([[0], np.cumsum(masses[self._items] / self.totals[urns[self._items]])])

    def draw(self, urns: Array, random: np.random.Generator) -> Array:
        first, stop = self._offsets[urns], self._offsets[urns + 1]
        places = self._sums.searchsorted(self._sums[first] + random.random(len(urns)), "right") - 1
        items: Array = self._items[np.minimum(places, stop - 1)]
        return items


class _Paths:
    """Draws lattice points with given outcomes of a diagram, from its last layer back."""

    def __init__(self, diagram: Diagram, laws: list[Array], budget: Budget) -> None:
        self._layers: list[tuple[int | _Paths, Array, Array, _Urns]] = []
        self.masses: Array = np.ones(1)
        for layer in diagram.layers:
            budget.reserve(64 * int((layer.high - layer.low).sum()))
            source, choice, target = layer.single_choices()
            reads = _Paths(layer.reads, laws, budget) if isinstance(layer.reads, Diagram) else layer.reads
            law = reads.masses if isinstance(reads, _Paths) else laws[reads]
            edges = _Urns(target, self.masses[source] * law[choice], layer.width)
            self._layers.append((reads, source, choice, edges))
            self.masses = edges.totals

    def draw(self, nodes: Array, random: np.random.Generator) -> dict[int, Array]:
        ks: dict[int, Array] = {}
        for reads, source, choice, edges in reversed(self._layers):
            taken = edges.draw(nodes, random)
            ks |= reads.draw(choice[taken], random) if isinstance(reads, _Paths) else {reads: choice[taken]}
            nodes = source[taken]
        return ks


class _Points:
    """Draws lattice points from given cells of one batch."""

    def __init__(
        self, cells: CellBatch, laws: list[Array], known: dict[Diagram, _Paths], budget: Budget
    ) -> None:
        diagram = cells.diagram(budget)
        self._paths = known[diagram] = known.get(diagram) or _Paths(diagram, laws, budget)
        offsets, self._members = cells.outcomes(budget)
        budget.reserve(64 * len(self._members))
        owners = np.repeat(np.arange(len(cells)), np.diff(offsets))
        self._urns = _Urns(owners, self._paths.masses[self._members], len(cells))
        self.masses = self._urns.totals

    def draw(self, cells: Array, random: np.random.Generator) -> dict[int, Array]:
        return self._paths.draw(self._members[self._urns.draw(cells, random)], random)
