"""`MODEL HORIZON`: the robustness by weighted model counting on the unrolled runs, given each gene's classes."""

from __future__ import annotations

import collections
import itertools
import json
import sys
from collections.abc import Sequence

import pyganak

import exactrob
from benchmarks.peers.unrolling import verdict
from exactrob.question.question import Question, whole_question
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours
from exactrob.units.measure import chances

Signal = int | bool


class Clauses:
    """A variable for what each gene does in each context that is asked for."""

    def __init__(self, question: Question) -> None:
        self._counter = pyganak.WeightedCounter()
        self._fresh = itertools.count(1)
        self._behaviours = [Behaviours(rule, Budget()) for rule in question.rules]
        self._goes_on: list[dict[int, int]] = [{} for _ in question.rules]
        self._gates: dict[tuple[object, ...], int] = {}

    def negate(self, signal: int) -> int:
        return -signal

    def conjoin(self, signals: Sequence[int]) -> int:
        output = next(self._fresh)
        self._counter.add_clauses([[output, *(-s for s in signals)], *([-output, s] for s in signals)])
        return output

    def update(self, gene: int, regulators: Sequence[Signal]) -> Signal:
        known = sum(1 << i for i, signal in enumerate(regulators) if signal is True)
        free = tuple((i, signal) for i, signal in enumerate(regulators) if not isinstance(signal, bool))
        rows = []
        for bits in itertools.product((0, 1), repeat=len(free)):
            context = known + sum(bit << i for bit, (i, _) in zip(bits, free, strict=True))
            elsewhere = [-signal if bit else signal for bit, (_, signal) in zip(bits, free, strict=True)]
            rows.append((elsewhere, self._entry(gene, context)))
        if len({repr(entry) for _, entry in rows}) == 1:
            return rows[0][1]
        if (gene, known, free) not in self._gates:
            output = self._gates[gene, known, free] = next(self._fresh)
            for elsewhere, entry in rows:
                if isinstance(entry, bool):
                    self._counter.add_clause([*elsewhere, output if entry else -output])
                else:
                    self._counter.add_clauses([[*elsewhere, -entry, output], [*elsewhere, entry, -output]])
        return self._gates[gene, known, free]

    def count(self, root: Signal) -> float:
        if isinstance(root, bool):
            return float(root)
        self._counter.add_clause([root])
        for behaviours, variables in zip(self._behaviours, self._goes_on, strict=True):
            self._weigh(behaviours, variables)
        return float(self._counter.count())

    def _weigh(self, behaviours: Behaviours, variables: dict[int, int]) -> None:
        """As a chain of conditional probabilities, which Ganak counts faster than a variable for each class."""
        rule = behaviours.rule
        shares = behaviours.diagram.estimate(dict(zip(rule.axes, map(chances, rule.weights), strict=True)))
        masses: dict[tuple[int, ...], float] = collections.defaultdict(float)
        for row, share in zip(behaviours.truth, shares, strict=True):
            cube = tuple(variable if row[context] else -variable for context, variable in variables.items())
            for length in range(len(cube) + 1):
                masses[cube[:length]] += float(share)
        for cube in filter(None, masses):
            if (*cube[:-1], -cube[-1]) in masses:
                chosen = self.conjoin(cube)
                self._counter.set_lit_weight(chosen, masses[cube] / masses[cube[:-1]])
                self._counter.set_lit_weight(-chosen, 1.0)
            else:
                self._counter.add_clause([*(-literal for literal in cube[:-1]), cube[-1]])

    def _entry(self, gene: int, context: int) -> Signal:
        column = self._behaviours[gene].truth[:, context]
        if column.all() or not column.any():
            return bool(column[0])
        if context not in self._goes_on[gene]:
            self._goes_on[gene][context] = next(self._fresh)
        return self._goes_on[gene][context]


if __name__ == "__main__":
    asked = whole_question(exactrob.load(sys.argv[1]))
    clauses = Clauses(asked)
    print(json.dumps({"robustness": clauses.count(verdict(asked, int(sys.argv[2]), clauses))}))
