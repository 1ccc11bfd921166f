import itertools
import json
import math
import operator
import random
import runpy
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import corpus
import oracle
import pytest
from hypothesis import given
from strategies import cases

import exactrob
from exactrob.analysis.geometry.cells import cells
from exactrob.analysis.geometry.latte import write_latte

pytest.importorskip("ppl")

RELATIONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le, "=": operator.eq}
ONE_REGION = cases(over=("all", "some"), max_points=80, modules=True, clamps=True)


def holds(inequality, network):
    total = sum(Fraction(factor) * network[name] for name, factor in inequality["terms"].items())
    return RELATIONS[inequality["relation"]](total, Fraction(inequality["bound"]))


def contains(cell, network):
    return all(holds(inequality, network) for inequality in cell["inequalities"])


@pytest.mark.parametrize("engine", ["symbolic", "search", "smt"])
@given(case=ONE_REGION)
def test_each_cell_has_the_points_and_mass_that_its_inequalities_give(engine, case):
    printed = cells(exactrob.loads(case.text()), engine=engine).to_dict()
    lattice = list(oracle.lattice(case))
    for _, network, _ in lattice:
        assert sum(contains(cell, network) for cell in printed["cells"]) == oracle.score(case, network)
    for cell in printed["cells"]:
        inside = [chance for _, network, chance in lattice if contains(cell, network)]
        assert (Fraction(cell["mass"]), int(cell["points"])) == (sum(inside), len(inside))
    assert int(printed["count"]) == len(printed["cells"])
    assert printed["omitted"] == {"cells": "0", "mass": "0", "points": "0"}


@pytest.mark.parametrize("engine", ["auto", "search"])
@given(case=ONE_REGION)
def test_real_weights_lie_in_one_cell_if_they_satisfy_and_else_in_none(engine, case):
    printed, draw = cells(exactrob.loads(case.text()), engine=engine).to_dict(), random.Random(0)
    assert printed["domain"] == "reals"
    values = {name: [value for value, _ in law.outcomes(0)] for name, law in case.laws.items()}
    for _ in range(30):
        # Twelfths fall between the lattice points, and often on a tie.
        network = {
            n: min(v) + (max(v) - min(v)) * Fraction(draw.randint(0, 12), 12) for n, v in values.items()
        }
        assert sum(contains(cell, network) for cell in printed["cells"]) == oracle.score(case, network)


def test_a_cell_between_the_lattice_points_is_listed():
    text = """
    genes: {A: {threshold: 1, input: {max: 3, length: 1}}}
    edges: {A -| A: {max: 1, length: 0}}
    property: G (A <-> X !A)
    """
    result = cells(exactrob.loads(text), vertices=True)
    assert (result.count, result.points, result.exact) == (1, 0, 0)
    (factor,) = result.cells[0].factors
    assert [one.text(["i", "w"]) for one in factor.inequalities] == ["i > 1", "i - w <= 1"]
    assert factor.vertices == ((1, 1), (2, 1))


def test_misa_is_the_papers_cell(cli):
    (cell,) = cli("cells", corpus.path("misa"), "--json").json["cells"]
    found = {(*one["terms"].items(), one["relation"], one["bound"]) for one in cell["inequalities"]}
    assert found == {
        inequality
        for g, h in ("YZ", "ZY")
        for inequality in [
            ((f"input({g})", "1"), (f"{h} -| {g}", "-1"), "<=", "3/5"),
            ((f"input({g})", "1"), (f"{g} -> {g}", "1"), ">", "3/5"),
        ]
    }


@pytest.mark.parametrize("name", ["cc", "wagner4"])
def test_no_inequality_is_redundant(name):
    z3 = pytest.importorskip("z3")
    printed, solver = cells(corpus.model(name), limit=4).to_dict(), z3.Solver()
    for weight, (low, high) in printed["ranges"].items():
        solver.add(z3.Real(weight) >= z3.RealVal(low), z3.Real(weight) <= z3.RealVal(high))
    for cell in printed["cells"]:
        sides = [
            RELATIONS[one["relation"]](
                z3.Sum([int(c) * z3.Real(w) for w, c in one["terms"].items()]), z3.RealVal(one["bound"])
            )
            for one in cell["inequalities"]
        ]
        for i, side in enumerate(sides):
            assert solver.check(z3.Not(side), *sides[:i], *sides[i + 1 :]) == z3.sat


