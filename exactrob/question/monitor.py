"""What is left of the property as a run goes on (formula progression; Bacchus and Kabanza 2000).

The rest is a Boolean function of the genes not yet read, of whether the step under way is steady, and of
the formulas owed at the next state. It is often constant long before the run closes its loop.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

from exactrob.base.errors import BudgetError
from exactrob.logic.bdd import FALSE, TRUE, Bdd, StateSet
from exactrob.logic.formula import Formula, Op, subformulas
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget
from exactrob.units.space import EITHER, NO, YES

# Whether the step being read is steady so far, and whether the one after it will be.
_STEADY_NOW, _STEADY_NEXT = 0, 1
OPEN = 2  # the verdict that is neither FALSE nor TRUE
# Initial states that need a run: as many as a search follows at once, in reasonable time, and on a cluster.
FEW_STARTS, MANY_STARTS, CLUSTER_STARTS = 1 << 4, 1 << 12, 1 << 20
_SECONDS_TO_COUNT_STARTS = 0.5


def owed(formula: Formula) -> list[Formula]:
    """The formulas on which a run's past can leave an obligation at the next state."""
    waited = (
        s if s.op is Op.UNTIL else s.args[0] for s in subformulas(formula) if s.op in (Op.UNTIL, Op.NEXT)
    )
    return list(dict.fromkeys(waited))


def open_starts(question: Question, budget: Budget) -> int:
    """How many initial states the property does not settle at once, or more if that is few or hard to tell."""
    if question not in _open_starts:
        _open_starts[question] = question.initial_states.size
        if question.initial_states.size > FEW_STARTS:
            with contextlib.suppress(BudgetError):
                monitor = Monitor(question, owed(question.formula), budget.portion(_SECONDS_TO_COUNT_STARTS))
                _open_starts[question] = monitor.starts.size
            budget.check()
    return _open_starts[question]


_open_starts: WeakKeyDictionary[Question, int] = WeakKeyDictionary()


class Monitor:
    """`starts` are the initial states that need a run. `satisfied` and `violated` count the others."""

    def __init__(self, question: Question, asked: Sequence[Formula], budget: Budget) -> None:
        self.budget = budget
        self._bdd = bdd = Bdd(lambda _: self.budget.check())
        self._genes = question.genes
        self._gene_vars: dict[int, int] = {}
        self._owed_vars: dict[Formula, int] = {}
        self._now: dict[Formula, int] = {}
        for part in subformulas(question.formula, question.initial):
            self._now[part] = self._expand(part)
        for gene in question.genes:
            self._var(self._gene_vars, gene)
        self._answer_vars = [_STEADY_NEXT, *(self._owed_vars[formula] for formula in asked)]
        self._shift = {self._owed_vars[formula]: self._now[formula] for formula in asked}
        self._shift[_STEADY_NEXT] = bdd.variable(_STEADY_NOW)

        self._property, initial = self._now[question.formula], self._now[question.initial]
        may_hold = bdd.exists(self._property, set(self._answer_vars))
        may_fail = bdd.exists(bdd.negate(self._property), set(self._answer_vars))
        self.starts = StateSet(bdd, bdd.conjoin([initial, may_hold, may_fail]), self._gene_vars)
        self.satisfied = StateSet(bdd, bdd.choose(may_fail, FALSE, initial), self._gene_vars).size
        self.violated = StateSet(bdd, bdd.choose(may_hold, FALSE, initial), self._gene_vars).size

    def begin(self, state: int) -> int:
        """The rest after an initial state."""
        return self._bdd.substitute(
            self._property, {var: state >> g & 1 for g, var in self._gene_vars.items()}
        )

    def read(self, rest: int, place: int, on: int, changed: bool) -> int:
        """The rest after the next state's gene number `place`."""
        if place == 0:
            rest = self._bdd.substitute(rest, self._shift)
        known = {self._gene_vars[self._genes[place]]: on}
        if changed or place == len(self._genes) - 1:
            known[_STEADY_NOW] = FALSE if changed else TRUE
        return self._bdd.substitute(rest, known)

    def verdict(self, rest: int, answers: Sequence[int]) -> int:
        """FALSE, TRUE or OPEN, given three-valued answers for `steady` and the formulas owed."""
        pairs = zip(self._answer_vars, answers, strict=True)
        rest = self._bdd.substitute(rest, {var: {NO: FALSE, YES: TRUE}[a] for var, a in pairs if a != EITHER})
        return min(rest, OPEN)

    def _expand(self, part: Formula) -> int:
        bdd, args = self._bdd, [self._now[arg] for arg in part.args]
        if part.op is Op.GENE:
            return self._var(self._gene_vars, part.gene)
        if part.op is Op.STEADY:
            return bdd.variable(_STEADY_NEXT)
        if part.op is Op.NEXT:
            return self._var(self._owed_vars, part.args[0])
        if part.op is Op.UNTIL:
            return bdd.choose(args[1], TRUE, bdd.choose(args[0], self._var(self._owed_vars, part), FALSE))
        return bdd.negate(*args) if part.op is Op.NOT else bdd.conjoin(args)

    def _var(self, table: dict[Any, int], key: object) -> int:
        # Variables that stand together in the text stay together in the diagram, which keeps it small.
        return self._bdd.variable(table.setdefault(key, 2 + len(self._gene_vars) + len(self._owed_vars)))
