import dataclasses
from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases

import exactrob
from exactrob.analysis.mutations.polynomial import polynomial
from exactrob.analysis.mutations.sensitivity import sensitivity

ENGINES = st.sampled_from(["search", "auto"])


@given(cases(max_points=60), ENGINES)
def test_each_row_is_the_brute_force_robustness_given_k(case, engine):
    found = sensitivity(exactrob.loads(case.text()), engine=engine)
    chances = {name: [p for _, p in law.outcomes(case.beta)] for name, law in case.laws.items()}
    expected = {name: [0] * len(row) for name, row in chances.items()}
    for ks, network, _ in oracle.lattice(case):
        score = oracle.score(case, network)
        for name, k in ks.items():
            share = score
            for other in ks.keys() - {name}:
                share *= chances[other][ks[other]]
            expected[name][k] += share
    assert {name: list(weight.given) for name, weight in found.weights.items()} == expected


@given(cases(max_points=10**5))
def test_each_row_averages_back_to_the_robustness(case):
    model = exactrob.loads(case.text())
    found = sensitivity(model)
    assert found.exact == exactrob.exact(model).exact
    for name, law in case.laws.items():
        pairs = zip(law.outcomes(case.beta), found.weights[name].given, strict=True)
        assert sum(chance * value for (_, chance), value in pairs) == found.exact


@given(cases(max_points=10**4))
def test_a_knockout_is_the_model_without_that_edge(case):
    found = sensitivity(exactrob.loads(case.text()))
    for edge in case.edges[:3]:
        weight = found.weights[oracle.edge_name(*edge[:3])]
        assert (weight.knockout is None) == all(value for value, _ in edge[3].outcomes(case.beta))
        if weight.knockout is not None:
            without = dataclasses.replace(case, edges=tuple(e for e in case.edges if e != edge))
            assert weight.knockout == exactrob.exact(exactrob.loads(without.text())).exact
            assert weight.essential == (weight.knockout == 0 < found.exact)


@given(cases(max_points=10**5))
def test_the_slopes_sum_to_the_derivative_of_the_polynomial(case):
    model = exactrob.loads(case.text())
    weights = sensitivity(model).weights
    following = [
        name for name, law in case.laws.items() if isinstance(law, oracle.Binomial) and law.beta is None
    ]
    terms = enumerate(polynomial(model).coefficients)
    assert sum(weights[name].slope for name in following) == sum(
        n * c * case.beta ** (n - 1) for n, c in terms if n
    )
    assert all(
        weights[name].slope is None for name, law in case.laws.items() if isinstance(law, oracle.Listed)
    )


@pytest.mark.parametrize(("name", "edge"), [("emt22", "ZEB1 -> ZEB1"), ("fission_yeast", "PP -> Ste9")])
def test_knockouts_in_published_networks(name, edge):
    model = corpus.model(name)
    found = sensitivity(model)
    without = dataclasses.replace(model, edges=tuple(e for e in model.edges if e.name != edge))
    assert found.exact == corpus.answer(name)
    assert found.weights[edge].given[-1] == exactrob.exact(without).exact


def test_ranking_and_marks():
    model = exactrob.build(
        {"A": {"threshold": "1/2", "input": {"max": 1, "length": 2}}, "B": {}}, ["A -> B"], property="F G A"
    )
    (first, essential), (last, idle) = sensitivity(model).ranked()
    assert (first, essential.given, essential.essential, essential.slope) == (
        "input(A)",
        (1, 0, 0),
        True,
        -0.5,
    )
    assert (last, idle.spread, idle.essential, idle.given[0]) == ("A -> B", 0, False, Fraction(1, 16))
