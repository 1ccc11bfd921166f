"""Everything that a report says, found in one budget. A part that is not there leaves the reason in its place."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from exactrob.analysis.allowance import DEFAULT_SECONDS
from exactrob.analysis.dynamics.fates import FateShares, fates
from exactrob.analysis.dynamics.screen import Screen, screen
from exactrob.analysis.geometry.cells import Cells, cells
from exactrob.analysis.geometry.constraints import Constraints, constraints
from exactrob.analysis.geometry.witness import Witnesses, witness
from exactrob.analysis.mutations.curve import Curve, curve_of, curve_stops
from exactrob.analysis.mutations.neighbours import Neighbours, neighbours_of
from exactrob.analysis.mutations.polynomial import polynomial_of
from exactrob.analysis.mutations.sampled import (
    SampledCurve,
    SampledSensitivity,
    sampled_curve,
    sampled_sensitivity,
)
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
from exactrob.report.effects import Effects, changed_rows, effects_of, spread_betas
from exactrob.report.lattice import Lattice, can_draw, lattice_of
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.rule import rules_of

# In the order of the work. Each part may take its share of the time that those before it have left.
SHARES = {
    "robustness": 14,
    "region": 14,
    "sensitivity": 6,
    "curve": 3,
    "neighbours": 1,
    "lattices": 1,
    "witnesses": 2,
    "fates": 4,
    "screen": 6,
    "cells": 2,
    "constraints": 1,
}
_FROM_THE_REGION = {"sensitivity", "curve", "neighbours", "lattices"}
_SHARE_FOR_POSING = 0.4
# What is kept back for the figures.
_SECONDS_FOR_DRAWING, _SHARE_FOR_DRAWING = 7.0, 0.35
# The formula comes at once or hardly ever, so it is not given all that the others leave.
_SHARE_FOR_CONSTRAINTS = 0.1
_MOST_CELLS, _MOST_LATTICES, _MOST_FATES, _SAMPLED_STEPS = 4, 6, 10, 15


@dataclass(frozen=True)
class Absent:
    reason: str
    failed: bool = False  # otherwise the part has no meaning here, or would show nothing


_UNASKED = Absent("it was not asked for")


@dataclass
class Findings:
    model: Model
    robustness: Result | Absent = _UNASKED
    sensitivity: Sensitivity | SampledSensitivity | Absent = _UNASKED
    curve: Curve | SampledCurve | Absent = _UNASKED
    neighbours: Neighbours | Absent = _UNASKED
    lattices: list[Lattice] | Absent = _UNASKED
    witnesses: Witnesses | Absent = _UNASKED
    fates: FateShares | Absent = _UNASKED
    screen: Screen | Absent = _UNASKED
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
    """If the robustness is asked for, a question that makes no sense is an InputError."""
    check_engine(engine)
    wanted = set(parts)
    if wanted & _FROM_THE_REGION:
        wanted.add("region")
    seconds = budget.remaining if budget.timeout else min(DEFAULT_SECONDS, budget.remaining)
    budget = budget.portion(seconds - min(_SECONDS_FOR_DRAWING, seconds * _SHARE_FOR_DRAWING))
    found = Findings(as_model(given, budget))
    asked: Model | Absent = found.model
    if wanted - {"fates"}:
        asked = _attempt(partial(prepare, found.model), budget.portion(budget.remaining * _SHARE_FOR_POSING))
    if isinstance(asked, Absent) and not asked.failed and "robustness" in wanted:
        raise InputError(asked.reason, found.model.file)
    finder = _Finder(found, found.model if isinstance(asked, Absent) else asked, engine)
    pending = [name for name in SHARES if name in wanted]
    for at, name in enumerate(pending):
        budget.report(f"finding the {name}")
        allowed = budget.remaining * SHARES[name] / sum(SHARES[later] for later in pending[at:])
        if name == "constraints":
            allowed = min(allowed, seconds * _SHARE_FOR_CONSTRAINTS)
        if isinstance(asked, Absent) and name != "fates":
            part = asked
        else:
            part = _attempt(getattr(finder, name), budget.portion(allowed))
        if name == "region":
            finder.found_region = part
        else:
            setattr(found, name, part)
    return found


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
    """A method for each part. `model` has its question in LTL."""

    def __init__(self, found: Findings, model: Model, engine: str) -> None:
        self._found, self._model, self._engine = found, model, engine
        self.found_region: tuple[Region, str] | Absent = _UNASKED

    def robustness(self, budget: Budget) -> Result:
        return robustness(self._model, engine=self._engine, budget=budget)

    def region(self, budget: Budget) -> tuple[Region, str] | Absent:
        result = self._found.robustness
        if isinstance(result, Result) and result.method != "exact":
            return Absent("the exact count did not finish", failed=True)
        return find_region(whole_question(self._model), self._engine, budget)

    def sensitivity(self, budget: Budget) -> Sensitivity | SampledSensitivity | Absent:
        if not any(weight.length or weight.is_uniform for weight in self._model.weights):
            return Absent("no weight can mutate")
        if isinstance(self.found_region, Absent):
            return sampled_sensitivity(self._model, budget)
        return sensitivity_of(self._model, *self.found_region, budget)

    def curve(self, budget: Budget) -> Curve | SampledCurve | Absent:
        """Up to the long-run beta, or to 1 if the model's is beyond that."""
        model, flat = self._model, Absent("the robustness does not depend on beta")
        if not any(weight.follows_beta for weight in model.weights):
            return flat
        last = Fraction(1) if (own_beta(model) or 0) > LONG_RUN_BETA else LONG_RUN_BETA
        if isinstance(self.found_region, Absent):
            return sampled_curve(
                model, *curve_stops(model, spread_betas(last, _SAMPLED_STEPS), None, None), budget
            )
        polynomial = polynomial_of(model, *self.found_region, budget)
        if not any(polynomial.coefficients[1:]):
            return flat
        return curve_of(polynomial, *curve_stops(model, (0, last), None, None), budget)

    def neighbours(self, budget: Budget) -> Neighbours | Absent:
        if not any(weight.length for weight in self._model.weights):
            return Absent("no weight can mutate")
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
        effects = self._found.effects
        ranks = (
            {n: rank for rank, (n, e) in enumerate(effects.weights.items()) if e.matters} if effects else {}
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

    def fates(self, budget: Budget) -> FateShares | Absent:
        found = fates(self._found.model, limit=_MOST_FATES, engine=self._engine, budget=budget)
        return found if found.fates else Absent("no sampled run settled in time", failed=True)

    def screen(self, budget: Budget) -> Screen | Absent:
        found = screen(self._found.model, engine=self._engine, budget=budget)
        if changed_rows(found):
            return found
        if all(row.result.method == "exact" for row in found.clamps):
            return Absent("holding one gene changes nothing")
        return Absent("no change could be told from the baseline in the time", failed=True)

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
