"""A Wagner threshold network with a question about it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from exactrob.base.display import ShownAsDrawing
from exactrob.base.errors import InputError
from exactrob.base.rationals import Number
from exactrob.logic.formula import Formula
from exactrob.model import language, overrides
from exactrob.model.language import Expression
from exactrob.model.weights import Mutation, Site, Values, Weight

ARROWS = {1: "->", -1: "-|", 0: "-?"}


@dataclass(frozen=True)
class Gene:
    name: str
    threshold: Fraction
    input: Site | Values


@dataclass(frozen=True)
class Edge:
    source: str
    target: str
    sign: int  # 1 activates, -1 represses, 0 may do either
    weight: Site | Values

    @property
    def name(self) -> str:
        return f"{self.source} {ARROWS[self.sign]} {self.target}"


@dataclass(frozen=True)
class Model(ShownAsDrawing):
    """An immutable model. Get one from `load`, `loads` or `build`, which check it."""

    genes: tuple[Gene, ...]
    edges: tuple[Edge, ...] = ()
    mutation: Mutation = field(default_factory=Mutation)
    ties: str = "off"
    states: str = "0/1"
    define: tuple[tuple[str, Expression], ...] = ()
    initial: Expression | None = None  # None admits every state
    over: str = "all"
    property: Expression | None = None
    name: str = ""
    description: str = ""
    file: str | None = field(default=None, compare=False)

    def override(
        self,
        *,
        property: str | list[str] | None = None,
        initial: str | list[str] | None = None,
        over: str | None = None,
        ties: str | None = None,
        states: str | None = None,
        beta: Number | None = None,
        rate: Number | None = None,
        generations: Number | None = None,
        input_length: Number | None = None,
        edge_length: Number | None = None,
    ) -> Model:
        """A copy with file-wide settings replaced. A weight's own length and beta stay."""
        changes: dict[str, Any] = {
            key: overrides.choice(key, value)
            for key, value in {"over": over, "ties": ties, "states": states}.items()
            if value is not None
        }
        for key, text in {"property": property, "initial": initial}.items():
            if text is not None:
                changes[key] = overrides.expression(key, text, self._names)
        mutation = overrides.mutation(self.mutation, beta, rate, generations, input_length, edge_length)
        return dataclasses.replace(self, mutation=mutation, **changes)

    @cached_property
    def gene_names(self) -> tuple[str, ...]:
        return tuple(gene.name for gene in self.genes)

    @cached_property
    def space_size(self) -> int:
        """The number of points in the mutation lattice."""
        return math.prod(weight.length + 1 for weight in self.weights)

    @cached_property
    def weights(self) -> tuple[Weight, ...]:
        """The axes of the lattice, gene by gene: the input, then the edges into it."""
        index = {name: g for g, name in enumerate(self.gene_names)}
        inputs = [self._weight(f"input({x.name})", g, None, 1, x.input) for g, x in enumerate(self.genes)]
        edges = [
            self._weight(edge.name, index[edge.target], index[edge.source], edge.sign or 1, edge.weight)
            for edge in self.edges
        ]
        return tuple(sorted(inputs + edges, key=lambda weight: weight.target))

    @cached_property
    def formula(self) -> Formula:
        if self.property is None:
            raise InputError("the model has no property; add one, or give it with --property", self.file)
        return self._names.read(self.property)

    @cached_property
    def initial_formula(self) -> Formula:
        return self._names.read_initial(self.initial)

    def genes_on(self, state: int) -> tuple[str, ...]:
        """The names of the genes whose bits are set."""
        return tuple(name for g, name in enumerate(self.gene_names) if state >> g & 1)

    @cached_property
    def _names(self) -> language.Names:
        names = language.Names(self.gene_names)
        for name, expression in self.define:
            names.define(name, expression)
        return names

    def _weight(self, name: str, target: int, source: int | None, sign: int, law: Site | Values) -> Weight:
        if isinstance(law, Values):
            return Weight(name, target, source, sign, law, len(law.values) - 1, None)
        wide = self.mutation
        length, beta = (
            (wide.input_length, wide.input_beta) if source is None else (wide.edge_length, wide.edge_beta)
        )
        length = 0 if law.max == 0 else length if law.length is None else law.length
        chosen = next(option for option in (law.beta, beta, wide.beta) if option is not None)
        return Weight(name, target, source, sign, law, length, chosen if length else None)
