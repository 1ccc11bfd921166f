import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import corpus
import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.path import Path as Outline

import exactrob
from exactrob.analysis.dynamics.fates import fates
from exactrob.analysis.dynamics.screen import screen
from exactrob.analysis.mutations.sampled import Figure as SampledFigure
from exactrob.analysis.mutations.sampled import SampledSensitivity, SampledWeight
from exactrob.report.canvas import svg_text
from exactrob.report.effects import effects_of
from exactrob.report.markup import BLUE
from exactrob.report.network.diagram import diagram_of
from exactrob.report.network.drawing import network_figure
from exactrob.report.notebook import result_html

MI, ODD = corpus.path("mi"), corpus.FOLDER.parent / "odd_names.yaml"
XOR = """
genes: {A: {threshold: 0.5, input: 1}, B: {threshold: 0.5}, C: {}, D: {}}
modules: {C/1: {gene: C, threshold: 0.5}, C/2: {gene: C, threshold: 0.5}}
edges: {A -> C/1: 1, B -| C/1: 1, B -> C/2: {uniform: [1/2, 2]}, A -| C/2: 1, C -> B: 1}
clamp: {B: off, D: on}
"""


def words(svg):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def drawn(figure, kind):
    return figure.findobj(lambda artist: artist.get_gid() == kind)


def random_network(genes, edges):
    pairs = random.Random(genes).sample(list(itertools.product(range(genes), repeat=2)), edges)
    return exactrob.build(
        {f"gene{g}": {"input": int(g % 5 == 0)} for g in range(genes)},
        [f"gene{a} {'->' if (a + b) % 3 else '-|'} gene{b}" for a, b in pairs],
    )


