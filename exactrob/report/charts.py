"""The figures about mutations: sensitivity, the curve, the neighbours and the lattices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from exactrob.analysis.mutations.curve import Curve
from exactrob.analysis.mutations.neighbours import Neighbours
from exactrob.analysis.mutations.sampled import SampledCurve
from exactrob.base.rationals import decimal_text
from exactrob.model.weights import LONG_RUN_BETA, Drift, Site, enclose_beta
from exactrob.report.canvas import (
    LITERAL,
    ROW,
    add_legend,
    error_bars,
    name_rows,
    new_figure,
    shortened,
    widest,
    write_beside,
)
from exactrob.report.effects import Effects, spread_betas, trust_text
from exactrob.report.lattice import Lattice
from exactrob.report.markup import BLUE, GREY, INK, PALE, VERMILION
from exactrob.report.tables import by_generation

_MOST_WEIGHTS, _MOST_TICKS, _STEPS = 40, 33, 120
# Of many weights, those whose line would be a dot beside the longest are left out.
_FEW_WEIGHTS, _VISIBLE = 12, Fraction(1, 500)
_CHART = 400, 300
_LATTICE, _LATTICES_ACROSS, _MOST_TILES = 264, 3, 40


def sensitivity_figure(effects: Effects, title: str) -> Figure:
    """A row for each weight that matters: the robustness at each of its values, and its slope."""
    ranked = list(effects.weights.items())
    spreads = {
        name: max(g.value for g in effect.given) - min(g.value for g in effect.given)
        for name, effect in ranked
    }
    visible = max(spreads.values(), default=0) * (_VISIBLE if len(ranked) > _FEW_WEIGHTS else 0)
    mattering = ([item for item in ranked if spreads[item[0]] > visible] or ranked)[:_MOST_WEIGHTS]
    names, shown = [shortened(name, 60) for name, _ in mattering], [effect for _, effect in mattering]
    slopes = {row: effect.slope for row, effect in enumerate(shown) if effect.slope and effect.slope.value}
    width = widest(names) + (510 if slopes else 400)
    figure = new_figure("Sensitivity to each weight", width, 115 + ROW * max(2, len(shown)), title)
    panels = figure.subplots(
        1, 1 + bool(slopes), sharey=True, squeeze=False, width_ratios=[3, 2][: 1 + bool(slopes)]
    )
    axes = panels[0, 0]
    name_rows(axes, names)
    xs: list[float] = []
    ys: list[float] = []
    for row, effect in enumerate(shown):
        values = sorted(float(given.value) for given in effect.given)
        xs += [*values[: -1 : math.ceil(len(values) / _MOST_TICKS)], values[-1], math.nan]
        ys += [row] * (len(xs) - len(ys))
    keys: list[tuple[Artist, str]] = []
    ends = (
        ("unmutated", "o", BLUE, {row: e.given[0] for row, e in enumerate(shown) if not e.uniform}),
        ("lost", "X", VERMILION, {row: e.knockout for row, e in enumerate(shown) if e.knockout}),
        ("weakest quarter", "v", VERMILION, {row: e.given[0] for row, e in enumerate(shown) if e.uniform}),
        ("strongest quarter", "^", BLUE, {row: e.given[-1] for row, e in enumerate(shown) if e.uniform}),
    )
    for words, marker, colour, spans in ends:
        if spans:
            keys.append((error_bars(axes, spans, marker, colour), words))
    keys.append((axes.plot(xs, ys, "|-", color=GREY, lw=0.8, ms=5, zorder=1.5)[0], "other values"))
    keys.append((axes.axvline(float(effects.robustness.value), color=INK, ls=":", lw=1), "overall"))
    axes.set_xlabel("robustness, given this one weight")
    if slopes:
        beside = panels[0, 1]
        values = [float(slope.value) for slope in slopes.values()]
        beside.barh(list(slopes), values, 0.6, color=[BLUE if value > 0 else VERMILION for value in values])
        error_bars(beside, slopes, "", INK)
        beside.axvline(0, color=GREY, lw=0.8)
        beside.set_xlabel("slope by its beta")
        beside.locator_params("x", nbins=4)
        beside.spines["left"].set_visible(False)
        beside.tick_params(left=False)
        beside.grid(axis="y")
        write_beside(beside, {row: decimal_text(s.value, 2).replace("-", "−") for row, s in slopes.items()})
    part = f" The {len(shown)} of {len(effects.weights):,} weights that matter most." * (
        len(shown) < len(effects.weights)
    )
    add_legend(figure, keys, 4 if len(keys) == 4 else 3, f"{effects.trust}{part}")
    return figure


def curve_figure(found: Curve | SampledCurve, title: str, own: Fraction | None = None) -> Figure:
    """`own` is the model's beta. With it an exact curve has no other point marked."""
    figure = new_figure("Robustness as mutations build up", *_CHART, title)
    axes = figure.subplots()
    rate = found.rate if by_generation(found) else None
    marks = [float(point.beta if rate is None else point.generations or 0) for point in found.points]
    values = [point.robustness for point in found.points]
    xs: Sequence[float]
    if rate is None:
        end = max([point.beta for point in found.points if point.beta], default=LONG_RUN_BETA)
        betas = spread_betas(end, _STEPS)
        xs = list(map(float, betas))
        axes.set(xlabel="beta, the chance that a nucleotide is mutated", xlim=(0, float(end)))
    else:
        last = max(10.0, *marks)
        generations = sorted({0, *(round(last ** (step / _STEPS)) for step in range(_STEPS + 1))})
        xs, betas = generations, [enclose_beta(Drift(rate, generation), 64)[0] for generation in generations]
        _generations_axis(axes, last)
    dots: dict[str, Any] = {"marker": "o", "color": BLUE, "ms": 3.5, "clip_on": False}
    keys: list[tuple[Artist, str]]
    if isinstance(found, SampledCurve):
        axes.vlines(marks, *zip(*(point.interval for point in found.points), strict=True), color=BLUE, lw=1)
        (line,) = axes.plot(
            *zip(*sorted(zip(marks, values, strict=True)), strict=True), lw=0.8, ls=":", **dots
        )
        keys = [(line, trust_text(found.method, found.confidence).lower().rstrip("."))]
    else:
        (line,) = axes.plot(xs, [float(found.polynomial(beta)) for beta in betas], color=BLUE, clip_on=False)
        keys = [(line, "exact")]
        if own is None:
            axes.plot(marks, values, ls="", **dots)
        if rate is not None and found.half_life is not None and found.half_life <= xs[-1]:
            mark = axes.axvline(found.half_life, color=VERMILION, ls="--", lw=1)
            keys.append((mark, f"half-life: {found.half_life:,} generations"))
    if own is not None:
        keys.append((axes.axvline(float(own), color=VERMILION, ls="--", lw=1, clip_on=False), "this model"))
    axes.set(ylabel="robustness", ylim=(0, None))
    axes.grid()
    add_legend(figure, keys, 2)
    return figure


