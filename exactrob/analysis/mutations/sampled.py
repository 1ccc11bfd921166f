"""Sensitivity and curves from a sample, for networks whose region is out of reach.

Each figure is the mean score of the draws that bear on it. The risk is shared out among the figures, so all the
intervals of one result hold at once.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from exactrob.analysis.mutations.sensitivity import NEARLY_ESSENTIAL, knockout_of
from exactrob.analysis.robustness.result import outward
from exactrob.analysis.robustness.sample import executing
from exactrob.base.arrays import Array
from exactrob.base.display import ShownAsTable
from exactrob.base.errors import BudgetError
from exactrob.base.rationals import Number, decimal_text, digits, fraction_text
from exactrob.model.network import Model
from exactrob.model.weights import Beta, Drift, Site, Weight, enclose_beta
from exactrob.runtime.budget import Budget
from exactrob.sampling.clock import timed
from exactrob.sampling.draws import UNIFORM_BITS, Batch, Source, WholeSpace
from exactrob.sampling.sampler import Sampler, Scores, choose_seed
from exactrob.sampling.statistics import Estimate, risk_of
from exactrob.units.measure import QUARTERS, chances

_SHARE_FOR_DRAWS, _SECONDS_PER_INTERVAL = 0.95, 5e-4
_MOST_HELD = 1 << 12
# Scores are summed in floats, which is exact once they are rounded outward to this many steps.
_FINEST_SCORE = 1 << 20
_QUARTER_SHIFT = UNIFORM_BITS - 2
_SLACK = 1e-9  # far more than the error of a sum in floats


class Figure(NamedTuple):
    """An estimate and its interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class SampledWeight:
    """As `WeightSensitivity`. Where no draw had some k, its figure is the robustness, between 0 and 1."""

    given: tuple[Figure, ...]
    slope: Figure | None
    knockout: Figure | None
    nearly_essential: bool  # by the intervals; a sample cannot show that a knock-out leaves exactly 0
    uniform: bool
    essential: ClassVar[bool] = False

    @property
    def spread(self) -> Figure:
        values, lows, highs = zip(*self.given, strict=True)
        if len(values) == 1:
            return Figure(0.0, 0.0, 0.0)
        least, most = max(lows) - min(highs) - _SLACK, max(highs) - min(lows) + _SLACK
        return Figure(max(values) - min(values), max(least, 0.0), min(most, 1.0))


@dataclass(frozen=True, repr=False)
class SampledSensitivity(ShownAsTable):
    robustness: Figure
    weights: dict[str, SampledWeight]  # every weight by name, fixed ones too, in the model's order
    confidence: float  # that all the intervals hold
    samples: int
    seed: int
    note: str | None = None  # why it is not exact
    method: ClassVar[Literal["sampled"]] = "sampled"

    def ranked(self) -> list[tuple[str, SampledWeight]]:
        """The weights that can vary, by the spread that the intervals leave no doubt of."""
        varying = (item for item in self.weights.items() if len(item[1].given) > 1)
        return sorted(varying, key=lambda item: (-item[1].spread.low, -item[1].spread.value))

    def to_dict(self) -> dict[str, Any]:
        weights = {
            name: {
                "given": [figure.value for figure in weight.given],
                "given_intervals": [list(figure[1:]) for figure in weight.given],
                "slope": weight.slope and weight.slope.value,
                "slope_interval": weight.slope and list(weight.slope[1:]),
            }
            for name, weight in self.weights.items()
        }
        value, *interval = self.robustness
        return _origin(self) | {"exact": None, "robustness": value, "interval": interval, "weights": weights}

    def __repr__(self) -> str:
        return f"<SampledSensitivity of about {self.robustness.value:.3g} to {len(self.ranked())} weights>"


@dataclass(frozen=True)
class SampledPoint:
    beta: Fraction  # after many generations, within 2**-1200 of the real one
    generations: int | None
    robustness: float
    interval: tuple[float, float]
    samples: int
    method: ClassVar[Literal["sampled"]] = "sampled"

    def to_dict(self) -> dict[str, Any]:
        is_short = self.generations is None or self.beta.denominator < 1 << 64
        return {
            "beta": fraction_text(self.beta) if is_short else decimal_text(self.beta, 17),
            "generations": self.generations,
            "robustness": self.robustness,
            "exact": None,
            "method": self.method,
            "interval": list(self.interval),
            "samples": digits(self.samples),
        }


