"""The terms of a region, heaviest first, without multiplying the circuit out."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from exactrob.region.circuit import CELL, PRODUCT, SUM, Mass, Region
from exactrob.runtime.budget import Budget

_NO_TERM = -1


def count_terms(region: Region, masses: Sequence[Sequence[Mass | None]], budget: Budget) -> int:
    """Cells whose mass is None are left out."""
    present = [[int(mass is not None) for mass in batch] for batch in masses]
    return region.evaluate(present, [int(constant != 0) for constant in region.constants], 0, budget)[
        region.root
    ]


def heaviest_terms(
    region: Region, masses: Sequence[Sequence[Mass | None]], budget: Budget
) -> Iterator[list[tuple[int, int]]]:
    """Each term as its cells: their batch in `region.cells`, and their place in it.

    It is a best-first search that knows each node's heaviest term, so it never takes a wrong turn.
    A term weighs what its cells do, whatever it scores. Cells whose mass is None are left out.
    """
    best: list[Mass] = region.evaluate(
        [[_NO_TERM if mass is None else mass for mass in batch] for batch in masses],
        [1 if constant else _NO_TERM for constant in region.constants],
        _NO_TERM,
        budget,
        add=max,
        multiply=lambda a, b: _NO_TERM if a < 0 or b < 0 else a * b,
    )
    ages = itertools.count()
    # `chosen` links the cells of a begun term. `waiting` links the nodes to do after the one at hand, each
    # with the most that it and those behind it can weigh.
    begun: list[tuple[Any, ...]] = []

    def begin(node: int, chosen_mass: Mass, waiting: Any, chosen: Any) -> None:
        if best[node] != _NO_TERM:
            bound = chosen_mass * best[node] * waiting[1]
            heapq.heappush(begun, (-bound, next(ages), node, chosen_mass, waiting, chosen))

    begin(region.root, 1, (None, 1, None), None)
    while begun:
        budget.check()
        _, _, node, chosen_mass, waiting, chosen = heapq.heappop(begun)
        while node is not None:
            kind, left, right = (int(column[node]) for column in region.columns)
            if kind == SUM:
                node, other = (left, right) if best[left] >= best[right] else (right, left)
                begin(other, chosen_mass, waiting, chosen)
            elif kind == PRODUCT:
                node, waiting = left, (right, best[right] * waiting[1], waiting)
            else:
                if kind == CELL:
                    chosen_mass, chosen = chosen_mass * best[node], ((left, right), chosen)
                node, _, waiting = waiting
        term = []
        while chosen:
            cell, chosen = chosen
            term.append(cell)
        yield term
