"""The shape of a network's picture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.errors import ExactrobError
from exactrob.model.network import Edge, Model
from exactrob.report.network.labels import half_box, lines_of
from exactrob.report.network.placing import place
from exactrob.report.network.routing import route
from exactrob.runtime.budget import Budget

MOST_GENES, MOST_EDGES = 120, 160


@dataclass(frozen=True, eq=False)
class Layout:
    labels: list[list[str]]  # each gene's name, line by line
    centres: Array
    halves: Array  # from each box's centre to its corner
    curves: dict[Edge, Array]


def lay_out(model: Model, budget: Budget) -> Layout:
    """The same every time, unless the time runs out: that gives a less tidy layout, and no error."""
    if len(model.genes) > MOST_GENES or len(model.edges) > MOST_EDGES:
        raise ExactrobError(
            f"a network of over {MOST_GENES} genes or {MOST_EDGES} edges is too large to draw"
        )
    index = {name: g for g, name in enumerate(model.gene_names)}
    pairs = [(index[edge.source], index[edge.target]) for edge in model.edges]
    labels = [lines_of(name) for name in model.gene_names]
    halves = np.array([half_box(lines) for lines in labels])
    centres = place(halves, pairs, budget.portion(0.7 * budget.remaining))
    curves = route(centres, halves, pairs, budget)
    return Layout(labels, centres, halves, dict(zip(model.edges, curves, strict=True)))
