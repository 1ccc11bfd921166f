"""The paper's emptiness question: do any real weights answer a question? It needs no whole formula."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from fractions import Fraction

from exactrob.gencons.smt.runs import Lasso
from exactrob.gencons.smt.solver import Solver, Z3Scope
from exactrob.gencons.smt.unrolling import Unrolling, clause_against
from exactrob.model.weights import Weight
from exactrob.question.question import Question
from exactrob.question.variants import Network, opposite, pinned, taking, with_weights
from exactrob.units import smtlib
from exactrob.units.inequality import real_range


def some_network(question: Question, home: Network, scope: Z3Scope) -> Network | None:
    """Real weights within the ranges that answer a question over `all` or `some` initial states.

    Where it is easy, they keep the values that they have in `home`.
    """
    if question.over == "some" or question.initial_states.size == 1:
        finder = Unrolling(opposite(dataclasses.replace(question, over="some")), scope)
        return _solve(finder.solver, finder.violation, _wishes(finder.solver, home))
    # Each candidate either passes, or its counterexample shuts out all the networks like it.
    checker = Unrolling(question, scope)
    candidates = Solver(checker.solver.atoms, scope)
    wishes = _wishes(candidates, home)
    while network := _solve(candidates, candidates.check, wishes):
        run = checker.violation(_wishes(checker.solver, network))
        if run is None:
            return network
        candidates.add(candidates.any_of(clause_against(run, checker)))
    return None


def of_any_size(question: Question) -> Question:
    """The question with ranges so wide that wider ones would add no behaviour. Edges keep their signs.

    A unit's behaviour is a system of inequalities with factors 0, 1 and -1. By Cramer's rule, one over n
    weights that has a solution has one within (n + 1)! times the threshold, or as small as wanted if that is 0.
    """
    rules = {rule.unit: rule for rule in question.rules}

    def widen(_: int, weight: Weight) -> Weight:
        rule, (low, high) = rules[weight.unit], real_range(weight)
        most = max(math.factorial(len(rule.weights) + 1) * abs(rule.threshold), -low, high, Fraction(1))
        return taking(weight, [-most * (low < 0), most * (high > 0 or weight.source is None)])

    return with_weights(question, widen)


def counterexample(question: Question, network: Network, scope: Z3Scope) -> Lasso[int] | None:
    """A run of the network that violates the formula, from one of the initial states."""
    run = Unrolling(pinned(question, network), scope).violation()
    return run.lasso if run else None


def _wishes(solver: Solver, network: Network) -> list[str]:
    """For each weight, the assumption that it has the network's value."""
    return [
        solver.define(smtlib.within(name, network[axis], network[axis]))
        for axis, name in solver.weights.items()
    ]


def _solve(solver: Solver, succeeds: Callable[[list[str]], object], wishes: list[str]) -> Network | None:
    """Gives up, for good, the wishes that stand in the way."""
    if not succeeds([]):
        return None
    while not succeeds(wishes):
        wishes.remove(min(solver.core().intersection(wishes)))
    return solver.network()
