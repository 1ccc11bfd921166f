import base64
import html
import re
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import corpus
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from strategies import cases

import exactrob
from exactrob.base.errors import BudgetError, ExactrobError
from exactrob.model.describe import question_text
from exactrob.question.question import whole_question
from exactrob.report import findings
from exactrob.report.lattice import can_draw, lattice_of
from exactrob.report.page import report_html
from exactrob.report.plots import FIGURES
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region

MI = corpus.path("mi")


def sections(page):
    return dict(re.findall(r'<section id="(\w+)">(.*?)</section>', page, re.DOTALL))


@pytest.fixture
def undrawn(monkeypatch):
    """Figures take most of a report's time, so a test of its words has only their names."""
    monkeypatch.setattr("exactrob.report.sections._figure", lambda _found, name, _caption: f"[{name}]")


def test_the_page_has_every_part_and_its_text_reproduces_it(cli):
    assert cli("report", MI, "--beta", "1/3", "--ties", "on", "-o", "r.html").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    model, parts = corpus.model("mi").override(beta="1/3", ties="on"), sections(page)
    assert "missing" not in parts
    assert f"<h2>{html.escape(question_text(model))}</h2>" in parts["answer"]
    assert str(exactrob.exact(model).exact) in parts["answer"]
    assert "unmutated network itself scores 1." in parts["answer"]
    assert "of 4,225 satisfy the property. That share is not the robustness" in parts["answer"]
    assert "i_Y - w_Z_Y &lt; 0.6" in parts["constraints"]
    assert "i_Y - w_Z_Y &lt; 0.6" in parts["cells"]
    assert "2 mutations" in parts["witnesses"]
    assert exactrob.__version__ in parts["source"]
    assert exactrob.loads(html.unescape(re.search('<pre id="model">(.*)</pre>', page, re.DOTALL)[1])) == model
    links = re.findall(r'href="data:image/svg\+xml;base64,([^"]*)" download="(\w+).svg"', page)
    assert {name for _, name in links} == FIGURES.keys() - {"wiring"}
    assert [base64.b64decode(data).decode() for data, _ in links] == re.findall(
        "<svg.*?</svg>", page, re.DOTALL
    )


def test_an_existing_page_is_kept(cli):
    Path("r.html").write_text("mine")
    assert (cli("report", MI, "-o", "r.html").status, Path("r.html").read_text()) == (2, "mine")


def test_parts_that_would_show_nothing_are_left_out_in_silence(cli, undrawn):
    Path("m.yaml").write_text("genes: [A, B]\nedges: [A -> B]\nproperty: F G !A")
    done = cli("report", "m.yaml", "-o", "-")
    assert not sections(done.out).keys() & {"sensitivity", "curve", "lattices", "cells", "missing"}
    assert ("[run]" in done.out, done.err) == (False, "")
    assert "No mutant fails." in done.out


def test_a_behaviour_that_the_unmutated_network_lacks_is_flagged(undrawn):
    parts = sections(report_html(corpus.model("mi").override(property="F G !Y")))
    assert '<p class="missing">The unmutated network itself scores 0' in parts["answer"]
    assert "The unmutated network itself fails." in parts["witnesses"]
    assert "to make a network that works" in parts["witnesses"]


def test_without_the_region_the_sensitivity_and_the_curve_are_sampled(cli, monkeypatch):
    def too_slow(_question, _engine, stage):
        stage._deadline = 0
        stage.check()

    def briefly(work):
        return lambda *arguments: work(*arguments[:-1], Budget(timeout=2, jobs=1))

    monkeypatch.setattr(findings, "find_region", too_slow)
    for name in ("sampled_sensitivity", "sampled_curve"):
        monkeypatch.setattr(findings, name, briefly(getattr(findings, name)))
    done = cli("report", MI, "-o", "-")
    parts = sections(done.out)
    assert "0.324116" in parts["answer"]
    assert all("sampled" in parts[key].lower() for key in ("network", "sensitivity", "curve"))
    assert "neighbours" in parts["missing"].lower()
    assert "no neighbours: it did not fit" in done.err


def test_asynchronous_update_and_uniform_weights_leave_out_what_has_no_meaning(cli):
    done = cli(
        "report",
        MI,
        "--preset",
        "ising",
        "--uniform",
        "0,1",
        "--input-length",
        0,
        "--property",
        "F G Y",
        "-o",
        "-",
    )
    assert sections(done.out).keys() == {"answer", "network", "sensitivity", "fates", "screen", "source"}
    assert done.err == ""
    assert "weakest quarter" in done.out


def test_with_no_question_the_steady_states_are_kept_and_the_model_stays_as_given(undrawn):
    model = exactrob.loads("genes: {A: {threshold: 0.5}}\nedges: [A -> A]\nsemantics: {update: asynchronous}")
    parts = sections(report_html(model))
    assert "keep every steady state" in parts["answer"]
    assert ">13/256<" in parts["answer"]  # at most 1 of 4 nucleotides is mutated
    assert "asynchronous" in parts["source"]


def test_with_no_steady_state_there_is_no_report_but_a_drawing(cli):
    Path("m.yaml").write_text("genes: {A: {threshold: -0.5}}\nedges: [A -| A]")
    for command, status in (("report", 2), ("draw", 0)):
        done = cli(command, "m.yaml", "-o", "out.svg")
        assert (done.status, "no steady state" in done.err) == (status, True)


def test_with_no_time_at_all_the_network_and_the_model_appear():
    page = report_html(corpus.model("mi"), budget=Budget(timeout=1e-9))
    assert sections(page).keys() == {"answer", "network", "missing", "source"}


def test_a_missing_library_costs_only_its_part(monkeypatch):
    def lacking(*_arguments, **_options):
        raise ExactrobError("cells need pplpy")

    monkeypatch.setattr(findings, "cells", lacking)
    assert findings.find(MI, "auto", Budget()).failures == {"cells": "cells need pplpy"}


def test_cancelling_ends_the_report():
    budget = Budget()
    budget.cancel()
    with pytest.raises(BudgetError):
        report_html(corpus.model("mi"), budget=budget)


@settings(max_examples=3)
@given(cases(max_genes=3, clamps=True))
def test_the_page_of_any_model_has_its_robustness(case):
    parts = sections(report_html(exactrob.loads(case.text())))
    assert f">{oracle.robustness(case)[0]}<" in parts["answer"]
    assert "missing" not in parts


@given(cases(max_genes=3))
def test_a_lattice_point_has_the_robustness_given_its_weights(case):
    model = exactrob.loads(case.text())
    question = whole_question(model)
    region, _ = find_region(question, "auto", Budget())
    for rule in filter(can_draw, question.rules):
        lattice = lattice_of(model, region, rule, Budget())
        names, expected = [weight.name for weight in lattice.weights], defaultdict(Fraction)
        for ks, network, _ in oracle.lattice(case):
            chance = Fraction(1)
            for name in ks.keys() - names:
                chance *= case.laws[name].outcomes(case.beta)[ks[name]][1]
            expected[ks[names[0]], ks[names[1]]] += chance * oracle.score(case, network)
        assert {point: lattice.given[kind] for point, kind in np.ndenumerate(lattice.classes)} == expected
