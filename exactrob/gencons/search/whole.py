"""The search when the Region itself is wanted."""

from __future__ import annotations

from exactrob.gencons.search.plan import FULL, LIGHT, Plan, Tactics
from exactrob.gencons.search.searcher import UNLIMITED, Searcher
from exactrob.question.question import Question
from exactrob.region.circuit import Region, RegionBuilder
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.units.space import WorthTabulatingError

# About as long, in plain Python, as a fifth of the compiler's import.
_LIGHT_STEPS = 16_000


def region(question: Question, budget: Budget, floor: float = 0.0) -> Region:
    """Sides of splits that weigh less than `floor` are left undecided."""
    return small_region(question, budget, floor) or region_by(FULL, question, budget, floor)


def small_region(question: Question, budget: Budget, floor: float = 0.0) -> Region | None:
    """The region, if the uncompiled kernel finds it in a moment."""
    try:
        found, finished = _search(LIGHT, question, budget, floor, _LIGHT_STEPS)
    except WorthTabulatingError:
        return None
    return found if finished else None


def region_by(tactics: Tactics, question: Question, budget: Budget, floor: float = 0.0) -> Region:
    return patiently(lambda stage: _search(tactics, question, stage, floor, UNLIMITED)[0], budget)


def _search(
    tactics: Tactics, question: Question, budget: Budget, floor: float, steps: int
) -> tuple[Region, bool]:
    searcher = Searcher(Plan(question, tactics, budget), budget)
    settled, branches = searcher.outset()
    if not branches:
        return settled, True
    found, left = searcher.search(branches[0], budget, steps=steps, floor=floor)
    if settled.root != RegionBuilder.EMPTY:
        builder = RegionBuilder()
        root = builder.sum([builder.include(settled), builder.include(found)])
        found = builder.region(root, question.rules, question.divisor)
    return found, not left
