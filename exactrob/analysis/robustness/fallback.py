"""The best honest answer in the time given: exact if that fits, and else bounds and sampling."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import math
import threading
import time
from decimal import ROUND_CEILING
from fractions import Fraction

from exactrob.analysis.allowance import NARROW, stage_before_sampling, with_default_time
from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.analysis.robustness.counted import bounding_measure, result_of, start_count, unmutated_score
from exactrob.analysis.robustness.outline import PROMISING, outline
from exactrob.analysis.robustness.result import Result, bounded_result, outward
from exactrob.analysis.robustness.sample import sampled_result
from exactrob.analysis.robustness.survey import Finding, Survey
from exactrob.base.errors import BudgetError
from exactrob.base.limits import FRACTION_BITS
from exactrob.base.rationals import Number, decimal_text
from exactrob.gencons.registry import check_engine
from exactrob.model.network import Model
from exactrob.runtime.background import in_background
from exactrob.runtime.budget import Budget
from exactrob.sampling.sampler import choose_seed
from exactrob.sampling.statistics import risk_of
from exactrob.sampling.traces import literals
from exactrob.units.measure import probability, probability_bits

# Each stage's share of the time that is left when it begins.
_GLANCE, _COUNTING, _OUTLINING = 0.1, 0.7, 0.35
# A count whose bounds show little progress ends at this share, less the time that sampling takes to get going, but
# not before the second share.
_HOPELESS, _FAIR_CHANCE, _SECONDS_TO_GET_GOING = 0.56, 0.35, 0.8
_FEW_GENES, _NEARLY_ALL = 24, Fraction(9, 10)
# Shares of the whole time: the least for a search to show promise, and else the least for plain sampling.
_TRIAL, _PLAIN = 0.015, 0.45
_GLANCE_SECONDS, _SECONDS_TO_ANSWER = 0.2, 0.2
# If the first glance saw fewer networks than this and the count lasts, a second goes on beside it.
_FAIR_GLANCE, _SECONDS_TO_SECOND_GLANCE, _SECOND_GLANCE_SECONDS, _SECOND_GLANCE = 256, 0.6, 1.0, 0.1
_RISK_OF_GLANCE = Fraction(1, 20)


def robustness(
    model: ModelLike,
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
    budget = with_default_time(budget)
    model = prepare(model, budget)
    survey, seconds = Survey(model.support(), chosen), budget.remaining
    glance = _Glance(None if model.keeps == "steady-states" else survey, risk * _RISK_OF_GLANCE)
    # First, because a count that fills the memory may leave no room for it.
    glance.take(budget.portion(min(seconds * _GLANCE, math.inf if budget.memory else _GLANCE_SECONDS)))

    counted, cause = _count(model, engine, glance, budget, started)
    if counted.bounds is None:
        return counted
    if cause is None:
        note = "The exact fraction would have over a million digits, so these are certain bounds on it."
        return dataclasses.replace(counted, note=note)

    low, high = counted.bounds
    if high - low <= NARROW:
        note = f"The exact count stopped because {cause}. {_instead(None, True, high - low)}"
        return dataclasses.replace(counted, note=note)

    gc.collect()
    # Sampling keeps its share of the whole time, unless a search promises more.
    trial = (
        math.inf
        if high - low < PROMISING
        else max(seconds * _TRIAL, budget.remaining - seconds * _PLAIN - _SECONDS_TO_GET_GOING)
    )
    if found := outline(
        model.support(), stage_before_sampling(budget, _OUTLINING).headed(glance.heading), trial
    ):
        least, most = found.scale(Fraction(0), Fraction(1))
        low, high = max(low, least), min(high, most)
    budget.reach((low, high))
    last = budget.portion(budget.remaining - min(_SECONDS_TO_ANSWER, budget.remaining / 20))
    finding = survey.best(found, risk * (1 - _RISK_OF_GLANCE), last)
    if budget.cancelled:
        budget.check()

    findings = [f.within(low, high) for f in (finding, glance.finding) if f]
    useful = (f for f in findings if f.width and outward(f.ends) != outward((low, high)))
    best, seconds = min(useful, key=lambda f: f.width, default=None), time.monotonic() - started
    if best:
        result = sampled_result(
            model, best.value, best.ends, risk, best.estimate, chosen, "execution", counted.engine, seconds
        )
    elif high - low < 1:
        result = bounded_result((low, high), model.space_size, counted.engine, seconds)
    else:
        raise BudgetError(f"the exact count stopped because {cause}, and no bounds or sample fitted either")
    note = f"The exact count stopped because {cause}. {_instead(best, bool(findings), high - low)}"
    return dataclasses.replace(result, bounds=(low, high), note=note, unmutated=counted.unmutated)


class _Glance:
    """A small sample, which heads the reports of progress. There is none where the count is sure to be quicker."""

    def __init__(self, survey: Survey | None, risk: Fraction) -> None:
        self._survey, self._risk = survey, risk
        self.finding: Finding | None = None

    def take(self, budget: Budget) -> None:
        """Every try has the same draws and looks, so together they take the risk of one."""
        seen = self.finding.draws if self.finding else 0
        found = self._survey.glance(self._risk, budget) if self._survey and seen < _FAIR_GLANCE else None
        if found and found.draws > seen:
            self.finding = found

    def heading(self) -> str:
        seen = self.finding
        return f"about {float(seen.value):.3g} from {seen.draws:,} networks sampled; " if seen else ""


def _count(
    model: Model, engine: str, glance: _Glance, whole: Budget, started: float
) -> tuple[Result, str | None]:
    """The count as far as it gets, and why it got no further."""
    own = model.support()
    fits = probability_bits(own.weights) <= FRACTION_BITS
    count = start_count(own, engine, probability(own.weights) if fits else bounding_measure(own))
    seconds, stage = whole.remaining, stage_before_sampling(whole, _COUNTING)
    budget, is_over, cause = stage.headed(glance.heading), threading.Event(), None

    def watch() -> None:
        verdict = time.monotonic() + max(seconds * _HOPELESS - _SECONDS_TO_GET_GOING, seconds * _FAIR_CHANCE)
        if not is_over.wait(min(_SECONDS_TO_SECOND_GLANCE, seconds * _FAIR_CHANCE)):
            glance.take(stage.portion(min(_SECOND_GLANCE_SECONDS, seconds * _SECOND_GLANCE)))
            budget.report("counting")
        if (gap := _hopeless_gap(model)) and not is_over.wait(verdict - time.monotonic()):
            low, high = count.bounds
            if high - low >= gap:
                stage.cancel()

    try:
        in_background(watch)
        budget.report("counting")
        unmutated_score(model, budget)
        try:
            count.finish(budget)
        except (
            BudgetError
        ):  # it may have seen at once that a fraction is out of reach, and bounds need not be
            with contextlib.suppress(BudgetError):
                budget.check_now()
                count.narrow(NARROW, budget)
            raise
    except MemoryError:
        cause = "the memory ran out"
    except BudgetError as error:
        is_late = str(error).startswith(("the time", "the work was cancelled"))
        cause = f"it was not done after {time.monotonic() - started:.3g} s" if is_late else str(error)
        if cause.startswith("the memory"):
            cause = "the memory ran out"  # the stage's own limit would puzzle
    finally:
        is_over.set()
        stage.cancel()
    return result_of(count, model, started, engine, whole), cause


def _hopeless_gap(model: Model) -> Fraction | None:
    """The mass that a count on its way to finishing does not leave undecided at half time, if one can tell.

    A small network with many initial states goes to decision diagrams, which have no bounds before they end.
    """
    if len(model.genes) > _FEW_GENES or model.update == "asynchronous":
        return PROMISING
    off, on, _ = literals(model.initial_formula)
    return _NEARLY_ALL if len(off) + len(on) == len(model.genes) else None


def _instead(best: Finding | None, has_sampled: bool, gap: Fraction) -> str:
    if best is None:
        why = "Sampling could not narrow them." if has_sampled else "No sample fitted the budget."
        return f"These are the certain bounds that it reached. {why}"
    if best.outline:
        left = decimal_text(best.outline.undecided, 2, ROUND_CEILING)
        return f"A search decided all but a mass of {left}, and only that was sampled."
    left = "everything" if gap == 1 else f"a mass of {decimal_text(gap, 2, ROUND_CEILING)}"
    return f"It left {left} undecided, and the whole space was sampled."
