"""Questions that follow from another."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from exactrob.logic.formula import negation
from exactrob.model.weights import Values, Weight
from exactrob.question.question import Question

# The value of each weight, by its place in `Model.weights`.
Network = Mapping[int, Fraction]


def opposite(question: Question) -> Question:
    """The question whose region is the complement. There is none for a mean."""
    dual = {"all": "some", "some": "all"}
    runs = dual[question.runs] if question.update == "asynchronous" else question.runs
    return dataclasses.replace(
        question, formula=negation(question.formula), over=dual[question.over], runs=runs
    )


def with_weights(question: Question, change: Callable[[int, Weight], Weight]) -> Question:
    """The same question about other weights. `change` gets each weight's place, and the weight."""
    rules = (dataclasses.replace(r, weights=tuple(map(change, r.axes, r.weights))) for r in question.rules)
    return dataclasses.replace(question, rules=tuple(rules))


def pinned(question: Question, network: Network) -> Question:
    """The question about this one network."""
    return with_weights(question, lambda axis, weight: taking(weight, [network[axis]]))


def taking(weight: Weight, values: Sequence[Fraction], odds: Sequence[int] | None = None) -> Weight:
    """The weight with these values, which are equally likely unless their odds are given."""
    odds = odds or [1] * len(values)
    total = sum(odds)
    law = Values(tuple(values), tuple(Fraction(own, total) for own in odds))
    return dataclasses.replace(weight, law=law, length=len(values) - 1, beta=None)
