"""The paper's loop: find a violating run and block its constraint, until there is none.

Runs come from bounded model checking with real weights (Biere et al. 1999), which has a sound stop.
The query asks for weights and a run of `depth` steps that violates the property, or that has no loop yet
and still could. If there is none, there is no violating run of any length. If Z3's run turns out to satisfy
the property once it is followed to its end, the depth grows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from exactrob.gencons.smt.atoms import Atom, Atoms, Clause
from exactrob.gencons.smt.runs import Run, Simulator
from exactrob.gencons.smt.solver import Solver, Z3Scope
from exactrob.logic.formula import Formula, Op, subformulas
from exactrob.question.question import Question
from exactrob.question.variants import opposite
from exactrob.units import smtlib
from exactrob.units.rule import Rule

# Up to here each context gets one inequality, shared by all steps, and the steps are purely Boolean.
_TABLED_REGULATORS = 5
_LOOKS_AHEAD = (Op.STEADY, Op.NEXT, Op.UNTIL)


class Unrolling:
    """Finds runs that violate the question's formula from one of its initial states."""

    def __init__(self, question: Question, scope: Z3Scope) -> None:
        self.solver = Solver(Atoms(question.rules), scope)
        self.simulator = Simulator(self.solver.atoms, question.formula, scope.budget)
        self._question, self._parts = question, subformulas(question.formula)
        self._ahead = [part for part in self._parts if part.op in _LOOKS_AHEAD]
        self._states = [{gene: self.solver.fresh() for gene in question.genes}]
        self._truths = [self._evaluate(self._parts, self._states[0])]
        self.solver.add(self._evaluate(subformulas(question.initial), self._states[0])[question.initial])
        self.solver.add(f"(not {self._truths[0][question.formula]})")
        self._ending = self._deepen(1)

    def starting_at(self, state: int) -> list[str]:
        """Assumptions that fix the initial state."""
        bits = (smtlib.signed(name, bool(state >> gene & 1)) for gene, name in self._states[0].items())
        return list(map(self.solver.define, bits))

    def violation(self, assumptions: Sequence[str] = ()) -> Run | None:
        """A violating run, whose weights the solver then has; or None if there is none of any length."""
        while self.solver.check([self._ending, *assumptions]):
            start = sum(self.solver.holds(name) << gene for gene, name in self._states[0].items())
            run = self.simulator.run(self.solver.network(), start)
            if self.simulator.violates(run):
                return run
            depth = len(self._states) - 1
            assert len(run.lasso.states) > depth, "Z3 and the simulation disagree about a run"
            self.solver.add(f"(not {self._ending})")
            self._ending = self._deepen(min(len(run.lasso.states), 2 * depth))
        return None

    def _deepen(self, depth: int) -> str:
        """Unroll this far, and give the assumption that ends the run there."""
        while len(self._states) <= depth:
            self._step()
        solver, last, at_end = self.solver, self._states[-1], self._truths[-1]
        ending, looping, in_loop = solver.fresh(), "false", []
        for state, truths in zip(self._states[:-1], self._truths, strict=False):
            returns = solver.define(_equal(state, last))
            agree = smtlib.all_of(f"(= {truths[part]} {at_end[part]})" for part in self._ahead)
            solver.add(f"(=> (and {ending} {returns}) {agree})")
            looping = solver.define(f"(or {looping} {returns})")
            in_loop.append((looping, truths))
        # Without this an until could be put off round the loop for ever.
        for part in self._ahead:
            if part.op is Op.UNTIL:
                met = smtlib.any_of(f"(and {inside} {truths[part.args[1]]})" for inside, truths in in_loop)
                solver.add(f"(=> (and {ending} {looping} {at_end[part]}) {met})")
        return ending

    def _step(self) -> None:
        state, now = self._states[-1], self._truths[-1]
        following = {
            gene: self.solver.define(
                smtlib.any_of(self._goes_on(r, state) for r in self._question.rules_of(gene))
            )
            for gene in state
        }
        later = self._evaluate(self._parts, following)
        for part in self._ahead:
            if part.op is Op.STEADY:
                meaning = _equal(state, following)
            elif part.op is Op.NEXT:
                meaning = later[part.args[0]]
            else:
                meaning = f"(or {now[part.args[1]]} (and {now[part.args[0]]} {later[part]}))"
            self.solver.add(f"(= {now[part]} {meaning})")
        self._states.append(following)
        self._truths.append(later)

    def _evaluate(self, parts: list[Formula], state: dict[int, str]) -> dict[Formula, str]:
        """A term for each subformula at one step. Those that look ahead are free until the next is added."""
        truths: dict[Formula, str] = {}
        for part in parts:
            if part.op is Op.GENE:
                truths[part] = state[part.gene]
            elif part.op is Op.NOT:
                truths[part] = f"(not {truths[part.args[0]]})"
            elif part.op in _LOOKS_AHEAD:
                truths[part] = self.solver.fresh()
            else:
                truths[part] = self.solver.define(smtlib.all_of(truths[arg] for arg in part.args))
        return truths

    def _goes_on(self, rule: Rule, state: dict[int, str]) -> str:
        if len(rule.regulators) <= _TABLED_REGULATORS:
            table = [self.solver.name(Atom(rule.unit, c, True)) for c in range(1 << len(rule.regulators))]
            for gene in rule.regulators:
                table = [
                    f"(ite {state[gene]} {on} {off})" for off, on in zip(table[::2], table[1::2], strict=True)
                ]
            return table[0]
        terms = []
        for axis, weight in zip(rule.axes, rule.weights, strict=True):
            term = self.solver.weights[axis] if weight.sign > 0 else f"(- {self.solver.weights[axis]})"
            if weight.source is None:
                terms.append(term)
            elif weight.source in rule.regulators:
                terms.append(
                    f"(ite {state[weight.source]} {term} {f'(- {term})' if rule.off_value else '0.0'})"
                )
        sides = f"{smtlib.total(terms)} {smtlib.number(rule.threshold)}"
        at_tie = {"off": "false", "on": "true", "hold": state[rule.gene]}[rule.ties]
        return f"(ite {at_tie} (>= {sides}) (> {sides}))"


def _equal(one: dict[int, str], other: dict[int, str]) -> str:
    return smtlib.all_of(f"(= {name} {other[gene]})" for gene, name in one.items())


class Clauses(NamedTuple):
    """The weights at which all the clauses hold or, if `negated`, those at which one does not."""

    clauses: list[Clause]
    negated: bool = False


def clauses_of(question: Question, scope: Z3Scope) -> Clauses:
    """The real weights that answer a question over `all` or `some` initial states."""
    negated = question.over == "some"
    unrolling, clauses = Unrolling(opposite(question) if negated else question, scope), []
    for clause in blocked_runs(unrolling):
        clauses.append(clause)
        scope.budget.report(f"{len(clauses):,} runs blocked")
    return Clauses(clauses, negated)


def blocked_runs(unrolling: Unrolling, start: int | None = None) -> Iterator[Clause]:
    """Clauses that together shut out exactly the networks that violate from `start`, or from any state."""
    assumptions = [] if start is None else unrolling.starting_at(start)
    while run := unrolling.violation(assumptions):
        clause = clause_against(run, unrolling)
        unrolling.solver.add(f"(=> {smtlib.all_of(assumptions)} {unrolling.solver.any_of(clause)})")
        yield clause


def clause_against(run: Run, unrolling: Unrolling) -> Clause:
    return frozenset(atom.negated for atom in unrolling.simulator.cause(run))
