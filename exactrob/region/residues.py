"""Weighs a large region modulo many primes in compiled code, and joins the residues into the exact integer.

Residues are kept in Montgomery's form (Math. Comp. 44, 1985), x * 2**32 mod p, for primes below 2**31: no
product or sum then leaves 64 bits. One pass does `LANES` primes side by side.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy import uint32, uint64

from exactrob.base.arrays import Array
from exactrob.region.circuit import CELL, CONSTANT, PRODUCT, SUM, Outcome, Region
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import compiled
from exactrob.units.cells import CellBatch
from exactrob.units.diagram import Diagram
from exactrob.units.measure import Measure

LANES = 16
_PRIME_BITS = 30
_NODES_BETWEEN_CHECKS = 1 << 21
_MEMBERS_OF_A_LARGE_CELL = 64

# The same classes and large cells are weighed for every piece of a long search. These are their residues, by block.
_known: WeakKeyDictionary[Measure, WeakKeyDictionary[Diagram | CellBatch, dict[int, Array]]] = (
    WeakKeyDictionary()
)


class _Block(NamedTuple):
    modulus: int  # the product of the primes
    basis: list[int]  # the residues times these add up to the number, modulo that
    constants: Array  # rows: p, -1/p mod 2**32, and 2**64 mod p


def weigh_by_residues(region: Region, measure: Measure, budget: Budget, undecided: int) -> dict[Outcome, int]:
    """Each outcome's numerator. The leaves must be whole numbers."""
    largest = measure.total(region.rules) * region.divisor
    first_cells = np.cumsum([0, *map(len, region.cells)])
    budget.reserve(4 * LANES * (len(region) + 2 * int(first_cells[-1])))
    values = np.empty((len(region), LANES), np.uint32)
    cells = np.empty((first_cells[-1], LANES), np.uint32)
    layouts = [
        (np.asarray(offsets, np.int64), np.asarray(members, np.int32))
        for offsets, members in (batch.outcomes(budget) for batch in region.cells)
    ]
    results, modulus = dict.fromkeys(region.roots, 0), 1
    for index in range(largest.bit_length() // (LANES * _PRIME_BITS) + 1):
        block = _block(index)
        for batch, layout, first in zip(region.cells, layouts, first_cells, strict=False):
            cells[first : first + len(batch)] = _cell_residues(batch, *layout, measure, index, budget)
        constants = _residues([*map(int, region.constants), undecided], block, budget)
        for first in range(0, len(region), _NODES_BETWEEN_CHECKS):
            last = min(len(region), first + _NODES_BETWEEN_CHECKS)
            leaves = first_cells, cells, constants
            _call(_run_circuit, budget, *region.columns, first, last, *leaves, values, block.constants)
        step = modulus * pow(modulus, -1, block.modulus)
        modulus *= block.modulus
        for outcome, root in region.roots.items():
            found = sum(map(operator.mul, values[root].tolist(), block.basis))
            results[outcome] = (
                results[outcome] + (found - results[outcome]) % block.modulus * step
            ) % modulus
    return results


def _cell_residues(
    batch: CellBatch, offsets: Array, members: Array, measure: Measure, index: int, budget: Budget
) -> Array:
    known, block = _known.setdefault(measure, WeakKeyDictionary()), _block(index)
    if index in known.get(batch, ()):
        return known[batch][index]
    if index not in (outcomes := known.setdefault(batch.diagram(budget), {})):
        outcomes[index] = _residues(list(batch.outcome_masses(measure, budget)), block, budget)
    cells = np.empty((len(batch), LANES), np.uint32)
    _call(_sum_outcomes, budget, outcomes[index], offsets, members, cells, block.constants)
    if len(members) >= _MEMBERS_OF_A_LARGE_CELL * len(batch):
        known.setdefault(batch, {})[index] = cells
    return cells


def _call(kernel: Callable[..., None], budget: Budget, *args: object) -> None:
    budget.check()
    twin = compiled(kernel)
    if getattr(twin, "signatures", True):
        twin(*args)
    else:
        patiently(lambda _: twin(*args), budget)


def _residues(numbers: list[int], block: _Block, budget: Budget) -> Array:
    size = 4 * LANES
    joined = b"".join(int(number % block.modulus).to_bytes(size, "little") for number in numbers)
    words = np.frombuffer(joined, "<u4").astype(np.uint32).reshape(-1, LANES)
    residues = np.zeros((len(numbers), LANES), np.uint32)
    _call(_reduce_words, budget, words, residues, block.constants)
    return residues


@functools.cache
def _block(index: int) -> _Block:
    primes = _primes(1 << (index * LANES + LANES).bit_length())[index * LANES : (index + 1) * LANES]
    rows = [primes, [-pow(p, -1, 1 << 32) % (1 << 32) for p in primes], [pow(2, 64, p) for p in primes]]
    modulus = math.prod(primes)
    basis = [modulus // p * pow(modulus // p << 32, -1, p) for p in primes]
    return _Block(modulus, basis, np.array(rows, np.uint32))


@functools.cache
def _primes(count: int) -> list[int]:
    """The largest primes below 2**31, by a sieve."""
    low = (1 << 31) - 64 * count
    small, alive = np.ones(46_341, bool), np.ones(64 * count, bool)
    for divisor in range(2, 216):
        small[divisor * divisor :: divisor] = False
    for divisor in np.flatnonzero(small)[2:].tolist():
        alive[-low % divisor :: divisor] = False
    return [low + int(place) for place in np.flatnonzero(alive)[::-1][:count]]


def _times(a: uint32, b: uint32, prime: uint32, inverse: uint32) -> uint32:
    product = uint64(a) * uint64(b)
    multiple = uint64(uint32(uint64(uint32(product)) * uint64(inverse)))
    reduced = uint32((product + multiple * uint64(prime)) >> uint64(32))
    return min(reduced, uint32(reduced - prime))


def _plus(a: uint32, b: uint32, prime: uint32) -> uint32:
    total = uint32(a + b)
    return min(total, uint32(total - prime))


def _reduce_words(words: Array, residues: Array, constants: Array) -> None:
    for row in range(len(words)):
        for place in range(LANES - 1, -1, -1):
            for lane in range(residues.shape[1]):
                prime, inverse, shift = constants[0, lane], constants[1, lane], constants[2, lane]
                high = _times(residues[row, lane], shift, prime, inverse)
                residues[row, lane] = _plus(high, _times(words[row, place], shift, prime, inverse), prime)


def _sum_outcomes(outcomes: Array, offsets: Array, members: Array, cells: Array, constants: Array) -> None:
    for cell in range(len(offsets) - 1):
        for lane in range(cells.shape[1]):
            cells[cell, lane] = 0
        for place in range(offsets[cell], offsets[cell + 1]):
            member = members[place]
            for lane in range(cells.shape[1]):
                cells[cell, lane] = _plus(cells[cell, lane], outcomes[member, lane], constants[0, lane])


def _run_circuit(
    kind: Array,
    left: Array,
    right: Array,
    first: int,
    last: int,
    first_cells: Array,
    cells: Array,
    numbers: Array,
    values: Array,
    constants: Array,
) -> None:
    lanes = values.shape[1]
    for node in range(first, last):
        a, b = left[node], right[node]
        if kind[node] == PRODUCT:
            for lane in range(lanes):
                values[node, lane] = _times(
                    values[a, lane], values[b, lane], constants[0, lane], constants[1, lane]
                )
        elif kind[node] == SUM:
            for lane in range(lanes):
                values[node, lane] = _plus(values[a, lane], values[b, lane], constants[0, lane])
        elif kind[node] == CELL:
            for lane in range(lanes):
                values[node, lane] = cells[first_cells[a] + b, lane]
        else:
            row = a if kind[node] == CONSTANT else len(numbers) - 1
            for lane in range(lanes):
                values[node, lane] = numbers[row, lane]
