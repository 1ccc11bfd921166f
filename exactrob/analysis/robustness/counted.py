"""Robustness as an exact fraction, or between certain bounds."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import time
from collections.abc import Iterator
from fractions import Fraction

from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.analysis.robustness.result import Result, bounded_result, exact_result
from exactrob.base.errors import BudgetError, InputError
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
_SCORE = "_unmutated_score"  # kept on the model, as its cached properties are
_SECONDS_FOR_UNMUTATED, _SHARE_FOR_UNMUTATED = 1.0, 0.1
# The points get a second try, unless the first was under way and decided less than this share of them.
_FIRST_TRY_SECONDS, _SECOND_TRY_SECONDS, _HOPELESS_SHARE = 0.3, 1.5, Fraction(1, 10_000)


def exact(
    model: ModelLike,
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
    model = prepare(model, budget)
    # A checkpoint is of the whole lattice, networks of no mass included.
    counted = model.support() if checkpoint is None else model
    count = start_count(counted, engine, measure := probability(counted.weights))
    if checkpoint is not None:
        count.resume(Checkpoint(checkpoint, whole_question(model), measure))
    unmutated_score(model, budget)
    count.finish(budget)
    return result_of(count, model, started, engine, budget)


def bounds(
    model: ModelLike, tolerance: Number = "1e-9", *, engine: str = "auto", budget: Budget | None = None
) -> Result:
    """A certain interval no wider than `tolerance`. It is the exact result where that comes as cheaply."""
    started, budget = time.monotonic(), budget or Budget()
    budget.reach(None)
    width = interval_width(tolerance, "the tolerance")
    model = prepare(model, budget)
    counted = model.support()
    count = start_count(counted, engine, bounding_measure(counted, (1 // width).bit_length()))
    unmutated_score(model, budget)
    count.narrow(less_rounding(width), budget)
    return result_of(count, model, started, engine, budget)


def interval_width(value: Number, name: str) -> Fraction:
    width = rational(value)
    if not 0 < width <= 1:
        raise InputError(f"{name} must be above 0 and at most 1, not {value}")
    return width


def less_rounding(width: Fraction) -> Fraction:
    """How close bounds must be for their floats to be no further apart than `width`."""
    return width - _ROUNDING if width > 2 * _ROUNDING else width


def start_count(model: Model, engine: str, measure: Measure) -> Count:
    """By the measure, and where a network has a verdict by its points too."""
    points = [point_count(model.weights)] if model.space_size and not model.is_scored else []
    return Count(whole_question(model), (measure, *points), engine)


def bounding_measure(model: Model, precision: int = 0) -> Measure:
    """A probability by which bounds can come within 2**-precision of each other, however long beta is."""
    if probability_bits(model.weights) <= _EXACT_BITS:
        return probability(model.weights)
    return probability_from_below(model.weights, precision + 256)


def result_of(count: Count, model: Model, started: float, engine: str, budget: Budget) -> Result:
    """The count, of the model or of its `support`, as it stands: exact if its bounds have met."""
    low, high = count.bounds
    if _is_unmutated(model) and high - low < 1e-9:
        vars(model)[_SCORE] = float((low + high) / 2)
    if low < high:
        result = bounded_result((low, high), model.space_size, count.engine, time.monotonic() - started)
        return dataclasses.replace(result, unmutated=known_unmutated_score(model))
    if known_unmutated_score(model) is None:  # the count is done, and one network is seldom harder
        vars(model).pop(_SCORE, None)
        unmutated_score(model, budget, 2 * (time.monotonic() - started))
    satisfying = None
    if model.space_size and not model.is_scored:
        has_all = count.finished and count.points == model.space_size
        satisfying = (
            count.numerator(1) if has_all else _satisfying(model, engine, budget, time.monotonic() - started)
        )
    result = exact_result(low, model.space_size, satisfying, count.engine, time.monotonic() - started)
    return dataclasses.replace(result, unmutated=known_unmutated_score(model))


def unmutated_score(model: Model, budget: Budget, seconds: float = _SECONDS_FOR_UNMUTATED) -> float | None:
    """The unmutated network's own score, or None if that takes over a moment. The model must be prepared."""
    if _SCORE not in vars(model):
        vars(model)[_SCORE] = None
        with _aside(budget, min(seconds, budget.remaining * _SHARE_FOR_UNMUTATED)) as stage:
            one = model.unmutated()
            count = Count(whole_question(one), (probability(one.weights),), "auto")
            count.finish(stage)
            vars(model)[_SCORE] = float(count.bounds[0])
    return known_unmutated_score(model)


def known_unmutated_score(model: Model) -> float | None:
    return vars(model).get(_SCORE)


def _is_unmutated(model: Model) -> bool:
    """Whether the unmutated network has all the mass."""
    return all(weight.beta == 0 or not (weight.length or weight.is_uniform) for weight in model.weights)


def _satisfying(model: Model, engine: str, budget: Budget, spent: float) -> int | None:
    """The satisfying points where most have no mass, if they come soon. The mass took `spent` seconds."""
    even = Measure(point_count(model.weights).tables, tuple(w.length + 1 for w in model.weights))
    count = Count(whole_question(model), (even,), engine)
    for seconds in (_FIRST_TRY_SECONDS, _SECOND_TRY_SECONDS + min(spent, _SECOND_TRY_SECONDS)):
        with _aside(budget, min(seconds, budget.remaining / 2)) as stage:
            count.finish(stage)
            return count.numerator(0)
        low, high = count.bounds
        if 0 < 1 - (high - low) < _HOPELESS_SHARE:
            break
    return None


@contextlib.contextmanager
def _aside(budget: Budget, seconds: float) -> Iterator[Budget]:
    """For work on this machine that may be given up, and whose bounds and progress are not the user's."""
    with contextlib.suppress(BudgetError, MemoryError):
        yield budget.aside(seconds)
