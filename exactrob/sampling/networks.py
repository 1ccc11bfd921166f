"""Sampled networks in integers, many at a time, straight from the model's weights.

A *plane* holds one bit for each of many runs, eight to a byte. A state is one plane for each gene. A *cube* is a
set of states, as two of those: where each gene may be off, and where it may be on.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from exactrob.base.arrays import Array
from exactrob.model.network import Model, Unit
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import Line, line_of

# Up to this many sources a truth table is quicker than a sum. Up to the second it is worth making to compare.
_TABULATED_SOURCES, _COMPARED_SOURCES = 4, 7
_WORKING_BYTES = 1 << 23


class _Term(NamedTuple):
    """A weight with its sign, scaled to a whole number: `base + slope * k`, or else `listed[k]`."""

    axis: int
    base: int = 0
    slope: int = 0
    listed: tuple[int, ...] = ()


class ScaledUnit(NamedTuple):
    """It goes on if its constant, its input, and the weight of each source times its state add up to above 0."""

    row: int  # of its output: its gene's, or for a module one after the genes'
    sources: list[int]
    terms: list[_Term]  # the input, then one for each source
    constant: int
    holds: int | None  # the term of the source that breaks a tie
    largest: int  # no sum is further from 0

    @property
    def dtype(self) -> np.dtype[Any]:
        """Python's own integers where no machine word is enough."""
        return np.min_scalar_type(-self.largest - 1)


class _Group:
    """Units with equally many sources, which take their step together."""

    def __init__(self, units: list[ScaledUnit], is_signed: bool) -> None:
        self.rows = np.array([unit.row for unit in units])
        self.sources = np.array([unit.sources for unit in units], int).T  # by source and unit
        self.is_tabulated = len(self.sources) <= _TABULATED_SOURCES
        self.dtype, self._is_signed = units[0].dtype, is_signed
        self.digits = len(hex(-max(unit.largest for unit in units)))
        terms = list(zip(*(unit.terms for unit in units), strict=True))
        self._axes = np.array([[term.axis for term in row] for row in terms])
        self._bases = np.array([[term.base for term in row] for row in terms], self.dtype)[..., None]
        self._slopes = np.array([[term.slope for term in row] for row in terms], self.dtype)[..., None]
        self._listed = [
            (row, place, term.axis, np.array(term.listed, self.dtype))
            for place, unit in enumerate(units)
            for row, term in enumerate(unit.terms)
            if term.listed
        ]
        self._constants = np.zeros_like(self._bases)
        for place, unit in enumerate(units):
            self._constants[0, place] = unit.constant
            if unit.holds:
                self._constants[unit.holds, place] = 1
        if not is_signed:
            self._bases += self._constants

    def terms(self, ks: Array) -> Array:
        """By term, unit and network. A unit is on if term 0 and those of the sources that are on sum to above 0."""
        terms: Array = ks[self._axes].astype(self.dtype)  # a k that wraps round leaves the product right
        terms *= self._slopes
        terms += self._bases
        for row, place, axis, values in self._listed:
            terms[row, place] += values.take(ks[axis])
        if self._is_signed:  # w x is -w, and 2 w more if the source is on
            terms[0] -= terms[1:].sum(axis=0, dtype=self.dtype)
            terms[1:] *= 2
            terms += self._constants
        return terms


