"""What the unmutated network does: which states it holds, and where its runs end."""

from __future__ import annotations

import bisect
import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.errors import BudgetError
from exactrob.logic import formula as ltl
from exactrob.logic.bdd import StateSet
from exactrob.logic.formula import FALSE, TRUE, Formula
from exactrob.logic.states import admitted_states
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.units.rule import Literal, Rule, rules_of

MOST_TABLE_GENES = 22
_MOST_STEPS, _MOST_NODES = 1 << 20, 1 << 18
# Following one run in Python costs about as much as so many states of a table.
_STATES_FOR_A_RUN = 1 << 10


class Threshold(NamedTuple):
    """A unit goes on if the `gains` of the genes that are on sum to at least `least`."""

    gains: dict[int, int]
    least: int


class End(NamedTuple):
    """An attractor, and the initial states that can reach it."""

    states: tuple[int, ...]  # from the least one: round the cycle, or under asynchronous update in order
    basin: int
    starts: Callable[[], Sequence[int] | Array]


def threshold_of(rule: Rule) -> Threshold:
    def margin(context: int) -> int:
        coefficients, bound = rule.at_least(Literal(context, True))
        return sum(c * values[0] for c, values in zip(coefficients, rule.values, strict=True)) - bound

    none = margin(0)
    gains = {gene: margin(1 << i) - none for i, gene in enumerate(rule.regulators)}
    return Threshold({gene: gain for gene, gain in gains.items() if gain}, -none)


def is_kept(rules: Sequence[Rule], budget: Budget) -> Formula:
    """The states in which one gene, with these units, keeps its value."""
    on = ltl.disjunction(_goes_on(rule, budget) for rule in rules)
    return ltl.equivalence(ltl.gene_on(rules[0].gene), on)


def fixed_points(model: Model, budget: Budget) -> Formula:
    by_gene = itertools.groupby(rules_of(model), operator.attrgetter("gene"))
    return ltl.conjunction(is_kept(list(rules), budget) for _, rules in by_gene)


def _goes_on(rule: Rule, budget: Budget) -> Formula:
    """A decision diagram, in which a node serves an interval of what is still needed."""
    gains, least = threshold_of(rule)
    order = sorted(gains, key=lambda gene: -abs(gains[gene]))
    sizes = [abs(gains[gene]) for gene in order]
    least -= sum(gain for gain in gains.values() if gain < 0)  # a repressor gains by being off
    levels: list[list[tuple[float, float, Formula]]] = [
        [(-math.inf, 0, TRUE), (sum(sizes[i:]) + 1, math.inf, FALSE)] for i in range(len(order) + 1)
    ]

    def node(level: int, needed: int) -> tuple[float, float, Formula] | None:
        own = levels[level][bisect.bisect_right(levels[level], needed, key=operator.itemgetter(0)) - 1]
        return own if needed <= own[1] else None

    stack, count = [(0, least)], 0
    while not (root := node(0, least)):
        level, needed = stack[-1]
        size = sizes[level]
        without, helped = node(level + 1, needed), node(level + 1, needed - size)
        if not without or not helped:
            stack.append((level + 1, needed - size if without else needed))
            continue
        budget.check()
        if (count := count + 1) > _MOST_NODES:
            raise BudgetError(f"the weights into {rule.name} have too many different sums")
        helps = literal(order[level], gains[order[level]] > 0)
        formula = ltl.disjunction([without[2], ltl.conjunction([helps, helped[2]])])
        # The ends are integers of any length, which must not meet a float in a sum.
        low, high = (end if isinstance(end, float) else end + size for end in helped[:2])
        entry = (
            max(without[0], low),
            min(without[1], high),
            without[2] if without[2] is helped[2] else formula,
        )
        bisect.insort(levels[level], entry, key=operator.itemgetter(0))
        stack.pop()
    return root[2]


def literal(gene: int, on: bool) -> Formula:
    return ltl.gene_on(gene) if on else ltl.negation(ltl.gene_on(gene))


def ends(model: Model, initial: Formula, budget: Budget) -> Iterator[End]:
    """The attractors that these initial states reach. BudgetError if there are too many states to follow."""
    rules, genes = rules_of(model), len(model.genes)
    if model.update == "asynchronous":
        from exactrob.markov.basins import basins
        from exactrob.markov.network import Network

        return (
            End(tuple(sorted(b.states)), b.size, b.starts) for b in basins(Network(rules), initial, budget)
        )
    starts = admitted_states(initial, range(genes), budget.check)
    if genes > MOST_TABLE_GENES or starts.size * _STATES_FOR_A_RUN < 1 << genes:
        try:
            return _followed(rules, starts, budget)
        except BudgetError:
            if genes > MOST_TABLE_GENES:
                raise
    return _tabulated(rules, _admitted(initial, genes, budget), budget)


