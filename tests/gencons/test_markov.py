"""Mutants under asynchronous update, against the brute-force solver."""

import json
from fractions import Fraction

import markov_oracle
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markov_cases import mutants, networks, number, unmutated_step

import exactrob
from exactrob.base.errors import BudgetError, InputError
from exactrob.gencons.engine import Task, Terms
from exactrob.gencons.markov import single
from exactrob.gencons.markov.engine import ENGINE
from exactrob.markov.network import Network
from exactrob.question.question import fates_question, whole_question
from exactrob.region.mass import weigh, weigh_all
from exactrob.runtime.budget import Budget
from exactrob.solve.counting import Count
from exactrob.solve.engines import find_region
from exactrob.units.measure import point_count, probability

GRHL2 = """
genes: [miR200, ZEB, SNAIL, GRHL2]
edges: [miR200 -| ZEB, ZEB -| miR200, ZEB -> ZEB, SNAIL -| miR200, SNAIL -> ZEB, ZEB -| GRHL2, GRHL2 -| ZEB]
mutation: {beta: 1/10}
property: F G (ZEB & miR200)
"""


def scale(question, measure):
    return Fraction(1, int(measure.denominator(question.rules)) * question.divisor)


def true_fates(case, markers):
    found = markov_oracle.all_fates(case, markers)
    return found if markers else {frozenset(map(number, fate)): share for fate, share in found.items()}


@given(mutants(), st.sampled_from([0.3, 0.05]))
def test_robustness_by_count_by_region_and_by_tasks(case, floor):
    model = exactrob.loads(case.text())
    truth, satisfying = markov_oracle.robustness(case)
    result = exactrob.exact(model, budget=Budget(jobs=1))
    assert (result.exact, result.engine) == (truth, "markov")
    assert result.satisfying is None or (result.satisfying == satisfying and not model.is_scored)

    question, measure = whole_question(model), probability(model.weights)
    unit = scale(question, measure)
    if not model.is_scored:  # networks of no mass count as points
        count = Count(question, (measure, point_count(model.weights)), "auto")
        count.finish(Budget(jobs=1))
        assert count.numerator(1) == satisfying
    assert weigh(find_region(question, "auto", Budget())[0], measure, Budget()) * unit == truth
    rough = ENGINE.region(question, Budget(), Terms(floor))
    assert (
        weigh(rough, measure, Budget())
        <= truth / unit
        <= weigh(rough, measure, Budget(), with_undecided=True)
    )

    # The shortest tasks, each by a new worker that has its branch from a file.
    for own_floor in (0, floor):
        branches, found, cut = [None], 0, 0
        while branches:
            report = ENGINE.counter(question, (measure,))(Task(branches.pop(), own_floor, 1), Budget())
            found, cut = found + report.found.get(True, (0,))[0], cut + report.cut
            branches += [json.loads(json.dumps(branch)) for _, branch in report.left]
            assert all(mass > 0 for mass, _ in report.left)
        assert found <= truth / unit <= found + cut
        assert own_floor or not cut


@given(mutants(), st.sampled_from([None, None, (0,), (1, 0)]))
def test_fates(case, markers):
    model, truth = exactrob.loads(case.text()), true_fates(case, markers)
    question, measure = fates_question(model, markers), probability(model.weights)
    count = Count(question, (measure,), "auto")
    count.finish(Budget(jobs=1))
    assert count.outcomes == (truth, 0)
    masses = weigh_all(find_region(question, "auto", Budget())[0], measure, Budget())
    assert {fate: mass * scale(question, measure) for fate, mass in masses.items() if mass} == truth


@given(networks(), st.sampled_from(["mean", "mean", "all", "some"]), st.sampled_from([None, (1,)]))
def test_a_network_too_large_to_list_has_certain_bounds(case, runs, markers):
    model, width = exactrob.loads(case.text()).override(runs=runs), Fraction(1, 10**9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Network, "short_chain", lambda *_: None)
        result = exactrob.bounds(model, width, budget=Budget(jobs=1))
        count = Count(fates_question(model, markers), (probability(model.weights),), "auto")
        count.narrow(width, Budget(jobs=1))
    low, high = result.bounds or (result.exact, result.exact)
    chances = markov_oracle.probabilities(unmutated_step(case), case.formula, oracle.initial_states(case))
    least, score, most = (markov_oracle.score(chances, own, case.over) for own in ("all", runs, "some"))
    assert low <= score <= high <= low + width
    assert low == high or (runs == "mean" and least < most)
    (found, gap), truth = count.outcomes, true_fates(case, markers)
    assert found.keys() <= truth.keys()
    assert all(0 <= share - found.get(fate, 0) <= gap <= width for fate, share in truth.items())


def test_the_published_circuit():
    model = exactrob.loads(GRHL2).override(preset="ising")
    assert exactrob.exact(
        model.override(beta=0, property="F G (ZEB & SNAIL & !miR200 & !GRHL2)")
    ).exact == Fraction(9, 32)
    assert exactrob.exact(model).exact == Fraction(1697116003351685927467762429, 256 * 10**26)


def test_cells_with_one_verdict_are_merged():
    model = exactrob.loads(GRHL2).override(preset="ising", runs="some", over="some", property="F steady")
    assert exactrob.exact(model).exact == 1
    region = ENGINE.region(whole_question(model), Budget(), Terms())
    assert [batch.literals(0) for batch in region.cells] == [()] * 4


def test_runs_are_followed_only_until_the_verdict():
    """Sixty genes go on in any order, which passes through every one of their states."""
    genes = ", ".join(f"g{g}: {{input: 1}}" for g in range(60))
    text = f"genes: {{{genes}}}\nmutation: {{beta: 0}}\ninitial: []\nproperty: X X g0\n"
    model = exactrob.loads(text).override(update="asynchronous", runs="mean")
    assert exactrob.exact(model, budget=Budget(timeout=60)).exact == Fraction(2, 60)


def test_a_fraction_out_of_reach_is_refused_and_bounds_are_not(monkeypatch):
    text = "genes: {A: {input: 1/2}, B: {}, C: {threshold: 1}}\nedges: [A -> B, B -| A, A -> C, B -> C, C -> C, C -> A]"
    model = exactrob.loads(text).override(
        update="asynchronous", runs="mean", over="mean", beta=0, property="!C U (C & B)"
    )
    truth = exactrob.exact(model).exact
    monkeypatch.setattr(single, "_QUICK_WORK", 0)
    monkeypatch.setattr(single, "_MOST_WORK", 0)
    with pytest.raises(BudgetError, match="exact fraction is out of reach"):
        exactrob.exact(model)
    result = exactrob.bounds(model)
    assert result.interval[0] <= truth <= result.interval[1] < result.interval[0] + 1e-9


def test_other_engines_refuse_and_so_does_this_one():
    model = exactrob.loads(GRHL2)
    with pytest.raises(InputError, match="only asynchronous"):
        exactrob.exact(model, engine="markov")
    for engine in ("search", "symbolic", "smt"):
        with pytest.raises(InputError, match="only synchronous"):
            exactrob.exact(model.override(preset="ising"), engine=engine)
