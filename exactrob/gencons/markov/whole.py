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
    search = Search(question, spaces, lambda unit, cell, _: spaces[unit].share(cell))
    builder = RegionBuilder()
    found: dict[Outcome, list[tuple[Cells, int]]] = {} if question.fates else {True: []}
    for cells, scores in _leaves(question, search, terms, budget):
        if scores is None:
            # Among fates this root holds nothing else, and weighs 0 unless the undecided is asked for.
            node = builder.product([builder.undecided(), builder.constant(question.divisor)])
            found.setdefault(True, []).append((cells, node))
        for outcome, score in (scores or {}).items():
            found.setdefault(outcome, []).append((cells, builder.constant(plain(score))))
    roots = {
        outcome: _factored(_merged(leaves, search, budget), spaces, builder, budget)
        for outcome, leaves in found.items()
    }
    return builder.region(roots, question.rules, question.divisor)


def _leaves(
    question: Question, search: Search, terms: Terms, budget: Budget
) -> Iterator[tuple[Cells, Scores | None]]:
    whole = (WHOLE,) * len(question.rules)
    if terms.brief and question.initial_states.size > _BRIEF_STATES:
        raise BudgetError("the search is not brief")
    if not terms.brief and all(w.length == 0 and not w.is_uniform for r in question.rules for w in r.weights):
        yield whole, SingleNetwork(question, None, budget).solve(Fraction(0), budget)[0]
        return
    for leaf in search.leaves(search.branch(whole, budget), terms.floor, budget):
        if terms.brief and search.steps > _BRIEF_STEPS:
            raise BudgetError("the search is not brief")
        yield leaf


def _merged(leaves: list[tuple[Cells, int]], search: Search, budget: Budget) -> list[tuple[Cells, int]]:
    """Two leaves with one score that differ only in the two sides of a split become one, until none do."""
    nodes = dict(leaves)
    work = list(nodes)
    while work:
        budget.check()
        cells = work.pop()
        for unit in reversed(range(len(cells))) if cells in nodes else ():
            front, back = cells[:unit], cells[unit + 1 :]
            halves = search.halves[unit].get(cells[unit], {})
            other = next((side for side in halves if nodes.get((*front, side, *back)) == nodes[cells]), None)
            if other is not None:
                del nodes[*front, other, *back]
                work.append((*front, halves[other], *back))
                nodes[work[-1]] = nodes.pop(cells)
                break
    return list(nodes.items())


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
