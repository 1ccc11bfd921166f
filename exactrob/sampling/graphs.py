"""All the states that asynchronous runs can reach, for many networks in one graph, and what holds in them.

A property is checked as by Courcoubetis and Yannakakis (1995): the states are split on one temporal subformula at a
time. The markov engine has its own, on purpose: a fault in shared code would escape `check`.
"""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from exactrob.base.arrays import Array, ranges
from exactrob.logic.formula import Formula, Op
from exactrob.runtime.budget import Budget
from exactrob.sampling.networks import Networks, as_keys, pack, state_bits, state_bytes, unpack
from exactrob.sampling.traces import Property

MOST_STATES = 1 << 12  # that one search may reach
CERTAIN = 1 << 32  # a probability of 1
_STATES_AT_ONCE, _BYTES_PER_EDGE = 1 << 17, 150
_MOST_ROUNDS, _LARGEST_TABLE = 1000, 1 << 20
_MOST_COPIES = 31  # of a state, as a set of them is the low half of a word
_FAILED, _HELD, _UNKNOWN = range(3)


class Graph(NamedTuple):
    """A steady state has an edge to itself, and any other one for each gene that would change."""

    searches: Array  # for each node, the search that found it
    states: Array  # a row of bytes for each node
    sources: Array  # of the edges, rising
    targets: Array

    def attractors(self) -> Array:
        """For each node a number that those of its attractor share, or -1 if it is in none."""
        from scipy.sparse.csgraph import connected_components

        _, labels = connected_components(
            _matrix(self.sources, self.targets, len(self.states)), connection="strong"
        )
        is_left = np.zeros(len(labels), bool)
        is_left[labels[self.sources[labels[self.sources] != labels[self.targets]]]] = True
        return np.where(is_left[labels], -1, labels)


def graphs_from_all(
    networks: Networks, starts: Array, budget: Budget
) -> Iterator[tuple[Graph, Array, Array]]:
    """Graphs of what all these states reach together, for the networks in which that is at most MOST_STATES.

    With each come its networks, and for each of them and each start the node.
    """
    rows = state_bytes(starts)
    together = _STATES_AT_ONCE // min(MOST_STATES, 1 << networks.wiring.genes)
    for first in range(0, len(networks), together):
        some = networks[first : first + together]
        searches = np.repeat(np.arange(len(some)), len(rows))
        graph = _explore(
            some, searches, np.tile(rows, (len(some), 1)), np.full(len(some), MOST_STATES), budget
        )
        if len(done := np.unique(graph.searches)):
            yield graph, first + done, np.arange(len(done) * len(rows)).reshape(len(done), -1)


def graphs_from_each(
    networks: Networks, states: Array, limits: Array, budget: Budget
) -> Iterator[tuple[Graph, Array, Array]]:
    """Graphs of what `states[:, i]` reaches in network i, where that is at most `limits[i]` states.

    With each come the runs that it serves, and their nodes. One search serves all runs of the same network whose
    states it meets, so a few go ahead.
    """
    rows, kinds = state_bytes(states), np.unique(networks.fingerprints(), return_inverse=True)[1]
    waiting, ahead = np.argsort(kinds, kind="stable"), 1
    while len(waiting):
        is_ahead = np.arange(len(waiting)) - np.searchsorted(kinds[waiting], kinds[waiting]) < ahead
        is_ahead &= np.cumsum(limits[waiting] * is_ahead) <= _STATES_AT_ONCE
        runs, ahead = waiting[is_ahead], min(2 * ahead, len(waiting))
        graph = _explore(networks[runs], np.arange(len(runs)), rows[runs], limits[runs], budget)
        nodes = np.full(len(waiting), -1)
        done = np.unique(graph.searches)
        nodes[np.flatnonzero(is_ahead)[done]] = np.arange(len(done))
        if len(kin := np.flatnonzero(~is_ahead & np.isin(kinds[waiting], kinds[runs[done]]))):
            found = np.flatnonzero(np.isin(kinds[runs], kinds[waiting[kin]])[graph.searches])
            keys = _keys(kinds[runs[graph.searches[found]]], graph.states[found])
            known = dict(zip(keys.tolist(), found.tolist(), strict=True))
            nodes[kin] = [
                known.get(key, -1) for key in _keys(kinds[waiting[kin]], rows[waiting[kin]]).tolist()
            ]
        if len(done):
            yield graph, waiting[nodes >= 0], nodes[nodes >= 0]
        waiting = waiting[(nodes < 0) & ~is_ahead]


