"""Gathers the leaves of a whole search in a Region."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

from exactrob.base.errors import BudgetError
from exactrob.gencons.engine import Terms
from exactrob.gencons.markov.outcomes import Scores, plain
from exactrob.gencons.markov.search import Cells, Search
from exactrob.gencons.markov.single import SingleNetwork
from exactrob.question.question import Question
from exactrob.region.circuit import Outcome, Region, RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.units.space import WHOLE, CellSpace, cell_space

_BRIEF_STEPS, _BRIEF_STATES = 1 << 22, 1 << 14


def whole_region(question: Question, budget: Budget, terms: Terms) -> Region:
    spaces = list(map(terms.spaces or cell_space, question.rules))
    builder = RegionBuilder()
    found: dict[Outcome, list[tuple[Cells, int]]] = {} if question.fates else {True: []}
    for cells, scores in _leaves(question, spaces, terms, budget):
        if scores is None:
            # Among fates, what is undecided is an outcome of its own.
            node = builder.product([builder.undecided(), builder.constant(question.divisor)])
            found.setdefault(True, []).append((cells, node))
        for outcome, score in (scores or {}).items():
            found.setdefault(outcome, []).append((cells, builder.constant(plain(score))))
    roots = {outcome: _factored(leaves, spaces, builder, budget) for outcome, leaves in found.items()}
    return builder.region(roots, question.rules, question.divisor)


def _leaves(
    question: Question, spaces: Sequence[CellSpace], terms: Terms, budget: Budget
) -> Iterator[tuple[Cells, Scores | None]]:
    whole = (WHOLE,) * len(spaces)
    if terms.brief and question.initial_states.size > _BRIEF_STATES:
        raise BudgetError("the search is not brief")
    if not terms.brief and all(w.length == 0 and not w.is_uniform for r in question.rules for w in r.weights):
        yield whole, SingleNetwork(question, None, budget).solve(Fraction(0), budget)[0]
        return
    search = Search(question, spaces, lambda unit, cell, _: spaces[unit].share(cell))
    for leaf in search.leaves(search.branch(whole, budget), terms.floor, budget):
        if terms.brief and search.steps > _BRIEF_STEPS:
            raise BudgetError("the search is not brief")
        yield leaf


def _factored(
    leaves: list[tuple[Cells, int]], spaces: Sequence[CellSpace], builder: RegionBuilder, budget: Budget
) -> int:
    """The sum of the leaves, each a product of cells and a node. Those that begin alike share their first factors."""
    level = sorted(leaves)
    for space in reversed(spaces):
        shorter = []
        for front, group in itertools.groupby(level, key=lambda leaf: leaf[0][:-1]):
            budget.check()
            products = (
                builder.product([builder.cell(*space.batch(cells[-1])), node]) for cells, node in group
            )
            shorter.append((front, builder.sum(products)))
        level = shorter
    return level[0][1] if level else builder.EMPTY