def assert_tidy(figure):
    """By the shapes that are painted, and not by the router's own raster."""
    lines, heads = drawn(figure, "edge"), drawn(figure, "edgehead")
    assert len(lines) == len(heads) > 0
    paths = [
        next(itertools.islice(line.get_path().iter_bezier(), 1, 2))[0](np.linspace(0, 1, 600))
        for line in lines
    ]
    boxes = [box.get_bbox() for kind in ("gene", "module", "on", "off") for box in drawn(figure, kind)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for line, path in zip(lines, paths, strict=True):
        own = [box for box in boxes if any(box.padded(13).contains(*end) for end in path[[0, -1]])]
        assert not any(box.padded(-1).count_contains(path) for box in boxes if box not in own)
        for other, head in zip(lines, heads, strict=True):
            if other is not line:
                corners = head.get_xy()
                rim = np.concatenate([np.linspace(a, b, 8) for a, b in itertools.pairwise(corners)])
                assert not Outline(corners).contains_points(path).any()
                assert np.linalg.norm(path[:, None] - rim, axis=2).min() > line.get_linewidth() / 0.75 / 2


@pytest.mark.parametrize(
    "model",
    [corpus.model("wagner4"), random_network(20, 34), exactrob.loads(XOR)],
    ids=["dense", "20", "modules"],
)
def test_no_edge_crosses_a_head_or_a_box(model):
    assert_tidy(exactrob.plot(model, figure="wiring"))


def test_the_drawing_of_fission_yeast_ranks_by_slope_and_marks_what_is_nearly_essential():
    model = corpus.model("fission_yeast")
    effects = effects_of(exactrob.sensitivity(model))
    diagram = diagram_of(model, effects)
    figure = network_figure(diagram, effects, "")
    assert_tidy(figure)
    starts = {
        (c[0].real, c[0].imag): line.weight.name
        for line, c in zip(diagram.lines, diagram.curves, strict=True)
    }
    widths = {
        starts[tuple(line.get_path().vertices[0])]: line.get_linewidth() for line in drawn(figure, "edge")
    }
    assert widths["Cdc2_Cdc13_active -> Slp1"] > 1.3 * widths["Slp1 -| Slp1"] > 3 * widths["PP -> Ste9"]
    assert sum(width > min(widths.values()) for width in widths.values()) == 4
    assert len(drawn(figure, "vital")) == 15 + 1  # and one in the legend
    assert {"2.8", "its loss leaves under 1% of the robustness"} <= set(words(svg_text(figure)))


def test_inputs_modules_clamps_and_uniform_weights_are_drawn_and_explained():
    figure = exactrob.plot(exactrob.loads(XOR), figure="wiring")
    counts = {kind: len(drawn(figure, kind)) for kind in ("gene", "module", "on", "off", "edge")}
    assert counts == {"gene": 2, "module": 2, "on": 1, "off": 1, "edge": 5 + 1 + 2}
    assert {"input", "uniform weight", "held on", "held off", "does not matter"} <= set(
        words(svg_text(figure))
    )


def test_a_large_network_shows_the_part_that_matters():
    chain = {f"g{g} -> g{g + 1}": 1 for g in range(99)}
    genes = {f"g{g}": {"threshold": "1/2", "input": int(g == 60)} for g in range(100)}
    model = exactrob.build(genes, chain, initial=[], property="X X X X g63")
    shown = words(svg_text(exactrob.plot(model)))
    assert [word for word in shown if word in genes] == ["g60", "g61", "g62", "g63"]
    assert "The 4 of 100 weights that matter most, on 4 of 100 genes." in " ".join(shown)
    upstream = diagram_of(model, None, 3)
    assert [line.weight.name for line in upstream.lines] == ["g62 -> g63", "g61 -> g62", "g60 -> g61"]


def test_a_failing_run_is_a_time_course_beside_the_unmutated_one():
    def course(axes):
        on = [to_hex(colour) == BLUE for colour in axes.collections[0].get_facecolors()]
        return np.reshape(on, (2, -1)).astype(int).tolist()

    model = corpus.model("mi").override(initial=["Y"])
    unmutated, mutant = exactrob.plot(model, figure="run").axes
    assert course(unmutated) == [[1, 1, 1, 1, 1], [0, 0, 0, 0, 0]]
    assert course(mutant) == [[1, 1, 0, 0, 0], [0, 1, 1, 1, 1]]
    assert course(exactrob.plot(exactrob.witness(model)).axes[0]) == course(mutant)


@pytest.mark.parametrize("last", [0, 1000, 10**12])
def test_the_axis_of_generations_starts_at_0(last):
    (axes,) = exactrob.plot(exactrob.curve(corpus.model("mi"), generations=[0, last], rate="1e-3")).axes
    assert axes.get_xlim()[0] == axes.get_xticks()[0] == 0
    assert not any("-" in label.get_text() for label in axes.get_xticklabels())


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        (["curve"], "p.PNG", b"\x89PNG"),
        (["curve", "--at-generations", "0,1e6", "--rate", "1e-3"], "p.pdf", b"%PDF"),
        (["curve", "--polynomial"], "p.svg", b"<?xml"),
    ],
)
def test_a_plot_has_the_format_of_its_name(cli, arguments, name, start):
    assert cli(*arguments, MI, "--plot", name, "--json").json["engine"]
    assert Path(name).read_bytes().startswith(start)


def test_the_command_and_the_function_give_one_figure_in_any_thread(cli):
    settings = dict(matplotlib.rcParams)
    assert cli("draw", MI, "-o", "n.svg", "--title", "A switch").status == 0
    with ThreadPoolExecutor(2) as pool:
        texts = set(pool.map(lambda _: svg_text(exactrob.plot(MI, "A switch")), range(2)))
    assert texts == {Path("n.svg").read_text(encoding="utf-8").partition("\n")[2]}
    assert {"A switch", "Y", "represses", "input"} <= set(words(texts.pop()))
    assert dict(matplotlib.rcParams) == settings


def test_names_stay_text_in_a_plot(cli):
    assert cli("sensitivity", ODD, "--plot", "p.svg").status == 0
    assert {"=1+1 -> $x$", "<b>x</b> -| =1+1", exactrob.load(ODD).name} <= set(
        words(Path("p.svg").read_bytes())
    )


