"""What the engine contract does not reach: networks that fall apart, cycles as goals, fates, pieces and forgetting."""

import contextlib
import dataclasses
import json
import random
from fractions import Fraction

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import cases

import exactrob
from exactrob.gencons.components import catalogue, slots, solver
from exactrob.gencons.components.engine import ENGINE
from exactrob.gencons.engine import Task, Terms
from exactrob.question.question import fates_question, whole_question
from exactrob.region import mass, residues
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.solve import ledger
from exactrob.solve.counting import Count
from exactrob.units.measure import probability


@pytest.fixture(params=["plain", "compiled"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(solver, "PLAIN_STEPS", 10**9 if request.param == "plain" else 0)
    monkeypatch.setattr(solver, "_SECONDS_TO_LOAD", 600)


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(solver, "PLAIN_STEPS", 0)
    monkeypatch.setattr(solver, "_SECONDS_TO_LOAD", 600)


def sparse_network(seed, shape=None, over=None):
    """8 to 14 genes with one to three regulators, and a question about where the unmutated network ends."""
    dice = random.Random(seed)
    genes = dice.randint(8, 14)
    edges = [
        (
            source,
            target,
            dice.choice([1, 1, -1]),
            oracle.Binomial(Fraction(dice.randint(1, 2)), dice.choice([0, 1, 1, 2])),
        )
        for target in range(genes)
        for source in dice.sample(range(genes), dice.choice([1, 1, 1, 2, 2, 3]))
    ]
    case = oracle.Case(
        thresholds=tuple(Fraction(dice.choice([1, 1, -1, 0]), 2) for _ in range(genes)),
        inputs=(oracle.Binomial(Fraction(0), 0),) * genes,
        edges=tuple(edges),
        formula=("true",),
        ties=dice.choice(["off", "off", "on", "hold"]),
        states=dice.choice(["0/1", "0/1", "-1/+1"]),
        beta=Fraction(1, 5),
    )
    start = tuple(dice.random() < 0.5 for _ in range(genes))
    states, loop = oracle.run(case, {name: law.max for name, law in case.laws.items()}, start)

    def cube(state, some=range(genes)):
        return "(" + " & ".join("!" * (not state[g]) + f"g{g}" for g in some) + ")"

    ends = " | ".join(map(cube, states[loop:]))
    markers = cube(states[-1], dice.sample(range(genes), 3))
    shapes = {
        "return": f"F G ({ends})",
        "fate": f"F G ({ends}) & " + " & ".join(f"G F {cube(state)}" for state in states[loop:]),
        "wider": f"F G ({ends} | {cube(start)} | {cube([False] * genes)})",
        "markers": f"F G {markers}",
        "negated": f"!F G ({ends})",
        "recurs": f"G F {markers}",
        "reaches": f"F {markers} & X X (g0 | g1)",
        "rests": "F steady",
        "responds": "G (g0 -> F g1) & (g2 U g3 | G !g4)",
    }
    over = over or dice.choice(["one", "one", "mean", "all", "some"])
    initial = cube(start, range(0 if over == "one" else 2, genes))
    wanted = shapes[shape or dice.choice(list(shapes))]
    return exactrob.loads(case.text()).override(
        property=wanted, initial=initial, over=over.replace("one", "all")
    )


def both(model, **options):
    results = (exactrob.exact(model, engine=engine, **options) for engine in ("components", "search"))
    return [(result.exact, result.satisfying) for result in results]


@pytest.mark.usefixtures("compiled")
@given(seed=st.integers(0, 10**9))
def test_sparse_networks_against_the_search(seed):
    ours, theirs = both(sparse_network(seed))
    assert ours == theirs


@pytest.mark.usefixtures("either_way")
@given(case=cases(max_points=40, modules=True, clamps=True), dice=st.randoms(use_true_random=True))
def test_states_as_goals_against_brute_force(case, dice):
    def cube(state):
        formula = ("true",)
        for gene, on in enumerate(state):
            formula = ("&", formula, ("gene", gene) if on else ("!", ("gene", gene)))
        return formula

    ends = [
        oracle.run(case, network, oracle.initial_states(case)[0]) for _, network, _ in oracle.lattice(case)
    ]
    states = [state for run, loop in dice.choices(ends, k=2) for state in run[loop:]]
    goal = ("false",)
    for state in states:
        goal = ("|", goal, cube(state))
    formula = ("F", ("G", goal))
    extra = dice.choice([("true",), ("G", ("F", cube(states[0]))), ("F", ("steady",)), case.formula])
    case = dataclasses.replace(case, formula=("&", formula, extra))
    assert (
        exactrob.exact(exactrob.loads(case.text()), engine="components").exact == oracle.robustness(case)[0]
    )


@pytest.mark.usefixtures("either_way")
@given(case=cases(max_points=40, modules=True, clamps=True), data=st.data())
def test_fates_against_brute_force(case, data):
    genes = st.lists(st.integers(0, case.genes - 1), min_size=1, max_size=3, unique=True).map(tuple)
    markers, model = data.draw(st.none() | genes), exactrob.loads(case.text())
    count = Count(fates_question(model, markers), (probability(model.weights),), "components")
    count.finish(Budget())
    wanted = oracle.fates(case, markers)
    if markers is None:
        wanted = {
            frozenset(sum(on << g for g, on in enumerate(s)) for s in fate): p for fate, p in wanted.items()
        }
    assert count.outcomes == (wanted, 0)


@pytest.mark.usefixtures("compiled")
@settings(max_examples=12)
@given(seed=st.integers(0, 10**9))
def test_the_bounds_hold_wherever_it_is_stopped(seed):
    """Every task stops at once, and goes through JSON to a worker that knows nothing yet."""
    model = sparse_network(seed)
    question, measure = whole_question(model), probability(model.weights)
    total = measure.total(question.rules) * question.divisor
    answer = exactrob.exact(model, engine="search").exact * total
    found, waiting = 0, [(total, None)]
    for done in range(12):
        if waiting:
            task = Task(json.loads(json.dumps(waiting.pop()[1])), 0.0, 1 if done < 6 else 10**9)
            report = ENGINE.counter(question, (measure,))(task, Budget())
            found, waiting = found + report.found[True][0], waiting + report.left
            assert found <= answer <= found + sum(left for left, _ in waiting)
    rest = (ENGINE.counter(question, (measure,))(Task(b, 0.0, 10**12), Budget()) for _, b in waiting)
    assert found + sum(report.found[True][0] for report in rest) == answer


@pytest.mark.usefixtures("compiled")
@settings(max_examples=12)
@given(seed=st.integers(0, 10**9))
def test_a_floor_leaves_light_branches_undecided(seed):
    model = sparse_network(seed)
    question, measure, budget = whole_question(model), probability(model.weights), Budget()
    answer = exactrob.exact(model, engine="search").exact * measure.total(question.rules) * question.divisor
    one = solver.Solver(question, None, budget)
    for floor in (0.1, 1e-3, 0.01, 0.0):  # each may reuse what the last ones cached
        region, _ = one.solve(one.outset(budget), budget, floor)
        low, high = (weigh(region, measure, budget, with_undecided=side) for side in (False, True))
        assert low <= answer <= high
    assert low == high


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("jobs", [1, 3])
def test_the_answer_depends_on_neither_the_cache_nor_the_cores(monkeypatch, jobs):
    model, forgotten = sparse_network(11, "recurs", "mean"), []
    forget = solver.T.Tables.forget_components
    monkeypatch.setattr(
        solver.T.Tables, "forget_components", lambda t: forgotten.append(t.record_count) or forget(t)
    )
    monkeypatch.setattr(solver.Solver, "_memory_for", lambda *_: 1 << 12)
    monkeypatch.setattr(ledger, "SHORT_TASK_STEPS", 2000)
    ours, theirs = both(model, budget=Budget(jobs=jobs))
    assert ours == theirs
    assert max(forgotten) > 0


@pytest.mark.usefixtures("compiled")
def test_cells_that_stay_weighed_from_task_to_task(monkeypatch):
    monkeypatch.setattr(catalogue, "_MANY_MEMBERS", 0)
    monkeypatch.setattr(residues, "_MEMBERS_OF_A_LARGE_CELL", 0)
    monkeypatch.setattr(mass, "_COMPILED_NODES", 0)
    for name in ("TASK_STEPS", "SHORT_TASK_STEPS"):
        monkeypatch.setattr(ledger, name, 2000)
    model = sparse_network(11, "recurs", "mean")
    ours = exactrob.exact(model, engine="components")
    monkeypatch.undo()
    assert ours.exact == exactrob.exact(model, engine="search").exact


def test_a_count_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    model, path = sparse_network(11, "recurs", "mean"), tmp_path / "saved"
    for name in ("TASK_STEPS", "SHORT_TASK_STEPS"):
        monkeypatch.setattr(ledger, name, 200)
    budget = Budget(jobs=1, progress=lambda _: budget.bounds[0] and budget.cancel())
    monkeypatch.setattr("exactrob.solve.counting._SECONDS_BETWEEN_REPORTS", 0)
    with pytest.raises(exactrob.BudgetError):
        exactrob.exact(model, engine="components", budget=budget, checkpoint=path)
    assert any(
        part["open"] and part["engine"] == "components" for part in json.loads(path.read_text())["parts"]
    )
    resumed = exactrob.exact(model, engine="components", checkpoint=path)
    assert resumed.exact == exactrob.exact(model, engine="search").exact


def chain_of_switches(count):
    """Each gene keeps itself on, and the last needs only the one before."""
    names = [f"g{g}" for g in range(count)]
    edges = [f"{name} -> {name}" for name in names] + [f"g{g} -> g{g + 1}" for g in range(count - 1)]
    settings = {"defaults": {"threshold": "1/2"}, "mutation": {"beta": "1/4", "edge_length": 1}}
    return exactrob.build(names, edges, initial=names, property=f"F G g{count - 1}", **settings)


def test_a_long_chain_takes_a_small_circuit():
    model, kept = chain_of_switches(40), Fraction(3, 4)
    on = kept
    for _ in range(39):
        on = kept + (1 - kept) * kept * on
    assert exactrob.exact(model, engine="components").exact == on
    assert len(ENGINE.region(whole_question(model), Budget(), Terms())) < 40**3


@pytest.mark.usefixtures("either_way")
def test_a_gene_with_more_regulators_than_a_word_has_bits():
    inputs = [f"in{g}" for g in range(70)]
    genes = {name: {"threshold": -1 if g in (3, 68) else 1} for g, name in enumerate(inputs)} | {"out": {}}
    model = exactrob.build(genes, [f"{name} -> out" for name in inputs], over="mean", property="F G out")
    assert exactrob.exact(model.override(edge_length=1), engine="components").exact == 1 - Fraction(3, 4) ** 2


@given(case=cases(max_points=40, modules=True, clamps=True), word=st.integers(1, 3))
def test_sets_of_nodes_that_take_several_words(case, word):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "PLAIN_STEPS", 10**9)  # compiled code would not see the change
        patch.setattr(solver.T, "WORD", word)
        result = exactrob.exact(exactrob.loads(case.text()), engine="components")
    assert result.exact == oracle.robustness(case)[0]


@given(case=cases(max_points=60, modules=True), few=st.sampled_from([0, 2, 10**6]))
def test_units_that_are_tabulated_late_or_never(case, few):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slots, "_LITTLE_WORK", 0)
        patch.setattr(slots, "_FEW_CELLS", few)
        result = exactrob.exact(exactrob.loads(case.text()), engine="components")
    assert result.exact == oracle.robustness(case)[0]


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("seed", [3, 11])
def test_a_solver_goes_on_after_a_budget_has_ended_it_wherever_a_table_grows(monkeypatch, seed):
    model = sparse_network(seed, "markers", "one")
    question, measure = whole_question(model), probability(model.weights)
    answer = exactrob.exact(model, engine="search").exact * measure.total(question.rules)
    monkeypatch.setattr(slots, "_LITTLE_WORK", 0)
    monkeypatch.setattr(slots, "_FEW_CELLS", 2)
    one, grow, places = solver.Solver(question, None, Budget()), solver.T.Tables.grow, set()

    def grow_or_end(t, wanted, budget, *names, **options):
        if names[0] in ("members", "outlooks", "classes") and (names, wanted) not in places:
            places.add((names, wanted))
            raise exactrob.BudgetError("the time ran out")
        return grow(t, wanted, budget, *names, **options)

    monkeypatch.setattr(solver.T.Tables, "grow", grow_or_end)
    region = None
    while region is None:
        with contextlib.suppress(exactrob.BudgetError):
            region, _ = one.solve(one.outset(Budget()), Budget())
    assert len(places) > 10
    assert weigh(region, measure, Budget()) == answer


def test_from_all_initial_states_only_those_that_matter_are_told_apart():
    names = [f"g{g}" for g in range(40)]
    genes = {name: {"threshold": "1/2"} for name in names} | {"g0": {"threshold": -1}}
    model = exactrob.build(genes, [f"g{g} -> g{g + 1}" for g in range(39)], property="F G g39")
    assert exactrob.exact(model.override(edge_length=1), engine="components").exact == Fraction(1, 4) ** 39
