"""Intervals and tests, against sums of binomial probabilities in rationals."""

import math
from fractions import Fraction

import pytest

from exactrob.sampling.statistics import Estimate, draws_for, looks

RISK = Fraction(1, 20)
TRUTHS = [Fraction(n, 40) for n in (0, 1, 7, 20, 33, 40)]


def chances(draws, p):
    return [math.comb(draws, k) * p**k * (1 - p) ** (draws - k) for k in range(draws + 1)]


@pytest.mark.parametrize(("hits", "draws"), [(0, 1), (1, 1), (0, 30), (1, 30), (15, 30), (22, 30), (30, 30)])
def test_clopper_pearson_leaves_half_the_risk_in_each_tail(hits, draws):
    low, high = Estimate(hits, draws).interval(RISK)
    tails = [sum(chances(draws, low)[hits:])] * (hits > 0) + [sum(chances(draws, high)[: hits + 1])] * (
        hits < draws
    )
    assert all(RISK / 2 * (1 - 1e-6) < tail <= RISK / 2 for tail in tails)
    assert (low == 0, high == 1) == (hits == 0, hits == draws)


@pytest.mark.parametrize("divisor", [1, 2**80])
def test_coverage_where_every_score_is_extreme(divisor):
    intervals = [Estimate(hits * divisor, 25, divisor).interval(RISK) for hits in range(26)]
    for truth in TRUTHS:
        pairs = zip(chances(25, truth), intervals, strict=True)
        assert sum(chance for chance, (low, high) in pairs if low <= truth <= high) >= 1 - RISK


@pytest.mark.parametrize("divisor", [1, 3])
def test_huge_samples(divisor):
    draws = 10**12
    assert Estimate(0, draws, divisor).interval(RISK) == (
        0,
        pytest.approx(math.log(40) / draws, rel=1e-6, abs=0),
    )
    sigmas = 1.959964 if divisor == 1 else math.sqrt(2 * math.log(40))
    width = Estimate(draws * divisor // 4, draws, divisor).width(RISK)
    assert width == pytest.approx(2 * sigmas * math.sqrt(3 / 16 / draws), rel=1e-3)


@pytest.mark.parametrize("truth", TRUTHS)
@pytest.mark.parametrize("draws", [1, 9, 39, 40])
def test_the_binomial_test_sums_the_counts_that_are_no_likelier(truth, draws):
    law = chances(draws, truth)
    for hits, own in enumerate(law):
        expected = float(sum(chance for chance in law if chance <= own))
        assert Estimate(hits, draws).p_value(truth) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("truth", TRUTHS)
def test_the_test_of_a_mean_rejects_the_truth_no_more_often_than_its_level(truth):
    law = chances(60, truth)
    p_values = [Estimate(5 * hits, 60, 5).p_value(truth) for hits in range(61)]
    assert sum(chance for chance, p in zip(law, p_values, strict=True) if p < 0.01) <= 0.01
    assert min(p_values) < 1e-9


def test_tests_at_the_extremes():
    tiny = Fraction(1, 10**400)
    assert Estimate(0, 1000).p_value(tiny) == Estimate(1000, 1000).p_value(1 - tiny) == 1
    assert Estimate(1, 1000).p_value(tiny) == 0
    assert Estimate(999, 1000).p_value(1 - Fraction(1, 10**30)) == pytest.approx(1e-27, abs=0)
    assert Estimate(1001, 1000, 10**400).p_value(tiny) == 1
    three_sigmas = Estimate(10**12 // 2 + 1_500_000, 10**12)
    assert three_sigmas.p_value(Fraction(1, 2)) == pytest.approx(0.0027, rel=0.01)


@pytest.mark.parametrize("draws", [1, 31, 32, 1000, 10**12])
def test_looks_spend_no_more_than_the_risk(draws):
    risks = looks(draws, RISK)
    assert list(risks) == sorted(risks)
    assert max(risks) == draws
    assert sum(risks.values()) <= RISK


@pytest.mark.parametrize("divisor", [1, 4])
def test_the_last_look_is_narrow_enough_whatever_is_drawn(divisor):
    draws = draws_for(Fraction(1, 4), RISK, divisor)
    risk = looks(draws, RISK)[draws]
    assert 0.24 < max(Estimate(n, draws, divisor).width(risk) for n in range(draws * divisor + 1)) <= 0.25
