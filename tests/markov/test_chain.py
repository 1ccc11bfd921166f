"""One network as a Markov chain, listed and swept, against the brute-force solver."""

from fractions import Fraction

import markov_oracle
import oracle
from hypothesis import given
from hypothesis import strategies as st
from markov_cases import RANDOMS, networks, number, unmutated_step

import exactrob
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
def test_scores(case):
    model, network, step, starts = unmutated(case)
    chances = markov_oracle.probabilities(step, case.formula, starts)
    listed = network.chain(map(number, starts), Budget())
    assert ltl.scores(listed, model.formula, "mean", Budget()) == chances
    assert ltl.scores(listed, model.formula, "all", Budget()) == [p == 1 for p in chances]
    assert ltl.scores(listed, model.formula, "some", Budget()) == [p > 0 for p in chances]


@given(networks())
def test_a_violating_run_is_a_run_and_violates(case):
    model, network, step, starts = unmutated(case)
    listed = network.chain(map(number, starts), Budget())
    for index, chance in enumerate(markov_oracle.probabilities(step, case.formula, starts)):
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


@given(networks(), st.sampled_from(["mean", "all", "some"]))
def test_swept_scores(case, runs):
    model, network, step, starts = unmutated(case)
    score = markov_oracle.score(step, case.formula, starts, runs, case.over)
    space = sweeps.StateSpace(network, Budget())
    prospects = sweeps.Prospects(space, model.formula, runs, Budget())
    for gap in (Fraction(1, 4), GAP):
        low, high = prospects.narrow(space.where(model.initial_formula, Budget()), case.over, gap, Budget())
        assert low <= score <= high <= low + gap * (runs == "mean")


@given(RANDOMS, st.sampled_from([4, 20, 70, 150]))
def test_equations_are_solved(random, size):
    neighbours = [random.sample(range(size), random.randint(0, 4)) for _ in range(size)]
    degrees = [len(row) + random.randint(1, 2) for row in neighbours]
    constants = [equations.ONE * random.randint(0, 3) / 7 for _ in range(size)]
    x = equations.solve(neighbours, degrees, constants, Budget())
    for i, row in enumerate(neighbours):
        assert degrees[i] * x[i] == constants[i] + sum(x[j] for j in row)
