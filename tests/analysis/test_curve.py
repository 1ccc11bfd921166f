import dataclasses
import itertools
import math
from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases

import exactrob
from exactrob.analysis.mutations.curve import curve
from exactrob.analysis.mutations.decay import Decay
from exactrob.analysis.mutations.neighbours import neighbours
from exactrob.analysis.mutations.polynomial import Polynomial, polynomial
from exactrob.model.chain import mutation_chain
from exactrob.model.weights import Drift
from exactrob.runtime.budget import Budget

PROBABILITIES = st.fractions(0, 1, max_denominator=30)


def beta_after(rate, generations):
    return Fraction(3, 4) * (1 - (1 - 4 * Fraction(rate) / 3) ** generations)


def value(coefficients, x):
    return sum(c * x**n for n, c in enumerate(coefficients))


@given(cases(max_points=60), PROBABILITIES)
def test_the_polynomial_is_the_direct_count_at_any_beta(case, beta):
    model = exactrob.loads(case.text())
    found = polynomial(model)
    expected = oracle.robustness(dataclasses.replace(case, beta=beta))[0]
    assert found(beta) == value(found.coefficients, beta) == expected
    assert exactrob.exact(model.override(beta=beta)).exact == expected


@pytest.mark.parametrize(
    "name", ["emt22", "wagner5", "misa_long", "budding_yeast_wirings", "budding_yeast_basin"]
)
def test_the_polynomial_gives_the_known_answers(name):
    model = corpus.model(name)
    assert value(polynomial(model).coefficients, model.mutation.beta) == corpus.answer(name)


def test_sympy_gets_the_same_polynomial():
    assert polynomial(corpus.model("mi")).to_sympy()(Fraction(3, 4)) == corpus.answer("mi")


def test_generations_give_the_known_answer():
    start, later = curve(corpus.model("mi"), generations=[0, 20], rate="1/20").points
    assert (start.exact, later.exact, later.beta) == (
        1,
        corpus.answer("mi_generations"),
        beta_after("1/20", 20),
    )


def test_a_fraction_that_is_too_long_becomes_a_float_with_its_error():
    model, rate = corpus.model("mi"), Fraction(1, 1000)
    near, far = curve(model, generations=[1200, 10**6], rate=rate).points
    assert near.exact is far.exact is None
    truth = exactrob.exact(model.override(rate=rate, generations=1200)).exact
    assert abs(Fraction(near.robustness) - truth) <= near.error < 1e-16
    assert far.robustness == float(corpus.answer("mi"))


@given(PROBABILITIES, st.integers(0, 300), st.integers(1, 80))
def test_the_enclosure_of_beta_holds_it(rate, generations, bits):
    low, high = Drift(rate, generations).enclose(bits)
    assert low <= beta_after(rate, generations) <= high < low + Fraction(1, 2**bits)


@st.composite
def curves(draw):
    """Any curve at all: each number of mutations gets its own share of survivors."""
    shares = draw(st.lists(st.integers(0, 4), min_size=1, max_size=9))
    return Polynomial(tuple(s * math.comb(len(shares) - 1, m) for m, s in enumerate(shares)), 4, "search")


@given(curves(), st.sampled_from(["1/20", "1/4", "1/2", "3/4", "9/10", "1"]))
def test_the_half_life_is_the_first_generation_under_half(found, rate):
    under = (g for g in range(200) if found(beta_after(rate, g)) < found(0) / 2)
    assert Decay(found).half_life(Fraction(rate), Budget()) == next(under, None)


@given(curves(), PROBABILITIES, PROBABILITIES, st.integers(4, 40))
def test_the_enclosure_of_a_curve_holds_it(found, a, b, bits):
    least, most = Decay(found).enclose(min(a, b), max(a, b), bits)
    assert all(least <= found(beta) <= most for beta in (a, b, (a + b) / 2))


