"""The passes over a region, with modules, clamps, scores for leaves and several roots."""

import dataclasses
import math
from fractions import Fraction

import markov_oracle
import oracle
import pytest
from hypothesis import given, settings
from markov_cases import mutants
from strategies import cases

import exactrob
from exactrob.question.question import whole_question
from exactrob.region import grading, mass
from exactrob.region.circuit import RegionBuilder
from exactrob.region.mass import weigh_all
from exactrob.region.nearest import nearest
from exactrob.region.ranking import count_terms, heaviest_terms
from exactrob.region.residues import weigh_by_residues
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.cells import LiteralCell
from exactrob.units.measure import probability
from exactrob.units.rule import Literal, rules_of

FEWER = settings(max_examples=settings.default.max_examples // 4)


def check_passes(case, scored):
    """`scored` has each point's ks and score."""
    model, laws = exactrob.loads(case.text()), case.laws

    def mean(beta, held=None):
        chances = {name: [p for _, p in law.outcomes(beta)] for name, law in laws.items()}
        return sum(
            score
            * math.prod(chances[n][k] if not held or n != held[0] else k == held[1] for n, k in ks.items())
            for ks, score in scored
        )

    for name, weight in exactrob.sensitivity(model).weights.items():
        assert list(weight.given) == [mean(case.beta, (name, k)) for k in range(len(weight.given))]
    assert exactrob.polynomial(model)("2/7") == mean(Fraction(2, 7))

    def genotypes(name, k):
        law = laws[name]
        if isinstance(law, oracle.Listed):
            return min(k, 1), int(k == 0 or law.pairs[k][1] > 0)
        return k, math.comb(len(law.outcomes(0)) - 1, k) * 3**k

    near = exactrob.neighbours(model, 2)
    keeping = [0] * len(near.shares)
    for ks, score in scored:
        distances, counts = zip(*map(genotypes, ks, ks.values()), strict=True)
        if sum(distances) < len(keeping):
            keeping[sum(distances)] += score * math.prod(counts)
    assert [share * count for share, count in zip(near.shares, near.genotypes, strict=True)] == keeping
    region, _ = find_region(whole_question(model), "auto", Budget())
    costs = (sum(ks.values()) for ks, score in scored if score)
    assert nearest(region, Budget()).mutations == min(costs, default=math.inf)


@FEWER
@given(cases(max_points=40, modules=True, clamps=True))
def test_with_modules_and_clamps(case):
    check_passes(case, [(ks, oracle.score(case, network)) for ks, network, _ in oracle.lattice(case)])


@FEWER
@given(mutants())
def test_with_the_scores_of_asynchronous_runs(case):
    case = dataclasses.replace(case, runs="mean")
    check_passes(case, [(ks, score) for ks, _, score in markov_oracle.scored_lattice(case)])


def two_switches(constants):
    """A product of two parts, each of which scores by whether its input is above a half."""
    gene = {"threshold": "1/2", "input": {"max": 1, "length": 3}}
    model, builder = exactrob.build({"A": gene, "B": gene}, [], mutation={"beta": "1/3"}), RegionBuilder()
    parts = [
        builder.sum(
            builder.product([builder.cell(LiteralCell(rule, [Literal(0, on)])), builder.constant(own[on])])
            for on in (False, True)
        )
        for rule, own in zip(rules_of(model), constants, strict=True)
    ]
    return model, builder, parts


@pytest.mark.parametrize("few_nodes", [0, 1000])
def test_a_term_may_have_any_number_of_fractions(monkeypatch, few_nodes):
    monkeypatch.setattr(grading, "_FEW_NODES", few_nodes)
    constants = (Fraction(1, 6), 1), (Fraction(2, 9), Fraction(3, 4))
    model, builder, parts = two_switches(constants)
    region = builder.region(builder.product(parts), rules_of(model))
    terms = [[(k, math.comb(3, k)) for k in range(4)]] * 2
    expected = [0] * 7
    for a in range(4):
        for b in range(4):
            expected[a + b] += math.comb(3, a) * math.comb(3, b) * constants[0][a < 2] * constants[1][b < 2]
    counts, divisor = grading.graded_mass(region, terms, 6, Budget())
    assert [Fraction(count, divisor) for count in counts] == expected


def test_residues_weigh_every_root():
    model, builder, parts = two_switches([(1, 0), (0, 1)])
    wholes = [builder.cell(LiteralCell(rule)) for rule in rules_of(model)]
    roots = {"both": builder.product(parts), "second": builder.product([wholes[0], parts[1]]), "none": 0}
    region, beta = builder.region(roots, rules_of(model)), Fraction(1, 3**400 + 2)
    measure = probability(model.override(beta=beta).weights)
    on = (1 - beta) ** 3 + 3 * beta * (1 - beta) ** 2
    whole = measure.denominator(region.rules)
    expected = {"both": on * (1 - on) * whole, "second": on * whole, "none": 0}
    assert weigh_by_residues(region, measure, Budget(), 0) == weigh_all(region, measure, Budget()) == expected


def test_terms_are_ranked_by_their_cells_whatever_they_score():
    model, builder, parts = two_switches([(Fraction(1, 100), 1), (0, Fraction(1, 2))])
    region = builder.region(builder.product(parts), rules_of(model))
    masses = [[9], [2], [7], [5]]
    assert count_terms(region, masses, Budget()) == 2
    assert [sorted(term) for term in heaviest_terms(region, masses, Budget())] == [
        [(0, 0), (3, 0)],
        [(1, 0), (3, 0)],
    ]


def test_gmp_gives_the_same_sensitivity(monkeypatch):
    plain = exactrob.sensitivity(exactrob.example("mi"))
    monkeypatch.setattr(mass, "_GMP_NODES", 0)
    monkeypatch.setattr(mass, "_GMP_BITS", 0)
    assert exactrob.sensitivity(exactrob.example("mi")) == plain
