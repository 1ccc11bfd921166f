"""The states that a formula without temporal operators admits."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from exactrob.base.errors import InputError
from exactrob.logic import bdd
from exactrob.logic.formula import Formula, Op, subformulas

_MOST_STEPS = 1_000_000


def admitted_states(
    formula: Formula, genes: Iterable[int], check: Callable[[], None] = lambda: None
) -> bdd.StateSet:
    """The states of `genes`, which must include the formula's, that satisfy it. `check` may raise to stop."""

    def tick(steps: int) -> None:
        check()
        if steps > _MOST_STEPS:
            raise InputError("the formula for the initial states is too intricate to work out")

    parts = subformulas(formula)
    # Genes that stand together in the text stay together in the diagram, which keeps it small.
    order = dict.fromkeys([*(part.gene for part in parts if part.op is Op.GENE), *genes])
    variables = {gene: var for var, gene in enumerate(order)}
    diagram = bdd.Bdd(tick)
    nodes: dict[Formula, int] = {}
    for part in parts:
        args = [nodes[arg] for arg in part.args]
        if part.op is Op.GENE:
            nodes[part] = diagram.variable(variables[part.gene])
        else:
            nodes[part] = diagram.negate(*args) if part.op is Op.NOT else diagram.conjoin(args)
    return bdd.StateSet(diagram, nodes[formula], variables)
