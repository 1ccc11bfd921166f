import dataclasses
from fractions import Fraction

import corpus
import pytest
from hypothesis import given
from strategies import cases

import exactrob
from exactrob.analysis.robustness import check as checking
from exactrob.analysis.robustness import sample as sampling
from exactrob.analysis.robustness.check import check
from exactrob.question.question import whole_question
from exactrob.region.circuit import RegionBuilder
from exactrob.solve.engines import find_region


@pytest.mark.parametrize("over", ["all", "some", "mean"])
@pytest.mark.parametrize("name", ["mi", "cc", "osc5", "ties"])
def test_a_right_program_agrees_with_itself(name, over):
    outcome = check(corpus.model(name).override(over=over), 5000, seed=1)
    assert (outcome.agree, outcome.mismatches) == (True, 0)
    assert outcome.execution.interval == outcome.evaluation.interval


def test_a_wrong_region_is_caught_by_one_draw_that_is_printed(cli, monkeypatch):
    text = "genes: {a: {threshold: 1, input: {max: 1, length: 3}}}\nproperty: X a\n"
    wrong = whole_question(exactrob.loads(text).override(ties="on"))
    monkeypatch.setattr(sampling, "find_region", lambda _, *rest: find_region(wrong, *rest))
    with open("tie.yaml", "w") as file:
        file.write(text)
    outcome = cli("check", "tie.yaml", "--sample", 6400, "--seed", 1, "--json")
    assert (outcome.status, outcome.json["agree"]) == (1, False)
    assert 70 < int(outcome.json["mismatches"]) < 130
    first = outcome.json["first_mismatch"]
    assert (first["weights"], first["execution"], first["evaluation"]) == ({"input(a)": "1"}, "0", "1")

    assert check(exactrob.loads(text), first["draw"], seed=1).agree
    printed = cli("check", "tie.yaml", "--sample", first["draw"] + 1, "--seed", 1)
    assert printed.status == 1
    assert "DISAGREE" in printed.out
    assert "input(a)  1" in printed.out


def test_terms_that_overlap_are_caught(monkeypatch):
    def doubled(*arguments):
        region, engine = find_region(*arguments)
        builder = RegionBuilder()
        return builder.region(builder.sum([builder.include(region) for _ in "ab"]), region.rules), engine

    monkeypatch.setattr(sampling, "find_region", doubled)
    outcome = check(corpus.model("cc"), 1000, seed=1)
    assert not outcome.agree
    assert outcome.first_mismatch[2:] == (1, 2)


@pytest.mark.parametrize("over", ["all", "mean"])
def test_a_wrong_mass_is_caught_by_the_sample(monkeypatch, over):
    model = corpus.model("mi").override(over=over)
    right = exactrob.exact(model)
    wrong = dataclasses.replace(right, exact=right.exact + Fraction(1, 50))
    monkeypatch.setattr(checking, "exact", lambda *_, **__: wrong)
    outcome = check(model, seed=1)
    assert (outcome.agree, outcome.mismatches) == (False, 0)


@pytest.mark.parametrize(("claim", "status"), [("3250/10000", 0), ("3000/10000", 1), ("0/1", 0)])
def test_claims(cli, claim, status):
    outcome = cli("check", "mi.yaml", "--sample", 100, "--seed", 1, "--claim", claim, "--json")
    assert outcome.status == status
    assert outcome.json["agree"] == (outcome.json["p_value"] >= 0.001) == (status == 0)
    assert outcome.json["exact"]["exact"] == corpus.EXPECTED["mi"]["exact"]
    assert ("does not fit" in cli("check", "mi.yaml", "--seed", 1, "--claim", claim).out) == (status == 1)


@pytest.mark.parametrize("claim", ["0.3", "5/4", "1/0", "-1/4", "1/2/3", "0.5/4", "a/b", ""])
def test_bad_claims_are_refused(cli, claim):
    assert cli("check", "mi.yaml", f"--claim={claim}").status == 2


@given(cases(max_genes=5, max_points=10**4))
def test_a_right_program_passes_on_random_models(case):
    assert exactrob.check(exactrob.loads(case.text()), 300, seed=1).agree


def test_a_mean_in_which_a_free_gene_cannot_matter():
    model = exactrob.build(["A", "B"], ["A -> A"], property="X A", over="mean")
    outcome = exactrob.check(model, 1000, seed=1)
    assert (outcome.agree, outcome.mismatches) == (True, 0)
    assert outcome.evaluation.robustness == outcome.execution.robustness > 0.25
