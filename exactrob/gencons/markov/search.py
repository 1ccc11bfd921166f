"""Splits cells until each mutant's reachable states form one known Markov chain.

States are explored a layer at a time. The units take turns to settle what they do in the contexts that the
layer's states put them in, which splits their cells. The successors then make the next layer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from exactrob.gencons.markov.outcomes import Scores, followed, outcomes
from exactrob.markov.horizon import Horizon, Obligations, TooManyStatesError
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget
from exactrob.units.space import CellSpace

Cells = tuple[int, ...]  # one for each unit

# In a Task's steps.
_STEPS_FOR_SPLIT, _STEPS_FOR_STATE = 100, 100
# A chain of so many states takes seconds, and there is one for each leaf.
_MOST_STATES, _MOST_STATES_REMEMBERED = 1 << 18, 1 << 21


class Layer:
    """The states reached so far. It is shared by the branches below it, and they do not change it."""

    def __init__(
        self, reached: Obligations, moves: dict[int, int], waiting: Obligations, masks: Sequence[int]
    ) -> None:
        self.reached = reached  # the initial states come first
        self.moves = moves  # of the states of earlier layers
        self.waiting = waiting  # this layer's states, with the obligations of their successors
        # For each unit, each waiting state with all but the unit's regulators off.
        self.views = [[state & mask for state in waiting] for mask in masks]
        self.distinct = [tuple(dict.fromkeys(views)) for views in self.views]


class Branch(NamedTuple):
    cells: Cells
    layer: Layer
    unit: int  # whose turn it is
    wanted: list[int]  # for each waiting state, the genes that earlier units turn on
    share: float


class Search:
    """`share(unit, cell, budget)` steers it. A cell for which that is None counts for nothing, and is dropped."""

    def __init__(
        self,
        question: Question,
        spaces: Sequence[CellSpace],
        share: Callable[[int, int, Budget], float | None],
    ) -> None:
        self._question, self._spaces, self._share = question, spaces, share
        self._masks = [sum(1 << gene for gene in rule.regulators) for rule in question.rules]
        genes = [rule.gene for rule in question.rules]
        self._is_later_module = [gene in genes[:unit] for unit, gene in enumerate(genes)]
        self._horizon = Horizon(followed(question), _MOST_STATES)
        # For each unit and cell, what it adds to the next state in the views in which that is known.
        self._tables: list[dict[int, dict[int, int]]] = [{} for _ in spaces]
        self._scores: dict[tuple[tuple[int, int], ...] | None, Scores] = {}
        self._first: Layer | None = None
        self.steps = 0
        # For each unit and side of a split: the other side, and the cell that was split.
        self.halves: list[dict[int, dict[int, int]]] = [{} for _ in spaces]

    def branch(self, cells: Cells, budget: Budget) -> list[Branch]:
        """A stack that holds all the networks in these cells."""
        if self._first is None:
            self._first = self._first_layer(budget)
        share = 1.0
        for unit, cell in enumerate(cells):
            if (own := self._share(unit, cell, budget)) is None:
                return []
            share *= own
        return [Branch(cells, self._first, 0, [0] * len(self._first.waiting), share)]

    def leaves(
        self, stack: list[Branch], floor: float, budget: Budget
    ) -> Iterator[tuple[Cells, Scores | None]]:
        """Works the stack off, the heavier side first. A branch below the floor has None for its scores.

        At each leaf the stack holds exactly what is still to do, so the caller may stop there.
        """
        while stack:
            budget.check()
            cells, layer, unit, wanted, share = stack.pop()
            if share < floor:
                yield cells, None
                continue
            while True:
                if unit < len(cells):
                    table = self._tables[unit].setdefault(cells[unit], {})
                    sides = self._settle(unit, cells[unit], table, layer, wanted, budget)
                    if sides:
                        self.steps += _STEPS_FOR_SPLIT
                        stack += self._divide(Branch(cells, layer, unit, wanted, share), sides, budget)
                        break
                    wanted = [
                        on | table.get(view, 0) for on, view in zip(wanted, layer.views[unit], strict=True)
                    ]
                    unit += 1
                    continue
                moves = layer.moves | {
                    state: state ^ on for state, on in zip(layer.waiting, wanted, strict=True)
                }
                reached, waiting = dict(layer.reached), {}
                if len(moves) < 1 << len(self._question.genes):
                    waiting = self._horizon.follow(reached, layer.waiting, moves.get, budget)
                self.steps += _STEPS_FOR_STATE * len(reached)
                if not waiting:
                    yield cells, self._judge(reached, moves, budget)
                    break
                layer, unit, wanted = Layer(reached, moves, waiting, self._masks), 0, [0] * len(waiting)

    def _first_layer(self, budget: Budget) -> Layer:
        starts = self._question.initial_states
        if starts.size > _MOST_STATES:
            raise TooManyStatesError(
                f"there are {starts.size:,} initial states, too many to list for each mutant"
            )
        budget.reserve(starts.size * 40 * (len(self._masks) + 8))
        reached, waiting = self._horizon.begin(starts, budget)
        return Layer(reached, {}, waiting, self._masks)

    def _settle(
        self, unit: int, cell: int, table: dict[int, int], layer: Layer, wanted: list[int], budget: Budget
    ) -> tuple[int, int] | None:
        """Fills in the cell's table for the layer, or gives the two sides of a context that it leaves open."""
        space = self._spaces[unit]
        bit = 1 << space.rule.gene
        views: Sequence[int] = layer.distinct[unit]
        if self._is_later_module[unit]:
            views = [view for view, on in zip(layer.views[unit], wanted, strict=True) if not on & bit]
        for view in views:
            if view not in table:
                budget.check()
                off, on = space.split(cell, space.rule.context(view), budget)
                if off is not None and on is not None:
                    for side, other, value in ((off, on, 0), (on, off, bit)):
                        self.halves[unit].setdefault(side, {})[other] = cell
                        if view not in (known := self._tables[unit].setdefault(side, {})):
                            known.update(table)
                            known[view] = value
                    return off, on
                table[view] = 0 if on is None else bit
        return None

    def _divide(self, branch: Branch, sides: tuple[int, int], budget: Budget) -> list[Branch]:
        cells, layer, unit, wanted, share = branch
        whole = self._share(unit, cells[unit], budget)
        scale, parts = share / whole if whole else 0.0, []
        for side in sides:
            if (own := self._share(unit, side, budget)) is not None:
                parts.append(
                    Branch((*cells[:unit], side, *cells[unit + 1 :]), layer, unit, wanted, scale * own)
                )
        return parts if len(parts) < 2 or parts[0].share <= parts[1].share else parts[::-1]

    def _judge(self, reached: Obligations, moves: dict[int, int], budget: Budget) -> Scores:
        # Only with modules can two leaves have one chain: different ones may turn a gene on in the same states.
        key = tuple(moves.items()) if any(self._is_later_module) else None
        if key is None or key not in self._scores:
            if len(self._scores) * len(moves) > _MOST_STATES_REMEMBERED:
                self._scores.clear()
            chain = self._horizon.chain(reached, moves, self._question.initial_states.size, budget)
            self._scores[key] = outcomes(chain, self._question, budget)
        return self._scores[key]