class Wiring:
    """What all the networks of a model share."""

    def __init__(self, model: Model) -> None:
        self.genes, self.is_signed = len(model.genes), model.states == "-1/+1"
        own: list[list[Unit]] = [[] for _ in model.genes]
        for unit in model.units:
            own[unit.gene].append(unit)
        self.units: list[list[ScaledUnit]] = []  # of each gene
        self.rows, modular = self.genes, dict[int, list[list[int]]]()
        for gene, modules in enumerate(own):
            rows = [gene]
            if len(modules) > 1:
                rows = list(range(self.rows, self.rows + len(modules)))
                modular.setdefault(len(rows), []).append([gene, *rows])
                self.rows += len(rows)
            self.units.append([_scaled(model, unit, row) for unit, row in zip(modules, rows, strict=True)])
        # Each has a row of genes, and under each gene its modules.
        self.modular = [np.array(genes).T for genes in modular.values()]
        alike: dict[object, list[ScaledUnit]] = {}
        for scaled in itertools.chain(*self.units):
            alike.setdefault((len(scaled.sources), scaled.dtype), []).append(scaled)
        self.groups = [_Group(units, self.is_signed) for units in alike.values()]
        size = sum(
            len(group.rows)
            * (
                2 << len(group.sources)
                if group.is_tabulated
                else (1 + len(group.sources)) * group.dtype.itemsize
            )
            for group in self.groups
        )
        self.together = max(8, _WORKING_BYTES // size // 8 * 8)  # so many runs are worked on at once

    def networks(self, ks: Array) -> Networks:
        rules = [_truth_table(g.terms(ks)) if g.is_tabulated else g.terms(ks) for g in self.groups]
        return Networks(self, rules)

    def first_network(self, ks: Array) -> list[list[tuple[list[int], list[int]]]]:
        """For each gene: the sources and the terms of each of its units."""
        by_row: dict[int, tuple[list[int], list[int]]] = {}
        for group in self.groups:
            pairs = zip(group.sources.T.tolist(), group.terms(ks[:, :1])[..., 0].T.tolist(), strict=True)
            by_row.update(zip(group.rows.tolist(), pairs, strict=True))
        return [[by_row[unit.row] for unit in units] for units in self.units]


class Networks:
    """Run i belongs to network i. A group's rule is its truth table or its terms, by row, unit and network."""

    def __init__(self, wiring: Wiring, rules: list[Array]) -> None:
        self.wiring, self._rules = wiring, rules

    def __len__(self) -> int:
        return int(self._rules[0].shape[2])

    def __getitem__(self, places: slice | Array) -> Networks:
        if isinstance(places, slice):
            return Networks(self.wiring, [rule[..., places] for rule in self._rules])
        return Networks(self.wiring, [rule.take(places, axis=2) for rule in self._rules])

    def repeated(self, times: int) -> Networks:
        """All of them, then all of them again, and so on."""
        return self if times == 1 else Networks(self.wiring, [np.tile(rule, times) for rule in self._rules])

    def fingerprints(self) -> Array:
        """One for each network. Networks with the same one have the same runs."""
        rows = []
        for group, rule in zip(self.wiring.groups, self._rules, strict=True):
            if rule.dtype != bool and len(rule) <= 1 + _COMPARED_SOURCES:
                rule = _truth_table(rule)
            table = rule.reshape(-1, len(self)).T
            if rule.dtype == object:
                table = np.array([list(map(hex, row)) for row in table.tolist()], f"S{group.digits}")
            table = np.ascontiguousarray(table)
            rows.append(np.packbits(table, axis=1) if rule.dtype == bool else table.view(np.uint8))
        return as_keys(np.concatenate(rows, axis=1))

    def step(self, state: Array) -> Array:
        """What each gene's rule says in this state."""
        outputs = np.empty((self.wiring.rows, state.shape[1]), np.uint8)
        for group, rule in self._packed():
            inputs = state.take(group.sources, axis=0)
            outputs[group.rows] = _look_up(rule, inputs) if group.is_tabulated else _add_up(rule, inputs)
        for table in self.wiring.modular:
            outputs[table[0]] = np.bitwise_or.reduce(outputs.take(table[1:], axis=0))
        return outputs[: self.wiring.genes]

    def advance(self, states: Array, first: int, last: int, budget: Budget) -> None:
        """Fills in `states[first + 1 : last + 1]`, with all genes updated at once."""
        for time in range(first, last):
            budget.check()
            states[time + 1] = self.step(states[time])

    def image(self, cube: Array) -> Array:
        """A cube that holds what the rules say in every state of this one."""
        outputs = np.empty((2, self.wiring.rows, cube.shape[2]), np.uint8)
        for group, rule in self._packed():
            off, on = cube.take(group.sources, axis=1)
            outputs[:, group.rows] = (_table_range if group.is_tabulated else _sum_range)(rule, off, on)
        for table in self.wiring.modular:
            outputs[0, table[0]] = np.bitwise_and.reduce(outputs[0, table[1:]])
            outputs[1, table[0]] = np.bitwise_or.reduce(outputs[1, table[1:]])
        return outputs[:, : self.wiring.genes]

    def _packed(self) -> Iterator[tuple[_Group, Array]]:
        return zip(self.wiring.groups, self._planes, strict=True)

    @cached_property
    def _planes(self) -> list[Array]:
        return [np.packbits(rule, axis=2) if rule.dtype == bool else rule for rule in self._rules]


def unpack(planes: Array, runs: int) -> Array:
    return np.unpackbits(planes, axis=-1, count=runs).view(bool)


def pack(bits: Array) -> Array:
    return np.packbits(bits, axis=-1)


def as_keys(rows: Array) -> Array:
    """Each row of bytes as one item, to sort or to look up."""
    return np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()


def state_bytes(bits: Array) -> Array:
    """From bits by gene and run, a row for each run: its state as a little-endian number."""
    padded = np.zeros((-(-len(bits) // 8), 8, bits.shape[1]), np.uint8)
    padded.reshape(8 * len(padded), bits.shape[1])[: len(bits)] = bits
    padded *= (1 << np.arange(8, dtype=np.uint8))[:, None]
    rows: Array = np.bitwise_or.reduce(padded, axis=1).T
    return rows


def state_bits(rows: Array, genes: int) -> Array:
    """The inverse of `state_bytes`."""
    return np.unpackbits(rows, axis=1, count=genes, bitorder="little").T.copy().view(bool)


def _truth_table(terms: Array) -> Array:
    """The top bit of a row's number is the last source."""
    sums = np.empty((1 << len(terms) - 1, *terms.shape[1:]), terms.dtype)
    sums[0] = terms[0]
    for source, term in enumerate(terms[1:]):
        np.add(sums[: 1 << source], term, out=sums[1 << source : 2 << source])
    table: Array = sums > 0
    return table


def _look_up(table: Array, inputs: Array) -> Array:
    for source in reversed(range(len(inputs))):
        off = table[: 1 << source]
        table = off ^ table[1 << source :]
        table &= inputs[source]
        table ^= off
    result: Array = table[0]
    return result


def _add_up(terms: Array, inputs: Array) -> Array:
    added = np.unpackbits(inputs, axis=2, count=terms.shape[2]).view(np.int8).astype(terms.dtype, copy=False)
    added *= terms[1:]
    margin = added.sum(axis=0, dtype=terms.dtype)
    margin += terms[0]
    return pack(margin > 0)


def _table_range(table: Array, off: Array, on: Array) -> Array:
    """Whether the unit may go off, and whether it may go on, if its sources may be off and on as given."""
    both = np.stack([~table, table])
    for source in reversed(range(len(on))):
        both = both[:, : 1 << source] & off[source] | both[:, 1 << source :] & on[source]
    return both[:, 0]


def _sum_range(terms: Array, off: Array, on: Array) -> Array:
    may_lack, may_count = (unpack(planes, terms.shape[2]) for planes in (off, on))
    helps = terms[1:] > 0
    least, most = (
        terms[0] + (terms[1:] * (may_count & (~may_lack | wanted))).sum(axis=0, dtype=terms.dtype)
        for wanted in (~helps, helps)
    )
    return pack(np.stack([least <= 0, most > 0]))


def _scaled(model: Model, unit: Unit, row: int) -> ScaledUnit:
    weights = [(axis, model.weights[axis], line_of(model.weights[axis])) for axis in unit.axes]
    numbers = [number for _, w, line in weights for number in (line[:2] if line else w.values)]
    scale = math.lcm(unit.threshold.denominator, *(number.denominator for number in numbers))

    def whole(number: Fraction, sign: int) -> int:
        return sign * number.numerator * (scale // number.denominator)

    # In integers, adding 1 turns a tie into "on" and changes nothing else.
    constant = int(model.ties == "on") - whole(unit.threshold, 1)
    sources, terms, largest = [], [_Term(unit.axes[0])], abs(constant) + 1
    for axis, weight, line in weights:
        if isinstance(line, Line):
            term = _Term(axis, whole(line.base, weight.sign), whole(line.slope, weight.sign))
            most = max(abs(term.base), abs(term.base + term.slope * line.last), abs(term.slope))
        else:
            term = _Term(axis, listed=tuple(whole(value, weight.sign) for value in weight.values))
            most = max(map(abs, term.listed))
        if weight.source is None:
            terms[0] = term
        elif most:
            sources.append(weight.source)
            terms.append(term)
        largest += most * (2 if model.states == "-1/+1" else 1)
    holds = None
    if model.ties == "hold":
        if unit.gene not in sources:
            sources.append(unit.gene)
            terms.append(_Term(unit.axes[0]))
        holds = 1 + sources.index(unit.gene)
    return ScaledUnit(row, sources, terms, constant, holds, largest)
