"""What the engine contract does not reach: large state spaces, large genes and limits."""

import dataclasses
import random
import subprocess
import sys
from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given
from strategies import cases

import exactrob
from exactrob.base.errors import BudgetError
from exactrob.gencons.engine import Terms
from exactrob.gencons.symbolic import attempt
from exactrob.gencons.symbolic.engine import ENGINE
from exactrob.question.question import whole_question
from exactrob.runtime.budget import Budget


def question(name, **overrides):
    return whole_question(corpus.model(name).override(**overrides))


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


@given(case=cases())
def test_classes_found_by_splitting(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(attempt, "can_tabulate", lambda *_: False)
        patch.setattr(attempt, "_FEW_POINTS", 0)
        result = exactrob.exact(exactrob.loads(case.text()), engine="symbolic")
    assert result.exact == oracle.robustness(case)[0]


def test_a_gene_with_too_many_behaviours_is_named(cli):
    outcome = cli(corpus.path("emt22"), "--exact", "--engine", "symbolic")
    assert outcome.status == 3
    assert "CDH1" in outcome.err
    assert "too many behaviours" in outcome.err


def test_the_table_of_nodes_grows(monkeypatch):
    monkeypatch.setattr(attempt, "_FIRST_NODES", 64)
    monkeypatch.setattr(attempt, "_BRIEF_NODES", 64)
    assert exactrob.exact(corpus.model("osc25"), engine="symbolic").exact == corpus.answer("osc25")
    with pytest.raises(BudgetError, match="too large"):
        ENGINE.region(question("osc25"), Budget(), Terms(brief=True))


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
