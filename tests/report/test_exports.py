import csv
import io
import sys
from fractions import Fraction
from pathlib import Path

import corpus
import pytest
import sympy

from exactrob.report.spreadsheet import csv_text

MI, ODD = corpus.path("mi"), corpus.FOLDER.parent / "odd_names.yaml"


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def records(done):
    header, *rows = cells(done.out)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1", "-3/8", "3/8", "14-3-3", "Oct4"],
)
def test_text_that_a_spreadsheet_would_run_or_convert_is_guarded(text):
    assert cells(csv_text([[text, 1]])) == [[f"'{text}", "1"]]


@pytest.mark.parametrize("text", ["Y -| Z", 'a,"b"', "a\r=1", "a\n=1", "121/124", "-12", "Marcks", "NF-κB"])
def test_other_text_is_one_cell_and_unchanged(text):
    assert cells(csv_text([[text, 1]])) == [[text, "1"]]


def test_numbers_are_numbers():
    row = [Fraction(-3, 8), 1 - Fraction(1, 10**30), Fraction(1, 10**400), 10**5000, 0.1, None]
    assert cells(csv_text([row])) == [["-0.375", "1", "1e-400", "1" + "0" * 5000, "0.1", ""]]


def test_the_sensitivity_text_ranks_and_marks(cli):
    lines = cli("sensitivity", ODD).out.splitlines()[3:]
    table = lines[: lines.index("")]
    assert table[0].endswith("essential")
    idle = [line.split("  ")[0] for line in table if line.endswith("does not matter")]
    assert idle == [line.split("  ")[0] for line in table[-2:]] == ["$x$ -> idle", "idle -? idle"]


def test_the_sensitivity_csv_has_the_fractions_of_the_json(cli):
    given = {}
    for row in records(cli("sensitivity", MI, "--csv")):
        given.setdefault(row["weight"], []).append(row["exact"])
        assert float(row["robustness"]) == pytest.approx(Fraction(row["exact"]), rel=1e-14)
    assert given == {name: w["given"] for name, w in cli("sensitivity", MI, "--json").json["weights"].items()}


def test_no_gene_name_starts_a_formula_in_the_csv(cli):
    names = {row["weight"] for row in records(cli("sensitivity", ODD, "--csv"))}
    assert {"'=1+1 -> $x$", "<b>x</b> -| =1+1"} <= names


def test_the_curve_ends_at_the_robustness(cli):
    assert Fraction(records(cli("curve", MI, "--csv"))[-1]["exact"]) == corpus.answer("mi")
    for flags in (("--betas", "0, 3/4"), ("--beta", "0.75")):
        assert Fraction(cli("curve", MI, *flags, "--json").json["points"][-1]["exact"]) == corpus.answer("mi")


def test_the_printed_polynomial_is_the_robustness(cli):
    beta = sympy.Symbol("beta")
    printed = sympy.sympify(cli("curve", MI, "--polynomial").out, {"beta": beta})
    assert printed.subs(beta, sympy.Rational(3, 4)) == corpus.answer("mi")
    listed = [row["exact"] for row in records(cli("curve", MI, "--polynomial", "--csv"))]
    assert listed == cli("curve", MI, "--polynomial", "--json").json["polynomial"]


def test_a_polynomial_prints_coefficients_of_any_length(cli):
    Path("m.yaml").write_text(
        "genes: {A: {input: 1}}\nedges: {A -| A: {max: 2, length: 10, beta: 1e-500}}\nproperty: F G A"
    )
    assert (
        max(map(len, cli("curve", "m.yaml", "--polynomial").out.split())) > sys.get_int_max_str_digits() > 0
    )


def test_the_half_life_is_the_first_generation_under_half(cli):
    assert "half-life  1,821 generations" in cli("curve", MI, "--rate", "1e-3").out
    rows = records(cli("curve", MI, "--rate", "1e-3", "--at-generations", "1820,1821", "--csv"))
    assert [float(row["robustness"]) < 0.5 for row in rows] == [False, True]


def test_neighbours_reach_the_distance_asked_for(cli):
    rows = records(cli("neighbours", MI, "--distance", 2, "--csv"))
    assert [(row["genotypes"], row["exact"]) for row in rows] == [
        ("1", "1"),
        ("96", "1"),
        ("4464", "121/124"),
    ]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--plot", "p.jpg"], ".png, .svg or .pdf"),
        (["--plot", "nowhere/p.png"], "no folder"),
        (["--csv", "--json"], "choose one"),
        (["--betas", "0", "--polynomial"], "choose one"),
        (["--betas", "0,2"], "between 0 and 1"),
        (["--betas", ""], "not a number"),
        (["--at-generations", "10"], "--rate"),
    ],
)
def test_bad_options_get_one_message(cli, flags, cause):
    done = cli("curve", MI, *flags)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
