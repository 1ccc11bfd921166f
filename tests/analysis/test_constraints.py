"""The formula over the real weights, in all its notations."""

import dataclasses
import json
import random
import re
from fractions import Fraction

import corpus
import oracle
import processes
import pytest
import sympy
import z3
from hypothesis import given, settings
from strategies import cases

import exactrob
from exactrob.analysis.geometry.constraints import constraints

each_engine = pytest.mark.parametrize("engine", ["smt", "search"])
T = z3.RealVal("3/5")


def assert_equal(one, other):
    solver = z3.Solver()
    solver.add(one != other)
    assert solver.check() == z3.unsat


def paper(inputs, edges, inequalities):
    ranges = [
        z3.And(w >= 0, w <= most) for most, weights in ((4, inputs), (6, edges)) for w in weights.values()
    ]
    return z3.And(*ranges, *inequalities)


@each_engine
def test_misa_is_the_papers_formula(engine):
    i = {g: z3.Real(f"i_{g}") for g in "YZ"}
    w = {g + h: z3.Real(f"w_{g}_{h}") for g in "YZ" for h in "YZ"}
    printed = [z3.And(i[g] - w[h + g] <= T, i[g] + w[g + g] > T) for g, h in ("YZ", "ZY")]
    assert_equal(constraints(corpus.model("misa"), engine=engine).to_z3(), paper(i, w, printed))


@each_engine
def test_osc3_is_the_papers_formula(engine):
    i = {g: z3.Real(f"i_X{g}") for g in "123"}
    w = {g: z3.Real(f"w_X{r}_X{g}") for r, g in ("12", "23", "31")}
    printed = [z3.And(i[g] > T, i[g] - w[g] <= T) for g in "123"]
    assert_equal(constraints(corpus.model("osc3"), engine=engine).to_z3(), paper(i, w, printed))


@pytest.mark.parametrize(("name", "count"), [("misa", 4), ("qi", 8), ("ncc", 12), ("osc7", 14)])
def test_switches_and_rings_take_two_inequalities_a_gene(name, count):
    found = constraints(corpus.model(name)).constraints
    assert [len(c.genes) * len(c.any_of) * len(c.any_of[0]) for c in found] == [1] * count


def test_both_routes_agree_where_the_formula_has_alternatives():
    assert_equal(*(constraints(corpus.model("cc"), engine=engine).to_z3() for engine in ("smt", "search")))


def holds(printed, network):
    def inequality(one):
        gap = sum(Fraction(c) * network[name] for name, c in one["terms"].items()) - Fraction(one["bound"])
        return {">": gap > 0, ">=": gap >= 0, "<": gap < 0, "<=": gap <= 0}[one["relation"]]

    return all(any(all(map(inequality, own)) for own in c["any_of"]) for c in printed["constraints"])


