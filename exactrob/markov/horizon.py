"""Follows runs as far as a formula needs. Past a state that settles the verdict, no rule matters."""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Callable, Iterable, Mapping

from exactrob.base.errors import BudgetError
from exactrob.logic.formula import STEADY, Formula, Op, eventually, subformulas
from exactrob.markov.chain import NODES_BETWEEN_CHECKS, Chain
from exactrob.markov.ltl import endings_of
from exactrob.runtime.budget import Budget

MOST_LISTED = 1 << 22
TO_THE_END = eventually(STEADY)  # no state settles it without its moves

# For each state its *obligations*: a mask of the subformulas whose truth there the verdict may need.
Obligations = dict[int, int]


class TooManyStatesError(BudgetError):
    pass


class Horizon:
    """TooManyStatesError if the runs reach over `most` states."""

    def __init__(self, formula: Formula, most: int = MOST_LISTED) -> None:
        self._most = most
        # Where the attractor is asked about, next to nothing is settled sooner, and such formulas are long.
        self._parts = subformulas(TO_THE_END if endings_of(formula) else formula)
        places = {part: place for place, part in enumerate(self._parts)}
        self._args = [[places[arg] for arg in part.args] for part in self._parts]
        self._named = sum(1 << part.gene for part in self._parts if part.op is Op.GENE)
        self._known: dict[tuple[int, int], int | None] = {}
        self._next_states = functools.lru_cache(maxsize=1 << 14)(_next_states)

    def begin(self, starts: Iterable[int], budget: Budget) -> tuple[Obligations, Obligations]:
        """The states reached, and those whose moves are needed, with the obligations of their successors."""
        whole = 1 << len(self._parts) - 1
        reached: Obligations = {}
        waiting: Obligations = {}
        for state in starts:
            reached[state] = whole
            if (onward := self._onward(state, whole)) is not None:
                waiting[state] = onward
            if not len(reached) % NODES_BETWEEN_CHECKS:
                self._check(len(reached), budget)
        return reached, waiting

    def follow(
        self, reached: Obligations, waiting: Obligations, moves: Callable[[int], int | None], budget: Budget
    ) -> Obligations:
        """Adds to `reached` as far as the moves are known, and gives the states that are waiting then."""
        work, later = collections.deque(waiting.items()), Obligations()
        count = 0
        while work:
            count += 1
            if not count % NODES_BETWEEN_CHECKS:
                self._check(len(reached), budget)
            state, obligations = work.popleft()
            if (genes := moves(state)) is None:
                later[state] = later.get(state, 0) | obligations
                continue
            for following in self._next_states(state, genes):
                before = reached.setdefault(following, 0)
                if new := obligations & ~before:
                    reached[following] = before | new
                    if (onward := self._onward(following, new)) is not None:
                        work.append((following, onward))
        return later

    def chain(self, reached: Obligations, moves: Mapping[int, int], starts: int, budget: Budget) -> Chain:
        """A state whose moves were not needed is given none."""
        nodes, successors = dict(zip(reached, itertools.count())), []
        states = list(reached)
        for first in range(0, len(states), NODES_BETWEEN_CHECKS):
            budget.check()
            successors += [
                [nodes[other] for other in self._next_states(state, moves.get(state, 0))]
                for state in states[first : first + NODES_BETWEEN_CHECKS]
            ]
        return Chain(states, successors, starts, budget)

    def _check(self, count: int, budget: Budget) -> None:
        budget.check()
        if count > self._most:
            raise TooManyStatesError(f"the runs reach over {self._most:,} states")

    def _onward(self, state: int, obligations: int) -> int | None:
        """The obligations of the state's successors, or None if it does not matter what those are."""
        key = state & self._named, obligations
        if key not in self._known:
            self._known[key] = self._derive(state, obligations)
        return self._known[key]

    def _derive(self, state: int, obligations: int) -> int | None:
        truths = self._truths(state)
        onward, looks_ahead = 0, False
        for place in reversed(range(len(self._parts))):
            if not obligations >> place & 1 or truths[place] is not None:
                continue
            op, args = self._parts[place].op, self._args[place]
            if op is Op.NEXT:
                onward |= 1 << args[0]
            else:
                for arg in args:
                    obligations |= 1 << arg
            if op is Op.UNTIL and truths[args[0]] is not False:
                onward |= 1 << place
            looks_ahead |= op is Op.STEADY
        return onward if onward or looks_ahead else None

    def _truths(self, state: int) -> list[bool | None]:
        """Each subformula's truth where the state alone decides it."""
        truths: list[bool | None] = []
        for part, places in zip(self._parts, self._args, strict=True):
            args = [truths[place] for place in places]
            truth = None
            if part.op is Op.GENE:
                truth = bool(state >> part.gene & 1)
            elif part.op is Op.NOT:
                truth = None if args[0] is None else not args[0]
            elif part.op in (Op.AND, Op.TRUE):
                truth = False if False in args else None if None in args else True
            elif part.op is Op.UNTIL and (args[1] or args[0] is False):
                truth = args[1]
            truths.append(truth)
        return truths


def _next_states(state: int, moves: int) -> list[int]:
    """Where one step may lead. A steady state repeats."""
    following = []
    while moves:
        following.append(state ^ moves & -moves)
        moves &= moves - 1
    return following or [state]