def _generations_axis(axes: Axes, last: float) -> None:
    """Logarithmic, but with a place for generation 0."""
    decades = math.floor(math.log10(last))
    stride = decades // 7 + 1
    axes.set_xscale("symlog", linthresh=1, linscale=0.6 * stride)
    powers = range(0, decades + 1, stride)
    labels = (str(10**power) if power < 2 else rf"$\mathdefault{{10^{{{power}}}}}$" for power in powers)
    axes.set_xticks([0, *(10.0**power for power in powers)], ["0", *labels])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="generations", xlim=(0, last))


def neighbours_figure(found: Neighbours, title: str) -> Figure:
    figure = new_figure("The share of near mutants that keep the property", *_CHART, title)
    axes = figure.subplots()
    bars = axes.bar(range(len(found.shares)), list(map(float, found.shares)), 0.7, color=BLUE)
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.set(xlabel="mutations", ylabel="share that keeps the property")
    axes.grid(axis="y")
    add_legend(figure, [(bars[0], "exact, over all genotypes so many mutations away")], 1)
    return figure


def lattices_figure(found: Sequence[Lattice], title: str) -> Figure:
    """A panel for each, on one scale of colour."""
    across = 2 if len(found) == 4 else min(len(found), _LATTICES_ACROSS)
    down = math.ceil(len(found) / across)
    size = _LATTICE * across + 90, _LATTICE * down + 30
    figure = new_figure("Robustness given both weights of a gene", *size, title)
    top = max(max(lattice.given) for lattice in found)
    levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(0, float(top) or 1)
    colours = LinearSegmentedColormap.from_list("", ["#b9dcf0", BLUE, "#03304d"]).with_extremes(bad=PALE)
    style: dict[str, Any] = {"cmap": colours, "norm": BoundaryNorm(list(levels), colours.N, clip=True)}
    for at, lattice in enumerate(found):
        axes = figure.add_subplot(down, across, at + 1)
        values = np.array([float(value) if value else np.nan for value in lattice.given])[lattice.classes.T]
        tiles: Any
        if max(values.shape) <= _MOST_TILES:
            tiles = axes.pcolormesh(*map(range, values.T.shape), values, ec="white", lw=0.4, **style)
        else:
            tiles = axes.imshow(values, origin="lower", aspect="auto", interpolation="nearest", **style)
        axes.locator_params(integer=True, nbins=6)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
        axes.set_title(shortened(lattice.unit, 28), **LITERAL)
        for axis, weight in zip((axes.xaxis, axes.yaxis), lattice.weights, strict=True):
            kind = "mutations" if isinstance(weight.law, Site) else "value no."
            axis.set_label_text(f"{shortened(weight.name, 30)}: {kind}", **LITERAL)
    bar: Any = figure.colorbar(tiles, ax=figure.axes, label="exact robustness", aspect=16 * down)
    bar.solids.set_rasterized(False)
    bar.outline.set_visible(False)
    bar.minorticks_off()
    if any(0 in lattice.given for lattice in found):
        add_legend(figure, [(Patch(color=PALE), "exactly 0")], 1)
    return figure
