"""The networks nearest to the unmutated one that satisfy the property, and that violate it."""

from __future__ import annotations

import contextlib
import dataclasses
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base.errors import BudgetError, InputError
from exactrob.base.rationals import fraction_text
from exactrob.gencons.registry import check_engine
from exactrob.gencons.smt.engine import failing_run, real_weights
from exactrob.logic.states import admitted_states
from exactrob.model.network import Model
from exactrob.question.parts import independent_parts
from exactrob.question.question import Question, whole_question
from exactrob.question.variants import Network, opposite, pinned
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import engine_names
from exactrob.solve.fewest import fewest_mutations
from exactrob.units.inequality import real_range

Value = TypeVar("Value")
# The k and the value of some weights, by their axes.
Changes = Mapping[int, tuple[int, Fraction]]
# Both witnesses are known by then, so the run and the question about other weights may not use up the time.
_SECONDS_OFF_LATTICE, _SECONDS_FOR_STARTS = 30.0, 1.0
_NO_RUN = {"run": None, "loop": None}
# Initial states that are tried for a failing run. Under synchronous update Z3 looks among the rest.
_TRIED_STARTS = {"synchronous": 32, "asynchronous": 1 << 16}


@dataclass(frozen=True)
class Mutant:
    """One network. If it violates the property, `run` shows how, unless that is out of reach."""

    weights: Mapping[str, Fraction]  # every weight's value
    mutated: Mapping[str, int]  # k, for the weights whose k is not 0
    run: tuple[tuple[str, ...], ...] | None = None  # the genes that are on, step by step
    loop: int | None = None  # the step that follows the last
    is_unmutated: bool = False  # a uniform weight can move without a mutation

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
    the time for that question ran out or the update is asynchronous. In the first two cases `real_weights` has some.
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
            "violating": self.violating
            and self.violating.to_dict() | ({} if self.violating.run else _NO_RUN),
            "over": self.over,
            "elsewhere": self.elsewhere,
            "real_weights": self.real_weights and _texts(self.real_weights),
            "engine": self.engine,
        }


def witness(model: ModelLike, *, engine: str = "auto", budget: Budget | None = None) -> Witnesses:
    """A satisfying and a violating network, each with the fewest mutations.

    Under `over: mean`, a network satisfies if it has the property from every initial state.
    """
    check_engine(engine)
    budget = budget or Budget()
    model = prepare(model, budget)
    if model.update == "asynchronous" and model.runs == "mean":
        raise InputError(
            "under 'runs: mean' a network has a score, not a verdict, so none is a witness;"
            " ask with --runs all or --runs some",
            model.file,
        )
    question = dataclasses.replace(whole_question(model), over="some" if model.over == "some" else "all")
    # A uniform weight's range need not hold its unmutated value.
    home = {
        axis: sorted([weight.values[0], *real_range(weight)])[1] for axis, weight in enumerate(model.weights)
    }
    engines = []

    def search(part: Question) -> Changes | None:
        found, name = fewest_mutations(part, engine, budget)
        engines.append(name)
        if found.point is None:
            return None
        changes = {axis: (k, model.weights[axis].values[k]) for axis, k in found.point.items() if k}
        return changes | {axis: (0, value) for axis, value in found.values.items()}

    parts = independent_parts(question)
    keeps_its_own = model.keeps and _mutant(model, home, {}).is_unmutated
    failing = [] if keeps_its_own else [part for part in parts if search(pinned(part, home)) is None]
    satisfying: Changes | None
    violating: Changes | None
    if failing:  # each of them must be mended
        satisfying, violating = _joined(map(search, failing)), {}
    else:  # one part must break
        broken = [changes for part in parts if (changes := search(opposite(part))) is not None]
        satisfying, violating = {}, min(broken, key=lambda own: sum(k for k, _ in own.values()), default=None)
    result = Witnesses(
        None if satisfying is None else _mutant(model, home, satisfying),
        None if violating is None else _with_run(model, question, _mutant(model, home, violating), budget),
        question.over,
        engine_names(engines),
    )
    if result.satisfying and result.violating:
        return result
    elsewhere, network = _off_lattice(failing or list(map(opposite, parts)), bool(failing), home, budget)
    weights = None if network is None else _named(model, {**home, **network})
    return dataclasses.replace(result, elsewhere=elsewhere, real_weights=weights)


def _with_run(model: Model, question: Question, mutant: Mutant, budget: Budget) -> Mutant:
    network = dict(enumerate(mutant.weights.values()))
    find = failing_run if question.update == "synchronous" else _failing_random_run
    stage = budget.portion(0.8 * budget.remaining)
    try:
        lasso = find(question, network, _some_starts(question, stage), stage)
    except BudgetError:
        budget.check()
        return mutant
    assert lasso, "a network of the violating region has no violating run"
    return dataclasses.replace(mutant, run=tuple(map(model.genes_on, lasso[0])), loop=lasso[1])


def _some_starts(question: Question, budget: Budget) -> list[int]:
    """All the initial states if they are few, else a fixed draw. Empty if they are hard to list."""
    with contextlib.suppress(BudgetError, InputError):
        check = budget.portion(_SECONDS_FOR_STARTS).check
        states, most = (
            admitted_states(question.initial, question.genes, check),
            _TRIED_STARTS[question.update],
        )
        dice = random.Random(0)
        places = (
            range(states.size) if states.size <= most else {dice.randrange(states.size) for _ in range(most)}
        )
        return [states[place] for place in sorted(places)]
    return []


def _failing_random_run(
    question: Question, network: Network, starts: Sequence[int], budget: Budget
) -> tuple[list[int], int] | None:
    """From a start that scores 0."""
    from exactrob.markov import ltl
    from exactrob.markov.network import Network as Markov

    markov = Markov(question.rules, network)
    for batch in (starts[:1], starts[1:]):  # one start is often enough, and may reach far fewer states
        chain = markov.chain(batch, budget)
        scores = ltl.scores(chain, question.formula, question.runs, budget)
        if 0 in scores:
            return ltl.violating_run(chain, question.formula, scores.index(0), budget)
    raise BudgetError("the network fails from none of the initial states that were tried")


def _off_lattice(
    parts: list[Question], every: bool, home: Network, budget: Budget
) -> tuple[str, Network | None]:
    """Where there are real weights that answer every part, or else any one of them."""
    if parts[0].update == "asynchronous":  # Z3 is asked about synchronous runs only
        return "unknown", None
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


def _mutant(model: Model, home: Network, changes: Changes) -> Mutant:
    weights = _named(model, {**home, **{axis: value for axis, (_, value) in changes.items()}})
    mutated = {model.weights[axis].name: k for axis, (k, _) in sorted(changes.items()) if k}
    is_unmutated = not mutated and all(weights[weight.name] == weight.values[0] for weight in model.weights)
    return Mutant(weights, mutated, is_unmutated=is_unmutated)


def _named(model: Model, network: Network) -> dict[str, Fraction]:
    return {weight.name: network[axis] for axis, weight in enumerate(model.weights)}


def _texts(weights: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: fraction_text(value) for name, value in weights.items()}