@dataclass(frozen=True)
class SampledCurve(ShownAsTable):
    """It has no polynomial, and so no half-life."""

    points: tuple[SampledPoint, ...]
    rate: Fraction | None
    confidence: float  # that all the intervals hold
    samples: int
    seed: int
    note: str | None = None  # why it is not exact
    method: ClassVar[Literal["sampled"]] = "sampled"

    def to_dict(self) -> dict[str, Any]:
        rate = None if self.rate is None else fraction_text(self.rate)
        return _origin(self) | {"points": [p.to_dict() for p in self.points], "rate": rate, "half_life": None}


def _origin(found: SampledSensitivity | SampledCurve) -> dict[str, Any]:
    return {
        "method": found.method,
        "confidence": found.confidence,
        "samples": digits(found.samples),
        "seed": found.seed,
        "note": found.note,
    }


def sampled_sensitivity(
    model: Model, budget: Budget, seed: Number | None = None, confidence: Number = 0.95
) -> SampledSensitivity:
    """From as many draws as the budget's time allows. It must have an end."""
    risk, chosen, source = risk_of(confidence), choose_seed(seed), _Holding(model.weights)
    figures, draws = _figures(model, source, source.sums, source.groups, chosen, risk, budget)
    overall, weights = figures[-1][0], {}
    for weight, first, stop in zip(model.weights, source.firsts, source.firsts[1:], strict=False):
        own = figures[first:stop] or figures[-1:]
        given = tuple(figure if count else figure._replace(value=overall.value) for figure, count in own)
        knockout = knockout_of(weight, given)
        is_vital = knockout is not None and knockout.high < NEARLY_ESSENTIAL * overall.low
        weights[weight.name] = SampledWeight(
            given, _slope(weight, given), knockout, is_vital, weight.is_uniform
        )
    return SampledSensitivity(overall, weights, float(1 - risk), draws, chosen)


def sampled_curve(
    model: Model,
    stops: Sequence[Beta],
    rate: Fraction | None,
    budget: Budget,
    seed: Number | None = None,
    confidence: Number = 0.95,
) -> SampledCurve:
    """From as many draws as the budget's time allows. It must have an end."""
    if not stops:
        raise BudgetError("a curve with no points cannot be sampled")
    risk, chosen, source = risk_of(confidence), choose_seed(seed), _Rotating(model.weights, stops)
    figures, draws = _figures(model, source, source.sums, len(stops), chosen, risk, budget)
    points = (
        SampledPoint(
            enclose_beta(beta, 1200)[0],
            beta.generations if isinstance(beta, Drift) else None,
            value,
            (low, high),
            count,
        )
        for beta, ((value, low, high), count) in zip(stops, figures, strict=True)
    )
    return SampledCurve(tuple(points), rate, float(1 - risk), draws, chosen)


def _figures(
    model: Model,
    source: Source,
    sums: Callable[[Batch, Array], Array],
    groups: int,
    seed: int,
    risk: Fraction,
    budget: Budget,
) -> tuple[list[tuple[Figure, int]], int]:
    """Each group's figure and number of draws, and the number of all draws."""
    judge = executing(model, budget)
    sampler = Sampler(source, [judge], seed, functools.partial(_summary, sums, judge.divisor))
    seconds = max(budget.remaining * _SHARE_FOR_DRAWS - groups * _SECONDS_PER_INTERVAL, budget.remaining / 2)
    look = timed(sampler, risk, budget.portion(seconds))
    if budget.cancelled:
        budget.check()
    if look is None:
        raise BudgetError("no sample fitted the time and the memory")
    divisor, share = min(judge.divisor, _FINEST_SCORE), look.risk / groups

    @functools.cache
    def figure(draws: int, low: int, high: int) -> tuple[Figure, int]:
        if not draws:
            return Figure(0.5, 0.0, 1.0), 0
        estimate = Estimate(low, draws, divisor, high - low)
        return Figure(float(estimate.share), *outward(estimate.interval(share))), draws

    return [figure(*column) for column in look.tally.summary.T.tolist()], look.tally.draws


