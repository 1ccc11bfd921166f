"""Where the genes stand: on a ring or a staggered grid, whichever gives the clearer picture.

The places are fixed and far enough apart, so no boxes overlap. Simulated annealing deals them out, for short
edges that seldom cross and pass through no gene (after Davidson and Harel, ACM TOG 1996).
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterable

import numpy as np

from exactrob.base.arrays import Array
from exactrob.report.network.geometry import box_distance, cross, nearest_on_segment
from exactrob.runtime.budget import Budget

_GAP, _LEAST_BOX = 56 + 80j, 92
_LARGEST_RING = 8
# In units of one short edge.
_CROSSING, _THROUGH_A_GENE, _NARROW_ANGLE = 2.0, 4.0, 3.0
_RING_ADVANTAGE = 1.15
_MOST_MOVES = 6000


def place(halves: Array, edges: Iterable[tuple[int, int]], budget: Budget) -> Array:
    """The centre of each gene's box, given half its diagonal."""
    count = len(halves)
    links = np.array(sorted({(min(e), max(e)) for e in edges if e[0] != e[1]}), int).reshape(-1, 2)
    pitch = complex(max(2 * halves.real.max(), _LEAST_BOX), 2 * halves.imag.max()) + _GAP
    if count <= 3:
        return _ring(count, pitch)
    cost, centres = _Annealing(_grid(count, pitch), halves, links, pitch).run(budget)
    if count <= _LARGEST_RING:
        ring_cost, ring = _Annealing(_ring(count, pitch), halves, links, pitch).run(budget)
        if ring_cost <= cost * _RING_ADVANTAGE:
            return ring
    return centres


def _ring(count: int, pitch: complex) -> Array:
    turns = np.exp(2j * np.pi * (np.arange(count) - 0.5) / count) * -1j
    radius = max(0.5 / math.sin(math.pi / max(count, 2)), 0.9 if count > 3 else 0)
    places: Array = radius * (turns.real * pitch.real + 1j * turns.imag * pitch.imag)
    return places


def _grid(count: int, pitch: complex) -> Array:
    """Taller than wide, for a phone. Listed in a snake, so a chain of genes starts out well placed."""
    columns = max(3, round(math.sqrt(count * 0.9)))
    rows = math.ceil(count * 1.4 / (columns - 0.5))
    return np.array(
        [
            complex(x / 2 * pitch.real, row * pitch.imag)
            for row in range(rows)
            for x in range(row % 2, 2 * columns - 1, 2)[:: -1 if row % 2 else 1]
        ]
    )


class _Annealing:
    def __init__(self, places: Array, halves: Array, links: Array, pitch: complex) -> None:
        self._places, self._halves, self._links, self._unit = places, halves, links, abs(pitch) / 2**0.5
        genes = np.arange(len(halves))
        self._bystanders = (links[:, :1] != genes) & (links[:, 1:] != genes)
        ends = links.T.ravel()
        self._meeting = np.nonzero(np.triu(ends[:, None] == ends, 1))

    def run(self, budget: Budget) -> tuple[float, Array]:
        """The least cost found, and the centres that have it."""
        draw, places, count = random.Random(0), self._places.copy(), len(self._halves)
        moves = min(
            60 * count**2, _MOST_MOVES, 40_000_000 // (1 + len(self._links) * max(count, len(self._links)))
        )
        cost = self._cost(places[:count])
        best = cost, places[:count].copy()
        for temperature in np.geomspace(cost / count / 2 + 0.3, 0.3, moves):
            if not budget.remaining:
                break
            pair = [draw.randrange(count), draw.randrange(len(places))]
            places[pair] = places[pair[::-1]]
            moved = self._cost(places[:count])
            if moved > cost + temperature * draw.expovariate(1):
                places[pair] = places[pair[::-1]]
            elif (cost := moved) < best[0] - 1e-9:
                best = cost, places[:count].copy()
        return best

    def _cost(self, centres: Array) -> float:
        start, end = centres[self._links[:, :1]], centres[self._links[:, 1:]]
        passing = box_distance(nearest_on_segment(start, end, centres) - centres, self._halves)
        leaving = np.concatenate([end - start, start - end]).ravel()
        angles = abs(np.angle(leaving[self._meeting[0]] / leaving[self._meeting[1]]))
        return float(
            ((abs(end - start) / self._unit) ** 1.5).sum()
            + _CROSSING * cross(start, end, start.T, end.T).sum() / 2
            + _THROUGH_A_GENE * ((passing < 10) & self._bystanders).sum()
            + _NARROW_ANGLE * np.clip(1 - angles / 0.5, 0, None).sum()
            + 0.1 * abs(centres - centres.mean()).sum() / self._unit
        )
