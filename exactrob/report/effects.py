"""A sensitivity as the figures rank it, whether it is exact or sampled."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from exactrob.analysis.mutations.sensitivity import Sensitivity

# A weight is vital if its loss leaves less than this share of the robustness.
VITAL = Fraction(1, 100)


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
    vital: bool
    idle: bool  # it is certain not to matter
    uniform: bool  # `given` is then about the quarters of its range


@dataclass(frozen=True)
class Effects:
    robustness: Span
    weights: dict[str, Effect]  # those that vary, largest first
    by: str  # "slope", or "spread" where slopes cannot rank them all
    method: str
    trust: str  # in a sentence


def effects_of(found: Sensitivity) -> Effects:
    def span(value: Fraction) -> Span:
        return Span(value, value, value)

    ranked = found.ranked()
    slopes = [weight.slope for _, weight in ranked]
    by = "slope" if any(slopes) and None not in slopes else "spread"
    effects = {
        name: Effect(
            abs(w.slope or Fraction(0)) if by == "slope" else w.spread,
            tuple(map(span, w.given)),
            None if w.knockout is None else span(w.knockout),
            None if w.slope is None else span(w.slope),
            w.knockout is not None and w.knockout < VITAL * found.exact,
            not w.spread,
            False,
        )
        for name, w in ranked
    }
    return Effects(
        span(found.exact),
        dict(sorted(effects.items(), key=lambda e: -e[1].size)),
        by,
        "exact",
        "Exact values.",
    )
