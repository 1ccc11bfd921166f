"""Modules, clamps, uniform weights and the other settings, from a file, a flag or code."""

from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given
from strategies import cases

import exactrob
from exactrob import InputError
from exactrob.analysis.robustness import counted

XOR = """\
genes: {A: {threshold: 0.5}, B: {threshold: 0.5}, C: {}}
modules:
  C/1: {gene: C, threshold: 0.5}
  C/2: {gene: C, threshold: 0.5}
edges:
  A -> A: {max: 1, length: 0}
  B -> B: {max: 1, length: 0}
  A -> C/1: 1
  B -| C/1: 1
  B -> C/2: 1
  A -| C/2: 1
mutation: {beta: 1/4}
property: X (C <-> !(A <-> B))
"""


def test_modules_give_what_no_threshold_does():
    result = exactrob.exact(exactrob.loads(XOR))
    assert (result.exact, result.unmutated, result.space_size) == (Fraction(2230011729, 2**32), 1, 5**4)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("C: {}", "C: {threshold: 1}", 3, "no threshold or input of its own"),
        ("C/2: {gene: C,", "C/2: {gene: D,", 4, "unknown gene 'D'"),
        ("C/2: {gene: C,", "C/2: {", 4, "needs a 'gene'"),
        ("C/2: {gene", "A: {gene", 4, "already the name of a gene"),
        ("C/2: {gene", "C/1: {gene", 4, "repeated"),
        ("A -> C/1", "A -> C", 8, "such as 'C/1'"),
        ("A -> C/1", "C/2 -> C/1", 8, "has no state"),
        ("X (C <->", 'X ("C/1" <->', 13, "unknown name"),
        ("C/1: 1\n  B", "C/1: {uniform: [1, 1]}\n  B", 8, "below the second"),
        ("C/1: 1\n  B", "C/1: {uniform: [-1, 1]}\n  B", 8, "needs the arrow '-?'"),
        ("C/1: 1\n  B", "C/1: {uniform: 1}\n  B", 8, "two numbers"),
        ("C/1: 1\n  B", "C/1: {uniform: [0, 1], beta: 0}\n  B", 8, "no other key"),
        ("mutation: {beta: 1/4}", "clamp: {D: on}", 12, "unknown gene 'D'"),
        ("mutation: {beta: 1/4}", "clamp: {A: half}", 12, "off or on"),
        ("mutation: {beta: 1/4}", "keeps: fate", 12, "in place of 'property'"),
        ("mutation: {beta: 1/4}", "runs: most", 12, "all or some or mean"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, line, cause):
    with pytest.raises(InputError) as error:
        exactrob.loads(XOR.replace(old, new, 1))
    assert cause in error.value.cause
    assert error.value.line == line


@pytest.mark.parametrize(
    "settings", [{}, {"uniform": "1/2,2"}, {"clamp": ["A=on", "C=off"], "preset": "ising", "keeps": "fate"}]
)
def test_what_is_written_reads_back(settings):
    model = exactrob.loads(XOR).override(**settings)
    assert exactrob.loads(exactrob.dumps(model)) == model


def test_a_preset_gives_way_to_a_flag():
    model = corpus.model("mi").override(preset="ising", ties="off")
    assert (model.states, model.ties, model.update, model.over, model.runs) == (
        "-1/+1",
        "off",
        "asynchronous",
        "mean",
        "mean",
    )


def test_a_question_replaces_one_of_the_other_kind():
    kept = corpus.model("mi").override(keeps="fate")
    asked = kept.override(property="F Y")
    assert (kept.property, kept.keeps, asked.property, asked.keeps) == (None, "fate", "F Y", None)


def test_uniform_leaves_fixed_and_listed_weights_and_inputs():
    edges = {"A -> A": 2, "A -> B": {"length": 0}, "B -> A": {"values": [1, 2]}}
    model = exactrob.build({"A": {"input": 1}, "B": {}}, edges).override(uniform=(0, "3/2"))
    (weight,) = (weight for weight in model.weights if weight.is_uniform)
    assert (weight.name, weight.law.low, weight.law.high, weight.values, model.space_size) == (
        "A -> A",
        0,
        3,
        (2,),
        None,
    )


