"""The command line's contract: output, exit statuses, and ending on time."""

import json
import os
import re
import signal
import subprocess
import sys
from fractions import Fraction

import corpus
import oracle
import processes
import psutil
import pytest
from hypothesis import given
from strategies import cases

import exactrob
from exactrob.examples import example_names


def test_the_first_command(cli):
    outcome = cli("mi.yaml", "--exact")
    assert outcome.status == 0
    assert "bundled example" in outcome.err
    for text in ("0.324115710558 (exact)", corpus.EXPECTED["mi"]["exact"], "1,296 of 4,225", "3/4"):
        assert text in outcome.out


def test_json(cli):
    data = cli("--exact", "--json", "mi.yaml").json
    low, high = map(Fraction, data["interval"])
    assert low < corpus.answer("mi") < high < low + Fraction(1, 10**16)
    assert (data["schema"], data["method"], data["confidence"], data["engine"]) == (1, "exact", 1, "search")
    assert all(
        data[key] == corpus.EXPECTED["mi"][key] for key in ("robustness", "exact", "space_size", "satisfying")
    )


def test_a_file_here_wins_over_the_example(cli, tmp_path):
    (tmp_path / "mi.yaml").write_text("genes: [A]\nproperty: F G !A\n")
    outcome = cli("mi.yaml", "--exact", "--json")
    assert (outcome.json["exact"], outcome.err) == ("1", "")


def test_fractions_of_any_length(cli):
    import gmpy2

    data = cli("mi.yaml", "--exact", "--json", "--rate", "1/1000", "--generations", 200).json
    assert len(data["exact"]) > 30_000
    assert float(Fraction(*map(int, gmpy2.mpq(data["exact"]).as_integer_ratio()))) == data["robustness"]


def test_a_long_fraction_is_shortened_on_a_terminal_only(cli, monkeypatch):
    assert corpus.EXPECTED["misa_long"]["exact"] in cli(corpus.path("misa_long"), "--exact").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert max(map(len, cli(corpus.path("misa_long"), "--exact").out.splitlines())) < 100
    assert (
        cli(corpus.path("misa_long"), "--exact", "--json").json["exact"]
        == corpus.EXPECTED["misa_long"]["exact"]
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Fraction(1, 8), "0.125"),
        (Fraction(2, 3), "0.666666666667"),
        (Fraction(1), "1"),
        (1 - Fraction(1, 10**20), "1 - 1e-20"),
        (Fraction(1, 3 * 10**5000), "3.33333333333e-5001"),
    ],
)
def test_decimals_never_pass_for_0_or_1(value, text):
    from exactrob.base.rationals import decimal_text

    assert decimal_text(value) == text


@pytest.mark.parametrize(
    "flag",
    ["--timeout=0", "--timeout=nan", "--memory=lots", "--memory=4", "--jobs=0", "--engine=fast", "--nope"],
)
def test_bad_flags(cli, flag):
    outcome = cli("mi.yaml", "--exact", flag)
    assert (outcome.status, outcome.out) == (2, "")
    assert flag[2:5] in outcome.err


def test_examples(cli):
    assert [line.split()[0] for line in cli("examples").out.splitlines()] == [
        f"{n}.yaml" for n in example_names()
    ]
    assert exactrob.loads(cli("examples", "ncc").out) == exactrob.example("ncc")
    assert "did you mean 'misa'" in cli("examples", "missa").err
    assert len(example_names()) == 11
    assert all(
        re.search(r"(TACAS|PNAS|PLoS ONE) 20\d\d", exactrob.example(n).description) for n in example_names()
    )


@pytest.mark.parametrize(
    ("name", "basins"), [("budding_yeast", [1764, 151, 109, 9, 7, 7, 1]), ("fission_yeast", [378, 104])]
)
def test_show_gives_the_published_basins(cli, name, basins):
    found = cli("show", f"{name}.yaml", "--json").json["attractors"]
    assert [int(attractor["basin"]) for attractor in found[: len(basins)]] == basins
    assert set(found[0]["states"][0]) == set(dict(exactrob.example(name).define)["G1"])


