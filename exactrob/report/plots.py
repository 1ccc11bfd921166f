"""Results as matplotlib figures, and as PNG, SVG or PDF files."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exactrob.analysis.mutations.curve import Curve
from exactrob.analysis.mutations.neighbours import Neighbours
from exactrob.analysis.mutations.sensitivity import Sensitivity
from exactrob.base.errors import InputError, require
from exactrob.base.files import check_writable, write_file
from exactrob.model.weights import LONG_RUN_BETA, Drift, enclose_beta
from exactrob.report.markup import BLUE, GREY, RULE, VERMILION
from exactrob.report.tables import by_generation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Plottable = Sensitivity | Curve | Neighbours
# Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_FILE_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "exactrob", "pdf.fonttype": 42}
_MOST_WEIGHTS, _LONGEST_NAME, _STEPS = 40, 60, 120


def plot(result: Plottable, title: str = "") -> Figure:
    """A matplotlib figure of what `sensitivity`, `curve` or `neighbours` found."""
    if not isinstance(result, Plottable):
        raise InputError("only a sensitivity, a curve or neighbours can be plotted")
    # Names are text, never TeX.
    with _matplotlib().rc_context({"text.usetex": False}):
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4), layout="constrained")
        axes = figure.subplots()
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_title(title, parse_math=False)
        if isinstance(result, Sensitivity):
            _draw_sensitivity(figure, axes, result)
        elif isinstance(result, Curve):
            _draw_curve(axes, result)
        else:
            _draw_neighbours(axes, result)
    return figure


def check_plot(path: str, overwrite: bool) -> None:
    """Fail now, before long work, if `save_plot` would."""
    _format(path)
    check_writable(path, overwrite)
    _matplotlib()


def save_plot(result: Plottable, title: str, path: str, overwrite: bool) -> None:
    kind, content = _format(path), io.BytesIO()
    with _matplotlib().rc_context(_FILE_SETTINGS | {"text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows that by itself
        plot(result, title).savefig(content, format=kind, dpi=200, metadata=_METADATA[kind])
    write_file(path, content.getvalue(), overwrite)


def _matplotlib() -> Any:
    return require("matplotlib", "a plot", "matplotlib")


def _format(path: str) -> str:
    kind = Path(path).suffix[1:].lower()
    if kind not in _METADATA:
        raise InputError("a plot's name must end in .png, .svg or .pdf", path or "--plot")
    return kind


def _draw_sensitivity(figure: Figure, axes: Axes, found: Sensitivity) -> None:
    ranked = found.ranked()
    shown = ranked[:_MOST_WEIGHTS]
    names = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n, _ in shown]
    figure.set_size_inches(5.5 + 0.09 * max(map(len, names), default=0), 1.9 + 0.24 * len(shown))
    for row, (_, weight) in enumerate(shown):
        axes.plot(list(map(float, weight.given)), [row] * len(weight.given), "|-", color=GREY, lw=1, ms=5)
    lost = {row: float(w.knockout) for row, (_, w) in enumerate(shown) if w.knockout is not None}
    axes.plot([float(w.given[0]) for _, w in shown], range(len(shown)), "o", color=BLUE, label="unmutated")
    axes.plot(list(lost.values()), list(lost), "x", color=VERMILION, mew=2, label="knock-out")
    axes.axvline(float(found.exact), color=GREY, ls=":", label="overall")
    axes.set_yticks(range(len(shown)), names, parse_math=False)
    axes.set_ylim(len(shown) or 1, -1)
    cut = f"\n(the first {len(shown)} of {len(ranked)} weights)" if len(shown) < len(ranked) else ""
    axes.set_xlabel(f"robustness, given the number of mutations in one weight{cut}")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)


def _draw_curve(axes: Axes, found: Curve) -> None:
    xs: list[Any]
    if by_generation(found) and found.rate is not None:
        marks = [float(point.generations or 0) for point in found.points]
        last = max(1.0, *marks)
        xs = sorted({0, *(round(last ** (step / _STEPS)) for step in range(_STEPS + 1))})
        betas = [enclose_beta(Drift(found.rate, generation), 64)[0] for generation in xs]
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlabel("generations")
        if found.half_life is not None and found.half_life <= last:
            axes.axvline(found.half_life, color=VERMILION, ls="--", label=f"half-life: {found.half_life:,}")
            axes.legend(frameon=False)
    else:
        marks = [float(point.beta) for point in found.points]
        widest = max([point.beta for point in found.points if point.beta], default=LONG_RUN_BETA)
        betas = [widest * step / _STEPS for step in range(_STEPS + 1)]
        xs = list(map(float, betas))
        axes.set_xlabel("beta, the chance that a nucleotide is mutated")
    axes.plot(xs, [float(found.polynomial(beta)) for beta in betas], color=BLUE)
    axes.plot(marks, [point.robustness for point in found.points], "o", color=BLUE, ms=4, clip_on=False)
    axes.set(ylabel="robustness", ylim=(0, None))
    axes.grid(color=RULE)


def _draw_neighbours(axes: Axes, found: Neighbours) -> None:
    axes.bar(range(len(found.shares)), list(map(float, found.shares)), color=BLUE)
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.set(xlabel="mutations", ylabel="share that keeps the property", ylim=(0, 1))
