"""Runs networks until their lassos close, and checks the property on them, eight runs to a byte."""

from __future__ import annotations

import functools

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import Formula, Op, subformulas
from exactrob.runtime.budget import Budget
from exactrob.sampling.networks import Wiring

_FIRST_HORIZON = 8
# Runs go together in numbers that fit the cache. If that is too few to repay a call, they take more memory.
_CACHE_BYTES, _MOST_BYTES, _FEWEST_EIGHTS = 1 << 22, 1 << 25, 256


class Runs:
    def __init__(self, wiring: Wiring, formula: Formula) -> None:
        self._wiring, self._parts = wiring, subformulas(formula)

    def verdicts(
        self, rules: list[Array], starts: Array, budget: Budget, horizon: int = _FIRST_HORIZON
    ) -> Array:
        """Whether the property holds for network i from `starts[:, i]`.

        A run that is still undecided at the horizon is done again with one twice as far.
        """
        holds, settled = np.empty((2, starts.shape[1]), bool)
        bytes_per_eight = horizon * 2 * (len(starts) + len(self._parts))
        size = 8 * max(
            1, _CACHE_BYTES // bytes_per_eight, min(_FEWEST_EIGHTS, _MOST_BYTES // bytes_per_eight)
        )
        for first in range(0, len(holds), size):
            some = slice(first, first + size)
            budget.reserve(bytes_per_eight * (len(holds[some]) // 8 + 1))
            trace = self._trace([rule[..., some] for rule in rules], starts[:, some], horizon, budget)
            surely, possibly = np.unpackbits(self._check(trace, budget), axis=1, count=len(holds[some]))
            holds[some], settled[some] = surely, surely == possibly
        if len(rest := np.flatnonzero(~settled)):
            rules = [rule.take(rest, axis=2) for rule in rules]
            holds[rest] = self.verdicts(rules, starts.take(rest, axis=1), budget, 2 * horizon)
        result: Array = holds
        return result

    def _trace(self, rules: list[Array], starts: Array, horizon: int, budget: Budget) -> Array:
        step = self._wiring.stepper(rules)
        first = np.packbits(starts, axis=1)
        trace = np.empty((horizon + 1, *first.shape), np.uint8)
        trace[0] = first
        for time in range(horizon):
            budget.check()
            trace[time + 1] = step(trace[time])
        return trace

    def _check(self, trace: Array, budget: Budget) -> Array:
        """Two planes: the property surely holds, and it possibly does. They differ only if the run is open.

        A subformula's value has these two planes for each step but the last.
        """
        loops = _equal(trace[:-1], trace[-1])[:, None]  # the steps that the last one comes back to
        unknown = np.zeros((2, trace.shape[2]), np.uint8)
        unknown[1] = ~np.bitwise_or.reduce(loops[:, 0])
        shape = len(loops), *unknown.shape

        def at_the_end(value: Array) -> Array:
            end: Array = np.bitwise_or.reduce(value & loops) | unknown
            return end

        values: dict[Formula, Array] = {}
        for part in self._parts:
            budget.check()
            args = [values[arg] for arg in part.args]
            if part.op is Op.TRUE:
                value = np.full(shape, 0xFF, np.uint8)
            elif part.op is Op.GENE:
                value = np.broadcast_to(trace[:-1, part.gene, None], shape)
            elif part.op is Op.STEADY:
                value = np.broadcast_to(_equal(trace[:-1], trace[1:])[:, None], shape)
            elif part.op is Op.NOT:
                value = ~args[0][:, ::-1]
            elif part.op is Op.AND:
                value = functools.reduce(np.bitwise_and, args)
            elif part.op is Op.NEXT:
                value = np.concatenate([args[0][1:], at_the_end(args[0])[None]])
            else:
                held, value = _until_within(*args)
                value |= held & at_the_end(value)
            values[part] = value
        result: Array = values[self._parts[-1]][0]
        return result


def _equal(states: Array, others: Array) -> Array:
    same: Array = ~np.bitwise_or.reduce(states ^ others, axis=1)
    return same


def _until_within(hold: Array, goal: Array) -> tuple[Array, Array]:
    """For each step: `hold` lasts to the end of the trace, and `hold U goal` is met before that end."""
    held, met, span = hold.copy(), goal.copy(), 1
    while span < len(met):
        met[:-span] |= held[:-span] & met[span:]
        held[:-span] = held[:-span] & held[span:]
        span *= 2
    return held, met
