"""Sensitivity and curves in the time given: exact if that fits, and else sampled."""

from __future__ import annotations

import dataclasses
import gc
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TypeVar

from exactrob.analysis.allowance import stage_before_sampling, with_default_time
from exactrob.analysis.mutations.curve import Curve, curve_of, curve_stops
from exactrob.analysis.mutations.polynomial import polynomial, require_varying
from exactrob.analysis.mutations.sensitivity import Sensitivity, sensitivity
from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base.errors import BudgetError
from exactrob.base.rationals import Number
from exactrob.runtime.budget import Budget
from exactrob.sampling.statistics import risk_of

if TYPE_CHECKING:  # a small model is done before the samplers would have loaded
    from exactrob.analysis.mutations.sampled import SampledCurve, SampledSensitivity

Exact = TypeVar("Exact")
Sampled = TypeVar("Sampled", "SampledSensitivity", "SampledCurve")

_SHARE_FOR_COUNT = 0.7


def sensitivity_in_time(
    model: ModelLike,
    *,
    seed: Number | None = None,
    confidence: Number = 0.95,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Sensitivity | SampledSensitivity:
    """`sensitivity` if that fits the budget, which is 60 s without a timeout. Otherwise sampled figures.

    `method` says which. BudgetError means that the work was cancelled, or that no sample fitted either.
    """
    budget = _outset(budget, seed, confidence)
    prepared = prepare(model, budget)

    def sampled() -> SampledSensitivity:
        from exactrob.analysis.mutations.sampled import sampled_sensitivity

        return sampled_sensitivity(prepared, budget, seed, confidence)

    return _exact_or_sampled(
        lambda stage: sensitivity(prepared, engine=engine, budget=stage), sampled, budget
    )


def curve_in_time(
    model: ModelLike,
    *,
    betas: Iterable[Number] | None = None,
    generations: Iterable[Number] | None = None,
    rate: Number | None = None,
    seed: Number | None = None,
    confidence: Number = 0.95,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Curve | SampledCurve:
    """`curve` if that fits the budget, which is 60 s without a timeout. Otherwise sampled points.

    `method` says which. BudgetError means that the work was cancelled, or that no sample fitted either.
    """
    budget = _outset(budget, seed, confidence)
    prepared = prepare(model, budget)
    require_varying(prepared)
    stops, own_rate = curve_stops(prepared, betas, generations, rate)

    def exact(stage: Budget) -> Curve:
        return curve_of(polynomial(prepared, engine=engine, budget=stage), stops, own_rate, stage)

    def sampled() -> SampledCurve:
        from exactrob.analysis.mutations.sampled import sampled_curve

        return sampled_curve(prepared, stops, own_rate, budget, seed, confidence)

    return _exact_or_sampled(exact, sampled, budget)


def _outset(budget: Budget | None, seed: Number | None, confidence: Number) -> Budget:
    """A bad seed or confidence fails before the count, not after it."""
    risk_of(confidence)
    if seed is not None:
        from exactrob.sampling.sampler import choose_seed

        choose_seed(seed)
    return with_default_time(budget or Budget())


def _exact_or_sampled(
    exact: Callable[[Budget], Exact], sampled: Callable[[], Sampled], budget: Budget
) -> Exact | Sampled:
    started, stage = time.monotonic(), stage_before_sampling(budget, _SHARE_FOR_COUNT)
    try:
        return exact(stage)
    except (BudgetError, MemoryError) as error:
        if budget.cancelled:
            raise
        cause = str(error) if stage.remaining else f"it was not done after {time.monotonic() - started:.3g} s"
        if isinstance(error, MemoryError) or cause.startswith("the memory"):
            cause = "the memory ran out"  # the stage's own limit would puzzle
    gc.collect()
    try:
        return dataclasses.replace(sampled(), note=f"The exact count stopped because {cause}.")
    except BudgetError as error:
        raise BudgetError(f"the exact count stopped because {cause}, and then {error}") from None
