"""What the drawing of a model shows, and where: all of a small network, and the part that matters of a large one."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import genes_in
from exactrob.model.network import Model
from exactrob.model.weights import Values, Weight
from exactrob.report.canvas import SMALL_SIZE, TEXT_SIZE, shortened, text_width
from exactrob.report.effects import Effects
from exactrob.report.network.placing import place
from exactrob.report.network.routing import route

LINE_HEIGHT = 15
_MOST_BOXES, _MOST_LINES = 26, 64
# Of a larger network.
_LINES_OF_A_PART, _LINES_WITH_CONTEXT = 32, 44
_WIDEST_LINE, _WIDEST_WORD = 96, 20
# How much of a box's border a head and a tail take.
_HEAD_ROOM, _TAIL_ROOM = 24, 11
_MODULE_PULL, _GROWTH, _TRIES = 5.0, 1.13, 5


@dataclass(frozen=True)
class Box:
    lines: tuple[str, ...]
    kind: str  # "gene", "module", or a clamp's "on" or "off"


@dataclass(frozen=True)
class Line:
    source: int | None  # None for an input
    target: int
    sign: int  # 1 activates, -1 represses, 0 may do either
    weight: Weight | None  # None from a module to its gene


@dataclass(frozen=True, eq=False)
class Diagram:
    boxes: list[Box]
    lines: list[Line]
    centres: Array
    halves: Array  # from each box's centre to its corner
    curves: list[Array]
    extent: str  # which part of the network this is; empty for all of it


def diagram_of(model: Model, effects: Effects | None, most: int | None = None) -> Diagram:
    """With up to `most` edges and inputs. The work is bounded, and gives the same picture every time."""
    weights, extent = _chosen(model, effects, most)
    names = _names(model)
    if extent:
        ends = {name for weight in weights for name in _ends(model, weight)}
        names = [name for name in names if name in ends] or list(model.gene_names[:_MOST_BOXES])
    index = {name: box for box, name in enumerate(names)}
    owners, clamps = {module.name: module.gene for module in model.modules}, dict(model.clamp)
    signs = {edge.name: edge.sign for edge in model.edges}
    boxes = [
        Box(_wrapped(name.removeprefix(f"{owners[name]}/") or name), "module")
        if name in owners
        else Box(_wrapped(name), {None: "gene", True: "on", False: "off"}[clamps.get(name)])
        for name in index
    ]
    lines = [
        Line(
            None if weight.source is None else index[model.gene_names[weight.source]],
            index[model.units[weight.unit].name],
            _sign_of_input(weight) if weight.source is None else signs[weight.name],
            weight,
        )
        for weight in weights
    ]
    lines += [Line(index[name], index[owners[name]], 1, None) for name in index if name in owners]
    pulls = {
        (line.target if line.source is None else line.source, line.target): 1 if line.weight else _MODULE_PULL
        for line in lines
    }
    heads, tails = Counter(line.target for line in lines), Counter(line.source for line in lines)
    rims = np.array([_HEAD_ROOM * heads[box] + _TAIL_ROOM * tails[box] for box in range(len(boxes))])
    texts = np.array(list(map(_half_box, boxes)))
    centres = place(_grown(texts, rims), pulls)
    tries = []
    for scale in _GROWTH ** np.arange(_TRIES):
        halves = _grown(texts, rims * scale)
        routes = route(centres * scale, halves, [(line.source, line.target) for line in lines])
        tries.append((routes.clashes, Diagram(boxes, lines, centres * scale, halves, routes.curves, extent)))
        if not routes.clashes:
            break
    return min(tries, key=lambda one: one[0])[1]


def _chosen(model: Model, effects: Effects | None, most: int | None) -> tuple[list[Weight], str]:
    """The weights to draw, and in words which these are if they are not all."""
    every = [w for w in model.weights if w.source is not None or w.is_uniform or any(w.values)]
    genes = len(model.genes)
    if len(every) <= (most or _MOST_LINES) and len(_names(model)) <= max(_MOST_BOXES, most or 0):
        return every, ""
    if not every:
        return [], f"{min(genes, _MOST_BOXES)} of {genes:,} genes, which have no edge or input."
    ranked, which = _ranked(model, every, effects)
    chosen: list[Weight] = []
    names: set[str] = set()
    for weight in ranked[: most or _LINES_OF_A_PART]:
        if not most and len(names | _ends(model, weight)) > _MOST_BOXES:
            break
        chosen.append(weight)
        names |= _ends(model, weight)
    among, first = len(names.intersection(model.gene_names)), len(chosen)
    # The strongest edges seldom touch, so those that join them are drawn too.
    joining = (
        w for w in dict.fromkeys([*ranked[first:], *every]) if w not in chosen and _ends(model, w) <= names
    )
    chosen += list(joining)[: (most or _LINES_WITH_CONTEXT) - first]
    more = f" and {len(chosen) - first} more," * (len(chosen) > first)
    return chosen, f"The {first} of {len(every):,} weights {which},{more} on {among} of {genes:,} genes."


def _ranked(model: Model, weights: list[Weight], effects: Effects | None) -> tuple[list[Weight], str]:
    named = {weight.name: weight for weight in weights}
    if effects and (
        ranked := [
            named[n]
            for n, effect in effects.weights.items()
            if (effect.size or effect.matters) and n in named
        ]
    ):
        return ranked, "that matter most"
    asked = sorted(genes_in(model.formula)) if model.property is not None else []
    if len(asked) <= _MOST_BOXES // 3 and (ranked := list(_upstream(asked, weights))):
        return ranked, "nearest upstream of the property"
    ends = {w: (w.target if w.source is None else w.source, w.target) for w in weights}
    degrees = Counter(gene for pair in ends.values() for gene in pair).most_common()
    ranks = {gene: rank for rank, (gene, _) in enumerate(degrees)}
    return sorted(
        weights, key=lambda w: max(map(ranks.__getitem__, ends[w]))
    ), "between the best connected genes"


def _upstream(queue: list[int], weights: list[Weight]) -> Iterator[Weight]:
    """Breadth first from the genes in the queue, against the edges."""
    into: dict[int, list[Weight]] = {}
    for weight in weights:
        into.setdefault(weight.target, []).append(weight)
    for gene in queue:
        for weight in into.pop(gene, ()):
            yield weight
            queue += [] if weight.source is None else [weight.source]


def _names(model: Model) -> list[str]:
    return [*model.gene_names, *(module.name for module in model.modules)]


def _ends(model: Model, weight: Weight) -> set[str]:
    genes = (gene for gene in (weight.source, weight.target) if gene is not None)
    return {model.units[weight.unit].name, *(model.gene_names[gene] for gene in genes)}


def _sign_of_input(weight: Weight) -> int:
    values = weight.values if isinstance(weight.law, Values) else ()
    return (not values or max(values) > 0) - (min(values, default=0) < 0)


def _wrapped(name: str) -> tuple[str, ...]:
    """Lines break after punctuation, and within a word only if it is very long."""
    lines = [""]
    for piece in re.findall(rf"[^-_/ ]{{1,{_WIDEST_WORD}}}[-_/ ]?|.", shortened(name, 80)):
        if len(lines[-1]) > 2 and text_width(lines[-1] + piece.rstrip("-_/ "), TEXT_SIZE) > _WIDEST_LINE:
            lines.append("")
        lines[-1] += piece
    return tuple(lines)


def _half_box(box: Box) -> complex:
    size, least, padding = (SMALL_SIZE, 10, 5 + 2.5j) if box.kind == "module" else (TEXT_SIZE, 26, 7 + 7j)
    width = max(least, *(text_width(line, size) for line in box.lines))
    return complex(width, LINE_HEIGHT * len(box.lines)) / 2 + padding


def _grown(halves: Array, rims: Array) -> Array:
    """Boxes whose borders are at least so long."""
    lacking = (rims / 4 - halves.real - halves.imag).clip(0)
    grown: Array = halves + lacking * (0.45 + 0.55j)
    return grown
