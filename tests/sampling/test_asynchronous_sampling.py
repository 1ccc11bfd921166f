"""Random asynchronous runs, traps and graphs, against the brute-force Markov solver."""

import dataclasses
import functools
from fractions import Fraction

import markov_oracle
import numpy as np
import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from strategies import formulas

import exactrob
from exactrob.base.errors import BudgetError
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import Batch
from exactrob.sampling.execution import EveryChain, execution_of
from exactrob.sampling.fates import fates_in_time, sample_fates
from exactrob.sampling.networks import Wiring, pack, unpack
from exactrob.sampling.starts import Starts
from exactrob.sampling.statistics import Estimate
from exactrob.sampling.traces import Property
from exactrob.sampling.traps import Trap, cube_of

RISK = Fraction(1, 10**6)
CHOICES = st.sampled_from(["all", "some", "mean"])


@st.composite
def chains(draw, update="asynchronous"):
    """One network, wired densely enough that its runs branch and circle."""
    genes, fixed = draw(st.sampled_from([3, 2])), functools.partial(oracle.Binomial, length=0)
    owners = tuple(draw(st.lists(st.integers(0, genes - 1), max_size=2)))
    units = range(genes + len(owners))
    weights = [(source, unit, draw(st.integers(-2, 2))) for unit in units for source in range(genes)]
    case = oracle.Case(
        thresholds=tuple(Fraction(draw(st.integers(-2, 2)), 2) for _ in units),
        inputs=(fixed(Fraction(0)),) * len(units),
        edges=tuple((s, t, 1 if w > 0 else -1, fixed(Fraction(abs(w)))) for s, t, w in weights if w),
        formula=draw(formulas(genes)),
        initial=draw(st.just(("true",)) | formulas(genes, temporal=False)),
        over=draw(CHOICES),
        runs=draw(CHOICES),
        ties=draw(st.sampled_from(["off", "on", "hold"])),
        states=draw(st.sampled_from(["-1/+1", "0/1"])),
        owners=owners,
        clamp=draw(st.sampled_from([(), (), (), ((0, True),)])),
        update=update,
    )
    assume(oracle.initial_states(case) and len(markov_oracle.temporal_parts(case.formula)) <= 3)
    return case


def step_of(case):
    ((_, network, _),) = oracle.lattice(case)
    return functools.partial(oracle.step, case, network)


def copies(model, size, first=0):
    return Batch(np.zeros((len(model.weights), size), np.uint8), first)


def assert_judged_rightly(case):
    model, budget, starts = exactrob.loads(case.text()), Budget(), oracle.initial_states(case)
    chances = markov_oracle.probabilities(step_of(case), case.formula, starts)
    truth = markov_oracle.score(chances, case.runs, case.over)

    thorough = execution_of(model, budget, thorough=True)
    low, high = (
        Fraction(int(side[0]), thorough.divisor) for side in thorough.scores(copies(model, 2), budget)
    )
    assert low <= truth <= high <= low + Fraction(1, 10**6)

    judges = [execution_of(model, budget)]
    if case.over != "mean":  # as if the graph were too large
        listed = Starts(model.initial_formula, model.formula, case.genes, budget)
        judges.append(EveryChain(model, listed, budget, most_states=0))
    for judge, size in zip(judges, (2000, 100), strict=False):
        low, high = judge.scores(copies(model, size), budget)
        ends = Estimate(int(low.sum()), size, judge.divisor, int(high.sum() - low.sum())).interval(RISK)
        assert ends[0] <= truth <= ends[1]
        assert truth > 0 or not low.any()
        assert truth < 1 or (high == judge.divisor).all()
        if judge.is_certain:
            assert low.max() <= truth * judge.divisor <= high.min()
        if judge is judges[0]:
            assert (high.astype(int) - low <= judge.divisor // 10**6).all()


@given(chains())
def test_every_judge_scores_as_the_oracle(case):
    assert_judged_rightly(case)


A, B, C = (("gene", g) for g in range(3))


@pytest.mark.parametrize(
    "formula",
    [
        ("F", ("G", ("->", A, ("X", A)))),  # no state surely breaks it, but a run does
        ("G", ("|", ("X", B), ("X", ("!", B)))),
        ("U", ("X", ("!", A)), ("&", B, ("X", C))),
        ("<->", ("X", ("X", A)), ("U", B, C)),
    ],
)
@pytest.mark.parametrize(
    ("runs", "over"), [("mean", "mean"), ("mean", "some"), ("all", "mean"), ("some", "all")]
)
def test_nested_formulas_in_an_attractor_that_branches(formula, runs, over):
    one = oracle.Binomial(Fraction(1), 0)
    edges = (0, 1, 1, one), (1, 0, -1, one), (2, 2, -1, one)
    none = (oracle.Binomial(Fraction(0), 0),) * 3
    case = oracle.Case((Fraction(0),) * 3, none, edges, formula, states="-1/+1", update="asynchronous")
    assert_judged_rightly(dataclasses.replace(case, runs=runs, over=over))


@given(chains())
def test_what_a_trap_proves_is_true(case):
    model, starts = exactrob.loads(case.text()), oracle.initial_states(case)
    networks = Wiring(model).networks(copies(model, len(starts)).ks)
    truths = Trap(networks, cube_of(pack(np.array(starts).T)), Budget()).truths(Property(model.formula))
    surely, possibly = unpack(truths[model.formula], len(starts)).tolist()
    chances = markov_oracle.probabilities(step_of(case), case.formula, starts)
    assert all(low <= chance <= high for low, chance, high in zip(surely, chances, possibly, strict=True))


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    """An engine would spend its second on the unmutated network, in vain, and so would a run its steps."""
    monkeypatch.setattr("exactrob.analysis.robustness.sample.unmutated_score", lambda *_: None)
    monkeypatch.setattr("exactrob.sampling.walks._LEAST_STEPS", 100)


def blinkers(question, genes=40):
    """Each b switches for ever, so the one attractor has 2**genes states. x and y race, and one wins for good."""
    names = [f"b{g}" for g in range(genes)]
    edges = [*(f"{name} -| {name}" for name in names), "x -| y", "y -| x"]
    model = exactrob.build([*names, "x", "y"], edges).override(
        states="-1/+1", edge_length=0, update="asynchronous"
    )
    return model.override(**{"initial": "!x & !y", "over": "mean", "runs": "mean"} | question)


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ({"property": "F G x"}, 1 / 2),
        ({"property": "G F b0 & F G y"}, 1 / 2),
        ({"property": "F G b0"}, 0),
        ({"property": "X b0"}, 1 / 2),
        ({"property": "F G x", "runs": "some"}, 1),
        ({"property": "F G x", "runs": "all", "initial": "x & !y", "over": "all"}, 1),
        ({"property": "F G x", "runs": "some", "over": "some"}, 1),
    ],
)
def test_runs_settle_in_an_attractor_too_large_to_list(question, expected):
    result = exactrob.sample(blinkers(question), 600, seed=1, confidence="0.999")
    assert result.undecided is None
    assert result.interval[0] <= expected <= result.interval[1] < result.interval[0] + 0.15


