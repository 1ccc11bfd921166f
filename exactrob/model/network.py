"""A Wagner threshold network with a question about it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from exactrob.base.display import ShownAsDrawing
from exactrob.base.errors import InputError
from exactrob.base.rationals import Number
from exactrob.logic.formula import Formula, overwritten
from exactrob.model import language, overrides
from exactrob.model.language import Expression
from exactrob.model.weights import Beta, Drift, Law, Mutation, Site, Uniform, Values, Weight, unmutated_value

ARROWS = {1: "->", -1: "-|", 0: "-?"}


@dataclass(frozen=True)
class Gene:
    """One with modules has no use for its own threshold and input."""

    name: str
    threshold: Fraction
    input: Law


@dataclass(frozen=True)
class Module:
    """A cis-regulatory module. Its gene is on at the next step if any of its modules is."""

    name: str
    gene: str
    threshold: Fraction
    input: Law


@dataclass(frozen=True)
class Edge:
    source: str
    target: str  # a gene or a module
    sign: int  # 1 activates, -1 represses, 0 may do either
    weight: Law

    @property
    def name(self) -> str:
        return f"{self.source} {ARROWS[self.sign]} {self.target}"


class Unit(NamedTuple):
    """A threshold unit: a module, or a gene that has none."""

    name: str
    gene: int
    threshold: Fraction
    axes: range  # where its weights stand in `Model.weights`


class Posed(NamedTuple):
    """What `keeps` comes to in LTL."""

    initial: Formula
    formula: Formula


@dataclass(frozen=True, repr=False)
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
    modules: tuple[Module, ...] = ()
    clamp: tuple[tuple[str, bool], ...] = ()
    update: str = "synchronous"
    runs: str = "all"
    keeps: str | None = None  # in place of `property`
    posed: Posed | None = field(default=None, compare=False)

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
        keeps: str | None = None,
        update: str | None = None,
        runs: str | None = None,
        preset: str | None = None,
        clamp: Mapping[str, str | bool] | Sequence[str] | None = None,
        uniform: str | Sequence[Number] | None = None,
        thresholds: Mapping[str, Number] | None = None,
        weights: Mapping[str, Number] | None = None,
    ) -> Model:
        """A copy with file-wide settings replaced. A weight's own length and beta stay.

        `clamp` adds to the model's clamps. `thresholds` and `weights` are by name; a weight's number is its `max`.
        """
        given = {"over": over, "ties": ties, "states": states, "update": update, "runs": runs, "keeps": keeps}
        changes: dict[str, Any] = overrides.choices(given, preset)
        for key, text in {"property": property, "initial": initial}.items():
            if text is not None:
                changes[key] = overrides.expression(key, text, self._names)
        if property is not None and keeps is not None:
            raise InputError("give either a property or keeps, not both")
        if property is not None or keeps is not None:
            changes["keeps" if keeps is None else "property"] = None
        if clamp:
            changes["clamp"] = tuple((dict(self.clamp) | overrides.clamps(clamp, self._names)).items())
        mutation = overrides.mutation(self.mutation, beta, rate, generations, input_length, edge_length)
        model = dataclasses.replace(self, mutation=mutation, posed=None, **changes)
        if thresholds:
            model = model._with_thresholds(
                overrides.by_name(thresholds, [u.name for u in self.units], "threshold")
            )
        if weights:
            sizes = overrides.by_name(weights, [weight.name for weight in self.weights], "weight")
            model = model.with_laws(
                lambda w: overrides.resized(w, sizes[w.name]) if w.name in sizes else w.law
            )
        if uniform is not None:
            low, high = overrides.uniform_range(uniform)

            def spread(weight: Weight) -> Law:
                if weight.source is None or not (weight.is_uniform or weight.beta is not None):
                    return weight.law
                size = weight.values[0]
                return Uniform(low * size, high * size, size) if size > 0 else weight.law

            model = model.with_laws(spread)
        return model

    def with_laws(self, change: Callable[[Weight], Law]) -> Model:
        """The same network and question, with another law for each weight."""
        inputs = {self.units[w.unit].name: change(w) for w in self.weights if w.source is None}
        laws = {(w.source, self.units[w.unit].name): change(w) for w in self.weights if w.source is not None}
        index = {name: g for g, name in enumerate(self.gene_names)}
        return dataclasses.replace(
            self,
            genes=tuple(dataclasses.replace(g, input=inputs.get(g.name, g.input)) for g in self.genes),
            modules=tuple(dataclasses.replace(m, input=inputs[m.name]) for m in self.modules),
            edges=tuple(dataclasses.replace(e, weight=laws[index[e.source], e.target]) for e in self.edges),
        )

    def unmutated(self) -> Model:
        """The unmutated network alone."""
        return self.with_laws(lambda weight: Site(unmutated_value(weight.law), 0))

    def support(self) -> Model:
        """Without the values that have no chance. It is this very model if there are none."""
        if all(_possible(weight) is weight.law for weight in self.weights):
            return self
        return self.with_laws(_possible)

    @cached_property
    def gene_names(self) -> tuple[str, ...]:
        return tuple(gene.name for gene in self.genes)

    @cached_property
    def space_size(self) -> int | None:
        """The number of points in the mutation lattice, or None if a weight is uniform."""
        if any(weight.is_uniform for weight in self.weights):
            return None
        return math.prod(weight.length + 1 for weight in self.weights)

    @cached_property
    def is_scored(self) -> bool:
        """Whether a network has a share for a score, and not a verdict."""
        return self.over == "mean" or (self.update == "asynchronous" and self.runs == "mean")

    @cached_property
    def clamps(self) -> dict[int, bool]:
        """`clamp`, by the genes' numbers."""
        return {self.gene_names.index(name): on for name, on in self.clamp}

    @cached_property
    def units(self) -> tuple[Unit, ...]:
        """Gene by gene. A gene is the OR of its units."""
        return self._layout[0]

    @cached_property
    def weights(self) -> tuple[Weight, ...]:
        """The axes of the lattice, unit by unit: the input, then the edges into it."""
        return self._layout[1]

    @cached_property
    def formula(self) -> Formula:
        if self.posed:
            return self.posed.formula
        if self.property is None:
            raise InputError("the model has no property; add one, or give it with --property", self.file)
        return self._names.read(self.property)

    @cached_property
    def initial_formula(self) -> Formula:
        """With the clamps written in."""
        states = self.posed.initial if self.posed else self._names.read_initial(self.initial)
        return overwritten(states, self.clamps) if self.clamp else states

    def __repr__(self) -> str:
        title = self.name or self.file
        sizes = [
            (len(self.genes), "gene"),
            *[(len(self.modules), "module")] * bool(self.modules),
            (len(self.edges), "edge"),
        ]
        counts = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in sizes)
        return f"<Model {title!r}: {counts}>" if title else f"<Model: {counts}>"

    def genes_on(self, state: int) -> tuple[str, ...]:
        """The names of the genes whose bits are set."""
        return tuple(name for g, name in enumerate(self.gene_names) if state >> g & 1)

    @cached_property
    def _names(self) -> language.Names:
        names = language.Names(self.gene_names)
        for name, expression in self.define:
            names.define(name, expression)
        return names

    @cached_property
    def _layout(self) -> tuple[tuple[Unit, ...], tuple[Weight, ...]]:
        """A clamp needs no engine's help: its gene's weights count for nothing, and the threshold decides."""
        index = {name: g for g, name in enumerate(self.gene_names)}
        into: dict[str, list[Edge]] = {}
        for edge in self.edges:
            into.setdefault(edge.target, []).append(edge)
        modules: dict[str, list[Gene | Module]] = {}
        for module in self.modules:
            modules.setdefault(module.gene, []).append(module)
        units: list[Unit] = []
        weights: list[Weight] = []
        for g, gene in enumerate(self.genes):
            is_free = g not in self.clamps
            for own in modules.get(gene.name, [gene]):
                first, edges = len(weights), into.get(own.name, [])
                laws = [
                    (f"input({own.name})", None, 1, own.input),
                    *((e.name, index[e.source], e.sign or 1, e.weight) for e in edges),
                ]
                for name, source, sign, law in laws:
                    weights.append(
                        Weight(
                            name, g, source, sign * is_free, law, *self._mutability(law, source), len(units)
                        )
                    )
                threshold = own.threshold if is_free else Fraction(-1 if self.clamps[g] else 1)
                units.append(Unit(own.name, g, threshold, range(first, len(weights))))
        return tuple(units), tuple(weights)

    def _mutability(self, law: Law, source: int | None) -> tuple[int, Beta | None]:
        """A weight's length and beta."""
        if not isinstance(law, Site):
            return len(law.values) - 1 if isinstance(law, Values) else 0, None
        wide = self.mutation
        length, beta = (
            (wide.input_length, wide.input_beta) if source is None else (wide.edge_length, wide.edge_beta)
        )
        length = 0 if law.max == 0 else length if law.length is None else law.length
        chosen = next(option for option in (law.beta, beta, wide.beta) if option is not None)
        return length, chosen if length else None

    def _with_thresholds(self, new: Mapping[str, Fraction]) -> Model:
        return dataclasses.replace(
            self,
            genes=tuple(dataclasses.replace(g, threshold=new.get(g.name, g.threshold)) for g in self.genes),
            modules=tuple(
                dataclasses.replace(m, threshold=new.get(m.name, m.threshold)) for m in self.modules
            ),
        )


def _possible(weight: Weight) -> Law:
    law, beta = weight.law, weight.beta
    if isinstance(law, Values) and 0 in law.probabilities:
        return Values(
            *zip(*(pair for pair in zip(law.values, law.probabilities, strict=True) if pair[1]), strict=True)
        )
    if isinstance(beta, Drift):
        beta = beta.exact() if beta.generations <= 1 or beta.rate == 0 else None
    return Site(weight.values[0 if beta == 0 else -1], 0) if beta in (0, 1) else law
