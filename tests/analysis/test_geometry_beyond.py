"""Cells, constraints and witnesses under asynchronous update, with uniform weights, and for `keeps`."""

import dataclasses
import functools
import itertools
import operator
import random
from fractions import Fraction

import corpus
import markov_cases
import markov_oracle
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import cases

import exactrob

pytest.importorskip("ppl")

RELATIONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
few = settings(max_examples=settings().max_examples // 4)
VERDICTS = st.sampled_from(["all", "some"])
ASYNCHRONOUS = st.builds(
    lambda case, over, runs: dataclasses.replace(case, over=over, runs=runs),
    markov_cases.mutants(genes=(2, 3)),
    VERDICTS,
    VERDICTS,
)
# B goes on where the two weights sum to over 3/2: on a triangle, 1/8 of their square.
TRIANGLE = """
genes: {A: {}, C: {}, B: {threshold: 3/2}}
edges: {A -> B: {uniform: [0, 1]}, C -> B: {uniform: [0, 1]}}
initial: [A, C]
property: X B
"""


@dataclasses.dataclass(frozen=True)
class Spread:
    low: Fraction
    high: Fraction

    def outcomes(self, beta):
        return [(self.high, 1), (self.low, 0)]

    def text(self):
        return f"{{uniform: [{self.low}, {self.high}]}}"


def all_hold(inequalities, network):
    return all(
        RELATIONS[one["relation"]](
            sum(int(factor) * network[name] for name, factor in one["terms"].items()), Fraction(one["bound"])
        )
        for one in inequalities
    )


def numbers(mutant):
    return {name: Fraction(value) for name, value in mutant["weights"].items()}


def states_of(case, mutant):
    return [tuple(f"g{g}" in on for g in range(case.genes)) for on in mutant["run"]]


def markov_score(case, network, starts=None):
    step = functools.partial(oracle.step, case, network)
    chances = markov_oracle.probabilities(step, case.formula, starts or oracle.initial_states(case))
    return markov_oracle.score(chances, case.runs, case.over)


def assert_region_at_real_points(case, model, score, engine="auto"):
    listed, formula = exactrob.cells(model, engine=engine).to_dict(), exactrob.constraints(model).to_dict()
    assert listed["domain"] == "reals"
    draw = random.Random(0)
    ends = {name: sorted(value for value, _ in law.outcomes(0)) for name, law in case.laws.items()}
    for parts in (1, 2, 4, 12, 97) * 2:  # round ones meet the ties
        network = {
            n: v[0] + (v[-1] - v[0]) * Fraction(draw.randint(0, parts), parts) for n, v in ends.items()
        }
        verdict = score(case, network)
        assert sum(all_hold(cell["inequalities"], network) for cell in listed["cells"]) == verdict
        assert (
            all(any(all_hold(own, network) for own in c["any_of"]) for c in formula["constraints"]) == verdict
        )
    return listed


def assert_nearest(case, found, score):
    points = [(sum(ks.values()), network, score(case, network)) for ks, network, _ in oracle.lattice(case)]
    for side, wanted in (("satisfying", 1), ("violating", 0)):
        kind = [(mutations, network) for mutations, network, own in points if own == wanted]
        assert bool(found[side]) == bool(kind)
        if kind:
            assert (min(mutations for mutations, _ in kind), numbers(found[side])) in kind
            assert found[side]["mutations"] == min(mutations for mutations, _ in kind)


@few
@given(ASYNCHRONOUS)
def test_asynchronous_cells_and_constraints(case):
    listed = assert_region_at_real_points(case, exactrob.loads(case.text()), markov_score)
    assert sum(Fraction(cell["mass"]) for cell in listed["cells"]) == markov_oracle.robustness(case)[0]


@few
@given(ASYNCHRONOUS)
def test_asynchronous_witnesses(case):
    found = exactrob.witness(exactrob.loads(case.text())).to_dict()
    assert_nearest(case, found, markov_score)
    if bad := found["violating"]:
        states, step = states_of(case, bad), functools.partial(oracle.step, case, numbers(bad))
        assert states[0] in oracle.initial_states(case)
        assert markov_score(case, numbers(bad), states[:1]) == 0
        for state, following in itertools.pairwise([*states, states[bad["loop"]]]):
            assert following in markov_oracle.successors(step, state)
        assert not oracle.holds(case.formula, states, bad["loop"])


@pytest.mark.parametrize("command", ["cells", "constraints", "witness"])
@pytest.mark.parametrize(
    ("flags", "cause"), [(["--runs", "mean"], "--runs all"), (["--engine", "smt"], "only synchronous")]
)
def test_nothing_answers_the_synchronous_question_instead(cli, command, flags, cause):
    outcome = cli(command, corpus.path("mi"), "--update", "asynchronous", *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


@st.composite
def uniform_cases(draw):
    case = draw(cases(max_genes=3, max_points=12, over=("all", "some"), modules=True, clamps=True))
    ranges = st.sampled_from([Spread(0, 1), Spread(Fraction(1, 2), 2)])
    edges = [(*edge[:3], draw(ranges)) if i % 2 == 0 else edge for i, edge in enumerate(case.edges)]
    return dataclasses.replace(case, edges=tuple(edges))


@few
@given(uniform_cases())
def test_uniform_weights(case):
    model = exactrob.loads(case.text())
    listed = assert_region_at_real_points(case, model, oracle.score)
    volumes = {exactrob.exact(model, engine=engine).exact for engine in ("search", "symbolic", "smt")}
    assert volumes == {sum(Fraction(cell["mass"]) for cell in listed["cells"])}
    found = exactrob.witness(model).to_dict()
    assert found["satisfying"] or volumes == {0}
    assert found["violating"] or volumes == {1}
    for side, wanted in (("satisfying", 1), ("violating", 0)):
        if found[side]:
            network = numbers(found[side])
            assert oracle.score(case, network) == wanted
            assert all(
                Fraction(a) <= network[name] <= Fraction(b) for name, (a, b) in listed["ranges"].items()
            )


def test_a_triangle_of_weights(cli, tmp_path):
    (tmp_path / "m.yaml").write_text(TRIANGLE)
    listed = cli("cells", "m.yaml", "--json", "--vertices").json
    (cell,) = listed["cells"]
    assert (cell["mass"], cell["points"], listed["satisfying"]) == ("1/8", None, None)
    corners = {(corner["A -> B"], corner["C -> B"]) for corner in cell["vertices"]["B"]}
    assert corners == {("1/2", "1"), ("1", "1/2"), ("1", "1")}
    assert "cell 1: mass 0.125 = 1/8\n" in cli("cells", "m.yaml").out
    assert "w_A_B + w_C_B > 1.5" in cli("constraints", "m.yaml").out
    assert "violating: other values of the uniform weights" in cli("witness", "m.yaml").out
    refused = cli("cells", "m.yaml", "--latte", "out")
    assert (refused.status, "uniform" in refused.err, (tmp_path / "out").exists()) == (2, True, False)


def test_a_witness_lies_in_the_ranges_even_if_the_unmutated_network_does_not():
    model = exactrob.loads(TRIANGLE.replace("{uniform: [0, 1]}", "2")).override(uniform=(0, "1/4"))
    found = exactrob.witness(model)
    assert (found.satisfying, found.elsewhere) == (None, "beyond_ranges")
    assert max(found.violating.weights.values()) == Fraction(1, 2)
    assert not found.violating.is_unmutated


@few
@given(cases(max_genes=3, max_points=30, modules=True, clamps=True))
def test_kept_steady_states(case):
    home = next(oracle.lattice(case))[1]
    every = oracle.initial_states(dataclasses.replace(case, initial=("true",)))
    steady = [state for state in every if oracle.step(case, home, state) == state]
    model = exactrob.loads(case.text()).override(keeps="steady-states")

    def score(case, network):
        return int(all(oracle.step(case, network, state) == state for state in steady))

    if not steady:
        with pytest.raises(exactrob.InputError, match="no steady state"):
            exactrob.witness(model)
        return
    assert_region_at_real_points(case, model, score)
    found = exactrob.witness(model).to_dict()
    assert_nearest(case, found, score)
    if bad := found["violating"]:
        states = states_of(case, bad)
        assert states[0] in steady
        assert len(states) > 1
