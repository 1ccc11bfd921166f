"""Robustness estimated from random networks."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from fractions import Fraction

from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.analysis.robustness.counted import interval_width, known_unmutated_score, unmutated_score
from exactrob.analysis.robustness.result import Result, outward
from exactrob.base.errors import BudgetError, InputError, suggest
from exactrob.base.rationals import Number, whole_number
from exactrob.gencons.registry import check_engine
from exactrob.gencons.steady.engine import with_few_starts
from exactrob.model.network import Model
from exactrob.question.question import whole_question
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import WholeSpace
from exactrob.sampling.evaluation import Evaluation
from exactrob.sampling.execution import execution_of
from exactrob.sampling.sampler import Judge, Sampler, choose_seed
from exactrob.sampling.statistics import MOST_SAMPLES, Estimate, draws_for, looks, risk_of
from exactrob.solve.engines import find_region

METHODS = ("execution", "evaluation")
_DEFAULT_SAMPLES = 100_000
_MOST_EXPERIMENTS = 10**6
_GENES_FOR_ALL_FIXED_POINTS = 16
_ROOM_FOR_UNDECIDED = Fraction(1, 10)  # of a precision


def sample(
    model: ModelLike,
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
    model = prepare(model, budget)
    drawn = model.support()
    judge, name = make_judge(drawn, by, engine, budget)
    unmutated_score(model, budget)
    sampler, variance = Sampler(WholeSpace(drawn.weights), [judge], chosen), None
    if width:
        estimate, ends = _until_narrow(model, sampler, width, risk, budget)
    else:
        estimate, variance = _experiments(sampler, size, repeats, budget)
        ends = estimate.interval(risk)
    seconds = time.monotonic() - started
    result = sampled_result(model, estimate.share, ends, risk, estimate, chosen, by, name, seconds)
    if experiments is None:
        return result
    return dataclasses.replace(result, experiments=repeats, mean=result.robustness, variance=variance)


def sample_count(samples: Number | None) -> int:
    if samples is None:
        return _DEFAULT_SAMPLES
    return whole_number(samples, "the number of samples", MOST_SAMPLES, least=1)


def make_judge(
    model: Model, by: str, engine: str, budget: Budget, thorough: bool = False
) -> tuple[Judge, str]:
    """The judge, and the name of the engine behind it."""
    check_engine(engine)
    if by not in METHODS:
        raise InputError(f"unknown sampling method '{by}'{suggest(by, METHODS)}")
    if by == "execution":
        return executing(model, budget, thorough), by
    budget.report("finding the constraints")
    region, name = find_region(whole_question(model), engine, budget)
    return Evaluation(region, budget), name


def executing(model: Model, budget: Budget, thorough: bool = False) -> Judge:
    """The judge by execution. Of a large network's fixed points, which may be countless, it runs a few that decide."""

    def make(stage: Budget) -> Judge:
        is_large = len(model.genes) > _GENES_FOR_ALL_FIXED_POINTS
        return execution_of(with_few_starts(model, stage) if is_large else model, stage, thorough=thorough)

    return patiently(make, budget)


def sampled_result(
    model: Model,
    value: Fraction,
    ends: tuple[Fraction, Fraction],
    risk: Fraction,
    estimate: Estimate,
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
        samples=estimate.draws,
        undecided=estimate.undecided // estimate.divisor or None,
        unmutated=known_unmutated_score(model),
        seed=seed,
        by=by,
    )


def _experiments(sampler: Sampler, size: int, repeats: int, budget: Budget) -> tuple[Estimate, float | None]:
    """All the draws together, and the unbiased variance of one experiment's estimate."""
    total = squares = 0  # in halves, as an undecided run counts as one
    for tally in sampler.tallies(range(size, size * repeats + 1, size), budget):
        (estimate,), before = tally.estimates, total
        total = 2 * estimate.total + estimate.undecided
        squares += (total - before) ** 2
    scale = repeats * (repeats - 1) * (2 * size * estimate.divisor) ** 2
    return estimate, (repeats * squares - total**2) / scale if scale else None


def _until_narrow(
    model: Model, sampler: Sampler, width: Fraction, risk: Fraction, budget: Budget
) -> tuple[Estimate, tuple[Fraction, Fraction]]:
    spare = _ROOM_FOR_UNDECIDED if model.update == "asynchronous" else 0
    risks = looks(draws_for(width * (1 - spare), risk, sampler.judges[0].divisor), risk)
    with contextlib.closing(sampler.tallies(list(risks), budget)) as tallies:
        for tally in tallies:
            (estimate,), own = tally.estimates, risks[tally.draws]
            if estimate.width(own) <= width:
                return estimate, estimate.interval(own)
            unsettled = Estimate(estimate.undecided, estimate.draws, estimate.divisor)
            if unsettled.total and unsettled.interval(own)[0] > width:
                break
    raise BudgetError(
        f"a share of {float(unsettled.share):.2g} of the runs did not provably settle, so no interval is that narrow"
    )
