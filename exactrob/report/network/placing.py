"""Where the boxes stand.

Stress majorization (Gansner, Koren and North, GD 2004) gives a first picture. Simulated annealing then moves one
box at a time on a grid, for short edges that seldom cross and pass through no box (Davidson and Harel, ACM TOG 1996).
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from exactrob.base.arrays import Array

# The room between two boxes. A crowded box needs more, for the edges that fan out of it.
_GAP, _GAP_FOR_AN_EDGE, _GRID = 30.0, 2.2, 14
_EDGE = 120.0
# In units of one edge of that length.
_CROSSING, _THROUGH_A_BOX, _NARROW_ANGLE, _ASKEW, _STRAYING, _OVERLAP = 1.3, 3.5, 3.0, 0.12, 0.22, 1000.0
_SWEEPS, _TRIALS, _STARTS_FOR_ALL = 22, 64, 22
_MOST_IN_A_RING, _RING_ADVANTAGE = 6, 1.2


def place(halves: Array, pulls: Mapping[tuple[int, int], float]) -> Array:
    """The centre of each box, given half its diagonal, and how strongly each pair is drawn together."""
    count = len(halves)
    annealing = _Annealing(halves, pulls)
    if count <= 3:
        return annealing.ring()
    starts = range(min(2, max(1, _STARTS_FOR_ALL // count)))
    found = [annealing.run(np.random.default_rng(seed)) for seed in starts]
    best = min(found, key=annealing.cost)
    if count <= _MOST_IN_A_RING and len(pulls) > count:
        return min(annealing.ring(), best, key=lambda c: annealing.cost(c) * _RING_ADVANTAGE ** (c is best))
    return best


def box_distance(offset: Array, half: Array | complex) -> Array:
    """How far outside a box a point is, given its offset from the centre and half the box's diagonal."""
    distance: Array = np.maximum(abs(offset.real) - half.real, abs(offset.imag) - half.imag)
    return distance