def _summary(
    sums: Callable[[Batch, Array], Array], divisor: int, batch: Batch, scores: list[Scores], budget: Budget
) -> Array:
    """For each group: its draws, and the sums of their low and high scores."""
    ((low, high),) = scores
    if divisor > _FINEST_SCORE:
        low = low.astype(object) * _FINEST_SCORE // divisor
        high = -(-high.astype(object) * _FINEST_SCORE // divisor)
    rows = [np.ones(batch.size), low, *([] if np.array_equal(low, high) else [high])]
    summed: Array = sums(batch, np.array(rows, float)).astype(np.int64)
    return summed[[0, 1, -1]]


class _Holding:
    """Draws for a sensitivity. A *group* is one k or quarter of one weight, and the last is the whole space.

    Even draws follow the model, and count for every weight. The unmutated k and others are too rare in those, so
    each odd draw holds one weight at a rare k, by its place in the block, and counts for that group alone.
    """

    def __init__(self, weights: Sequence[Weight]) -> None:
        self._space = WholeSpace(weights)
        laws = [np.full(QUARTERS, 1 / QUARTERS) if w.is_uniform else chances(w) for w in weights]
        self.firsts = np.cumsum([0, *(len(law) if len(law) > 1 else 0 for law in laws)])
        self.groups = int(self.firsts[-1]) + 1
        self._varying = [(axis, w.is_uniform) for axis, w in enumerate(weights) if len(laws[axis]) > 1]
        rare = [
            (axis, int(k))
            for axis, is_uniform in self._varying
            for k in np.flatnonzero(laws[axis] < 1 / self.groups)
            if not is_uniform
        ]
        rare.sort(
            key=lambda pair: 0 < pair[1] < weights[pair[0]].length
        )  # the two that the table shows first
        self._held = np.array(rare[:_MOST_HELD], np.int64).reshape(-1, 2)
        self.block = self._space.block * max(1, -(-2 * len(self._held) // self._space.block))

    def draw(self, random: np.random.Generator, budget: Budget) -> Array:
        ks = np.hstack([self._space.draw(random, budget) for _ in range(self.block // self._space.block)])
        if len(self._held):
            places = np.arange(1, self.block, 2)
            axes, held = self._held[places // 2 % len(self._held)].T
            ks[axes, places] = held
        return ks

    def sums(self, batch: Batch, rows: Array) -> Array:
        """Each row has a number for each draw, to be added up by group."""
        sums, ks = np.zeros((len(rows), self.groups)), batch.ks
        if len(self._held):
            odd = 1 - batch.first % 2
            places = np.arange(batch.first + odd, batch.first + batch.size, 2) % self.block
            axes, held = self._held[places // 2 % len(self._held)].T
            sums += [np.bincount(self.firsts[axes] + held, row[odd::2], self.groups) for row in rows]
            ks, rows = ks[:, 1 - odd :: 2], np.ascontiguousarray(rows[:, 1 - odd :: 2])
        for axis, is_uniform in self._varying:
            levels = (ks[axis] >> np.uint64(_QUARTER_SHIFT) if is_uniform else ks[axis]).astype(np.intp)
            own = sums[:, self.firsts[axis] : self.firsts[axis + 1]]
            own += [np.bincount(levels, row, own.shape[1]) for row in rows]
        sums[:, -1] = rows.sum(axis=1)
        return sums


class _Rotating:
    """Draws for a curve: they take its betas in turn."""

    def __init__(self, weights: Sequence[Weight], stops: Sequence[Beta]) -> None:
        self._spaces = [
            WholeSpace([dataclasses.replace(w, beta=beta) if w.follows_beta else w for w in weights])
            for beta in stops
        ]
        for space in self._spaces:
            space.block = max(16, space.block >> (len(stops) - 1).bit_length())
        self.block = self._spaces[0].block * len(stops)

    def draw(self, random: np.random.Generator, budget: Budget) -> Array:
        return np.stack([space.draw(random, budget) for space in self._spaces], axis=2).reshape(
            -1, self.block
        )

    def sums(self, batch: Batch, rows: Array) -> Array:
        points = np.arange(batch.first, batch.first + batch.size) % len(self._spaces)
        return np.array([np.bincount(points, row, len(self._spaces)) for row in rows])


def _slope(weight: Weight, given: Sequence[Figure]) -> Figure | None:
    """It is a fixed combination of the figures at each k, so their intervals give its own."""
    if weight.beta is None:
        return Figure(0.0, 0.0, 0.0) if isinstance(weight.law, Site) else None
    others = chances(dataclasses.replace(weight, length=weight.length - 1))
    factors = -weight.length * np.diff(others, prepend=0, append=0)
    values, lows, highs = factors * np.array(given).T
    low, high, slack = np.minimum(lows, highs).sum(), np.maximum(lows, highs).sum(), _SLACK * weight.length
    return Figure(float(values.sum()), float(low - slack), float(high + slack))
