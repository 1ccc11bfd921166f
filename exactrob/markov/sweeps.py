"""A network with too many states to list: arrays over all its states, swept by compiled loops.

Everything is in integers and rounded down, so what has been established is a certain lower bound.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.errors import BudgetError
from exactrob.logic.formula import STEADY, TRUE, Formula, Op, subformulas
from exactrob.markov import kernels, ltl
from exactrob.markov.chain import Chain
from exactrob.markov.network import Network
from exactrob.markov.residuals import FAILED, HELD, Residuals
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import compiled

_STATES_AT_ONCE = _STEPS_AT_ONCE = 1 << 20
_BYTES_IN_SET = 128
_MASS_BITS, _MOST_LETTERS = 62, 1 << 16
# A state's successors are at most 30, and their sum must fit 63 bits.
CERTAIN = 1 << 58


class StateSpace:
    """All the states of a network, numbered as in `Network.table`, and its attractors."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self.network = network
        self.moves = network.table(budget).view(np.int32)  # in the end 0 throughout an attractor
        self.size = len(self.moves)
        budget.reserve(12 * self.size)
        self.order = np.empty(self.size, np.int32)
        # Most of the path is never touched, and so takes no memory.
        numbers, path = np.zeros(self.size, np.int32), np.empty((self.size + 1, 4), np.int32)
        self.run(kernels.sort_components, (numbers, path), budget)
        pieces = np.split(self.order, range(_STATES_AT_ONCE, self.size, _STATES_AT_ONCE))
        entries = np.concatenate([piece[self.moves[piece & kernels.STATE_BITS] == 0] for piece in pieces])
        self.members = entries & kernels.STATE_BITS  # attractor by attractor
        self.offsets = np.append(np.flatnonzero(entries & kernels.FIRST), len(entries))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def attractor(self, index: int) -> Array:
        states: Array = self.members[self.offsets[index] : self.offsets[index + 1]]
        return states

    def largest_transient(self) -> int:
        """The most states in a component that is no attractor."""
        ends = self.order & (kernels.FIRST | kernels.LAST)
        firsts, lasts = np.flatnonzero(ends == kernels.FIRST), np.flatnonzero(ends == kernels.LAST)
        transient = self.moves[self.order[firsts] & kernels.STATE_BITS] != 0
        return int((lasts - firsts)[transient].max(initial=0)) + 1

    def states_of(self, index: int, budget: Budget) -> frozenset[int]:
        """An attractor, in the model's own numbering of the genes."""
        budget.reserve(_BYTES_IN_SET * len(self.attractor(index)))
        return frozenset(self.network.states_at(self.attractor(index)))

    def extremes(self, index: int) -> list[int]:
        """The genes that are on throughout an attractor, and those that are on somewhere in it."""
        states = self.attractor(index)
        return self.network.states_at(np.array([np.bitwise_and.reduce(states), np.bitwise_or.reduce(states)]))

    def where(self, formula: Formula, budget: Budget) -> Array:
        """Whether each state satisfies a formula whose only temporal part is `steady`."""
        budget.reserve(2 * self.size)
        truth = np.zeros(self.size, bool)
        truth[self.members[self.offsets[:-1][np.diff(self.offsets) == 1]]] = True
        for first in range(0, self.size, _STATES_AT_ONCE):
            steady = truth[first : first + _STATES_AT_ONCE]
            steady[:] = self._truth(
                formula, np.arange(first, first + len(steady), dtype=np.int32), steady, budget
            )
        return truth

    def within_attractors(self, formula: Formula, budget: Budget) -> Array | None:
        """Whether it holds from each of `members`. None if it has `X` or `U`, which may leave that to chance."""
        if any(p.op is Op.NEXT or (p.op is Op.UNTIL and p.args[0] is not TRUE) for p in subformulas(formula)):
            return None
        sizes = np.diff(self.offsets)
        return self._truth(formula, self.members, np.repeat(sizes == 1, sizes), budget)

    def _truth(self, formula: Formula, states: Array, steady: Array, budget: Budget) -> Array:
        parts = subformulas(formula)
        budget.reserve(len(parts) * len(states))
        truths: dict[Formula, Array] = {}
        for part in parts:
            budget.check()
            args = [truths[arg] for arg in part.args]
            if part.op is Op.GENE:
                truths[part] = states & 1 << self.network.genes.index(part.gene) != 0
            elif part.op is Op.NOT:
                truths[part] = ~args[0]
            elif part.op is Op.UNTIL:  # `F`, and the states are the members: a run visits its whole attractor
                truths[part] = np.repeat(
                    np.logical_or.reduceat(args[1], self.offsets[:-1]), np.diff(self.offsets)
                )
            else:
                truths[part] = (
                    steady if part is STEADY else functools.reduce(np.logical_and, args, np.ones_like(steady))
                )
        return truths[formula]

    def sources(self, attractors: range, budget: Budget) -> Array:
        """For each state, bit i says whether it can reach the ith of these attractors, which are at most 63."""
        budget.reserve(10 * self.size)
        flags = np.zeros((self.size, 1), np.int64)
        for bit, index in enumerate(attractors):
            flags[self.attractor(index)] = 1 << bit
        self.run(kernels.gather, (np.zeros(self.size, np.uint16), np.zeros((1, 1), np.int64), flags), budget)
        return flags.ravel()

    def run(self, kernel: Callable[..., bool], arguments: Sequence[Any], budget: Budget) -> None:
        def work(stage: Budget) -> None:
            twin, progress = compiled(kernel), np.zeros(5, np.int64)
            stage.check()
            while not twin(self.moves, self.order, *arguments, progress, _STEPS_AT_ONCE):
                stage.check()

        patiently(work, budget)


