"""Sampling by execution: run each network, and check the property on its runs.

It uses nothing of GenCons or of regions, so that it is a real check on them.
"""

from __future__ import annotations

import random

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.base.errors import InputError
from exactrob.logic import formula as ltl
from exactrob.logic.bdd import StateSet
from exactrob.logic.formula import FALSE, TRUE, Formula, Op
from exactrob.logic.states import admitted_states
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.sampling.networks import Wiring
from exactrob.sampling.runs import Runs
from exactrob.sampling.state_sets import StateSets

_MOST_STARTS = 1 << 16
# Beyond this many initial states, it pays to run only one of the networks that behave alike.
_FEW_STARTS = 256
_PROBES = 16
_WORKING_BYTES = 1 << 23
_MOST_REMEMBERED = 1 << 14


class Execution:
    """A network scores 0 or 1, or under `over: mean` the number of initial states that the property holds from."""

    def __init__(self, model: Model, budget: Budget, most_starts: int = _MOST_STARTS) -> None:
        self._over, self._wiring = model.over, Wiring(model)
        self._runs = Runs(self._wiring, model.formula)
        self._initial, self._good, unsettled = _sort_initial_states(model)
        self.divisor = self._initial if model.over == "mean" else 1
        self._unsettled = unsettled.size
        self._sets: StateSets | None = None
        # Any order gives the same scores. A random one meets a state that decides sooner.
        shuffle = random.Random(0)
        if unsettled.size <= most_starts:
            places = shuffle.sample(range(unsettled.size), unsettled.size)
        else:
            self._sets = StateSets(self._wiring, model.initial_formula, model.formula)
            probes = 0 if model.over == "mean" else min(_PROBES, most_starts)
            places = [shuffle.randrange(unsettled.size) for _ in range(probes)]
        self._starts = _bits(unsettled, places, len(model.genes), budget)
        self._remembered: dict[bytes, int] = {}

    def scores(self, ks: Array, budget: Budget) -> Array:
        size = max(1, _WORKING_BYTES // self._wiring.bytes_per_network)
        parts = [ks[:, first : first + size] for first in range(0, ks.shape[1], size)]
        return np.concatenate([self._scores(part, budget) for part in parts])

    def _scores(self, ks: Array, budget: Budget) -> Array:
        if self._unsettled <= _FEW_STARTS and not self._sets:
            return self._score(self._run(ks, budget)[0])
        prints, examples, places = np.unique(
            self._wiring.fingerprints(ks), return_index=True, return_inverse=True
        )
        ks = ks[:, examples]
        good, undecided = self._run(ks, budget)
        if self._sets:
            for network in undecided:
                if (count := self._remembered.get(key := prints[network].tobytes())) is None:
                    count = self._sets.count(ks[:, network, None], budget)
                    if len(self._remembered) < _MOST_REMEMBERED:
                        self._remembered[key] = count
                good[network] = count
        scores: Array = self._score(good)[places]
        return scores

    def _run(self, ks: Array, budget: Budget) -> tuple[Array, Array]:
        """Each network's good initial states, counted until its score is certain, and those for which it is not."""
        good = np.full(ks.shape[1], self._good, integer_type(self._initial))
        active, rules, done = np.arange(len(good)), self._wiring.rules(ks), 0
        while True:
            if self._over != "mean":
                passed = self._initial - self._unsettled + done if self._over == "all" else 0
                stay = np.flatnonzero(good[active] == passed)
                if len(stay) < len(active):
                    active, rules = active[stay], [rule.take(stay, axis=2) for rule in rules]
            if done == self._starts.shape[1] or not len(active):
                return good, active
            room = max(1, _WORKING_BYTES // (self._wiring.bytes_per_network * len(active)))
            starts = self._starts[:, done : done + min(room, 1 + 3 * done)]
            copies = [np.tile(rule, starts.shape[1]) for rule in rules]
            spread = np.broadcast_to(starts[..., None], (*starts.shape, len(active))).reshape(len(starts), -1)
            holds = self._runs.verdicts(copies, spread, budget)
            good[active] += holds.reshape(-1, len(active)).sum(axis=0, dtype=np.int32).astype(good.dtype)
            done += starts.shape[1]

    def _score(self, good: Array) -> Array:
        if self._over == "mean":
            return good
        holds: Array = good == self._initial if self._over == "all" else good > 0
        return holds


def _sort_initial_states(model: Model) -> tuple[int, int, StateSet]:
    """How many there are, how many satisfy the property whatever follows them, and those that need a run."""
    genes, initial = range(len(model.genes)), model.initial_formula
    every = admitted_states(initial, genes)
    surely, possibly = _at_first_sight(model.formula)
    try:
        good = admitted_states(ltl.conjunction([initial, surely]), genes)
        unsettled = admitted_states(ltl.conjunction([initial, possibly, ltl.negation(surely)]), genes)
    except InputError:  # too intricate a diagram, and only a short cut
        return every.size, 0, every
    return every.size, good.size, unsettled


def _at_first_sight(formula: Formula) -> tuple[Formula, Formula]:
    """The states in which the formula surely holds, and in which it possibly does, with the future unknown.

    The smt engine has its own, on purpose: a fault in shared code would escape `check`.
    """
    surely: dict[Formula, Formula] = {}
    possibly: dict[Formula, Formula] = {}
    for part in ltl.subformulas(formula):
        if not part.temporal:
            pair = part, part
        elif part.op is Op.NOT:
            pair = ltl.negation(possibly[part.args[0]]), ltl.negation(surely[part.args[0]])
        elif part.op is Op.AND:
            pair = (
                ltl.conjunction(surely[a] for a in part.args),
                ltl.conjunction(possibly[a] for a in part.args),
            )
        elif part.op is Op.UNTIL:
            pair = surely[part.args[1]], ltl.disjunction(possibly[a] for a in part.args)
        else:
            pair = FALSE, TRUE
        surely[part], possibly[part] = pair
    return surely[formula], possibly[formula]


def _bits(states: StateSet, places: list[int], genes: int, budget: Budget) -> Array:
    """By gene and place: whether the gene is on in that state."""
    width, packed = -(-genes // 8), bytearray()
    for place in places:
        budget.check()
        packed += states[place].to_bytes(width, "little")
    table = np.frombuffer(packed, np.uint8).reshape(-1, width)
    return np.unpackbits(table, axis=1, count=genes, bitorder="little").T.copy()
