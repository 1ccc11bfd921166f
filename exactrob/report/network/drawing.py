"""The network as a figure, with a legend of whatever appears in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from exactrob.analysis.mutations.sensitivity import NEARLY_ESSENTIAL
from exactrob.base.arrays import Array
from exactrob.base.rationals import decimal_text
from exactrob.report.canvas import DPI, LITERAL, POINT, SMALL_SIZE, TEXT_SIZE, new_figure, text_width
from exactrob.report.effects import Effects
from exactrob.report.markup import BLUE, GREY, INK, VERMILION
from exactrob.report.network.diagram import LINE_HEIGHT, Box, Diagram, Line
from exactrob.report.network.routing import CORNER, heading, trace

_COLOURS = {1: BLUE, -1: VERMILION, 0: INK}
_SIGNS = {1: "activates", -1: "represses", 0: "either sign"}
# The fill, the border, the text and the legend's words.
_BOXES = {
    "gene": ("#f3f5f8", GREY, INK, ""),
    "module": ("#fff3c4", "#a8860b", INK, "module: any one switches its gene on"),
    "on": (INK, INK, "white", "held on"),
    "off": ("white", GREY, GREY, "held off"),
}
_THINNEST, _PLAIN, _THICKEST = 1.1, 1.6, 4.6
# A line thins out over so many powers of ten below the largest effect.
_DECADES = {"slope": 3, "spread": 2}
_FIXED, _DOTTED, _DASHED = "#848c96", (1.5, 2.5), (7.0, 3.0)
_MARGIN, _NARROWEST, _KEY, _ROW = 12, 340, 32, 21
_ROOM_FOR_A_SCALE = 90
_STEPS = np.linspace(0, 1, 41)
Key = tuple[Callable[[Axes, complex], None], str]


@dataclass(frozen=True)
class _Pen:
    sign: int | None  # None for a line without a head
    colour: str
    width: float = _PLAIN
    dashes: tuple[float, float] | None = None
    knob: bool = False  # an input starts at one
    vital: bool = False


def network_figure(diagram: Diagram, effects: Effects | None, title: str) -> Figure:
    """The more a weight matters, the wider its line."""
    pens = [_pen(line, effects) for line in diagram.lines]
    paths = [trace(curve, _STEPS) for curve in diagram.curves]
    points = np.concatenate([diagram.centres - diagram.halves, diagram.centres + diagram.halves, *paths])
    low = complex(points.real.min(), points.imag.min()) - _MARGIN * (1 + 1j)
    high = complex(points.real.max(), points.imag.max()) + _MARGIN * (1 + 1j)
    width, middle = (
        max(high.real - low.real, _NARROWEST + _ROOM_FOR_A_SCALE * bool(effects)),
        (low + high).real / 2,
    )
    rows = [row for keys in _legend(diagram, pens, effects) for row in _rows(keys, width)]
    notes = _wrapped(diagram.extent, width)
    height = high.imag - low.imag + _ROW * (len(rows) + len(notes)) + 8
    label = f"A network of {len(diagram.boxes)} boxes and {len(pens)} lines. {diagram.extent}".strip()
    figure = new_figure(label, width, height, title, fitted=False)
    whole = figure.get_size_inches() * DPI
    axes = figure.add_axes(((1 - width / whole[0]) / 2, 0, width / whole[0], height / whole[1]))
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(low.imag + height, low.imag), aspect=1)
    axes.set_axis_off()
    for at in sorted(range(len(pens)), key=lambda at: pens[at].width):
        _arrow(axes, diagram.curves[at], pens[at], "edge")
        if pens[at].vital:
            _dot(axes, _clearest(paths[at], [*paths[:at], *paths[at + 1 :]]), pens[at])
    for box, centre, half in zip(diagram.boxes, diagram.centres, diagram.halves, strict=True):
        _box(axes, centre, box, half)
    y = high.imag + _ROW / 2 + 2
    for row in rows:
        x = middle - sum(map(_key_width, row)) / 2 + 8
        for key in row:
            key[0](axes, complex(x, y))
            _text(
                axes,
                complex(x + _key_width(key) - text_width(key[1]) - 10, y),
                key[1],
                SMALL_SIZE,
                INK,
                "left",
            )
            x += _key_width(key)
        y += _ROW
    for at, note in enumerate(notes):
        _text(axes, complex(middle, y + at * _ROW), note, SMALL_SIZE, GREY, "center")
    return figure


def _pen(line: Line, effects: Effects | None) -> _Pen:
    weight = line.weight
    if weight is None:
        return _Pen(1, _BOXES["module"][1])
    pen = _Pen(line.sign, _COLOURS[line.sign], knob=line.source is None)
    pen = replace(pen, dashes=_DASHED) if weight.is_uniform else pen
    effect = effects.weights.get(weight.name) if effects else None
    if not weight.sign or (effect and effect.idle):  # a clamp leaves the weights into its gene no sign
        return replace(pen, colour=_tint(pen.colour, 0.6), width=_THINNEST, dashes=_DOTTED)
    if effects is None:
        return pen
    if effect is None:
        return replace(pen, colour=_FIXED, width=_THINNEST)
    return replace(_ranked(pen, effect.size, effects), vital=effect.vital)


def _ranked(pen: _Pen, size: Fraction, effects: Effects) -> _Pen:
    share = float(size / _largest(effects)) if size else 0
    strength = max(0, 1 + math.log10(share) / _DECADES[effects.by]) if share else 0
    width = _THINNEST + (_THICKEST - _THINNEST) * strength**2
    return replace(pen, colour=_tint(pen.colour, min(1, 0.62 + 0.6 * strength)), width=width)


def _largest(effects: Effects) -> Fraction:
    return max((effect.size for effect in effects.weights.values()), default=Fraction(0))


def _legend(diagram: Diagram, pens: list[_Pen], effects: Effects | None) -> Iterator[list[Key]]:
    """Groups of keys, each of which starts a row."""
    weights = [line.weight for line in diagram.lines if line.weight]
    signs = {line.sign for line in diagram.lines if line.weight}
    kinds = [(_Pen(sign, _COLOURS[sign]), words) for sign, words in _SIGNS.items() if sign in signs]
    if any(pen.knob for pen in pens):
        kinds.append((_Pen(1, BLUE, knob=True), "input"))
    if any(weight.is_uniform for weight in weights):
        kinds.append((_Pen(None, INK, dashes=_DASHED), "uniform weight"))
    shown = [kind for kind in _BOXES if kind != "gene" and any(box.kind == kind for box in diagram.boxes)]
    yield [*map(_line_key, kinds), *((partial(_box_key, kind), _BOXES[kind][3]) for kind in shown)]
    if effects and (top := _largest(effects)):
        least = min(
            (e.size for w in weights if (e := effects.weights.get(w.name)) and not e.idle), default=top
        )
        last = _DECADES[effects.by]
        sizes = [size for step in range(last + 1) if (size := top / 10**step) > least / 3 or step < 2]
        name = "|slope|" if effects.by == "slope" else "spread"
        scale = [
            (_ranked(_Pen(None, INK), size, effects), "≤ " * (step == last) + decimal_text(size, 2))
            for step, size in enumerate(sizes)
        ]
        yield [(_nothing, f"{effects.method} {name}:"), *map(_line_key, scale)]
    marks = {
        f"its loss leaves under {float(NEARLY_ESSENTIAL):.0%} of the robustness": _Pen(
            None, INK, _THINNEST, vital=True
        ),
        "does not matter": _Pen(None, GREY, _THINNEST, _DOTTED),
        "fixed": _Pen(None, _FIXED, _THINNEST),
    }
    used = zip(*((pen.vital, pen.dashes == _DOTTED, pen.colour == _FIXED) for pen in pens), strict=True)
    yield [_line_key((marks[words], words)) for words, by in zip(marks, used, strict=False) if any(by)]


def _line_key(entry: tuple[_Pen, str]) -> Key:
    pen, words = entry

    def draw(axes: Axes, at: complex) -> None:
        _arrow(axes, at + np.linspace(0, _KEY - 6, 4), pen, "key")
        if pen.vital:
            _dot(axes, at + _KEY / 2 - 3, pen)

    return draw, words


def _box_key(kind: str, axes: Axes, at: complex) -> None:
    _box(axes, at + _KEY / 2 - 3, Box((), kind), 12 + 7j)


def _nothing(_axes: Axes, _at: complex) -> None:
    """The key of a heading."""


def _key_width(key: Key) -> float:
    return _KEY * (key[0] is not _nothing) + text_width(key[1]) + 10


def _rows(keys: list[Key], width: float) -> list[list[Key]]:
    rows: list[list[Key]] = []
    for key in keys:
        if not rows or sum(map(_key_width, [*rows[-1], key])) > width:
            rows.append([])
        rows[-1].append(key)
    return rows


def _wrapped(text: str, width: float) -> list[str]:
    return [" ".join(word for _, word in row) for row in _rows([(_nothing, w) for w in text.split()], width)]


def _arrow(axes: Axes, curve: Array, pen: _Pen, name: str) -> None:
    """A line that ends in a point if it activates, a bar if it represses and a diamond if it may do either."""
    size, bar = 2.9 + 0.55 * pen.width, 0.9 + 0.55 * pen.width
    outlines: dict[int | None, list[complex]] = {
        1: [0, -2.1 * size + 0.95j * size, -2.1 * size - 0.95j * size],
        -1: [1.25j * size, -1.25j * size, -bar - 1.25j * size, -bar + 1.25j * size],
        0: [0, -1.05 * size + 0.85j * size, -2.1 * size, -1.05 * size - 0.85j * size],
    }
    ahead = heading(curve)
    # The line stops inside its head.
    stop = ahead * (0 if pen.sign is None else bar / 2 if pen.sign < 0 else 1.4 * size)
    path = Path(_xy(curve - stop * np.array([0, 0, 0.7, 1])), [Path.MOVETO, *[Path.CURVE4] * 3])
    dashes = (0, tuple(length / pen.width for length in pen.dashes)) if pen.dashes else "-"
    style = {"fill": False, "ec": pen.colour, "lw": pen.width * POINT, "ls": dashes, "gid": name}
    axes.add_artist(PathPatch(path, clip_on=False, **style))
    if pen.sign is not None:
        corners = _xy(curve[3] + ahead * np.array(outlines[pen.sign]))
        axes.add_artist(Polygon(corners, fc=pen.colour, lw=0, zorder=3, clip_on=False, gid=f"{name}head"))
    if pen.knob:
        square = _xy(curve[0] + ahead * 3.6 * np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]))
        axes.add_artist(
            Polygon(square, fc="white", ec=pen.colour, lw=1, zorder=3, clip_on=False, gid="input")
        )


def _dot(axes: Axes, at: complex, pen: _Pen) -> None:
    radius = 3.2 + 0.4 * pen.width
    axes.add_artist(Circle((at.real, at.imag), radius, fc=INK, ec="white", lw=0.7, zorder=2, gid="vital"))


def _clearest(path: Array, others: list[Array]) -> complex:
    """The point near a line's middle that no other line could claim."""
    middle = slice(len(path) // 4, 2 * len(path) // 3)
    room = abs(path[middle, None] - np.concatenate([*others, [np.inf]])).min(axis=1).clip(0, 14)
    return complex(path[middle][(room - 10 * abs(_STEPS[middle] - 0.45)).argmax()])


def _box(axes: Axes, centre: complex, box: Box, half: complex) -> None:
    fill, border, ink, _ = _BOXES[box.kind]
    corner, shape = centre - half, f"round,pad=0,rounding_size={min(CORNER, half.real, half.imag)}"
    style: dict[str, Any] = {
        "fc": fill,
        "ec": border,
        "lw": 0.8,
        "ls": "--" if box.kind == "off" else "-",
        "zorder": 4,
    }
    frame = FancyBboxPatch((corner.real, corner.imag), 2 * half.real, 2 * half.imag, shape, **style)
    axes.add_artist(frame).set(clip_on=False, gid=box.kind if box.lines else "key")
    size = SMALL_SIZE if box.kind == "module" else TEXT_SIZE
    for at, line in enumerate(box.lines):
        _text(
            axes,
            centre + 1j * LINE_HEIGHT * (at - (len(box.lines) - 1) / 2),
            line,
            size,
            ink,
            "center",
            "name",
        )


def _text(axes: Axes, at: complex, text: str, size: float, colour: str, side: str, name: str = "key") -> None:
    baseline = at.imag + 0.36 * size
    axes.text(
        at.real, baseline, text, size=size * POINT, color=colour, ha=side, zorder=5, gid=name, **LITERAL
    )


def _xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _tint(colour: str, share: float) -> str:
    """The colour mixed with white."""
    red, green, blue = (1 - share * (1 - level) for level in to_rgb(colour))
    return to_hex((red, green, blue))
