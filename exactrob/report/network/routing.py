"""How the edges run: each takes, of some hundred curves, the one that best keeps clear of the boxes and the others.

The curves chosen so far are stamped on a raster, so pricing a curve is a look-up at points along it.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array

CORNER = 13.0
# A head of any kind lies in a disc of this radius, about a point this far behind its tip.
HEAD_RADIUS, _HEAD_CENTRE = 7.0, 3.0
_HEAD_GAP, _PORT_PITCH, _STUB = 3.5, 6.0, 36.0
# How far a curve's middle lies beside the straight line, as a share of its length.
_BENDS = np.array([0, 0.05, -0.05, 0.1, -0.1, 0.16, -0.16, 0.23, -0.23, 0.32, -0.32, 0.45, -0.45])
_MUTUAL_BEND, _MOST_SLANT, _CURVES_FOR_A_PORT = 0.1, 0.85, 10
_PIXEL, _MARGIN = 2.0, 150
_CLEARANCE, _TOUCHING = HEAD_RADIUS + 4.5, 4.5
_CLASH, _ROUNDS, _REPAIRS = 1000.0, 3, 60


class Routes(NamedTuple):
    curves: list[Array]  # the four points of a cubic Bézier curve; the last is the head's tip
    clashes: int  # how many of them cross a head or a box, or have their own head crossed


def route(centres: Array, halves: Array, edges: Sequence[tuple[int | None, int]]) -> Routes:
    """An edge without a source is a short line from outside."""
    sheet = _Sheet(centres, halves)
    options = [sheet.options(source, target, (target, source) in edges) for source, target in edges]
    chosen: dict[int, int] = {}

    def lay(edge: int) -> float:
        costs = sheet.price(options[edge])
        chosen[edge] = int(costs.argmin())
        sheet.stamp(options[edge], chosen[edge], 1)
        return float(costs.min())

    def lift(edge: int) -> None:
        sheet.stamp(options[edge], chosen[edge], -1)

    def clashing(among: Sequence[int]) -> list[int]:
        found = []
        for edge in among:
            lift(edge)
            if sheet.price(options[edge], [chosen[edge]])[0] >= _CLASH:
                found.append(edge)
            sheet.stamp(options[edge], chosen[edge], 1)
        return found

    order = sorted(
        range(len(edges)), key=lambda e: (edges[e][0] in (None, edges[e][1]), options[e].costs.min())
    )
    for edge in order:
        lay(edge)
    for edge in order * _ROUNDS:
        lift(edge)
        lay(edge)
    # One edge alone often cannot mend a clash, so all those at one of its boxes are laid again.
    draw, bad = random.Random(0), clashing(order)
    for _ in range(_REPAIRS):
        if not bad:
            break
        first = draw.choice(bad)
        box = draw.choice([end for end in edges[first] if end is not None])
        group = [edge for edge in order if box in edges[edge] and edge != first]
        group, before = [first, *draw.sample(group, len(group))], dict(chosen)
        for edge in group:
            lift(edge)
        for edge in group:
            lay(edge)
        after = clashing(sorted({*bad, *group}))
        if len(after) <= len(bad):
            bad = after
        else:
            for edge in group:
                lift(edge)
                chosen[edge] = before[edge]
                sheet.stamp(options[edge], chosen[edge], 1)
    return Routes([options[edge].curves[chosen[edge]] for edge in range(len(edges))], len(clashing(order)))


def trace(curves: Array, steps: Array) -> Array:
    """Points along each curve, at the steps from 0 to 1."""
    rest = 1 - steps
    points: Array = curves @ np.array([rest**3, 3 * rest**2 * steps, 3 * rest * steps**2, steps**3])
    return points


def heading(curves: Array) -> Array:
    """The direction in which each head points."""
    return _unit(curves[..., 3] - curves[..., 2])


class _Options(NamedTuple):
    curves: Array
    costs: Array  # of each curve by itself
    lines: Array  # the raster's cells along each
    heads: Array  # the cell at the centre of each head
    step: Array  # the length that one point of a line stands for


class _Sheet:
    def __init__(self, centres: Array, halves: Array) -> None:
        self._centres, self._halves = centres, halves
        self._ports = list(map(_ports, halves))
        low, high = centres - halves, centres + halves
        self._origin = complex(low.real.min(), low.imag.min()) - _MARGIN * (1 + 1j)
        size = (complex(high.real.max(), high.imag.max()) + _MARGIN * (1 + 1j) - self._origin) / _PIXEL
        self._columns, self._rows = int(size.real) + 1, int(size.imag) + 1
        # How many curves make each cell unfit for a line, unfit for a head, crowded, and taken.
        self._no_line, self._no_head, self._crowded, self._taken = np.zeros(
            (4, self._rows * self._columns), np.int16
        )
        self._discs = [self._disc(radius) for radius in (_CLEARANCE, 2 * HEAD_RADIUS + 1, _TOUCHING)]
        self._stamps: dict[tuple[int, int], list[Array]] = {}
        self._boxes = np.full(self._rows * self._columns, -1, np.int16)
        for box, (centre, half) in enumerate(zip(centres, halves, strict=True)):
            across, down = (np.arange(-side - 5, side + 5, _PIXEL / 2) for side in (half.real, half.imag))
            self._boxes[self._cells(centre + across + 1j * down[:, None])] = box

    def options(self, source: int | None, target: int, mutual: bool) -> _Options:
        if source is None:
            curves, costs, ports = _stubs(*self._ports[target])
        elif source == target:
            curves, costs, ports = _loops(*self._ports[target])
        else:
            points, normals = self._ports[source]
            apart = self._centres[source] - self._centres[target]
            curves, costs, ports = _arcs(
                points + apart, normals, *self._ports[target], apart, _MUTUAL_BEND * mutual
            )
        curves = curves + self._centres[target]
        coarse = trace(curves, np.linspace(0, 1, 40))
        owners = self._boxes[self._cells(coarse)]
        costs = costs + _CLASH * ((owners >= 0) & (owners != target) & (owners != source)).any(axis=1)
        # The best few into each port, so that the head can move.
        order = np.lexsort((costs, ports))
        kept = order[np.arange(len(order)) - np.searchsorted(ports[order], ports[order]) < _CURVES_FOR_A_PORT]
        curves, lengths = curves[kept], abs(np.diff(coarse[kept])).sum(axis=1)
        steps = np.linspace(0, 1, int(lengths.max() / 4) + 2)
        lines, heads = self._cells(trace(curves, steps)), curves[:, 3] - _HEAD_CENTRE * heading(curves)
        if source is None:  # its knob needs room as a head does
            heads = np.stack([heads, curves[:, 0]], axis=1)
        return _Options(
            curves, costs[kept], lines, self._cells(heads).reshape(len(kept), -1), lengths / len(steps)
        )

    def price(self, options: _Options, which: list[int] | None = None) -> Array:
        _, costs, lines, heads, step = options if which is None else (part[which] for part in options)
        clashes = self._no_line[lines].max(axis=1) + self._no_head[heads].sum(axis=1)
        crowding = 0.012 * self._crowded[lines].sum(axis=1) + 0.11 * self._taken[lines].sum(axis=1)
        # Lines that leave a box from one point look like one line.
        prices: Array = costs + _CLASH * clashes + step * crowding + 1.5 * self._taken[lines[:, 0]]
        return prices

    def stamp(self, options: _Options, choice: int, change: int) -> None:
        if (id(options), choice) not in self._stamps:
            clear, apart, touching = self._discs
            line, head = options.lines[choice, :, None], options.heads[choice, :, None]
            near = np.unique(line + clear)
            self._stamps[id(options), choice] = [
                np.unique(head + clear),
                np.union1d(near, head + apart),
                near,
                np.unique(line + touching),
            ]
        layers = self._no_line, self._no_head, self._crowded, self._taken
        for layer, cells in zip(layers, self._stamps[id(options), choice], strict=True):
            layer[cells] += change

    def _cells(self, points: Array) -> Array:
        """A point beyond the raster counts as on its rim, far enough in for a disc about it."""
        place, rim = ((points - self._origin) / _PIXEL).round(), int(2 * _CLEARANCE / _PIXEL)
        rows, columns = place.imag.clip(rim, self._rows - rim), place.real.clip(rim, self._columns - rim)
        cells: Array = (rows * self._columns + columns).astype(np.intp)
        return cells

    def _disc(self, radius: float) -> Array:
        reach = int(radius / _PIXEL)
        rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1]
        offsets: Array = (rows * self._columns + columns)[np.hypot(rows, columns) * _PIXEL <= radius]
        return offsets


def _ports(half: complex) -> tuple[Array, Array]:
    """Evenly spaced points round a box with round corners, and the outward direction at each."""
    radius = min(CORNER, half.real, half.imag)
    core = half - radius * (1 + 1j)
    turn = np.exp(0.5j * np.pi * np.linspace(0, 1, 9))
    normals = np.concatenate([turn[:1], *(turn * 1j**quarter for quarter in range(4)), turn[:1]])
    corners = [core, -core.conjugate(), -core, core.conjugate()]
    points = np.concatenate([[core.real], np.repeat(corners, len(turn)), [core.real]]) + radius * normals
    along = np.append(0, abs(np.diff(points)).cumsum())
    stops = np.linspace(0, along[-1], 4 * round(along[-1] / _PORT_PITCH / 4), endpoint=False)
    return np.interp(stops, along, points), _unit(np.interp(stops, along, normals))


def _arcs(
    starts: Array, leaving: Array, ends: Array, facing: Array, source: complex, best_bend: float
) -> tuple[Array, Array, Array]:
    """Curves from a box about `source` to one about 0, their costs, and the port at which each ends."""
    tips = ends + _HEAD_GAP * facing
    chords = (tips - starts[:, None])[..., None]
    out, into = chords * (0.5 - 2j * _BENDS), chords * (0.5 + 2j * _BENDS)
    slant_out = abs(np.angle(out * leaving.conjugate()[:, None, None]))
    slant_in = abs(np.angle(-into * facing.conjugate()[:, None]))
    start, end, bend = fit = np.nonzero((slant_out < _MOST_SLANT + 0.3) & (slant_in < _MOST_SLANT))
    first, last, out, into = starts[start], tips[end], out[fit], into[fit]
    curves = np.stack([first, first + 2 / 3 * out, last - 2 / 3 * into, last], axis=1)
    # An edge reads best if it aims from centre to centre.
    misses = abs(((first - source) / _unit(out)).imag) + abs((last / _unit(into)).imag)
    bent = abs(_BENDS[bend] - best_bend)
    costs = abs(last - first) * (1 + 7 * bent**2) / 45 + 7 * bent + 0.25 * (bent > 0) + misses / 35
    return curves, costs + 0.5 * slant_in[fit] ** 2, end


def _loops(points: Array, normals: Array) -> tuple[Array, Array, Array]:
    curves = []
    for span in (3, -3):
        start, leaving = np.roll(points, span), np.roll(normals, span)
        tip, outward, side = points + _HEAD_GAP * normals, _unit(leaving + normals), _unit(points - start)
        curves.append(
            np.stack([start, start + 34 * outward - 9 * side, tip + 31 * outward + 9 * side, tip], 1)
        )
    every = np.concatenate(curves)
    return every, _upright(every[:, 1:3].mean(axis=1)), np.arange(len(every))


def _stubs(points: Array, normals: Array) -> tuple[Array, Array, Array]:
    curves = points[:, None] + normals[:, None] * (_HEAD_GAP + _STUB * np.linspace(1, 0, 4))
    return curves, _upright(curves[:, 0]), np.arange(len(curves))


def _upright(points: Array) -> Array:
    """A small cost for not standing above the box, or else squarely beside or below it."""
    angle = np.angle(1j * points)
    costs: Array = 0.1 * abs(angle) + 0.2 * abs(np.sin(2 * angle))
    return costs


def _unit(vectors: Array) -> Array:
    unit: Array = vectors / abs(vectors)
    return unit
