"""`fates` against brute force."""

import csv
import dataclasses
import io
from fractions import Fraction

import corpus
import markov_oracle
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases

import exactrob
from exactrob.analysis.dynamics.fates import fates
from exactrob.sampling.fates import sample_fates
from exactrob.solve.counting import Count

UPDATES = ["synchronous", "asynchronous"]


def brute_force(case, markers):
    found = (oracle.fates if case.update == "synchronous" else markov_oracle.all_fates)(case, markers)
    if markers:
        return {fate: p for fate, p in found.items() if p}
    return {
        frozenset(tuple(f"g{g}" for g, on in enumerate(s) if on) for s in f): p for f, p in found.items() if p
    }


def without_mutation(case):
    def first(law):
        return oracle.Listed(((law.outcomes(0)[0][0], Fraction(1)),))

    edges = tuple((*edge[:3], first(edge[3])) for edge in case.edges)
    return dataclasses.replace(case, inputs=tuple(map(first, case.inputs)), edges=edges)


def key(fate):
    return tuple(fate.markers.values()) if fate.markers else frozenset(fate.states)


@pytest.mark.parametrize("update", UPDATES)
@given(case=cases(max_genes=3, max_points=24, modules=True, clamps=True), data=st.data())
def test_agrees_with_brute_force(update, case, data):
    case = dataclasses.replace(case, update=update)
    markers = data.draw(st.none() | st.lists(st.integers(0, case.genes - 1), min_size=1, unique=True))
    named = markers and [f"g{gene}" for gene in markers]
    found = fates(exactrob.loads(case.text()), markers=named, limit=1000, method="exact")
    assert {key(fate): fate.exact for fate in found.fates} == brute_force(case, markers)
    assert (sum(fate.exact for fate in found.fates), found.rest) == (1, 0)
    assert [fate.exact for fate in found.fates] == sorted((fate.exact for fate in found.fates), reverse=True)
    own = brute_force(without_mutation(case), markers)
    for fate in found.fates:
        assert (fate.unmutated, fate.new) == (float(own.get(key(fate), 0)), key(fate) not in own)


@pytest.fixture(params=UPDATES)
def model(request):
    return corpus.model("qi").override(
        update=request.param, beta="1/4", initial="true", edge_length=1, input_length=1
    )


def assert_encloses(found, model):
    truth = {key(fate): fate for fate in fates(model, limit=10**6, method="exact").fates}
    for fate in found.fates:
        assert fate.interval[0] <= truth[key(fate)].exact <= fate.interval[1]
        assert fate.interval[0] <= fate.probability <= fate.interval[1]
        assert fate.new == truth[key(fate)].new
    assert found.rest >= 1 - sum(truth[key(fate)].exact for fate in found.fates)


def test_the_rest_is_what_the_limit_leaves_out(model):
    found = fates(model, limit=2)
    assert (found.method, len(found.fates)) == ("exact", 2)
    assert 0 <= found.rest - (1 - sum(fate.exact for fate in found.fates)) < 1e-15


def test_bounds(model):
    found = fates(model, method="bounds", tolerance="1/20", limit=5)
    assert all(fate.interval[1] - fate.interval[0] <= 1 / 20 for fate in found.fates)
    assert_encloses(found, model)


def test_sample(model):
    found = fates(model, method="sample", samples=4000, seed=1, confidence="0.9999", limit=5)
    assert (found.method, found.samples, found.seed, found.fates[0].exact) == ("sampled", 4000, 1, None)
    assert all(fate.interval[1] - fate.interval[0] < 0.08 for fate in found.fates)
    assert_encloses(found, model)


def test_a_count_that_does_not_fit_gives_way_to_a_sample(monkeypatch):
    def give_up(*_):
        raise exactrob.BudgetError("it is too large")

    def fixed_sample(model, markers, seed, risk, budget):
        return sample_fates(model, markers, 2000, seed, budget), risk

    model = corpus.model("qi").override(beta="1/4", initial="true", edge_length=1, input_length=1)
    with monkeypatch.context() as patch:
        patch.setattr(Count, "finish", give_up)
        narrowed = fates(model, limit=5)
        patch.setattr(Count, "narrow", give_up)
        patch.setattr("exactrob.sampling.fates.fates_in_time", fixed_sample)
        sampled = fates(model, seed=1, confidence="0.9999", limit=5)
    assert narrowed.method != "sampled"
    assert (sampled.method, sampled.confidence) == ("sampled", 0.9999)
    assert "it is too large" in sampled.note
    assert_encloses(sampled, model)


def test_a_fate_is_known_to_be_new_without_the_unmutated_shares(model, monkeypatch):
    truth = fates(model, limit=1000)
    monkeypatch.setattr("exactrob.analysis.dynamics.fates._unmutated", lambda *_: None)
    assert {fate.new for fate in truth.fates} == {True, False}
    assert [fate.new for fate in fates(model, limit=1000).fates] == [fate.new or None for fate in truth.fates]


def test_command(cli):
    arguments = "fates", "mi.yaml", "--initial", "true", "--beta", "1/4"
    data, text = cli(*arguments, "--json").json, cli(*arguments).out
    assert (data["method"], data["confidence"], data["rest"]) == ("exact", 1, 0)
    assert sum(Fraction(fate["exact"]) for fate in data["fates"]) == 1
    assert (
        sum(" new " in line for line in text.split("\n\n")[0].splitlines())
        == sum(f["new"] for f in data["fates"])
        > 0
    )
    rows = list(csv.DictReader(io.StringIO(cli(*arguments, "--csv").out)))
    assert [float(row["probability"]) for row in rows] == [fate["probability"] for fate in data["fates"]]
    marked = cli(*arguments, "--markers", "Z", "--json").json["fates"]
    assert sorted(fate["markers"]["Z"] for fate in marked) == ["off", "on", "varies"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--markers", "Y,Q"], "unknown gene 'Q'"),
        (["--markers", "Y,Y"], "twice"),
        (["--markers", ""], "at least one gene"),
        (["--limit", "0"], "the limit"),
        (["--exact", "--sample", "9"], "choose one of"),
        (["--tolerance", "0.1"], "goes with --bounds"),
        (["--engine", "smt"], "cannot answer"),
    ],
)
def test_bad_flags(cli, flags, words):
    outcome = cli("fates", "mi.yaml", *flags)
    assert outcome.status == 2
    assert words in outcome.err
