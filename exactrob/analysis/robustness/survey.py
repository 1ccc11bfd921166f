"""Sampling against the clock. Sample sizes are fixed before their draws are seen, so the intervals stay valid."""

from __future__ import annotations

import contextlib
from fractions import Fraction
from typing import NamedTuple

from exactrob.analysis.robustness.outline import Outline
from exactrob.base.errors import BudgetError
from exactrob.model.network import Model
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import Source, WholeSpace
from exactrob.sampling.execution import Execution
from exactrob.sampling.sampler import Sampler
from exactrob.sampling.statistics import MOST_SAMPLES, Estimate, looks
from exactrob.sampling.undecided import Undecided

_GLANCE_DRAWS, _FEWEST_DRAWS = 1 << 16, 1000
_MAIN_STREAM, _PILOT_STREAM = 0, 1
# Shares of the time that is left: for drawing up the undecided mass, for the pilots, and planned for the sample.
_PREPARING, _PILOTS, _PLANNED = 0.3, 0.3, 0.75
_LONGEST_PILOT = 3.0


class Finding(NamedTuple):
    """An estimate with its risk. Its interval is worked out only when it is asked for."""

    estimate: Estimate
    risk: Fraction
    outline: Outline | None = None  # if only its undecided mass was sampled
    certain: tuple[Fraction, Fraction] = Fraction(0), Fraction(1)

    def within(self, low: Fraction, high: Fraction) -> Finding:
        return self._replace(certain=(low, high))

    @property
    def draws(self) -> int:
        return self.estimate.draws

    @property
    def value(self) -> Fraction:
        return self._robustness(self.estimate.share, self.estimate.share)[0]

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        return self._robustness(*self.estimate.interval(self.risk))

    @property
    def width(self) -> Fraction:
        """0 if the interval has missed the certain bounds."""
        low, high = self.ends
        return high - low

    def _robustness(self, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
        least, most = self.certain
        low, high = self.outline.scale(low, high) if self.outline else (low, high)
        return min(max(low, least), most), min(max(high, least), most)


class _Plan(NamedTuple):
    merit: Fraction  # the inverse of the estimate's variance after a second
    pace: float
    sampler: Sampler
    outline: Outline | None


class Survey:
    """Where the budget ends before any sample is complete, the finding is None."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._seed = model, seed
        self._execution: Execution | None = None

    def glance(self, risk: Fraction, budget: Budget) -> Finding | None:
        """A small sample, on one core of this machine."""
        budget.client, budget.jobs = None, 1
        with contextlib.suppress(BudgetError, MemoryError):
            return _sample(
                self._sampler(WholeSpace(self._model.weights), budget), _GLANCE_DRAWS, risk, budget
            )
        return None

    def best(self, outline: Outline | None, risk: Fraction, budget: Budget) -> Finding | None:
        """Samples the whole space or the undecided mass, whichever a pilot of each says will be narrower."""
        options: list[tuple[Source, Outline | None]] = [(WholeSpace(self._model.weights), None)]
        if outline and (source := self._undecided(outline, budget.portion(budget.remaining * _PREPARING))):
            options.append((source, outline))
        seconds = min(_LONGEST_PILOT, budget.remaining * _PILOTS / len(options))
        with contextlib.suppress(BudgetError, MemoryError):
            plans = [self._try_out(*option, seconds, budget) for option in options]
            plan = max(plans, key=lambda plan: plan.merit)
            draws = _round_number(plan.pace * budget.remaining * _PLANNED)
            finding = _sample(plan.sampler, draws, risk, budget)
            return finding and finding._replace(outline=plan.outline)
        return None

    def _try_out(self, source: Source, outline: Outline | None, seconds: float, budget: Budget) -> _Plan:
        sampler = self._sampler(source, budget).restarted(_PILOT_STREAM)
        tally, pace = sampler.pilot(budget.portion(seconds))
        share = (Fraction(tally.sums[0], sampler.judges[0].divisor) + 1) / (tally.draws + 2)
        variance = share * (1 - share) * (outline.undecided if outline else 1) ** 2
        return _Plan(Fraction(pace) / variance, pace, sampler.restarted(_MAIN_STREAM), outline)

    def _sampler(self, source: Source, budget: Budget) -> Sampler:
        self._execution = self._execution or patiently(lambda stage: Execution(self._model, stage), budget)
        return Sampler(source, [self._execution], self._seed, _MAIN_STREAM)

    def _undecided(self, outline: Outline, budget: Budget) -> Undecided | None:
        # Under `over: mean` an undecided term is about one initial state, and the region does not say which.
        if outline.region.divisor == 1 and 0 < outline.undecided < 1:
            with contextlib.suppress(BudgetError, MemoryError):
                source = Undecided(outline.region, self._model.weights, budget)
                # Floats that have underflowed would draw with the wrong probabilities.
                if abs(Fraction(source.mass) / outline.undecided - 1) < 1e-9:
                    return source
        return None


def _sample(sampler: Sampler, draws: int, risk: Fraction, budget: Budget) -> Finding | None:
    """The last of the looks on the way to `draws` that the budget reaches."""
    risks, finding = looks(draws, risk), None
    with contextlib.suppress(BudgetError, MemoryError):
        for tally in sampler.tallies(list(risks), budget):
            finding = Finding(
                Estimate(tally.sums[0], tally.draws, sampler.judges[0].divisor), risks[tally.draws]
            )
    return finding


def _round_number(most: float) -> int:
    """Cut to two significant digits."""
    draws = max(_FEWEST_DRAWS, min(int(most), MOST_SAMPLES))
    return draws - draws % int(10 ** (len(str(draws)) - 2))
