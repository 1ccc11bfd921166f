"""What an engine is asked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from exactrob.base.errors import InputError
from exactrob.logic.bdd import StateSet
from exactrob.logic.formula import TRUE, Formula
from exactrob.logic.states import admitted_states
from exactrob.model.network import Model
from exactrob.units.rule import Rule, rules_of


class Fates(NamedTuple):
    """In place of a formula: where do the runs end?

    An outcome is the set of an attractor's states, or with `markers` each one's "on", "off" or "varies".
    """

    markers: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Question:
    """Which weights into these genes make `formula` hold from all, some or each of the `initial` states?

    The genes include their own regulators and those that the formulas name. `steady` is about them alone.
    Gene numbers are the model's.
    """

    rules: tuple[Rule, ...]
    initial: Formula
    formula: Formula
    over: str
    update: str = "synchronous"
    runs: str = "all"
    fates: Fates | None = None

    @cached_property
    def genes(self) -> tuple[int, ...]:
        return tuple(self._units)

    def rules_of(self, gene: int) -> list[Rule]:
        """Those of its units. The gene goes on if any of them does."""
        return self._units[gene]

    @cached_property
    def _units(self) -> dict[int, list[Rule]]:
        units: dict[int, list[Rule]] = {}
        for rule in self.rules:
            units.setdefault(rule.gene, []).append(rule)
        return units

    @cached_property
    def initial_states(self) -> StateSet:
        return admitted_states(self.initial, self.genes)

    @property
    def divisor(self) -> int:
        """The divisor of the Region that answers it."""
        return self.initial_states.size if self.over == "mean" else 1

    @property
    def is_sparse(self) -> bool:
        """With up to three regulators a unit has about a hundred behaviours at most."""
        return all(len(rule.regulators) <= 3 for rule in self.rules)


def whole_question(model: Model) -> Question:
    return Question(
        rules_of(model), model.initial_formula, model.formula, model.over, model.update, model.runs
    )


def fates_question(model: Model, markers: tuple[int, ...] | None) -> Question:
    """Over the networks, the initial states and the runs, whatever the model says of those."""
    return Question(
        rules_of(model), model.initial_formula, TRUE, "mean", model.update, "mean", Fates(markers)
    )


def yes_or_no_question(model: Model) -> Question:
    """For what describes one set of networks. With a single initial state, `over` makes no difference."""
    question = whole_question(model)
    if question.update == "asynchronous" and question.runs == "mean":
        raise InputError(
            "under 'runs: mean' a network has a score, not a verdict, so no one region describes it;"
            " ask with --runs all or --runs some",
            model.file,
        )
    if question.divisor > 1:
        raise InputError(
            "under 'over: mean' a network has a score, not a verdict, so no one region describes it;"
            " ask with --over all, --over some, or one state as --initial",
            model.file,
        )
    return (
        replace(question, over="all")
        if question.over != "all" and question.initial_states.size == 1
        else question
    )
