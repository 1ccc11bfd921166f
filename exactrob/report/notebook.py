"""What Jupyter shows: a model as its network, and a result as a table."""

from __future__ import annotations

from exactrob.analysis.mutations.curve import Curve
from exactrob.analysis.mutations.neighbours import Neighbours
from exactrob.analysis.mutations.sensitivity import Sensitivity
from exactrob.analysis.robustness.result import Result
from exactrob.base.errors import ExactrobError
from exactrob.model.network import Model
from exactrob.report import tables
from exactrob.report.answer import headline, result_facts
from exactrob.report.markup import Markup, facts, join, svg, table, tag
from exactrob.report.network.drawing import network_svg
from exactrob.report.network.layout import lay_out
from exactrob.runtime.budget import Budget

_SECONDS_TO_DRAW = 5
# Notebooks typeset what stands between dollar signs, but not inside these classes.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def model_svg(model: Model) -> str:
    try:
        return str(network_svg(lay_out(model, Budget(timeout=_SECONDS_TO_DRAW)), {}))
    except ExactrobError as error:
        return str(svg(str(error), (0, 0, 480, 30), tag("text", str(error), x=5, y=20)))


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