def attractor_test(model: Model) -> Callable[[frozenset[int]], bool]:
    """Tells whether a few states are an attractor, whatever the initial states."""
    from exactrob.markov.chain import components
    from exactrob.markov.network import Network

    moves = Network(rules_of(model)).moves

    def following(state: int) -> list[int]:
        changes = moves(state)
        if model.update == "synchronous" or not changes:
            return [state ^ changes]
        return [state ^ 1 << gene for gene in range(len(model.genes)) if changes >> gene & 1]

    def is_attractor(states: frozenset[int]) -> bool:
        after = {state: following(state) for state in states}
        if not all(map(states.issuperset, after.values())):
            return False
        place = {state: node for node, state in enumerate(after)}
        return len(components([[place[s] for s in row] for row in after.values()], Budget())) == 1

    return is_attractor


def _followed(rules: Sequence[Rule], starts: StateSet, budget: Budget) -> Iterator[End]:
    from exactrob.markov.network import Network

    too_many = BudgetError(f"the unmutated network's runs pass through over {_MOST_STEPS:,} states")
    if starts.size > _MOST_STEPS:
        raise too_many
    moves, cycles = Network(rules).moves, list[tuple[tuple[int, ...], list[int]]]()
    cycle_of: dict[int, int] = {}
    for start in starts:
        path, state = dict[int, int](), start
        while state not in cycle_of and state not in path:
            budget.check()
            if len(cycle_of) + len(path) > _MOST_STEPS:
                raise too_many
            path[state] = len(path)
            state ^= moves(state)
        if state in path:
            loop = list(path)[path[state] :]
            first = loop.index(min(loop))
            cycle_of[state] = len(cycles)
            cycles.append(((*loop[first:], *loop[:first]), []))
        cycle_of.update(dict.fromkeys(path, cycle_of[state]))
        cycles[cycle_of[start]][1].append(start)
    return (End(states, len(own), own.copy) for states, own in sorted(cycles))


def _tabulated(rules: Sequence[Rule], is_initial: Array, budget: Budget) -> Iterator[End]:
    genes = is_initial.ndim
    budget.reserve(32 << genes)
    table = np.zeros(is_initial.shape, np.int32)
    for rule in rules:
        budget.check()
        table |= (
            _along(rule.truth([0] * len(rule.weights)).astype(np.int32), rule.regulators, genes) << rule.gene
        )
    destination = successor = table.ravel()
    for _ in range(genes):  # after 2**genes steps every run is on its cycle
        budget.check()
        destination = destination[destination]
    starts = np.flatnonzero(is_initial)
    reached = destination if len(starts) == len(destination) else destination[starts]
    arrivals = np.bincount(reached, minlength=len(successor))
    grouped = functools.cache(lambda: (starts[np.argsort(reached, kind="stable")], np.cumsum(arrivals)))

    def starts_of(cycle: list[int]) -> Array:
        ordered, stops = grouped()
        return np.concatenate([ordered[stops[state] - arrivals[state] : stops[state]] for state in cycle])

    is_done = np.zeros(len(successor), bool)
    for state in map(int, np.flatnonzero(arrivals)):
        cycle = []
        while not is_done[state]:
            budget.check()
            is_done[state] = True
            cycle.append(state)
            state = int(successor[state])
        if cycle:
            first = cycle.index(min(cycle))
            states = (*cycle[first:], *cycle[:first])
            yield End(states, int(arrivals[cycle].sum()), functools.partial(starts_of, cycle))


def _admitted(formula: Formula, genes: int, budget: Budget) -> Array:
    truth: dict[Formula, Array] = {}
    for part in ltl.subformulas(formula):
        budget.reserve(1 << genes)
        if part.op is ltl.Op.GENE:
            truth[part] = _along(np.array([False, True]), [part.gene], genes)
        else:
            both = functools.reduce(np.logical_and, (truth[arg] for arg in part.args), np.array(True))
            truth[part] = both ^ (part.op is ltl.Op.NOT)
    return np.broadcast_to(truth[formula], (2,) * genes)


def _along(table: Array, own: Iterable[int], genes: int) -> Array:
    """A table over some genes as one over all, which varies only along their axes. Gene 0 is the last axis."""
    varying = set(own)
    return table.reshape([2 if gene in varying else 1 for gene in reversed(range(genes))])