def test_names_stay_text_in_a_notebook():
    model = exactrob.load(ODD)
    assert tuple(words(model._repr_svg_())[:4]) == model.gene_names
    table = ElementTree.fromstring(result_html(exactrob.sensitivity(model)))
    assert "<b>x</b> -| =1+1" in [cell.text for cell in table.iter("td")]


@pytest.mark.parametrize("command", [("neighbours", "--plot"), ("draw", "-o")])
def test_a_figure_overwrites_only_by_force(cli, command):
    Path("p.svg").write_text("mine")
    assert (cli(*command, "p.svg", MI).status, Path("p.svg").read_text()) == (2, "mine")
    assert cli(*command, "p.svg", MI, "--force").status == 0
    assert "<svg" in Path("p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "n.jpg"], ".png, .svg or .pdf"),
        (["-o", "n.svg", "--figure", "curve", "--weights", "3"], "network and wiring"),
        (["-o", "n.svg", "--figure", "curve", "--property", "true"], "does not depend on beta"),
        (["-o", "n.svg", "--figure", "run", "--property", "true"], "no failing run"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(cli, flags, cause):
    done = cli("draw", MI, *flags)
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert cause in done.err


def test_plot_says_what_it_needs():
    with pytest.raises(exactrob.InputError, match="did you mean 'lattices'"):
        exactrob.plot(MI, figure="lattice")
    with pytest.raises(exactrob.InputError, match="a sensitivity, a curve"):
        exactrob.plot(exactrob.exact(MI))


def test_the_fates_figure_has_each_fates_genes_and_probability():
    model = exactrob.loads(
        "genes: {A: {threshold: 0.5}, B: {threshold: 0.5}}\nedges: [A -> A, A -> B]\ninitial: [A]\n"
        "mutation: {beta: 1/4, edge_length: 1}\nsemantics: {update: asynchronous}"
    )
    found = fates(model)
    figure = exactrob.plot(found)
    table, bars = figure.axes
    on = np.reshape([to_hex(colour) == BLUE for colour in table.collections[0].get_facecolors()], (-1, 2))
    assert on.tolist() == [[True, True], [False, False], [True, False]]
    assert [bar.get_width() for bar in bars.patches] == [9 / 16, 1 / 4, 3 / 16]
    assert {"0.25 new", "unmutated", "Exact values."} <= set(words(svg_text(figure)))
    assert "[A, B]" in result_html(found)


def test_the_screen_figure_has_a_bar_for_each_change():
    found = screen(corpus.model("mi").override(initial=["Y"], property="F G Y"))
    (axes,) = exactrob.plot(found).axes
    names = [label.get_text() for label in axes.get_yticklabels()]
    ends = {names[round(bar.get_center()[1])]: bar.get_x() + bar.get_width() for bar in axes.patches}
    rows = {" ".join(*row.clamp.items()): row.result.robustness for row in found.clamps}
    assert ends == pytest.approx(rows)
    assert (ends["Y off"], ends["Y on"]) == pytest.approx((0, 1))
    assert "Y off" in result_html(found)


def test_a_sample_ranks_a_weight_only_if_its_interval_shows_an_effect():
    def weight(slope, low, high):
        given = SampledFigure(0.5, 0.4, 0.6), SampledFigure(0.45, 0.35, 0.55)
        return SampledWeight(given, SampledFigure(slope, low, high), given[1], False, False)

    weights = {"Y -| Z": weight(-3, -7, 1), "Z -| Y": weight(-1, -1.5, -0.5)}
    found = SampledSensitivity(SampledFigure(0.5, 0.45, 0.55), weights, 0.95, 1000, 1)
    assert [(name, effect.size) for name, effect in effects_of(found).weights.items()] == [
        ("Z -| Y", 1),
        ("Y -| Z", 0),
    ]
    figure = exactrob.plot(found)
    assert [bar[:, 0].tolist() for bar in figure.axes[1].collections[0].get_segments()] == [
        [-1.5, -0.5],
        [-7, 1],
    ]
    assert "Sampled, with 95% intervals." in words(svg_text(figure))
    assert "Sampled" in result_html(found)
