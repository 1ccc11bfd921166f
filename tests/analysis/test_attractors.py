"""What `show` says of the unmutated network."""

import dataclasses
import functools

import corpus
import markov_oracle
import oracle
from hypothesis import given
from strategies import cases

import exactrob
from exactrob.analysis.dynamics.fixed_points import fixed_points

any_case = cases(max_genes=6, modules=True, clamps=True)


def names(state):
    return tuple(f"g{g}" for g, on in enumerate(state) if on)


def unmutated_step(case):
    return functools.partial(oracle.step, case, next(oracle.lattice(case))[1])


def every_state(case):
    return oracle.initial_states(dataclasses.replace(case, initial=("true",)))


@given(any_case)
def test_cycles_with_modules_and_clamps(case):
    basins = {}
    for state in every_state(case):
        states, loop = oracle.run(case, next(oracle.lattice(case))[1], state)
        first = min(range(loop, len(states)), key=lambda i: states[i][::-1])
        cycle = tuple(map(names, states[first:] + states[loop:first]))
        basins[cycle] = basins.get(cycle, 0) + 1
    assert {a.states: a.basin for a in exactrob.attractors(exactrob.loads(case.text()))} == basins


@given(any_case)
def test_asynchronous_attractors(case):
    edges = markov_oracle.graph(unmutated_step(case), every_state(case))
    reach = [markov_oracle.closure([state], edges.get) for state in edges]
    basins = {
        frozenset(map(names, a)): sum(a <= own for own in reach) for a in markov_oracle.attractors(edges)
    }
    found = exactrob.attractors(exactrob.loads(case.text()).override(update="asynchronous"))
    assert {frozenset(a.states): a.basin for a in found} == basins


@given(cases(max_genes=7, modules=True, clamps=True))
def test_fixed_points_are_counted(case):
    step, model = unmutated_step(case), exactrob.loads(case.text())
    steady = {names(state) for state in every_state(case) if step(state) == state}
    assert fixed_points(model, 0, exactrob.Budget()).number == len(steady)
    assert set(fixed_points(model, 200, exactrob.Budget()).first) == steady


def test_show_counts_the_fixed_points_of_many_switches(cli, tmp_path):
    """Each switch has two, and from `a` alone it stays there."""
    pairs = range(40)
    edges = [f"{x}{i} -| {y}{i}" for i in pairs for x, y in ("ab", "ba")]
    start = [f"a{i}" for i in pairs]
    model = exactrob.build(
        [*start, *(f"b{i}" for i in pairs)], edges, defaults={"threshold": "-1/2"}, initial=start
    )
    (tmp_path / "switches.yaml").write_text(exactrob.dumps(model))
    data = cli("show", "switches.yaml", "--json").json
    assert (data["attractors"], data["fixed_points"]["count"]) == (None, str(2**40))
    assert all((f"a{i}" in s) != (f"b{i}" in s) for s in data["fixed_points"]["states"] for i in pairs)
    assert data["reached"] == [{"states": [start]}]
    assert "1,099,511,627,776, such as" in cli("show", "switches.yaml").out


def test_show_names_modules_clamps_and_uniform_weights(cli, tmp_path):
    text = (
        "genes: [A, C]\nmodules: {C/1: {gene: C, threshold: 0.5}}\nedges: {A -> C/1: {uniform: [1/4, 2]}}\n"
    )
    (tmp_path / "m.yaml").write_text(text)
    words = " ".join(cli("show", "m.yaml", "--clamp", "A=on").out.split())
    for part in ("clamp A on", "C 1 module", "C/1 of C threshold 0.5", "uniform from 0.25 to 2", "2 [A, C]"):
        assert part in words
    data = cli("show", "m.yaml", "--json").json
    assert (data["space_size"], data["edges"][0]["max"]) == (None, "2")


def test_attractors_take_a_path():
    assert exactrob.attractors(corpus.path("mi")) == exactrob.attractors(corpus.model("mi"))
