"""The initial states: those that the property needs a run from, and random ones."""

from __future__ import annotations

import random

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.errors import InputError
from exactrob.logic import formula as ltl
from exactrob.logic.bdd import StateSet
from exactrob.logic.formula import FALSE, TRUE, Formula, Op
from exactrob.logic.states import admitted_states
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import random_below, random_words
from exactrob.sampling.networks import state_bits
from exactrob.sampling.traces import literals

_MOST_LISTED = 1 << 12


class Starts:
    """Of `total` initial states, `good` satisfy the formula whatever follows, and the `unsettled` need a run."""

    def __init__(self, initial: Formula, formula: Formula, genes: int, budget: Budget) -> None:
        self._genes, self.formula = genes, initial
        self.unsettled = admitted_states(initial, range(genes), budget.check)
        self.total, self.good = self.unsettled.size, 0
        surely, possibly = _at_first_sight(formula)
        if (surely, possibly) == (FALSE, TRUE):
            return
        undecided = ltl.conjunction([initial, possibly, ltl.negation(surely)])
        try:
            good = admitted_states(ltl.conjunction([initial, surely]), range(genes), budget.check)
            self.unsettled = admitted_states(undecided, range(genes), budget.check)
        except InputError:  # too intricate a diagram, and only a short cut
            return
        self.good, self.formula = good.size, undecided

    @property
    def bad(self) -> int:
        return self.total - self.good - self.unsettled.size

    def listed(self, most: int, budget: Budget) -> Array:
        """By gene and place: all the unsettled states, or `most` of them.

        Any order gives the same scores. A random one meets a state that decides sooner.
        """
        size, shuffle = self.unsettled.size, random.Random(0)
        places = (
            shuffle.sample(range(size), size)
            if size <= most
            else [shuffle.randrange(size) for _ in range(most)]
        )
        return _bits(self.unsettled, places, self._genes, budget)


class RandomStates:
    """Draws evenly from the states that a formula admits. The genes that it does not name are coins."""

    def __init__(self, formula: Formula, genes: int, budget: Budget) -> None:
        self._genes = genes
        self._off, self._on, others = literals(formula)
        self._named = sorted(ltl.genes_in(formula))
        self._states = admitted_states(formula, self._named, budget.check) if others else None
        self._listed = None
        if self._states and self._states.size <= _MOST_LISTED:
            self._listed = _bits(self._states, list(range(self._states.size)), genes, budget)[self._named]

    def draw(self, keys: Array, budget: Budget) -> Array:
        """By gene and key. It reads each key's words before the first, and leaves the others to the run."""
        bits, words = np.empty((self._genes, len(keys)), bool), -(-self._genes // 64)
        for word in range(words):
            coins = random_words(keys, -2 - word).astype("<u8").view(np.uint8).reshape(-1, 8)
            rows = bits[64 * word : 64 * word + 64]
            columns = np.ascontiguousarray(coins[:, : -(-len(rows) // 8)].T)
            for bit in range(min(8, len(rows))):
                np.not_equal(columns[: len(rows[bit::8])] & (1 << bit), 0, out=rows[bit::8])
        bits[self._off], bits[self._on] = False, True
        if self._listed is not None:
            places = random_below(random_words(keys, -2 - words), self._listed.shape[1])
            bits[self._named] = self._listed.take(places, axis=1)
        elif self._states:
            # One word more than the states need, so that the remainder is even to within 2**-64.
            numbers = np.stack([random_words(keys, -2 - words - word) for word in range(words + 1)], axis=1)
            size = self._states.size
            chosen = [int.from_bytes(row.tobytes(), "little") % size for row in numbers.astype("<u8")]
            bits[self._named] = _bits(self._states, chosen, self._genes, budget)[self._named]
        return bits


def cube_round(formula: Formula, genes: int) -> Array:
    """A cube that holds the formula's states: whether each gene may be off, and whether it may be on."""
    off, on, _ = literals(formula)
    cube = np.ones((2, genes), bool)
    cube[0, on] = cube[1, off] = False
    return cube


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
    return state_bits(np.frombuffer(packed, np.uint8).reshape(-1, width), genes)
