"""What a set of states demands of one gene, if the gene is to keep its value in each.

The states are never listed. A unit whose weights keep their signs and that goes on in some context goes on in every
context that favours it more, so only the extreme contexts are looked for.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from exactrob.question.solutions import Clause, Solutions
from exactrob.runtime.budget import Budget
from exactrob.units.inequality import real_range
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import EITHER, NO, WHOLE, YES, CellSpace

Option = tuple[int, Literal]  # a unit's place among its gene's, and a literal about it
Demand = frozenset[Option]  # one of them must hold
# A gene's value that can work against a unit. Where a weight has either sign, both values can.
_Harm = tuple[int, bool]


class Demands(NamedTuple):
    each: set[Demand]
    states: set[int]  # those that make them


def demands_on(
    spaces: Sequence[CellSpace], states: Solutions, held: Mapping[int, bool], budget: Budget
) -> Demands:
    """`spaces` are those of the gene's units. The other genes in `held` have that value written into each state."""
    found = Demands(set(), set())
    units = list(enumerate(spaces))
    # A gene stays off if each of its units does, and on if any does.
    for group, on in [*(([unit], False) for unit in units), (units, True)]:
        for demand, state in _extremes(dict(group), on, states, held, budget).items():
            found.each.add(demand)
            found.states.add(state)
    return found


def _extremes(
    spaces: Mapping[int, CellSpace], on: bool, states: Solutions, held: Mapping[int, bool], budget: Budget
) -> dict[Demand, int]:
    """Enough demands that one of these units is `on`, each with a state that makes it."""
    gene = next(iter(spaces.values())).rule.gene
    harms = {unit: _harms(space.rule, on, held) for unit, space in spaces.items()}
    every = frozenset[_Harm]().union(*harms.values())
    free, fixed = ~sum(1 << g for g in held), sum(value << g for g, value in held.items())
    conditions: list[Clause] = [frozenset([(gene, on)])]
    found: dict[Demand, int] = {}
    while (state := states.find(conditions, budget)) is not None:
        state = _worst(state, every, conditions, states, budget)
        options = {}
        for unit, space in spaces.items():
            context = space.rule.context(state & free | fixed)
            options[unit, Literal(context, on)] = space.may(WHOLE, context, budget)
        certain = [option for option, may in options.items() if may == (YES if on else NO)]
        demand = frozenset(certain[:1] or (option for option, may in options.items() if may == EITHER))
        # A state demands no more than this one unless it harms one of those units in some further way.
        conditions.append(frozenset(h for unit, _ in demand for h in harms[unit] if not _has(state, h)))
        if not certain:
            found[demand] = state
    return found


def _worst(
    state: int, harms: frozenset[_Harm], conditions: list[Clause], states: Solutions, budget: Budget
) -> int:
    """A state with this one's harms, and as many others as can join them."""
    while further := frozenset(h for h in harms if not _has(state, h) and (h[0], not h[1]) not in harms):
        kept = [frozenset([harm]) for harm in sorted(harms) if _has(state, harm)]
        worse = states.find([*kept, further, *conditions], budget)
        if worse is None:
            break
        state = worse
    return state


def _harms(rule: Rule, on: bool, held: Mapping[int, bool]) -> set[_Harm]:
    return {
        (weight.source, (weight.sign * end > 0) != on)
        for weight in rule.weights
        if weight.source is not None and weight.source != rule.gene and weight.source not in held
        for end in real_range(weight)
        if weight.sign * end
    }


def _has(state: int, harm: _Harm) -> bool:
    return state >> harm[0] & 1 == harm[1]