@pytest.mark.parametrize(
    ("counts", "denominator", "rate", "half_life"),
    [
        ((3, 1), 3, "1/1000000000", None),  # it nears half for ever
        ((3, 1), 3, "1", 1),  # and overshoots
        ((1, 0), 1, "1/2", 2),  # exactly half at generation 1
        ((1, 0, 0, 0, 6, 6, 1), 1, "1/100", 12),  # it dips, and recovers
    ],
)
def test_half_lives_at_the_edge(counts, denominator, rate, half_life):
    assert Decay(Polynomial(counts, denominator, "search")).half_life(Fraction(rate), Budget()) == half_life


def test_a_half_life_of_millions_of_generations():
    model = corpus.model("mi")
    half_life = curve(model, rate="1e-8").half_life
    before, after = (
        exactrob.bounds(model.override(rate="1e-8", generations=half_life + d), "1e-30") for d in (-1, 0)
    )
    assert half_life > 10**7
    assert after.bounds[1] < Fraction(1, 2) < before.bounds[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"betas": [2]}, "between 0 and 1"),
        ({"generations": [1]}, "need a mutation rate"),
        ({"generations": [-1], "rate": 0.1}, "whole number"),
        ({"generations": [1], "betas": [0], "rate": 0.1}, "not both"),
    ],
)
def test_bad_curves(arguments, cause):
    with pytest.raises(exactrob.InputError, match=cause):
        curve(corpus.model("mi"), **arguments)


@given(cases(max_points=60), st.integers(0, 6))
def test_neighbours_agree_with_brute_force(case, distance):
    genotypes, keeping = {}, {}
    for ks, network, _ in oracle.lattice(case):
        mutations, count = 0, 1
        for name, law in case.laws.items():
            if isinstance(law, oracle.Listed):
                mutations, count = mutations + (ks[name] > 0), count * (law.pairs[ks[name]][1] > 0)
            else:
                mutations, count = (
                    mutations + ks[name],
                    count * math.comb(law.length, ks[name]) * 3 ** ks[name],
                )
        if count and mutations <= distance:
            genotypes[mutations] = genotypes.get(mutations, 0) + count
            keeping[mutations] = keeping.get(mutations, 0) + count * oracle.score(case, network)
    found = neighbours(exactrob.loads(case.text()), distance)
    assert dict(enumerate(found.genotypes)) == genotypes
    assert dict(enumerate(found.shares)) == {d: keeping[d] / count for d, count in genotypes.items()}


@pytest.mark.parametrize("name", ["emt22", "wagner5"])
def test_near_neighbours_are_the_start_of_the_polynomial(name):
    model = corpus.model(name)
    shares, coefficients = neighbours(model, 1).shares, polynomial(model).coefficients
    assert coefficients[:2] == (shares[0], sum(w.length for w in model.weights) * (shares[1] - shares[0]))


def binomial(length, beta):
    return [math.comb(length, k) * beta**k * (1 - beta) ** (length - k) for k in range(length + 1)]


def advance(distribution, chain):
    return [sum(p * row[j] for p, row in zip(distribution, chain, strict=True)) for j in range(len(chain))]


@given(PROBABILITIES, PROBABILITIES)
def test_the_chain_is_its_nucleotides_one_by_one(rate, back):
    chain = mutation_chain(3, rate, back)
    for wrong in range(4):
        row = [0] * 4
        chances = [1 - back] * wrong + [rate] * (3 - wrong)
        for after in itertools.product((0, 1), repeat=3):
            row[sum(after)] += math.prod(p if now else 1 - p for p, now in zip(chances, after, strict=True))
        assert chain[wrong] == row


@given(st.integers(0, 8), PROBABILITIES.filter(bool), PROBABILITIES)
def test_the_stationary_distribution_is_binomial(length, rate, back):
    stationary = binomial(length, rate / (rate + back))
    assert advance(stationary, mutation_chain(length, rate, back)) == stationary
    long_run = binomial(length, Fraction(3, 4))
    assert advance(long_run, mutation_chain(length, rate)) == long_run


@given(st.integers(0, 6), PROBABILITIES, st.integers(0, 6))
def test_the_chains_powers_give_beta(length, rate, generations):
    distribution = binomial(length, Fraction(0))
    for _ in range(generations):
        distribution = advance(distribution, mutation_chain(length, rate))
    assert distribution == binomial(length, Drift(rate, generations).exact())