class _Annealing:
    def __init__(self, halves: Array, pulls: Mapping[tuple[int, int], float]) -> None:
        self._halves, self._count = halves, len(halves)
        self._pulls = np.zeros((self._count, self._count))
        for (one, other), pull in pulls.items():
            if one != other:
                self._pulls[one, other] = self._pulls[other, one] = max(pull, self._pulls[one, other])
        self._links = np.argwhere(np.triu(self._pulls))
        degrees = np.bincount(np.array(list(pulls), int).ravel(), minlength=self._count)
        self._rooms = halves + (1 + 1j) * (_GAP / 2 + _GAP_FOR_AN_EDGE * np.minimum(degrees, 12))

    def ring(self) -> Array:
        side = max(1.3 * _EDGE, 2.2 * self._rooms.real.max())
        turns = np.exp(2j * np.pi * (np.arange(self._count) - 0.5) / self._count) * -1j
        centres: Array = turns * side / 2 / math.sin(math.pi / max(self._count, 2))
        return centres

    def cost(self, centres: Array) -> float:
        return sum(float(self._costs(centres, box, centres[box : box + 1])[0]) for box in range(self._count))

    def run(self, random: np.random.Generator) -> Array:
        centres = _snapped(self._unstressed(random))
        for heat in np.geomspace(1, 0.04, _SWEEPS):
            for box in random.permutation(self._count):
                self._move(centres, box, _EDGE * (0.35 + 0.8 * heat), 0.6 * heat, random)
        for box in range(self._count):  # whatever still overlaps moves out
            reach = _EDGE / 4
            while self._move(centres, box, reach, 0, random) >= _OVERLAP:
                reach *= 1.3
        return centres

    def _move(
        self, centres: Array, box: int, reach: float, heat: float, random: np.random.Generator
    ) -> float:
        """To one of some places near it or near its neighbours, the cheaper the likelier."""
        homes = np.append(centres[self._pulls[box] > 0], [centres[box]] * 2)
        steps = random.normal(0, reach, 2 * _TRIALS).view(complex)
        places = np.append(centres[box], _snapped(random.choice(homes, _TRIALS) + steps))
        costs = self._costs(centres, box, places)
        chosen = (costs - heat * random.gumbel(size=len(places))).argmin()
        centres[box] = places[chosen]
        return float(costs[chosen])

    def _costs(self, centres: Array, box: int, places: Array) -> Array:
        """What the box adds to the picture's cost at each place."""
        others = np.delete(np.arange(self._count), box)
        depth = -box_distance(places[:, None] - centres[others], self._rooms[others] + self._rooms[box])
        costs: Array = (_OVERLAP * (depth > 0) + depth.clip(0)).sum(axis=1)
        # A page is wider than a figure may be tall.
        away = (places - centres[others].mean()) / _EDGE
        costs += _STRAYING * np.hypot(away.real, 1.25 * away.imag) ** 1.6
        near = np.flatnonzero(self._pulls[box])
        rest = self._links[(self._links != box).all(axis=1)]
        start, end, here = centres[rest[:, 0]], centres[rest[:, 1]], places[:, None]
        costs += _THROUGH_A_BOX * _grazes(start, end, here, self._halves[box]).sum(axis=1)
        spokes = centres[near] - here
        slant = np.minimum(abs(spokes.real), abs(spokes.imag)) > 1
        costs += (self._pulls[box, near] * (abs(spokes) / _EDGE) ** 1.5 + _ASKEW * slant).sum(axis=1)
        tip, tail = centres[near, None], here[..., None]
        grazed = _grazes(tail, tip, centres[others], self._halves[others]) & (near[:, None] != others)
        costs += _THROUGH_A_BOX * grazed.sum(axis=(1, 2))
        costs += _CROSSING * _cross(tail, tip, start, end).sum(axis=(1, 2))
        one, other = np.triu_indices(len(near), 1)
        costs += _narrowness(spokes[:, one], spokes[:, other])
        via, beyond = np.nonzero(self._pulls[near][:, others])
        return costs + _narrowness(-spokes[:, via], centres[others[beyond]] - centres[near[via]])

    def _unstressed(self, random: np.random.Generator) -> Array:
        """Points about as far apart as the paths between them are long."""
        steps = np.full_like(self._pulls, np.inf)
        np.divide(1, np.sqrt(self._pulls), out=steps, where=self._pulls > 0)
        np.fill_diagonal(steps, 0)
        for via in range(self._count):
            steps = np.minimum(steps, steps[:, via, None] + steps[via])
        steps[np.isinf(steps)] = 1 + 0.6 * steps[np.isfinite(steps)].max()
        weights = np.divide(1, steps**2, out=np.zeros_like(steps), where=steps > 0)
        inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
        points = random.normal(size=2 * self._count).view(complex)
        for _ in range(150):
            apart = points[:, None] - points
            points = inverse @ (weights * steps * apart / (abs(apart) + 1e-9)).sum(axis=1)
        flat: Array = _EDGE * points * np.exp(-0.5j * np.angle((points**2).sum()))
        return flat


def _snapped(points: Array) -> Array:
    snapped: Array = (points / _GRID).round() * _GRID
    return snapped


def _grazes(start: Array, end: Array, centre: Array, half: Array | complex) -> Array:
    along = end - start
    share = (((centre - start) * along.conjugate()).real / (abs(along) ** 2 + 1e-9)).clip(0, 1)
    grazes: Array = box_distance(start + share * along - centre, half) < 14
    return grazes


def _cross(start: Array, end: Array, other_start: Array, other_end: Array) -> Array:
    """Whether two segments cross. Those that only touch do not."""

    def separates(a: Array, b: Array, p: Array, q: Array) -> Array:
        normal = (b - a).conjugate()
        apart: Array = ((p - a) * normal).imag * ((q - a) * normal).imag < -1e-6
        return apart

    return separates(start, end, other_start, other_end) & separates(other_start, other_end, start, end)


def _narrowness(one: Array, other: Array) -> Array:
    narrow: Array = (1 - abs(np.angle(one * other.conjugate())) / 0.45).clip(0)
    return _NARROW_ANGLE * narrow.sum(axis=1)  # type: ignore[no-any-return]
