"""The search engine's ways of doing less, and of doing it in pieces, change no answer."""

import dataclasses
import random
from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import cases, formulas

import exactrob
from exactrob.gencons.engine import Task, Terms
from exactrob.gencons.search.engine import ENGINE, LIGHT, counter, find
from exactrob.gencons.search.plan import FULL, Plan, Tactics
from exactrob.gencons.search.searcher import Searcher
from exactrob.model.network import Module
from exactrob.model.weights import Site
from exactrob.question.parts import independent_parts
from exactrob.question.question import whole_question
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.units import space
from exactrob.units.measure import point_count, probability

TACTICS = {
    "compiled": FULL,
    "plain": Tactics(compiled=False, may_graph=False),
    "plain may-graph": Tactics(compiled=False),
    "nothing tabulated": Tactics(tabulate=lambda rule: False),
    "some tabulated": Tactics(tabulate=lambda rule: rule.unit % 2 == 0),
}


def mass(model, tactics, floor=0.0, **options):
    question, measure, budget = whole_question(model), probability(model.weights), Budget()
    numerator = weigh(find(tactics, question, budget, floor), measure, budget, **options)
    return Fraction(int(numerator), int(measure.denominator(question.rules)) * question.divisor)


@pytest.mark.parametrize("tactics", TACTICS)
@given(case=cases(max_points=80, modules=True, clamps=True))
def test_all_tactics_agree_with_brute_force(tactics, case):
    assert mass(exactrob.loads(case.text()), TACTICS[tactics]) == oracle.robustness(case)[0]


@st.composite
def busy_cases(draw):
    """Networks with long, varied runs: too many for the oracle, and enough for branches to merge."""
    genes, dice = draw(st.integers(5, 7)), random.Random(draw(st.integers(0, 10**6)))
    edges = [
        (
            source,
            target,
            dice.choice([1, -1]),
            oracle.Binomial(Fraction(dice.randint(1, 3)), dice.randint(1, 2)),
        )
        for target in range(genes)
        for source in dice.sample(range(genes), 2)
    ]
    literals = [("gene", g) if dice.random() < 0.5 else ("!", ("gene", g)) for g in range(genes)]
    start, target = (_all(dice.sample(literals, count)) for count in (genes - 1, 4))
    target = ("&", target, ("!", literals[0])) if dice.random() < 0.5 else target
    shapes = [
        ("F", ("G", target)),
        ("G", ("F", target)),
        ("F", target),
        ("F", ("steady",)),
        draw(formulas(genes)),
    ]
    formula = (
        draw(st.sampled_from(["&", "|", "U", "<->"])),
        *(draw(st.sampled_from(shapes)) for _ in range(2)),
    )
    return oracle.Case(
        thresholds=tuple(Fraction(dice.randint(-1, 1), 2) for _ in range(genes)),
        inputs=(oracle.Binomial(Fraction(0), 0),) * genes,
        edges=tuple(edges),
        formula=draw(st.sampled_from([formula, *shapes])),
        initial=start,
        over=draw(st.sampled_from(["all", "some", "mean"])),
        ties=draw(st.sampled_from(["off", "on", "hold"])),
        states=draw(st.sampled_from(["0/1", "-1/+1"])),
        beta=Fraction(1, 3),
    )


def _all(literals):
    return literals[0] if len(literals) == 1 else ("&", literals[0], _all(literals[1:]))


@given(busy_cases())
def test_pruning_merging_and_parts_change_nothing(case):
    model = exactrob.loads(case.text())
    assert (
        mass(model, FULL)
        == mass(model, Tactics(may_graph=False))
        == exactrob.exact(model, engine="search").exact
    )


def test_branches_merge_soundly_among_more_modules_than_a_machine_word():
    """Modules that never go on change nothing, but make units share the bits of a scope."""
    model = corpus.model("fission_yeast")
    units = [Module(f"{g.name}/0", g.name, g.threshold, g.input) for g in model.genes]
    edges = tuple(dataclasses.replace(edge, target=f"{edge.target}/0") for edge in model.edges)
    for padding in range(54, 62):
        idle = [
            Module(f"idle/{i}", model.genes[4].name, Fraction(1), Site(Fraction(0))) for i in range(padding)
        ]
        padded = dataclasses.replace(model, modules=(*units, *idle), edges=edges)
        assert mass(padded, FULL) == corpus.answer("fission_yeast")


