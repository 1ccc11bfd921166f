"""Random asynchronous runs, eight to a byte, each until what is asked of it is provably settled.

A run is settled by a steady state, by a trap round its state, or by the graph of all that it can still reach. A
proof that works at one step works at every later one, so the answers depend on the last step alone, and not on
when the runs are looked at or on which share a batch.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import Formula
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import random_below, random_words
from exactrob.sampling.graphs import MOST_STATES, Futures, Graph, graphs_from_each
from exactrob.sampling.networks import Networks, pack, unpack
from exactrob.sampling.traces import Property
from exactrob.sampling.traps import Trap, cube_of, lasting_truths

_LEAST_STEPS, _STEPS_PER_GENE = 1024, 8
_MOST_RUNS, _STEPS_HELD = 1 << 16, 32
_STEADY_SHARE = 3 / 4  # at which it pays to go on without those runs
# A search from within a large trap mostly fails, so it is given up sooner.
_SOME_STATES, _SMALL_TRAP = 256, 20
# Before the last step, the searches for all open runs together get about this much.
_STATES_PER_LOOK, _FEW_STATES = 1 << 16, 64


class Effort(enum.IntEnum):
    STEADY = 0
    TRAP = 1
    SMALL_GRAPH = 2
    GRAPH = 3


class Position:
    """Where some runs stand, and the means to tell what lies ahead of them."""

    def __init__(
        self, networks: Networks, state: Array, steady: Array, effort: Effort, budget: Budget
    ) -> None:
        self.networks, self.state, self.steady, self.effort, self._budget = (
            networks,
            state,
            steady,
            effort,
            budget,
        )

    @cached_property
    def trap(self) -> Trap:
        return Trap(self.networks, cube_of(self.state), self._budget)

    def graphs(self, runs: Array) -> Iterator[tuple[Graph, Array, Array]]:
        """For those of these runs that the effort is enough for: a graph, the runs in it, and their nodes."""
        if self.effort < Effort.SMALL_GRAPH or not len(runs):
            return
        size = len(self.networks)
        free = unpack(self.trap.cube[0] & self.trap.cube[1], size)[:, runs].sum(axis=0)
        limits = np.where(
            free <= _SMALL_TRAP, np.minimum(1 << np.minimum(free, _SMALL_TRAP), MOST_STATES), _SOME_STATES
        )
        if self.effort < Effort.GRAPH:
            limits = np.minimum(limits, max(_FEW_STATES, _STATES_PER_LOOK // len(runs)))
        states = unpack(self.state, size)[:, runs]
        for graph, served, nodes in graphs_from_each(self.networks[runs], states, limits, self._budget):
            yield graph, runs[served], nodes

    def truths(self, wanted: Property) -> dict[Formula, Array]:
        """For each part of the property: it holds from here with probability 1, and it may have one above 0."""
        if self.effort > Effort.STEADY:
            return self.trap.truths(wanted)
        atoms = wanted.atoms_within(cube_of(self.state), np.stack([self.steady] * 2), self._budget)
        return {
            part: np.stack([surely & self.steady, possibly | ~self.steady])
            for part, (surely, possibly) in lasting_truths(wanted, atoms).items()
        }

    def refine(self, truths: dict[Formula, Array], wanted: Property, runs: Array) -> Array:
        """Make these runs' truths exact where a graph can, and say of every run whether it did."""
        size = len(self.networks)
        is_exact, bits = np.zeros(size, bool), dict[Formula, Array]()
        for graph, served, nodes in self.graphs(runs):
            bits = bits or {part: unpack(truth, size) for part, truth in truths.items()}
            futures = Futures(graph, wanted, self.networks.wiring.genes, self._budget)
            for part, truth in bits.items():
                truth[:, served] = futures.truth(part)[:, nodes]
            is_exact[served] = True
        truths.update((part, pack(truth)) for part, truth in bits.items())
        return is_exact


class Walked(NamedTuple):
    position: Position
    runs: Array  # their numbers
    trace: Array  # of the steps before this one; it has none if no property is followed


def verdicts(networks: Networks, starts: Array, keys: Array, wanted: Property, budget: Budget) -> Array:
    """For one random run of network i from `starts[:, i]`: the property surely holds, and it possibly does."""
    found = np.empty((2, len(networks)), bool)

    def read(walked: Walked) -> Array:
        position, runs, trace = walked
        truths = position.truths(wanted)

        def judge() -> Array:
            truth = (
                wanted.truth(trace, lambda part, _: truths[part], budget)
                if len(trace)
                else truths[wanted.formula]
            )
            found[:, runs] = surely, possibly = unpack(truth, len(runs))
            settled: Array = surely == possibly
            return settled

        settled = judge()
        return judge() if position.refine(truths, wanted, np.flatnonzero(~settled)).any() else settled

    follow(networks, starts, keys, read, wanted, budget)
    return found


