"""Random points of the mutation lattice. A batch is a matrix of k, with a row for each weight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from exactrob.base.arrays import Array
from exactrob.model.weights import Weight
from exactrob.runtime.budget import Budget
from exactrob.units.measure import chances

_BUCKETS = 1 << 16
_LARGEST_BLOCK = 1 << 16


class Source(Protocol):
    block: int  # the number of networks in a batch

    def draw(self, random: np.random.Generator, budget: Budget) -> Array: ...


def block_size(weights: Sequence[Weight]) -> int:
    """It depends on the model alone, or a seed would not fix the draws."""
    return max(16, min(_LARGEST_BLOCK, 1 << ((1 << 22) // len(weights)).bit_length() >> 1))


def mutation_type(weights: Sequence[Weight]) -> np.dtype[np.unsignedinteger]:
    """Holds every k, and one number more."""
    return np.min_scalar_type(max(weight.length for weight in weights) + 1)


class WholeSpace:
    """Draws every weight by its own law."""

    def __init__(self, weights: Sequence[Weight]) -> None:
        self.block = block_size(weights)
        self._rows, self._dtype = len(weights), mutation_type(weights)
        alike: dict[object, list[int]] = {}
        for axis, weight in enumerate(weights):
            if weight.length:
                law = weight.law if weight.beta is None else (weight.length, weight.beta)
                alike.setdefault(law, []).append(axis)
        self._laws = [(axes, _Law(chances(weights[axes[0]]))) for axes in alike.values()]

    def draw(self, random: np.random.Generator, budget: Budget) -> Array:
        batch = np.zeros((self._rows, self.block), self._dtype)
        together = _LARGEST_BLOCK // self.block  # more would leave the cache
        for axes, law in self._laws:
            for first in range(0, len(axes), together):
                budget.check()
                rows = axes[first : first + together]
                batch[rows] = law.draw(random, len(rows) * self.block).reshape(len(rows), -1)
        return batch


class _Law:
    """Inverts the distribution function. Sixteen random bits mostly settle k; where they do not, more are drawn."""

    def __init__(self, probabilities: Array) -> None:
        sums = np.cumsum(np.trim_zeros(probabilities, "b"))
        self._steps = sums[:-1] / sums[-1] * _BUCKETS
        self._unsettled = len(sums)
        sizes = np.diff(np.ceil(self._steps).astype(int), prepend=0, append=_BUCKETS)
        self._table = np.repeat(np.arange(len(sums), dtype=np.min_scalar_type(len(sums))), sizes)
        self._table[self._steps[self._steps % 1 > 0].astype(int)] = self._unsettled

    def draw(self, random: np.random.Generator, count: int) -> Array:
        buckets = np.asarray(random.bit_generator.random_raw(count // 4), "<u8").view("<u2")
        ks: Array = self._table.take(buckets)
        unsettled = np.flatnonzero(ks == self._unsettled)
        ks[unsettled] = self._steps.searchsorted(buckets[unsettled] + random.random(len(unsettled)), "right")
        return ks
