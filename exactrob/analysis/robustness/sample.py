"""Robustness estimated from random networks."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from fractions import Fraction

from exactrob.analysis.robustness.counted import interval_width
from exactrob.analysis.robustness.result import Result, outward
from exactrob.base.errors import InputError, suggest
from exactrob.base.rationals import Number, whole_number
from exactrob.gencons.registry import check_engine
from exactrob.model.network import Model
from exactrob.question.question import whole_question
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import WholeSpace
from exactrob.sampling.evaluation import Evaluation
from exactrob.sampling.execution import Execution
from exactrob.sampling.sampler import Judge, Sampler, choose_seed
from exactrob.sampling.statistics import MOST_SAMPLES, Estimate, draws_for, looks, risk_of
from exactrob.solve.engines import find_region

METHODS = ("execution", "evaluation")
_DEFAULT_SAMPLES = 100_000
_MOST_EXPERIMENTS = 10**6


def sample(
    model: Model,
    samples: Number | None = None,
    *,
    by: str = "execution",
    experiments: Number | None = None,
    precision: Number | None = None,
    seed: Number | None = None,
    confidence: Number = 0.95,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Result:
    """An estimate from `samples` random networks, by default 100,000, with its confidence interval.

    `experiments` repeats that so many times, and adds the mean and variance of the estimates. `precision`, in
    place of both, samples until the interval is no wider than that. Only evaluation uses `engine`.
    """
    started, budget = time.monotonic(), budget or Budget()
    risk, chosen = risk_of(confidence), choose_seed(seed)
    width = None if precision is None else interval_width(precision, "the precision")
    if width and (samples is not None or experiments is not None):
        raise InputError(
            "a precision sets the number of samples, so it cannot go with samples or experiments"
        )
    size = sample_count(samples)
    repeats = 1
    if experiments is not None:
        most = min(_MOST_EXPERIMENTS, MOST_SAMPLES // size)
        repeats = whole_number(experiments, "the number of experiments", most, least=1)
    judge, name = make_judge(model, by, engine, budget)
    sampler, variance = Sampler(WholeSpace(model.weights), [judge], chosen), None
    if width:
        estimate, ends = _until_narrow(sampler, width, risk, budget)
    else:
        estimate, variance = _experiments(sampler, size, repeats, budget)
        ends = estimate.interval(risk)
    seconds = time.monotonic() - started
    result = sampled_result(model, estimate.share, ends, risk, estimate.draws, chosen, by, name, seconds)
    if experiments is None:
        return result
    return dataclasses.replace(result, experiments=repeats, mean=result.robustness, variance=variance)


def sample_count(samples: Number | None) -> int:
    if samples is None:
        return _DEFAULT_SAMPLES
    return whole_number(samples, "the number of samples", MOST_SAMPLES, least=1)


def make_judge(model: Model, by: str, engine: str, budget: Budget) -> tuple[Judge, str]:
    """The judge, and the name of the engine behind it."""
    check_engine(engine)
    if by not in METHODS:
        raise InputError(f"unknown sampling method '{by}'{suggest(by, METHODS)}")
    if by == "execution":
        return patiently(lambda stage: Execution(model, stage), budget), by
    budget.report("finding the constraints")
    region, name = find_region(whole_question(model), engine, budget)
    return Evaluation(region, budget), name


def sampled_result(
    model: Model,
    value: Fraction,
    ends: tuple[Fraction, Fraction],
    risk: Fraction,
    samples: int,
    seed: int,
    by: str,
    engine: str,
    seconds: float,
) -> Result:
    return Result(
        method="sampled",
        robustness=float(value),
        interval=outward(ends),
        confidence=float(1 - risk),
        space_size=model.space_size,
        engine=engine,
        seconds=seconds,
        samples=samples,
        seed=seed,
        by=by,
    )


def _experiments(sampler: Sampler, size: int, repeats: int, budget: Budget) -> tuple[Estimate, float | None]:
    """All the draws together, and the unbiased variance of one experiment's estimate."""
    total = squares = 0
    for tally in sampler.tallies(range(size, size * repeats + 1, size), budget):
        total, squares = tally.sums[0], squares + (tally.sums[0] - total) ** 2
    divisor = sampler.judges[0].divisor
    scale = repeats * (repeats - 1) * (size * divisor) ** 2
    return Estimate(total, size * repeats, divisor), (repeats * squares - total**2) / scale if scale else None


def _until_narrow(
    sampler: Sampler, width: Fraction, risk: Fraction, budget: Budget
) -> tuple[Estimate, tuple[Fraction, Fraction]]:
    divisor = sampler.judges[0].divisor
    risks = looks(draws_for(width, risk, divisor), risk)
    with contextlib.closing(sampler.tallies(list(risks), budget)) as tallies:
        for tally in tallies:
            estimate = Estimate(tally.sums[0], tally.draws, divisor)
            if estimate.width(risks[tally.draws]) <= width:
                break
    return estimate, estimate.interval(risks[estimate.draws])
