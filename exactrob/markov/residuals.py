"""What is left of an LTL formula after each step of a run (Bacchus and Kabanza's progression), as a table."""

from __future__ import annotations

from collections.abc import Sequence

from exactrob.logic import bdd
from exactrob.logic import formula as ltl
from exactrob.logic.formula import Formula, Op
from exactrob.markov.ltl import recurrent
from exactrob.runtime.budget import Budget

HELD, FAILED = -1, -2  # in place of a residual, once the verdict is in


class Residuals:
    """A residual is a Boolean function of subformulas. A letter says which of the `propositions` a state satisfies.

    No step changes `F G f` or `G F f`, so these are left whole, and only the attractor decides them.
    """

    def __init__(self, formula: Formula, budget: Budget) -> None:
        self._budget, self._bdd = budget, bdd.Bdd(lambda _: budget.check())
        self._parts = ltl.subformulas(formula)
        self._variables = {part: var for var, part in enumerate(self._parts)}
        local: set[Formula] = set()  # the present state decides these
        for part in self._parts:
            if part.op not in (Op.NEXT, Op.UNTIL) and local.issuperset(part.args):
                local.add(part)
        read = {formula}
        for part in reversed(self._parts):
            if part in read and part not in local and not recurrent(part):
                read.update(part.args)
        self._read = [part for part in self._parts if part in read]
        self.propositions = [part for part in self._read if part in local and part is not ltl.TRUE]
        self._now: dict[Formula, int] = {ltl.TRUE: bdd.TRUE}
        for part in self._read:
            if part in local or part.op in (Op.NEXT, Op.UNTIL):
                self._now.setdefault(part, self._bdd.variable(self._variables[part]))
            else:
                self._now[part] = self._connect(part, self._now)

    def explore(self, alphabet: Sequence[Sequence[bool]], size: int) -> tuple[list[Formula], list[list[int]]]:
        """The residuals, the formula first, and for each what each letter makes of it. Each will take `size` bytes."""
        steps = [self._step(letter) for letter in alphabet]
        nodes = [self._now[self._parts[-1]]]
        places = {nodes[0]: 0, bdd.TRUE: HELD, bdd.FALSE: FAILED}
        table = []
        for node in nodes:
            self._budget.reserve(len(nodes) * size)
            row = []
            for step in steps:
                following = self._bdd.substitute(node, step)
                row.append(places.setdefault(following, len(nodes)))
                if row[-1] == len(nodes):
                    nodes.append(following)
            table.append(row)
        return [self._formula(node) for node in nodes], table

    def _step(self, letter: Sequence[bool]) -> dict[int, int]:
        """For each variable, what must hold from the next state on for it to hold in this one."""
        self._budget.check()
        after = {ltl.TRUE: bdd.TRUE} | dict(zip(self.propositions, map(int, letter), strict=True))
        for part in self._read:
            if part in after:
                continue
            if part.op is Op.NEXT:
                after[part] = self._now[part.args[0]]
            elif part.op is not Op.UNTIL:
                after[part] = self._connect(part, after)
            elif recurrent(part):
                after[part] = self._now[part]
            else:
                hold, goal = (after[arg] for arg in part.args)
                after[part] = self._bdd.choose(goal, bdd.TRUE, self._bdd.conjoin([hold, self._now[part]]))
        return {self._variables[part]: after[part] for part in self._read}

    def _connect(self, part: Formula, nodes: dict[Formula, int]) -> int:
        args = [nodes[arg] for arg in part.args]
        return self._bdd.negate(*args) if part.op is Op.NOT else self._bdd.conjoin(args)

    def _formula(self, root: int) -> Formula:
        formulas = {bdd.FALSE: ltl.FALSE, bdd.TRUE: ltl.TRUE}
        for node in self._bdd.below(root):
            var, low, high = self._bdd.nodes[node]
            test = self._parts[var]
            cases = (
                ltl.conjunction([test, formulas[high]]),
                ltl.conjunction([ltl.negation(test), formulas[low]]),
            )
            formulas[node] = ltl.disjunction(cases)
        return formulas[root]
