"""The region over real weights: a cell is dropped only if it is empty, not if it misses the lattice."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterator

from exactrob.base.errors import BudgetError
from exactrob.gencons.schedule import is_sparse
from exactrob.gencons.search.plan import Plan, Tactics
from exactrob.gencons.search.searcher import Searcher
from exactrob.question.parts import independent_parts, join_parts
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.units.cells import LiteralCell
from exactrob.units.polyhedra import WeightSpace
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import Side

# Limits on work and not on time, so that every machine lists the same cells. Each is a few seconds at most.
_MOST_STEPS, _MOST_PROGRAMS, _MOST_NODES = 250_000, 3_000, 1 << 20


class _TooManyProgramsError(Exception):
    pass


class _RealSplitter:
    """Each side costs one linear program, and one item of `allowance`."""

    def __init__(self, rule: Rule, allowance: Iterator[int]) -> None:
        self._rule, self._space, self._allowance = rule, WeightSpace(rule), allowance

    def side(self, literals: frozenset[Literal], budget: Budget) -> Side | None:
        budget.check()
        if next(self._allowance, None) is None:
            raise _TooManyProgramsError
        if not self._space.is_inhabited(literals):
            return None
        return Side(LiteralCell(self._rule, literals), 1 / (1 + len(literals)))


def real_region(question: Question, engine: str, budget: Budget) -> tuple[Region, list[str]] | None:
    """The region and each part's engine, or None if that is too much work. `over` is `all` or `some`."""
    regions, names = [], []
    for part in independent_parts(question):
        # The diagrams merge what the search leaves apart, so they give fewer cells.
        for name, find in (("symbolic", _by_fixpoint), ("search", _by_search)):
            if engine in ("auto", name) and (found := find(part, budget)):
                regions.append(found)
                names.append(name)
                break
        else:
            return None
    return join_parts(regions, question), names


def _by_fixpoint(question: Question, budget: Budget) -> Region | None:
    if not is_sparse(question):
        return None
    from exactrob.gencons.symbolic.classes import split_classes
    from exactrob.gencons.symbolic.engine import Attempt

    classes = [split_classes(rule, _RealSplitter(rule, itertools.count()), budget) for rule in question.rules]
    try:
        with contextlib.closing(Attempt(question, budget, _MOST_NODES, classes)) as attempt:
            return attempt.resume(budget)
    except BudgetError:
        budget.check_now()
        return None


def _by_search(question: Question, budget: Budget) -> Region | None:
    splitter = functools.partial(_RealSplitter, allowance=iter(range(_MOST_PROGRAMS)))
    tactics = Tactics(compiled=False, tabulate=lambda _: False, splitter=splitter, may_graph=False)
    searcher = Searcher(Plan(question, tactics, budget), budget)
    settled, branches = searcher.outset()
    if not branches:
        return settled
    try:
        found, left = searcher.search(branches[0], budget, steps=_MOST_STEPS)
    except _TooManyProgramsError:
        return None
    return None if left else found
