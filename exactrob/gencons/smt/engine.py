"""The `smt` engine, and what else Z3 can say about real weights."""

from __future__ import annotations

from collections.abc import Sequence

from exactrob.gencons.engine import Engine, Terms
from exactrob.gencons.smt.atoms import Atoms
from exactrob.question.parts import independent_parts
from exactrob.question.question import Question
from exactrob.question.variants import Network
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.units.inequality import Inequality

# Genes, and alternatives of which one must hold: each is some inequalities over the weights into those genes.
Demand = tuple[list[int], tuple[tuple[Inequality, ...], ...]]


class Smt(Engine):
    name = "smt"

    def refusal(self, question: Question, terms: Terms) -> str | None:
        if terms.spaces or terms.brief:
            return "it works in its own spaces, and to the end"
        return super().refusal(question, terms)

    def region(self, question: Question, budget: Budget, terms: Terms) -> Region:
        from exactrob.gencons.smt.regions import region

        return region(question, budget)


ENGINE = Smt()


def demands(question: Question, finder: Engine | None, budget: Budget) -> list[Demand]:
    """The simplified formula as a conjunction: short before long, and "goes on" before "goes off"."""
    from exactrob.gencons.smt.simplify import real_formula
    from exactrob.gencons.smt.solver import with_z3

    parts, atoms, listed = independent_parts(question), Atoms(question.rules), []
    for cubes in with_z3(
        lambda scope: [own for p in parts for own in real_formula(p, finder, scope)], budget
    ):
        genes = sorted({atoms.rules[atom.unit].gene for cube in cubes for atom in cube})
        order = (
            len(genes),
            genes,
            len(cubes),
            [[(not atom.on, atom.context, atom.unit) for atom in cube] for cube in cubes],
        )
        listed.append((order, (genes, tuple(tuple(map(atoms.inequality, cube)) for cube in cubes))))
    return [demand for _, demand in sorted(listed, key=lambda pair: pair[0])]


def failing_run(
    question: Question, network: Network, starts: Sequence[int], budget: Budget
) -> tuple[list[int], int] | None:
    """The states of a run that violates the formula, and the place that the last one goes back to.

    Z3 is asked only if the run from none of `starts` does.
    """
    from exactrob.gencons.smt.runs import Simulator

    simulator = Simulator(Atoms(question.rules), question.formula, budget)
    for start in starts:
        if simulator.violates(run := simulator.run(network, start)):
            return run.lasso
    from exactrob.gencons.smt.existence import counterexample
    from exactrob.gencons.smt.solver import with_z3

    return with_z3(lambda scope: counterexample(question, network, scope), budget)


def real_weights(question: Question, home: Network, any_size: bool, budget: Budget) -> Network | None:
    """Weights near `home` that answer the question: within their ranges, or of any size."""
    from exactrob.gencons.smt.existence import of_any_size, some_network
    from exactrob.gencons.smt.solver import with_z3

    return with_z3(
        lambda scope: some_network(of_any_size(question) if any_size else question, home, scope), budget
    )
