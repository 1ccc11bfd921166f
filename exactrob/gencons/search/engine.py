"""The search behind the engines' interface."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable

from exactrob.base.errors import BudgetError
from exactrob.gencons.engine import Bid, Engine, Report, Task, Terms, report_of
from exactrob.gencons.search.branch import Branch, Decision
from exactrob.gencons.search.plan import FULL, Plan, Tactics
from exactrob.gencons.search.searcher import UNLIMITED, Searcher
from exactrob.question.monitor import MANY_STARTS, open_starts
from exactrob.question.question import Question
from exactrob.region.circuit import Region, RegionBuilder
from exactrob.region.mass import weigh
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import Found, LatticeSpace, can_tabulate, cell_space

# In plain Python: about a fifth of the compiler's import, and a few seconds.
_GLANCE_STEPS, _BRIEF_STEPS = 16_000, 250_000
_TRIAL_CELLS = 40


class Search(Engine):
    name, has_bounds = "search", True

    def bid(self, question: Question, budget: Budget, resumable: bool) -> Bid:
        is_in_doubt = question.is_sparse or open_starts(question, budget) > MANY_STARTS
        return Bid(
            rank=1,
            seconds=2 if is_in_doubt and budget.client is None else 20,
            opening=0.5 * (not is_in_doubt),
        )

    def glance(self, question: Question, budget: Budget, terms: Terms) -> Region | None:
        with contextlib.suppress(_TooLongError):
            return None if terms.spaces else find(LIGHT, question, budget, terms.floor, _GLANCE_STEPS)
        return None

    def region(self, question: Question, budget: Budget, terms: Terms) -> Region:
        if terms.spaces is None:
            return patiently(lambda stage: find(FULL, question, stage, terms.floor), budget)
        tactics = Tactics(compiled=False, tabulate=lambda _: False, spaces=terms.spaces, may_graph=False)
        steps = _BRIEF_STEPS // (1 + len(question.rules) // 16) if terms.brief else UNLIMITED
        return find(tactics, question, budget, terms.floor, steps)

    def counter(self, question: Question, measures: tuple[Measure, ...]) -> Callable[[Task, Budget], Report]:
        return counter(FULL, question, measures)


def find(
    tactics: Tactics, question: Question, budget: Budget, floor: float = 0, steps: int = UNLIMITED
) -> Region:
    searcher = Searcher(Plan(question, tactics, budget), budget)
    settled, branches = searcher.outset()
    if not branches:
        return settled
    found, left = searcher.search(branches[0], budget, steps=steps, floor=floor)
    if left:
        raise _TooLongError("the search took too many steps")
    if settled.root == RegionBuilder.EMPTY:
        return found
    builder = RegionBuilder()
    root = builder.sum([builder.include(settled), builder.include(found)])
    return builder.region(root, question.rules, question.divisor)


def counter(
    tactics: Tactics, question: Question, measures: tuple[Measure, ...]
) -> Callable[[Task, Budget], Report]:
    lock, plans, idle = threading.Lock(), list[Plan](), list[Searcher]()

    def do(task: Task, budget: Budget) -> Report:
        with lock:
            plans[:] = plans or [Plan(question, tactics, budget)]
            searcher = idle.pop() if idle else Searcher(plans[0], budget)
        if task.branch is None:
            found, branches = searcher.outset()
        else:
            start, stop, decisions = task.branch
            branch = Branch(start, stop, tuple(Decision(*decision) for decision in decisions))
            found, branches = searcher.search(branch, budget, steps=task.steps, floor=task.floor)
        report = report_of(found, measures, task.floor, budget)
        for branch in branches:
            outline, copies = searcher.outline(branch, budget)
            report.left.append((copies * weigh(outline, measures[0], budget, with_undecided=True), branch))
        idle.append(searcher)  # not after an error, which may have left its tables half written
        return report

    return do


class _TooLongError(BudgetError):
    pass


class _TrialSpace(LatticeSpace):
    """Gives up after a few cells of a unit that could be tabulated: each of them costs its own partial sums."""

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self._allowance = _TRIAL_CELLS

    def _examine(self, literals: frozenset[Literal], budget: Budget) -> Found | None:
        self._allowance -= 1
        if self._allowance < 0:
            raise _TooLongError
        return super()._examine(literals, budget)


# For a first try: nothing here takes long to set up.
LIGHT = Tactics(
    compiled=False,
    tabulate=lambda r: can_tabulate(r, 1 << 16),
    spaces=lambda r: _TrialSpace(r) if can_tabulate(r) else cell_space(r),
    may_graph=False,
)
ENGINE = Search()
