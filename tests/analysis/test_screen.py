"""`screen` against brute force, one clamp at a time."""

import csv
import dataclasses
import io
import pickle
from fractions import Fraction

import corpus
import keeps_oracle
import markov_oracle
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import cases

import exactrob
from exactrob.analysis.dynamics import factors
from exactrob.analysis.dynamics.screen import screen
from exactrob.analysis.robustness.survey import Survey
from exactrob.solve.counting import Count

small = cases(max_genes=3, max_points=12, modules=True, clamps=True)
updates = st.sampled_from(["synchronous", "synchronous", "asynchronous"])


def rows_of(case, keeps=None):
    """Each row of a screen of pairs, or of one gene if there is no other, as what it holds and its result."""
    free = case.genes - len(case.clamp)
    assume(free)
    model = exactrob.loads(case.text()).override(keeps=keeps)
    found = screen(model, pairs=free > 1, method="exact", budget=exactrob.Budget(jobs=1))
    assert len(found.clamps + found.singles) == 2 * free**2
    yield (), found.baseline
    for row in found.clamps + found.singles:
        yield tuple((int(gene[1:]), word == "on") for gene, word in row.clamp.items()), row.result


@settings(max_examples=15)
@given(small, updates)
def test_a_property_agrees_with_brute_force(case, update):
    case = dataclasses.replace(case, update=update)
    for held, result in rows_of(case):
        own = dataclasses.replace(case, clamp=case.clamp + held)
        robustness, points = (oracle if update == "synchronous" else markov_oracle).robustness(own)
        assert result.exact == robustness
        assert result.satisfying in (None, points)
        if update == "synchronous":
            assert result.unmutated == float(oracle.score(own, keeps_oracle.unmutated(own)))


@given(small)
def test_steady_states_are_those_without_the_clamp(case):
    assume(states := keeps_oracle.fixed_points(case))
    for held, result in rows_of(case, "steady-states"):
        robustness, points = keeps_oracle.keeps_steady_states(case, held)
        assert result.exact == robustness
        assert result.satisfying in (None, points)
        own = dataclasses.replace(case, clamp=case.clamp + held)
        written = [oracle.clamped(own, state) for state in states]
        assert result.unmutated == all(oracle.step(own, keeps_oracle.unmutated(own), s) == s for s in written)


@settings(max_examples=15)
@given(
    cases(max_genes=3, max_points=6, modules=True, clamps=True),
    updates,
    st.sampled_from(["all", "some", "mean"]),
)
def test_fates_are_those_without_the_clamp(case, update, runs):
    case = dataclasses.replace(case, update=update, runs=runs)
    for held, result in rows_of(case, "fate"):
        assert result.exact == keeps_oracle.keeps_fate(case, held)


def redundant():
    """Either of A and B turns Out on, R would hold it off, and nothing reads Idle."""
    genes = {"A": {"threshold": -1}, "B": {"threshold": -1}, "R": {}, "Out": {}, "Idle": {}}
    edges = {"A -> Out": 1, "B -> Out": 1, "R -| Out": {"max": 1, "length": 0}, "Out -> Idle": 1}
    return exactrob.build(genes, edges, mutation={"beta": "1/2"}, initial=[], property="F G Out")


def test_rows_are_ranked_and_are_what_a_clamp_gives():
    found = screen(redundant())
    changes = [abs(row.result.exact - found.baseline.exact) for row in found.clamps]
    assert changes == sorted(changes, reverse=True)
    for row in found.clamps:
        alone = exactrob.exact(redundant().override(clamp=row.clamp))
        assert dataclasses.replace(row.result, seconds=0, engine="") == dataclasses.replace(
            alone, seconds=0, engine=""
        )


def test_a_gene_that_cannot_reach_the_property_costs_nothing(monkeypatch):
    counted, part = [], factors._Worker._part
    monkeypatch.setattr(factors._Worker, "_part", lambda *arguments: counted.append(1) or part(*arguments))
    found = screen(redundant(), genes=["Idle"], budget=exactrob.Budget(jobs=1))
    assert [row.result.exact for row in found.clamps] == [Fraction(255, 256)] * 2
    assert len(counted) == 1


