"""Sampled sensitivity and curves, against the exact ones."""

import csv
import io
import itertools
from fractions import Fraction

import pytest

import exactrob
from exactrob.analysis.mutations import fallback, sampled
from exactrob.runtime.budget import Budget
from exactrob.sampling.clock import Look

MODEL = """
genes:
  A: {threshold: 0.3, input: {max: 1, length: 12}}
  B: {threshold: 0.4, input: {max: 1/2, length: 0}}
  C: {threshold: 0.2}
edges:
  A -> B: {uniform: [0, 1]}
  C -| B: {values: {1: 0.6999, 0: 0.3, 2: 0.0001}}
  B -> C: {max: 1, length: 3, beta: 1/2}
  A -> C: 1/3
property: F G (A & C)
"""


@pytest.fixture
def draws(monkeypatch):
    """A fixed number in place of the clock, cut at odd places."""

    def timed(sampler, risk, budget):
        *_, tally = sampler.tallies([7, 1001, 40_000], budget)
        return Look(tally, risk)

    monkeypatch.setattr(sampled, "timed", timed)


@pytest.fixture
def hard(monkeypatch, tmp_path, draws):
    """A file whose region is out of reach."""

    def give_up(*_, **__):
        raise exactrob.BudgetError("it is too hard")

    monkeypatch.setattr(fallback, "sensitivity", give_up)
    monkeypatch.setattr(fallback, "polynomial", give_up)
    (tmp_path / "m.yaml").write_text(MODEL)
    return "m.yaml", "--jobs", 1


@pytest.mark.usefixtures("draws")
@pytest.mark.parametrize(
    "changes", [{}, {"over": "mean"}, {"preset": "ising", "states": "0/1", "property": "F (B & !C)"}]
)
def test_every_interval_holds_its_exact_figure_and_is_narrow(changes):
    model = exactrob.loads(MODEL).override(**changes)
    exact, found = exactrob.sensitivity(model), sampled.sampled_sensitivity(model, Budget(jobs=1), seed=1)
    assert found.robustness.low < exact.exact < found.robustness.high < found.robustness.low + 0.04
    for name, weight in found.weights.items():
        truth = exact.weights[name]
        # Also at k = 0 of the input, which one draw in 17 million would have by itself.
        for figure, value in zip(weight.given, truth.given, strict=True):
            assert figure.low <= value <= figure.high < figure.low + 0.15
        for part in ("slope", "knockout", "spread"):
            figure, value = getattr(weight, part), getattr(truth, part)
            assert (figure is None) == (value is None)
            assert figure is None or figure.low <= value <= figure.high
        assert truth.essential or truth.nearly_essential or not weight.nearly_essential
    assert found.ranked()[0][0] == exact.ranked()[0][0]
    assert found.weights["input(A)"].slope.value == pytest.approx(exact.weights["input(A)"].slope, abs=0.15)


@pytest.mark.usefixtures("draws")
def test_scores_that_are_too_fine_are_rounded_outward(monkeypatch):
    monkeypatch.setattr(sampled, "_FINEST_SCORE", 3)
    model = exactrob.loads(MODEL).override(over="mean", property="X (B & C)")
    found = sampled.sampled_sensitivity(model, Budget(jobs=1), seed=1).robustness
    assert found.low + 0.03 < exactrob.exact(model).exact < found.high - 0.03


def test_a_sampled_curve_holds_the_exact_one(cli, hard):
    stops = "--at-generations", "0,30,1e7", "--rate", "1/100"
    exact, found = (cli("curve", *hard, *stops, "--json", *own).json for own in (["--exact"], ["--seed", 2]))
    assert (found["method"], found["confidence"], found["half_life"]) == ("sampled", 0.95, None)
    for point, truth in zip(found["points"], exact["points"], strict=True):
        low, high = point["interval"]
        assert low <= truth["robustness"] <= high < low + 0.03
        assert (point["method"], point["exact"], point["generations"]) == (
            "sampled",
            None,
            truth["generations"],
        )
        assert float(Fraction(point["beta"])) == pytest.approx(float(Fraction(truth["beta"])))
    assert len({point["robustness"] for point in found["points"]}) == 3


@pytest.mark.parametrize("command", ["sensitivity", "curve"])
def test_every_form_of_output_says_that_it_is_sampled(cli, hard, command):
    text, as_json, as_csv = (cli(command, *hard, "--seed", 5, *own) for own in ([], ["--json"], ["--csv"]))
    assert "Sampled, not exact: 40,000 networks, seed 5" in text.out
    assert "The exact count stopped because it is too hard." in text.err
    assert (as_json.json["method"], as_json.json["samples"], as_json.json["seed"]) == ("sampled", "40000", 5)
    rows = list(csv.DictReader(io.StringIO(as_csv.out)))
    assert {(row["method"], row["exact"]) for row in rows} == {("sampled", "")}
    assert all(float(row["low"]) <= float(row["robustness"]) <= float(row["high"]) for row in rows)
    assert cli(command, *hard, "--seed", 5).out == text.out


@pytest.mark.parametrize("command", ["sensitivity", "curve"])
def test_exact_never_samples(cli, command):
    huge = "mi.yaml", "--input-length", 10_000, "--edge-length", 10_000, "--beta", "1e-300"
    assert cli(command, *huge, "--exact").status == 3
    assert cli(command, "mi.yaml", "--exact", "--seed", 1).status == 2
    assert cli(command, "mi.yaml", "--confidence", 2).status == 2
    assert cli(command, "mi.yaml", "--json").json["method"] == "exact"


def test_the_clock_gives_a_sample_when_the_fractions_are_too_long():
    model = exactrob.loads(MODEL).override(rate="1/1000", generations=10**7)
    found = fallback.sensitivity_in_time(
        model, seed=3, confidence="0.999999", budget=Budget(timeout=4, jobs=1)
    )
    assert found.method == "sampled"
    assert "digits" in found.note
    assert found.robustness.low < exactrob.exact(exactrob.loads(MODEL)).exact < found.robustness.high


def test_uniform_weights_have_their_own_columns(cli, tmp_path):
    (tmp_path / "m.yaml").write_text(
        "genes: {A: {threshold: 0.6}}\nedges: {A -> A: {uniform: [0, 1]}}\ninitial: A\nproperty: G A\n"
    )
    header, row = itertools.islice(cli("sensitivity", "m.yaml").out.splitlines(), 2, 4)
    assert header.split() == ["weight", "1st", "quarter", "2nd", "3rd", "4th", "spread", "note"]
    assert row.split() == ["A", "->", "A", "0", "0", "0.6", "1", "1"]
    assert cli("sensitivity", "m.yaml", "--json").json["weights"]["A -> A"] == {
        "given": ["0", "0", "3/5", "1"],
        "slope": None,
    }
    rows = list(csv.DictReader(io.StringIO(cli("sensitivity", "m.yaml", "--csv").out)))
    assert [(row["mutations"], row["quarter"]) for row in rows[3:]] == [("", "4"), ("0", "")]


def test_a_knockout_that_leaves_next_to_nothing_is_marked(cli, tmp_path):
    (tmp_path / "m.yaml").write_text(
        "genes: {A: {threshold: 0.3, input: {values: {0: 0.999, 1: 0.001}}}}\nedges: [A -> A]\n"
        "initial: A\nproperty: G A\n"
    )
    weight = exactrob.sensitivity(tmp_path / "m.yaml").weights["A -> A"]
    assert (weight.knockout, weight.essential, weight.nearly_essential) == (Fraction(1, 1000), False, True)
    assert "nearly essential" in cli("sensitivity", "m.yaml").out
