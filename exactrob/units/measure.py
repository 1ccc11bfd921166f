"""Ways to weigh lattice points. A point's weight is a product of one integer for each axis."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactrob.base import limits
from exactrob.base.arrays import Array
from exactrob.base.errors import BudgetError
from exactrob.model.weights import Beta, Drift, Values, Weight, enclose_beta, exact_beta
from exactrob.units.rule import Rule

# A uniform weight has one entry in a measure, for its whole range. A derivative tells these parts of it apart.
QUARTERS = 4
# From here on GMP's multiplication repays its import.
_GMP_BITS = 30_000


@dataclass(frozen=True, eq=False)
class Measure:
    """`tables[axis][k] / denominators[axis]` is what k mutations of a weight count for. None is negative."""

    tables: tuple[Sequence[int], ...]
    denominators: tuple[int, ...]

    def total(self, rules: Iterable[Rule]) -> int:
        """The numerator of these genes' whole lattice."""
        return product(sum(self.tables[axis]) for rule in rules for axis in rule.axes)

    def denominator(self, rules: Iterable[Rule]) -> int:
        return product(self.denominators[axis] for rule in rules for axis in rule.axes)


def product(factors: Iterable[int]) -> int:
    """Pairwise, so that long numbers meet only at the end."""
    level = list(factors) or [1]
    while len(level) > 1:
        level = [math.prod(level[i : i + 2]) for i in range(0, len(level), 2)]
    return level[0]


def point_count(weights: Sequence[Weight]) -> Measure:
    return Measure(tuple((1,) * (weight.length + 1) for weight in weights), (1,) * len(weights))


def probability_bits(weights: Iterable[Weight]) -> int:
    """About how long the denominator of an exact probability is."""
    return sum(
        w.length * (w.beta.bits if isinstance(w.beta, Drift) else (w.beta.denominator - 1).bit_length())
        for w in weights
        if w.beta is not None
    )


def probability(weights: Sequence[Weight]) -> Measure:
    bits = probability_bits(weights)
    if bits > limits.FRACTION_BITS:
        raise BudgetError(f"the exact fraction would have about {bits * 3 // 10:,} digits")
    integer = int
    if bits > _GMP_BITS:
        import gmpy2

        integer = gmpy2.mpz

    @functools.cache
    def binomial(length: int, beta: Beta) -> tuple[Sequence[int], int]:
        wrong, whole = map(integer, exact_beta(beta).as_integer_ratio())
        table = [
            ways * wrong**k * (whole - wrong) ** (length - k) for k, ways in enumerate(binomials(length))
        ]
        return table, whole**length

    pairs = [_listed(w) if w.beta is None else binomial(w.length, w.beta) for w in weights]
    return Measure(*map(tuple, zip(*pairs, strict=True)))


def probability_from_below(weights: Sequence[Weight], bits: int) -> Measure:
    """Every binomial probability rounded down to `bits` binary places, however long beta is.

    A region weighs no more by this than it really does, and by no more than the whole lattice falls short of 1.
    """

    @functools.cache
    def binomial(length: int, beta: Beta) -> tuple[Sequence[int], int]:
        return binomial_from_below(length, beta, bits), 1 << bits

    pairs = [_listed(w) if w.beta is None else binomial(w.length, w.beta) for w in weights]
    return Measure(*map(tuple, zip(*pairs, strict=True)))


def binomial_from_below(length: int, beta: Beta, bits: int) -> list[int]:
    """The probability of each k, rounded down, over 2**bits."""
    places = bits + length + 32  # a binomial coefficient magnifies errors by less than 2**length
    low, high = enclose_beta(beta, places)
    wrong, right = (_powers_from_below(chance, length, places) for chance in (low, 1 - high))
    return [n * wrong[k] * right[length - k] >> 2 * places - bits for k, n in enumerate(binomials(length))]


def chances(weight: Weight) -> Array:
    """The probability of each k as a float: for steering and for drawing, never for an exact answer."""
    if weight.beta is None:
        table, denominator = _listed(weight)
        return np.array([entry / denominator for entry in table])
    return _binomial_chances(weight.length, weight.beta)


def binomials(length: int) -> list[int]:
    row = [1]
    for k in range(length):
        row.append(row[-1] * (length - k) // (k + 1))
    return row


@functools.lru_cache(maxsize=64)
def _binomial_chances(length: int, beta: Beta) -> Array:
    wrong = enclose_beta(beta, 256)[0]
    if wrong in (0, 1):
        return np.array([float(k == wrong * length) for k in range(length + 1)])
    log_wrong, log_right = (math.log(p.numerator) - math.log(p.denominator) for p in (wrong, 1 - wrong))
    row: Array = np.exp(
        [math.log(n) + k * log_wrong + (length - k) * log_right for k, n in enumerate(binomials(length))]
    )
    return row


def _listed(weight: Weight) -> tuple[Sequence[int], int]:
    shares = weight.law.probabilities if isinstance(weight.law, Values) else (Fraction(1),)
    denominator = math.lcm(*(share.denominator for share in shares))
    return [int(share * denominator) for share in shares], denominator


def _powers_from_below(base: Fraction, count: int, places: int) -> list[int]:
    factor, powers = math.floor(base * (1 << places)), [1 << places]
    for _ in range(count):
        powers.append(powers[-1] * factor >> places)
    return powers
