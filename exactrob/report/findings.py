"""Everything that a report says, found in one budget. A part that fails leaves the reason in its place."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from exactrob.analysis.geometry.cells import Cells, cells
from exactrob.analysis.geometry.constraints import Constraints, constraints
from exactrob.analysis.geometry.witness import Witnesses, witness
from exactrob.analysis.mutations.curve import Curve, curve_of, curve_stops
from exactrob.analysis.mutations.neighbours import Neighbours, neighbours_of
from exactrob.analysis.mutations.polynomial import polynomial_of
from exactrob.analysis.mutations.sensitivity import Sensitivity, sensitivity_of
from exactrob.analysis.robustness.fallback import robustness
from exactrob.analysis.robustness.result import Result, exact_result
from exactrob.base.errors import BudgetError, ExactrobError, InputError
from exactrob.base.rationals import ratio
from exactrob.gencons.registry import check_engine
from exactrob.model.network import Model
from exactrob.model.weights import LONG_RUN_BETA
from exactrob.question.question import whole_question
from exactrob.region.circuit import Region
from exactrob.region.mass import weigh
from exactrob.report.lattice import Lattice, can_draw, lattice_of
from exactrob.report.network.layout import Layout, lay_out
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.measure import point_count, probability

Part = TypeVar("Part")
_DEFAULT_SECONDS, _SHARE_FOR_WRITING = 60.0, 0.05
# The formula comes at once or hardly ever, so it is not given all that the others leave.
_SHARE_FOR_CONSTRAINTS = 0.1
_MOST_CELLS, _MOST_LATTICES, _CURVE_STEPS = 4, 12, 75


@dataclass(frozen=True)
class Missing:
    reason: str


@dataclass(frozen=True)
class Findings:
    model: Model
    layout: Layout | Missing
    result: Result | Missing
    sensitivity: Sensitivity | Missing
    curve: Curve | Missing
    neighbours: Neighbours | Missing
    lattices: list[Lattice] | Missing
    witnesses: Witnesses | Missing
    cells: Cells | Missing
    constraints: Constraints | Missing


def find_all(model: Model, engine: str, budget: Budget) -> Findings:
    """Each part may take a share of the time that is left when it starts."""
    check_engine(engine)
    question = whole_question(model)
    seconds = budget.remaining if budget.timeout else min(_DEFAULT_SECONDS, budget.remaining)
    budget = budget.portion(seconds * (1 - _SHARE_FOR_WRITING))

    def attempt(name: str, share: float, work: Callable[[Budget], Part]) -> Part | Missing:
        budget.report(name)
        return _attempt(work, budget.portion(budget.remaining * share))

    layout = attempt("drawing the network", 0.15, lambda stage: lay_out(model, stage))
    started = time.monotonic()
    found = attempt("finding the region", 0.5, lambda stage: find_region(question, engine, stage))

    def derive(name: str, share: float, work: Callable[[Model, Region, str, Budget], Part]) -> Part | Missing:
        return found if isinstance(found, Missing) else attempt(name, share, lambda b: work(model, *found, b))

    def exact(model: Model, region: Region, engine: str, stage: Budget) -> Result:
        measure = probability(model.weights)
        value = ratio(weigh(region, measure, stage), measure.denominator(region.rules) * region.divisor)
        points = None if model.over == "mean" else int(weigh(region, point_count(model.weights), stage))
        return exact_result(value, model.space_size, points, engine, time.monotonic() - started)

    result = derive("robustness", 0.4, exact)
    if isinstance(result, Missing):
        result = attempt("robustness", 0.7, lambda stage: robustness(model, engine=engine, budget=stage))
    drawable = [rule for rule in question.rules if can_draw(rule)][:_MOST_LATTICES]
    return Findings(
        model,
        layout,
        result,
        derive("sensitivity", 0.4, sensitivity_of),
        derive("the curve", 0.4, _curve),
        derive("neighbours", 0.25, neighbours_of),
        derive(
            "lattices", 0.25, lambda m, region, _, b: [lattice_of(m, region, rule, b) for rule in drawable]
        )
        if drawable
        else [],
        attempt("witnesses", 0.4, lambda stage: witness(model, engine=engine, budget=stage)),
        attempt("cells", 0.6, lambda stage: cells(model, limit=_MOST_CELLS, engine=engine, budget=stage)),
        attempt(
            "constraints",
            seconds * _SHARE_FOR_CONSTRAINTS / max(budget.remaining, 1e-3),
            lambda stage: constraints(model, budget=stage),
        ),
    )


def _attempt(work: Callable[[Budget], Part], stage: Budget) -> Part | Missing:
    try:
        return work(stage)
    except MemoryError:
        return Missing("the memory ran out")
    except BudgetError as error:
        if stage.cancelled:
            raise
        return Missing(
            str(error) if stage.remaining else "it did not fit its share of the time, which --timeout sets"
        )
    except ExactrobError as error:
        return Missing(error.cause if isinstance(error, InputError) else str(error))


def _curve(model: Model, region: Region, engine: str, budget: Budget) -> Curve:
    """Up to the long-run beta, or to 1 if the model's is beyond that."""
    own = model.mutation.beta
    last = 1 if isinstance(own, Fraction) and own > LONG_RUN_BETA else LONG_RUN_BETA
    betas = (last * Fraction(step, _CURVE_STEPS) for step in range(_CURVE_STEPS + 1))
    return curve_of(
        polynomial_of(model, region, engine, budget), *curve_stops(model, betas, None, None), budget
    )