def test_the_may_graph_prunes_and_merges():
    question, budget, work = whole_question(corpus.model("fission_yeast")), Budget(), {}
    for may_graph in (True, False):
        searcher = Searcher(Plan(question, Tactics(may_graph=may_graph), budget), budget)
        searcher.search(searcher.outset()[1][0], budget)
        work[may_graph] = searcher.tables.steps, searcher.tables.merges
    assert work[True][0] * 2 < work[False][0]
    assert work[True][1] > 100


def test_equal_cells_have_one_number():
    question, budget = whole_question(corpus.model("wagner5")), Budget()
    searcher = Searcher(Plan(question, FULL, budget), budget)
    searcher.search(searcher.outset()[1][0], budget)
    count, tables = searcher.tables.cell_count, searcher.tables.arrays
    distinct = set(zip(tables["cells"]["unit"][:count], map(bytes, tables["masks"]), strict=False))
    assert len(distinct) == count > 1000


@pytest.mark.parametrize("tactics", ["compiled", "plain", "some tabulated"])
@given(
    case=cases(max_points=10**4, modules=True),
    steps=st.integers(0, 30),
    dice=st.randoms(use_true_random=True),
)
def test_the_bounds_hold_wherever_the_search_is_stopped(tactics, case, steps, dice):
    check_in_pieces(exactrob.loads(case.text()), TACTICS[tactics], steps, dice)


@pytest.mark.parametrize(
    ("name", "over"), [("wagner4_all", "all"), ("wagner4_all", "some"), ("fission_yeast", "all")]
)
def test_the_bounds_hold_all_through_a_long_search(name, over):
    check_in_pieces(corpus.model(name).override(over=over), FULL, 20_000, random.Random(1))


def check_in_pieces(model, tactics, steps, dice):
    """Branches go in any order to either of two workers, which do not share what they have learnt."""
    question, measure = whole_question(model), probability(model.weights)
    truth = mass(model, FULL) * measure.denominator(question.rules) * question.divisor
    workers = [counter(t, question, (measure,)) for t in (tactics, FULL)]
    found, waiting = 0, [(measure.total(question.rules) * question.divisor, None)]
    while waiting:
        size, branch = waiting.pop(dice.randrange(len(waiting)))
        report = dice.choice(workers)(Task(branch, 0.0, steps), Budget())
        found, waiting = found + report.found.get(True, (0,))[0], waiting + report.left
        assert report.found.get(True, (0,))[0] + sum(left for left, _ in report.left) <= size
        assert found <= truth <= found + sum(left for left, _ in waiting)


@given(cases(max_points=80), st.sampled_from([2, 0.5, 0.1, 0.01]), st.sampled_from(list(TACTICS)))
def test_the_bounds_hold_at_any_floor(case, floor, tactics):
    model = exactrob.loads(case.text())
    low, high = (mass(model, TACTICS[tactics], floor, with_undecided=flag) for flag in (False, True))
    assert low <= oracle.robustness(case)[0] <= high


def test_a_heavy_branch_does_not_inherit_what_a_light_one_left_undecided():
    model = corpus.model("budding_yeast")
    assert mass(model, FULL, 1e-12, with_undecided=True) - mass(model, FULL, 1e-12) < Fraction(1, 10**7)


@pytest.mark.parametrize("most_sums", [0, 10**6])
@given(case=cases(max_points=80))
def test_probes_that_miss_a_cell_lose_nothing(most_sums, case):
    with pytest.MonkeyPatch.context() as patch:
        for name, setting in {"_ALL_POINTS": 0, "_PROBES": 2, "_MOST_SUMS": most_sums}.items():
            patch.setattr(space, name, setting)
        assert mass(exactrob.loads(case.text()), TACTICS["nothing tabulated"]) == oracle.robustness(case)[0]


@pytest.mark.parametrize("tactics", ["compiled", "plain"])
def test_more_genes_and_regulators_than_a_machine_word(tactics):
    """A pulse runs down 70 genes into a hub that hears all of them. Each link holds with chance 2/3."""
    chain = [f"g{i}" for i in range(70)]
    edges = {f"{a} -> {b}": {"max": 1, "length": 1} for a, b in zip(chain, [*chain[1:], "end"], strict=True)}
    edges |= {f"{gene} -| hub": {"max": 1, "length": 0} for gene in chain} | {"end -> hub": {"length": 0}}
    model = exactrob.build(
        [*chain, "end", "hub"], edges, mutation={"beta": "1/3"}, initial=["g0"], property="F hub"
    )
    assert mass(model, TACTICS[tactics]) == Fraction(2, 3) ** 70


