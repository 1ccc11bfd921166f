"""The attractors of one network under asynchronous update, and the initial states that can reach each."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import Formula
from exactrob.logic.states import admitted_states
from exactrob.markov.chain import NODES_BETWEEN_CHECKS, Chain
from exactrob.markov.network import Network
from exactrob.runtime.budget import Budget

_ATTRACTORS_AT_ONCE = 63


class Basin(NamedTuple):
    """Basins overlap: a run from one state may end in several attractors."""

    states: frozenset[int]  # the attractor
    size: int
    starts: Callable[[], list[int]]  # lists the `size` initial states, in order


def basins(network: Network, initial: Formula, budget: Budget) -> Iterator[Basin]:
    """Each attractor that some initial state can reach."""
    chain = network.short_chain(admitted_states(initial, network.genes), budget)
    return _swept(network, initial, budget) if chain is None else _listed(chain, budget)


def _listed(chain: Chain, budget: Budget) -> Iterator[Basin]:
    attractors = chain.attractors
    for first in range(0, len(attractors), _ATTRACTORS_AT_ONCE):
        batch = attractors[first : first + _ATTRACTORS_AT_ONCE]
        flags = [0] * len(chain.states)
        for bit, nodes in enumerate(batch):
            flags[nodes[0]] = 1 << bit
        for count, nodes in enumerate(chain.components):
            if not count % NODES_BETWEEN_CHECKS:
                budget.check()
            reached = 0
            for node in nodes:
                for other in chain.successors[node]:
                    reached |= flags[other]
            for node in nodes:
                flags[node] = reached
        of_starts = np.array(flags[: chain.starts], np.int64)
        for bit, nodes in enumerate(batch):
            yield Basin(
                frozenset(chain.states[node] for node in nodes),
                int(np.count_nonzero(of_starts & 1 << bit)),
                functools.partial(_chosen, lambda nodes: [chain.states[n] for n in nodes], of_starts, bit),
            )


def _swept(network: Network, initial: Formula, budget: Budget) -> Iterator[Basin]:
    from exactrob.markov.sweeps import StateSpace

    space = StateSpace(network, budget)
    starts = space.where(initial, budget)
    for first in range(0, len(space), _ATTRACTORS_AT_ONCE):
        batch = range(first, min(len(space), first + _ATTRACTORS_AT_ONCE))
        flags = space.sources(batch, budget)
        flags *= starts
        for bit, index in enumerate(batch):
            budget.check()
            if size := int(np.count_nonzero(flags & 1 << bit)):
                yield Basin(
                    space.states_of(index, budget),
                    size,
                    functools.partial(_chosen, network.states_at, flags, bit),
                )


def _chosen(states_at: Callable[[Array], list[int]], flags: Array, bit: int) -> list[int]:
    return sorted(states_at(np.flatnonzero(flags & 1 << bit)))
