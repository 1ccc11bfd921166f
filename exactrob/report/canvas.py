"""The style that all figures share, and a figure as a file. Sizes are in CSS pixels."""

from __future__ import annotations

import contextlib
import io
import textwrap
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from exactrob.report.effects import Span
from exactrob.report.markup import GREY, INK, RULE, printable

DPI = 96
POINT = 72 / DPI
TEXT_SIZE, SMALL_SIZE, ROW = 13, 12, 19
# For whatever holds a user's text, which is never TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_NAME = 44
_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "font.size": SMALL_SIZE * POINT,
    "axes.titlesize": TEXT_SIZE * POINT,
    "figure.titlesize": 15 * POINT,
    "text.color": INK,
    "text.usetex": False,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "figure.constrained_layout.hspace": 0.06,
    "figure.constrained_layout.wspace": 0.05,
    "savefig.bbox": None,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    # Names stay text that an editor can change, and the same figure gives the same file.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SVG, _XLINK = "http://www.w3.org/2000/svg", "http://www.w3.org/1999/xlink"
_lock = threading.RLock()  # matplotlib's settings belong to the whole process


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with _lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows that by itself
        yield


def new_figure(label: str, width: float, height: float, title: str, fitted: bool = True) -> Figure:
    """`label` describes it to a screen reader. A title adds to the height."""
    size = max(width, text_width(shortened(title, 90), 15) + 16) / DPI, (height + 30 * bool(title)) / DPI
    figure = Figure(size, DPI, facecolor="white", layout="constrained" if fitted else None)
    figure.set_label(label)
    if title:
        place: dict[str, Any] = {} if fitted else {"y": 1 - 8 / DPI / size[1]}
        figure.suptitle(shortened(title, 90), **LITERAL, **place)
    return figure


def add_legend(figure: Figure, keys: Sequence[tuple[Artist, str]], columns: int, note: str = "") -> None:
    """Below the figure. The note says how far its numbers can be trusted."""
    legend = figure.legend(
        [key for key, _ in keys],
        [text for _, text in keys],
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.4,
        handletextpad=0.5,
        handlelength=1.4,
    )
    for text in legend.get_texts():
        text.update(LITERAL)
    if note:
        letters = int(figure.get_figwidth() * DPI / (0.56 * SMALL_SIZE))
        legend.set_title(textwrap.fill(note, letters, break_on_hyphens=False))
        legend.get_title().update({"color": GREY, **LITERAL})


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Row 0 is at the top."""
    axes.set_yticks(range(len(names)), names, **LITERAL)
    axes.set_ylim(max(1, len(names)) - 0.5, -0.5)
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y")


def error_bars(axes: Axes, spans: Mapping[int, Span], marker: str, colour: str, shift: float = 0) -> Artist:
    """A mark in each of the rows, with its interval if it has one. Gives the marks."""
    if wide := {row + shift: span for row, span in spans.items() if span.low < span.high}:
        lows, highs = zip(*((float(span.low), float(span.high)) for span in wide.values()), strict=True)
        axes.hlines(
            list(wide), lows, highs, color=colour, **({"lw": 3.5, "alpha": 0.3} if marker else {"lw": 1})
        )
    values, rows = [float(span.value) for span in spans.values()], [row + shift for row in spans]
    return axes.plot(values, rows, ls="", marker=marker, color=colour, ms=6.5, mec="white", mew=0.5)[0]


def write_beside(axes: Axes, texts: Mapping[int, str]) -> None:
    """To the right of the rows."""
    place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center_baseline", "color": GREY}
    for row, text in texts.items():
        axes.text(1.03, row, text, **place, **LITERAL)


def tiles(axes: Axes, colours: Sequence[Sequence[str]]) -> None:
    """A table of colours, with a tile about each whole point."""
    corners = (-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)
    places = [(x, y) for y, row in enumerate(colours) for x in range(len(row))]
    squares = [[(x + dx, y + dy) for dx, dy in corners] for x, y in places]
    columns, fills = max(map(len, colours), default=1), [colours[y][x] for x, y in places]
    axes.add_collection(
        PolyCollection(squares, fc=fills, ec="white", lw=min(1.2, 40 / columns)), autolim=False
    )
    axes.set_xlim(-0.5, columns - 0.5)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(False)


def shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    """On one line, with both ends kept."""
    name = " ".join(printable(name).split())
    return name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"


def text_width(text: str, size: float = SMALL_SIZE) -> float:
    """In matplotlib's own font, which is wider than those that a reader may see in its place."""
    font = FontProperties(family="DejaVu Sans", size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, False)[0])


def widest(texts: Iterable[str]) -> float:
    return max(map(text_width, texts), default=0)


def file_content(figure: Figure, kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    if kind == "svg":
        return b'<?xml version="1.0" encoding="utf-8"?>\n' + svg_text(figure).encode()
    return _saved(figure, kind)


def svg_text(figure: Figure) -> str:
    """One `svg` element, which can stand in a page beside others."""
    root = ElementTree.fromstring(_saved(figure, "svg"))
    for element in root.iter():
        element.tag = element.tag.removeprefix(f"{{{_SVG}}}")
        if link := element.attrib.pop(f"{{{_XLINK}}}href", None):
            element.set("xlink:href", link)
        # matplotlib numbers its groups anew in each figure.
        if element.tag == "g" and (name := element.attrib.pop("id", "")).isalpha():
            element.set("class", name)
    for parent in (root, *root.findall("defs")):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib |= {"xmlns": _SVG, "xmlns:xlink": _XLINK, "role": "img", "stroke-linejoin": "round"}
    root.set("aria-label", printable(str(figure.get_label())))
    return ElementTree.tostring(root, encoding="unicode")


def _saved(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with styled(), matplotlib.rc_context({"svg.hashsalt": str(figure.get_label())}):
        figure.savefig(content, format=kind, dpi=3 * DPI, metadata=_METADATA[kind])
    return content.getvalue()
