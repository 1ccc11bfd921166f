"""What an engine is asked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from exactrob.base.errors import InputError
from exactrob.logic.bdd import StateSet
from exactrob.logic.formula import Formula
from exactrob.logic.states import admitted_states
from exactrob.model.network import Model
from exactrob.units.rule import Rule, rules_of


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

    @cached_property
    def genes(self) -> tuple[int, ...]:
        return tuple(rule.gene for rule in self.rules)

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
    return Question(rules_of(model), model.initial_formula, model.formula, model.over)


def yes_or_no_question(model: Model) -> Question:
    """For what describes one set of networks. With a single initial state, `over` makes no difference."""
    question = whole_question(model)
    if question.divisor > 1:
        raise InputError(
            "under 'over: mean' a network has a score, not a verdict, so no one region describes it;"
            " ask with --over all, --over some, or one state as --initial",
            model.file,
        )
    return replace(question, over="all") if question.initial_states.size == 1 else question