def test_thresholds_and_weights_from_python():
    changed = corpus.model("mi").override(thresholds={"Y": 2}, weights={"Y -| Z": "3/2", "input(Z)": 5})
    genes = {"Y": {"threshold": 2, "input": 4}, "Z": {"threshold": "0.6", "input": 5}}
    written = exactrob.build(
        genes, {"Y -| Z": "3/2", "Z -| Y": 6}, property=changed.property, define=dict(changed.define)
    )
    assert exactrob.exact(changed).exact == exactrob.exact(written).exact != corpus.answer("mi")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"clamp": ["Y"]}, "GENE=off"),
        ({"clamp": ["Y=on", "Y=off"]}, "both off and on"),
        ({"uniform": "1"}, "LO,HI"),
        ({"uniform": "2,1"}, "LO < HI"),
        ({"preset": "potts"}, "must be ising"),
        ({"keeps": "fate", "property": "Y"}, "not both"),
        ({"weights": {"Y -> Z": 1}}, "did you mean 'Y -| Z'"),
        ({"weights": {"Y -| Z": -1}}, "negative"),
        ({"thresholds": [1, 2]}, "a map"),
    ],
)
def test_a_bad_override(settings, cause):
    with pytest.raises(InputError) as error:
        corpus.model("mi").override(**settings)
    assert cause in error.value.cause


def test_a_repr_is_one_line():
    assert repr(exactrob.loads(XOR)) == "<Model: 3 genes, 2 modules, 6 edges>"


@given(case=cases(max_points=30, modules=True, clamps=True))
def test_the_unmutated_score_against_brute_force(case):
    _, network, _ = next(oracle.lattice(case))
    assert exactrob.exact(exactrob.loads(case.text())).unmutated == float(oracle.score(case, network))


def test_networks_of_no_mass_are_not_searched():
    """Counting all of this lattice would take hours."""
    model = exactrob.loads(corpus.dense_wagner(9)).override(beta=0)
    result = exactrob.exact(model, budget=exactrob.Budget(timeout=200))
    assert result.exact == exactrob.sample(model, 1).robustness == result.unmutated
    assert (result.satisfying, result.space_size) == (None, 5**81)


def test_the_output_says_what_was_asked(cli):
    gained = cli("mi.yaml", "--exact", "--initial", "[Y]", "--property", "F G Z", "--clamp", "Y=on")
    words = " ".join(gained.out.split())
    assert "with Y held on, to satisfy F G Z, from the initial state?" in words
    assert "fully random" in words
    assert "does not have this behaviour" in gained.err
    assert "does not have" not in cli("mi.yaml", "--exact").err


@pytest.mark.filterwarnings("ignore::exactrob.InputWarning")
def test_a_path_or_an_import_will_do_for_a_model(tmp_path):
    (path := tmp_path / "switch.bnet").write_text("A, !B\nB, !A\n")
    results = [exactrob.exact(given).exact for given in (path, str(path), exactrob.import_network(path))]
    assert results == [exactrob.exact(exactrob.import_network(path).model).exact] * 3
    with pytest.raises(InputError, match="Model"):
        exactrob.exact({"genes": ["A"]})


@pytest.mark.parametrize(
    ("decided", "satisfying"), [(0, 15), (Fraction(1, 2), 15), (Fraction(1, 10**6), None)]
)
def test_the_points_get_a_second_try_unless_the_first_was_hopeless(monkeypatch, decided, satisfying):
    class SlowCount(counted.Count):
        is_first_try = True

        def finish(self, budget):
            if self.points > 1 and self.is_first_try:
                self.is_first_try = False
                raise exactrob.BudgetError("the time ran out")
            super().finish(budget)

        @property
        def bounds(self):
            return super().bounds if self.finished else (decided, 1)

    monkeypatch.setattr(counted, "Count", SlowCount)
    genes = {"a": {"threshold": "3/4"}, "b": {"threshold": -1}, "c": {"threshold": -1}}
    model = exactrob.build(genes, ["b -> a", "c -> a"], property="F G a").override(edge_length=4, beta=0)
    result = exactrob.exact(model)
    assert (result.exact, result.satisfying) == (1, satisfying)
