"""A property as a circuit over a fixed number of steps, for peers that know no LTL. `MODEL`: that number."""

from __future__ import annotations

import bisect
import dataclasses
import functools
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import exactrob
from exactrob.logic import formula as ltl
from exactrob.logic.formula import STEADY, TRUE, Formula, Op
from exactrob.model.network import Model
from exactrob.question.question import Question, whole_question
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.measure import point_count

_LONGEST = 40


class Gates(Protocol):
    """A signal is True, False, or the peer's own kind of value."""

    def negate(self, signal: Any) -> Any: ...

    def conjoin(self, signals: Sequence[Any]) -> Any: ...

    def update(self, gene: int, regulators: Sequence[Any]) -> Any: ...


def bounded(formula: Formula, horizon: int) -> Formula:
    """The formula in terms of X alone, for runs that have shown all they will by `horizon`."""
    args = [bounded(arg, horizon) for arg in formula.args]
    if formula.op is Op.NOT:
        return ltl.negation(*args)
    if formula.op is not Op.UNTIL:
        return Formula(formula.op, tuple(args), formula.gene)
    hold, goal = formula.args
    lasting = goal.op is Op.NOT and goal.args[0].op is Op.UNTIL and goal.args[0].args[0] is TRUE
    if hold is TRUE and (goal is STEADY or lasting):
        # What lasts need only be tested at the end.
        return functools.reduce(lambda f, _: ltl.next_step(f), range(horizon), bounded(goal, 1))
    result = args[1]
    for _ in range(horizon):
        result = ltl.disjunction([args[1], ltl.conjunction([args[0], ltl.next_step(result)])])
    return result


def shortest_horizon(model: Model) -> int:
    """The fewest steps that give the right count. The peers are told it, which no user could do for them."""
    question, budget = whole_question(model), Budget()

    def points(formula: Formula) -> int:
        region, _ = find_region(dataclasses.replace(question, formula=formula), "auto", budget)
        return weigh(region, point_count(model.weights), budget)

    right = points(question.formula)
    return bisect.bisect(range(_LONGEST), False, key=lambda k: points(bounded(question.formula, k)) == right)


def verdict(question: Question, horizon: int, gates: Gates) -> Any:
    """Whether the property holds from all initial states. Only the gates that it depends on are made."""

    def negate(signal: Any) -> Any:
        return not signal if isinstance(signal, bool) else gates.negate(signal)

    def conjoin(signals: Iterable[Any]) -> Any:
        open_signals = []
        for signal in signals:
            if signal is False:
                return False
            if signal is not True:
                open_signals.append(signal)
        return gates.conjoin(open_signals) if len(open_signals) > 1 else (*open_signals, True)[0]

    def from_state(start: int) -> Any:
        @functools.cache
        def on(gene: int, step: int) -> Any:
            if step == 0:
                return bool(start >> gene & 1)
            return gates.update(gene, [on(r, step - 1) for r in question.rules[gene].regulators])

        @functools.cache
        def holds(part: Formula, step: int) -> Any:
            if part.op is Op.GENE:
                return on(part.gene, step)
            if part.op is Op.STEADY:
                changes = ((on(g, step + i), on(g, step + 1 - i)) for g in question.genes for i in (0, 1))
                return conjoin(negate(conjoin([a, negate(b)])) for a, b in changes)
            args = (holds(arg, step + (part.op is Op.NEXT)) for arg in part.args)
            return negate(*args) if part.op is Op.NOT else conjoin(args)

        return holds(formula, 0)

    formula = bounded(question.formula, horizon)
    return conjoin(map(from_state, question.initial_states))


if __name__ == "__main__":
    print(json.dumps({"horizon": shortest_horizon(exactrob.load(sys.argv[1]))}))
