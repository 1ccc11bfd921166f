"""Whole models with uniform weights, against brute force."""

import dataclasses
import itertools
import math
import random
from fractions import Fraction

import numpy as np
import oracle
import pytest
from hypothesis import settings
from oracle import Binomial, Case, Listed

import exactrob
from exactrob.analysis.mutations.polynomial import polynomial_of
from exactrob.analysis.mutations.sensitivity import sensitivity_of
from exactrob.model.weights import Site
from exactrob.question.question import whole_question
from exactrob.region.mass import enclosures
from exactrob.region.nearest import nearest
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units import uniform, volume
from exactrob.units.measure import probability

HALF = Fraction(1, 2)
NONE = Binomial(Fraction(0), 0)


@dataclasses.dataclass(frozen=True)
class Spread:
    """Uniform from `low` to `low + 2`, so that each quarter is a half wide."""

    low: Fraction

    def outcomes(self, beta):
        return [(None, 1)]

    def text(self):
        return f"{{uniform: [{self.low}, {self.low + 2}]}}"


def pieces(lows):
    """Each piece's quarters, and a point in it.

    All other numbers are multiples of a half. So a verdict changes only between quarters, and with two weights
    on the diagonals of their squares, which makes pieces of equal size.
    """
    third = Fraction(1, 6)
    offsets = [[()], [(HALF,)], [(HALF, third), (HALF, 1 - third), (third, HALF), (1 - third, HALF)]][
        len(lows)
    ]
    for quarters, offset in itertools.product(itertools.product(range(4), repeat=len(lows)), offsets):
        yield quarters, [low + (q + o) / 2 for low, q, o in zip(lows, quarters, offset, strict=True)]


def scored_networks(case):
    """Each weight's k or quarter, the probability, and the score."""
    units = [
        [
            name
            for name, law in case.laws.items()
            if isinstance(law, Spread) and name.rstrip(")").endswith(unit)
        ]
        for unit in map(case.unit_name, range(len(case.thresholds)))
    ]
    names = list(itertools.chain(*units))
    choices = list(itertools.product(*(pieces([case.laws[name].low for name in own]) for own in units)))
    for (ks, network, chance), choice in itertools.product(oracle.lattice(case), choices):
        quarters, values = (
            dict(zip(names, itertools.chain(*side), strict=True)) for side in zip(*choice, strict=True)
        )
        yield ks | quarters, chance / len(choices), oracle.score(case, network | values)


FORMULAS = [
    ("F", ("steady",)),
    ("F", ("G", ("gene", 0))),
    ("G", ("F", ("&", ("gene", 1), ("!", ("gene", 0))))),
    ("X", ("U", ("gene", 0), ("gene", 2))),
    ("X", ("X", ("<->", ("gene", 0), ("gene", 1)))),
]


def mixed_case(chance, modules):
    """The first unit has two uniform weights among others, and the second may have one."""
    pick, units = chance.choice, 3 + modules
    spreads = [Spread(low) for low in (0, 0, HALF, -1, -2)]
    lattices = [Binomial(Fraction(1), 2), Binomial(HALF, 1), Listed(((1, HALF / 2), (0, 1 - HALF / 2)))]
    fixed = [Binomial(HALF * n, 0) for n in (2, 3)]
    first = chance.sample([pick(spreads), pick(spreads), pick(lattices), pick([*fixed, NONE])], 4)
    if isinstance(first[0], Spread):
        first[0] = Spread(abs(first[0].low))
    wired = [(source, 0, law) for source, law in enumerate(first[1:])]
    wired += [(0, 1, pick(spreads + lattices)), (pick([0, 1]), 2, pick(fixed))]
    wired += [(pick([0, 1, 2]), 3, pick(fixed))] * modules
    return Case(
        thresholds=tuple(HALF * pick([0, 0, 1, -1, 2, 3]) for _ in range(units)),
        inputs=(first[0], *[NONE] * (units - 1)),
        edges=tuple((s, t, 0 if getattr(law, "low", 0) < 0 else pick([1, -1]), law) for s, t, law in wired),
        formula=pick(FORMULAS),
        initial=pick([("gene", 1), ("!", ("gene", 0)), ("&", ("gene", 0), ("!", ("gene", 2)))]),
        over=pick(["mean", "all", "some"]),
        ties=pick(["off", "on", "hold"]),
        states=pick(["0/1", "-1/+1"]),
        beta=Fraction(1, 3),
        owners=(pick([0, 1, 2]),) * modules,
        clamp=pick([(), (), ((2, True),), ((1, False),)]),
    )


