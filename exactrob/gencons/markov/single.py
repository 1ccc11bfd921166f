"""A question in which one network has all the mass. No cell is split, and the network may be large."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from exactrob.gencons.markov.outcomes import Scores, fate_of, followed, outcomes
from exactrob.markov.chain import Chain, is_closed
from exactrob.markov.equations import NoFractionError
from exactrob.markov.network import Network
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.markov.sweeps import Arrivals, Prospects, StateSpace

# The fractions are about as long as the largest transient component, and each state has one.
_QUICK_WORK, _MOST_WORK = 1 << 20, 1 << 26
_MOST_LISTED, _MOST_GENES_SWEPT = 1 << 20, 24
# Each narrowing visits every state, so the second goes at once as far as is usually wanted.
_ROUGH_GAP, _FINE_GAP = Fraction(1, 1 << 10), Fraction(1, 1 << 32)


class SingleNetwork:
    """It keeps what it has worked out, so a narrower gap goes on from a wider one."""

    def __init__(self, question: Question, values: Mapping[int, Fraction] | None, budget: Budget) -> None:
        self._question, self._network = question, Network(question.rules, values)
        self._chain = self._network.short_chain(question.initial_states, budget, followed(question))
        self._needs_fractions = question.fates is not None or question.runs == "mean"
        self._bracket: tuple[Fraction, Fraction] | None = None
        self._space: StateSpace | None = None
        self._arrivals: Arrivals | None = None
        self._prospects: Prospects | None = None

    def solve(self, gap: Fraction, budget: Budget) -> tuple[Scores, Fraction]:
        """Lower bounds on the scores, and how much they may lack in all. Both are times the divisor.

        That is at most `gap` times the divisor, and 0 where the exact scores come as cheaply.
        """
        chain, question = self._chain, self._question
        if chain is None and question.fates is None and question.runs == "mean":
            low, high = self._by_graph(budget)
            if low == high:
                return {True: low * question.divisor} if low else {}, Fraction(0)
        if chain is None and self._needs_fractions and not gap:
            chain = self._long_chain(budget)
        if chain and self._needs_fractions:
            knot = max((len(n) for n in chain.components if not is_closed(n, chain.successors)), default=1)
            if gap and knot * len(chain.states) > _QUICK_WORK and len(question.genes) <= _MOST_GENES_SWEPT:
                chain = None
            elif knot * len(chain.states) > _MOST_WORK:
                raise NoFractionError(f"runs can circle among {knot:,} states")
        if chain:
            return outcomes(chain, question, budget), Fraction(0)
        gap = gap if gap >= _ROUGH_GAP else min(gap, _FINE_GAP)
        return self._swept_score(gap, budget) if question.fates is None else self._swept_fates(gap, budget)

    def _by_graph(self, budget: Budget) -> tuple[Fraction, Fraction]:
        """The scores under `runs: all` and `some`. Where chance plays no part they meet, at any size."""
        from exactrob.markov.sweeps import Prospects

        if self._bracket is None:
            question, space = self._question, self._state_space(budget)
            prospects = Prospects(space, question.formula, "all", budget)
            self._bracket = prospects.by_graph(space.where(question.initial, budget), question.over, budget)
        return self._bracket

    def _long_chain(self, budget: Budget) -> Chain:
        """Listing so many states takes long, so first look whether that can lead anywhere."""
        starts = self._question.initial_states
        if starts.size > _MOST_LISTED:
            raise NoFractionError(f"there are {starts.size:,} initial states")
        knot = self._state_space(budget).largest_transient()
        if knot > 1 and knot * starts.size > _MOST_WORK:
            raise NoFractionError(f"runs can circle among {knot:,} states")
        return self._network.chain(starts, budget, followed(self._question), _MOST_LISTED)

    def _swept_score(self, gap: Fraction, budget: Budget) -> tuple[Scores, Fraction]:
        from exactrob.markov.sweeps import Prospects

        question, space = self._question, self._state_space(budget)
        prospects = self._prospects or Prospects(space, question.formula, question.runs, budget)
        self._prospects = None  # if the budget ends, a kernel may still be at work on it
        low, high = prospects.narrow(space.where(question.initial, budget), question.over, gap, budget)
        self._prospects = prospects
        if high - low > gap:
            return self.solve(Fraction(0), budget)
        return {True: low * question.divisor} if low else {}, (high - low) * question.divisor

    def _swept_fates(self, gap: Fraction, budget: Budget) -> tuple[Scores, Fraction]:
        from exactrob.markov.sweeps import Arrivals

        question, space = self._question, self._state_space(budget)
        assert question.fates is not None
        arrivals = self._arrivals or Arrivals(space, question.initial, budget)
        self._arrivals = None  # as above
        arrivals.narrow(gap, budget)
        self._arrivals = arrivals
        masses: Scores = {}
        for index in arrivals.arrived.nonzero()[0].tolist():
            budget.check()
            whole = question.fates.markers is None
            fate = fate_of(space.states_of(index, budget) if whole else space.extremes(index), question.fates)
            masses[fate] = masses.get(fate, 0) + arrivals.arrived[index]
        unit = Fraction(question.divisor, arrivals.whole)
        return {fate: mass * unit for fate, mass in masses.items()}, arrivals.under_way * unit

    def _state_space(self, budget: Budget) -> StateSpace:
        from exactrob.markov.sweeps import StateSpace

        if self._space is None:
            self._space = StateSpace(self._network, budget)
        return self._space
