"""`MODEL HORIZON`: the satisfying points, by running every network of the lattice, many at a time in numpy."""

from __future__ import annotations

import functools
import json
import math
import sys
from collections.abc import Sequence

import numpy as np

import exactrob
from benchmarks.peers.unrolling import verdict
from exactrob.base.arrays import Array
from exactrob.question.question import Question, whole_question
from exactrob.units.rule import Literal
from exactrob.units.space import holds_on_lattice

_BATCH = 1 << 16


class Networks:
    """`tables[gene][context, point]` is whether the gene goes on, and `points[gene]` is each network's point."""

    def __init__(self, tables: Sequence[Array], points: Sequence[Array]) -> None:
        self._tables, self._points = tables, points

    def negate(self, signal: Array) -> Array:
        return ~signal

    def conjoin(self, signals: Sequence[Array]) -> Array:
        return functools.reduce(np.logical_and, signals)

    def update(self, gene: int, regulators: Sequence[Array | bool]) -> Array:
        return self._tables[gene][sum(on * (1 << i) for i, on in enumerate(regulators)), self._points[gene]]


def satisfying(question: Question, horizon: int) -> int:
    tables = [
        np.array([holds_on_lattice(rule, Literal(c, True)) for c in range(1 << len(rule.regulators))])
        for rule in question.rules
    ]
    shape = [rule.points for rule in question.rules]
    size, count = math.prod(shape), 0
    for first in range(0, size, _BATCH):
        batch = np.arange(first, min(size, first + _BATCH))
        holds = verdict(question, horizon, Networks(tables, np.unravel_index(batch, shape)))
        count += np.count_nonzero(np.broadcast_to(holds, batch.shape))
    return count


if __name__ == "__main__":
    print(
        json.dumps(
            {"satisfying": str(satisfying(whole_question(exactrob.load(sys.argv[1])), int(sys.argv[2])))}
        )
    )
