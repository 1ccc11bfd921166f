"""Outlines, draws from the undecided mass, and the fallback."""

import collections
import pickle
import re
import time
from fractions import Fraction
from unittest import mock

import corpus
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases

import exactrob
from exactrob.analysis.robustness import fallback, outline, survey
from exactrob.analysis.robustness.counted import unmutated_score
from exactrob.analysis.robustness.fallback import robustness
from exactrob.base.errors import BudgetError, InputError
from exactrob.gencons.engine import Terms
from exactrob.gencons.registry import engine_named
from exactrob.gencons.search.engine import LIGHT, find
from exactrob.gencons.search.plan import Tactics
from exactrob.question.parts import independent_parts, join_parts
from exactrob.question.question import whole_question
from exactrob.runtime.budget import Budget
from exactrob.sampling import clock, sampler
from exactrob.sampling.undecided import Undecided
from exactrob.solve.counting import Count

UNTABULATED = Tactics(compiled=False, tabulate=lambda rule: False, may_graph=False)


def lies_in(region, ks, undecided):
    def contains(cells, cell):
        values = [row[ks[w.name]] for row, w in zip(cells.rule.values, cells.rule.weights, strict=True)]
        inequalities = map(cells.rule.at_least, cells.literals(cell))
        return int(all(np.dot(coefficients, values) >= bound for coefficients, bound in inequalities))

    inside = [[contains(cells, cell) for cell in range(len(cells))] for cells in region.cells]
    return region.evaluate(inside, region.constants, undecided, Budget())[region.root]


def assert_draws_follow_the_undecided_mass(case, floor, tactics):
    model, budget = exactrob.loads(case.text()), Budget()
    question = whole_question(model)
    parts = [
        find(tactics, part, budget, floor)
        if tactics
        else engine_named("components").region(part, budget, Terms(floor))
        for part in independent_parts(question)
    ]
    region = join_parts(parts, question)
    law = {
        tuple(ks[weight.name] for weight in model.weights): chance
        for ks, _, chance in oracle.lattice(case)
        if chance and lies_in(region, ks, 1) > lies_in(region, ks, 0)
    }
    source = pickle.loads(pickle.dumps(Undecided(region, model.weights, budget)))  # as a cluster gets it
    assert source.mass == pytest.approx(float(sum(law.values())))
    if law:
        seen = collections.Counter(map(tuple, source.draw(np.random.default_rng(1), budget).T.tolist()))
        assert set(seen) <= set(law)
        for point, chance in law.items():
            expected = float(chance) / source.mass * source.block
            assert abs(seen[point] - expected) < 5 * expected**0.5 + 4
    return len(law)


@given(
    case=cases(max_points=80, over=("all", "some"), modules=True, clamps=True),
    floor=st.sampled_from([0.1, 0.4, 0.9, 2]),
    tactics=st.sampled_from([None, LIGHT, UNTABULATED]),
)
def test_draws_follow_the_undecided_mass(case, floor, tactics):
    assert_draws_follow_the_undecided_mass(case, floor, tactics)


@pytest.mark.parametrize(("tactics", "over"), [(LIGHT, "some"), (UNTABULATED, "all")])
def test_draws_follow_the_undecided_mass_of_several_parts(tactics, over):
    law, genes = oracle.Binomial(Fraction(2), 2), [("gene", g) for g in range(3)]
    each = [("F", ("G", gene)) for gene in genes]
    case = oracle.Case(
        thresholds=(Fraction(3, 2),) * 3,
        inputs=(law,) * 3,
        edges=tuple((g, g, 1, law) for g in range(3)),
        formula=("&", each[0], ("&", *each[1:])),
        over=over,
        beta=Fraction(1, 2),
    )
    assert 0 < assert_draws_follow_the_undecided_mass(case, 0.35, tactics) < 3**6


@given(case=cases(max_points=60), floor=st.sampled_from([0.05, 0.3, 0.6, 2]))
def test_an_outline_bounds_the_truth(case, floor):
    with mock.patch.multiple(outline, _FIRST_FLOOR=floor, _LAST_FLOOR=floor / 2):
        found = outline.outline(exactrob.loads(case.text()), Budget())
    low, high = found.scale(Fraction(0), Fraction(1))
    assert low <= oracle.robustness(case)[0] <= high


def test_an_outline_takes_a_part_whole_if_its_engine_has_no_floor():
    model = exactrob.example("mi").override(property="steady", initial="[Y]")
    found = outline.outline(model, Budget())
    assert (found.satisfied, found.undecided) == (exactrob.exact(model, engine="search").exact, 0)


@pytest.fixture
def fail_count(monkeypatch):
    """Makes the exact count fail, and the search for an outline stop at a floor."""

    def fail(error, floor):
        def finish(count, budget):
            raise error

        monkeypatch.setattr(Count, "finish", finish)
        monkeypatch.setattr(Count, "narrow", lambda *_: None)
        monkeypatch.setattr(outline, "_FIRST_FLOOR", floor or 0)
        monkeypatch.setattr(outline, "_LAST_FLOOR", (floor or 0) / 2)
        monkeypatch.setattr(clock, "MOST_SAMPLES", 20_000)
        monkeypatch.setattr(sampler, "MOST_SAMPLES", 2000)  # so that no pilot waits for the clock

    return fail


