"""The linear equations of one strongly connected component, solved in rationals."""

from __future__ import annotations

import functools
import heapq
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import lcm, mpq, mpz

from exactrob.base.arrays import Array, big_integers
from exactrob.base.errors import BudgetError
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget

Chance = Any  # an int or a gmpy2.mpq, which is ten times as fast as a Fraction
Graph = Sequence[Sequence[int]]

ZERO, ONE = mpq(0), mpq(1)
# Mutants of one network share most of their small components.
_MOST_NODES_REMEMBERED = 64
_MOST_ELIMINATED, MOST_UNKNOWNS = 128, 1 << 13


class NoFractionError(BudgetError):
    """The exact answer is out of reach, though bounds may not be."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"an exact fraction is out of reach, as {reason}")


def solve(neighbours: Graph, degrees: Sequence[int], constants: list[Chance], budget: Budget) -> list[Chance]:
    """The x with `degrees[i] * x[i] = constants[i] + sum(x[j] for j in neighbours[i])`.

    The equations are those of a component that runs leave, so no pivot is 0.
    """
    if len(degrees) <= _MOST_NODES_REMEMBERED:
        steps = _remembered(tuple(map(tuple, neighbours)), tuple(degrees))
    else:
        # Eliminating on a graph like a hypercube soon fills the matrix, and every entry grows.
        found = _refine(neighbours, degrees, constants, budget) if len(degrees) > _MOST_ELIMINATED else None
        if found:
            return found
        steps = _eliminate(neighbours, degrees, budget)
    x = list(constants)
    for pivot, scale, users, _ in steps:
        value = x[pivot] = x[pivot] * scale
        if value:
            for i, factor in users:
                x[i] += factor * value
    for pivot, _, _, row in reversed(steps):
        for j, factor in row:
            x[pivot] += factor * x[j]
    return x


Terms = list[tuple[int, Chance]]
# The unknown, one over its coefficient, the later equations that use it, and its value in later unknowns.
Elimination = list[tuple[int, Chance, Terms, Terms]]


@functools.lru_cache(maxsize=1 << 12)
def _remembered(neighbours: Graph, degrees: Sequence[int]) -> Elimination:
    return _eliminate(neighbours, degrees, None)


def _eliminate(neighbours: Graph, degrees: Sequence[int], budget: Budget | None) -> Elimination:
    """Sparse Gaussian elimination. The next unknown is the one that fills in least (Markowitz 1957)."""
    rows = [dict.fromkeys(row, ONE) for row in neighbours]
    diagonal = [degree - row.pop(i, ZERO) for i, (degree, row) in enumerate(zip(degrees, rows, strict=True))]
    columns: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            columns[j].add(i)
    queue = sorted((len(row) * len(columns[i]), i) for i, row in enumerate(rows))
    steps: Elimination = []
    while queue:
        fill, pivot = heapq.heappop(queue)
        if (now := len(rows[pivot]) * len(columns[pivot])) > fill:
            heapq.heappush(queue, (now, pivot))
            continue
        scale = 1 / diagonal[pivot]
        terms = [(j, factor * scale) for j, factor in rows[pivot].items()]
        users = [(i, rows[i].pop(pivot)) for i in columns[pivot]]
        for j, _ in terms:
            columns[j].discard(pivot)
        for i, weight in users:
            if budget:
                budget.check()
            row = rows[i]
            for j, factor in terms:
                if j == i:
                    diagonal[i] -= weight * factor
                elif j in row:
                    row[j] += weight * factor
                else:
                    row[j] = weight * factor
                    columns[j].add(i)
        steps.append((pivot, scale, users, terms))
    return steps


def _refine(
    neighbours: Graph, degrees: Sequence[int], constants: list[Chance], budget: Budget
) -> list[Chance] | None:
    """Floats propose the solution's digits, a few at a time, and integers keep the remainder (Wan 2006).

    Continued fractions turn the digits into rationals, which count only if they satisfy the equations. None if
    the floats are too coarse, as when runs circle for a very long time.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    size = len(degrees)
    if size > MOST_UNKNOWNS:
        raise NoFractionError(f"runs can circle among {size:,} states")
    budget.reserve(12 * size * size)
    places = np.repeat(range(size), list(map(len, neighbours))), [j for row in neighbours for j in row]
    matrix = sparse.diags_array(degrees, dtype=np.int64) - sparse.csr_array(
        (np.ones(len(places[0]), np.int64), places), (size, size)
    )
    try:
        factors = patiently(lambda _: splu(matrix.astype(float).tocsc(), "MMD_AT_PLUS_A", 0), budget)
    except RuntimeError:  # in floats it is singular
        return None
    most_left = int(abs(matrix).sum(axis=1).max())  # a remainder stays below this
    error = float(np.abs(factors.solve(np.ones(size))).max()) * most_left
    if not error < 2**40:
        return None
    width = 48 - int(error + 1).bit_length()

    scale = functools.reduce(lcm, (constant.denominator for constant in constants), mpz(1))
    sides = big_integers(mpz(constant * scale) for constant in constants)
    place = -(-int(max(sides)).bit_length() // width)  # of the next digit, counted from the point
    left, known, count = np.zeros(size, np.int64), np.zeros(size, object), place + 8
    while True:
        digits = []
        for _ in range(count):
            budget.check()
            place -= 1
            left <<= width
            if place >= 0:
                left += (sides >> place * width & (1 << width) - 1).astype(np.int64)
            digits.append(np.rint(factors.solve(left.astype(float))).astype(np.int64))
            left -= matrix @ digits[-1]
            if np.abs(left).max() > most_left:
                return None
        known = (known << count * width) + _join(digits, width, budget)
        denominator = _denominator(known, -place * width, int(error + 1).bit_length() + 1, budget)
        x = ((known * denominator >> -place * width - 1) + 1 >> 1).tolist()
        if denominator and all(
            degree * own - sum(x[j] for j in row) == side * denominator
            for degree, own, row, side in zip(degrees, x, neighbours, sides, strict=True)
        ):
            for i, own in enumerate(x):
                budget.check()
                x[i] = mpq(own, denominator * scale)
            return list(x)
        count = max(8, -place // 2)


def _join(digits: list[Array], width: int, budget: Budget) -> Array:
    budget.check()
    if len(digits) == 1:
        return digits[0].astype(object)
    half = len(digits) // 2
    joined: Array = (_join(digits[:-half], width, budget) << half * width) + _join(
        digits[-half:], width, budget
    )
    return joined


def _denominator(known: Array, bits: int, unsure: int, budget: Budget) -> Any:
    """A guess at the common denominator of `known / 2**bits`, whose last bits are unsure, or 0."""
    denominator, one = mpz(1), 1 << bits
    for value in known:
        budget.check()
        rest = int(value * denominator % one)
        if min(rest, one - rest) > denominator << unsure:
            most = (1 << max(0, bits - unsure) // 2) // (2 * int(denominator))
            if most < 2:
                return 0
            denominator *= Fraction(rest, one).limit_denominator(most).denominator
    return denominator
