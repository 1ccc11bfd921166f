"""The lattice point with the fewest mutations that answers a question."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator

from exactrob.base.errors import BudgetError
from exactrob.gencons.engine import Engine, Terms
from exactrob.model.weights import Weight
from exactrob.question.question import Question
from exactrob.question.variants import taking, with_weights
from exactrob.region.circuit import Region
from exactrob.region.nearest import Nearest, nearest
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import take_turns

# The search follows heavy branches first, so each mutation is made to weigh so little that no number of
# further ones can outweigh it. All of a pass's masses must still fit the exponent of a float.
_BITS_A_MUTATION, _EXPONENT_BITS = 40, 1000
_SECONDS_BEFORE_WHOLE = 0.5


def fewest_mutations(question: Question, engine: str, budget: Budget) -> tuple[Nearest, str]:
    """The point, and the engine that found it."""

    @contextlib.contextmanager
    def begin(finder: Engine, terms: Terms) -> Iterator[Callable[[Budget], Nearest]]:
        if finder.has_bounds:
            yield _Deepening(question, finder).resume
        else:
            with finder.start(question, budget, terms) as resume:
                yield lambda turn: nearest(resume(turn), budget)

    return take_turns(question, engine, budget, begin)


class _Deepening:
    """Searches ever further from the unmutated network, until all that is left out has more mutations.

    Far out, the whole region may come sooner, as an engine can reuse only results that leave nothing open.
    So it is tried between the passes, for as long as they have taken.
    """

    def __init__(self, question: Question, engine: Engine) -> None:
        self._question, self._engine, self._radius, self._seconds = question, engine, 1, 0.0
        self._longest = max(weight.length for rule in question.rules for weight in rule.weights)

    def resume(self, budget: Budget) -> Nearest:
        stride, size = 1, 0
        while True:
            if self._seconds > _SECONDS_BEFORE_WHOLE and (whole := self._whole(budget)):
                return nearest(whole, budget)
            started = budget.elapsed
            region = _within(self._radius, self._question, self._engine, budget)
            found = nearest(region, budget)
            self._seconds += budget.elapsed - started
            least = min(found.least, self._radius + 1 if self._radius < self._longest else math.inf)
            if least == found.mutations:
                return found
            budget.report(f"at least {least:,} mutations are needed")
            # Passes that grow slowly would repeat the same work many times.
            stride, size = 2 * stride if len(region) < 2 * size else 1, len(region)
            self._radius = max(self._radius + stride, int(least))

    def _whole(self, budget: Budget) -> Region | None:
        stage = budget.portion(min(self._seconds, budget.remaining / 2))
        try:
            with self._engine.start(self._question, stage, Terms()) as resume:
                return resume(stage)
        except BudgetError:
            budget.check()
            return None


def _within(radius: int, question: Question, engine: Engine, budget: Budget) -> Region:
    """The region when no weight has more than `radius` mutations. Branches with more in all may be left open."""
    bits = min(_BITS_A_MUTATION, _EXPONENT_BITS // (radius + 1))

    def steered(_: int, weight: Weight) -> Weight:
        if weight.is_uniform:
            return weight
        values = weight.values[: radius + 1]
        return taking(weight, values, [1 << bits * k for k in reversed(range(len(values)))])

    floor = math.exp2(-bits * (radius + 0.5)) if bits else 0.0
    with engine.start(with_weights(question, steered), budget, Terms(floor)) as resume:
        return resume(budget)
