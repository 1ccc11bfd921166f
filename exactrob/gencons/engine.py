"""The one interface of the engines. docs/internals/interfaces.md explains it."""

from __future__ import annotations

import abc
import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from exactrob.question.question import Question
from exactrob.region.circuit import Mass, Outcome, Region
from exactrob.region.mass import weigh_all
from exactrob.runtime.budget import Budget
from exactrob.units.measure import Measure
from exactrob.units.rule import Rule
from exactrob.units.space import CellSpace


class Terms(NamedTuple):
    """What kind of Region is wanted."""

    floor: float = 0.0  # an engine that `has_bounds` leaves lighter branches undecided
    spaces: Callable[[Rule], CellSpace] | None = None  # in place of those of the weights' own kind
    brief: bool = False  # give up after a fixed amount of work, the same on every machine


class Bid(NamedTuple):
    """An engine's claim on the time under `auto`. Turns go round by rank, and double each round."""

    rank: int  # below 0, it goes even before the openings
    seconds: float  # infinite if it is sure to answer soon: later engines are then not asked
    opening: float = 0.0  # a turn before all rounds
    terms: Terms = Terms()


class Task(NamedTuple):
    branch: Any  # the engine's own plain data, perhaps read back from JSON; None is the whole question
    floor: float
    steps: int  # about 2**24 make a second
    seconds: float = math.inf  # an engine that takes more steps than that still reports after about so long


class Report(NamedTuple):
    """Numerators. Together they account for all of the task's branch but the violating networks."""

    found: dict[Outcome, tuple[Mass, ...]]  # for each measure
    cut: Mass  # below the floor; this and the next are by the first measure
    left: list[tuple[Mass, Any]]  # branches not searched yet


def report_of(region: Region, measures: tuple[Measure, ...], floor: float, budget: Budget) -> Report:
    """What a task found, with nothing left."""
    masses = [weigh_all(region, measure, budget) for measure in measures]
    cut = (
        sum(weigh_all(region, measures[0], budget, with_undecided=True).values()) - sum(masses[0].values())
        if floor
        else 0
    )
    return Report({outcome: tuple(own[outcome] for own in masses) for outcome in region.roots}, cut, [])


class Engine(abc.ABC):
    """Its module must load at once, so it imports heavy parts where they are used."""

    name: str
    has_bounds = False  # it keeps to a floor, and has a `counter`

    @abc.abstractmethod
    def region(self, question: Question, budget: Budget, terms: Terms) -> Region:
        """The region over exactly the question's rules, or BudgetError."""

    def refusal(self, question: Question, terms: Terms) -> str | None:
        """Why it cannot answer, or None if it can. This one answers for properties under synchronous update."""
        if question.update == "asynchronous":
            return "it knows only synchronous update"
        return "it does not tell fates apart" if question.fates else None

    def bid(self, question: Question, budget: Budget, resumable: bool) -> Bid | None:
        """None if `auto` should not try it. Unless `resumable`, a turn that ends may lose its work."""
        return None

    def glance(self, question: Question, budget: Budget, terms: Terms) -> Region | None:
        """The region, if that takes only a moment and neither a thread nor the compiler."""
        return None

    @contextlib.contextmanager
    def start(self, question: Question, budget: Budget, terms: Terms) -> Iterator[Callable[[Budget], Region]]:
        """A function to call for each turn. This one starts over; an engine may go on where it was."""
        yield lambda turn: self.glance(question, turn, terms) or self.region(question, turn, terms)

    def counter(self, question: Question, measures: tuple[Measure, ...]) -> Callable[[Task, Budget], Report]:
        """Does tasks on any number of threads, and keeps no Region. A task may be done twice."""
        raise NotImplementedError
