"""The engines behind one interface, and the choice between them."""

from __future__ import annotations

import contextlib
import functools
import importlib
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar, cast

from exactrob.base.errors import BudgetError, InputError, suggest
from exactrob.gencons.schedule import Schedule, schedule
from exactrob.question.parts import independent_parts, join_parts
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget

Answer = TypeVar("Answer")
_MODULES = {
    "search": "exactrob.gencons.search.whole",
    "symbolic": "exactrob.gencons.symbolic.engine",
    "smt": "exactrob.gencons.smt.engine",
}
ENGINES = ("auto", *_MODULES)


class Engine(Protocol):
    def region(self, question: Question, budget: Budget) -> Region:
        """The finished region over exactly the question's rules, or BudgetError."""


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise InputError(f"unknown engine '{name}'{suggest(name, ENGINES)}")


def solve(
    question: Question,
    engine: str,
    budget: Budget,
    by_search: Callable[[Budget], Answer],
    from_region: Callable[[Region], Answer],
    resumable: bool = True,
) -> tuple[Answer, str]:
    """An answer for one part, and the engine that gave it. The search has ways that need no Region.

    Under `auto`, `by_search` may be called again after its time ran out. If `resumable`, it loses no work.
    """
    check_engine(engine)
    if engine == "auto":
        return _take_turns(question, schedule(question, budget, resumable), budget, by_search, from_region)
    if engine == "search":
        return by_search(budget), "search"
    return from_region(_engine(engine).region(question, budget)), engine


def find_region(question: Question, engine: str, budget: Budget) -> tuple[Region, str]:
    """The region over all the question's genes, and the engines that found it."""

    def region_of(part: Question) -> tuple[Region, str]:
        by_search = functools.partial(_engine("search").region, part)
        return solve(part, engine, budget, by_search, lambda found: found, resumable=False)

    regions, names = zip(*map(region_of, independent_parts(question)), strict=True)
    return join_parts(regions, question), engine_names(names)


def engine_names(names: Iterable[str]) -> str:
    return "+".join(sorted(set(names)))


def _take_turns(
    question: Question,
    plan: Schedule,
    budget: Budget,
    by_search: Callable[[Budget], Answer],
    from_region: Callable[[Region], Answer],
) -> tuple[Answer, str]:
    turns, most_nodes = plan
    attempt = found = None
    with contextlib.ExitStack() as cleanup:
        for engine, seconds in turns:
            stage = budget.portion(seconds)
            try:
                if engine == "search":
                    return by_search(stage), engine
                if attempt is None:
                    from exactrob.gencons.symbolic.engine import Attempt

                    attempt = cleanup.enter_context(contextlib.closing(Attempt(question, budget, most_nodes)))
                found = attempt.resume(stage)
                break
            except (BudgetError, MemoryError):
                budget.check()
                # The diagrams give up for good. What the search gives up on may fit a longer turn.
                if engine == "symbolic" and stage.remaining:
                    break
    del attempt  # and with it the diagrams
    return (by_search(budget), "search") if found is None else (from_region(found), "symbolic")


def _engine(name: str) -> Engine:
    return cast(Engine, importlib.import_module(_MODULES[name]))
