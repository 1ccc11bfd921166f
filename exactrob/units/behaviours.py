"""A gene's behaviour classes: its lattice points, grouped by the Boolean function that they give."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from exactrob.base.arrays import Array, distinct_rows, integer_type
from exactrob.runtime.budget import Budget
from exactrob.units.diagram import Diagram, Layer, runs
from exactrob.units.measure import Measure
from exactrob.units.rule import Literal, Rule

_MOST_POINTS = 1 << 24
_MOST_REGULATORS = 10
_MOST_WORK = 1 << 29
# What a comparison costs on integers too long for a machine word, and a context whatever its points.
_BIG_INTEGER_COST, _CONTEXT_COST = 50, 2000


def can_tabulate(rule: Rule, most_work: int = _MOST_WORK) -> bool:
    """Whether trying every point in every context is affordable."""
    if len(rule.regulators) > _MOST_REGULATORS or rule.points > _MOST_POINTS:
        return False
    cost = _BIG_INTEGER_COST if integer_type(rule.magnitude) is object else 1
    return (rule.points * cost + _CONTEXT_COST) << len(rule.regulators) <= most_work


def holds_on_lattice(rule: Rule, literal: Literal) -> Array:
    """Whether the literal holds at each point, with the last weight's k running fastest."""
    coefficients, bound = rule.at_least(literal)
    dtype = integer_type(rule.magnitude)
    terms = [c * np.array(values, dtype) for c, values in zip(coefficients, rule.values, strict=True)]
    # Two halves meet in one comparison, so no sum as large as the lattice is ever stored.
    front, back = (
        functools.reduce(lambda sums, term: np.add.outer(sums, term).ravel(), half, np.zeros(1, dtype))
        for half in (terms[: len(terms) // 2], terms[len(terms) // 2 :])
    )
    holds: Array = np.greater_equal(back, bound - front[:, None]).ravel()
    return holds


class Behaviours:
    """`truth[c, context]` is whether class c goes on there. The classes are the diagram's outcomes."""

    def __init__(self, rule: Rule, budget: Budget) -> None:
        self.rule = rule
        contexts = 1 << len(rule.regulators)
        budget.reserve(rule.points * 64)
        classes, self.truth = np.zeros(rule.points, np.int64), np.zeros((1, 0), bool)
        for first in range(0, contexts, 32):
            bits = range(min(32, contexts - first))
            signature = np.zeros(rule.points, np.uint32)
            for bit in reversed(bits):
                budget.check()
                signature <<= 1
                signature |= holds_on_lattice(rule, Literal(first + bit, True))
            keys, classes = _distinct(classes << 32 | signature)
            self.truth = np.hstack(
                [self.truth[keys >> 32], (keys[:, None] >> np.array(bits) & 1).astype(bool)]
            )
        self.diagram = _reduce(rule, classes, len(self.truth), budget)
        self._masses: WeakKeyDictionary[Measure, Array] = WeakKeyDictionary()

    def __len__(self) -> int:
        return len(self.truth)

    def weigh(self, measure: Measure, budget: Budget) -> Array:
        """Each class's numerator."""
        if measure not in self._masses:
            self._masses[measure] = self.diagram.weigh(measure, budget)
        return self._masses[measure]

    def shared_literals(self, classes: Sequence[int] | Array) -> tuple[Literal, ...]:
        """Every literal that holds in all these classes."""
        rows = self.truth[classes]
        return tuple(Literal(int(c), bool(rows[0, c])) for c in np.flatnonzero((rows == rows[0]).all(axis=0)))


def _distinct(keys: Array) -> tuple[Array, Array]:
    """`np.unique` with the inverse. Neighbouring points mostly behave alike, so only the changes are sorted."""
    changes = np.flatnonzero(np.diff(keys, prepend=-1))
    levels = np.unique(keys[changes])
    return levels, np.repeat(np.searchsorted(levels, keys[changes]), np.diff(changes, append=len(keys)))


def _reduce(rule: Rule, targets: Array, width: int, budget: Budget) -> Diagram:
    layers = []
    for axis, weight in reversed(list(zip(rule.axes, rule.weights, strict=True))):
        budget.check()
        table, targets = distinct_rows(targets.reshape(-1, weight.length + 1))
        layers.append(Layer(axis, *runs(table), width))
        width = len(table)
    return Diagram(tuple(reversed(layers)))
