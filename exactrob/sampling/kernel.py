"""The synchronous step as a compiled kernel: a vector of networks at a time, and only genes whose sources changed.

It gives the same states as `Networks.step`, so nothing depends on whether it is ready yet.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from exactrob.base.arrays import Array
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import compiled
from exactrob.sampling.loading import LOADER
from exactrob.sampling.networks import Wiring

# So many networks run together, as their terms then stay in the cache.
_TILE = 512
_TERMS_PER_CALL = 1 << 28
# Times this, eight bytes of 0 or 1 have their bits in the top byte, in the order of np.packbits.
_GATHER = 0x8040201008040201
_SPREAD = np.unpackbits(np.arange(256, dtype=np.uint8)).view(np.uint64)


class _Sums(NamedTuple):
    """Term i is `bases[i] + slopes[i] * k`, and counts if its source is on. Source `genes` is always on."""

    first_units: Array  # of each gene, and one more
    first_terms: Array  # of each unit, and one more
    sources: Array
    axes: Array
    thresholds: Array  # of each unit
    bases: Array
    slopes: Array


class _Tile(NamedTuple):
    terms: Array  # by term and network
    drives: Array  # by network; 0 between units
    on: Array  # bytes of 0 or 1, by gene and network
    on_words: Array  # the same memory, eight networks to an item
    following: Array
    following_words: Array
    changed: Array  # by gene: in the last step, in any network
    due: Array  # by gene: a source has changed


def _advance(
    sums: _Sums, ks: Array, states: Array, first: int, last: int, tile: _Tile, spread: Array
) -> None:
    """Fills in `states[first + 1 : last + 1]`, which is by step, gene and byte."""
    genes = states.shape[1]
    for start in range(0, ks.shape[1], _TILE):
        size = min(_TILE, ks.shape[1] - start)
        byte, width = start // 8, (size + 7) // 8
        for term in range(len(sums.axes)):
            values, k = tile.terms[term], ks[sums.axes[term]][start:]
            base, slope = sums.bases[term], sums.slopes[term]
            for network in range(size):
                values[network] = base + slope * k[network]
        for gene in range(genes):
            words, plane = tile.on_words[gene], states[first, gene][byte:]
            for eight in range(width):
                words[eight] = spread[plane[eight]]
        for time in range(first, last):
            for gene in range(genes):
                tile.due[gene] = time == first or _has_changed_source(sums, gene, tile.changed)
                if tile.due[gene]:
                    _apply_rule(sums, gene, tile, 8 * width)
            for gene in range(genes):
                words, following, difference = tile.on_words[gene], tile.following_words[gene], np.uint64(0)
                if tile.due[gene]:
                    for eight in range(width):
                        difference |= words[eight] ^ following[eight]
                        words[eight] = following[eight]
                tile.changed[gene] = difference != 0
                before, after = states[time, gene][byte:], states[time + 1, gene][byte:]
                if tile.changed[gene]:
                    for eight in range(width):
                        after[eight] = words[eight] * np.uint64(_GATHER) >> np.uint64(56)
                else:
                    for eight in range(width):
                        after[eight] = before[eight]


def _has_changed_source(sums: _Sums, gene: int, changed: Array) -> bool:
    found = False
    for term in range(sums.first_terms[sums.first_units[gene]], sums.first_terms[sums.first_units[gene + 1]]):
        found |= changed[sums.sources[term]]
    return found


def _apply_rule(sums: _Sums, gene: int, tile: _Tile, size: int) -> None:
    drives, following, earlier = tile.drives, tile.following[gene], np.uint8(0)
    for unit in range(sums.first_units[gene], sums.first_units[gene + 1]):
        for term in range(sums.first_terms[unit], sums.first_terms[unit + 1]):
            values, on = tile.terms[term], tile.on[sums.sources[term]]
            for network in range(size):
                drives[network] += values[network] * on[network]
        threshold = sums.thresholds[unit]
        for network in range(size):
            following[network] = following[network] & earlier | (drives[network] > threshold)
            drives[network] = 0
        earlier = np.uint8(1)  # a later module adds to this one


class Kernel:
    """A model's rules, laid out for the kernel. Its sums must fit 64 bits."""

    def __init__(self, wiring: Wiring) -> None:
        self._genes = always = wiring.genes
        self._dtype = np.result_type(np.int16, *(group.dtype for group in wiring.groups))
        self._listed: dict[int, Array] = {}
        first_units, first_terms, thresholds, terms = [0], [0], [], []
        for units in wiring.units:
            for unit in units:
                thresholds.append(-unit.constant)
                for place, (source, term) in enumerate(zip([always, *unit.sources], unit.terms, strict=True)):
                    if term.listed:
                        self._listed[term.axis] = np.array(term.listed, self._dtype)
                    tie, base, slope = place == unit.holds, term.base, 1 if term.listed else term.slope
                    shares = [(source, base + tie, slope)]
                    if place and wiring.is_signed:  # w x is -w, and 2 w more if the source is on
                        shares = [(source, 2 * base + tie, 2 * slope), (always, -base, -slope)]
                    for share in shares:
                        if share[0] == always and not slope:
                            thresholds[-1] -= share[1]
                        else:
                            terms.append((term.axis, *share))
                first_terms.append(len(terms))
            first_units.append(len(thresholds))
        axes, sources, bases, slopes = np.array(terms, np.int64).reshape(-1, 4).T.copy()
        numbers = (np.array(row, self._dtype) for row in (thresholds, bases, slopes))
        self._sums = _Sums(np.array(first_units), np.array(first_terms), sources, axes, *numbers)

    def networks(self, ks: Array) -> CompiledNetworks | None:
        """None until the kernel is ready. The first call sets about that."""
        if self._listed or ks.dtype != np.uint8:  # listed values stand in place of their k
            ks, places = ks.astype(self._dtype), ks
            for axis, listed in self._listed.items():
                ks[axis] = listed.take(places[axis])
        return CompiledNetworks(self, ks) if LOADER.has(_load, ks.dtype, self._dtype) else None

    def advance(self, ks: Array, states: Array, first: int, last: int, budget: Budget) -> None:
        terms = len(self._sums.axes)
        steps = max(1, _TERMS_PER_CALL // (ks.shape[1] * (terms + self._genes)))
        tile = _new_tile(terms, self._genes, self._dtype)
        for time in range(first, last, steps):
            budget.check()
            compiled(_advance)(self._sums, ks, states, time, min(time + steps, last), tile, _SPREAD)


class CompiledNetworks:
    def __init__(self, kernel: Kernel, ks: Array) -> None:
        self._kernel, self._ks = kernel, np.ascontiguousarray(ks)

    def __len__(self) -> int:
        return int(self._ks.shape[1])

    def __getitem__(self, places: slice | Array) -> CompiledNetworks:
        ks = self._ks[:, places] if isinstance(places, slice) else self._ks.take(places, axis=1)
        return CompiledNetworks(self._kernel, ks)

    def repeated(self, times: int) -> CompiledNetworks:
        return self if times == 1 else CompiledNetworks(self._kernel, np.tile(self._ks, times))

    def advance(self, states: Array, first: int, last: int, budget: Budget) -> None:
        self._kernel.advance(self._ks, states, first, last, budget)


def _new_tile(terms: int, genes: int, dtype: np.dtype[Any]) -> _Tile:
    on, following = np.ones((2, genes + 1, _TILE), np.uint8)
    changed, due = np.zeros((2, genes + 1), bool)
    numbers = np.empty((terms, _TILE), dtype), np.zeros(_TILE, dtype)
    return _Tile(*numbers, on, on.view(np.uint64), following, following.view(np.uint64), changed, due)


def _load(k_type: np.dtype[Any], dtype: np.dtype[Any]) -> None:
    """Runs no network, which compiles the kernel for these types or finds it in the cache."""
    places, numbers = np.zeros(1, np.int64), np.zeros(1, dtype)
    sums = _Sums(places, places, places, places, numbers, numbers, numbers)
    ks, states = np.zeros((1, 0), k_type), np.zeros((1, 1, 0), np.uint8)
    compiled(_advance)(sums, ks, states, 0, 0, _new_tile(1, 1, dtype), _SPREAD)