@each_engine
@settings(max_examples=settings().max_examples // 3)
@given(case=cases(over=("all", "some"), modules=True, clamps=True))
def test_right_between_the_lattice_points(engine, case):
    found = constraints(exactrob.loads(case.text()), engine=engine)
    printed, draw = found.to_dict(), random.Random(0)
    values = {name: [value for value, _ in law.outcomes(0)] for name, law in case.laws.items()}
    for _ in range(40):
        parts = draw.choice([1, 2, 6, 12, 97])  # round ones meet the ties
        network = {
            n: min(v) + (max(v) - min(v)) * Fraction(draw.randint(0, parts), parts) for n, v in values.items()
        }
        assert holds(printed, network) == oracle.score(case, network)
    for dropped in range(len(found.constraints)):
        rest = found.constraints[:dropped] + found.constraints[dropped + 1 :]
        solver = z3.Solver()
        solver.add(dataclasses.replace(found, constraints=rest).to_z3(), z3.Not(found.to_z3()))
        assert solver.check() == z3.sat


def test_sympy_z3_and_json_say_the_same():
    found, draw, verdicts = constraints(corpus.model("cc")), random.Random(1), set()
    by_sympy, by_z3 = found.to_sympy(), found.to_z3()
    for _ in range(12):
        network = {name: Fraction(draw.randint(0, 10), 5) for name in found.variables}
        named = {found.variables[name]: value for name, value in network.items()}
        verdict = holds(found.to_dict(), network)
        assert (
            bool(by_sympy.xreplace({sympy.Symbol(n): sympy.Rational(v) for n, v in named.items()})) == verdict
        )
        pairs = [(z3.Real(name), z3.RealVal(value)) for name, value in named.items()]
        assert z3.is_true(z3.simplify(z3.substitute(by_z3, *pairs))) == verdict
        verdicts.add(verdict)
    assert verdicts == {False, True}


def test_the_ranges_can_be_left_out():
    found = constraints(exactrob.loads("genes: {A: {threshold: 1/3, input: 2}}\nproperty: F G A"))
    assert found.to_sympy(ranges=False) == (sympy.Symbol("i_A") > sympy.Rational(1, 3))
    assert_equal(found.to_z3(ranges=False), z3.Real("i_A") > z3.RealVal("1/3"))
    assert r"i_{\mathrm{A}} > \tfrac{1}{3}" in found.to_latex()


def test_awkward_names_stay_distinct_and_stay_text():
    names = ["A", "B_C", "A_B", "C", "A-B", "assert", "a;(b", r"\input{x}%", "$&#^~", "NF-κB"]
    edges = [("A", "B_C"), ("A_B", "C"), ("A-B", "C")]
    genes = {name: {"threshold": 1, "input": 2} for name in names}
    all_on = " & ".join(json.dumps(name, ensure_ascii=False) for name in names)
    model = exactrob.build(genes, [f"{a} -> {b}" for a, b in edges], property=f"next ({all_on})")
    found = constraints(model)
    assert len(set(found.variables.values())) == len(names) + len(edges)
    parsed = z3.And(*z3.parse_smt2_string(found.to_smtlib()))
    assert {str(variable) for variable in z3.z3util.get_vars(parsed)} == set(found.variables.values())
    latex = found.to_latex()
    assert len(set(re.findall(r"[iw]_\{\\mathrm\{[^}]*\}\}", latex))) == len(names) + len(edges)
    assert r"\text{\textbackslash{}input\{x\}\%:}" in latex
    assert r"\text{\$\&\#\textasciicircum{}\textasciitilde{}:}" in latex
    assert latex.isascii()
    assert all(f"\n{name}\n" in found.to_text() for name in names)


def test_text_is_grouped_by_gene(cli):
    text = cli("constraints", corpus.path("misa")).out
    assert "\nY\n  i_Y + w_Y_Y > 0.6\n  i_Y - w_Z_Y <= 0.6\n\nZ\n" in text
    assert "  0 <= w_Z_Y <= 6  Z -| Y\n" in text


@pytest.mark.parametrize(
    ("formula", "word", "answer"), [("G (Y & !Y)", "false", z3.unsat), ("F Y | G !Y", "true", z3.sat)]
)
def test_true_and_false(cli, formula, word, answer):
    def printed(*flags):
        return cli("constraints", corpus.path("mi"), "--property", formula, *flags).out

    assert printed().startswith(word)
    assert rf"\text{{{word}}}" in printed("--format", "latex")
    solver = z3.Solver()
    solver.from_string(printed("--format", "smtlib"))
    assert solver.check() == answer


def test_a_mean_has_a_formula_only_for_one_initial_state(cli):
    refused = cli("constraints", corpus.path("mi"), "--over", "mean")
    assert (refused.status, refused.out) == (2, "")
    assert "--over all" in refused.err
    one = cli("constraints", corpus.path("mi"), "--over", "mean", "--initial", "[Y]", "--json").json
    assert [c["genes"] for c in one["constraints"]] == [["Y"], ["Z"]]


def test_a_formula_that_does_not_come_soon_gets_advice_and_goes_on():
    with processes.started("constraints", corpus.path("wagner4")) as process:
        said = process.stderr.readline()
        assert process.poll() is None
    assert "still at work" in said
    assert "exactrob cells" in said


def test_says_when_another_engine_stands_in(cli):
    outcome = cli("constraints", corpus.path("mi"), "--engine", "symbolic", "--json")
    assert outcome.json["engine"] == "smt"
    assert "only the lattice" in outcome.err