@pytest.mark.parametrize("tactics", ["compiled", "plain"])
@pytest.mark.parametrize("length", [33, 67, 150])
def test_long_loops(tactics, length):
    edges = {f"g{i} -> g{(i + 1) % length}": {"length": int(i % 32 == 5)} for i in range(length)}
    model = exactrob.build([f"g{i}" for i in range(length)], edges, initial=["g0"], property="G F g1")
    assert mass(model, TACTICS[tactics]) == Fraction(1, 4) ** len(range(5, length, 32))


@given(cases(max_points=60), st.sampled_from([10**9, 10**17, 10**40]))
def test_numbers_beyond_a_machine_word_keep_their_ties(case, size):
    """A sliver off a threshold makes the gene's scale huge."""
    sliver = Fraction(1, size)
    moved = dataclasses.replace(
        case, thresholds=tuple(t - sliver * (g % 2) for g, t in enumerate(case.thresholds))
    )
    for tactics in ("compiled", "nothing tabulated"):
        assert mass(exactrob.loads(moved.text()), TACTICS[tactics]) == oracle.robustness(moved)[0]


def test_states_that_the_property_settles_at_once_are_not_listed():
    question, budget = whole_question(corpus.model("emt22")), Budget()
    [branch] = Searcher(Plan(question, LIGHT, budget), budget).outset()[1]
    assert (branch.start, branch.stop) == (0, 2)


def test_a_mean_over_more_states_than_a_machine_word():
    genes = {f"g{i}": {"threshold": "1/2"} for i in range(80)}
    ring = {f"g{i} -> g{(i + 1) % 80}": {"length": int(i == 0)} for i in range(80)}
    model = exactrob.build(genes, ring, define={"full": list(genes)}, property="full -> G full", over="mean")
    assert exactrob.exact(model, engine="search").exact == 1 - Fraction(3, 4) / 2**80


def side_by_side(names, formula):
    """Disconnected copies of models, the genes of each with their own prefix."""
    genes, edges, initial = [], [], []
    for prefix, model in zip("abcdef", map(corpus.model, names), strict=False):
        genes += [dataclasses.replace(gene, name=prefix + gene.name) for gene in model.genes]
        edges += [
            dataclasses.replace(e, source=prefix + e.source, target=prefix + e.target) for e in model.edges
        ]
        initial += [prefix + name for name in model.initial]
    return dataclasses.replace(
        model, genes=tuple(genes), edges=tuple(edges), initial=tuple(initial), property=formula
    )


@pytest.mark.parametrize("formula", ["F steady", "F G steady", "G F steady", "X F (steady & (ag1 | !ag1))"])
def test_independent_parts_are_counted_apart(formula):
    model = side_by_side(["wagner4", "wagner5", "wagner4"], formula)
    assert [len(part.rules) for part in independent_parts(whole_question(model))] == [4, 5, 4]
    assert exactrob.exact(model).exact == corpus.answer("wagner4") ** 2 * corpus.answer("wagner5")


def test_genes_that_cannot_matter_are_left_out():
    model = side_by_side(["wagner5", "wagner4"], "F G bg1")
    [part] = independent_parts(whole_question(model))
    alone, together = (
        exactrob.exact(corpus.model("wagner4").override(property="F G g1")),
        exactrob.exact(model),
    )
    assert part.genes == (5, 6, 7, 8)
    assert (together.exact, together.satisfying) == (alone.exact, alone.satisfying * 5**25)


@pytest.mark.parametrize("name", ["wagner5", "mi_generations", "emt22", "budding_yeast_basin"])
def test_residues_give_the_same_integer(name):
    from exactrob.region.residues import weigh_by_residues

    model, budget = corpus.model(name), Budget()
    region = find(FULL, whole_question(model), budget, 1e-6)
    for measure in (probability(model.weights), point_count(model.weights)):
        for undecided in (0, 1):
            cells = [batch.weigh(measure, budget) for batch in region.cells]
            plain = region.evaluate(cells, region.constants, undecided, budget)[region.root]
            assert weigh_by_residues(region, measure, budget, undecided) == {True: plain}


def test_hundreds_of_parts():
    genes = [f"g{i}" for i in range(300)]
    model = exactrob.build(genes, [f"{g} -> {g}" for g in genes], initial=genes, property="G steady")
    assert exactrob.exact(model).exact == (1 - Fraction(3, 4) ** 4) ** 300


def test_the_first_try_does_not_sum_cell_by_cell_what_it_could_tabulate():
    long_sites = corpus.model("wagner4").override(edge_length=24)
    assert ENGINE.glance(whole_question(corpus.model("wagner4")), Budget(), Terms()) is not None
    assert ENGINE.glance(whole_question(long_sites), Budget(), Terms()) is None
    assert ENGINE.glance(whole_question(corpus.model("budding_yeast_path")), Budget(), Terms()) is not None
