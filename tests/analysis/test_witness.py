"""Witnesses are rebuilt and run by the oracle."""

from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given, settings
from strategies import cases

import exactrob
from exactrob.analysis.geometry import witness as module
from exactrob.analysis.geometry.witness import witness
from exactrob.gencons.registry import ENGINES

ONE_GENE = """
genes:
  A: {{threshold: -1, input: 0}}
  B: {{threshold: 1, input: {{max: {most}, length: 1}}}}
edges:
  A -| B: {{max: 1, length: 0}}
initial: []
property: {formula}
"""


def numbers(weights):
    return {name: Fraction(value) for name, value in weights.items()}


@pytest.mark.parametrize("engine", [name for name in ENGINES if name != "markov"])
@settings(max_examples=settings().max_examples // 3)
@given(case=cases(max_points=60, modules=True, clamps=True))
def test_each_witness_is_what_it_claims_and_none_is_nearer(engine, case):
    found = witness(exactrob.loads(case.text()), engine=engine).to_dict()
    points = [(ks, network, oracle.score(case, network) == 1) for ks, network, _ in oracle.lattice(case)]
    for side, wanted in (("satisfying", True), ("violating", False)):
        kind = [(ks, network) for ks, network, verdict in points if verdict == wanted]
        if not kind:
            assert found[side] is None
            assert_elsewhere(case, found, wanted)
            continue
        ks = dict.fromkeys(case.laws, 0) | found[side]["mutated"]
        assert (ks, numbers(found[side]["weights"])) in kind
        assert found[side]["mutations"] == sum(ks.values()) == min(sum(own.values()) for own, _ in kind)
    if bad := found["violating"]:
        states = [tuple(f"g{g}" in on for g in range(case.genes)) for on in bad["run"]]
        assert states[0] in oracle.initial_states(case)
        assert oracle.run(case, numbers(bad["weights"]), states[0]) == (states, bad["loop"])
        assert not oracle.holds(case.formula, states, bad["loop"])


def assert_elsewhere(case, found, wanted):
    if found["elsewhere"] == "nowhere":
        for size in (Fraction(1, 100), 100):
            for ks, network, _ in oracle.lattice(case):
                scaled = {name: value * size ** ks[name] for name, value in network.items()}
                assert (oracle.score(case, scaled) == 1) != wanted
        return
    network = numbers(found["real_weights"])
    assert (oracle.score(case, network) == 1) == wanted
    values = {name: [value for value, _ in law.outcomes(0)] for name, law in case.laws.items()}
    is_within = all(min(own) <= network[name] <= max(own) for name, own in values.items())
    assert found["elsewhere"] == ("within_ranges" if is_within else "beyond_ranges")


@pytest.mark.parametrize(
    ("most", "formula", "elsewhere", "words"),
    [
        (4, "next (B & next !B)", "within_ranges", "weights between its points can"),
        (1, "next B", "beyond_ranges", "Weights beyond the ranges can"),
        (4, "next (!B & next B)", "nowhere", "No weights at all"),
    ],
)
def test_tells_an_empty_lattice_from_no_weights_at_all(cli, tmp_path, most, formula, elsewhere, words):
    (tmp_path / "m.yaml").write_text(ONE_GENE.format(most=most, formula=formula))
    found = cli("witness", "m.yaml", "--json").json
    assert (found["satisfying"], found["elsewhere"]) == (None, elsewhere)
    assert words in cli("witness", "m.yaml").out


def test_the_lattice_is_answered_even_if_the_reals_are_not(monkeypatch):
    monkeypatch.setattr(module, "_SECONDS_OFF_LATTICE", 0.0)
    found = witness(corpus.model("ties"))
    assert (found.satisfying.mutations, found.violating, found.elsewhere) == (0, None, "unknown")


def test_the_witnesses_stand_even_if_the_run_is_out_of_reach(cli, monkeypatch):
    def too_long(*_):
        raise exactrob.BudgetError("the time ran out")

    monkeypatch.setattr(module, "failing_run", too_long)
    bad = cli("witness", corpus.path("mi"), "--json").json["violating"]
    assert (bad["mutations"], bad["run"], bad["loop"]) == (2, None, None)
    assert "out of reach" in cli("witness", corpus.path("mi")).out


def test_a_failing_start_is_found_among_more_than_can_be_tried():
    genes = tuple(f"g{i}" for i in range(40))
    model = exactrob.build(list(genes), [], property=f"{' & '.join(genes)} -> X g0")
    assert witness(model, engine="search").violating.run == (genes, ())


def test_the_whole_region_gives_the_same_distance_as_going_outward(monkeypatch):
    outward = witness(corpus.model("misa_long"), engine="search").violating
    monkeypatch.setattr("exactrob.solve.fewest._SECONDS_BEFORE_WHOLE", 0.0)
    assert witness(corpus.model("misa_long"), engine="search").violating.mutations == outward.mutations


def test_long_sites_need_many_mutations():
    # Z comes on beside Y once 4 - 6 * (1 - k / length) > 0.6.
    model = corpus.model("misa_long")
    length = next(weight.length for weight in model.weights if weight.name == "Y -| Z")
    assert witness(model).violating.mutations == length * 26 // 60 + 1


@pytest.mark.parametrize("name", ["emt22", "budding_yeast_path"])
def test_two_engines_find_the_same_distance_on_large_models(name):
    by_search, by_smt = (witness(corpus.model(name), engine=engine) for engine in ("search", "smt"))
    assert by_search.violating.mutations == by_smt.violating.mutations > 0


def test_text_marks_the_mutations_and_shows_the_run(cli):
    outcome = cli("witness", corpus.path("mi"), "--over", "mean")
    assert "satisfying: the unmutated network" in outcome.out
    assert "violating: 2 mutations" in outcome.out
    assert "(was 6, k = 2)" in outcome.out
    assert "    1  [Y, Z]\n" in outcome.out
    assert "every initial state" in outcome.err
