"""Questions without a formula, put into LTL, so that every engine and sampler can answer them."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np

from exactrob.base.arrays import Array, distinct_rows
from exactrob.base.errors import BudgetError, InputError
from exactrob.logic import formula as ltl
from exactrob.logic.formula import STEADY, Formula
from exactrob.model.network import Model, Posed
from exactrob.question.solutions import Solutions
from exactrob.question.unmutated import End, ends, fixed_points, literal
from exactrob.runtime.budget import Budget

_MOST_STATES = 1 << 14  # in attractors; the formula names each


def posed(model: Model, budget: Budget) -> Model:
    """The model with a question in LTL. One that asks nothing is asked to keep its steady states."""
    return Reference(model, budget).posed({}, budget)


class Reference:
    """What the unmutated network does, as far as the model's question compares the mutants with it."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self._ends: list[End] = []
        if model.property is None and model.keeps == "fate":
            self._ends = _ends(model, budget)
        elif model.property is None:
            steady = fixed_points(model, budget)
            if Solutions(steady, range(len(model.genes)), budget).find([], budget) is None:
                why = "" if model.keeps else "no question is given, and "
                raise InputError(
                    f"{why}the unmutated network has no steady state (fixed point) to keep;"
                    " ask with --keeps fate or --property, or see where it ends with `exactrob fates`",
                    model.file,
                )
            # Which states are steady does not depend on the order of updates.
            model = dataclasses.replace(
                model,
                keeps="steady-states",
                over="all",
                update="synchronous",
                runs="all",
                posed=Posed(steady, STEADY),
            )
        self._model = model

    def posed(self, held: Mapping[int, bool], budget: Budget) -> Model:
        """With these genes clamped in the mutants alone. They are compared on the other genes."""
        model = self._model
        clamp = (*model.clamp, *((model.gene_names[gene], on) for gene, on in held.items()))
        formula = _same_fate(self._ends, len(model.genes), held, budget) if self._ends else model.formula
        return dataclasses.replace(model, clamp=clamp, posed=Posed(model.initial_formula, formula))


def _ends(model: Model, budget: Budget) -> list[End]:
    found, states = [], 0
    try:
        for end in ends(model, model.initial_formula, budget):
            found.append(end)
            if (states := states + len(end.states)) > _MOST_STATES:
                raise BudgetError(f"the unmutated network's attractors have over {_MOST_STATES:,} states")
    except BudgetError as error:
        budget.check()
        raise BudgetError(f"{error}, too many for 'keeps: fate'; give fewer states with --initial") from error
    return found


def _same_fate(found: Sequence[End], genes: int, held: Mapping[int, bool], budget: Budget) -> Formula:
    free, on = (1 << genes) - 1 - sum(1 << g for g in held), sum(value << g for g, value in held.items())

    def fate(end: End) -> Formula:
        budget.check()
        seen = dict.fromkeys(state & free | on for state in end.states)
        states = [ltl.conjunction(literal(g, bool(state >> g & 1)) for g in range(genes)) for state in seen]
        visits = [ltl.always(ltl.eventually(state)) for state in states] if len(states) > 1 else []
        return ltl.conjunction([ltl.eventually(ltl.always(ltl.disjunction(states))), *visits])

    if len(found) == 1:
        return fate(found[0])
    dtype = object if genes > 62 else np.int64
    basins = [np.array(end.starts(), dtype) & free | on for end in found]
    starts = np.unique(np.concatenate(basins))
    # A start's label is the place here of the fates that are open to it.
    choices: list[tuple[Formula, ...]] = [()]
    labels = np.zeros(len(starts), np.int64)
    for own, basin in zip(map(fate, found), basins, strict=True):
        places = np.searchsorted(starts, basin)
        old, new = np.unique(labels[places], return_inverse=True)
        labels[places] = len(choices) + new
        choices += [(*choices[label], own) for label in old.tolist()]
    used, labels = np.unique(labels, return_inverse=True)
    return _by_state(starts, labels, [ltl.disjunction(choices[label]) for label in used.tolist()], budget)


def _by_state(states: Array, labels: Array, formulas: list[Formula], budget: Budget) -> Formula:
    """A formula that is `formulas[labels[i]]` in `states[i]`, which are sorted. Other states do not matter."""

    def either(gene: int, off: Formula, on: Formula) -> Formula:
        budget.check()
        if off is on:
            return on
        return ltl.disjunction(
            [ltl.conjunction([literal(gene, v), f]) for v, f in ((False, off), (True, on))]
        )

    gene = 0
    while len(states) > 1:
        states, firsts = np.unique(states >> 1, return_index=True)
        lasts = np.append(firsts[1:], len(labels)) - 1
        pairs, labels = distinct_rows(np.stack([labels[firsts], labels[lasts]], axis=1))
        choose = functools.partial(either, gene)
        formulas, gene = [choose(formulas[off], formulas[on]) for off, on in pairs.tolist()], gene + 1
    return formulas[int(labels[0])]
