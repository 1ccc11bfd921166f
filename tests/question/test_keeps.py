"""`keeps` against its definition, by brute force."""

import dataclasses
import random
from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from keeps_oracle import fixed_points, keeps_fate, keeps_steady_states
from strategies import cases

import exactrob
from exactrob.analysis.prepare import prepare
from exactrob.gencons.engine import Terms
from exactrob.gencons.steady.engine import ENGINE, with_few_starts
from exactrob.question import solutions
from exactrob.question.question import whole_question
from exactrob.question.variants import opposite
from exactrob.region.mass import weigh
from exactrob.units.measure import point_count

any_case = cases(modules=True, clamps=True, max_points=50)


@pytest.mark.parametrize("table_genes", [20, 0], ids=["table", "z3"])
@given(case=any_case, update=st.sampled_from(["synchronous", "asynchronous"]))
def test_steady_states_agree_with_brute_force(table_genes, case, update):
    model = exactrob.loads(case.text()).override(keeps="steady-states", update=update)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solutions, "_TABLE_GENES", table_genes)
        if not fixed_points(case):
            with pytest.raises(exactrob.InputError, match="no steady state"):
                exactrob.exact(model)
            return
        result = exactrob.exact(model)
    assert (result.exact, result.satisfying) == keeps_steady_states(case)
    assert (result.engine, result.unmutated) == ("steady", 1)


def modular(seed):
    """One gene with several modules, under inputs that mostly hold any value: many states, and many ways to fail."""
    draw, half, fixed = random.Random(seed), Fraction(1, 2), oracle.Binomial(Fraction(1), 0)
    inputs, units = 4, (4, 5, 6)
    edges = [(g if draw.random() < 0.8 else draw.randrange(inputs), g, 1, fixed) for g in range(inputs)]
    for unit in units:
        for source in draw.sample(range(inputs), draw.choice([2, 2, 3])):
            sign, size = draw.choice([1, 1, -1, 0]), Fraction(draw.choice([1, 2]))
            either = oracle.Listed(((size, half), (Fraction(-1), half)))
            edges.append((source, unit, sign, oracle.Binomial(size, 1) if sign else either))
    thresholds = (half,) * inputs + tuple(draw.choice([-1, 1, 1, 3]) * half for _ in units)
    return oracle.Case(
        thresholds,
        (oracle.Binomial(Fraction(0), 0),) * 7,
        tuple(edges),
        ("true",),
        owners=(4, 4),
        beta=half / 2,
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_gene_with_modules_and_its_complement(seed):
    case, budget = modular(seed), exactrob.Budget()
    model = prepare(exactrob.loads(case.text()).override(keeps="steady-states"), budget)
    robustness, points = keeps_steady_states(case)
    assert exactrob.exact(model).exact == robustness
    region = ENGINE.region(opposite(whole_question(model)), budget, Terms())
    assert weigh(region, point_count(model.weights), budget) == model.space_size - points
    assert exactrob.exact(with_few_starts(model, budget)).exact == robustness


@given(cases(over=["all"], modules=True, clamps=True, max_points=30))
def test_any_states_can_be_asked_to_be_steady(case):
    case, budget = dataclasses.replace(case, formula=("steady",)), exactrob.Budget()
    model = exactrob.loads(case.text())
    result, (robustness, points) = exactrob.exact(model), oracle.robustness(case)
    assert (result.exact, result.engine) == (robustness, "steady")
    region = ENGINE.region(opposite(whole_question(model)), budget, Terms())
    assert weigh(region, point_count(model.weights), budget) == model.space_size - points


def test_fixed_points_are_not_listed():
    """There are 2**60 of them. Each reporter needs its edge above 1/2, which takes 3 or 4 right nucleotides."""
    pairs = range(60)
    edges = {f"a{i} -> a{i}": {"max": 1, "length": 0} for i in pairs} | {f"a{i} -> b{i}": 1 for i in pairs}
    edges |= {f"b{i} -> any": {"max": 1, "length": 0} for i in pairs}
    genes = [*(f"{kind}{i}" for i in pairs for kind in "ab"), "any"]
    model = exactrob.build(genes, edges, defaults={"threshold": "1/2"}, mutation={"beta": "1/2"})
    assert exactrob.exact(model).exact == Fraction(5, 16) ** 60


def test_no_question_is_keeping_the_steady_states():
    model = corpus.model("budding_yeast")
    asked = exactrob.exact(model.override(keeps="steady-states"))
    assert 0 < asked.exact < 1
    assert exactrob.exact(dataclasses.replace(model, property=None)).exact == asked.exact
    assert exactrob.exact(model.override(keeps="steady-states"), engine="search").exact == asked.exact


def test_a_network_without_a_steady_state_is_refused(cli):
    outcome = cli("osc3.yaml", "--keeps", "steady-states", "--exact")
    assert outcome.status == 2
    assert "no steady state" in outcome.err


@given(any_case)
def test_fate_agrees_with_brute_force(case):
    result = exactrob.exact(exactrob.loads(case.text()).override(keeps="fate"))
    assert (result.exact, result.unmutated) == (keeps_fate(case), 1)


@given(cases(max_genes=3, max_points=12, modules=True, clamps=True), st.sampled_from(["all", "some", "mean"]))
def test_asynchronous_fate_agrees_with_brute_force(case, runs):
    case = dataclasses.replace(case, update="asynchronous", runs=runs)
    assert exactrob.exact(exactrob.loads(case.text()).override(keeps="fate")).exact == keeps_fate(case)


def test_uniform_weights():
    """C is on with A alone and with B alone, and off with neither: each weight must pass 1/2, which is 3/4 of it."""
    held = {"max": 1, "length": 0}
    edges = {"A -> A": held, "B -> B": held, "A -> C": {"uniform": [0, 2]}, "B -> C": {"uniform": [0, 2]}}
    model = exactrob.build(["A", "B", "C"], edges, defaults={"threshold": "1/2"})
    assert exactrob.exact(model).exact == Fraction(9, 16)
    # A weight of either sign: with A on, C needs it above -1/2 whatever B is, and B's only helps.
    edges |= {"A -? C": {"uniform": [-2, 2]}}
    del edges["A -> C"]
    signed = exactrob.build({"A": {}, "B": {}, "C": {"threshold": "-1/2"}}, edges)
    assert exactrob.exact(signed).exact == Fraction(5, 8)


def test_a_few_fixed_points_decide_for_every_mutant():
    budget = exactrob.Budget()
    model = prepare(exactrob.loads(modular(2).text()).override(keeps="steady-states"), budget)
    few = with_few_starts(model, budget)
    assert whole_question(few).initial_states.size < whole_question(model).initial_states.size
    assert exactrob.exact(few, engine="search").exact == exactrob.exact(model).exact
