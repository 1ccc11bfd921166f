"""Robustness as an exact fraction, or between certain bounds."""

from __future__ import annotations

import os
import time
from fractions import Fraction

from exactrob.analysis.robustness.result import Result, bounded_result, exact_result
from exactrob.base.errors import InputError
from exactrob.base.rationals import Number, rational
from exactrob.model.network import Model
from exactrob.question.question import whole_question
from exactrob.runtime.budget import Budget
from exactrob.solve.checkpoint import Checkpoint
from exactrob.solve.counting import Count
from exactrob.units.measure import (
    Measure,
    point_count,
    probability,
    probability_bits,
    probability_from_below,
)

# Bounds use exact probabilities up to this length, and rounded ones beyond.
_EXACT_BITS = 100_000
# What rounding both ends outward to floats can add to an interval inside 0 to 1.
_ROUNDING = Fraction(1, 1 << 52)


def exact(
    model: Model,
    *,
    engine: str = "auto",
    budget: Budget | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """The exact robustness, or BudgetError; `budget.bounds` then has the bounds that were reached.

    With `checkpoint`, the count is saved to that file as it goes, and goes on from it if it exists.
    """
    started, budget = time.monotonic(), budget or Budget()
    budget.reach(None)
    measure = probability(model.weights)
    count = start_count(model, engine, measure)
    if checkpoint is not None:
        count.resume(Checkpoint(checkpoint, whole_question(model), measure))
    count.finish(budget)
    return result_of(count, model, started)


def bounds(
    model: Model, tolerance: Number = "1e-9", *, engine: str = "auto", budget: Budget | None = None
) -> Result:
    """A certain interval no wider than `tolerance`. It is the exact result where that comes as cheaply."""
    started, budget = time.monotonic(), budget or Budget()
    budget.reach(None)
    width = interval_width(tolerance, "the tolerance")
    count = start_count(model, engine, bounding_measure(model, (1 // width).bit_length()))
    count.narrow(width - _ROUNDING if width > 2 * _ROUNDING else width, budget)
    return result_of(count, model, started)


def interval_width(value: Number, name: str) -> Fraction:
    width = rational(value)
    if not 0 < width <= 1:
        raise InputError(f"{name} must be above 0 and at most 1, not {value}")
    return width


def start_count(model: Model, engine: str, measure: Measure) -> Count:
    return Count(whole_question(model), (measure, point_count(model.weights)), engine)


def bounding_measure(model: Model, precision: int = 0) -> Measure:
    """A probability by which bounds can come within 2**-precision of each other, however long beta is."""
    if probability_bits(model.weights) <= _EXACT_BITS:
        return probability(model.weights)
    return probability_from_below(model.weights, precision + 256)


def result_of(count: Count, model: Model, started: float) -> Result:
    """The count as it stands: exact if its bounds have met."""
    low, high = count.bounds
    if low < high or not count.finished:
        return bounded_result((low, high), model.space_size, count.engine, time.monotonic() - started)
    satisfying = None if model.over == "mean" else count.numerator(1)
    return exact_result(low, model.space_size, satisfying, count.engine, time.monotonic() - started)
