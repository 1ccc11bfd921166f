"""What the engine contract does not reach: large state spaces, large genes, limits, and taking turns."""

import dataclasses
import random
import subprocess
import sys
from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given, settings
from strategies import cases

import exactrob
from exactrob.base.errors import BudgetError
from exactrob.gencons.schedule import Schedule, Turn, schedule
from exactrob.gencons.symbolic import classes, engine
from exactrob.question.parts import independent_parts
from exactrob.question.question import whole_question
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.solve import engines
from exactrob.units.measure import point_count


def question(name, **overrides):
    return whole_question(corpus.model(name).override(**overrides))


def points(region, name):
    return str(weigh(region, point_count(corpus.model(name).weights), Budget()))


def test_the_order_of_the_genes_in_the_file_does_not_matter():
    model = corpus.model("osc25")
    shuffled = dataclasses.replace(model, genes=tuple(random.Random(1).sample(model.genes, 25)))
    assert exactrob.exact(shuffled, engine="symbolic").exact == corpus.answer("osc25")


@pytest.mark.parametrize("over", ["all", "some", "mean"])
@pytest.mark.parametrize("name", ["osc5", "cc"])
@pytest.mark.parametrize("wanted", [None, "F steady", "!steady U next steady"])
def test_agrees_with_the_search(name, over, wanted):
    model = corpus.model(name).override(over=over, property=wanted)
    assert exactrob.exact(model, engine="symbolic").exact == exactrob.exact(model, engine="search").exact


def test_the_mean_over_more_states_than_a_word_holds():
    model = corpus.model("osc101").override(over="mean", property="X1 & X2 | G false & F X3")
    assert exactrob.exact(model, engine="symbolic").exact == Fraction(1, 4)


@settings(max_examples=40)
@given(case=cases())
def test_classes_found_by_splitting(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(classes, "can_tabulate", lambda *_: False)
        patch.setattr(classes, "_FEW_POINTS", 0)
        result = exactrob.exact(exactrob.loads(case.text()), engine="symbolic")
    assert result.exact == oracle.robustness(case)[0]


def test_a_gene_with_too_many_behaviours_is_named(cli):
    outcome = cli(corpus.path("emt22"), "--exact", "--engine", "symbolic")
    assert outcome.status == 3
    assert "CDH1" in outcome.err
    assert "too many behaviours" in outcome.err


def test_the_table_of_nodes_grows(monkeypatch):
    monkeypatch.setattr(engine, "_FIRST_NODES", 64)
    assert exactrob.exact(corpus.model("osc25"), engine="symbolic").exact == corpus.answer("osc25")
    with pytest.raises(BudgetError, match="too large"):
        engine.Attempt(question("osc25"), Budget(), most_nodes=64).resume(Budget())


def test_a_timeout_ends_it():
    with pytest.raises(BudgetError, match="time ran out"):
        exactrob.exact(corpus.model("fission_yeast"), engine="symbolic", budget=Budget(timeout=0.3))


@pytest.mark.skipif(sys.platform != "linux", reason="it needs ulimit -v")
@pytest.mark.parametrize(("shell", "flag"), [("true", "--memory=90M"), ("ulimit -v 600000", "--timeout=100")])
def test_a_memory_limit_ends_it_with_a_message(shell, flag):
    command = [sys.executable, "-m", "exactrob", corpus.path("fission_yeast"), "--exact", "--engine=symbolic"]
    done = subprocess.run(
        ["sh", "-c", f'{shell}; "$@"', "sh", *command, flag], capture_output=True, text=True
    )
    assert done.returncode == 3
    assert "the memory ran out" in done.stderr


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
    assert next(schedule(part, Budget(), resumable=True).turns).engine == first


def test_a_cluster_gets_the_search_unless_the_states_are_too_many():
    budget = Budget(client=object())
    assert next(schedule(question("osc7"), budget, resumable=True).turns).engine == "search"
    assert next(schedule(question("osc101"), budget, resumable=True).turns).engine == "symbolic"


def take_turns(monkeypatch, turns, name, by_search, budget=None):
    monkeypatch.setattr(engines, "schedule", lambda *_: Schedule(iter(turns)))
    return engines.solve(question(name), "auto", budget or Budget(), by_search, lambda r: points(r, name))


def stall(stage):
    while True:
        stage.check()


def give_up(stage):
    raise BudgetError("too many sums")


@pytest.mark.parametrize("by_search", [stall, give_up])
def test_the_diagrams_take_over_and_keep_their_work_between_turns(monkeypatch, by_search):
    turns = [Turn("search", 0.001), Turn("symbolic", 0.001)] * 10_000
    assert take_turns(monkeypatch, turns, "osc25", by_search) == (
        corpus.EXPECTED["osc25"]["satisfying"],
        "symbolic",
    )


@pytest.mark.parametrize(("name", "seconds"), [("emt22", 100), ("fission_yeast", 0.01)])
def test_the_search_takes_over(monkeypatch, name, seconds):
    assert take_turns(monkeypatch, [Turn("symbolic", seconds)], name, lambda _: "found") == (
        "found",
        "search",
    )


def test_if_both_give_up_the_error_is_that_of_the_search(monkeypatch):
    with pytest.raises(BudgetError, match="too many sums"):
        take_turns(monkeypatch, [Turn("search", 100), Turn("symbolic", 100)], "emt22", give_up)


def test_the_turns_end_with_the_budget(monkeypatch):
    with pytest.raises(BudgetError, match="time ran out"):
        take_turns(monkeypatch, [Turn("search", 100)] * 2, "mi", stall, Budget(timeout=0.05))


def test_a_count_that_is_interrupted_for_turns_is_right(monkeypatch):
    turns = [Turn("search", 0.01 * 1.3**n) for n in range(20)]
    monkeypatch.setattr(engines, "schedule", lambda *_: Schedule(iter(turns)))
    assert exactrob.exact(corpus.model("wagner5")).exact == corpus.answer("wagner5")
