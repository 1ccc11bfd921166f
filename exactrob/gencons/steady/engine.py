"""The `steady` engine, and what else follows from its question being a product over the genes."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

from exactrob.gencons.engine import Bid, Engine, Terms
from exactrob.logic import formula as ltl
from exactrob.logic.formula import STEADY
from exactrob.model.network import Model, Posed
from exactrob.question.question import Question, whole_question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.gencons.steady.product import Product

# The question, and its opposite.
_SHAPES = (STEADY, "all"), (ltl.negation(STEADY), "some")


class Steady(Engine):
    name = "steady"

    def refusal(self, question: Question, terms: Terms) -> str | None:
        if question.fates or (question.formula, question.over) not in _SHAPES:
            return "it asks only whether every initial state is steady"
        return None

    def bid(self, question: Question, budget: Budget, resumable: bool) -> Bid:
        return Bid(0, math.inf)

    def region(self, question: Question, budget: Budget, terms: Terms) -> Region:
        return product_of(question, terms).region(question.genes, {}, budget)


ENGINE = Steady()


def product_of(question: Question, terms: Terms) -> Product:
    from exactrob.gencons.steady.product import Product

    return Product(question, terms)


def with_few_starts(model: Model, budget: Budget) -> Model:
    """Under `keeps: steady-states`, the same question about a few fixed points that decide it for every mutant."""
    if model.posed is None or model.keeps != "steady-states":
        return model
    genes = range(len(model.genes))
    states = product_of(whole_question(model), Terms()).decisive_states(budget)
    initial = ltl.disjunction(ltl.state_formula({g for g in genes if s >> g & 1}, len(genes)) for s in states)
    return dataclasses.replace(model, posed=Posed(initial, STEADY))