@pytest.mark.parametrize(("name", "domain"), [("cc", "reals"), ("wagner4", "lattice")])
def test_a_limit_takes_the_heaviest_and_accounts_for_the_rest(name, domain):
    whole = cells(corpus.model(name))
    masses = [cell.mass for cell in whole.cells]
    assert (whole.domain, whole.count, sum(masses)) == (domain, len(masses), corpus.answer(name))
    assert str(sum(cell.points for cell in whole.cells)) == corpus.EXPECTED[name]["satisfying"]
    some = cells(corpus.model(name), limit=30)
    assert [cell.mass for cell in some.cells] == sorted(masses, reverse=True)[:30]
    assert (some.count, some.omitted_mass) == (whole.count, sum(masses[30:]))


def test_the_heaviest_of_more_cells_than_could_be_listed():
    pairs = " & ".join(f"next (X{g} <-> X{g + 1})" for g in range(1, 101, 2))
    model = corpus.model("osc101").override(initial="[]", property=pairs)
    on = exactrob.exact(model.override(property="next X1")).exact
    likely, unlikely = max(on, 1 - on) ** 2, min(on, 1 - on) ** 2
    result = cells(model, limit=3)
    assert result.count == 2**50
    assert [cell.mass for cell in result.cells] == [likely**50, *[likely**49 * unlikely] * 2]


def test_text_says_what_it_left_out(cli):
    lines = cli("cells", corpus.path("cc"), "--limit", 1, "--vertices").out.splitlines()
    assert "  S  i_S > 0.6" in lines
    assert "     vertices (input(S)): (0.6) (4)" in lines
    assert lines[-1].startswith("left out: ")
    assert "with mass 0.547074909714 " in lines[-1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--over", "mean"], "--initial"), (["--limit", "-1"], "limit"), (["--latte", "no/such"], "no folder")],
)
def test_bad_requests(cli, flags, cause):
    outcome = cli("cells", corpus.path("mi"), *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_mean_of_one_state_has_cells():
    model = corpus.model("osc3").override(over="mean", initial="[X1]")
    assert sum(cell.mass for cell in cells(model).cells) == exactrob.exact(model).exact


def test_without_pplpy_only_the_cells_are_lost(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "ppl", None)
    assert cli(corpus.path("cc"), "--exact").status == 0
    outcome = cli("cells", corpus.path("cc"))
    assert outcome.status == 2
    assert 'pip install "pplpy"' in outcome.err


@given(case=cases(over=("all", "some"), max_points=60, modules=True, clamps=True))
def test_latte_files_hold_the_points_of_their_cells(case):
    def integer_points(path):
        (height, width), *rows = (list(map(int, line.split())) for line in path.read_text().splitlines())
        assert [len(row) for row in rows] == [width] * height
        grid = itertools.product(range(4), repeat=width - 1)
        return sum(all(b + sum(map(operator.mul, a, x)) >= 0 for b, *a in rows) for x in grid)

    result = cells(exactrob.loads(case.text()), limit=3)
    with tempfile.TemporaryDirectory() as folder:
        write_latte(result, folder)
        listed = json.loads(Path(folder, "cells.json").read_text())["cells"]
        counted = [math.prod(integer_points(Path(folder, name)) for name in cell["files"]) for cell in listed]
    assert counted == [cell.points for cell in result.cells]


def test_latte_overwrites_only_when_asked(cli):
    Path("out").mkdir()
    Path("out/factor2.latte").write_text("mine")
    assert cli("cells", corpus.path("mi"), "--latte", "out").status == 2
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"factor2.latte": "mine"}
    assert cli("cells", corpus.path("mi"), "--latte", "out", "--force").status == 0
    assert Path("out/factor2.latte").read_text() != "mine"


@pytest.mark.parametrize("name", [*corpus.PAPERS_EIGHT, "ties", "misa_long"])
def test_barvinoks_algorithm_counts_the_same_points(cli, name):
    pytest.importorskip("islpy")
    peer = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "peers" / "barvinok.py")
    printed = cli("cells", corpus.path(name), "--latte", "out", "--json").json
    counted = peer["points_of_cells"](Path("out"))
    assert counted == [int(cell["points"]) for cell in printed["cells"]]
    assert str(sum(counted)) == corpus.EXPECTED[name]["satisfying"]
