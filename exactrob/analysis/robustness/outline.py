"""As much of the Region as fits the time: what is satisfied, and what is left undecided."""

from __future__ import annotations

import contextlib
import math
import time
from fractions import Fraction
from typing import NamedTuple

from exactrob.analysis.robustness.counted import bounding_measure
from exactrob.base.errors import BudgetError, InputError
from exactrob.base.rationals import ratio
from exactrob.gencons.engine import Terms
from exactrob.model.network import Model
from exactrob.question.parts import independent_parts, join_parts
from exactrob.question.question import Question, whole_question
from exactrob.region.circuit import Region
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import bids

_FIRST_FLOOR, _FLOOR_STEP, _LAST_FLOOR = 1e-3, 16, 1e-30
# Drawing from a region first takes a pass over it in plain Python.
_MOST_NODES = 1 << 20
# With more mass than this undecided, more search is unlikely to beat plain sampling.
PROMISING = Fraction(1, 2)


class Outline(NamedTuple):
    region: Region
    satisfied: Fraction
    undecided: Fraction
    rounding: Fraction  # what the two may fall short by, where beta is too long to use exactly

    def scale(self, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
        """The robustness, if the share of the undecided mass that satisfies the property lies between these."""
        return self.satisfied + self.undecided * low, self.satisfied + self.undecided * high + self.rounding


def outline(model: Model, budget: Budget, trial: float = math.inf) -> Outline | None:
    """The last of ever deeper passes to end within the budget, or within `trial` seconds if they decide little."""
    question, measure = whole_question(model), bounding_measure(model)
    parts, floor, best = independent_parts(question), _FIRST_FLOOR, None
    denominator = measure.denominator(question.rules)
    rounding = 1 - ratio(measure.total(question.rules), denominator)
    large: set[Question] = set()

    def search(part: Question, budget: Budget) -> Region:
        offers = bids(part, "auto", budget, resumable=True)
        engine = min(offers, key=lambda e: (not e.has_bounds, offers[e].rank))
        if part not in large and (small := engine.glance(part, budget, Terms(floor))):
            return small
        large.add(part)
        return engine.region(part, budget, Terms(floor))

    stage = budget.portion(trial)
    # An InputError means initial states too intricate for a search.
    with contextlib.suppress(BudgetError, MemoryError, InputError):
        while floor > _LAST_FLOOR and (best is None or best.undecided):
            started = time.monotonic()
            region = join_parts([search(part, stage) for part in parts], question)
            if len(region) > _MOST_NODES:
                break
            low, high = (
                ratio(weigh(region, measure, stage, with_undecided=side), denominator * region.divisor)
                for side in (False, True)
            )
            best, floor = Outline(region, low, high - low, rounding), floor / _FLOOR_STEP
            stage = budget if best.undecided < PROMISING else stage
            if time.monotonic() - started > stage.remaining:
                break
    return best
