"""Distances and crossings, on arrays of points."""

from __future__ import annotations

import numpy as np

from exactrob.base.arrays import Array


def box_distance(offset: Array, half: Array | complex) -> Array:
    """How far outside a box a point is, given its offset from the centre and half the box's diagonal."""
    distance: Array = np.maximum(abs(offset.real) - half.real, abs(offset.imag) - half.imag)
    return distance


def nearest_on_segment(start: Array, end: Array, point: Array) -> Array:
    nearest: Array = start + np.clip(((point - start) / (end - start)).real, 0, 1) * (end - start)
    return nearest


def cross(start: Array, end: Array, other_start: Array, other_end: Array) -> Array:
    """Whether two segments cross. Those that only touch do not."""

    def separates(a: Array, b: Array, p: Array, q: Array) -> Array:
        normal = (b - a).conjugate()
        apart: Array = ((p - a) * normal).imag * ((q - a) * normal).imag < -1e-6
        return apart

    return separates(start, end, other_start, other_end) & separates(other_start, other_end, start, end)
