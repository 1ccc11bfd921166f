"""The decision diagrams behind the engines' interface."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

from exactrob.gencons.engine import Bid, Engine, Terms
from exactrob.question.monitor import CLUSTER_STARTS, FEW_STARTS, MANY_STARTS, open_starts
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget

_FEW_GENES = 7


class Symbolic(Engine):
    name = "symbolic"

    def refusal(self, question: Question, terms: Terms) -> str | None:
        if terms.spaces and not question.is_sparse:
            return "its genes have too many real behaviours"
        return super().refusal(question, terms)

    def bid(self, question: Question, budget: Budget, resumable: bool) -> Bid | None:
        """A search pays for each initial state, and the diagrams for each behaviour of a gene."""
        starts = open_starts(question, budget)
        if starts > CLUSTER_STARTS:
            return Bid(rank=0, seconds=8)
        if budget.client is None and starts > (FEW_STARTS if question.is_sparse else MANY_STARTS):
            return Bid(rank=0, seconds=1.3)
        if budget.client is None and question.is_sparse:
            # A short try first, in less time than a search would need to load its compiler.
            return Bid(rank=2, seconds=1, opening=0.25 * (len(question.rules) > _FEW_GENES))
        # They seldom win here, and use no cluster: a small table, and no turn that makes a search start over.
        return Bid(rank=2, seconds=0.5, terms=Terms(brief=True)) if resumable else None

    @contextlib.contextmanager
    def start(self, question: Question, budget: Budget, terms: Terms) -> Iterator[Callable[[Budget], Region]]:
        from exactrob.gencons.symbolic.attempt import Attempt

        with contextlib.closing(Attempt(question, budget, terms)) as attempt:
            yield attempt.resume

    def region(self, question: Question, budget: Budget, terms: Terms) -> Region:
        with self.start(question, budget, terms) as resume:
            return resume(budget)


ENGINE = Symbolic()
