"""One network as a Markov chain, listed and swept, against the brute-force solver."""

import random
from fractions import Fraction

import markov_oracle
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markov_cases import RANDOMS, fixed_case, networks, number, unmutated_step

import exactrob
from exactrob.logic.formula import TRUE
from exactrob.markov import basins, equations, ltl, sweeps
from exactrob.markov.network import Network
from exactrob.runtime.budget import Budget
from exactrob.units.rule import rules_of

GAP = Fraction(1, 10**12)


def unmutated(case):
    """The model, our network, the oracle's step and the initial states."""
    model = exactrob.loads(case.text())
    return model, Network(rules_of(model)), unmutated_step(case), oracle.initial_states(case)


def true_fates(step, starts):
    return {frozenset(map(number, end)): p for end, p in markov_oracle.fates(step, starts).items()}


@given(networks())
def test_scores_listed_and_swept_and_violating_runs(case):
    model, network, step, starts = unmutated(case)
    chances = markov_oracle.probabilities(step, case.formula, starts)
    listed = network.chain(map(number, starts), Budget())
    assert ltl.scores(listed, model.formula, "mean", Budget()) == chances
    assert ltl.scores(listed, model.formula, "all", Budget()) == [p == 1 for p in chances]
    assert ltl.scores(listed, model.formula, "some", Budget()) == [p > 0 for p in chances]

    space = sweeps.StateSpace(network, Budget())
    for runs in ("mean", "all", "some"):
        score = markov_oracle.score(chances, runs, case.over)
        prospects = sweeps.Prospects(space, model.formula, runs, Budget())
        for gap in (Fraction(1, 4), GAP):
            low, high = prospects.narrow(
                space.where(model.initial_formula, Budget()), case.over, gap, Budget()
            )
            assert low <= score <= high <= low + gap * (runs == "mean")

    for index, chance in enumerate(chances):
        found = ltl.violating_run(listed, model.formula, index, Budget())
        assert (found is None) == (chance == 1)
        if found:
            states = [tuple(bool(state >> g & 1) for g in range(len(starts[0]))) for state in found[0]]
            assert states[0] == starts[index]
            for state, following in zip(states, [*states[1:], states[found[1]]], strict=True):
                assert following in markov_oracle.successors(step, state)
            assert not oracle.holds(case.formula, states, found[1])


@given(networks())
def test_fates_listed_and_swept(case):
    model, network, step, starts = unmutated(case)
    truth = true_fates(step, starts)
    shares = {end: sum(chances) / len(starts) for end, chances in truth.items()}
    listed = network.chain(map(number, starts), Budget())
    assert {frozenset(listed.states[n] for n in nodes): p for nodes, p in listed.shares(Budget())} == shares

    space = sweeps.StateSpace(network, Budget())
    arrivals = sweeps.Arrivals(space, model.initial_formula, Budget())
    for gap in (Fraction(1, 4), GAP, GAP**4):
        arrivals.narrow(gap, Budget())
        assert arrivals.under_way == arrivals.whole - sum(arrivals.arrived) <= gap * arrivals.whole
        for index, mass in enumerate(arrivals.arrived):
            share = shares.get(space.states_of(index, Budget()), 0)
            assert mass <= share * arrivals.whole <= mass + arrivals.under_way

    sources = {
        end: sorted(number(start) for start, p in zip(starts, chances, strict=True) if p)
        for end, chances in truth.items()
    }
    for found in (basins._listed(listed, Budget()), basins._swept(network, model.initial_formula, Budget())):
        assert {b.states: (b.size, b.starts()) for b in found} == {e: (len(s), s) for e, s in sources.items()}


@given(RANDOMS, st.sampled_from([4, 4, 20, 20, 70, 130]))
def test_equations_are_solved(draw, size):
    neighbours = [draw.sample(range(size), draw.randint(0, 4)) for _ in range(size)]
    degrees = [len(row) + draw.randint(1, 2) for row in neighbours]
    constants = [equations.ONE * draw.randint(0, 3) / 7 for _ in range(size)]
    x = equations.solve(neighbours, degrees, constants, Budget())
    for i, row in enumerate(neighbours):
        assert degrees[i] * x[i] == constants[i] + sum(x[j] for j in row)


@pytest.mark.parametrize("ahead", [1, 3])
def test_a_walk_too_slow_for_floats_is_still_exact(ahead):
    """The gambler's ruin. With three ways up and one down, reaching 0 from the top takes some 3**200 steps."""
    size = 200
    neighbours = [[i - 1] * (i > 0) + [i + 1] * (i < size - 1) for i in range(size)]
    # Relays stand for the further ways up.
    for i in range(size - 1):
        for _ in range(ahead - 1):
            neighbours[i].append(len(neighbours))
            neighbours.append([i + 1])
    degrees = [len(row) + (i == 0) for i, row in enumerate(neighbours)]
    constants = [equations.ONE * (i == 0) for i in range(len(degrees))]
    assert equations.solve(neighbours, degrees, constants, Budget()) == [1] * len(degrees)
    assert (equations._refine(neighbours, degrees, constants, Budget()) is None) == (ahead > 1)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_table_of_a_wide_network_with_long_numbers(seed, monkeypatch):
    monkeypatch.setattr("exactrob.markov.network._STATES_AT_ONCE", 1 << 13)
    draw = random.Random(seed)
    case = fixed_case(draw, 15)
    model = exactrob.loads(case.text())
    values = [w.values[0] + Fraction(draw.randrange(2), 10 ** (30 * seed)) for w in model.weights]
    weights = {w.name: value for w, value in zip(model.weights, values, strict=True)}
    network = Network(rules_of(model), values)
    table = network.table(Budget())
    for state in draw.sample(range(1 << 15), 100):
        wanted = oracle.step(case, weights, tuple(bool(state >> g & 1) for g in range(15)))
        assert table[state] == network.moves(state) == state ^ number(wanted)


def test_kernels_that_are_often_stopped_agree_with_fractions(monkeypatch):
    monkeypatch.setattr(sweeps, "_STEPS_AT_ONCE", 37)
    monkeypatch.setattr(sweeps, "_STATES_AT_ONCE", 100)
    draw = random.Random(0)
    while True:
        model, network, _, _ = unmutated(fixed_case(draw, 9))
        listed = network.chain(range(512), Budget())
        ends = listed.attractors
        knot = max(len(nodes) for nodes in [[], *listed.components] if nodes not in ends)
        if knot > 128 and len(ends) > 1:
            break
    space = sweeps.StateSpace(network, Budget())
    assert space.largest_transient() == knot
    arrivals = sweeps.Arrivals(space, TRUE, Budget())
    arrivals.narrow(GAP, Budget())
    found = {
        space.states_of(i, Budget()): Fraction(m, arrivals.whole) for i, m in enumerate(arrivals.arrived)
    }
    assert all(0 <= share - found[frozenset(nodes)] <= GAP for nodes, share in listed.shares(Budget()))

    formula = model.override(property="(g0 U g1) <-> F G (g2 | X g3)").formula
    for runs in ("mean", "some"):
        score = equations.ONE * sum(ltl.scores(listed, formula, runs, Budget())) / 512
        prospects = sweeps.Prospects(space, formula, runs, Budget())
        low, high = prospects.narrow(space.where(TRUE, Budget()), "mean", GAP, Budget())
        assert 0 < low <= score <= high <= low + GAP < 1
