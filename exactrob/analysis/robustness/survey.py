"""A sampled robustness against the clock, from the whole space or from what a count left undecided."""

from __future__ import annotations

import contextlib
from fractions import Fraction
from typing import NamedTuple

from exactrob.analysis.robustness.outline import Outline
from exactrob.analysis.robustness.sample import executing
from exactrob.base.errors import BudgetError, InputError
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.sampling.clock import Look, Pilot, last_look, pilot
from exactrob.sampling.draws import Source, WholeSpace
from exactrob.sampling.sampler import Judge, Sampler
from exactrob.sampling.statistics import Estimate, looks
from exactrob.sampling.undecided import Undecided

_PREPARING = 0.3  # the share of the time for drawing up the undecided mass
# An InputError here means initial states too intricate to draw, which need not trouble a count.
_NO_SAMPLE = BudgetError, MemoryError, InputError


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


class Survey:
    """Where no sample can be completed within the budget, the finding is None."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._seed = model, seed
        self._execution: Judge | None = None

    def glance(self, risk: Fraction, budget: Budget) -> Finding | None:
        """A small sample, on one core of this machine."""
        budget.client, budget.jobs = None, 1
        with contextlib.suppress(*_NO_SAMPLE):
            source = WholeSpace(self._model.weights)
            with self._sampler(source, budget).crew(budget) as crew:
                return _finding(last_look(crew, looks(source.block, risk)), None)
        return None

    def best(self, outline: Outline | None, risk: Fraction, budget: Budget) -> Finding | None:
        """Samples the whole space or the undecided mass, whichever a pilot of each says will be narrower."""
        options: list[tuple[Source, Outline | None]] = [(WholeSpace(self._model.weights), None)]
        if outline and (source := self._undecided(outline, budget.portion(budget.remaining * _PREPARING))):
            options.append((source, outline))
        with contextlib.suppress(*_NO_SAMPLE), contextlib.ExitStack() as crews:
            plans = [
                (pilot(crews.enter_context(self._sampler(source, budget).crew(budget)), len(options)), part)
                for source, part in options
            ]
            chosen, part = max(plans, key=lambda plan: _merit(*plan))
            return _finding(chosen.sample(risk), part)
        return None

    def _sampler(self, source: Source, budget: Budget) -> Sampler:
        self._execution = self._execution or executing(self._model, budget)
        return Sampler(source, [self._execution], self._seed)

    def _undecided(self, outline: Outline, budget: Budget) -> Undecided | None:
        # Points are drawn from cells of the lattice only, and an undecided term must be a set of whole networks.
        # Under `over: mean` it is about one initial state, and under asynchronous update about some of the runs.
        is_lattice, is_synchronous = self._model.space_size is not None, self._model.update == "synchronous"
        if is_lattice and is_synchronous and outline.region.divisor == 1 and 0 < outline.undecided < 1:
            with contextlib.suppress(BudgetError, MemoryError):
                source = Undecided(outline.region, self._model.weights, budget)
                # Floats that have underflowed would draw with the wrong probabilities.
                if abs(Fraction(source.mass) / outline.undecided - 1) < 1e-9:
                    return source
        return None


def _finding(look: Look | None, outline: Outline | None) -> Finding | None:
    return look and Finding(look.tally.estimates[0], look.risk, outline)


def _merit(tried: Pilot, outline: Outline | None) -> Fraction:
    """The inverse of the estimate's variance after a second."""
    (estimate,) = tried.tally.estimates
    share = (estimate.share * estimate.draws + 1) / (estimate.draws + 2)
    return Fraction(tried.pace) / (share * (1 - share) * (outline.undecided if outline else 1) ** 2)
