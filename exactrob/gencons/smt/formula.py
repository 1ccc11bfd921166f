"""The simplified formula over the real weights, by the paper's loop or from another engine's region."""

from __future__ import annotations

from exactrob.gencons.engine import Engine, Terms
from exactrob.gencons.smt.atoms import Atom, Atoms
from exactrob.gencons.smt.blocking import clauses_of
from exactrob.gencons.smt.simplify import Alternatives, simplify
from exactrob.gencons.smt.solver import Solver, Z3Scope
from exactrob.gencons.smt.splitting import real_space
from exactrob.question.question import Question
from exactrob.units import smtlib


def real_formula(question: Question, finder: Engine | None, scope: Z3Scope) -> list[Alternatives]:
    """From the region that `finder` finds, or else by the paper's loop. `over` is `all` or `some`."""
    solver = Solver(Atoms(question.rules), scope)
    term, atoms = (
        _of_region(question, finder, solver, scope) if finder else _by_blocking(question, solver, scope)
    )
    return simplify(solver, term, atoms, scope.budget)


def _by_blocking(question: Question, solver: Solver, scope: Z3Scope) -> tuple[str, list[Atom]]:
    clauses, negated = clauses_of(question, scope)
    term = smtlib.signed(smtlib.all_of(map(solver.any_of, clauses)), not negated)
    return term, [atom for clause in clauses for atom in clause]


def _of_region(question: Question, finder: Engine, solver: Solver, scope: Z3Scope) -> tuple[str, list[Atom]]:
    region = finder.region(question, scope.budget, Terms(spaces=lambda rule: real_space(rule, scope)))
    cells = [
        [[Atom(batch.rule.gene, *literal) for literal in batch.literals(cell)] for cell in range(len(batch))]
        for batch in region.cells
    ]
    terms = region.evaluate(
        [[solver.define(smtlib.all_of(map(solver.name, cell))) for cell in batch] for batch in cells],
        ["true" if constant else "false" for constant in region.constants],
        "false",
        scope.budget,
        add=lambda left, right: solver.define(f"(or {left} {right})"),
        multiply=lambda left, right: solver.define(f"(and {left} {right})"),
    )
    return terms[region.root], [atom for batch in cells for cell in batch for atom in cell]
