"""The attractors of the unmutated network."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass

from exactrob.analysis.prepare import ModelLike, as_model
from exactrob.base.errors import BudgetError
from exactrob.logic.formula import TRUE, overwritten
from exactrob.logic.states import admitted_states
from exactrob.model.network import Model
from exactrob.question.unmutated import MOST_TABLE_GENES, End, ends
from exactrob.runtime.budget import Budget

MOST_GENES = MOST_TABLE_GENES
MOST_STATES = 1 << 16


@dataclass(frozen=True)
class Attractor:
    """Under asynchronous update its states have no order, and a state may lead to several attractors."""

    states: tuple[tuple[str, ...], ...]  # the genes that are on, step by step round the cycle
    basin: int  # how many states lead to it


def attractors(model: ModelLike, *, budget: Budget | None = None) -> list[Attractor] | None:
    """Largest basin first. None beyond 22 genes, or 65,536 states in attractors. Basins keep to the clamps."""
    budget = budget or Budget()
    model = as_model(model, budget)
    if len(model.genes) > MOST_GENES:
        return None
    return _named(ends(model, overwritten(TRUE, model.clamps), budget), model)


def reached(model: Model, budget: Budget) -> list[Attractor] | None:
    """Those in which a run from the one initial state can end. None if there are more states, or the budget ends."""
    if (
        model.initial is not None
        and admitted_states(model.initial_formula, range(len(model.genes))).size == 1
    ):
        with contextlib.suppress(BudgetError, MemoryError):
            return _named(ends(model, model.initial_formula, budget), model)
    return None


def _named(found: Iterable[End], model: Model) -> list[Attractor] | None:
    listed, states = [], 0
    for end in found:
        if (states := states + len(end.states)) > MOST_STATES:
            return None
        listed.append((-end.basin, end.states))
    return [Attractor(tuple(map(model.genes_on, states)), -basin) for basin, states in sorted(listed)]
