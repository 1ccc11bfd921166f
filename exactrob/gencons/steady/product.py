"""Whether a state is steady is decided gene by gene, so the networks that hold a set of states are a product."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping

from exactrob.gencons.engine import Terms
from exactrob.gencons.steady.cover import Cover, joined
from exactrob.gencons.steady.demands import Demands, demands_on
from exactrob.question.parts import conjuncts
from exactrob.question.question import Question
from exactrob.question.solutions import Solutions
from exactrob.question.unmutated import is_kept
from exactrob.region.circuit import Region, RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.units.space import CellSpace, cell_space


class Product:
    """Keeps the states that it has found, and the units' cells."""

    def __init__(self, question: Question, terms: Terms) -> None:
        self._question, self._make_space = question, terms.spaces or cell_space
        self._solutions: Solutions | None = None
        self._spaces: dict[int, list[CellSpace]] = {}

    def region(self, genes: Iterable[int], held: Mapping[int, bool], budget: Budget) -> Region:
        """Over the units of these genes, with the values of others that are `held` written into each state."""
        builder, is_opposite, parts, listed = RegionBuilder(), self._question.over == "some", [], list(genes)
        for done, gene in enumerate(listed):
            budget.report(f"{done:,} of {len(listed):,} genes")
            demands = self._demands(gene, held, budget).each
            parts.append(Cover(self._spaces[gene], builder, is_opposite, budget).sides(demands))
        sides = joined(builder, parts)
        rules = [rule for gene in listed for rule in self._question.rules_of(gene)]
        return builder.region(sides.failing if is_opposite else sides.meeting, rules)

    def decisive_states(self, budget: Budget) -> list[int]:
        """At least one. A network that holds them all holds every initial state."""
        states = set[int]().union(*(self._demands(gene, {}, budget).states for gene in self._question.genes))
        return sorted(states) or self._states(budget).first(1, budget)

    def _demands(self, gene: int, held: Mapping[int, bool], budget: Budget) -> Demands:
        rules = self._question.rules_of(gene)
        if gene not in self._spaces:
            self._spaces[gene] = [self._make_space(rule) for rule in rules]
        # A gene that cannot mutate meets the demands if the initial states say so in as many words.
        is_fixed = not held and all(
            w.length == 0 and not w.is_uniform for rule in rules for w in rule.weights
        )
        if is_fixed and self._conditions.issuperset(conjuncts(is_kept(rules, budget))):
            return Demands(set(), set())
        return demands_on(self._spaces[gene], self._states(budget), held, budget)

    @functools.cached_property
    def _conditions(self) -> set[object]:
        return set(conjuncts(self._question.initial))

    def _states(self, budget: Budget) -> Solutions:
        self._solutions = self._solutions or Solutions(self._question.initial, self._question.genes, budget)
        return self._solutions
