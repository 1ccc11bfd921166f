import html
import itertools
import re
import sys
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
from exactrob.base.errors import BudgetError
from exactrob.question.question import whole_question
from exactrob.report import findings
from exactrob.report.lattice import can_draw, lattice_of
from exactrob.report.network.geometry import box_distance
from exactrob.report.network.layout import lay_out
from exactrob.report.network.routing import trace
from exactrob.report.page import report_html
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region

MI = corpus.path("mi")


def sections(page):
    return dict(re.findall(r'<section id="(\w+)">(.*?)</section>', page, re.DOTALL))


def left_out(page):
    return {key for key, text in sections(page).items() if 'class="missing"' in text}


def test_the_page_has_every_part_and_its_text_reproduces_it(cli):
    assert cli("report", MI, "--beta", "1/3", "--ties", "on", "-o", "r.html").status == 0
    page, model = (
        Path("r.html").read_text(encoding="utf-8"),
        corpus.model("mi").override(beta="1/3", ties="on"),
    )
    parts = sections(page)
    assert not left_out(page)
    assert str(exactrob.exact(model).exact) in parts["answer"]
    assert "i_Y - w_Z_Y &lt; 0.6" in parts["constraints"]
    assert "i_Y - w_Z_Y &lt; 0.6" in parts["cells"]
    assert "2 mutations" in parts["witnesses"]
    assert parts["lattices"].count('class="satisfying"') == 2 * 36 + 2  # and two in the legend
    assert exactrob.__version__ in parts["source"]
    assert exactrob.loads(html.unescape(re.search('<pre id="model">(.*)</pre>', page, re.DOTALL)[1])) == model


def test_an_existing_page_is_kept(cli):
    Path("r.html").write_text("mine")
    assert (cli("report", MI, "-o", "r.html").status, Path("r.html").read_text()) == (2, "mine")
    assert cli("report", MI, "-o", "-").out.startswith("<!DOCTYPE html>")


def test_without_the_region_the_rest_still_appears(cli, monkeypatch):
    def too_slow(_question, _engine, stage):
        stage._deadline = 0
        stage.check()

    monkeypatch.setattr(findings, "find_region", too_slow)
    done = cli("report", MI, "-o", "-")
    assert left_out(done.out) == {"sensitivity", "curve", "lattices"}
    assert "0.324116" in sections(done.out)["answer"]
    assert "no sensitivity: it did not fit" in done.err


def test_with_no_time_at_all_the_network_and_the_model_appear():
    page = report_html(corpus.model("ncc"), budget=Budget(timeout=1e-9))
    assert sections(page).keys() - left_out(page) == {"network", "source"}


def test_a_missing_library_costs_only_its_part(monkeypatch):
    monkeypatch.setitem(sys.modules, "ppl", None)
    page = report_html(corpus.model("mi"))
    assert "cells" in left_out(page) <= {"cells", "constraints"}
    assert "pplpy" in sections(page)["cells"]


def test_cancelling_ends_the_report():
    budget = Budget()
    budget.cancel()
    with pytest.raises(BudgetError):
        report_html(corpus.model("mi"), budget=budget)


@settings(max_examples=25)
@given(cases(max_genes=3))
def test_the_page_of_any_model_has_its_robustness(case):
    page = report_html(exactrob.loads(case.text()))
    assert f">{oracle.robustness(case)[0]}<" in sections(page)["answer"]
    assert left_out(page) <= ({"cells", "constraints"} if case.over == "mean" else set())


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


@pytest.mark.parametrize("name", ["motivating", "ncc", "wagner4", "fission_yeast", "budding_yeast"])
def test_edges_join_their_genes_and_keep_clear_of_the_others(name):
    model = corpus.model(name)
    layout = lay_out(model, Budget())
    for edge, curve in layout.curves.items():
        room = box_distance(trace(curve, np.linspace(0, 1, 200))[:, None] - layout.centres, layout.halves)
        ends = [model.gene_names.index(gene) for gene in (edge.source, edge.target)]
        assert [room[0].argmin(), room[-1].argmin()] == ends
        assert (np.delete(room, ends, axis=1) > 0).all()
    assert all(abs(a[3] - b[3]) > 8 for a, b in itertools.combinations(layout.curves.values(), 2))


def test_a_huge_network_is_not_drawn():
    model = exactrob.loads(f"genes: [{', '.join(f'g{g}' for g in range(200))}]")
    assert "too large to draw" in model._repr_svg_()