def test_show_on_a_large_model(cli):
    data = cli("show", corpus.path("osc101"), "--json").json
    assert (data["attractors"], data["space_size"]) == (None, corpus.EXPECTED["osc101"]["space_size"])
    assert data["edges"][0] == {"source": "X1", "target": "X2", "sign": -1, "max": "6"}


@given(cases(max_genes=5))
def test_attractors_agree_with_brute_force(case):
    _, unmutated, _ = next(oracle.lattice(case))
    basins = {}
    for state in oracle.initial_states(oracle.Case(case.thresholds, (), (), ())):
        states, loop = oracle.run(case, unmutated, state)
        cycle = frozenset(tuple(f"g{g}" for g, on in enumerate(s) if on) for s in states[loop:])
        basins[cycle] = basins.get(cycle, 0) + 1
    assert {frozenset(a.states): a.basin for a in exactrob.attractors(exactrob.loads(case.text()))} == basins


def test_standard_input():
    result = processes.run("-", "--exact", "--json", input=corpus.path("ties").read_text())
    assert json.loads(result.stdout)["exact"] == "1"


@pytest.mark.parametrize("name", corpus.PAPERS_EIGHT)
def test_small_models_import_nothing_heavy(name):
    command = [sys.executable, "-X", "importtime", *processes.COMMAND[1:], f"{name}.yaml", "--exact"]
    imported = set(
        re.findall(r"\| +(\w+)$", subprocess.run(command, check=True, **processes.PIPES).stderr, re.M)
    )
    assert "numpy" in imported
    assert not imported & {"numba", "llvmlite", "z3", "sympy", "scipy", "ppl", "matplotlib", "distributed"}


@pytest.fixture
def hard(tmp_path):
    (tmp_path / "hard.yaml").write_text(corpus.dense_wagner(7))
    return tmp_path / "hard.yaml"


@pytest.mark.parametrize(
    ("limit", "cause"), [("--timeout=2", "the time ran out"), ("--memory=90M", "the memory ran out")]
)
def test_a_spent_budget_is_exit_3_with_the_bounds_reached(hard, limit, cause):
    result = processes.run(hard, "--exact", "--json", limit)
    assert result.returncode == 3
    assert re.fullmatch(f"exactrob: {cause}.*--sample.*\n", processes.messages(result.stderr))
    assert json.loads(result.stdout)["method"] == "bounded"


def test_a_first_run_says_that_it_compiles_and_can_end_meanwhile(hard, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cold")}
    with processes.started(hard, "--exact", "--engine=search", env=environment) as process:
        assert process.stderr.readline().startswith("exactrob: compiling")
        processes.wait_until(psutil.Process(process.pid).children, seconds=30)
        (compiler,) = psutil.Process(process.pid).children()
        compiler.suspend()
        try:
            process.terminate()
            assert process.wait(60) == 143
        finally:
            compiler.kill()


def test_ctrl_c_is_exit_130_with_the_bounds_reached(hard, tmp_path):
    saved = tmp_path / "saved"
    with processes.started(hard, "--exact", "--checkpoint", saved) as process:
        processes.wait_until(
            lambda: saved.exists() and json.loads(saved.read_text())["parts"][0]["open"][0][1]
        )
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, processes.messages(err)) == (130, "exactrob: interrupted\n")
    assert "bounded" in out


@pytest.mark.parametrize(
    ("command", "line"),
    [
        (["show", "mi.yaml"], "1,2,1,1,1"),
        (["cells", "mi.yaml"], "1,0.324115710557781,1296,i_Y > 0.6 & i_Y - w_Z_Y <= 0.6 & i_Z > 0.6"),
        (["witness", "mi.yaml"], "input(Y),4,4,4"),
        (["check", "mi.yaml", "--sample", 100], "exact,0.324115710557781,"),
        (["examples"], "cc,5,Cell cycle switch"),
    ],
)
def test_tables_as_csv(cli, command, line):
    assert any(row.startswith(line) for row in cli(*command, "--csv").out.splitlines())


def test_a_misspelt_command(cli):
    outcome = cli("sensitivty", "mi.yaml")
    assert outcome.status == 2
    assert "did you mean 'sensitivity'" in outcome.err