def _explore(networks: Networks, searches: Array, rows: Array, limits: Array, budget: Budget) -> Graph:
    """Breadth first. Search i is in network i, and is left out if it outgrows its limit. The starts come first."""
    sizes, genes = np.zeros(len(networks), int), networks.wiring.genes
    numbering = _Table(len(networks), genes) if len(networks) << genes <= _LARGEST_TABLE else _Numbering()
    numbering.of_states(searches, rows)
    found, edges, first = [], [], 0
    while len(searches):
        found.append((searches, rows))
        sizes += np.bincount(searches, minlength=len(sizes))
        front = np.flatnonzero(sizes[searches] <= limits[searches])
        moves = np.zeros((len(front), genes + 1), bool)  # the last column is for a steady state's own edge
        for start in range(0, len(front), networks.wiring.together):
            budget.check()
            some = front[start : start + networks.wiring.together]
            state = pack(state_bits(rows[some], genes))
            changes = networks[searches[some]].step(state) ^ state
            moves[start : start + len(some), :genes] = unpack(changes, len(some)).T
        moves[:, genes] = ~moves.any(axis=1)
        budget.reserve((_BYTES_PER_EDGE + 3 * rows.shape[1]) * int(np.count_nonzero(moves)))
        places, changed = np.nonzero(moves)
        sources, moving = front[places], np.flatnonzero(changed < genes)
        following = rows[sources]
        following[moving, changed[moving] >> 3] ^= (1 << (changed[moving] & 7)).astype(np.uint8)
        targets, new = numbering.of_states(searches[sources], following)
        edges.append((first + sources, targets))
        first, searches, rows = first + len(searches), searches[sources[new]], following[new]
    searches, rows = map(np.concatenate, zip(*found, strict=True))
    sources, targets = map(np.concatenate, zip(*edges, strict=True))
    is_kept = (sizes <= limits)[searches]
    renumbered, kept = np.cumsum(is_kept) - 1, is_kept[sources]
    return Graph(searches[is_kept], rows[is_kept], renumbered[sources[kept]], renumbered[targets[kept]])


class Futures:
    """A graph with a copy of each node for every truth of the subformulas that has a positive probability there."""

    def __init__(self, graph: Graph, wanted: Property, genes: int, budget: Budget) -> None:
        self._graph, self._formula, self._budget = graph, wanted.formula, budget
        self._nodes = np.arange(len(graph.states))  # that each copy is of, rising
        self._edges = np.arange(len(graph.sources))  # and each copy of an edge
        self._sources, self._targets = graph.sources, graph.targets
        steady = np.zeros(len(self._nodes), bool)
        steady[graph.sources[graph.sources == graph.targets]] = True
        trace = wanted.trace(pack(state_bits(graph.states, genes))[None], pack(steady)[None], budget)
        self._holds = dict(zip(wanted.atoms, unpack(trace[0], len(steady)), strict=True))
        for part in wanted.lasting:
            budget.reserve(_BYTES_PER_EDGE * len(self._edges) + 2 * len(self._holds) * len(self._nodes))
            args = [self._holds[arg] for arg in part.args]
            if part.op is Op.NOT:
                self._holds[part] = ~args[0]
            elif part.op is Op.AND:
                self._holds[part] = functools.reduce(np.logical_and, args)
            else:
                self._split(part, *args)
        self._firsts = np.searchsorted(self._nodes, np.arange(len(graph.states) + 1))

    def truth(self, part: Formula) -> Array:
        """For each node: whether its probability is 1, and whether it is above 0."""
        holds, firsts = self._holds[part], self._firsts[:-1]
        return np.stack([np.logical_and.reduceat(holds, firsts), np.logical_or.reduceat(holds, firsts)])

    def probabilities(self, starts: Array) -> Array:
        """Certain bounds on the property's probability from these nodes, out of CERTAIN: the lower, then the upper.

        What has surely held, and what has surely failed, is pushed back along the edges, rounding down.
        """
        sources, targets, firsts = self._owed(starts)
        size = int(max(sources.max(initial=_UNKNOWN), firsts.max())) + 1
        matrix, degrees = _matrix(sources, targets, size), np.maximum(1, np.bincount(sources, minlength=size))
        sure = np.zeros((2, size), np.int64)
        for side, end in zip(sure, (_HELD, _FAILED), strict=True):
            for _ in range(_MOST_ROUNDS):
                self._budget.check()
                following = matrix @ side // degrees
                following[end] = CERTAIN
                if np.array_equal(following, side):
                    break
                side[:] = following
        return np.stack([sure[0, firsts], CERTAIN - sure[1, firsts]])

    def _split(self, part: Formula, hold: Array, goal: Array | None = None) -> None:
        """On `X hold`, or on `hold U goal`."""
        sources, targets = self._sources, self._targets
        if goal is None:
            may_fail, may_hold = may = np.zeros((2, len(hold)), bool)
            may[hold[targets].astype(int), sources] = True
        else:
            waits = (hold & ~goal)[sources]
            may_hold = _reaching(goal, sources[waits], targets[waits])
            may_fail = _reaching(~may_hold, sources[waits], targets[waits])
        self._holds[part] = may_hold
        if not (is_open := may_hold & may_fail).any():
            return
        firsts = np.arange(len(hold)) + np.cumsum(is_open) - is_open  # the copy in which it fails comes first
        copies = []
        for holds_next, exists in ((False, may_fail), (True, may_hold)):
            kept = np.flatnonzero(exists[targets])
            source, target = sources[kept], targets[kept]
            holds = hold[target] if goal is None else goal[source] | hold[source] & holds_next
            ends = firsts[source] + (is_open[source] & holds), firsts[target] + (is_open[target] & holds_next)
            copies.append((self._edges[kept], *ends))
        self._edges, self._sources, self._targets = map(np.concatenate, zip(*copies, strict=True))
        self._nodes = np.repeat(self._nodes, 1 + is_open)
        self._holds = {formula: np.repeat(holds, 1 + is_open) for formula, holds in self._holds.items()}
        self._holds[part][firsts[is_open]] = False

    def _owed(self, starts: Array) -> tuple[Array, Array, Array]:
        """The chain whose states are a node and the set of its copies in which the run so far satisfies the property.

        Gives the sources and targets of its edges, and its states for the starts.
        """
        graph, counts = self._graph, np.diff(self._firsts)
        bits = np.minimum(np.arange(len(self._nodes)) - self._firsts[self._nodes], _MOST_COPIES)
        order = np.argsort(self._edges, kind="stable")
        edges, before, after = self._edges[order], bits[self._sources[order]], bits[self._targets[order]]
        is_first = np.diff(edges, prepend=-1) > 0
        offsets = np.searchsorted(graph.sources[edges], np.arange(len(counts) + 1))
        numbering = _Numbering()
        numbering.number(-1 - np.arange(3))

        def number(nodes: Array, sets: Array) -> tuple[Array, Array]:
            ends = [counts[nodes] > _MOST_COPIES, sets == 0, np.bitwise_count(sets) == counts[nodes]]
            keys = np.select(ends, [-1 - _UNKNOWN, -1 - _FAILED, -1 - _HELD], nodes << 32 | sets)
            numbers, new = numbering.number(keys)
            return numbers, keys[new]

        satisfying = np.bitwise_or.reduceat(self._holds[self._formula].astype(int) << bits, self._firsts[:-1])
        firsts, front = number(starts, satisfying[starts])
        sources, targets, first = [np.zeros(0, int)], [np.zeros(0, int)], _UNKNOWN + 1
        while len(front):
            nodes = front >> 32
            lengths = offsets[nodes + 1] - offsets[nodes]
            self._budget.reserve(_BYTES_PER_EDGE * int(lengths.sum()))
            taken, owners = ranges(offsets[nodes], lengths), np.repeat(np.arange(len(front)), lengths)
            heads = np.flatnonzero(is_first[taken])
            sets = np.bitwise_or.reduceat((front[owners] >> before[taken] & 1) << after[taken], heads)
            sources.append(first + owners[heads])
            first += len(front)
            numbers, front = number(graph.targets[edges[taken[heads]]], sets)
            targets.append(numbers)
        return np.concatenate(sources), np.concatenate(targets), firsts


