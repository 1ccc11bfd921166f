"""Weighs the leaves as they are found, a task at a time."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from exactrob.gencons.engine import Report, Task
from exactrob.gencons.markov.outcomes import plain
from exactrob.gencons.markov.search import Cells, Search
from exactrob.gencons.markov.single import SingleNetwork
from exactrob.markov.equations import ZERO, Chance
from exactrob.question.question import Question
from exactrob.region.circuit import Outcome
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure
from exactrob.units.rule import Literal
from exactrob.units.space import WHOLE, cell_space


class Counter:
    """A branch of the ledger is the literals of each unit's cell. Tasks take turns, as the search is plain Python."""

    def __init__(self, question: Question, measures: tuple[Measure, ...]) -> None:
        self._question, self._measures, self._lock = question, measures, threading.Lock()
        self._values = _only_network(question, measures)
        self._single: SingleNetwork | None = None
        if self._values is None:
            self._spaces = [cell_space(rule) for rule in question.rules]
            self._search = Search(question, self._spaces, self._share)
            self._masses: list[dict[int, tuple[Chance, ...]]] = [{} for _ in question.rules]
            self._shares: list[dict[int, float | None]] = [{} for _ in question.rules]

    def __call__(self, task: Task, budget: Budget) -> Report:
        with self._lock:
            if self._values is None:
                return self._count(task, budget)
            self._single = self._single or SingleNetwork(self._question, self._values, budget)
            scores, gap = self._single.solve(Fraction(task.floor), budget)
        totals = [int(measure.total(self._question.rules)) for measure in self._measures]
        found = {
            outcome: tuple(plain(score) * total for total in totals) for outcome, score in scores.items()
        }
        return Report(found, plain(gap * totals[0]), [])

    def _count(self, task: Task, budget: Budget) -> Report:
        search, divisor = self._search, self._question.divisor
        cells = self._cells(task.branch, budget)
        stack = [] if cells is None else search.branch(cells, budget)
        found: dict[Outcome, list[Chance]] = {}
        cut, last_step = ZERO, search.steps + task.steps
        for leaf, scores in search.leaves(stack, task.floor, budget):
            if scores is None:
                cut += self._weigh(leaf)[0]
            elif scores:
                masses = self._weigh(leaf)
                for outcome, score in scores.items():
                    sums = found.setdefault(outcome, [ZERO] * len(masses))
                    for index, mass in enumerate(masses):
                        sums[index] += score * mass
            if search.steps >= last_step:
                break
        left = [
            (plain(self._weigh(branch.cells)[0] * divisor), self._literals(branch.cells)) for branch in stack
        ]
        return Report(
            {outcome: tuple(map(plain, sums)) for outcome, sums in found.items()}, plain(cut * divisor), left
        )

    def _share(self, unit: int, cell: int, budget: Budget) -> float | None:
        if cell not in self._shares[unit]:
            batch, index = self._spaces[unit].batch(cell)
            masses = self._masses[unit][cell] = tuple(
                mpq(batch.weigh(m, budget)[index]) for m in self._measures
            )
            whole = self._measures[0].total([self._question.rules[unit]])
            self._shares[unit][cell] = float(masses[0] / whole) if any(masses) else None
        return self._shares[unit][cell]

    def _weigh(self, cells: Cells) -> list[Chance]:
        """By each measure. The search has asked for the share of each of these cells."""
        factors = [masses[cell] for masses, cell in zip(self._masses, cells, strict=True)]
        return list(map(math.prod, zip(*factors, strict=True)))

    def _literals(self, cells: Cells) -> list[list[tuple[int, bool]]]:
        return [
            [(context, on) for context, on in space.literals(cell)]
            for space, cell in zip(self._spaces, cells, strict=True)
        ]

    def _cells(self, branch: Any, budget: Budget) -> Cells | None:
        if branch is None:
            return (WHOLE,) * len(self._spaces)
        found = [
            space.cell(frozenset(Literal(context, bool(on)) for context, on in literals), budget)
            for space, literals in zip(self._spaces, branch, strict=True)
        ]
        cells = tuple(cell for cell in found if cell is not None)
        return cells if len(cells) == len(found) else None


def _only_network(question: Question, measures: Sequence[Measure]) -> dict[int, Fraction] | None:
    """Each weight's value, if the measures count just one for each."""
    values = {}
    for rule in question.rules:
        for axis, weight in zip(rule.axes, rule.weights, strict=True):
            counted = {
                v for m in measures for v, mass in zip(weight.values, m.tables[axis], strict=True) if mass
            }
            if len(counted) != 1 or weight.is_uniform:
                return None
            values[axis] = counted.pop()
    return values
