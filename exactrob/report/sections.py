"""The report's sections. Each is None if it has nothing to show."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from fractions import Fraction

from exactrob.analysis.geometry.cells import Cell
from exactrob.analysis.geometry.witness import Witnesses
from exactrob.analysis.mutations.curve import Curve
from exactrob.base.rationals import number_text
from exactrob.base.version import __version__
from exactrob.formats.model_writer import dumps
from exactrob.model.describe import beta_meaning, beta_text, question_text
from exactrob.model.language import expression_text
from exactrob.model.network import Model
from exactrob.report import figures, tables
from exactrob.report.answer import headline, interval_text, result_facts, unmutated_text
from exactrob.report.canvas import svg_text
from exactrob.report.dynamics_tables import fate_rows, screen_rows
from exactrob.report.findings import Absent, Findings
from exactrob.report.markup import Content, Markup, badge, card, facts, folded, join, note, table, tag
from exactrob.report.tables import count_text, rounded
from exactrob.units.inequality import variable_names

# What is longer than this starts folded.
_MOST_LINES, _MOST_INEQUALITIES = 30, 12
# Any smaller and a figure's names are hard to read, so on a narrow screen it scrolls instead.
_LEAST_ZOOM, _ZOOM, _PAGE = 0.84, 1.12, 870
_ELSEWHERE = {
    "within_ranges": "Weights between the lattice’s points do:",
    "beyond_ranges": "Nor do any weights within the ranges, but weights beyond them do:",
    "nowhere": "Nor do any other weights, of any size.",
    "unknown": "Whether other weights do was not settled in time.",
}


def answer(found: Findings) -> Markup:
    model, result = found.model, found.robustness
    asked: list[tuple[str, Content]] = [("beta", beta_text(model))]
    for key, expression in (("initial", model.initial), ("property", model.property)):
        if expression is not None:
            asked.insert(0, (key, tag("code", expression_text(expression))))
    if isinstance(result, Absent):
        number = tag("p", f"The robustness was not found: {result.reason}.", class_="missing")
    else:
        number = join(
            tag(
                "p",
                "robustness ",
                tag("strong", headline(result)),
                badge(result.method),
                f" {interval_text(result, 4)}" if result.method == "sampled" else None,
                class_="headline",
            ),
            tag("p", unmutated_text(result), class_="missing" if result.unmutated == 0 else None),
        )
        asked += result_facts(result)
    details = folded(True, "The question as it was given, and how it was answered", facts(asked))
    return join(tag("h2", question_text(model)), number, note(beta_meaning(model)), details)


def network(found: Findings) -> Markup | None:
    effects = found.effects
    ranked = effects and any(effect.size for effect in effects.weights.values())
    words = (
        f"The wider a line, the more its weight matters, by its {effects.by}." if effects and ranked else None
    )
    return _figure(found, "network", words)


def sensitivity(found: Findings) -> Markup | None:
    effects = found.effects
    if (
        isinstance(found.sensitivity, Absent)
        or not effects
        or not any(e.size or e.matters for e in effects.weights.values())
    ):
        return None
    words = [
        "Each row holds one weight at each of its values while the others vary. Its spread is the length of its line.",
        " Its slope is how fast the robustness changes as that site alone mutates more."
        * any(effect.slope for effect in effects.weights.values()),
    ]
    rows = tables.sensitivity_rows(found.sensitivity)
    return join(_figure(found, "sensitivity", words), _numbers(rows))


def decay(found: Findings) -> Markup | None:
    curve, neighbours, parts = found.curve, found.neighbours, []
    if not isinstance(curve, Absent):
        own = any(w.beta is not None and not w.follows_beta for w in found.model.weights)
        words = [
            "With no selection, beta rises to 0.75.",
            " Weights with a beta of their own keep it." * own,
            f" Half-life: {tables.half_life_text(curve)}." if isinstance(curve, Curve) and curve.rate else "",
        ]
        parts.append(_figure(found, "curve", words))
    if not isinstance(neighbours, Absent):
        picture = _figure(found, "neighbours", "Neutral neighbours. Beta plays no part.")
        parts.append(tag("div", picture, _numbers(tables.neighbour_rows(neighbours))))
    return tag("div", parts, class_="columns") if parts else None


def witnesses(found: Findings) -> Markup | None:
    model, pair = found.model, found.witnesses
    if isinstance(pair, Absent):
        return None
    if model.over == "mean" and pair.violating and pair.violating.is_unmutated:
        return None  # its score in the headline says more than that it fails from some state
    has_run = pair.violating is not None and pair.violating.run is not None
    return join(
        _nearest(model, pair, satisfies=False),
        _figure(found, "run", None) if has_run else None,
        None if pair.satisfying and pair.satisfying.is_unmutated else _nearest(model, pair, satisfies=True),
        note("A network works here if it does from every initial state.") if model.over == "mean" else None,
    )


def fates(found: Findings) -> Markup | None:
    if isinstance(found.fates, Absent):
        return None
    words = (
        "A fate is a steady state, or a set of states that a run keeps crossing. Its probability is over the"
        " mutants and the initial states. A fate is new if the unmutated network never ends there."
    )
    return join(_figure(found, "fates", words), _numbers(fate_rows(found.fates)))


def screen(found: Findings) -> Markup | None:
    if isinstance(found.screen, Absent):
        return None
    words = "The robustness with one gene held off (knocked out) or held on (over-expressed)."
    return join(_figure(found, "screen", words), _numbers(screen_rows(found.screen)))


def lattices(found: Findings) -> Markup | None:
    words = (
        "Each tile holds both weights of a gene fixed, and shows the robustness as the other genes mutate."
    )
    return None if isinstance(found.lattices, Absent) else _figure(found, "lattices", words)


def constraints(found: Findings) -> Markup | None:
    if isinstance(found.constraints, Absent):
        return None
    text = found.constraints.to_text()
    lines = text.count("\n") + 1
    return folded(lines > _MOST_LINES, f"The formula has {lines:,} lines", tag("pre", text))


def cells(found: Findings) -> Markup | None:
    listed = found.cells
    if isinstance(listed, Absent):
        return None
    names = variable_names(listed.model)
    cards = (card(f"Cell {n}", _cell(cell, names)) for n, cell in enumerate(listed.cells, 1))
    left_out = listed.count - len(listed.cells)
    return join(
        note(
            "The satisfying weights fall into disjoint polyhedra, whose exact masses add up to the robustness."
            " i_A is the input of A, and w_A_B the weight from A to B.",
            " The inequalities are certain for lattice points only." * (listed.domain == "lattice"),
            f" {count_text(left_out)} more, of mass {rounded(listed.omitted_mass)} in all, are not shown."
            * bool(left_out),
        ),
        tag("div", cards, class_="columns"),
    )


def failures(found: Findings) -> Markup | None:
    parts: dict[str, list[str]] = {}
    for name, reason in found.failures.items():
        parts.setdefault(reason, []).append(name)
    return (
        join(note(f"{', '.join(names).capitalize()}: {reason}.") for reason, names in parts.items()) or None
    )


def source(found: Findings) -> Markup:
    text = dumps(found.model)
    lines = text.count("\n")
    return join(
        tag(
            "p",
            f"Made by exactrob {__version__}. Save this text as ",
            tag("code", "model.yaml"),
            " and run ",
            tag("code", "exactrob report model.yaml -o report.html"),
            ".",
        ),
        folded(lines > _MOST_LINES, f"The model has {lines:,} lines", tag("pre", text, id="model")),
    )


def _figure(found: Findings, name: str, caption: Content) -> Markup:
    """The picture, and a link that saves it."""
    figure = figures.of_findings(found, name)
    text, width = svg_text(figure), figure.get_figwidth() * figure.dpi
    address = f"data:image/svg+xml;base64,{base64.b64encode(text.encode()).decode()}"
    frame = tag(
        "div",
        Markup(text),
        style=f"min-width:{min(width * _LEAST_ZOOM, _PAGE):.0f}px;max-width:{width * _ZOOM:.0f}px",
    )
    save = tag("a", "Save as SVG", href=address, download=f"{name}.svg")
    return tag("figure", tag("div", frame, class_="scroll"), tag("figcaption", caption, " ", save))


def _numbers(rows: tables.Rows) -> Markup:
    return folded(True, "The numbers", tag("div", table(rows, "numbers"), class_="scroll"))


def _nearest(model: Model, pair: Witnesses, satisfies: bool) -> Markup:
    """The least mutated network of one kind."""
    mutant, verb = (pair.satisfying, "works") if satisfies else (pair.violating, "fails")
    if mutant is None:
        other = _changes(model, pair.real_weights) if pair.real_weights else None
        return join(tag("p", f"No mutant {verb}. ", _ELSEWHERE.get(str(pair.elsewhere))), other)
    if mutant.is_unmutated:
        return tag("p", "The unmutated network itself fails.")
    count = f"{mutant.mutations:,} mutation{'s' * (mutant.mutations > 1)}"
    words = f"It takes {count}, and no fewer, to make a network that {verb}:"
    if not mutant.mutations:
        words = f"Other values of the uniform weights make a network that {verb}:"
    return join(tag("p", words), _changes(model, mutant.weights))


def _changes(model: Model, values: Mapping[str, Fraction]) -> Markup:
    changed = (weight for weight in model.weights if values[weight.name] != weight.values[0])
    rows = [(w.name, number_text(w.values[0]), number_text(values[w.name])) for w in changed]
    return table([("weight", "from", "to"), *rows], "short")


def _cell(cell: Cell, names: tuple[str, ...]) -> Markup:
    upright = (i.mirrored() if all(factor < 0 for _, factor in i.terms) else i for i in cell.inequalities)
    lines = [tag("li", tag("code", one.text(names))) for one in upright]
    listed = tag("ul", lines or tag("li", "any weights"), class_="plain")
    return join(
        note(
            f"Mass {rounded(cell.mass, 6)}",
            f"; lattice points: {count_text(cell.points)}" if cell.points else None,
        ),
        folded(len(lines) > _MOST_INEQUALITIES, f"{len(lines):,} inequalities", listed),
    )
