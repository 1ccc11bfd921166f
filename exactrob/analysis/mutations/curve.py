"""Robustness as mutations build up."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Literal

from exactrob.analysis.mutations.decay import Decay
from exactrob.analysis.mutations.polynomial import Polynomial, polynomial, require_varying
from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base import limits
from exactrob.base.display import ShownAsTable
from exactrob.base.errors import InputError
from exactrob.base.rationals import Number, decimal_text, fraction_text, probability, round_up, whole_number
from exactrob.model.network import Model
from exactrob.model.weights import Beta, Drift, exact_beta
from exactrob.runtime.budget import Budget

# A longer fraction (100,000 digits) is of no use to anyone.
_USEFUL_BITS = 332_000
# Enough for the smallest float to be right to its last digit.
_PRECISION = 1_200
_DEFAULT_BETAS = tuple(Fraction(step, 20) for step in range(16))


@dataclass(frozen=True, repr=False)
class CurvePoint:
    beta: Fraction  # where `exact` is None, within 2**-1200 of the real one
    generations: int | None
    robustness: float
    exact: Fraction | None  # None if it would have over 100,000 digits
    error: float  # `robustness` is certain to be at most this far from the truth

    @property
    def method(self) -> Literal["exact", "bounded"]:
        return "bounded" if self.exact is None else "exact"

    def to_dict(self) -> dict[str, Any]:
        return {
            "beta": decimal_text(self.beta, 17) if self.exact is None else fraction_text(self.beta),
            "generations": self.generations,
            "robustness": self.robustness,
            "exact": None if self.exact is None else fraction_text(self.exact),
            "method": self.method,
            "error": self.error,
        }

    def __repr__(self) -> str:
        return f"<CurvePoint {self.robustness} at beta {float(self.beta)}>"


@dataclass(frozen=True)
class Curve(ShownAsTable):
    points: tuple[CurvePoint, ...]
    rate: Fraction | None
    half_life: int | None  # None if there is no rate, or the robustness never falls under half its start
    polynomial: Polynomial
    method: ClassVar[Literal["exact"]] = "exact"  # but for points whose fraction is too long

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": "exact" if all(point.exact is not None for point in self.points) else "bounded",
            "points": [point.to_dict() for point in self.points],
            "rate": None if self.rate is None else fraction_text(self.rate),
            "half_life": self.half_life,
            "engine": self.polynomial.engine,
        }


def curve(
    model: ModelLike,
    *,
    betas: Iterable[Number] | None = None,
    generations: Iterable[Number] | None = None,
    rate: Number | None = None,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Curve:
    """The robustness at `betas`, or after `generations`; with neither, at betas 0, 0.05, ... 0.75.

    `rate` defaults to the model's. Where there is one, the half-life is found too.
    """
    budget = budget or Budget()
    model = prepare(model, budget)
    require_varying(model)
    stops, chosen_rate = curve_stops(model, betas, generations, rate)
    return curve_of(polynomial(model, engine=engine, budget=budget), stops, chosen_rate, budget)


def curve_stops(
    model: Model, betas: Iterable[Number] | None, generations: Iterable[Number] | None, rate: Number | None
) -> tuple[list[Beta], Fraction | None]:
    """The checked betas of a curve, and its rate."""
    own = model.mutation.beta
    chosen = probability(rate, "rate") if rate is not None else own.rate if isinstance(own, Drift) else None
    stops: list[Beta]
    if generations is None:
        stops = [probability(beta, "beta") for beta in (_DEFAULT_BETAS if betas is None else betas)]
    elif betas is not None:
        raise InputError("give either betas or generations, not both")
    elif chosen is None:
        raise InputError("generations need a mutation rate; give one with --rate")
    else:
        stops = [Drift(chosen, whole_number(g, "generations", limits.GENERATIONS)) for g in generations]
    return stops, chosen


def curve_of(polynomial: Polynomial, stops: Iterable[Beta], rate: Fraction | None, budget: Budget) -> Curve:
    decay = Decay(polynomial)
    points = tuple(_point(decay, beta, budget) for beta in stops)
    return Curve(points, rate, None if rate is None else decay.half_life(rate, budget), polynomial)


def _point(decay: Decay, beta: Beta, budget: Budget) -> CurvePoint:
    budget.check()
    exact = None
    if isinstance(beta, Drift) and beta.bits * max(1, decay.nucleotides) > _USEFUL_BITS:
        low, high = beta.enclose(_PRECISION)
        least, most = decay.enclose(low, high, _PRECISION)
    else:
        low = exact_beta(beta)
        least = most = exact = decay.polynomial(low)
    value = float(least)
    error = round_up(max(abs(Fraction(value) - end) for end in (least, most)))
    return CurvePoint(low, beta.generations if isinstance(beta, Drift) else None, value, exact, error)
