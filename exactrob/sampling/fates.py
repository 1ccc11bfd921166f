"""Where random runs end: one for each network, from one random initial state."""

from __future__ import annotations

import collections
import functools
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from exactrob.base.arrays import Array
from exactrob.model.network import Model
from exactrob.runtime.background import patiently
from exactrob.runtime.budget import Budget
from exactrob.sampling import walks
from exactrob.sampling.clock import timed
from exactrob.sampling.draws import Batch, WholeSpace
from exactrob.sampling.lassos import Lassos, Runner
from exactrob.sampling.networks import Wiring, as_keys, state_bytes, unpack
from exactrob.sampling.sampler import Sampler, Scores, Tally
from exactrob.sampling.starts import RandomStates
from exactrob.sampling.statistics import Estimate
from exactrob.sampling.traps import cube_of, is_point

Outcome = frozenset[int] | tuple[str, ...]
_WORDS = {(True, False): "off", (False, True): "on", (True, True): "varies"}
_MOST_BYTES_OF_FATES, _BYTES_PER_FATE = 1 << 26, 400


class FateCounts(NamedTuple):
    draws: int
    counts: dict[Outcome, int]
    undecided: int  # runs that had not provably settled; they may belong to any fate

    def interval(self, outcome: Outcome, risk: Fraction) -> tuple[Fraction, Fraction]:
        return Estimate(self.counts.get(outcome, 0), self.draws, 1, self.undecided).interval(risk)

    def rest(self, listed: Iterable[Outcome], risk: Fraction) -> Fraction:
        """An upper confidence bound on all other fates together."""
        others = self.draws - sum(self.counts.get(outcome, 0) for outcome in set(listed))
        return Estimate(others, self.draws).interval(risk)[1]


def sample_fates(
    model: Model, markers: tuple[int, ...] | None, draws: int, seed: int, budget: Budget
) -> FateCounts:
    return _counted(_sampler(model, markers, seed, budget).tally(draws, budget), model, markers, budget)


def fates_in_time(
    model: Model, markers: tuple[int, ...] | None, seed: int, risk: Fraction, budget: Budget
) -> tuple[FateCounts, Fraction] | None:
    """As many draws as the time allows, and the risk that their intervals may take. None if no sample fits."""

    def most(pilot: Tally) -> int:
        """In a large network nearly every mutant has a fate of its own, and all are kept."""
        size = 1 + sum(_BYTES_PER_FATE + 4 * len(key) for key in pilot.summary)
        return pilot.draws * _MOST_BYTES_OF_FATES // size

    look = timed(_sampler(model, markers, seed, budget), risk, budget.portion(budget.remaining * 0.9), most)
    return look and (_counted(look.tally, model, markers, Budget()), look.risk)


class _Counts(dict[bytes, int]):
    """Of fates as bytes: their states in order, or where each marker may be off and where it may be on."""

    def __iadd__(self, other: Mapping[bytes, int]) -> Self:
        """Counter's own would go over all the keys."""
        for key, count in other.items():
            self[key] = self.get(key, 0) + count
        return self


def _sampler(model: Model, markers: tuple[int, ...] | None, seed: int, budget: Budget) -> Sampler:
    return Sampler(WholeSpace(model.weights), [], seed, patiently(lambda b: _Ends(model, markers, b), budget))


