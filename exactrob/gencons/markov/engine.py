"""The Markov engine, as the scheduler sees it."""

from __future__ import annotations

import math
from collections.abc import Callable

from exactrob.gencons.engine import Bid, Engine, Report, Task, Terms
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure


class Markov(Engine):
    name = "markov"
    has_bounds = True

    def refusal(self, question: Question, terms: Terms) -> str | None:
        return None if question.update == "asynchronous" else "it knows only asynchronous update"

    def bid(self, question: Question, budget: Budget, resumable: bool) -> Bid:
        return Bid(0, math.inf)

    def region(self, question: Question, budget: Budget, terms: Terms) -> Region:
        from exactrob.gencons.markov.whole import whole_region

        return whole_region(question, budget, terms)

    def counter(self, question: Question, measures: tuple[Measure, ...]) -> Callable[[Task, Budget], Report]:
        from exactrob.gencons.markov.counter import Counter

        return Counter(question, measures)


ENGINE = Markov()
