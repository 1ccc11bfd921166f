"""Gives the engines turns by their bids. It knows none of them by name."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from exactrob.base.errors import BudgetError, InputError
from exactrob.gencons.engine import Bid, Engine, Terms
from exactrob.gencons.registry import able_engines, engine_named
from exactrob.question.parts import independent_parts, join_parts
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.units.partial_sums import CellTooLargeError

Answer = TypeVar("Answer")
# Sets an engine to work, and gives the function to call for each of its turns.
Begin = Callable[[Engine, Terms], contextlib.AbstractContextManager[Callable[[Budget], Answer]]]


def find_region(question: Question, engine: str, budget: Budget) -> tuple[Region, str]:
    """The region over all the question's genes, and the engines that found it."""

    def region_of(part: Question) -> tuple[Region, str]:
        return take_turns(
            part, engine, budget, lambda e, terms: e.start(part, budget, terms), resumable=False
        )

    regions, names = zip(*map(region_of, independent_parts(question)), strict=True)
    return join_parts(regions, question), engine_names(names)


def engine_names(names: Iterable[str]) -> str:
    return "+".join(sorted(set(names)))


def bids(question: Question, engine: str, budget: Budget, resumable: bool) -> dict[Engine, Bid]:
    """In the registry's order. An engine that is asked for by name need not bid."""
    offers = {}
    for able in able_engines(engine, question, Terms()):
        if bid := able.bid(question, budget, resumable) if engine == "auto" else Bid(0, math.inf):
            if bid.seconds == math.inf:
                return {able: bid}
            offers[able] = bid
    if not offers:
        reason = None if engine == "auto" else engine_named(engine).refusal(question, Terms())
        raise InputError(
            f"the {engine} engine cannot answer this: {reason}; leave out --engine"
            if reason
            else "no engine can answer this question"
        )
    return offers


def take_turns(
    question: Question, engine: str, budget: Budget, begin: Begin[Answer], resumable: bool = True
) -> tuple[Answer, str]:
    """The first answer for one part, and the engine that gave it. If all give up, the error is the first one's."""
    offers = bids(question, engine, budget, resumable)
    errors: dict[Engine, BaseException | None] = dict.fromkeys(offers)
    at_work: dict[Engine, tuple[contextlib.ExitStack, Callable[[Budget], Answer]]] = {}
    with contextlib.ExitStack() as cleanup:
        for own, seconds in _turns(offers):
            turn = budget.portion(seconds) if len(offers) > 1 else budget
            try:
                if own not in at_work:
                    stack = cleanup.enter_context(contextlib.ExitStack())
                    at_work[own] = stack, stack.enter_context(begin(own, offers[own].terms))
                return at_work[own][1](turn), own.name
            except (BudgetError, MemoryError) as error:
                budget.check()
                # Too many sums for this turn may fit a longer one.
                if turn is budget or (turn.remaining and not isinstance(error, CellTooLargeError)):
                    errors[own] = error.with_traceback(None)
                    del offers[own]
                    if own in at_work:
                        at_work.pop(own)[0].close()
    raise next(filter(None, errors.values()))


def _turns(offers: dict[Engine, Bid]) -> Iterator[tuple[Engine, float]]:
    """Until no offer is left."""
    ranked = sorted(offers.items(), key=lambda offer: offer[1].rank)
    # Openings let engines in before the long first turn of the best ranked, which may have an opening of its own.
    openings = [(engine, bid.opening) for engine, bid in ranked if bid.opening]
    if ranked[0][1].rank >= 0 and any(engine is not ranked[0][0] for engine, _ in openings):
        yield from openings
    for doublings in itertools.takewhile(lambda _: offers, itertools.count()):
        yield from ((engine, bid.seconds * 2**doublings) for engine, bid in ranked if engine in offers)
