"""Intervals and tests that are valid at every sample size.

Hits are binomial, and get the interval of Clopper and Pearson (1934). A mean of scores between 0 and 1 gets
the bound of Hoeffding (1963, Theorem 1). `risk` is the chance of missing: one less the confidence.
"""

from __future__ import annotations

import bisect
import importlib
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from exactrob.base.errors import InputError
from exactrob.base.rationals import Number, rational

MOST_SAMPLES = 10**12
_LEAST_RISK = Fraction(1, 10**15)
# Far more than the error of the floating-point functions, and far less than that of any sample.
_SLACK = 1e-10
_FIRST_LOOK = 16
_RISK_OF_EARLY_LOOKS, _RISK_OF_NEAR_LOOK = Fraction(1, 5), Fraction(1, 16)


class Estimate(NamedTuple):
    """The sum of the scores of some draws, each a whole number from 0 to `divisor`.

    Runs that have not provably settled might add up to `undecided` to it.
    """

    total: int
    draws: int
    divisor: int = 1
    undecided: int = 0

    @property
    def share(self) -> Fraction:
        return Fraction(2 * self.total + self.undecided, 2 * self.draws * self.divisor)

    def joined(self, other: Estimate) -> Estimate:
        total, undecided = self.total + other.total, self.undecided + other.undecided
        return Estimate(total, self.draws + other.draws, self.divisor, undecided)

    def interval(self, risk: Fraction) -> tuple[Fraction, Fraction]:
        if self.undecided:
            least, most = self._ends
            return least.interval(risk)[0], most.interval(risk)[1]
        if self.share > Fraction(1, 2):  # floats are finer near 0
            low, high = self._opposite.interval(risk)
            return 1 - high, 1 - low
        ends = (self._clopper_pearson if self.divisor == 1 else self._hoeffding)(float(risk) / 2)
        return Fraction(ends[0] * (1 - _SLACK)), Fraction(min(1.0, ends[1] * (1 + _SLACK)))

    def width(self, risk: Fraction) -> Fraction:
        low, high = self.interval(risk)
        return high - low

    def p_value(self, truth: Fraction) -> float:
        """Two-sided. For hits, the probability of the counts that are no likelier than this one."""
        if self.undecided:
            least, most = self._ends
            nearer = least if truth < least.share else most if truth > most.share else None
            return nearer.p_value(truth) if nearer else 1.0
        if truth > Fraction(1, 2):
            return self._opposite.p_value(1 - truth)
        if truth < 1e-300:  # beyond floats: Markov's inequality
            return float(min(Fraction(1), 2 * truth / self.share)) if self.total else 1.0
        if self.divisor > 1:
            return min(1.0, 2 * math.exp(-self.draws * _divergence(float(self.share), float(truth))))
        return _binomial_test(self.total, self.draws, float(truth))

    @property
    def _ends(self) -> tuple[Estimate, Estimate]:
        """With every undecided run failing, and with every one holding."""
        return self._replace(undecided=0), self._replace(total=self.total + self.undecided, undecided=0)

    @property
    def _opposite(self) -> Estimate:
        return self._replace(total=self.draws * self.divisor - self.total)

    def _clopper_pearson(self, tail: float) -> tuple[float, float]:
        from scipy.special import betainc, betaincc

        hits, misses, share = self.total, self.draws - self.total, float(self.share)
        low = _last_within(share, 0.0, lambda p: betainc(hits, misses + 1, p) > tail) if hits else 0.0
        return low, _last_within(share, 1.0, lambda p: betaincc(hits + 1, misses, p) > tail)

    def _hoeffding(self, tail: float) -> tuple[float, float]:
        share, most = float(self.share), -math.log(tail) / self.draws
        low, high = (_last_within(share, end, lambda p: _divergence(share, p) < most) for end in (0.0, 1.0))
        return low, high


def risk_of(confidence: Number) -> Fraction:
    level = rational(confidence)
    if not 0 < level <= 1 - _LEAST_RISK:
        hint = f"; for {confidence}% write {float(level / 100):g}" if 50 <= level < 100 else ""
        raise InputError(f"the confidence must be above 0 and below 1 - 1e-15, not {confidence}{hint}")
    return 1 - level


def load_functions() -> None:
    """The first interval waits for an import. This does it now."""
    importlib.import_module("scipy.special")


def looks(draws: int, risk: Fraction, *, may_fall_short: bool = False) -> dict[int, Fraction]:
    """Sample sizes that double up to `draws`, each with a part of the risk.

    The parts add up to no more than the whole, so all these intervals hold at once, and any may be reported.
    If the time `may_fall_short`, it likely does so by little, so two more sizes lie just under `draws`.
    """
    if may_fall_short:
        near = {draws * share // 100: risk * _RISK_OF_NEAR_LOOK for share in (70, 85)}
        return (
            looks(draws // 2, risk * _RISK_OF_NEAR_LOOK) | near | {draws: risk * (1 - 3 * _RISK_OF_NEAR_LOOK)}
        )
    early = [draws >> halvings for halvings in range((draws // _FIRST_LOOK).bit_length() - 1, 0, -1)]
    return {n: risk * _RISK_OF_EARLY_LOOKS / len(early) for n in early} | {
        draws: risk * (1 - _RISK_OF_EARLY_LOOKS)
    }


def draws_for(width: Fraction, risk: Fraction, divisor: int) -> int:
    """So many that the last of their `looks` is within `width` even at a share of 1/2, where it is widest."""

    def is_enough(half: int) -> bool:
        return Estimate(half * divisor, 2 * half, divisor).width(looks(2 * half, risk)[2 * half]) <= width

    half = bisect.bisect_left(range(MOST_SAMPLES // 2 + 1), True, 1, key=is_enough)
    if 2 * half > MOST_SAMPLES:
        raise InputError(f"that precision may take over {MOST_SAMPLES:,} samples; --bounds can get closer")
    return 2 * half


def _last_within(inside: float, outside: float, is_inside: Callable[[float], bool]) -> float:
    """The end of an interval by bisection, rounded outward."""
    while (middle := (inside + outside) / 2) not in (inside, outside):
        inside, outside = (middle, outside) if is_inside(middle) else (inside, middle)
    return outside


def _divergence(share: float, p: float) -> float:
    """Kullback-Leibler, between two coins. It keeps its digits when they are nearly the same."""

    def term(a: float, b: float, excess: float) -> float:
        if a == 0:
            return 0.0
        return a * (math.log1p(excess / b) if abs(excess) < b / 2 else math.log(a) - math.log(b))

    return term(share, p, share - p) + term(1 - share, 1 - p, p - share)


def _binomial_test(hits: int, draws: int, p: float) -> float:
    from scipy.special import betainc, betaincc

    def log_chance(k: int) -> float:
        """Up to a constant."""
        return k * (math.log(p) - math.log1p(-p)) - math.lgamma(k + 1) - math.lgamma(draws - k + 1)

    # The margin lets counts that are equally likely but for rounding count as such.
    limit, mode, counts = log_chance(hits) + 1e-7, math.floor((draws + 1) * p), range(draws + 1)
    # The likelier counts are those from `first` up to `stop`.
    first = bisect.bisect_left(counts, True, 0, mode + 1, key=lambda k: log_chance(k) > limit)
    stop = bisect.bisect_left(counts, True, mode + 1, key=lambda k: log_chance(k) <= limit)
    below = betaincc(first, draws - first + 1, p) if 0 < first <= draws else float(first > 0)
    above = betainc(stop, draws - stop + 1, p) if stop <= draws else 0.0
    return min(1.0, float(below + above))