class _Numbering:
    """Numbers keys as they come."""

    def __init__(self) -> None:
        self._numbers: dict[object, int] = collections.defaultdict(itertools.count().__next__)

    def number(self, keys: Array) -> tuple[Array, Array]:
        """The number of each key, and for each new number a place at which its key stands."""
        known = len(self._numbers)
        numbers = np.fromiter(map(self._numbers.__getitem__, keys.tolist()), int, len(keys))
        places, fresh = np.empty(len(self._numbers) - known, int), np.flatnonzero(numbers >= known)
        places[numbers[fresh] - known] = fresh
        return numbers, places

    def of_states(self, searches: Array, rows: Array) -> tuple[Array, Array]:
        return self.number(_keys(searches, rows))


class _Table:
    """The same for states of few genes, several times as fast."""

    def __init__(self, searches: int, genes: int) -> None:
        self._numbers, self._genes, self._known = np.full(searches << genes, -1, np.int32), genes, 0

    def of_states(self, searches: Array, rows: Array) -> tuple[Array, Array]:
        keys = searches << self._genes
        for place, column in enumerate(rows.T):
            keys |= column.astype(int) << 8 * place
        fresh = np.flatnonzero(self._numbers[keys] < 0)
        self._numbers[keys[fresh]] = fresh  # of the places with one key, one wins
        places = fresh[self._numbers[keys[fresh]] == fresh]
        self._numbers[keys[places]] = self._known + np.arange(len(places))
        self._known += len(places)
        return self._numbers[keys].astype(int), places


def _keys(owners: Array, rows: Array) -> Array:
    return as_keys(np.concatenate([owners.astype("<u4").view(np.uint8).reshape(-1, 4), rows], axis=1))


def _matrix(sources: Array, targets: Array, size: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(sources), np.int64), (sources, targets)), shape=(size, size))


def _reaching(goal: Array, sources: Array, targets: Array) -> Array:
    """The nodes from which these edges lead to the goal."""
    from scipy.sparse.csgraph import breadth_first_order

    root, ends = len(goal), np.flatnonzero(goal)
    backwards = _matrix(np.append(targets, np.full(len(ends), root)), np.append(sources, ends), root + 1)
    reached = np.zeros(root + 1, bool)
    reached[breadth_first_order(backwards, root, return_predecessors=False)] = True
    return reached[:root]
