"""Every figure by one door: as a matplotlib Figure, and as a PNG, SVG or PDF file.

matplotlib and the analyses are imported only when a figure is drawn.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from exactrob.base.errors import InputError, suggest
from exactrob.base.files import check_writable, write_file
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from exactrob.analysis.dynamics.fates import FateShares
    from exactrob.analysis.dynamics.screen import Screen
    from exactrob.analysis.geometry.witness import Witnesses
    from exactrob.analysis.mutations.curve import Curve
    from exactrob.analysis.mutations.neighbours import Neighbours
    from exactrob.analysis.mutations.sampled import SampledCurve, SampledSensitivity
    from exactrob.analysis.mutations.sensitivity import Sensitivity
    from exactrob.analysis.prepare import ModelLike

Plottable: TypeAlias = """(
    Sensitivity | SampledSensitivity | Curve | SampledCurve | Neighbours | Witnesses | FateShares | Screen
)"""
DRAWINGS = ("network", "wiring")
# The figures of a model, and the parts of a report that each needs. But for a drawing, it shows the last.
FIGURES = {
    "network": ("sensitivity",),
    "wiring": (),
    "sensitivity": ("sensitivity",),
    "curve": ("curve",),
    "neighbours": ("neighbours",),
    "lattices": ("sensitivity", "lattices"),
    "run": ("witnesses",),
    "fates": ("fates",),
    "screen": ("screen",),
}


def plot(
    result: Plottable | ModelLike,
    title: str = "",
    *,
    figure: str | None = None,
    budget: Budget | None = None,
) -> Figure:
    """A matplotlib figure, with its legend, of what an analysis found.

    Given a model, it computes and draws the report's figure of that name: by default the `network`, with its
    weights ranked, and for `wiring` the network alone. The budget is then 60 s without a timeout.
    """
    from exactrob.report import figures
    from exactrob.report.findings import find

    if (drawn := figures.of_result(result, str(title))) is not None:
        if figure is not None:
            raise InputError("only a model has figures to choose from, and this is a result")
        return drawn
    if not isinstance(getattr(result, "model", result), Model | str | os.PathLike) or hasattr(
        result, "to_dict"
    ):
        raise InputError(
            "only a model, a sensitivity, a curve, neighbours, witnesses, fates or a screen can be plotted"
        )
    name = "network" if figure is None else figure
    if name not in FIGURES:
        raise InputError(f"unknown figure '{name}'{suggest(str(name), FIGURES)}")
    return figures.of_findings(find(result, "auto", budget or Budget(), FIGURES[name]), name, str(title))


def check_plot(path: str, overwrite: bool) -> None:
    """Fail now, before long work, if `save_plot` would."""
    _format(path)
    check_writable(path, overwrite)


def save_plot(result: Plottable, title: str, path: str, overwrite: bool) -> None:
    save_figure(plot(result, title), path, overwrite)


def save_figure(figure: Figure, path: str, overwrite: bool) -> None:
    from exactrob.report.canvas import file_content

    write_file(path, file_content(figure, _format(path)), overwrite)


def _format(path: str) -> str:
    kind = Path(path).suffix[1:].lower()
    if kind not in ("png", "svg", "pdf"):
        raise InputError("a plot's name must end in .png, .svg or .pdf", path or "--plot")
    return kind
