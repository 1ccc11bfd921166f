"""Runs, and the few inequalities of a run that already decide the property."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

from exactrob.gencons.smt.atoms import Atom, Atoms, Cube
from exactrob.logic.formula import Formula, Op, subformulas
from exactrob.question.variants import Network
from exactrob.runtime.budget import Budget

State = TypeVar("State", bound=Hashable)


class Lasso(NamedTuple, Generic[State]):
    states: list[State]
    loop: int  # the last state is followed by this one


class Run(NamedTuple):
    lasso: Lasso[int]
    constraint: list[Atom]  # the paper's run constraint, in the order of first use


class Simulator:
    """Follows runs, and evaluates one formula on them."""

    def __init__(self, atoms: Atoms, formula: Formula, budget: Budget) -> None:
        self._atoms, self._parts, self._budget = atoms, subformulas(formula), budget
        self._genes = sum({1 << rule.gene for rule in atoms.rules.values()})

    def run(self, network: Network, start: int) -> Run:
        used: dict[tuple[int, int], bool] = {}

        def step(state: int) -> int:
            following = 0
            for unit, rule in self._atoms.rules.items():
                if not following >> rule.gene & 1:  # else an earlier module has switched the gene on
                    key = unit, rule.context(state)
                    if key not in used:
                        used[key] = self._atoms.inequality(Atom(*key, True)).holds(network)
                    following |= used[key] << rule.gene
            return following

        lasso = self._follow(start, step)
        return Run(lasso, [Atom(*key, on) for key, on in used.items()])

    def violates(self, run: Run) -> bool:
        return self._fails(Lasso([Cube(self._genes, state) for state in run.lasso.states], run.lasso.loop))

    def cause(self, run: Run) -> list[Atom]:
        """Part of a violating run's constraint under which every network violates from the same state.

        An atom is dropped if the formula is still certainly false when the values that hung on it are unknown.
        """
        effects = {atom: self._atoms.reach(atom) for atom in run.constraint}
        start, kept = Cube(self._genes, run.lasso.states[0]), []

        def step(state: Cube) -> Cube:
            does = {atom.unit: atom.on for atom, reach in effects.items() if reach.contains(state)}
            on = may_on = 0
            for unit, rule in self._atoms.rules.items():
                on |= does.get(unit, False) << rule.gene
                may_on |= does.get(unit, True) << rule.gene
            return Cube(on | self._genes & ~may_on, on)

        # The latest go first, and in halves, as most causes are a few early atoms.
        batches = [[atom for atom in run.constraint if not self._atoms.is_certain(atom)]]
        while batches:
            batch = batches.pop()
            dropped = {atom: effects.pop(atom) for atom in batch}
            if batch and not self._fails(self._follow(start, step)):
                effects |= dropped
                if len(batch) == 1:
                    kept += batch
                else:
                    batches += batch[: len(batch) // 2], batch[len(batch) // 2 :]
        return kept

    def _follow(self, state: State, step: Callable[[State], State]) -> Lasso[State]:
        times: dict[State, int] = {}
        while state not in times:
            self._budget.check()
            times[state] = len(times)
            state = step(state)
        return Lasso(list(times), times[state])

    def _fails(self, lasso: Lasso[Cube]) -> bool:
        """Whether the formula is false on every run through these cubes. Sets of steps are bit sets."""
        states, loop = lasso
        last, every = len(states) - 1, (1 << len(states)) - 1

        def before(steps: int) -> int:
            return steps >> 1 | (steps >> loop & 1) << last

        def until(hold: int, goal: int) -> int:
            while (grown := goal | hold & before(goal)) != goal:
                goal = grown
            return goal

        must: dict[Formula, int] = {}
        may: dict[Formula, int] = {}
        for part in self._parts:
            if part.op is Op.GENE:
                must[part] = _steps(s.on >> part.gene & 1 for s in states)
                may[part] = must[part] | _steps(~s.known >> part.gene & 1 for s in states)
            elif part.op is Op.STEADY:
                pairs = list(zip(states, [*states[1:], states[loop]], strict=True))
                must[part] = _steps(a == b and a.known == self._genes for a, b in pairs)
                may[part] = _steps(not (a.on ^ b.on) & a.known & b.known for a, b in pairs)
            elif part.op is Op.NOT:
                must[part], may[part] = every ^ may[part.args[0]], every ^ must[part.args[0]]
            else:
                for steps in (must, may):
                    args = [steps[arg] for arg in part.args]
                    if part.op is Op.NEXT:
                        steps[part] = before(*args)
                    elif part.op is Op.UNTIL:
                        steps[part] = until(*args)
                    else:
                        steps[part] = functools.reduce(operator.and_, args, every)
        return not may[self._parts[-1]] & 1


def _steps(flags: Iterable[int]) -> int:
    return sum(flag << step for step, flag in enumerate(flags))
