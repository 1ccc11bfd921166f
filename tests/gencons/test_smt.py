"""What the engine contract does not ask of `smt`."""

import os
import signal
import threading
from fractions import Fraction

import corpus
import oracle
import pytest
from hypothesis import given, settings
from strategies import cases

import exactrob
from exactrob.gencons.smt import unrolling
from exactrob.gencons.smt.atoms import Atoms
from exactrob.gencons.smt.solver import Solver, with_z3
from exactrob.runtime.budget import Budget


def delay_line(genes):
    """The last gene first comes on after `genes` steps, if no weight on the way is lost."""
    edges = [f"  g{g} -> g{g + 1}: {{max: 1, length: 1}}" for g in range(genes - 1)]
    names = ["  g0: {threshold: -1}", *(f"  g{g}: {{}}" for g in range(1, genes))]
    return "\n".join(["genes:", *names, "edges:", *edges, "initial: []", f"property: G !g{genes - 1}"])


def test_finds_a_violation_however_late_it_comes():
    assert exactrob.exact(exactrob.loads(delay_line(70)), engine="smt").exact == 1 - Fraction(1, 4) ** 69


@pytest.mark.parametrize("name", ["emt22", "budding_yeast_path"])
def test_blocks_whole_families_of_runs(name):
    reports = []
    result = exactrob.exact(corpus.model(name), engine="smt", budget=Budget(progress=reports.append))
    assert result.exact == corpus.answer(name)
    assert 0 < sum("blocked" in report for report in reports) < 100


def test_a_mean_does_not_list_the_states_that_settle_at_once():
    model = exactrob.loads(delay_line(40)).override(initial="true", over="mean")
    everything = " & ".join(model.gene_names)
    result = exactrob.exact(model.override(property=f"{everything} & next g39"), engine="smt")
    assert result.exact == Fraction(1, 4) / 2**40


@settings(max_examples=settings().max_examples // 2)
@given(case=cases())
def test_the_encoding_for_genes_with_many_regulators(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(unrolling, "_TABLED_REGULATORS", -1)
        assert exactrob.exact(exactrob.loads(case.text()), engine="smt").exact == oracle.robustness(case)[0]


def pigeonholes(scope, before=lambda solver: None):
    """One query that Z3 does not finish."""
    solver = Solver(Atoms([]), scope)
    sits = [[solver.fresh() for _ in range(14)] for _ in range(15)]
    for pigeon, own in enumerate(sits):
        solver.add(f"(or {' '.join(own)})")
        for other in sits[:pigeon]:
            for a, b in zip(own, other, strict=True):
                solver.add(f"(not (and {a} {b}))")
    before(solver)
    return solver.check()


def test_unknown_is_an_error():
    with pytest.raises(exactrob.ExactrobError, match="could not decide"):
        with_z3(lambda scope: pigeonholes(scope, lambda solver: solver._z3.set("max_conflicts", 1)), Budget())


def test_a_timeout_stops_a_query():
    with pytest.raises(exactrob.BudgetError, match="time ran out"):
        with_z3(pigeonholes, Budget(timeout=0.3))


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_query():
    press = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            with_z3(lambda scope: pigeonholes(scope, lambda _: press.start()), Budget())
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("limit", [("--timeout", "0.3"), ("--memory", "1M")])
def test_commands_end_with_the_budget(cli, limit):
    for command in (["--exact", "--engine", "smt"], ["constraints"], ["witness", "--engine", "smt"]):
        assert cli(*command, corpus.path("wagner5"), *limit).status == 3
