"""The report's sections that are words and formulas."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from exactrob.analysis.geometry.cells import Cell, Cells
from exactrob.analysis.geometry.constraints import Constraints
from exactrob.analysis.geometry.witness import Mutant, Witnesses
from exactrob.analysis.robustness.result import Result
from exactrob.base.rationals import number_text
from exactrob.base.version import __version__
from exactrob.formats.model_writer import dumps
from exactrob.model.describe import beta_text
from exactrob.model.language import expression_text
from exactrob.model.network import Model
from exactrob.report.answer import headline, result_facts
from exactrob.report.markup import Markup, badge, card, facts, folded, join, note, table, tag
from exactrob.report.tables import count_text, rounded
from exactrob.units.inequality import variable_names

# What is longer than this starts folded.
_MOST_LINES, _MOST_STEPS, _MOST_INEQUALITIES, _MOST_WEIGHTS = 60, 40, 24, 8
_OVER = {
    "all": "it must hold from every initial state",
    "some": "it must hold from at least one initial state",
    "mean": "a network scores the share of the initial states from which it holds",
}
_ELSEWHERE = {
    "within_ranges": "Weights between the lattice’s points do:",
    "beyond_ranges": "Nor do any weights within the ranges, but weights beyond them do:",
    "nowhere": "Nor do any other weights, of any size.",
    "unknown": "Whether other weights do was not settled in time.",
}


def answer(result: Result) -> Markup:
    return join(
        tag("p", tag("strong", headline(result)), badge(result.method), class_="headline"),
        note("The probability that the mutated network has the property."),
        facts(result_facts(result)),
    )


def question(model: Model) -> Markup:
    initial = "every state" if model.initial is None else tag("code", expression_text(model.initial))
    return facts(
        [
            ("property", tag("code", expression_text(model.property or ()))),
            ("initial", initial),
            ("over", f"{model.over}: {_OVER[model.over]}"),
            ("beta", beta_text(model)),
        ]
    )


def witnesses(model: Model, found: Witnesses) -> Markup:
    sides = (
        card(title, _mutant(model, mutant) if mutant else _no_mutant(model, found))
        for title, mutant in (("Satisfies the property", found.satisfying), ("Violates it", found.violating))
    )
    return join(
        note(
            "The least mutated network of each kind.",
            " To satisfy is here to have the property from every initial state." * (model.over == "mean"),
        ),
        tag("div", sides, class_="columns"),
    )


def constraints(found: Constraints) -> Markup:
    text = found.to_text()
    lines = text.count("\n") + 1
    return folded(lines > _MOST_LINES, f"The formula has {lines:,} lines", tag("pre", text))


def cells(found: Cells) -> Markup:
    if not found.cells:
        return note("There is no cell: no point of the lattice satisfies the property.")
    names = variable_names(found.model)
    cards = (card(f"Cell {n}", _cell(cell, names)) for n, cell in enumerate(found.cells, 1))
    left_out = found.count - len(found.cells)
    return join(
        note(
            "The satisfying weights fall into disjoint polyhedra, whose exact masses add up to the robustness."
            " i_A is the input of A, and w_A_B the weight from A to B.",
            " The inequalities are certain for lattice points only." * (found.domain == "lattice"),
            f" {count_text(left_out)} more, of mass {rounded(found.omitted_mass)} in all, are not shown."
            * bool(left_out),
        ),
        tag("div", cards, class_="columns"),
    )


def source(model: Model) -> Markup:
    return join(
        tag(
            "p",
            f"Made by exactrob {__version__}. Save this text as ",
            tag("code", "model.yaml"),
            " and run ",
            tag("code", "exactrob report model.yaml -o report.html"),
            ".",
        ),
        tag("pre", dumps(model), id="model"),
    )


def _mutant(model: Model, mutant: Mutant) -> Markup:
    if mutant.mutations:
        count = tag("p", f"{mutant.mutations:,} mutation{'s' * (mutant.mutations > 1)}, the fewest possible.")
        change = join(count, _changes(model, mutant.weights))
    else:
        rows = [(name, number_text(value)) for name, value in mutant.weights.items() if value]
        listed = folded(len(rows) > _MOST_WEIGHTS, "Its weights", table([("weight", "value"), *rows]))
        change = join(tag("p", "The unmutated network."), listed if rows else None)
    if mutant.run is None or mutant.loop is None:
        return change
    steps = (
        tag("li", ", ".join(state) or tag("em", "none"), class_="loop" if step >= mutant.loop else None)
        for step, state in enumerate(mutant.run)
    )
    run = folded(
        len(mutant.run) > _MOST_STEPS, f"{len(mutant.run):,} steps", tag("ol", steps, start=0, class_="run")
    )
    words = f"The genes that are on along a run that fails. After the last step it goes back to step {mutant.loop}."
    return join(change, note(words), run)


def _no_mutant(model: Model, found: Witnesses) -> Markup:
    return join(
        tag("p", "No point of the lattice does. ", _ELSEWHERE[str(found.elsewhere)]),
        _changes(model, found.real_weights) if found.real_weights else None,
    )


def _changes(model: Model, values: Mapping[str, Fraction]) -> Markup:
    changed = (weight for weight in model.weights if values[weight.name] != weight.values[0])
    rows = [(w.name, number_text(w.values[0]), number_text(values[w.name])) for w in changed]
    return table([("weight", "from", "to"), *rows])


def _cell(cell: Cell, names: tuple[str, ...]) -> Markup:
    upright = (i.mirrored() if all(factor < 0 for _, factor in i.terms) else i for i in cell.inequalities)
    lines = [tag("li", tag("code", one.text(names))) for one in upright]
    listed = tag("ul", lines or tag("li", "any weights"), class_="plain")
    return join(
        note(f"Mass {rounded(cell.mass, 6)}; lattice points: {count_text(cell.points)}"),
        folded(len(lines) > _MOST_INEQUALITIES, f"{len(lines):,} inequalities", listed),
    )
