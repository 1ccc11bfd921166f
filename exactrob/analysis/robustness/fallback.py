"""The best honest answer in the time given: exact if that fits, and else bounds and sampling."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import math
import sys
import time
from collections.abc import Iterator
from decimal import ROUND_CEILING
from fractions import Fraction

from exactrob.analysis.robustness.counted import bounding_measure, result_of, start_count
from exactrob.analysis.robustness.outline import outline
from exactrob.analysis.robustness.result import Result, bounded_result, outward
from exactrob.analysis.robustness.sample import sampled_result
from exactrob.analysis.robustness.survey import Finding, Survey
from exactrob.base.errors import BudgetError
from exactrob.base.limits import FRACTION_BITS
from exactrob.base.rationals import Number, decimal_text
from exactrob.gencons.registry import check_engine
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.sampling.sampler import choose_seed
from exactrob.sampling.statistics import risk_of
from exactrob.units.measure import probability, probability_bits

_DEFAULT_SECONDS = 60.0
# Each stage's share of the time that is left when it begins.
_GLANCE, _COUNTING, _OUTLINING, _SAMPLING = 0.1, 0.7, 0.35, 0.9
_GLANCE_SECONDS = 0.2
_RISK_OF_GLANCE = Fraction(1, 10)
_BYTES_FOR_SAMPLING = 1 << 26


def robustness(
    model: Model,
    *,
    seed: Number | None = None,
    confidence: Number = 0.95,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Result:
    """Exact if that fits the budget, which is 60 s without a timeout. Otherwise bounded or sampled.

    `method` says which, and `note` says why. BudgetError means that the work was cancelled, or learnt nothing.
    """
    started, budget = time.monotonic(), budget or Budget()
    risk, chosen = risk_of(confidence), choose_seed(seed)
    check_engine(engine)
    budget.reach(None)
    budget = budget.portion(budget.timeout or _DEFAULT_SECONDS)
    survey = Survey(model, chosen)
    # First, because a count that fills the memory may leave no room for it.
    seconds = min(budget.remaining * _GLANCE, math.inf if budget.memory else _GLANCE_SECONDS)
    glance = survey.glance(risk * _RISK_OF_GLANCE, budget.portion(seconds))

    counted, cause = _count(model, engine, _stage(budget, _COUNTING), started)
    if counted.bounds is None:
        return counted
    if cause is None:
        note = "The exact fraction would have over a million digits, so these are certain bounds on it."
        return dataclasses.replace(counted, note=note)

    gc.collect()
    with _prompt_threads():
        found, (low, high) = outline(model, _stage(budget, _OUTLINING)), counted.bounds
        if found:
            least, most = found.scale(Fraction(0), Fraction(1))
            low, high = max(low, least), min(high, most)
        budget.reach((low, high))
        finding = survey.best(
            found, risk * (1 - _RISK_OF_GLANCE), budget.portion(budget.remaining * _SAMPLING)
        )
    if budget.cancelled:
        budget.check()

    findings = [f.within(low, high) for f in (finding, glance) if f]
    useful = (f for f in findings if f.width and outward(f.ends) != outward((low, high)))
    best, seconds = min(useful, key=lambda f: f.width, default=None), time.monotonic() - started
    if best:
        result = sampled_result(
            model, best.value, best.ends, risk, best.draws, chosen, "execution", counted.engine, seconds
        )
    elif high - low < 1:
        result = bounded_result((low, high), model.space_size, counted.engine, seconds)
    else:
        raise BudgetError(f"the exact count stopped because {cause}, and no bounds or sample fitted either")
    note = f"The exact count stopped because {cause}. {_instead(best, bool(findings), high - low)}"
    return dataclasses.replace(result, bounds=(low, high), note=note)


def _count(model: Model, engine: str, budget: Budget, started: float) -> tuple[Result, str | None]:
    """The count as far as it gets, and why it got no further."""
    own = model.support()
    fits = probability_bits(own.weights) <= FRACTION_BITS
    count = start_count(own, engine, probability(own.weights) if fits else bounding_measure(own))
    cause = None
    try:
        count.finish(budget)
    except MemoryError:
        cause = "the memory ran out"
    except BudgetError as error:
        cause = (
            str(error) if budget.remaining else f"it was not done after {time.monotonic() - started:.3g} s"
        )
        if cause.startswith("the memory"):
            cause = "the memory ran out"  # the stage's own limit would puzzle
    return result_of(count, model, started, engine, budget), cause


def _stage(budget: Budget, share: float) -> Budget:
    """A share of the time, and the memory but for what sampling needs."""
    stage = budget.portion(budget.remaining * share)
    if stage.memory:
        stage.memory -= min(_BYTES_FOR_SAMPLING, stage.memory // 8)
    return stage


def _instead(best: Finding | None, has_sampled: bool, gap: Fraction) -> str:
    if best is None:
        why = "Sampling could not narrow them." if has_sampled else "No sample fitted the budget."
        return f"These are the certain bounds that it reached. {why}"
    if best.outline:
        left = decimal_text(best.outline.undecided, 2, ROUND_CEILING)
        return f"A search decided all but a mass of {left}, and only that was sampled."
    left = "everything" if gap == 1 else f"a mass of {decimal_text(gap, 2, ROUND_CEILING)}"
    return f"It left {left} undecided, and the whole space was sampled."


@contextlib.contextmanager
def _prompt_threads() -> Iterator[None]:
    """A compilation that the count left behind would hold the interpreter for 5 ms after each call to numpy."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(2e-5)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)