def test_it_is_exact_where_that_fits(cli):
    data = cli("osc3.yaml", "--json").json
    assert (data["method"], data["exact"]) == ("exact", corpus.EXPECTED["osc3"]["exact"])
    assert not {"samples", "seed", "note"} & set(data)


def test_only_the_undecided_mass_is_sampled_where_that_is_narrower(fail_count):
    fail_count(MemoryError(), 0.01)
    result = robustness(corpus.model("wagner4").override(beta="1/100"), seed=1, confidence="0.999")
    (least, most), (low, high) = result.certain, result.interval
    assert result.method == "sampled"
    assert least < low < result.robustness < high < most
    assert high - low < (most - least) / 20
    assert "memory ran out" in result.note
    assert "only that was sampled" in result.note


@pytest.mark.parametrize("floor", [None, 0.003])
@pytest.mark.parametrize(
    ("name", "over"), [("wagner4", "all"), ("wagner4_all", "all"), ("wagner4_all", "mean")]
)
def test_the_interval_holds_the_truth(name, over, floor, fail_count):
    model = corpus.model(name).override(over=over)
    truth = exactrob.exact(model).exact
    fail_count(BudgetError("a gene is too large"), floor)
    data = robustness(model, seed=2, confidence="0.9999").to_dict()
    assert data["certain"][0] <= data["interval"][0] < truth < data["interval"][1] <= data["certain"][1]
    assert (data["method"], data["seed"], data["exact"], data["confidence"]) == ("sampled", 2, None, 0.9999)


def test_bounds_that_sampling_cannot_narrow_are_given_as_certain(fail_count, cli):
    fail_count(MemoryError(), 1e-25)
    outcome = cli("mi.yaml", "--beta", "1e-30", "--over", "mean", "--seed", 1)
    assert "(bounded: certain, not exact)" in outcome.out
    assert "Sampling could not narrow them" in " ".join(outcome.out.split())


def test_a_fraction_too_long_to_write_is_bounded():
    result = robustness(corpus.model("mi").override(rate="1e-9", generations=10**12))
    assert result.method == "bounded"
    assert result.interval == pytest.approx((float(corpus.answer("mi")),) * 2, rel=1e-15)
    assert "million digits" in result.note


def test_cancelling_is_not_answered_with_a_sample():
    budget = Budget(progress=lambda _: budget.cancel())
    with pytest.raises(BudgetError, match="cancelled"):
        robustness(exactrob.loads(corpus.dense_wagner(12, 8)), budget=budget)


def test_exact_never_falls_back(cli, tmp_path):
    (tmp_path / "dense.yaml").write_text(corpus.dense_wagner(12, 8))
    outcome = cli("dense.yaml", "--exact", "--timeout", 0.3, "--engine", "search", "--json")
    assert (outcome.status, outcome.json["method"], outcome.json["engine"]) == (3, "bounded", "search")


@pytest.mark.parametrize("first_glance", [30, 0])
def test_a_running_estimate_heads_the_progress_of_the_count(monkeypatch, first_glance):
    lines = []

    def finish(count, budget):
        while not any("sampled; between" in line for line in lines):
            budget.check()
            budget.report("between")
            time.sleep(0.01)
        raise KeyboardInterrupt

    unmutated_score(model := corpus.model("mi").override(), Budget())
    monkeypatch.setattr(Count, "finish", finish)
    monkeypatch.setattr(fallback, "_GLANCE_SECONDS", first_glance)
    monkeypatch.setattr(fallback, "_SECONDS_TO_SECOND_GLANCE", 0)
    monkeypatch.setattr(fallback, "_SECOND_GLANCE_SECONDS", 30)
    with pytest.raises(KeyboardInterrupt):
        robustness(model, seed=1, budget=Budget(timeout=600, progress=lines.append))
    assert any(re.fullmatch(r"about 0.32\d* from 65,536 networks sampled; between", line) for line in lines)


@pytest.mark.parametrize(("genes", "gap", "is_cut"), [(1, 0.9, True), (1, 0.1, False), (2, 0.9, False)])
def test_only_a_large_count_that_shows_no_progress_ends_early(monkeypatch, genes, gap, is_cut):
    def finish(count, budget):
        for _ in range(3000 if is_cut else 20):
            budget.check()
            time.sleep(0.01)
        raise MemoryError

    unmutated_score(model := corpus.model("mi").override(), Budget())
    monkeypatch.setattr(fallback, "_HOPELESS", 0)
    monkeypatch.setattr(fallback, "_FAIR_CHANCE", 0)
    monkeypatch.setattr(fallback, "_FEW_GENES", genes)
    monkeypatch.setattr(fallback, "outline", lambda *_: None)
    monkeypatch.setattr(survey.Survey, "best", lambda *_: None)
    monkeypatch.setattr(Count, "finish", finish)
    monkeypatch.setattr(Count, "bounds", (Fraction(0), Fraction(gap)))
    assert ("it was not done after" in robustness(model, seed=1).note) == is_cut


def test_initial_states_too_intricate_to_draw_do_not_trouble_the_count(monkeypatch):
    def refuse(*_):
        raise InputError("the formula for the initial states is too intricate to work out")

    monkeypatch.setattr(survey, "executing", refuse)
    assert robustness(corpus.model("osc3")).exact == corpus.answer("osc3")
