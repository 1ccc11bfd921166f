"""Weighs a region by polynomials in x, whose power counts mutations.

A polynomial is packed into one integer, its value at a large power of two (Kronecker substitution), so this is
the ordinary weighing with another measure.
"""

from __future__ import annotations

from collections.abc import Sequence

import gmpy2

from exactrob.base.errors import BudgetError
from exactrob.region.circuit import Region
from exactrob.region.mass import common_denominator, has_fractions, weigh
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure, product

# For each axis and k: the power of x, and its coefficient.
Terms = Sequence[Sequence[tuple[int, int]]]

_MOST_BITS = 1 << 27
# Below this many nodes the cells are the cost, and each is worth packing as tightly as its gene allows.
_FEW_NODES = 2_000


def graded_total(terms: Terms, degree: int) -> list[int]:
    """The whole lattice's coefficients, up to `degree`."""
    width = _width(terms, degree)
    _afford(width * (degree + 1))
    total = gmpy2.mpz(1)
    for row in terms:
        total = gmpy2.f_mod_2exp(total * sum(_pack(row, width, degree)), width * (degree + 1))
    return _unpack(total, width, degree)


def graded_mass(region: Region, terms: Terms, degree: int, budget: Budget) -> tuple[list[int], int]:
    """The region's coefficients up to `degree`, and what to divide them by."""
    # Fractions spill over the borders between coefficients, but the sum is whole again once it is scaled.
    scale = common_denominator(region, budget)
    divisor = region.divisor * scale
    width = _width(terms, degree) + divisor.bit_length()
    _afford(width * (1 + sum(max(power for power, _ in row if power <= degree) for row in terms)))
    if len(region) > _FEW_NODES or has_fractions(region):
        packed = weigh(region, _measure(terms, [width] * len(terms), degree), budget)
        return _unpack(int(packed * scale), width, degree), divisor
    widths = {a: _width([terms[axis] for axis in r.axes], degree) for r in region.rules for a in r.axes}
    tight = _measure(terms, [widths[axis] for axis in range(len(terms))], degree)
    cells = [
        [
            gmpy2.pack(_unpack(mass, widths[batch.rule.axes[0]], degree), width)
            for mass in batch.weigh(tight, budget)
        ]
        for batch in region.cells
    ]

    def multiply(left: int, right: int) -> int:
        budget.check()
        return left * right

    constants = list(map(int, region.constants))
    packed = region.evaluate(cells, constants, 0, budget, multiply=multiply)[region.root]
    return _unpack(packed, width, degree), divisor


def _width(terms: Terms, degree: int) -> int:
    """Bits that hold any coefficient up to `degree`. Those above may overflow: carries only go up."""
    everything = product(sum(c for _, c in row) for row in terms)
    # A coefficient of x**d is at most the value at any x in (0, 1] over x**d.
    shift = sum(max(power for power, _ in row) for row in terms).bit_length()
    damped = product(sum(-(-c << 16 >> shift * power) for power, c in row) for row in terms)
    return min(everything.bit_length(), damped.bit_length() - 16 * len(terms) + shift * degree)


def _measure(terms: Terms, widths: Sequence[int], degree: int) -> Measure:
    tables = tuple(_pack(row, width, degree) for row, width in zip(terms, widths, strict=True))
    return Measure(tables, (1,) * len(tables))


def _pack(row: Sequence[tuple[int, int]], width: int, degree: int) -> list[int]:
    return [gmpy2.mpz(coefficient) << power * width if power <= degree else 0 for power, coefficient in row]


def _unpack(packed: int, width: int, degree: int) -> list[int]:
    coefficients = list(map(int, gmpy2.unpack(gmpy2.mpz(packed), width)[: degree + 1]))
    return coefficients + [0] * (degree + 1 - len(coefficients))


def _afford(bits: int) -> None:
    if bits > _MOST_BITS:
        raise BudgetError("the binding sites have too many nucleotides in all for an exact polynomial")
