"""One threshold unit's rule, scaled to integers.

A *context* is the state of the gene's regulators: bit i is `regulators[i]`. A *literal* says that in one
context the gene goes on, or off. It is one linear inequality over the weights into the gene.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.model.network import Model
from exactrob.model.weights import Uniform, Weight


class Literal(NamedTuple):
    context: int
    on: bool


@dataclass(frozen=True, eq=False)
class Rule:
    gene: int
    name: str
    axes: range  # where its weights stand in `Model.weights`
    weights: tuple[Weight, ...]
    threshold: Fraction
    ties: str
    off_value: int  # x of a gene that is off
    unit: int  # its place in `Model.units`

    @cached_property
    def regulators(self) -> tuple[int, ...]:
        """The genes that can affect this one; under `ties: hold` it is one of them."""
        sources = {w.source for w in self.weights if w.source is not None and w.acts}
        return tuple(sorted(sources | {self.gene} if self.ties == "hold" else sources))

    @cached_property
    def points(self) -> int:
        """Of the lattice of the weights that are not uniform."""
        return math.prod(weight.length + 1 for weight in self.weights)

    @cached_property
    def is_uniform(self) -> bool:
        """Whether it has a uniform weight, so that a cell's mass is a volume."""
        return any(weight.is_uniform for weight in self.weights)

    @cached_property
    def scale(self) -> int:
        """The factor that makes the threshold and every weight's values and ends an integer."""
        numbers = (number for w in self.weights for number in (*w.values, *_own_ends(w)))
        return math.lcm(self.threshold.denominator, *(number.denominator for number in numbers))

    @cached_property
    def values(self) -> tuple[tuple[int, ...], ...]:
        """Each weight's scaled value at each k."""
        return tuple(
            tuple(v.numerator * (self.scale // v.denominator) for v in w.values) for w in self.weights
        )

    @cached_property
    def ends(self) -> tuple[tuple[int, int], ...]:
        """Each weight's least and greatest scaled value."""
        spans = (
            [int(end * self.scale) for end in _own_ends(weight)] or values
            for weight, values in zip(self.weights, self.values, strict=True)
        )
        return tuple((min(span), max(span)) for span in spans)

    @cached_property
    def magnitude(self) -> int:
        """No scaled drive, or its distance from the threshold, is larger."""
        spans = ((*ends, values[0]) for ends, values in zip(self.ends, self.values, strict=True))
        return sum(max(map(abs, span)) for span in spans) + int(abs(self.threshold) * self.scale) + 1

    def context(self, state: int) -> int:
        return sum((state >> gene & 1) << i for i, gene in enumerate(self.regulators))

    def coefficients(self, context: int) -> tuple[int, ...]:
        """The factor of each weight in the drive: -1, 0 or 1."""
        x = {gene: 1 if context >> i & 1 else self.off_value for i, gene in enumerate(self.regulators)}
        return tuple(w.sign * (1 if w.source is None else x.get(w.source, 0)) for w in self.weights)

    def on_at_tie(self, context: int) -> bool:
        if self.ties == "hold":
            return bool(context >> self.regulators.index(self.gene) & 1)
        return self.ties == "on"

    def truth(self, ks: Sequence[int]) -> Array:
        """Whether the gene goes on in each context, at one point of the lattice."""
        values = [row[k] for row, k in zip(self.values, ks, strict=True)]

        def margin(context: int) -> int:
            coefficients, bound = self.at_least(Literal(context, True))
            return sum(map(operator.mul, coefficients, values)) - bound

        # The margin is a sum of one term for each regulator.
        margins = np.array([margin(0)], integer_type(self.magnitude))
        for i in range(len(self.regulators)):
            margins = np.concatenate([margins, margins + (margin(1 << i) - margin(0))])
        return margins >= 0

    def at_least(self, literal: Literal) -> tuple[tuple[int, ...], int]:
        """The literal on the lattice: these coefficients times the scaled values sum to at least this."""
        coefficients = self.coefficients(literal.context)
        least_on = int(self.threshold * self.scale) + (not self.on_at_tie(literal.context))
        return (coefficients, least_on) if literal.on else (tuple(-c for c in coefficients), 1 - least_on)


def _own_ends(weight: Weight) -> tuple[Fraction, ...]:
    return (weight.law.low, weight.law.high) if isinstance(weight.law, Uniform) else ()


def rules_of(model: Model) -> tuple[Rule, ...]:
    """One for each unit, gene by gene."""
    off_value = 0 if model.states == "0/1" else -1
    return tuple(
        Rule(gene, name, axes, model.weights[axes.start : axes.stop], threshold, model.ties, off_value, unit)
        for unit, (name, gene, threshold, axes) in enumerate(model.units)
    )
