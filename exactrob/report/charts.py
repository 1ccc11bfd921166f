"""The report's charts, as SVG that is narrow enough for a phone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from exactrob.analysis.mutations.curve import Curve
from exactrob.model.weights import Site
from exactrob.report.lattice import Lattice
from exactrob.report.markup import BLUE, GREY, RULE, VERMILION, Markup, join, svg, tag
from exactrob.report.tables import rounded
from exactrob.units.diagram import runs

_MOST_DOTS, _MOST_BARS = 26, 32
Ticks = Iterable[tuple[float, str]]


def curve_svg(curve: Curve, marked: Fraction | None) -> Markup:
    """Robustness against beta, from evenly spaced exact points, with a dot at the beta `marked`."""
    width, height, widest = 300, 190, curve.points[-1].beta
    values = [point.exact or Fraction(0) for point in curve.points]
    top = _round_top(max(values))

    def place(beta: Fraction, value: Fraction) -> tuple[float, float]:
        return width * float(beta / widest), height * float(1 - value / top)

    line = (place(point.beta, value) for point, value in zip(curve.points, values, strict=True))
    dots = [] if marked is None else [place(marked, curve.polynomial(marked))]
    across = [(width * q / float(4 * widest), f"{q / 4:g}") for q in range(int(4 * widest) + 1)]
    up = [(height * (1 - q / 4), rounded(top * q / 4, 3)) for q in range(5)]
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in line)
    margin = 30 + 7 * max(len(text) for _, text in up)
    return svg(
        "Robustness against beta",
        (-margin, -14, width + margin + 20, height + 60),
        (tag("line", x1=0, x2=width, y1=y, y2=y, stroke=RULE) for y, _ in up),
        _axes(across, up, height),
        tag("text", "beta", x=width / 2, y=height + 38, text_anchor="middle"),
        tag(
            "text", "robustness", x=-height / 2, y=14 - margin, text_anchor="middle", transform="rotate(-90)"
        ),
        tag("polygon", points=f"0,{height} {points} {width},{height}", fill=BLUE, fill_opacity=0.1),
        tag("polyline", points=points, fill="none", stroke=BLUE, stroke_width=2.5, stroke_linejoin="round"),
        (tag("circle", cx=x, cy=y, r=5.5, fill=VERMILION, stroke="#fff") for x, y in dots),
        zoom=(0, 1.12),
    )


def given_svg(given: Sequence[Fraction], top: Fraction) -> Markup:
    """A bar for each k, or for evenly spaced ones if they are many."""
    width, height, count = 72, 22, min(len(given), _MOST_BARS)
    step, bars = width / count, []
    for bar in range(count):
        value = given[bar * (len(given) - 1) // (count - 1)]
        tall = max(1, height * float(value / top)) if value else 0
        bars.append(tag("rect", x=bar * step, y=height - tall, width=step * 0.82, height=tall, fill=BLUE))
    base = tag("line", x1=0, x2=width, y1=height + 0.5, y2=height + 0.5, stroke=RULE)
    return svg("Robustness by number of mutations", (0, 0, width, height + 1), base, bars)


def lattice_svg(lattice: Lattice) -> Markup:
    """The first weight runs across and the second up. The filled area is in proportion to the robustness."""
    columns, rows = lattice.classes.shape
    dotted = max(columns, rows) <= _MOST_DOTS
    step = min(28, 290 / max(columns, rows))
    dx, dy = (step, step) if dotted else (250 / columns, 200 / rows)
    width, height, top = dx * columns, dy * rows, max(lattice.given)
    shares = [float(value / top) if value else None for value in lattice.given]
    marks = []
    for row, first, end, kind in zip(*map(list, runs(lattice.classes.T)), strict=True):
        share, y = shares[kind], height - (row + 0.5) * dy
        if dotted:
            marks += [dot((k + 0.5) * dx, y, step * 0.36, share) for k in range(first, end)]
        else:
            fill, opacity = (RULE, 0.4) if share is None else (BLUE, 0.3 + 0.7 * share)
            outline = (
                f"M{first * dx:.2f} {y - dy / 2:.2f}h{(end - first) * dx:.2f}v{dy:.2f}H{first * dx:.2f}z"
            )
            marks.append(
                tag("path", d=outline, fill=fill, fill_opacity=opacity, shape_rendering="crispEdges")
            )
    across = [((k + 0.5) * dx, str(k)) for k in _ticks(columns, dx)]
    up = [(height - (k + 0.5) * dy, str(k)) for k in _ticks(rows, dy)]
    first_title, second_title = (
        f"{'mutations in' if isinstance(w.law, Site) else 'listed value of'} {w.name}"
        for w in lattice.weights
    )
    left = 14 + 7 * len(str(rows))
    picture = svg(
        f"The lattice of {lattice.gene}",
        (-left, -8, width + left + 12, height + 30),
        _axes(across, up, height),
        marks,
    )
    # The weights' names can be long, so they are text of the page, which wraps.
    return join(
        tag("div", "↑ ", second_title, class_="axis"), picture, tag("div", "→ ", first_title, class_="axis")
    )


def dot(x: float, y: float, radius: float, share: float | None) -> Markup:
    """A lattice point: a small grey ring if nothing satisfies the property there."""
    if share is None:
        return tag("circle", cx=x, cy=y, r=radius * 0.45, fill="none", stroke="#98a1ad", class_="violating")
    ring = tag("circle", cx=x, cy=y, r=radius, fill="#d9eaf4", stroke=BLUE, class_="satisfying")
    return join(ring, tag("circle", cx=x, cy=y, r=radius * math.sqrt(share), fill=BLUE))


def _axes(across: Ticks, up: Ticks, height: float) -> Markup:
    return tag(
        "g",
        (tag("text", text, x=x, y=height + 17, text_anchor="middle") for x, text in across),
        (tag("text", text, x=-7, y=y + 4, text_anchor="end") for y, text in up),
        fill=GREY,
        font_size=12.5,
    )


def _ticks(count: int, pitch: float) -> range:
    gaps = (digit * 10**power for power in range(6) for digit in (1, 2, 5))
    return range(0, count, next(gap for gap in gaps if gap * pitch >= 11 + 7 * len(str(count))))


def _round_top(value: Fraction) -> Fraction:
    """The least of 1, 0.4, 0.2, 0.1, 0.04 and so on that is not under the value."""
    if value == 0:
        return Fraction(1)
    power = math.floor(math.log10(value.numerator) - math.log10(value.denominator))
    return next(top for digit in (1, 2, 4, 10, 20) if (top := digit * Fraction(10) ** power) >= value)