def test_a_run_that_has_not_provably_settled_is_never_guessed():
    model = blinkers({"property": "F G x & G F (b0 & b1)"})
    result = exactrob.sample(model, 100, seed=1)
    assert 30 < result.undecided < 70
    assert result.interval[0] == 0 < result.undecided / 100 < result.interval[1]
    with pytest.raises(BudgetError, match="did not provably settle"):
        exactrob.sample(model, precision="0.01", seed=1)


@pytest.mark.parametrize("runs", ["mean", "all"])
def test_a_run_does_not_depend_on_its_batch(monkeypatch, runs):
    model = blinkers({"property": "(!x U b0) & G F (b0 & b1) | X b1", "runs": runs}, genes=3)
    judge, batch = execution_of(model, Budget()), copies(model, 700)
    whole = np.array(judge.scores(batch, Budget()))
    assert 0 < whole.sum() < whole.size
    monkeypatch.setattr("exactrob.sampling.graphs._LARGEST_TABLE", 0)
    assert np.array_equal(whole, judge.scores(batch, Budget()))
    assert np.array_equal(whole[:, 333:340], judge.scores(batch.part(333, 340), Budget()))


def named(fate, markers):
    if markers is None:
        return frozenset(sum(on << gene for gene, on in enumerate(state)) for state in fate)
    seen = ({state[gene] for state in fate} for gene in markers)
    return tuple("varies" if len(own) > 1 else "on" if True in own else "off" for own in seen)


@given(case=chains() | chains("synchronous"), markers=st.sampled_from([None, (1, 0), (1,)]))
def test_fates_are_as_likely_as_by_the_oracle(case, markers):
    if case.update == "synchronous":
        chances = oracle.fates(case)
    else:
        found = markov_oracle.fates(step_of(case), oracle.initial_states(case))
        chances = {fate: sum(shares) / len(shares) for fate, shares in found.items()}
    expected = {}
    for fate, chance in chances.items():
        expected[named(fate, markers)] = expected.get(named(fate, markers), 0) + chance
    sampled = sample_fates(exactrob.loads(case.text()), markers, 2000, 1, Budget(jobs=1))
    assert (sampled.undecided, sum(sampled.counts.values())) == (0, 2000)
    assert set(sampled.counts) <= set(expected)
    for fate, chance in expected.items():
        low, high = sampled.interval(fate, RISK)
        assert low <= chance <= high


@pytest.mark.parametrize("update", ["synchronous", "asynchronous"])
@pytest.mark.parametrize("markers", [None, (0, 40)])
def test_runs_that_end_at_very_different_times_count_once_each(update, markers):
    """Where g0 is on, a signal takes 40 steps down the chain. Where it is off, nothing happens."""
    names = [f"g{g}" for g in range(41)]
    edges = ["g0 -> g0", *(f"g{g} -> g{g + 1}" for g in range(40))]
    initial = " & ".join(f"!{name}" for name in names[1:])
    model = exactrob.build(names, edges).override(edge_length=0, initial=initial, update=update)
    found = sample_fates(model, markers, 400, 1, Budget(jobs=1))
    assert (found.undecided, len(found.counts)) == (0, 2)
    assert all(160 < count < 240 for count in found.counts.values())


def test_markers_settle_where_the_whole_fate_cannot_be_listed():
    model = blinkers({})
    markers = sample_fates(model, (0, 40), 300, 1, Budget(jobs=1))
    assert (set(markers.counts), markers.undecided) == ({("varies", "on"), ("varies", "off")}, 0)
    whole = sample_fates(model, None, 10, 1, Budget(jobs=1))
    assert (whole.counts, whole.undecided, whole.rest([], RISK)) == ({}, 10, 1)


def test_fates_against_the_clock(monkeypatch):
    monkeypatch.setattr("exactrob.sampling.clock.MOST_SAMPLES", 5000)
    monkeypatch.setattr("exactrob.sampling.sampler.MOST_SAMPLES", 100)
    model = blinkers({}, genes=1)
    found, risk = fates_in_time(model, None, 1, Fraction(1, 20), Budget(timeout=60, jobs=1))
    assert found == sample_fates(model, None, found.draws, 1, Budget(jobs=1))
    assert set(found.counts) == {frozenset({2, 3}), frozenset({4, 5})}
    assert 0 < risk < Fraction(1, 20)
