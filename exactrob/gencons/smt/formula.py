"""The simplified formula over the real weights, by the paper's loop or by the search."""

from __future__ import annotations

from exactrob.gencons.search.plan import Tactics
from exactrob.gencons.search.whole import region_by
from exactrob.gencons.smt.atoms import Atom, Atoms
from exactrob.gencons.smt.blocking import clauses_of
from exactrob.gencons.smt.simplify import Alternatives, simplify
from exactrob.gencons.smt.solver import Solver, Workbench
from exactrob.gencons.smt.splitting import RealSplitter
from exactrob.question.question import Question
from exactrob.units import smtlib


def real_formula(question: Question, engine: str, bench: Workbench) -> list[Alternatives]:
    """`engine` is `smt` or `search`, and the question is over `all` or `some` initial states."""
    solver = Solver(Atoms(question.rules), bench)
    term, atoms = (_by_search if engine == "search" else _by_blocking)(question, solver, bench)
    return simplify(solver, term, atoms, bench.budget)


def _by_blocking(question: Question, solver: Solver, bench: Workbench) -> tuple[str, list[Atom]]:
    clauses, negated = clauses_of(question, bench)
    term = smtlib.signed(smtlib.all_of(map(solver.any_of, clauses)), not negated)
    return term, [atom for clause in clauses for atom in clause]


def _by_search(question: Question, solver: Solver, bench: Workbench) -> tuple[str, list[Atom]]:
    tactics = Tactics(
        compiled=False,
        tabulate=lambda _: False,
        splitter=lambda rule: RealSplitter(rule, bench),
        may_graph=False,
    )
    region = region_by(tactics, question, bench.budget)
    cells = [
        [[Atom(batch.rule.gene, *literal) for literal in batch.literals(cell)] for cell in range(len(batch))]
        for batch in region.cells
    ]
    terms = region.evaluate(
        [[solver.define(smtlib.all_of(map(solver.name, cell))) for cell in batch] for batch in cells],
        ["true" if constant else "false" for constant in region.constants],
        "false",
        bench.budget,
        add=lambda left, right: solver.define(f"(or {left} {right})"),
        multiply=lambda left, right: solver.define(f"(and {left} {right})"),
    )
    return terms[region.root], [atom for batch in cells for cell in batch for atom in cell]
