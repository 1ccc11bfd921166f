"""Results as the figures rank them, whether they are exact or sampled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from exactrob.analysis.dynamics.screen import Screen, ScreenRow
from exactrob.analysis.mutations.sampled import SampledSensitivity, SampledWeight
from exactrob.analysis.mutations.sensitivity import Sensitivity, WeightSensitivity


class Span(NamedTuple):
    """A number and its interval. The three are equal if it is exact."""

    value: Fraction
    low: Fraction
    high: Fraction


@dataclass(frozen=True)
class Effect:
    size: Fraction  # of the slope or the spread
    given: tuple[Span, ...]
    knockout: Span | None
    slope: Span | None
    vital: bool  # it is essential, or nearly
    matters: bool  # for certain
    idle: bool  # it is certain not to matter
    uniform: bool  # `given` is then about the quarters of its range


@dataclass(frozen=True)
class Effects:
    robustness: Span
    weights: dict[str, Effect]  # those that vary, largest first
    by: str  # "slope", or "spread" where slopes cannot rank them all
    method: str
    trust: str  # in a sentence


def span_of(
    value: float | Fraction, interval: tuple[float, float] | None = None, exact: Fraction | None = None
) -> Span:
    if exact is not None or interval is None:
        return Span(*[Fraction(value if exact is None else exact)] * 3)
    return Span(Fraction(value), Fraction(interval[0]), Fraction(interval[1]))


def trust_text(method: str, confidence: float) -> str:
    if method == "sampled":
        return f"Sampled, with {100 * confidence:.10g}% intervals."
    return "Exact values." if method == "exact" else "Within certain bounds."


def spread_betas(last: Fraction, steps: int) -> list[Fraction]:
    """From 0, and closest there: a large network loses most of its robustness at the smallest betas."""
    return [last * Fraction(step, steps) ** 2 for step in range(steps + 1)]


def changed_rows(found: Screen) -> list[ScreenRow]:
    """Those that change the robustness, and are known well enough to show it."""
    low, high = found.baseline.interval
    return [
        row
        for row in found.clamps
        if row.change
        and (
            row.result.exact is not None
            or not (row.result.interval[0] <= high and low <= row.result.interval[1])
        )
    ]


def effects_of(found: Sensitivity | SampledSensitivity) -> Effects:
    """Of a sample, a number counts for nothing while its interval holds 0."""
    ranked: Sequence[tuple[str, WeightSensitivity | SampledWeight]] = found.ranked()
    slopes = [None if weight.slope is None else _span(weight.slope) for _, weight in ranked]
    by = "slope" if all(slopes) and any(_size(slope) for slope in slopes if slope) else "spread"
    effects = {}
    for (name, weight), slope in zip(ranked, slopes, strict=True):
        spread = _span(weight.spread)
        effects[name] = Effect(
            size=_size(slope if slope and by == "slope" else spread),
            given=tuple(map(_span, weight.given)),
            knockout=None if weight.knockout is None else _span(weight.knockout),
            slope=slope,
            vital=weight.essential or weight.nearly_essential,
            matters=spread.low > 0,
            idle=spread.high == 0,
            uniform=weight.uniform,
        )
    effects = dict(sorted(effects.items(), key=lambda item: -item[1].size))
    if isinstance(found, Sensitivity):
        return Effects(_span(found.exact), effects, by, found.method, trust_text(found.method, 1))
    return Effects(
        _span(found.robustness), effects, by, found.method, trust_text(found.method, found.confidence)
    )


def _span(number: Fraction | tuple[float, float, float]) -> Span:
    return Span(*map(Fraction, number)) if isinstance(number, tuple) else span_of(number)


def _size(span: Span) -> Fraction:
    return Fraction(0) if span.low <= 0 <= span.high else abs(span.value)
