"""The networks nearest to the unmutated one that satisfy the property, and that violate it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from exactrob.base.errors import BudgetError
from exactrob.base.rationals import fraction_text
from exactrob.gencons.registry import check_engine
from exactrob.gencons.smt.engine import failing_run, real_weights
from exactrob.model.network import Model
from exactrob.question.parts import independent_parts
from exactrob.question.question import Question, whole_question
from exactrob.question.variants import Network, opposite, pinned
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import engine_names
from exactrob.solve.fewest import fewest_mutations

Value = TypeVar("Value")
# Each axis's k, where it is not 0.
Point = Mapping[int, int]
_UNMUTATED: Point = {}
# The lattice has been answered by then, so the question about other weights may not use up the time.
_SECONDS_OFF_LATTICE = 30.0


@dataclass(frozen=True)
class Mutant:
    """A point of the lattice. If it violates the property, `run` shows how: it goes on at `run[loop]`."""

    weights: Mapping[str, Fraction]  # every weight's value
    mutated: Mapping[str, int]  # k, for the weights whose k is not 0
    run: tuple[tuple[str, ...], ...] | None = None  # the genes that are on, step by step
    loop: int | None = None

    @property
    def mutations(self) -> int:
        return sum(self.mutated.values())

    def to_dict(self) -> dict[str, Any]:
        data = {"weights": _texts(self.weights), "mutations": self.mutations, "mutated": dict(self.mutated)}
        return data if self.run is None else data | {"run": list(map(list, self.run)), "loop": self.loop}


@dataclass(frozen=True)
class Witnesses:
    """One of the two is the unmutated network. The other is None if no lattice point is of its kind.

    `elsewhere` then says where such weights are: `within_ranges`, `beyond_ranges`, `nowhere`, or `unknown` if
    the time for that question ran out. In the first two cases `real_weights` has some.
    """

    satisfying: Mutant | None
    violating: Mutant | None
    over: str  # from which initial states a satisfying network has the property: all or some
    engine: str
    elsewhere: str | None = None
    real_weights: Mapping[str, Fraction] | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "satisfying": self.satisfying and self.satisfying.to_dict(),
            "violating": self.violating and self.violating.to_dict(),
            "over": self.over,
            "elsewhere": self.elsewhere,
            "real_weights": self.real_weights and _texts(self.real_weights),
            "engine": self.engine,
        }


def witness(model: Model, *, engine: str = "auto", budget: Budget | None = None) -> Witnesses:
    """A satisfying and a violating network, each with the fewest mutations.

    Under `over: mean`, a network satisfies if it has the property from every initial state.
    """
    check_engine(engine)
    budget = budget or Budget()
    question = dataclasses.replace(whole_question(model), over="some" if model.over == "some" else "all")
    unmutated, engines = _network(model, _UNMUTATED), []

    def search(part: Question) -> Point | None:
        found, name = fewest_mutations(part, engine, budget)
        engines.append(name)
        return found.point

    parts = independent_parts(question)
    failing = [part for part in parts if search(pinned(part, unmutated)) is None]
    satisfying: Point | None
    violating: Point | None
    if failing:  # each of them must be mended
        satisfying, violating = _joined(map(search, failing)), _UNMUTATED
    else:  # one part must break
        broken = [point for part in parts if (point := search(opposite(part))) is not None]
        satisfying, violating = _UNMUTATED, min(broken, key=lambda point: sum(point.values()), default=None)
    result = Witnesses(
        None if satisfying is None else _mutant(model, satisfying),
        None if violating is None else _with_run(model, question, violating, budget),
        question.over,
        engine_names(engines),
    )
    if result.satisfying and result.violating:
        return result
    elsewhere, network = _off_lattice(failing or list(map(opposite, parts)), bool(failing), unmutated, budget)
    weights = None if network is None else _named(model, {**unmutated, **network})
    return dataclasses.replace(result, elsewhere=elsewhere, real_weights=weights)


def _with_run(model: Model, question: Question, point: Point, budget: Budget) -> Mutant:
    lasso = failing_run(question, _network(model, point), budget)
    assert lasso, "a network of the violating region has no violating run"
    run = tuple(map(model.genes_on, lasso[0]))
    return dataclasses.replace(_mutant(model, point), run=run, loop=lasso[1])


def _off_lattice(
    parts: list[Question], every: bool, home: Network, budget: Budget
) -> tuple[str, Network | None]:
    """Where there are real weights that answer every part, or else any one of them."""
    stage = budget.portion(min(_SECONDS_OFF_LATTICE, 0.8 * budget.remaining))
    try:
        for place, any_size in (("within_ranges", False), ("beyond_ranges", True)):
            networks = (real_weights(part, home, any_size, stage) for part in parts)
            if network := _joined(networks) if every else next(filter(None, networks), None):
                return place, network
        return "nowhere", None
    except BudgetError:
        budget.check()
        return "unknown", None


def _joined(pieces: Iterable[Mapping[int, Value] | None]) -> Mapping[int, Value] | None:
    """None as soon as a piece is missing."""
    whole: dict[int, Value] = {}
    for piece in pieces:
        if piece is None:
            return None
        whole |= piece
    return whole


def _network(model: Model, point: Point) -> Network:
    return {axis: weight.values[point.get(axis, 0)] for axis, weight in enumerate(model.weights)}


def _mutant(model: Model, point: Point) -> Mutant:
    mutated = {model.weights[axis].name: k for axis, k in sorted(point.items()) if k}
    return Mutant(_named(model, _network(model, point)), mutated)


def _named(model: Model, network: Network) -> dict[str, Fraction]:
    return {weight.name: network[axis] for axis, weight in enumerate(model.weights)}


def _texts(weights: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: fraction_text(value) for name, value in weights.items()}