def telling_case(seed):
    """One whose networks do not all score the same."""
    chance = random.Random(seed)
    while True:
        case = mixed_case(chance, modules=seed % 3 == 2)
        if len({score for *_, score in itertools.islice(scored_networks(case), 64)}) > 1:
            return case


def region_of(model, engine="auto"):
    return find_region(whole_question(model), engine, Budget(jobs=1))[0]


@pytest.mark.parametrize("seed", range(settings.default.max_examples // 10))
def test_every_engine_and_pass_agrees_with_brute_force(seed):
    case, sliced = telling_case(seed), seed % 2
    model, scored = exactrob.loads(case.text()), list(scored_networks(case))
    truth = sum(chance * score for _, chance, score in scored)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(uniform, "_SLICED_DIMENSIONS", 7 * sliced)
        for engine in ("search", "symbolic", "components", "smt"):
            result = exactrob.exact(model, engine=engine, budget=Budget(jobs=1))
            assert (result.exact, result.space_size, result.satisfying) == (truth, None, None)
        found, region = exactrob.sensitivity(model), region_of(model)
    assert found.exact == truth
    for name, weight in found.weights.items():
        assert weight.uniform == isinstance(case.laws[name], Spread) == (len(weight.given) == 4)
        for k, value in enumerate(weight.given):
            own = [(chance, score) for ks, chance, score in scored if ks[name] == k]
            assert value == sum(c * s for c, s in own) / sum(c for c, _ in own)
    if any(weight.follows_beta for weight in model.weights):
        other = scored_networks(dataclasses.replace(case, beta=Fraction(2, 7)))
        assert exactrob.polynomial(model)("2/7") == sum(chance * score for _, chance, score in other)
    least = nearest(region, Budget())
    lattice = [weight.name for weight in model.weights if not weight.is_uniform]
    costs = [sum(ks[name] for name in lattice) for ks, _, score in scored if score]
    assert least.mutations == min(costs, default=math.inf)
    if costs:
        values = {w.name: least.values.get(a, w.values[least.point[a]]) for a, w in enumerate(model.weights)}
        assert oracle.score(case, values) > 0


def star(weights, threshold, question="initial: '{all}'\nproperty: X T", semantics="{}"):
    """Regulators that keep their state, and one target."""
    names = [f"R{i}" for i in range(len(weights))]
    genes = [f"{name}: {{threshold: 0}}" for name in names] + [f"T: {{threshold: {threshold}}}"]
    edges = [f"{name} -> {name}: {{max: 1, length: 0}}" for name in names]
    edges += [f"{name} {weight}" for name, weight in zip(names, weights, strict=True)]
    return exactrob.loads(
        f"genes: {{{', '.join(genes)}}}\nedges: {{{', '.join(edges)}}}\nsemantics: {semantics}\n"
        + question.format(all=" & ".join([*names, "!T"]))
    )


@pytest.mark.parametrize(("ties", "expected"), [("off", Fraction(1, 4)), ("on", Fraction(1, 2))])
def test_a_tie_counts_only_where_no_uniform_weight_takes_part(ties, expected):
    weights = ["-> T: {values: [0, 1, 2, 1/2]}", "-> T: {uniform: [0, 1]}"]
    alone, both = (
        star(weights, 1, f"initial: '{start}'\nproperty: X T", f"{{ties: {ties}}}")
        for start in ("R0 & !R1", "R0 & R1")
    )
    assert exactrob.exact(alone).exact == expected
    assert exactrob.exact(both).exact == Fraction(0 + 2 + 2 + 1, 8)


def test_one_inequality_of_thirty_regulators_is_exact():
    model = star(["-> T: {uniform: [0, 1]}"] * 18 + ["-| T: {uniform: [0, 1]}"] * 12, 4)
    # Irwin and Hall's law, with each repressor mirrored.
    below = sum((-1) ** k * math.comb(30, k) * (16 - k) ** 30 for k in range(17))
    found = exactrob.sensitivity(model)
    assert exactrob.exact(model).exact == found.exact == 1 - Fraction(below, math.factorial(30))
    rising, falling = (list(found.weights[name].given) for name in ("R0 -> T", "R29 -| T"))
    assert rising == sorted(set(rising)) == falling[::-1]


def test_long_lattices_close_in_on_the_volume():
    question = "over: mean\nproperty: X T & (R0 <-> X X T)"

    def robustness(law):
        weights = [f"{arrow} T: {law}" for arrow in ("->", "->", "-|", "->")]
        return exactrob.exact(star(weights, "0.71", question)).exact

    def midpoints(count):
        return f"{{values: [{', '.join(f'{2 * k + 1}/{2 * count}' for k in range(count))}]}}"

    exact = robustness("{uniform: [0, 1]}")
    errors = [abs(robustness(midpoints(count)) - exact) for count in (5, 200)]
    assert 0 < errors[1] < Fraction(1, 2000) < errors[0]


def test_grids_enclose_a_region_whose_volumes_are_out_of_reach(monkeypatch):
    weights = ["-> T: {uniform: [0, 1]}", "-> T: {uniform: [1/3, 2]}", "-| T: {uniform: [0, 1]}", "-> T: 1"]
    model = star(weights, "0.9", "initial: R1 & (R0 <-> R2) & R3\nproperty: X T")
    exact, measure = exactrob.exact(model).exact, probability(model.weights)
    monkeypatch.setattr(volume, "_shares", {})
    monkeypatch.setattr(volume, "MOST_DIMENSIONS", 2)
    with pytest.raises(exactrob.BudgetError, match="2 inequalities over 3 uniform weights"):
        exactrob.exact(model)
    low, high = exactrob.bounds(model, "1/20", budget=Budget(jobs=1)).bounds
    assert low < exact < high <= low + Fraction(1, 20)
    region = region_of(model)
    numerator, gaps = exact * measure.denominator(region.rules), []
    for low, high in itertools.islice(enclosures(region, measure, Budget()), 6):
        assert low[True] < numerator < high[True]
        gaps.append(high[True] - low[True])
    assert gaps[-1] < gaps[0] / 16


@pytest.mark.parametrize("command", [["curve"], ["curve", "--polynomial"], ["neighbours"]])
def test_a_command_about_mutations_says_that_there_are_none(cli, tmp_path, command):
    (tmp_path / "m.yaml").write_text("genes: [A]\nedges: {A -> A: {uniform: [0, 1]}}\nproperty: F A\n")
    outcome = cli(*command, "m.yaml")
    assert (outcome.status, outcome.out) == (2, "")
    assert "uniform weights do not mutate" in outcome.err


def repressors(n, **laws):
    genes = [f"G{i}" for i in range(n)]
    edges = {f"{a} -| {b}": laws.get(a, {"uniform": [0, 1]}) for a in genes for b in genes if a != b}
    return exactrob.build(
        genes, edges, property="steady", over="some", semantics={"states": "-1/+1", "ties": "hold"}
    )


def test_mutual_repressors_have_a_steady_state_as_often_as_random_ones_do():
    draws = np.random.default_rng(0).random((200_000, 4, 4)) * (1 - np.eye(4))
    states = np.array(list(itertools.product((-1, 1), repeat=4))).T
    share = ((draws @ states) * states < 0).all(axis=1).any(axis=1).mean()
    assert exactrob.exact(repressors(3)).exact == Fraction(3, 4)
    assert exactrob.exact(repressors(4)).exact == Fraction(101, 108) == pytest.approx(share, abs=0.002)


def test_cells_that_are_sums_of_classes_give_what_single_cells_do():
    model = repressors(4, G0={"max": 1, "length": 2}).override(over="all", property="!steady")
    regions = [region_of(model, engine) for engine in ("symbolic", "search")]
    assert any(len(batch) > 1 for batch in regions[0].cells)
    summed, single = (
        (sensitivity_of(model, r, "", Budget()), polynomial_of(model, r, "", Budget())) for r in regions
    )
    assert summed == single
    least, other = (nearest(region, Budget()) for region in regions)
    values = {w.name: least.values.get(a, w.values[least.point[a]]) for a, w in enumerate(model.weights)}
    pinned = model.with_laws(lambda weight: Site(values[weight.name], 0))
    assert (least.mutations, exactrob.exact(pinned).exact) == (other.mutations, 1)
