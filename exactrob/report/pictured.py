"""The report's sections that have pictures."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from exactrob.analysis.mutations.curve import Curve
from exactrob.analysis.mutations.neighbours import Neighbours
from exactrob.analysis.mutations.sensitivity import Sensitivity
from exactrob.model.network import Model
from exactrob.model.weights import enclose_beta
from exactrob.report.charts import curve_svg, dot, given_svg, lattice_svg
from exactrob.report.lattice import Lattice, has_two_weights
from exactrob.report.markup import Content, Markup, badge, card, join, note, svg, table, tag
from exactrob.report.network.drawing import arrow, network_svg
from exactrob.report.network.layout import Layout
from exactrob.report.tables import half_life_text, neighbour_rows, rounded, verdict
from exactrob.units.rule import rules_of

_MOST_WEIGHTS = 40
_FAINTEST = 1e-9


def network(layout: Layout, sensitivity: Sensitivity | None) -> Markup:
    edges = {edge.name for edge in layout.curves}
    spreads = {n: w.spread for n, w in (sensitivity.ranked() if sensitivity else []) if n in edges}
    widest = max(spreads.values(), default=0)
    shades = {
        name: max(float(spread / widest), _FAINTEST) if spread else 0 for name, spread in spreads.items()
    }
    signs = {edge.sign for edge in layout.curves}
    words = {1: "activates", -1: "represses", 0: "either"}
    keys: list[tuple[int, float | None, str]] = [(s, None, words[s]) for s in words if s in signs]
    sign = min(signs, default=1)
    if widest:
        keys += [(sign, 1, "matters most"), (sign, _FAINTEST, "matters little")]
    if 0 in shades.values():
        keys.append((sign, 0, "does not matter"))
    line = np.array([2, 14, 26, 38]) + 9j
    return join(
        tag("div", network_svg(layout, shades), class_="scroll picture"),
        _legend([(svg("", (0, 0, 40, 18), arrow(line, s, shade)), text) for s, shade, text in keys]),
        note("The more an edge’s mutations can move the robustness (its spread, below), the bolder it is.")
        if widest
        else None,
    )


def weights(found: Sensitivity) -> Markup:
    ranked = found.ranked()
    if not ranked:
        return note("No weight can mutate.")
    top = max(max(weight.given) for _, weight in ranked)
    rows: list[list[Content]] = [["weight", "0, 1, 2, …", "knock-out", "spread", "slope"]]
    for name, weight in ranked[:_MOST_WEIGHTS]:
        mark = verdict(weight) and badge(verdict(weight), "essential" if weight.essential else "quiet")
        figures = (rounded(number, 3) for number in (weight.knockout, weight.spread, weight.slope))
        rows.append([[name, " ", mark], given_svg(weight.given, top), *figures])
    return join(
        note(
            "The bars are the exact robustness with 0, 1, 2, … mutations in one weight, while the others mutate"
            f" freely; a full bar is {rounded(top, 3)}. The spread is the tallest bar less the shortest, and the slope"
            " is the derivative by that weight’s beta. Knocking out an essential weight leaves a robustness of 0."
        ),
        table(rows, "weights numbers"),
        note(f"These are the first {_MOST_WEIGHTS} of {len(ranked)}.")
        if len(ranked) > _MOST_WEIGHTS
        else None,
    )


def curve(model: Model, found: Curve) -> Markup:
    betas = {weight.beta for weight in model.weights if weight.follows_beta}
    if not betas:
        return note("No weight follows the file-wide beta, so the curve is flat.")
    own: Fraction | None = None
    if betas == {model.mutation.beta}:
        own = enclose_beta(model.mutation.beta, 64)[0]
    return join(
        curve_svg(found, own),
        note(
            "The exact robustness at each beta, the chance that a nucleotide is mutated. Beta is 0.75 in the long run.",
            " The dot is this model." if own is not None else None,
            " Weights with a beta of their own keep it."
            if any(w.beta is not None and not w.follows_beta for w in model.weights)
            else None,
        ),
        None if found.rate is None else tag("p", f"Half-life: {half_life_text(found)}."),
    )


def neighbours(found: Neighbours) -> Markup:
    return join(
        tag("div", table(neighbour_rows(found), "numbers"), class_="scroll"),
        note("The exact share of the genotypes so many mutations away that keep the property."),
    )


def lattices(model: Model, found: list[Lattice]) -> Markup:
    cards = (
        card(one.gene, lattice_svg(one), note(f"Highest robustness: {rounded(max(one.given))}"))
        for one in found
    )
    keys = {1: "satisfies: the highest robustness", 0.25: "satisfies less often", None: "robustness 0"}
    left_out = sum(map(has_two_weights, rules_of(model))) - len(found)
    return join(
        note(
            "These genes have two weights that mutate. Each point holds both fixed, and is filled in proportion to"
            " the robustness that is left as the other genes mutate."
        ),
        _legend([(svg("", (0, 0, 18, 18), dot(9, 9, 7.5, share)), text) for share, text in keys.items()]),
        tag("div", cards, class_="columns"),
        note(f"Genes with two weights that are not shown: {left_out:,}.") if left_out else None,
    )


def _legend(keys: list[tuple[Markup, str]]) -> Markup:
    return tag("div", (tag("span", key) for key in keys), class_="legend")
