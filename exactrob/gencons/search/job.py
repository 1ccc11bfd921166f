"""A count's unit of work: search a branch for a while, weigh what was found, and keep no Region."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from exactrob.gencons.search.branch import Branch
from exactrob.gencons.search.plan import FULL, Plan, Tactics
from exactrob.gencons.search.searcher import Searcher
from exactrob.question.question import Question
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure


@dataclass(frozen=True, eq=False)
class Job:
    question: Question
    measures: tuple[Measure, ...]  # bounds and priorities are by the first
    tactics: Tactics = FULL


class Task(NamedTuple):
    branch: Branch | None  # None is the whole question
    floor: float
    steps: int


class Report(NamedTuple):
    """Numerators. Together they account for all of the task's branch but the violating networks."""

    satisfied: tuple[int, ...]  # for each measure
    cut: int  # below the floor
    left: list[tuple[int, Branch]]  # not searched yet


class Workshop:
    """Does one job's tasks, on any number of threads. The same task always gives a true report."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._lock = threading.Lock()
        self._plan: Plan | None = None
        self._idle: list[Searcher] = []

    def __call__(self, task: Task, budget: Budget) -> Report:
        first = self._job.measures[0]
        with self._searcher(budget) as searcher:
            if task.branch is None:
                found, branches = searcher.outset()
            else:
                found, branches = searcher.search(task.branch, budget, steps=task.steps, floor=task.floor)
            satisfied = tuple(int(weigh(found, measure, budget)) for measure in self._job.measures)
            cut = int(weigh(found, first, budget, with_undecided=True)) - satisfied[0] if task.floor else 0
            left = []
            for branch in branches:
                outline, copies = searcher.outline(branch, budget)
                left.append((copies * int(weigh(outline, first, budget, with_undecided=True)), branch))
        return Report(satisfied, cut, left)

    @contextlib.contextmanager
    def _searcher(self, budget: Budget) -> Iterator[Searcher]:
        with self._lock:
            self._plan = self._plan or Plan(self._job.question, self._job.tactics, budget)
            searcher = self._idle.pop() if self._idle else Searcher(self._plan, budget)
        yield searcher
        self._idle.append(searcher)  # not after an error, which may have left its tables half written
