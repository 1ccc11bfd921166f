"""The names of a model, and what expressions over them mean."""

from __future__ import annotations

from collections.abc import Sequence

from exactrob.base.errors import InputError, suggest
from exactrob.logic.formula import TRUE, Formula, gene_on, state_formula
from exactrob.logic.parser import parse, quote
from exactrob.logic.states import admitted_states

# A formula's text, or one state as the genes that are on.
Expression = str | tuple[str, ...]


class Names:
    """The genes, and the definitions so far."""

    def __init__(self, genes: Sequence[str]) -> None:
        self.genes = {name: g for g, name in enumerate(genes)}
        self.atoms = {name: gene_on(g) for name, g in self.genes.items()}

    def define(self, name: str, expression: Expression) -> None:
        if name in self.atoms:
            raise InputError(f"'{name}' is already the name of a gene")
        self.atoms[name] = self.read(expression)

    def gene(self, name: str) -> int:
        if name not in self.genes:
            raise InputError(f"unknown gene '{name}'{suggest(name, self.genes)}")
        return self.genes[name]

    def read(self, expression: Expression) -> Formula:
        if isinstance(expression, str):
            return parse(expression, self.atoms)
        on: set[int] = set()
        for name in expression:
            if self.gene(name) in on:
                raise InputError(f"the gene '{name}' stands twice in one state")
            on.add(self.genes[name])
        return state_formula(on, len(self.genes))

    def read_initial(self, expression: Expression | None) -> Formula:
        formula = TRUE if expression is None else self.read(expression)
        if formula.temporal:
            raise InputError("'initial' describes states, so it cannot use F, G, X, U or steady, nor W or R")
        if admitted_states(formula, self.genes.values()).size == 0:
            raise InputError("'initial' admits no state")
        return formula


def expression_text(expression: Expression) -> str:
    """One line for a person, which the command line also reads."""
    if isinstance(expression, str):
        return " ".join(filter(None, map(str.strip, expression.splitlines())))
    return f"[{', '.join(quote(name) if ',' in name or name[0] == chr(34) else name for name in expression)}]"
