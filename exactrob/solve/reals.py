"""The region over real weights: a cell is dropped only if it is empty, not if it misses the lattice."""

from __future__ import annotations

import itertools

from exactrob.base.errors import BudgetError
from exactrob.gencons.engine import Engine, Terms
from exactrob.question.parts import independent_parts, join_parts
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import bids
from exactrob.units.polyhedra import WeightSpace
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import CellSpace, RealSpace

# A limit on work and not on time, so that every machine lists the same cells.
_MOST_PROGRAMS = 3_000


def real_region(question: Question, engine: str, budget: Budget) -> tuple[Region, list[str]] | None:
    """The region and each part's engine, or None if that is too much work. `over` is `all` or `some`."""
    regions, names = [], []
    for part in independent_parts(question):
        offers = bids(part, engine, budget, resumable=True)
        able = sorted((e for e in offers if not e.refusal(part, _terms(False))), key=lambda e: offers[e].rank)
        # An engine without bounds sees the whole at once, and so merges cells that a search leaves apart.
        # Searches need much the same linear programs, so only the best one tries.
        able = [e for e in able if not e.has_bounds] + [e for e in able if e.has_bounds][:1]
        tries = ((found, finder.name) for finder in able if (found := _try(finder, part, budget)))
        if (first := next(tries, None)) is None:
            return None
        regions.append(first[0])
        names.append(first[1])
    return join_parts(regions, question), names


def _try(engine: Engine, question: Question, budget: Budget) -> Region | None:
    try:
        return engine.region(question, budget, _terms(engine.has_bounds))
    except BudgetError:
        budget.check_now()
        return None


def _terms(limited: bool) -> Terms:
    programs = itertools.count(1)

    def space(rule: Rule) -> CellSpace:
        box = WeightSpace(rule)

        def is_inhabited(literals: frozenset[Literal]) -> bool:
            if limited and next(programs) > _MOST_PROGRAMS:
                raise BudgetError("there are too many real cells")
            return box.is_inhabited(literals)

        return RealSpace(rule, is_inhabited)

    return Terms(spaces=space, brief=True)
