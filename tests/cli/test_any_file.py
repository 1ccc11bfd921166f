"""Every command takes any file that `import` reads."""

from pathlib import Path

import pytest

from exactrob import InputWarning, load


def test_genes_that_never_switch_on(cli, tmp_path):
    (tmp_path / "net.topo").write_text("Source Target Type\nA B 2\nB A 2\nA C 1\nD D 1\n")
    said = cli("show", "net.topo").err
    for part in ("in the first steps: A, B, C. ", "--preset ising", "--states -1/+1 --ties hold"):
        assert part in said
    for flags in (["--preset", "ising"], ["--states", "-1/+1", "--ties", "hold"]):
        outcome = cli("show", "net.topo", *flags)
        assert outcome.status == 0
        assert "switch" not in outcome.err


def test_the_export_command(cli, tmp_path):
    (tmp_path / "m.txt").write_text("A* = not B\nB* = A and not B")
    assert cli("export", "m.txt", "--format", "bnet").out == "targets, factors\nA, !B\nB, A & !B\n"
    clamped = cli("export", "m.txt", "--clamp", "A=on", "--json")
    assert "A, 1\n" in clamped.json["text"]
    assert "a clamped gene" in clamped.err
    assert cli("export", "m.txt", "--clamp", "A=on", "-o", "m.sbml")[:2] == (0, "")
    assert cli("export", "m.txt", "-o", "m.sbml").status == 2
    with pytest.warns(InputWarning):
        assert load("m.sbml").initial == "A"


def test_the_default_question_is_announced(cli):
    Path("a.bnet").write_text("A, !B\nB, !A\n")
    assert "no question is given" in cli("a.bnet", "--json").err
    assert "no question is given" in cli("sensitivity", "a.bnet").err
    assert "no question" not in cli("a.bnet", "--keeps", "steady-states").err + cli("fates", "a.bnet").err
