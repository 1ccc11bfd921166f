"""Sampling against the clock. The sample size is fixed before its draws are seen, so the intervals stay valid."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from exactrob.base.errors import BudgetError
from exactrob.runtime.budget import Budget
from exactrob.sampling.sampler import Crew, Sampler, Tally
from exactrob.sampling.statistics import MOST_SAMPLES, load_functions, looks

_FEWEST_DRAWS = 64
# Shares of the time that is left: timed by a pilot, the most that it may take, and planned for the sample.
_TIMED, _PILOT, _PLANNED = 0.04, 0.35, 0.88
_LONGEST_TIMING, _LONGEST_PILOT, _WORTH_CHILDREN = 0.7, 4.0, 1.0  # seconds


class Look(NamedTuple):
    tally: Tally
    risk: Fraction  # that its intervals may take


class Pilot(NamedTuple):
    """Its draws are not used again."""

    crew: Crew
    tally: Tally
    pace: float  # draws a second

    def sample(self, risk: Fraction, most: int = MOST_SAMPLES) -> Look | None:
        """As many draws as the rest of the crew's time allows."""
        draws = max(
            _FEWEST_DRAWS, int(min(self.pace * self.crew.budget.remaining * _PLANNED, most, MOST_SAMPLES))
        )
        draws -= draws % 10 ** max(0, len(str(draws)) - 3)
        return last_look(self.crew, looks(draws, risk, may_fall_short=True))


def pilot(crew: Crew, rivals: int = 1) -> Pilot:
    """`rivals` pilots share the time."""
    if crew.budget.remaining > _WORTH_CHILDREN:
        crew.hurry()
    load_functions()  # while the children start
    left = crew.budget.remaining / rivals
    return Pilot(crew, *crew.pilot(min(_LONGEST_TIMING, left * _TIMED), min(_LONGEST_PILOT, left * _PILOT)))


def timed(
    sampler: Sampler, risk: Fraction, budget: Budget, most: Callable[[Tally], int] = lambda _: MOST_SAMPLES
) -> Look | None:
    """As many draws as the time allows, up to `most(the pilot's tally)`. None if no sample fits."""
    with contextlib.suppress(BudgetError, MemoryError), sampler.crew(budget) as crew:
        tried = pilot(crew)
        return tried.sample(risk, most(tried.tally))
    return None


def last_look(crew: Crew, risks: dict[int, Fraction]) -> Look | None:
    """The last of these sample sizes that the crew's budget reaches."""
    look = None
    with contextlib.suppress(BudgetError, MemoryError):
        for tally in crew.tallies(list(risks)):
            look = Look(tally, risks[tally.draws])
    return look
