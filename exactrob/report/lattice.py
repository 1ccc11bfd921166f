"""The lattice of a gene with two weights that mutate, and the robustness given each of its points."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.rationals import ratio
from exactrob.model.network import Model
from exactrob.model.weights import Weight
from exactrob.region.circuit import Region
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure, probability
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import can_tabulate, holds_on_lattice

_MOST_COMPARISONS = 1 << 22


@dataclass(frozen=True, eq=False)
class Lattice:
    unit: str  # a gene or a module
    weights: tuple[Weight, ...]  # two
    classes: Array  # at each pair of k: points of one class give the gene one Boolean function
    given: tuple[Fraction, ...]  # for each class, the robustness if the gene is held there


def has_two_weights(rule: Rule) -> bool:
    return sum(weight.length > 0 for weight in rule.weights) == 2


def can_draw(rule: Rule) -> bool:
    return has_two_weights(rule) and can_tabulate(rule, _MOST_COMPARISONS)


def lattice_of(model: Model, region: Region, rule: Rule, budget: Budget) -> Lattice:
    """The region cannot tell two points of a class apart, so it is weighed once for each class."""
    truth = [holds_on_lattice(rule, Literal(context, True)) for context in range(1 << len(rule.regulators))]
    _, examples, classes = np.unique(truth, axis=1, return_index=True, return_inverse=True)
    shape = [weight.length + 1 for weight in rule.weights]
    measure, given = probability(model.weights), []
    for example in examples:
        tables, denominators = list(measure.tables), list(measure.denominators)
        for axis, size, held in zip(rule.axes, shape, np.unravel_index(example, shape), strict=True):
            tables[axis], denominators[axis] = [int(k == held) for k in range(size)], 1
        there = Measure(tuple(tables), tuple(denominators))
        given.append(ratio(weigh(region, there, budget), there.denominator(region.rules) * region.divisor))
    mutable = tuple(weight for weight in rule.weights if weight.length)
    return Lattice(rule.name, mutable, classes.reshape(shape).squeeze(), tuple(given))
