"""How the edges run: each takes, of a few arcs, the one that best keeps clear of the genes and the others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from exactrob.base.arrays import Array
from exactrob.report.network.geometry import box_distance
from exactrob.runtime.budget import Budget

# How far an arc's middle lies beside the straight line.
_BENDS = (0, 7, -7, 13, -13, 20, -20, 29, -29, 40, -40, 56, -56, 76, -76)
_LOOP_DIRECTIONS = (-1j, 1j, 1, -1, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j)
_HEAD_GAP, _ROUNDS = 5, 3
_STEPS = np.linspace(0, 1, 24)


def route(centres: Array, halves: Array, edges: Sequence[tuple[int, int]], budget: Budget) -> list[Array]:
    """Each edge as the four points of a cubic Bézier curve, from its source's box to just short of its target's."""
    choices, costs = [], []
    for source, target in edges:
        if source == target:
            curves = np.array([_loop(centres[source], halves[source], d) for d in _LOOP_DIRECTIONS])
            cost = np.linspace(0, 1, len(curves))
        else:
            ends = [source, target]
            bends = [bend for bend in _BENDS if bend > 7 or (target, source) not in edges]
            curves = np.array([_arc(centres[ends], halves[ends], bend) for bend in bends])
            cost = np.abs(bends) / 12 + (12 * np.array(bends) / abs(centres[target] - centres[source])) ** 2
        others = [gene for gene in range(len(centres)) if gene not in (source, target)]
        room = box_distance(trace(curves)[..., None] - centres[others], halves[others])
        choices.append(curves)
        costs.append(cost + 3 * np.clip(12 - room.min(axis=1), 0, None).sum(axis=1))
    chosen = [curves[cost.argmin()] for curves, cost in zip(choices, costs, strict=True)]
    for _ in range(_ROUNDS if len(edges) > 1 else 0):
        for edge, (curves, cost) in enumerate(zip(choices, costs, strict=True)):
            if not budget.remaining:
                return chosen
            rest = trace(np.array(chosen[:edge] + chosen[edge + 1 :]))
            chosen[edge] = curves[(cost + _crowding(trace(curves), rest)).argmin()]
    return chosen


def trace(curves: Array, steps: Array = _STEPS) -> Array:
    """Points along each curve."""
    rest = 1 - steps
    points: Array = curves @ np.array([rest**3, 3 * rest**2 * steps, 3 * rest * steps**2, steps**3])
    return points


def _crowding(own: Array, others: Array) -> Array:
    """Lines should not run together, and above all a head needs room."""
    distance = abs(own[:, :, None, None] - others)
    lines = np.clip(1 - distance.min(axis=3) / 10, 0, None).sum(axis=(1, 2))
    heads = sum(
        np.clip(1 - gap / room, 0, None).sum(axis=1)
        for gap, room in (
            (distance[:, -1].min(axis=2), 14),
            (distance[..., -1].min(axis=1), 14),
            (distance[:, -1, :, -1], 22),
        )
    )
    crowding: Array = lines + 10 * heads
    return crowding


def _arc(centres: Array, halves: Array, bend: float) -> Array:
    chord = centres[1] - centres[0]
    middle = centres.mean() - 2j * bend * chord / abs(chord)
    start = _border(centres[0], halves[0], middle - centres[0], 0)
    end = _border(centres[1], halves[1], middle - centres[1], _HEAD_GAP)
    return np.array([start, (start + 2 * middle) / 3, (end + 2 * middle) / 3, end])


def _loop(centre: complex, half: complex, direction: complex) -> Array:
    outward = direction / abs(direction)
    # It leaves and returns on both sides of the middle of a side, or of a corner.
    base = centre + complex(direction.real * half.real, direction.imag * half.imag)
    base -= 9 * outward if direction.real and direction.imag else 0
    side = 1j * outward
    start, end = base - 10 * side, base + 10 * side + _HEAD_GAP * outward
    return np.array([start, base + 40 * outward - 24 * side, base + 42 * outward + 22 * side, end])


def _border(centre: complex, half: complex, direction: complex, gap: float) -> complex:
    """Where a ray from the centre leaves the box, taken as a superellipse for its round corners."""
    reach = (direction.real / (half.real + gap)) ** 6 + (direction.imag / (half.imag + gap)) ** 6
    return complex(centre + direction / reach ** (1 / 6))