def _counted(tally: Tally, model: Model, markers: tuple[int, ...] | None, budget: Budget) -> FateCounts:
    width, counts = -(-len(model.genes) // 8), dict[Outcome, int]()
    for key, count in tally.summary.items():
        budget.check()
        if markers is None:
            states = (int.from_bytes(key[i : i + width], "little") for i in range(0, len(key), width))
            counts[frozenset(states)] = count
        else:
            bits = np.unpackbits(np.frombuffer(key, np.uint8), count=2 * len(markers), bitorder="little")
            counts[tuple(_WORDS[off > 0, on > 0] for off, on in bits.reshape(2, -1).T.tolist())] = count
    return FateCounts(tally.draws, counts, tally.draws - sum(counts.values()))


class _Ends:
    def __init__(self, model: Model, markers: tuple[int, ...] | None, budget: Budget) -> None:
        self._wiring, self._is_synchronous = Wiring(model), model.update == "synchronous"
        self._initial = RandomStates(model.initial_formula, len(model.genes), budget)
        self._runner = Runner(self._wiring)
        self._markers = None if markers is None else np.array(markers, int)

    def __call__(self, batch: Batch, _scores: list[Scores], budget: Budget) -> _Counts:
        counts = collections.Counter[bytes]()
        for part in batch.parts(self._wiring.together):
            keys = part.keys
            starts = self._initial.draw(keys, budget)
            if self._is_synchronous:
                self._runner.follow(
                    self._runner.networks(part.ks),
                    starts,
                    functools.partial(self._of_lassos, counts=counts),
                    budget,
                )
            else:
                networks = self._wiring.networks(part.ks)
                walks.follow(
                    networks, starts, keys, lambda w: self._of_walks(w.position, counts), None, budget
                )
        return _Counts(counts)

    def _of_lassos(self, found: Lassos, runs: Array, counts: collections.Counter[bytes]) -> Array:
        closed, returns = unpack(found.closed, len(runs)), found.returns
        if self._markers is not None:
            on_loop = np.bitwise_or.accumulate(returns)[:, None]
            states = found.states[:-1].take(self._markers, axis=1)
            cube = np.bitwise_or.reduce(cube_of(states) & on_loop, axis=1)
            counts.update(_marker_keys(unpack(cube, len(runs))[..., closed]))
            return closed
        periods = (1 + unpack(returns[::-1], len(runs)).argmax(axis=0)) * closed
        for period in np.unique(periods[closed]).tolist():
            own = np.flatnonzero(periods == period)
            bits = found.states[-period:].take(own >> 3, axis=2) >> (7 - (own & 7)).astype(np.uint8) & 1
            rows = state_bytes(bits.transpose(1, 2, 0).reshape(self._wiring.genes, -1))
            loops = np.sort(as_keys(rows).reshape(len(own), period))
            counts.update(as_keys(loops.view(np.uint8)).tolist())
        return closed

    def _of_walks(self, position: walks.Position, counts: collections.Counter[bytes]) -> Array:
        size, is_deep = len(position.networks), position.effort > walks.Effort.STEADY
        cube = position.trap.core if is_deep else cube_of(position.state)
        if self._markers is None:
            settled = unpack(is_point(cube) if is_deep else position.steady, size)
            counts.update(as_keys(state_bytes(unpack(cube[1], size))[settled]).tolist())
        else:
            cube, plane = cube[:, self._markers], position.steady
            if is_deep:
                plane = np.full_like(plane, 0xFF)
                for marker, is_free in zip(self._markers[:, None], cube[0] & cube[1], strict=True):
                    if (is_free & plane).any():  # it varies if no attractor keeps it off, and none on
                        trap, none = position.trap, marker[:0]
                        plane &= ~is_free | trap.excludes(marker, none) & trap.excludes(none, marker)
            settled = unpack(plane, size)
            counts.update(_marker_keys(unpack(cube, size)[..., settled]))
        for graph, served, nodes in position.graphs(np.flatnonzero(~settled)):
            labels = graph.attractors()
            settled[served] = labels[nodes] >= 0
            order = np.argsort(labels, kind="stable")
            reached, times = np.unique(labels[nodes][labels[nodes] >= 0], return_counts=True)
            firsts, stops = (
                np.searchsorted(labels[order], reached, side).tolist() for side in ("left", "right")
            )
            for first, stop, count in zip(firsts, stops, times.tolist(), strict=True):
                counts[self._key(graph.states[order[first:stop]])] += count
        return settled

    def _key(self, rows: Array) -> bytes:
        """Of the attractor with these states."""
        if self._markers is None:
            return np.sort(as_keys(rows)).tobytes()
        seen = np.stack([~np.bitwise_and.reduce(rows), np.bitwise_or.reduce(rows)])
        return _marker_keys(np.unpackbits(seen, axis=1, bitorder="little")[:, self._markers, None])[0]


def _marker_keys(cubes: Array) -> list[bytes]:
    """From bits by side, marker and run."""
    keys: list[bytes] = as_keys(state_bytes(np.concatenate(cubes))).tolist()
    return keys
