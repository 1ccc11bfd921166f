"""The paper's loop: block the constraint of a violating run until there is none."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from exactrob.gencons.smt.atoms import Clause
from exactrob.gencons.smt.runs import Run
from exactrob.gencons.smt.solver import Z3Scope
from exactrob.gencons.smt.unrolling import Unrolling
from exactrob.question.question import Question
from exactrob.question.variants import opposite
from exactrob.units import smtlib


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
