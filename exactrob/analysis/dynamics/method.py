"""What `fates` and `screen` share: the method by which their probabilities are found, and lists of genes."""

from __future__ import annotations

import contextlib
import csv
import time
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from exactrob.analysis.allowance import NARROW
from exactrob.analysis.robustness.counted import bounding_measure, interval_width, less_rounding
from exactrob.base.errors import BudgetError, InputError, suggest
from exactrob.base.limits import FRACTION_BITS
from exactrob.base.rationals import Number
from exactrob.gencons.registry import check_engine
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.solve.counting import Count
from exactrob.units.measure import Measure, probability, probability_bits

_ARGUMENTS = {"auto": ("seed",), "exact": (), "bounds": ("tolerance",), "sample": ("samples", "seed")}


class Method(NamedTuple):
    name: str
    engine: str
    tolerance: Fraction
    samples: int = 0
    seed: int = 0
    risk: Fraction = Fraction(0)

    def measure(self, model: Model) -> Measure:
        """Exact, unless bounds will do and the fractions would be too long."""
        if self.name == "exact" or (self.name == "auto" and probability_bits(model.weights) <= FRACTION_BITS):
            return probability(model.weights)
        return bounding_measure(model, (1 // self.tolerance).bit_length())


def checked_method(
    name: str,
    engine: str,
    tolerance: Number | None,
    samples: Number | None,
    seed: Number | None,
    confidence: Number,
) -> Method:
    check_engine(engine)
    if name not in _ARGUMENTS:
        raise InputError(f"unknown method '{name}'{suggest(name, _ARGUMENTS)}")
    for argument, value in {"tolerance": tolerance, "samples": samples, "seed": seed}.items():
        if value is not None and argument not in _ARGUMENTS[name]:
            homes = " or ".join(f"'{own}'" for own, names in _ARGUMENTS.items() if argument in names)
            raise InputError(f"{argument} goes with the method {homes}, not with '{name}'")
    width = NARROW if tolerance is None else interval_width(tolerance, "the tolerance")
    method = Method(name, engine, less_rounding(width))
    if "seed" not in _ARGUMENTS[name]:
        return method
    from exactrob.analysis.robustness.sample import sample_count
    from exactrob.sampling.sampler import choose_seed
    from exactrob.sampling.statistics import risk_of

    return method._replace(samples=sample_count(samples), seed=choose_seed(seed), risk=risk_of(confidence))


def finish_or_narrow(count: Count, budget: Budget) -> str:
    """Count as far as the budget goes, and say why the count may not be exact."""
    started = time.monotonic()
    try:
        count.finish(budget)
    except MemoryError:
        return "the memory ran out"
    except BudgetError as error:
        if not budget.remaining:
            return f"it was not done after {time.monotonic() - started:.3g} s"
        # It may have seen at once that a fraction is out of reach, and bounds need not be.
        with contextlib.suppress(BudgetError, MemoryError):
            budget.check_now()
            count.narrow(NARROW, budget)
        return str(error)
    return "the fractions would have over a million digits"


def genes_named(model: Model, given: str | Iterable[str], what: str) -> tuple[int, ...]:
    """From names, or from one text with commas between them."""
    index = {name: g for g, name in enumerate(model.gene_names)}
    if isinstance(given, str):
        # A name with a comma goes in double quotes.
        rows = [[given]] if given in index else csv.reader(given.splitlines(), skipinitialspace=True)
        given = [name.strip() for row in rows for name in row]
    names = list(given)
    for name in names:
        if not isinstance(name, str) or name not in index:
            raise InputError(f"unknown gene '{name}' among the {what}{suggest(str(name), index)}", model.file)
        if names.count(name) > 1:
            raise InputError(f"the gene '{name}' stands twice among the {what}")
    if not names:
        raise InputError(f"the {what} must name at least one gene")
    return tuple(index[name] for name in names)
