"""The number of the unmutated network's fixed points, and the first few, in networks too large to tabulate.

They are counted as a formula's models are: give a gene a value, draw the consequences, multiply
the groups of genes that no longer meet, and remember each group's count.
"""

from __future__ import annotations

import collections
import contextlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from exactrob.base.errors import BudgetError
from exactrob.model.network import Model
from exactrob.question import unmutated
from exactrob.question.solutions import Solutions
from exactrob.runtime.budget import Budget
from exactrob.units.rule import rules_of


class FixedPoints(NamedTuple):
    number: int | None  # None if the budget ended first
    first: list[tuple[str, ...]]


class _Unit(NamedTuple):
    """It is on if the sizes of the genes that have their helping value sum to `needed`."""

    terms: tuple[tuple[int, bool, int], ...]  # gene, helping value, size
    needed: int


class _Equation(NamedTuple):
    """A gene equals the OR of its units."""

    gene: int
    value: bool | None  # once it has one
    units: tuple[_Unit, ...]
    regulators: frozenset[int]  # that have no value yet


def fixed_points(model: Model, most: int, budget: Budget) -> FixedPoints:
    """Up to `most` of them are listed. It gives what it has when the budget ends."""
    first, count = list[int](), None
    with contextlib.suppress(BudgetError, MemoryError, RecursionError):
        solutions = Solutions(unmutated.fixed_points(model, budget), range(len(model.genes)), budget)
        first = solutions.first(most + 1, budget)
        count = len(first) if len(first) <= most else _count(_equations(model), {}, {}, budget)
    return FixedPoints(count, [model.genes_on(state) for state in sorted(first[:most])])


def _equations(model: Model) -> list[_Equation]:
    units = collections.defaultdict(list)
    for rule in rules_of(model):
        gains, least = unmutated.threshold_of(rule)
        terms = tuple((gene, gain > 0, abs(gain)) for gene, gain in gains.items())
        units[rule.gene].append(_Unit(terms, least - sum(gain for gain in gains.values() if gain < 0)))
    return [_equation(gene, None, own) for gene, own in units.items()]


def _equation(gene: int, value: bool | None, units: list[_Unit]) -> _Equation:
    return _Equation(gene, value, tuple(units), frozenset(term[0] for unit in units for term in unit.terms))


def _count(
    equations: Iterable[_Equation],
    values: dict[int, bool],
    known: dict[frozenset[_Equation], int],
    budget: Budget,
) -> int:
    budget.check()
    left = _propagated(equations, values)
    if left is None:
        return 0
    total = 1
    for group in _groups(_without_outputs(left)):
        if group not in known:
            uses = collections.Counter(gene for equation in group for gene in equation.regulators)
            for equation in group:  # a gene that has regulators of its own breaks more loops
                if equation.value is None:
                    uses[equation.gene] *= len(equation.regulators)
            gene = max(uses, key=lambda gene: (uses[gene], gene))
            known[group] = sum(_count(group, {gene: on}, known, budget) for on in (False, True))
        if not (total := total * known[group]):
            break
    return total


def _propagated(equations: Iterable[_Equation], values: dict[int, bool]) -> list[_Equation] | None:
    """The equations that stay open once the values and all that follows are written in. None on a contradiction."""
    left, fresh = list(equations), set(values)
    while True:
        size, before, left = len(values), left, []
        for equation in before:
            if fresh and equation.gene not in fresh and fresh.isdisjoint(equation.regulators):
                left.append(equation)
                continue
            value = values.get(equation.gene, equation.value)
            units = [own for unit in equation.units if (own := _written(unit, values))]
            is_on = any(unit.needed <= 0 for unit in units)
            if is_on or not units:
                if value is None:
                    values[equation.gene] = is_on
                elif value != is_on:
                    return None
                continue
            left.append(_equation(equation.gene, value, units))
            for gene, on in _forced(value, units):
                values.setdefault(gene, on)  # if they disagree, the next round finds the contradiction
        if not (fresh := set(list(values)[size:])):
            return left


def _written(unit: _Unit, values: dict[int, bool]) -> _Unit | None:
    """None if it is off."""
    terms = tuple(term for term in unit.terms if term[0] not in values)
    needed = unit.needed - sum(size for gene, on, size in unit.terms if values.get(gene) is on)
    return _Unit(terms, needed) if sum(term[2] for term in terms) >= needed else None


def _forced(value: bool | None, units: list[_Unit]) -> Iterator[tuple[int, bool]]:
    if value is False:
        yield from ((gene, not on) for unit in units for gene, on, size in unit.terms if size >= unit.needed)
    elif value and len(units) == 1:
        spare = sum(term[2] for term in units[0].terms) - units[0].needed
        yield from ((gene, on) for gene, on, size in units[0].terms if size > spare)


def _without_outputs(equations: list[_Equation]) -> list[_Equation]:
    """A gene that has no value and that nothing reads can take the one that its equation asks for."""
    while True:
        read = frozenset[int]().union(*(equation.regulators for equation in equations))
        kept = [equation for equation in equations if equation.value is not None or equation.gene in read]
        if len(kept) == len(equations):
            return kept
        equations = kept


def _groups(equations: list[_Equation]) -> Iterator[frozenset[_Equation]]:
    genes = [e.regulators | {e.gene} if e.value is None else e.regulators for e in equations]
    places = collections.defaultdict(list)
    for place, own in enumerate(genes):
        for gene in own:
            places[gene].append(place)
    unseen = set(range(len(equations)))
    while unseen:
        group = [unseen.pop()]
        for place in group:
            near = unseen.intersection(other for gene in genes[place] for other in places.pop(gene, ()))
            unseen -= near
            group += near
        yield frozenset(equations[place] for place in group)
