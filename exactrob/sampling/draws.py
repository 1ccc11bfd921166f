"""Random points of the mutation lattice. A batch is a matrix of k, with a row for each weight."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np

from exactrob.base.arrays import Array
from exactrob.model.weights import Site, Uniform, Weight
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import compiled
from exactrob.sampling.loading import LOADER
from exactrob.units.measure import chances

# A uniform weight's range is cut into 2**40 equal pieces, and its k is the number of the piece.
UNIFORM_BITS = 40
_BUCKETS = 1 << 16
_LARGEST_BLOCK = 1 << 16
# The kernel is fetched once this many k have been drawn, unless there are few weights.
_SMALL_JOB, _FEW_WEIGHTS = 1 << 23, 32
_PIECE, _MOST_COMPARISONS = 512, 16
_GOLDEN = 0x9E3779B97F4A7C15


class Batch(NamedTuple):
    """Consecutive draws of a stream. Each also has a key, which fixes its random initial state and run."""

    ks: Array
    first: int = 0  # the number of its first draw
    stream_key: int = 0

    @property
    def size(self) -> int:
        return int(self.ks.shape[1])

    @property
    def keys(self) -> Array:
        numbers = np.arange(self.first, self.first + self.size, dtype=np.uint64)
        return random_words(numbers * np.uint64(_GOLDEN), self.stream_key)

    def part(self, start: int, stop: int) -> Batch:
        return Batch(self.ks[:, start:stop], self.first + start, self.stream_key)

    def parts(self, most: int) -> list[Batch]:
        """Of about equal size."""
        size = -(-self.size // -(-self.size // most))
        return [self.part(first, first + size) for first in range(0, self.size, size)]


def random_words(keys: Array, number: int) -> Array:
    """Word `number` of each key's sequence, by SplitMix64 (Steele, Lea and Flood 2014).

    It needs no state, so a run does not depend on which others share its batch.
    """
    words: Array = keys + np.uint64((number + 1) * _GOLDEN % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    words ^= words >> np.uint64(31)
    return words


def random_below(words: Array, limits: Array | int) -> Array:
    """A number below each limit, which is at most 2**16. Their chances are equal to within 2**-48."""
    places: Array = (words >> np.uint64(16)) * limits >> np.uint64(48)
    return places


class Source(Protocol):
    block: int  # the number of networks in a batch

    def draw(self, random: np.random.Generator, budget: Budget) -> Array: ...


def block_size(weights: Sequence[Weight]) -> int:
    """It depends on the model alone, or a seed would not fix the draws."""
    entries = 1 << (20 if any(weight.is_uniform for weight in weights) else 22)
    return max(16, min(_LARGEST_BLOCK, 1 << (entries // len(weights)).bit_length() >> 1))


def mutation_type(weights: Sequence[Weight]) -> np.dtype[np.unsignedinteger]:
    """Holds every k, and one number more."""
    return np.min_scalar_type(max(1 << UNIFORM_BITS if w.is_uniform else w.length + 1 for w in weights))


class Line(NamedTuple):
    """A weight that is `base + slope * k`, for k up to `last`."""

    base: Fraction
    slope: Fraction
    last: int


def line_of(weight: Weight) -> Line | None:
    """None for listed values. A uniform weight lies in the middle of its piece."""
    law = weight.law
    if isinstance(law, Uniform):
        piece = (law.high - law.low) / (1 << UNIFORM_BITS)
        return Line(law.low + piece / 2, piece, (1 << UNIFORM_BITS) - 1)
    if isinstance(law, Site):
        return Line(law.max, -law.max / weight.length if weight.length else Fraction(0), weight.length)
    return None


def value_at(weight: Weight, k: int) -> Fraction:
    line = line_of(weight)
    return line.base + line.slope * k if line else weight.values[k]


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
        self._laws = [(np.array(axes), _Law(chances(weights[axes[0]]))) for axes in alike.values()]
        self._uniform = [axis for axis, weight in enumerate(weights) if weight.is_uniform]
        self._drawn, self._gains_by_kernel = 0, len(weights) > _FEW_WEIGHTS
        self._gains_by_kernel &= self._dtype == np.uint8 and np.little_endian

    def draw(self, random: np.random.Generator, budget: Budget) -> Array:
        batch = np.zeros((self._rows, self.block), self._dtype)
        together = _LARGEST_BLOCK // self.block  # more would leave the cache
        self._drawn += batch.size
        is_due = self._gains_by_kernel and (self._drawn > _SMALL_JOB or LOADER.is_eager)
        if is_due and isinstance(random.bit_generator, np.random.SFC64) and LOADER.has(_load):
            state, own = random.bit_generator.state, _new_scratch(min(_PIECE, self.block))
            for axes, law in self._laws:
                budget.check()
                compiled(_draw)(state["state"]["state"], law.table, law.steps, axes, together, batch, own)
            random.bit_generator.state = state
            return batch
        for axes, law in self._laws:
            for first in range(0, len(axes), together):
                budget.check()
                rows = axes[first : first + together]
                batch[rows] = law.draw(random, len(rows) * self.block).reshape(len(rows), -1)
        for axis in self._uniform:
            batch[axis] = random.bit_generator.random_raw(self.block) >> np.uint64(64 - UNIFORM_BITS)
        return batch


class _Law:
    """Inverts the distribution function. Sixteen random bits mostly settle k; where they do not, more are drawn."""

    def __init__(self, probabilities: Array) -> None:
        sums = np.cumsum(np.trim_zeros(probabilities, "b"))
        self.steps = sums[:-1] / sums[-1] * _BUCKETS
        sizes = np.diff(np.ceil(self.steps).astype(int), prepend=0, append=_BUCKETS)
        self.table = np.repeat(np.arange(len(sums), dtype=np.min_scalar_type(len(sums))), sizes)
        self.table[self.steps[self.steps % 1 > 0].astype(int)] = len(sums)  # no k: it is not settled

    def draw(self, random: np.random.Generator, count: int) -> Array:
        buckets = np.asarray(random.bit_generator.random_raw(count // 4), "<u8").view("<u2")
        ks: Array = self.table.take(buckets)
        unsettled = np.flatnonzero(ks == len(self.steps) + 1)
        ks[unsettled] = self.steps.searchsorted(buckets[unsettled] + random.random(len(unsettled)), "right")
        return ks


class _Scratch(NamedTuple):
    words: Array
    buckets: Array  # the same memory, sixteen bits to an item
    unsettled: Array  # rows of an axis, a draw and a bucket


def _draw(
    state: Array, table: Array, steps: Array, axes: Array, together: int, batch: Array, own: _Scratch
) -> None:
    """A kernel that gives what `_Law.draw` does, for `together` rows at a time. `state` is that of numpy's SFC64."""
    generator, size = (state[0], state[1], state[2], state[3]), len(own.buckets)
    for first in range(0, len(axes), together):
        unsettled = 0
        for axis in axes[first : first + together]:
            for start in range(0, batch.shape[1], size):
                for i in range(size // 4):
                    own.words[i], generator = _next_word(generator)
                ks = batch[axis][start:]
                if len(steps) > _MOST_COMPARISONS or not _count_steps(steps, own.buckets, ks):
                    for i in range(size):
                        ks[i] = table[own.buckets[i]]
                        if ks[i] > len(steps):
                            entry, unsettled = own.unsettled[unsettled], unsettled + 1
                            entry[0], entry[1], entry[2] = axis, start + i, own.buckets[i]
        for i in range(unsettled):
            word, generator = _next_word(generator)
            entry, passed = own.unsettled[i], 0
            while passed < len(steps) and steps[passed] <= entry[2] + (word >> np.uint64(11)) * 2.0**-53:
                passed += 1
            batch[entry[0], entry[1]] = passed
    state[0], state[1], state[2], state[3] = generator


def _count_steps(steps: Array, buckets: Array, ks: Array) -> bool:
    """Adds to each k the steps below its bucket, which vectorises. False if a bucket has a step in it."""
    is_clear = True
    for step in steps:
        end = np.uint16(min(step, _BUCKETS - 1))
        for i in range(len(buckets)):
            ks[i] += buckets[i] > end
            is_clear &= buckets[i] != end
    return is_clear


def _next_word(generator: tuple[Any, Any, Any, Any]) -> tuple[Any, tuple[Any, Any, Any, Any]]:
    """A step of SFC64."""
    a, b, c, counter = generator
    word, turned = a + b + counter, c << np.uint64(24) | c >> np.uint64(40)
    return word, (b ^ b >> np.uint64(11), c + (c << np.uint64(3)), turned + word, counter + np.uint64(1))


def _new_scratch(size: int) -> _Scratch:
    words = np.empty(size // 4, np.uint64)
    return _Scratch(words, words.view(np.uint16), np.empty((_LARGEST_BLOCK, 3), np.int32))


def _load() -> None:
    """Draws no row, which compiles the kernel or finds it in the cache."""
    law, axes, batch = _Law(np.ones(1)), np.zeros(0, np.int64), np.zeros((1, 4), np.uint8)
    compiled(_draw)(np.zeros(4, np.uint64), law.table, law.steps, axes, 1, batch, _new_scratch(4))
