"""Which figure shows which result, and which part of a report."""

from __future__ import annotations

from matplotlib.figure import Figure

from exactrob.analysis.dynamics.fates import FateShares
from exactrob.analysis.dynamics.screen import Screen
from exactrob.analysis.geometry.witness import Witnesses
from exactrob.analysis.mutations.curve import Curve
from exactrob.analysis.mutations.neighbours import Neighbours
from exactrob.analysis.mutations.sampled import SampledCurve, SampledSensitivity
from exactrob.analysis.mutations.sensitivity import Sensitivity
from exactrob.base.errors import BudgetError, InputError
from exactrob.model.network import Model
from exactrob.report import charts, outcomes
from exactrob.report.canvas import styled
from exactrob.report.course import course_figure
from exactrob.report.effects import effects_of
from exactrob.report.findings import Absent, Findings, own_beta
from exactrob.report.network.diagram import diagram_of
from exactrob.report.network.drawing import network_figure
from exactrob.report.plots import DRAWINGS, FIGURES


def of_result(result: object, title: str, model: Model | None = None) -> Figure | None:
    """None if this is no result that has a figure. The model adds what the result does not know."""
    with styled():
        match result:
            case Sensitivity() | SampledSensitivity():
                return charts.sensitivity_figure(effects_of(result), title)
            case Curve() | SampledCurve():
                return charts.curve_figure(result, title, own_beta(model) if model else None)
            case Neighbours():
                return charts.neighbours_figure(result, title)
            case FateShares():
                return outcomes.fates_figure(result, title)
            case Screen():
                return outcomes.screen_figure(result, title)
            case Witnesses(violating=mutant):
                if mutant is None or mutant.run is None:
                    raise InputError("there is no failing run to draw")
                return course_figure(mutant, model, title)
    return None


def of_findings(found: Findings, name: str, title: str = "", most_lines: int | None = None) -> Figure:
    """The figure of that name, or an error that says why there is none."""
    with styled():
        if name in DRAWINGS:
            effects = found.effects
            return network_figure(diagram_of(found.model, effects, most_lines), effects, title)
        part = getattr(found, FIGURES[name][-1])
        if isinstance(part, Absent):
            raise (BudgetError if part.failed else InputError)(f"there is no figure '{name}': {part.reason}")
        return of_result(part, title, found.model) or charts.lattices_figure(part, title)
