"""Which engine goes first, and how they take turns."""

import contextlib

import corpus
import pytest

import exactrob
from exactrob.base.errors import BudgetError
from exactrob.gencons.engine import Bid
from exactrob.gencons.registry import engine_named
from exactrob.question.parts import independent_parts
from exactrob.question.question import whole_question
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.solve import engines
from exactrob.units.measure import point_count
from exactrob.units.partial_sums import CellTooLargeError


def question(name, **overrides):
    return whole_question(corpus.model(name).override(**overrides))


def first_pick(part, budget):
    return next(engines._turns(engines.bids(part, "auto", budget, resumable=True)))[0].name


@pytest.mark.parametrize(
    ("name", "overrides", "first"),
    [
        *((name, {}, "symbolic") for name in ("cc", "osc7", "osc101")),
        *((name, {}, "search") for name in ("mi", "ncc", "wagner4_all", "emt22", "budding_yeast")),
        ("osc25", {"initial": "[X1]"}, "symbolic"),
        ("budding_yeast", {"initial": "true", "over": "mean"}, "search"),
    ],
)
def test_the_first_pick(name, overrides, first):
    part, *_ = independent_parts(question(name, **overrides))
    assert first_pick(part, Budget()) == first


@pytest.mark.parametrize(("wanted", "first"), [("F G g0", "components"), ("G steady", "search")])
def test_the_first_pick_for_a_large_network(wanted, first):
    names = [f"g{g}" for g in range(40)]
    edges = [f"g{(g + step) % 40} -> g{g}" for g in range(40) for step in (1, 2, 3, 4)]
    assert (
        first_pick(whole_question(exactrob.build(names, edges, initial=[], property=wanted)), Budget())
        == first
    )


def test_an_engine_that_cannot_answer_says_why(cli):
    outcome = cli("mi.yaml", "--exact", "--update", "asynchronous", "--engine", "components")
    assert (outcome.status, outcome.out) == (2, "")
    assert "only synchronous update" in outcome.err


def test_a_cluster_gets_the_search_unless_the_states_are_too_many():
    budget = Budget(client=object())
    assert first_pick(question("osc7"), budget) == "search"
    assert first_pick(question("osc101"), budget) == "symbolic"


def rig(monkeypatch, **seconds):
    offers = {engine_named(name): Bid(rank, own) for rank, (name, own) in enumerate(seconds.items())}
    monkeypatch.setattr(engines, "bids", lambda *_: dict(offers))


def take_turns(name, by_search, budget=None):
    """With a stand-in for the search."""
    budget = budget or Budget()

    @contextlib.contextmanager
    def begin(engine, terms):
        if engine.name == "search":
            yield by_search
        else:
            with engine.start(question(name), budget, terms) as resume:
                yield lambda turn: str(weigh(resume(turn), point_count(corpus.model(name).weights), budget))

    return engines.take_turns(question(name), "auto", budget, begin)


def stall(stage):
    while True:
        stage.check()


def give_up(stage):
    raise CellTooLargeError("too many sums")


@pytest.mark.parametrize("by_search", [stall, give_up])
def test_the_diagrams_take_over(monkeypatch, by_search):
    rig(monkeypatch, search=0.001, symbolic=0.001)
    assert take_turns("osc25", by_search) == (corpus.EXPECTED["osc25"]["satisfying"], "symbolic")


def test_the_diagrams_keep_their_work_between_turns(monkeypatch):
    rig(monkeypatch, search=1, symbolic=1)
    monkeypatch.setattr(engines, "_turns", lambda offers: [(engine, 0.001) for engine in offers] * 10_000)
    assert take_turns("osc25", stall)[1] == "symbolic"


@pytest.mark.parametrize(("name", "seconds"), [("emt22", 100), ("fission_yeast", 0.01)])
def test_the_search_takes_over(monkeypatch, name, seconds):
    rig(monkeypatch, symbolic=seconds, search=1)
    assert take_turns(name, lambda _: "found") == ("found", "search")


def test_if_both_give_up_the_error_is_that_of_the_first(monkeypatch):
    rig(monkeypatch, search=100, symbolic=100)
    with pytest.raises(BudgetError, match="too many sums"):
        take_turns("emt22", give_up)


def test_the_turns_end_with_the_budget(monkeypatch):
    rig(monkeypatch, search=100, symbolic=100)
    with pytest.raises(BudgetError, match="time ran out"):
        take_turns("mi", stall, Budget(timeout=0.05))


def test_a_count_that_is_interrupted_for_turns_is_right(monkeypatch):
    rig(monkeypatch, search=0.01, symbolic=1e-6)
    assert exactrob.exact(corpus.model("wagner5")).exact == corpus.answer("wagner5")
