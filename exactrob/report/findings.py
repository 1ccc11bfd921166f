"""Everything that a report says, found in one budget. A part that is not there leaves the reason in its place."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactrob.analysis.geometry.cells import Cells, cells
from exactrob.analysis.geometry.constraints import Constraints, constraints
from exactrob.analysis.geometry.witness import Witnesses, witness
from exactrob.analysis.mutations.curve import Curve, curve_of, curve_stops
from exactrob.analysis.mutations.neighbours import Neighbours, neighbours_of
from exactrob.analysis.mutations.polynomial import polynomial_of
from exactrob.analysis.mutations.sensitivity import Sensitivity, sensitivity_of
from exactrob.analysis.prepare import ModelLike, as_model, prepare
from exactrob.analysis.robustness.fallback import robustness
from exactrob.analysis.robustness.result import Result
from exactrob.base.errors import BudgetError, ExactrobError, InputError
from exactrob.gencons.registry import check_engine
from exactrob.model.network import Model
from exactrob.model.weights import LONG_RUN_BETA, enclose_beta
from exactrob.question.question import whole_question
from exactrob.region.circuit import Region
from exactrob.report.effects import Effects, effects_of
from exactrob.report.lattice import Lattice, can_draw, lattice_of
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.rule import rules_of

# In the order of the work. Each part may take its share of the time that those before it have left.
SHARES = {
    "robustness": 14,
    "region": 14,
    "sensitivity": 5,
    "curve": 2,
    "neighbours": 1,
    "lattices": 1,
    "witnesses": 2,
    "cells": 2,
    "constraints": 1,
}
_FROM_THE_REGION = {"sensitivity", "curve", "neighbours", "lattices"}
_DEFAULT_SECONDS = 60.0
# What is kept back for the figures.
_SECONDS_FOR_DRAWING, _SHARE_FOR_DRAWING = 5.0, 0.35
# The formula comes at once or hardly ever, so it is not given all that the others leave.
_SHARE_FOR_CONSTRAINTS = 0.1
_MOST_CELLS, _MOST_LATTICES = 4, 6


@dataclass(frozen=True)
class Absent:
    reason: str
    failed: bool = False  # otherwise the part has no meaning here, or would show nothing


_UNASKED = Absent("it was not asked for")


@dataclass
class Findings:
    model: Model
    robustness: Result | Absent = _UNASKED
    sensitivity: Sensitivity | Absent = _UNASKED
    curve: Curve | Absent = _UNASKED
    neighbours: Neighbours | Absent = _UNASKED
    lattices: list[Lattice] | Absent = _UNASKED
    witnesses: Witnesses | Absent = _UNASKED
    cells: Cells | Absent = _UNASKED
    constraints: Constraints | Absent = _UNASKED

    @property
    def effects(self) -> Effects | None:
        return None if isinstance(self.sensitivity, Absent) else effects_of(self.sensitivity)

    @property
    def failures(self) -> dict[str, str]:
        """Why each part that should be here is not."""
        return {name: p.reason for name, p in vars(self).items() if isinstance(p, Absent) and p.failed}


def find(given: ModelLike, engine: str, budget: Budget, parts: Iterable[str] = SHARES) -> Findings:
    check_engine(engine)
    wanted = set(parts)
    if wanted & _FROM_THE_REGION:
        wanted.add("region")
    seconds = budget.remaining if budget.timeout else min(_DEFAULT_SECONDS, budget.remaining)
    budget = budget.portion(seconds - min(_SECONDS_FOR_DRAWING, seconds * _SHARE_FOR_DRAWING))
    model = prepare(given, budget) if wanted else as_model(given, budget)
    finder = _Finder(model, engine)
    pending = [name for name in SHARES if name in wanted]
    for at, name in enumerate(pending):
        budget.report(f"finding the {name}")
        allowed = budget.remaining * SHARES[name] / sum(SHARES[later] for later in pending[at:])
        if name == "constraints":
            allowed = min(allowed, seconds * _SHARE_FOR_CONSTRAINTS)
        part = _attempt(getattr(finder, name), budget.portion(allowed))
        if name == "region":
            finder.found_region = part
        else:
            setattr(finder.found, name, part)
    return finder.found


def own_beta(model: Model) -> Fraction | None:
    """The beta at which the model lies on its curve, if it does."""
    betas = {weight.beta for weight in model.weights if weight.follows_beta}
    return enclose_beta(model.mutation.beta, 64)[0] if betas == {model.mutation.beta} else None


def _attempt(work: Callable[[Budget], Any], stage: Budget) -> Any:
    try:
        return work(stage)
    except MemoryError:
        return Absent("the memory ran out", failed=True)
    except BudgetError as error:
        if stage.cancelled:
            raise
        late = "it did not fit its share of the time, which --timeout sets"
        return Absent(str(error) if stage.remaining else late, failed=True)
    except InputError as error:
        return Absent(error.cause)
    except ExactrobError as error:
        return Absent(str(error), failed=True)


class _Finder:
    """A method for each part."""

    def __init__(self, model: Model, engine: str) -> None:
        self._model, self._engine = model, engine
        self.found = Findings(model)
        self.found_region: tuple[Region, str] | Absent = _UNASKED

    def robustness(self, budget: Budget) -> Result:
        return robustness(self._model, engine=self._engine, budget=budget)

    def region(self, budget: Budget) -> tuple[Region, str] | Absent:
        result = self.found.robustness
        if isinstance(result, Result) and result.method != "exact":
            return Absent("it needs the exact count, which did not finish", failed=True)
        return find_region(whole_question(self._model), self._engine, budget)

    def sensitivity(self, budget: Budget) -> Sensitivity | Absent:
        if isinstance(self.found_region, Absent):
            return self.found_region
        found = sensitivity_of(self._model, *self.found_region, budget)
        return found if found.ranked() else Absent("no weight can mutate")

    def curve(self, budget: Budget) -> Curve | Absent:
        """Up to the long-run beta, or to 1 if the model's is beyond that."""
        if isinstance(self.found_region, Absent):
            return self.found_region
        polynomial = polynomial_of(self._model, *self.found_region, budget)
        if not any(polynomial.coefficients[1:]):
            return Absent("the robustness does not depend on beta")
        last = 1 if (own_beta(self._model) or 0) > LONG_RUN_BETA else LONG_RUN_BETA
        return curve_of(polynomial, *curve_stops(self._model, (0, last), None, None), budget)

    def neighbours(self, budget: Budget) -> Neighbours | Absent:
        if isinstance(self.found_region, Absent):
            return self.found_region
        found = neighbours_of(self._model, *self.found_region, budget)
        return (
            found
            if len(set(found.shares)) > 1
            else Absent("no near mutant differs from the unmutated network")
        )

    def lattices(self, budget: Budget) -> list[Lattice] | Absent:
        """Of the genes whose two weights both matter, and matter most."""
        effects = self.found.effects
        ranks = (
            {n: rank for rank, (n, e) in enumerate(effects.weights.items()) if not e.idle} if effects else {}
        )
        rules = [
            r for r in rules_of(self._model) if sum(w.name in ranks for w in r.weights) == 2 and can_draw(r)
        ]
        if not rules:
            return Absent("no gene has just two weights that mutate, and both matter")
        if isinstance(self.found_region, Absent):
            return self.found_region
        rules.sort(key=lambda rule: sum(ranks.get(weight.name, 0) for weight in rule.weights))
        return [
            lattice_of(self._model, self.found_region[0], rule, budget) for rule in rules[:_MOST_LATTICES]
        ]

    def witnesses(self, budget: Budget) -> Witnesses:
        return witness(self._model, engine=self._engine, budget=budget)

    def cells(self, budget: Budget) -> Cells | Absent:
        if isinstance(self.found_region, Absent):
            return self.found_region
        found = cells(self._model, limit=_MOST_CELLS, engine=self._engine, budget=budget)
        return (
            found if any(cell.inequalities for cell in found.cells) else Absent("no cell has an inequality")
        )

    def constraints(self, budget: Budget) -> Constraints | Absent:
        if isinstance(self.found_region, Absent):
            return self.found_region
        return constraints(self._model, budget=budget)