class Arrivals:
    """Pushes the mass of the initial states forward. `arrived[i] / whole` of it is in attractor i."""

    def __init__(self, space: StateSpace, initial: Formula, budget: Budget) -> None:
        self._space = space
        starts = space.where(initial, budget)
        budget.reserve(8 * space.size)
        self._mass = starts.astype(np.int64)
        self.whole = self.under_way = int(np.count_nonzero(starts))
        self.arrived = np.zeros(len(space), object)

    def narrow(self, gap: Fraction, budget: Budget) -> None:
        """Until at most that share is under way. No mass is lost, so any gap above 0 can be reached."""
        space, mass = self._space, self._mass
        while self.under_way > gap * self.whole:
            # What is under way is scaled up as it dwindles.
            shift = _MASS_BITS - self.under_way.bit_length()
            mass <<= shift
            self.arrived, self.whole = self.arrived << shift, self.whole << shift
            self.under_way <<= shift
            # Every state is left with less than this.
            space.run(kernels.push, (mass, int(gap * self.whole / space.size) + 1), budget)
            gained = np.add.reduceat(mass[space.members], space.offsets[:-1])
            mass[space.members] = 0
            self.arrived = self.arrived + gained.astype(object)
            self.under_way -= int(gained.sum())


class Prospects:
    """What each state scores by an LTL formula, pulled back from the attractors, where it is solved exactly.

    A state has an entry for each residual of the formula. Under `runs: mean` that is two lower bounds, on the
    probabilities of holding and of failing, out of CERTAIN. Otherwise it is the flags of `ltl.possibilities`.
    """

    def __init__(self, space: StateSpace, formula: Formula, runs: str, budget: Budget) -> None:
        self._space, self._runs = space, runs
        residuals = Residuals(formula, budget)
        self._letters, alphabet = self._spell(residuals.propositions, budget)
        formulas, ahead = residuals.explore(alphabet, space.size * (16 if runs == "mean" else 8))
        self._ahead = np.ascontiguousarray(np.array(ahead, np.int64).T)
        self._values = np.zeros((space.size, len(formulas), *[2] * (runs == "mean")), np.int64)
        self._least = CERTAIN  # no component gains this much in a sweep
        self._ends: Chain | None = None
        for index, residual in enumerate(formulas):
            own, following = self._values[:, index], self._ahead[:, index]
            own[(following == HELD)[self._letters]] = (CERTAIN, 0) if runs == "mean" else ltl.MAY_HOLD
            own[(following == FAILED)[self._letters]] = (0, CERTAIN) if runs == "mean" else ltl.MAY_FAIL
            own[space.members] = self._in_attractors(residual, budget)

    def narrow(self, starts: Array, over: str, gap: Fraction, budget: Budget) -> tuple[Fraction, Fraction]:
        """Bounds on the network's score, within `gap` if 58 bits allow. Under `all` and `some` they are equal.

        `starts` says of each state whether it is initial.
        """
        space, values = self._space, self._values
        if self._runs != "mean":
            score = self.by_graph(starts, over, budget)[self._runs == "some"]
            return score, score
        opposite = {"all": "some", "some": "all", "mean": "mean"}[over]
        while True:
            low = _over(values[:, 0, 0][starts], over) / CERTAIN
            high = 1 - _over(values[:, 0, 1][starts], opposite) / CERTAIN
            if high - low <= gap or self._least == 1:
                return low, high
            least = max(1, min(self._least // 16, int(gap * CERTAIN / 2)))
            space.run(kernels.average, (self._letters, self._ahead, values, least), budget)
            self._least = least

    def by_graph(self, starts: Array, over: str, budget: Budget) -> tuple[Fraction, Fraction]:
        """Unless it was made for `runs: mean`: the scores under `all` and `some`, between which that one lies."""
        self._space.run(kernels.gather, (self._letters, self._ahead, self._values), budget)
        flags = self._values[starts, 0]
        return _over(flags == ltl.MAY_HOLD, over), _over(flags & ltl.MAY_HOLD != 0, over)

    def _spell(self, propositions: Sequence[Formula], budget: Budget) -> tuple[Array, list[list[bool]]]:
        """Each state's letter, and for each letter which propositions are true."""
        letters = np.zeros(self._space.size, np.uint16)
        alphabet = np.zeros((1, 0), bool)
        for proposition in propositions:
            pairs = 2 * letters.astype(np.int32) + self._space.where(proposition, budget)
            used = np.zeros(2 * len(alphabet), bool)
            used[pairs] = True
            kept = np.flatnonzero(used)
            if len(kept) > _MOST_LETTERS:
                raise BudgetError("the property tells too many kinds of state apart")
            letters = (np.cumsum(used) - 1).astype(np.uint16)[pairs]
            alphabet = np.column_stack([alphabet[kept // 2], kept % 2 == 1])
        return letters, alphabet.tolist()

    def _in_attractors(self, residual: Formula, budget: Budget) -> Any:
        space = self._space
        if (holds := space.within_attractors(residual, budget)) is not None:
            if self._runs == "mean":
                return np.column_stack([holds, ~holds]) * CERTAIN
            return np.where(holds, ltl.MAY_HOLD, ltl.MAY_FAIL)
        self._ends = self._ends or space.network.chain(space.network.states_at(space.members), budget)
        if self._runs != "mean":
            return ltl.possibilities(self._ends, residual, budget)
        chances = ltl.scores(self._ends, residual, "mean", budget)
        return [(int(chance * CERTAIN), int((1 - chance) * CERTAIN)) for chance in chances]


def _over(values: Array, over: str) -> Fraction:
    if over != "mean":
        return Fraction(int(values.min() if over == "all" else values.max()))
    if values.dtype == bool:
        return Fraction(int(np.count_nonzero(values)), len(values))
    return Fraction((int((values >> 30).sum()) << 30) + int((values & (1 << 30) - 1).sum()), len(values))