def test_pairs_that_neither_single_explains():
    found = screen(redundant(), genes="A,B,R", pairs=True)
    assert [
        (row.clamp, row.interaction) for row in found.clamps if row.interaction and "R" not in row.clamp
    ] == [({"A": "off", "B": "off"}, "synthetic lethal")]
    chain = exactrob.build(
        {"A": {"threshold": -1}, "B": {"threshold": -0.5}, "Out": {"threshold": -0.5}},
        ["A -| B", "B -| Out"],
        mutation={"beta": "1/20"},
        property="F G Out",
    )
    marked = [
        (row.clamp, row.interaction)
        for row in screen(chain, genes="A,B", pairs=True).clamps
        if row.interaction
    ]
    assert marked == [({"A": "off", "B": "off"}, "rescue")]


@pytest.mark.parametrize(
    ("arguments", "width"),
    [
        ({"method": "bounds", "tolerance": "1/100"}, 0.01),
        ({"method": "sample", "samples": 3000, "seed": 1, "confidence": "0.9999"}, 0.09),
    ],
    ids=["bounds", "sample"],
)
def test_intervals_hold_the_exact_rows(arguments, width):
    model = corpus.model("mi").override(keeps="fate", over="mean", beta="1/4")
    truth = {str(row.clamp): row.result.exact for row in screen(model).clamps}
    for row in screen(model, **arguments).clamps:
        low, high = row.result.interval
        assert low <= truth[str(row.clamp)] <= high <= low + width
        assert (row.result.method == "sampled") == ("samples" in arguments)


def test_a_hard_row_is_sampled_and_the_others_stay_exact(monkeypatch):
    def unless_hard(count, *arguments):
        rules = {rule.name: rule for part in count._parts for rule in part.question.rules}
        if "A" in rules and rules["A"].threshold > 0:  # it is held off
            raise exactrob.BudgetError("it is too large")
        return finish(count, *arguments[-1:])

    finish = Count.finish
    monkeypatch.setattr(Count, "finish", unless_hard)
    monkeypatch.setattr(Count, "narrow", unless_hard)
    monkeypatch.setattr(Survey, "best", lambda survey, _, risk, __: survey.glance(risk, exactrob.Budget()))
    found = screen(redundant(), seed=1, confidence="0.9999", budget=exactrob.Budget(jobs=1))
    (hard,) = (row for row in found.clamps if row.result.method != "exact")
    assert (hard.clamp, hard.result.method) == ({"A": "off"}, "sampled")
    assert hard.result.interval[0] < 15 / 16 < hard.result.interval[1]
    with pytest.raises(exactrob.BudgetError):
        screen(redundant(), method="exact", budget=exactrob.Budget(jobs=1))


def test_command(cli, tmp_path):
    (tmp_path / "m.yaml").write_text(exactrob.dumps(redundant()))
    data = cli("screen", "m.yaml", "--json").json
    assert (data["baseline"]["exact"], len(data["clamps"])) == ("255/256", 10)
    assert [data["clamps"][0][key] for key in ("clamp", "exact", "unmutated")] == [{"Out": "off"}, "0", 0]
    rows = list(csv.DictReader(io.StringIO(cli("screen", "m.yaml", "--csv").out)))
    assert [float(row["robustness"]) for row in rows] == [
        r["robustness"] for r in (data["baseline"], *data["clamps"])
    ]
    assert "Idle off or on" in cli("screen", "m.yaml").out
    assert "synthetic lethal" in cli("screen", "m.yaml", "--pairs", "--genes", "A,B").out
    for flags, words in [
        (["--genes", "A", "--pairs"], "two genes"),
        (["--genes", "A", "--clamp", "A=on"], "already"),
    ]:
        outcome = cli("screen", "m.yaml", *flags)
        assert (outcome.status, words in outcome.err) == (2, True)


@pytest.mark.parametrize("keeps", [None, "steady-states"])
def test_rows_can_go_to_other_processes(keeps, monkeypatch):
    """Here every task and report is pickled, as for a child or a cluster."""

    def sent(job):
        work = worker(pickle.loads(pickle.dumps(job)))
        return lambda task, budget: pickle.loads(pickle.dumps(work(pickle.loads(pickle.dumps(task)), budget)))

    def rows():
        found = screen(redundant().override(keeps=keeps), method="exact", budget=exactrob.Budget(jobs=1))
        return [(row.clamp, row.result.exact) for row in found.clamps]

    worker, here = factors._Worker, rows()
    monkeypatch.setattr(factors, "_Worker", sent)
    assert rows() == here
