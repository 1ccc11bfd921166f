"""The figures about where mutants end, and about what holding a gene off or on does."""

from __future__ import annotations

from decimal import ROUND_CEILING
from fractions import Fraction

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from exactrob.analysis.dynamics.fates import Fate, FateShares
from exactrob.analysis.dynamics.screen import Screen, ScreenRow
from exactrob.analysis.robustness.result import Result
from exactrob.base.rationals import decimal_text
from exactrob.report.canvas import (
    LITERAL,
    ROW,
    add_legend,
    error_bars,
    name_rows,
    new_figure,
    shortened,
    tiles,
    widest,
    write_beside,
)
from exactrob.report.effects import Span, changed_rows, span_of, trust_text
from exactrob.report.markup import BLUE, GREY, INK, PALE, VERMILION

_MOST_FATES, _MOST_GENES, _ALL_GENES, _MOST_CLAMPS = 20, 24, 12, 24
_LEVELS = {"on": BLUE, "off": PALE, "varies": "#8cc3e3"}
_TILE, _BARS = 18, 250


def fates_figure(found: FateShares, title: str) -> Figure:
    """A row for each fate: which genes are on in it, and its probability."""
    shown = found.fates[:_MOST_FATES]
    levels = [_levels(fate, found.genes) for fate in shown]
    genes = every = found.markers or found.genes
    if len(every) > _ALL_GENES:
        genes = (
            tuple(g for g in every if len({row[g] for row in levels}) > 1)[:_MOST_GENES] or every[:_ALL_GENES]
        )
    names, columns = [_kind(at, fate) for at, fate in enumerate(shown, 1)], [shortened(g, 20) for g in genes]
    size = widest(names) + _TILE * len(genes) + _BARS + 110, ROW * max(2, len(shown)) + widest(columns) + 130
    figure = new_figure("Where the mutants end", max(380, size[0]), size[1], title)
    table, axes = figure.subplots(1, 2, sharey=True, width_ratios=[_TILE * len(genes), _BARS])
    name_rows(table, names)
    tiles(table, [[_LEVELS[row[gene]] for gene in genes] for row in levels])
    table.set_xticks(range(len(genes)), columns, rotation=90, **LITERAL)
    table.xaxis.tick_top()
    used = {row[gene] for row in levels for gene in genes}
    keys: list[tuple[Artist, str]] = [
        (Patch(color=_LEVELS[level]), level) for level in _LEVELS if level in used
    ]
    spans = {row: span_of(fate.probability, fate.interval, fate.exact) for row, fate in enumerate(shown)}
    for is_new, colour, words in ((False, "#9aa3ae", "mutants"), (True, VERMILION, "a new fate")):
        if rows := [row for row, fate in enumerate(shown) if bool(fate.new) == is_new]:
            keys.append(
                (axes.barh(rows, [shown[row].probability for row in rows], 0.66, color=colour)[0], words)
            )
    error_bars(axes, spans, "", INK)
    if before := {row: span_of(fate.unmutated) for row, fate in enumerate(shown) if fate.unmutated}:
        keys.append(
            (
                error_bars(axes, before, "D", INK),
                "unmutated" + ", sampled" * (found.unmutated_method == "sampled"),
            )
        )
    write_beside(
        axes,
        {row: _number(span) + " new" * bool(shown[row].new) for row, span in spans.items()},
    )
    axes.set(xlabel="probability", xlim=(0, None))
    axes.tick_params(left=False)
    axes.grid(axis="x")
    notes = [trust_text(found.method, found.confidence)]
    if rest := found.rest + sum(fate.interval[1] for fate in found.fates[_MOST_FATES:]):
        notes.append(f"All other fates: at most {decimal_text(Fraction(min(1, rest)), 2, ROUND_CEILING)}.")
    if len(genes) < len(every):
        notes.append(f"Showing {len(genes)} of {len(every):,} genes.")
    add_legend(figure, keys, 3 if size[0] < 520 and len(keys) > 4 else 6, " ".join(notes))
    return figure


def _levels(fate: Fate, genes: tuple[str, ...]) -> dict[str, str]:
    return dict.fromkeys(genes, "off") | dict.fromkeys(fate.on, "on") | dict.fromkeys(fate.varies, "varies")


def _kind(number: int, fate: Fate) -> str:
    return f"fate {number}" + ("" if fate.size in (None, 1) else f", {fate.size:,} states")


def screen_figure(found: Screen, title: str) -> Figure:
    """A bar from the baseline for each of the largest changes."""
    shown = (changed_rows(found) or found.clamps)[:_MOST_CLAMPS]
    names = [", ".join(f"{shortened(g, 22)} {level}" for g, level in row.clamp.items()) for row in shown]
    spans = {at: _span(r.result) for at, r in enumerate(shown)}
    beside = {at: " ".join(filter(None, [_number(spans[at]), r.interaction])) for at, r in enumerate(shown)}
    size = max(380, widest(names) + widest(beside.values()) + 330), ROW * max(2, len(shown)) + 125
    figure = new_figure("Robustness with genes held off or on", *size, title)
    axes, baseline = figure.subplots(), found.baseline.robustness
    name_rows(axes, names)
    keys: list[tuple[Artist, str]] = []
    for words, colour in {"held off": VERMILION, "held on": BLUE, "one of each": GREY}.items():
        if rows := [at for at, row in enumerate(shown) if _held(row) == words]:
            bars = axes.barh(rows, [shown[at].change for at in rows], 0.66, left=baseline, color=colour)
            keys.append((bars[0], words))
    keys.append(
        (axes.axvline(baseline, color=INK, ls=":", lw=1), f"baseline: {_number(_span(found.baseline))}")
    )
    error_bars(axes, spans, "", INK)
    if expected := {at: span_of(row.expected) for at, row in enumerate(shown) if row.expected is not None}:
        keys.append((error_bars(axes, expected, "D", INK), "expected from the singles"))
    write_beside(axes, beside)
    axes.use_sticky_edges = False
    axes.set_xlabel("robustness")
    results = [found.baseline, *(row.result for row in shown)]
    worst = max(results, key=lambda result: ("exact", "bounded", "sampled").index(result.method))
    note = trust_text(worst.method, worst.confidence)
    if inexact := sum(result.method != "exact" for result in results[1:]):
        note = f"{inexact} of these are not exact. {note}" if inexact < len(shown) else note
    if len(shown) < len(found.clamps):
        note += f" The {len(shown)} largest changes of {len(found.clamps):,}."
    add_legend(figure, keys, 3, note)
    return figure


def _span(result: Result) -> Span:
    return span_of(result.robustness, result.interval, result.exact)


def _number(span: Span) -> str:
    return "≈" * (span.low < span.high) + decimal_text(span.value, 3)


def _held(row: ScreenRow) -> str:
    levels = set(row.clamp.values())
    return f"held {levels.pop()}" if len(levels) == 1 else "one of each"
