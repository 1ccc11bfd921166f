"""Sampled networks in integers, many at a time, straight from the model's weights.

A *plane* holds one bit for each of many runs, eight to a byte. A state is one plane for each gene.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array
from exactrob.model.network import Model
from exactrob.model.weights import Weight

# Up to this many sources a truth table is quicker than a sum.
_TABULATED_SOURCES = 6


class _Gene(NamedTuple):
    """It goes on if the first term, plus the term of each source that is on, is above 0."""

    number: int
    sources: list[int]
    constants: Array  # what each term has before the weights are added
    shares: list[tuple[int, int, Array]]  # a term, an axis, and what each k adds to the term

    def terms(self, ks: Array) -> Array:
        terms = np.broadcast_to(self.constants[:, None], (len(self.constants), ks.shape[1])).copy()
        for term, axis, values in self.shares:
            terms[term] += values.take(ks[axis])
        return terms


class _Group(NamedTuple):
    """Genes with equally many sources, which take their step together."""

    genes: list[_Gene]
    numbers: Array
    sources: Array  # by gene and source

    def rules(self, ks: Array) -> Array:
        """By gene, row and network: the truth table, whose top bit is the last source, or else the terms."""
        terms = np.stack([gene.terms(ks) for gene in self.genes])
        if self.sources.shape[1] > _TABULATED_SOURCES:
            return terms
        sums = terms[:, :1]
        for term in range(1, terms.shape[1]):
            sums = np.concatenate([sums, sums + terms[:, term, None]], axis=1)
        return sums > 0


class Wiring:
    """A batch of networks is a list of `rules`, one array for each group, whose last axis is the network."""

    def __init__(self, model: Model) -> None:
        into: list[list[tuple[int, Weight]]] = [[] for _ in model.genes]
        for axis, weight in enumerate(model.weights):
            into[weight.target].append((axis, weight))
        self.genes = [_scaled(model, number, weights) for number, weights in enumerate(into)]
        alike: dict[object, list[_Gene]] = {}
        for gene in self.genes:
            alike.setdefault((len(gene.sources), gene.constants.dtype), []).append(gene)
        self._groups = [
            _Group(genes, np.array([g.number for g in genes]), np.array([g.sources for g in genes], int))
            for genes in alike.values()
        ]
        self.bytes_per_network = sum(
            len(gene.constants) * 8 if len(gene.sources) > _TABULATED_SOURCES else 4 << len(gene.sources)
            for gene in self.genes
        )

    def rules(self, ks: Array) -> list[Array]:
        return [group.rules(ks) for group in self._groups]

    def fingerprints(self, ks: Array) -> Array:
        """One for each network. Networks with the same one have the same runs."""
        rows = []
        for group in self._groups:
            if group.sources.shape[1] > _TABULATED_SOURCES:
                rows.append(ks[[axis for gene in group.genes for _, axis, _ in gene.shares]])
            else:
                rows.append(np.packbits(group.rules(ks).reshape(-1, ks.shape[1]), axis=0))
        table = np.ascontiguousarray(np.concatenate(rows).T)
        return table.view(f"V{table[0].nbytes}").ravel()

    def stepper(self, rules: list[Array]) -> Callable[[Array], Array]:
        """The update of a state in which run i belongs to network i."""
        tables = [np.packbits(rule, axis=2) if rule.dtype == bool else None for rule in rules]

        def step(state: Array) -> Array:
            following = np.empty_like(state)
            for group, rule, table in zip(self._groups, rules, tables, strict=True):
                inputs = state[group.sources]
                following[group.numbers] = _add_up(rule, inputs) if table is None else _look_up(table, inputs)
            return following

        return step


def _look_up(table: Array, inputs: Array) -> Array:
    for source in reversed(range(inputs.shape[1])):
        off, on = table[:, : 1 << source], table[:, 1 << source :]
        table = off ^ (off ^ on) & inputs[:, source, None]
    return table[:, 0]


def _add_up(terms: Array, inputs: Array) -> Array:
    on = np.unpackbits(inputs, axis=2, count=terms.shape[2])
    margin = terms[:, 0] + np.einsum("gsn,gsn->gn", terms[:, 1:], on.astype(terms.dtype))
    return np.packbits(margin > 0, axis=1)


def _scaled(model: Model, number: int, weights: list[tuple[int, Weight]]) -> _Gene:
    threshold = model.genes[number].threshold
    scale = math.lcm(threshold.denominator, *(value.denominator for _, w in weights for value in w.values))
    # In integers, adding 1 turns a tie into "on" and changes nothing else.
    constants = [int(model.ties == "on") - int(threshold * scale)]
    sources: list[int] = []
    shares: list[tuple[int, int, list[int]]] = []
    for axis, weight in weights:
        values = [weight.sign * value.numerator * (scale // value.denominator) for value in weight.values]
        if weight.source is None:
            shares.append((0, axis, values))
        elif any(values):
            sources.append(weight.source)
            constants.append(0)
            if model.states == "-1/+1":  # w x is -w, and 2 w more if the source is on
                shares.append((0, axis, [-value for value in values]))
                values = [2 * value for value in values]
            shares.append((len(sources), axis, values))
    if model.ties == "hold":
        if number not in sources:
            sources.append(number)
            constants.append(0)
        constants[1 + sources.index(number)] = 1
    largest = sum(map(abs, constants)) + sum(max(map(abs, values)) for _, _, values in shares)
    dtype = np.min_scalar_type(-largest - 1)  # Python's own integers where no machine word is enough
    tables = [(term, axis, np.array(values, dtype)) for term, axis, values in shares]
    return _Gene(number, sources, np.array(constants, dtype), tables)
