"""One network, with a value for every weight, under asynchronous update."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.logic.bdd import StateSet
from exactrob.logic.formula import Formula
from exactrob.markov.chain import Chain
from exactrob.markov.horizon import MOST_LISTED, TO_THE_END, Horizon, TooManyStatesError
from exactrob.runtime.budget import Budget
from exactrob.units.rule import Rule

# A table of all states has a 32-bit entry for each, and numbers them in 31 bits.
MOST_TABLE_GENES = 30
# Listing so many takes as long as loading the kernels, and a listed state costs as much as so many in a table.
_ALWAYS_LISTED, _TABLE_GAIN = 1 << 13, 256
_BLOCK_GENES, _STATES_AT_ONCE = 12, 1 << 17


class _Threshold(NamedTuple):
    """A unit is on if the `gains` of the genes that are on sum to at least `least`."""

    gene: int
    gains: dict[int, int]
    least: int


class Network:
    """`values` has each weight's value at its place in `Model.weights`; by default none is mutated."""

    def __init__(
        self, rules: Sequence[Rule], values: Sequence[Fraction] | Mapping[int, Fraction] | None = None
    ) -> None:
        self.genes = tuple(sorted({rule.gene for rule in rules}))
        self._units = [
            _threshold(rule, [w.values[0] for w in rule.weights])
            if values is None
            else _threshold(rule, [values[axis] for axis in rule.axes])
            for rule in rules
        ]
        # For each unit its regulators as a mask, and what it adds to the next state in the contexts met.
        self._known: list[tuple[int, dict[int, int], _Threshold]] = [
            (sum(1 << gene for gene in unit.gains), {}, unit) for unit in self._units
        ]

    def moves(self, state: int) -> int:
        """The genes that their rules would change, as a mask. It is 0 in a steady state."""
        wanted = 0
        for mask, known, unit in self._known:
            bit = known.get(state & mask)
            if bit is None:
                drive = sum(gain for gene, gain in unit.gains.items() if state >> gene & 1)
                bit = known[state & mask] = (drive >= unit.least) << unit.gene
            wanted |= bit
        return wanted ^ state

    def chain(
        self, starts: Iterable[int], budget: Budget, formula: Formula = TO_THE_END, most: int = MOST_LISTED
    ) -> Chain:
        """What these distinct states reach, as far as the formula needs. TooManyStatesError beyond `most` states."""
        if isinstance(starts, StateSet) and starts.size > most:
            raise TooManyStatesError(f"there are {starts.size:,} initial states, too many to list")
        horizon, moves = Horizon(formula, most), dict[int, int]()
        reached, waiting = horizon.begin(starts, budget)
        count = len(reached)
        horizon.follow(reached, waiting, lambda state: moves.setdefault(state, self.moves(state)), budget)
        return horizon.chain(reached, moves, count, budget)

    def short_chain(self, starts: StateSet, budget: Budget, formula: Formula = TO_THE_END) -> Chain | None:
        """The chain, or None if sweeping a table of all states would be quicker than listing those reached."""
        if len(self.genes) > MOST_TABLE_GENES:
            return self.chain(starts, budget, formula)
        with contextlib.suppress(TooManyStatesError):
            return self.chain(
                starts, budget, formula, max(_ALWAYS_LISTED, (1 << len(self.genes)) // _TABLE_GAIN)
            )
        return None

    def table(self, budget: Budget) -> Array:
        """`moves` of every state. Here bit i of a state, and of an entry, is `genes[i]`."""
        budget.reserve(4 << len(self.genes))
        inner, outer = self.genes[:_BLOCK_GENES], self.genes[_BLOCK_GENES:]
        table = np.zeros((1 << len(outer), 1 << len(inner)), np.uint32)
        tests: list[tuple[Array, Array, np.uint32]] = []
        for unit in self._units:
            # Ranks stand for the sums, which may have any length.
            levels, ranks = np.unique(_sums(unit, inner), return_inverse=True)
            needed = np.searchsorted(levels, unit.least - _sums(unit, outer))
            bit = np.uint32(1 << self.genes.index(unit.gene))
            tests.append((ranks.astype(np.int16), needed.astype(np.int16)[:, None], bit))
        rows = _STATES_AT_ONCE >> len(inner)
        for first in range(0, len(table), rows):
            budget.check()
            block = table[first : first + rows]
            for ranks, needed, bit in tests:
                block |= (ranks >= needed[first : first + rows]) * bit
            block ^= np.arange(block.size, dtype=np.uint32).reshape(block.shape) + (first << len(inner))
        return table.ravel()

    def states_at(self, places: Array) -> list[int]:
        """The states at these places of `table`."""
        if self.genes[-1] == len(self.genes) - 1:
            return list(places.tolist())
        wide = places.astype(object)
        return list(sum((wide >> i & 1) << gene for i, gene in enumerate(self.genes)))  # type: ignore[arg-type]


def _threshold(rule: Rule, values: Sequence[Fraction]) -> _Threshold:
    # In these units a drive that is no tie misses the threshold by 2 or more, so 1 can break a tie.
    scale = 2 * math.lcm(rule.threshold.denominator, *(value.denominator for value in values))
    gains = {rule.gene: int(rule.ties == "hold")}
    least = int(rule.threshold * scale) + (rule.ties != "on")
    for weight, value in zip(rule.weights, values, strict=True):
        signed = int(weight.sign * value * scale)
        if weight.source is None:
            least -= signed
        else:
            least -= signed * rule.off_value
            gains[weight.source] = gains.get(weight.source, 0) + signed * (1 - rule.off_value)
    return _Threshold(rule.gene, {gene: gain for gene, gain in gains.items() if gain}, least)


def _sums(unit: _Threshold, genes: Sequence[int]) -> Array:
    """What these genes add to the drive, in each of their states."""
    sums = np.zeros(1, integer_type(abs(unit.least) + sum(map(abs, unit.gains.values()))))
    for gene in genes:
        sums = np.concatenate([sums, sums + unit.gains.get(gene, 0)])
    return sums
