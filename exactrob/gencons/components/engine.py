"""The counter of components behind the engines' interface."""

from __future__ import annotations

import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from exactrob.gencons.engine import Bid, Engine, Report, Task, Terms, report_of
from exactrob.question.monitor import FEW_STARTS
from exactrob.question.parts import conjuncts, under_eventually_always
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.region.mass import weigh_all
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure

if TYPE_CHECKING:
    from exactrob.gencons.components.solver import Solver

_MOST_MARKERS = 39  # an outcome's code has a ternary digit for each
_BRIEF_STEPS = 1 << 20
_SECONDS_BETWEEN_TASKS = 0.05
_TINY, _SMALL = 12, 18  # genes


class Components(Engine):
    name, has_bounds = "components", True

    def refusal(self, question: Question, terms: Terms) -> str | None:
        if question.update == "asynchronous":
            return super().refusal(question, terms)
        if question.fates and len(question.fates.markers or ()) > _MOST_MARKERS:
            return f"it tells fates apart by at most {_MOST_MARKERS} markers"
        return None

    def bid(self, question: Question, budget: Budget, resumable: bool) -> Bid | None:
        """It wins on large networks, from many initial states, and where only the end of a run matters."""
        if question.fates:
            return Bid(rank=0, seconds=math.inf)
        genes, has_many_starts = len(question.genes), question.initial_states.size > FEW_STARTS
        if has_many_starts and question.over != "mean":  # each that matters costs a copy of the network
            return Bid(rank=3, seconds=0.25) if genes > _SMALL else None
        if 2 * sum(len(rule.regulators) for rule in question.rules) > genes * len(question.rules):
            return Bid(rank=3, seconds=0.25) if resumable else None  # so dense that nothing falls apart
        is_about_the_end = any(map(under_eventually_always, conjuncts(question.formula)))
        if genes <= _TINY:
            opening = 2 * (has_many_starts and is_about_the_end)
            return Bid(rank=3, seconds=0.25, opening=opening) if resumable or opening else None
        if not is_about_the_end:
            return Bid(rank=3, seconds=0.25 if question.is_sparse else 4, opening=0.3)
        return Bid(rank=-1, seconds=12)

    @contextlib.contextmanager
    def start(self, question: Question, budget: Budget, terms: Terms) -> Iterator[Callable[[Budget], Region]]:
        """A turn starts over, but finds in the cache all that the last one finished."""
        team = _Team(question, terms)

        def work(turn: Budget) -> Region:
            with team.solver(turn) as solver:
                return solver.solve(solver.outset(turn), turn, terms.floor)[0]

        yield lambda turn: patiently(work, turn)

    def region(self, question: Question, budget: Budget, terms: Terms) -> Region:
        with self.start(question, budget, terms) as resume:
            return resume(budget)

    def counter(self, question: Question, measures: tuple[Measure, ...]) -> Callable[[Task, Budget], Report]:
        return functools.partial(_count, _Team(question, Terms()), measures)


class _Team:
    """A solver for each thread that is at work."""

    def __init__(self, question: Question, terms: Terms) -> None:
        from exactrob.gencons.components.slots import Tabulations

        self._question, self._terms, self._tabulations = question, terms, Tabulations()
        self._idle: list[Solver] = []
        self._idle_since, self._lock = 0.0, threading.Lock()

    @property
    def has_idle_thread(self) -> bool:
        """Whether one has been out of work for longer than it takes to be given the next task."""
        return bool(self._idle) and time.monotonic() > self._idle_since + _SECONDS_BETWEEN_TASKS

    @contextlib.contextmanager
    def solver(self, budget: Budget) -> Iterator[Solver]:
        from exactrob.gencons.components.solver import Solver

        with self._lock:
            solver = self._idle.pop() if self._idle else None
        if solver is None:
            solver = Solver(self._question, self._terms.spaces, budget, self._tabulations)
            if self._terms.brief:
                solver.most_steps = _BRIEF_STEPS
        try:
            yield solver
        finally:
            with self._lock:
                self._idle.append(solver)
                self._idle_since = time.monotonic()
                self._idle.sort(key=lambda own: own.steps)  # the one that knows most goes first


def _count(team: _Team, measures: tuple[Measure, ...], task: Task, budget: Budget) -> Report:
    from exactrob.gencons.components.solver import Branch

    deadline = time.monotonic() + task.seconds
    with team.solver(budget) as solver:
        branches = solver.outset(budget) if task.branch is None else [Branch(*own) for own in task.branch]
        # Weighing passes over all that a result shares with earlier ones, so tasks grow with the cache.
        steps = task.steps if task.floor else max(task.steps, solver.steps // 2)

        def is_due(taken: int) -> bool:
            can_share = taken > max(task.steps, steps // 4) and team.has_idle_thread
            return can_share or time.monotonic() > deadline

        found, left = solver.solve(branches, budget, task.floor, steps, is_due)
        report = report_of(found, measures, task.floor, budget)
        for group in filter(None, (left[:-1], left[-1:])):
            outline = weigh_all(solver.outline(group, budget), measures[0], budget, with_undecided=True)
            report.left.append((sum(outline.values()), group))
    return report


ENGINE = Components()
