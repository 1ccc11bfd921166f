"""What Jupyter shows: a model as its network, and a result as a table."""

from __future__ import annotations

from exactrob.analysis.mutations.curve import Curve
from exactrob.analysis.mutations.neighbours import Neighbours
from exactrob.analysis.mutations.sensitivity import Sensitivity
from exactrob.analysis.robustness.result import Result
from exactrob.model.network import Model
from exactrob.report import tables
from exactrob.report.answer import headline, result_facts
from exactrob.report.markup import Markup, facts, join, table, tag
from exactrob.report.plots import plot

# Notebooks typeset what stands between dollar signs, but not inside these classes.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def model_svg(model: Model) -> str:
    from exactrob.report.canvas import svg_text

    return svg_text(plot(model, figure="wiring"))


def result_html(result: Result | Sensitivity | Curve | Neighbours) -> str:
    return str(tag("div", _table(result), class_=_NO_MATH, style="overflow-wrap:anywhere"))


def _table(result: Result | Sensitivity | Curve | Neighbours) -> Markup:
    if isinstance(result, Result):
        return facts([("robustness", f"{headline(result)} ({result.method})"), *result_facts(result)])
    if isinstance(result, Sensitivity):
        return table(tables.sensitivity_rows(result))
    if isinstance(result, Neighbours):
        return table(tables.neighbour_rows(result))
    half_life = None if result.rate is None else tag("p", f"Half-life: {tables.half_life_text(result)}")
    return join(table(tables.curve_rows(result)), half_life)
