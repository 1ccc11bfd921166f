"""The network as SVG."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from exactrob.base.arrays import Array
from exactrob.report.markup import BLUE, GREY, INK, VERMILION, Markup, join, svg, tag
from exactrob.report.network.labels import LINE_HEIGHT
from exactrob.report.network.layout import Layout
from exactrob.report.network.routing import trace

_COLOURS = {1: BLUE, -1: VERMILION, 0: INK}
_MARGIN = 10
# Any smaller and the names are hard to read, so the picture scrolls instead.
_ZOOM = 0.68, 1.2


def network_svg(layout: Layout, shades: Mapping[str, float]) -> Markup:
    """`shades` says by weight name how strongly to draw an edge, from 0 (dashed) to 1."""
    centres, halves, curves = layout.centres, layout.halves, layout.curves
    edges = (
        tag(
            "g", tag("title", edge.name), arrow(curves[edge], edge.sign, shades.get(edge.name)), class_="edge"
        )
        for edge in sorted(curves, key=lambda edge: shades.get(edge.name, 0))
    )
    points = np.concatenate([centres - halves, centres + halves, *map(trace, curves.values())])
    left, top = points.real.min() - _MARGIN, points.imag.min() - _MARGIN
    width, height = points.real.max() + _MARGIN - left, points.imag.max() + _MARGIN - top
    return svg(
        f"A network of {len(centres)} genes and {len(curves)} edges",
        (left, top, width, height),
        edges,
        map(_gene, layout.labels, centres, halves),
        zoom=_ZOOM,
    )


def arrow(curve: Array, sign: int, strength: float | None = None) -> Markup:
    """A line that ends in a point if it activates, a bar if it represses and a diamond if it may do either."""
    if strength is None:
        colour, width = _COLOURS[sign], 1.8
    elif strength == 0:
        colour, width = _tint(GREY, 0.7), 1.1
    else:
        colour, width = _tint(_COLOURS[sign], 0.55 + 0.45 * strength), 1.3 + 2.2 * strength
    size = 4 + 0.7 * width
    outline = {
        1: [0, -2 * size + 0.9j * size, -2 * size - 0.9j * size],
        -1: [1.2j * size, -1.2j * size, -1 - width / 2 - 1.2j * size, -1 - width / 2 + 1.2j * size],
        0: [0, -size + 0.8j * size, -2 * size, -size - 0.8j * size],
    }[sign]
    # The head lies along the last stretch of the curve, and the line stops inside it.
    tip, behind = curve[3], trace(curve, np.linspace(0.5, 1, 100))
    heading = tip - behind[abs(abs(tip - behind) - 8).argmin()]
    heading /= abs(heading)
    end = tip - heading * (1 if sign < 0 else 1.5 * size)
    line = tag(
        "path",
        d=f"M{_points(curve[0])} C{_points(curve[1], curve[2], end)}",
        fill="none",
        stroke=colour,
        stroke_width=width,
        stroke_dasharray="4 3" if strength == 0 else None,
    )
    return join(line, tag("polygon", points=_points(*(tip + heading * p for p in outline)), fill=colour))


def _gene(lines: list[str], centre: complex, half: complex) -> Markup:
    corner, first = centre - half, centre.imag + 5 - LINE_HEIGHT * (len(lines) - 1) / 2
    box = tag(
        "rect",
        x=corner.real,
        y=corner.imag,
        width=2 * half.real,
        height=2 * half.imag,
        rx=10,
        fill="#f3f5f8",
        stroke=GREY,
    )
    spans = (tag("tspan", line, x=centre.real, y=first + i * LINE_HEIGHT) for i, line in enumerate(lines))
    return tag("g", box, tag("text", spans, text_anchor="middle"), class_="gene")


def _points(*points: complex) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def _tint(colour: str, share: float) -> str:
    """The colour mixed with white."""
    return "#" + bytes(round(255 - share * (255 - level)) for level in bytes.fromhex(colour[1:])).hex()
