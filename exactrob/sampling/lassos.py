"""Synchronous runs, eight to a byte, each until it comes back to a state and so closes its lasso."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import Formula
from exactrob.runtime.budget import Budget
from exactrob.sampling.kernel import CompiledNetworks, Kernel
from exactrob.sampling.loading import LOADER
from exactrob.sampling.networks import Networks, Wiring, pack, unpack
from exactrob.sampling.traces import Property

_FIRST_LOOK, _FIRST_READING, _USUAL_STEPS = 4, 8, 32
_TRACE_BYTES = 1 << 25
# Once only this share of the runs is open, it is cheaper to begin these again than to go on with all.
_STRAGGLERS = 1 / 8
# Planes are quicker than the kernel where there are few genes, all with truth tables. Nor does a small job wait
# for it: it is fetched after this many steps of one gene.
_FEW_GENES, _SMALL_JOB = 24, 1 << 24


class Lassos(NamedTuple):
    states: Array  # by step, gene and byte
    returns: Array  # for each step but the last, a plane: the last state is this step's again

    @property
    def closed(self) -> Array:
        plane: Array = np.bitwise_or.reduce(self.returns)
        return plane


# Given the lassos and the numbers of their runs, it says which runs are settled: at least all that are closed.
Reader = Callable[[Lassos, Array], Array]


class _Pack(NamedTuple):
    """Runs that go together."""

    networks: Networks | CompiledNetworks
    starts: Array
    runs: Array
    look: int  # the step at which they are first looked at

    def only(self, places: slice | Array, look: int) -> _Pack:
        starts = self.starts[:, places] if isinstance(places, slice) else self.starts.take(places, axis=1)
        return _Pack(self.networks[places], starts, self.runs[places], look)


class Runner:
    """What it learns as it goes changes its speed, and no answer."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._first_look, self._work = wiring, _FIRST_LOOK, 0
        self._gains_by_kernel = all(group.dtype.kind == "i" for group in wiring.groups) and (
            wiring.genes > _FEW_GENES or not all(group.is_tabulated for group in wiring.groups)
        )

    def networks(self, ks: Array) -> Networks | CompiledNetworks:
        is_due = self._gains_by_kernel and (self._work >= _SMALL_JOB or LOADER.is_eager)
        return (self._kernel.networks(ks) if is_due else None) or self._wiring.networks(ks)

    def verdicts(
        self, networks: Networks | CompiledNetworks, starts: Array, wanted: Property, budget: Budget
    ) -> Array:
        """Whether the property holds for network i from `starts[:, i]`."""
        holds = np.empty(len(networks), bool)

        def read(lassos: Lassos, runs: Array) -> Array:
            states, returns = lassos.states, lassos.returns[:, None]
            unknown = np.zeros((2, states.shape[2]), np.uint8)
            unknown[1] = ~lassos.closed

            def beyond(_part: Formula, truths: Array) -> Array:
                truth: Array = np.bitwise_or.reduce(truths & returns) | unknown
                return truth

            steady = _equal(states[:-1], states[1:]) if wanted.reads_steady else lassos.returns
            truth = wanted.truth(wanted.trace(states[:-1], steady, budget), beyond, budget)
            surely, possibly = unpack(truth, len(runs))
            holds[runs if len(runs) < len(holds) else slice(None)] = surely
            settled: Array = surely == possibly
            return settled

        self.follow(networks, starts, read, budget, wanted)
        return holds

    def follow(
        self,
        networks: Networks | CompiledNetworks,
        starts: Array,
        read: Reader,
        budget: Budget,
        wanted: Property | None = None,
    ) -> None:
        """Run network i from `starts[:, i]` until it is settled.

        A property may be settled before a run closes, so its runs are read early, and perhaps again. Without one,
        `read` sees each closed run exactly once, and so may count.
        """
        first_look, planes = self._first_look, (wanted.planes_per_step if wanted else 0) + 3 * len(starts)
        waiting = [_Pack(networks, starts, np.arange(len(networks)), first_look)]
        while waiting:
            some = waiting.pop()
            room = 8 * max(1, _TRACE_BYTES // (planes * max(2 * some.look, _USUAL_STEPS)))
            if len(some.runs) > room:
                waiting += (some.only(slice(i, i + room), some.look) for i in range(0, len(some.runs), room))
                continue
            settled, steps = _run(some, read, _FIRST_READING if wanted else math.inf, planes, budget)
            self._work += steps * some.starts.size
            if some.look == first_look:  # where no run needed these steps, fewer may do
                self._first_look = max(
                    _FIRST_LOOK, steps - (steps // 4 if settled.all() and steps == first_look else 0)
                )
            if len(rest := np.flatnonzero(~settled)):
                waiting.append(some.only(rest, steps + steps // 2))

    @cached_property
    def _kernel(self) -> Kernel:
        return Kernel(self._wiring)


def _run(some: _Pack, read: Reader, reading: float, planes: int, budget: Budget) -> tuple[Array, int]:
    """Which runs are settled, and after how many steps it stopped: when few were open, or the trace was large."""
    states, size = pack(some.starts)[None], len(some.runs)
    steps, look = 0, some.look
    step_bytes, enough = planes * states.shape[2], size - int(size * _STRAGGLERS)
    while True:
        if look >= len(states):
            budget.reserve(step_bytes * 2 * look)
            states, known = np.empty((2 * look + 1, *states.shape[1:]), np.uint8), states
            states[: steps + 1] = known[: steps + 1]
        some.networks.advance(states, steps, look, budget)
        steps, look = look, look + max(2, look // 4)
        lassos = Lassos(states[: steps + 1], _equal(states[:steps], states[steps]))
        is_full = step_bytes * look > _TRACE_BYTES and size > 8
        # The steps so far may settle a run that is not closed, but reading them costs more than a few steps.
        if is_full or steps >= reading or np.count_nonzero(unpack(lassos.closed, size)) >= enough:
            settled, reading = read(lassos, some.runs), 4 * steps
            if is_full or np.count_nonzero(settled) >= enough:
                return settled, steps


def _equal(states: Array, others: Array) -> Array:
    same: Array = ~np.bitwise_or.reduce(states ^ others, axis=1)
    return same