def chances(networks: Networks, starts: Array, wanted: Property, budget: Budget) -> tuple[Array, Array]:
    """What can be proved of the property's probability in network i from `starts[:, i]`.

    Gives whether it is 1 and whether it may be above 0, and then whether these are exact.
    """
    state = pack(starts)
    position = Position(networks, state, _steady(networks.step(state) ^ state), Effort.GRAPH, budget)
    truths = position.truths(wanted)
    surely, possibly = unpack(truths[wanted.formula], len(networks))
    is_exact = position.refine(truths, wanted, np.flatnonzero(surely != possibly))
    return unpack(truths[wanted.formula], len(networks)), is_exact | (surely == possibly)


def follow(
    networks: Networks,
    starts: Array,
    keys: Array,
    read: Callable[[Walked], Array],
    wanted: Property | None,
    budget: Budget,
) -> None:
    """Walk network i from `starts[:, i]` until `read` says that the run is settled, or its steps are used up."""
    for first in range(0, len(networks), _MOST_RUNS):
        some = slice(first, first + _MOST_RUNS)
        _walk(networks[some], starts[:, some], keys[some], np.arange(len(keys))[some], read, wanted, budget)


def _walk(
    networks: Networks,
    starts: Array,
    keys: Array,
    runs: Array,
    read: Callable[[Walked], Array],
    wanted: Property | None,
    budget: Budget,
) -> None:
    efforts, state = _efforts(len(starts)), pack(starts)
    traces = [np.zeros((0, len(wanted.atoms) if wanted else 0, state.shape[1]), np.uint8)]
    held: list[tuple[Array, Array]] = []  # the steps that are not yet in the trace
    for time in range(max(efforts) + 1):
        budget.check()
        moves = networks.step(state) ^ state
        steady = _steady(moves)
        is_due = time in efforts or np.count_nonzero(unpack(steady, len(runs))) >= _STEADY_SHARE * len(runs)
        if wanted and held and (is_due or len(held) == _STEPS_HELD):
            budget.reserve(time * wanted.planes_per_step * state.shape[1])
            states, steadies = map(np.stack, zip(*held, strict=True))
            traces.append(wanted.trace(states, steadies, budget))
            held.clear()
        if is_due:
            position = Position(networks, state, steady, efforts.get(time, Effort.STEADY), budget)
            traces = [np.concatenate(traces)]
            rest = np.flatnonzero(~read(Walked(position, runs, traces[0])))
            if not len(rest):
                return
            if len(rest) < len(runs):
                state, moves, steady, traces[0] = (
                    pack(unpack(planes, len(runs)).take(rest, axis=-1))
                    for planes in (state, moves, steady, traces[0])
                )
                networks, keys, runs = networks[rest], keys[rest], runs[rest]
        if wanted:
            held.append((state, steady))
        state = state ^ _one_of(moves, random_words(keys, time))


def _efforts(genes: int) -> dict[int, Effort]:
    """The steps at which runs that are not steady are looked at, and how hard. The last ends them all."""
    last, time = _LEAST_STEPS + _STEPS_PER_GENE * genes, 24 + 2 * genes
    efforts = {time: Effort.TRAP}
    while (time := 2 * time) < last / 2:
        efforts[time] = Effort.SMALL_GRAPH if len(efforts) % 2 else Effort.TRAP
    return efforts | {last: Effort.GRAPH}


def _steady(moves: Array) -> Array:
    plane: Array = ~np.bitwise_or.reduce(moves)
    return plane


def _one_of(moves: Array, words: Array) -> Array:
    """Of the genes that would change in each run, one drawn evenly."""
    counts = np.unpackbits(moves, axis=1, count=len(words))
    counts = counts.astype(np.min_scalar_type(len(moves)), copy=False)
    # A running sum. Going row by row is quicker, unless the rows are too short to repay a call each.
    if len(words) > 256:
        for gene in range(1, len(counts)):
            counts[gene] += counts[gene - 1]
    else:
        np.cumsum(counts, axis=0, out=counts)
    passed = pack(counts > random_below(words, counts[-1]).astype(counts.dtype))
    passed[1:] ^= passed[:-1].copy()
    return passed
