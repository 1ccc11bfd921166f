"""Which engine `auto` tries first, and when it gives the other a turn."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from exactrob.base.errors import BudgetError
from exactrob.gencons.search.program import Program
from exactrob.question.monitor import Monitor
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget

# Initial states that need a run: as many as the search follows at once, in reasonable time, and on a cluster.
_FEW_STARTS, _MANY_STARTS, _CLUSTER_STARTS = 1 << 4, 1 << 12, 1 << 20
# With no more regulators than this a gene has about a hundred behaviours at most.
_FEW_REGULATORS = 3
_FEW_GENES = 7
_SECONDS_TO_COUNT_STARTS = 0.5


class Turn(NamedTuple):
    engine: str
    seconds: float


class Schedule(NamedTuple):
    """When the turns end, or the symbolic engine gives up, the search has all the time that is left."""

    turns: Iterator[Turn]
    most_nodes: float = math.inf  # for the symbolic engine


def schedule(question: Question, budget: Budget, resumable: bool) -> Schedule:
    """The search pays for each initial state, and the diagrams for each behaviour of a gene."""
    starts = _open_starts(question, budget)
    if starts > _CLUSTER_STARTS:
        return Schedule(_doubling(Turn("symbolic", 4), Turn("search", 1)))
    if budget.client is None:
        sparse = is_sparse(question)
        if starts > (_FEW_STARTS if sparse else _MANY_STARTS):
            return Schedule(_doubling(Turn("symbolic", 1), Turn("search", 1.5)))
        if sparse:
            # A short try, in less time than the search would need to load its compiler.
            opening = [Turn("symbolic", 0.25)] * (len(question.rules) > _FEW_GENES)
            return Schedule(itertools.chain(opening, _doubling(Turn("search", 2), Turn("symbolic", 1))))
    # The diagrams seldom win here, and use no cluster:
    # they get a small table, and no turn that would make the search start over.
    turns = _doubling(Turn("search", 20), Turn("symbolic", 0.5)) if resumable else iter(())
    return Schedule(turns, most_nodes=1 << 20)


def is_sparse(question: Question) -> bool:
    return all(len(rule.regulators) <= _FEW_REGULATORS for rule in question.rules)


def _doubling(*turns: Turn) -> Iterator[Turn]:
    return (Turn(engine, seconds * 2**n) for n in itertools.count() for engine, seconds in turns)


def _open_starts(question: Question, budget: Budget) -> int:
    """How many initial states the property does not settle at once, or more if that is few or hard to tell."""
    if question.initial_states.size <= _FEW_STARTS:
        return question.initial_states.size
    asked = Program(question.formula, question.genes).asked
    try:
        return Monitor(question, asked, budget.portion(_SECONDS_TO_COUNT_STARTS)).starts.size
    except BudgetError:
        budget.check()
        return question.initial_states.size
