"""What Jupyter shows: a model as its network, and a result as a table."""

from __future__ import annotations

from exactrob.analysis.dynamics.fates import FateShares
from exactrob.analysis.dynamics.screen import Screen
from exactrob.analysis.mutations.curve import Curve
from exactrob.analysis.mutations.neighbours import Neighbours
from exactrob.analysis.mutations.sampled import SampledCurve, SampledSensitivity
from exactrob.analysis.mutations.sensitivity import Sensitivity
from exactrob.analysis.robustness.result import Result
from exactrob.model.network import Model
from exactrob.report import tables
from exactrob.report.answer import headline, result_facts, unmutated_text
from exactrob.report.dynamics_tables import fate_rows, screen_rows
from exactrob.report.effects import trust_text
from exactrob.report.markup import Markup, facts, join, table, tag
from exactrob.report.plots import plot

Shown = Result | Sensitivity | SampledSensitivity | Curve | SampledCurve | Neighbours | FateShares | Screen
_MOST_CLAMPS = 40
# Notebooks typeset what stands between dollar signs, but not inside these classes.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def model_svg(model: Model) -> str:
    from exactrob.report.canvas import svg_text

    return svg_text(plot(model, figure="wiring"))


def result_html(result: Shown) -> str:
    return str(tag("div", _table(result), class_=_NO_MATH, style="overflow-wrap:anywhere"))


def _table(result: Shown) -> Markup:
    match result:
        case Result():
            return join(facts([_robustness(result), *result_facts(result)]), tag("p", unmutated_text(result)))
        case Sensitivity():
            return table(tables.sensitivity_rows(result))
        case SampledSensitivity():
            return _labelled(tables.sensitivity_rows(result), result)
        case SampledCurve():
            return _labelled(tables.curve_rows(result), result)
        case Neighbours():
            return table(tables.neighbour_rows(result))
        case FateShares():
            return _labelled(fate_rows(result), result)
        case Screen():
            hidden = len(result.clamps) - _MOST_CLAMPS
            more = tag("p", f"{hidden:,} more rows are in .clamps.") if hidden > 0 else None
            return join(facts([_robustness(result.baseline)]), table(screen_rows(result, _MOST_CLAMPS)), more)
    half_life = None if result.rate is None else tag("p", f"Half-life: {tables.half_life_text(result)}")
    return join(table(tables.curve_rows(result)), half_life)


def _labelled(rows: tables.Rows, result: SampledSensitivity | SampledCurve | FateShares) -> Markup:
    return join(table(rows), tag("p", trust_text(result.method, result.confidence)))


def _robustness(result: Result) -> tuple[str, str]:
    return "robustness", f"{headline(result)} ({result.method})"
