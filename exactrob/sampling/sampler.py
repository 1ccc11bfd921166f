"""Judges a seed's stream of networks on any number of cores or machines.

Block i of the stream has its own generator, and scores add up in integers, so how the work is cut cannot show.
"""

from __future__ import annotations

import bisect
import collections
import contextlib
import dataclasses
import functools
import itertools
import math
import operator
import os
import secrets
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from typing import NamedTuple, Protocol

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.errors import BudgetError
from exactrob.base.rationals import Number, whole_number
from exactrob.runtime.background import first_done
from exactrob.runtime.budget import Budget
from exactrob.runtime.cores import Cores
from exactrob.runtime.workers import Pool, Workers
from exactrob.sampling.draws import Source
from exactrob.sampling.statistics import MOST_SAMPLES

_FIRST_TASK, _MOST_CUTS = 16, 4096
_SHORT_TASK = 0.08  # seconds
_HEAP_BYTES = 1 << 24


class Judge(Protocol):
    divisor: int  # the highest score

    def scores(self, ks: Array, budget: Budget) -> Array: ...


class Tally(NamedTuple):
    draws: int
    sums: tuple[int, ...]  # of the scores, for each judge
    seconds: tuple[float, ...]  # that each judge took
    mismatches: int = 0  # draws that the first and the last judge score differently
    first_mismatch: int | None = None

    def followed_by(self, other: Tally) -> Tally:
        return Tally(
            self.draws + other.draws,
            tuple(map(operator.add, self.sums, other.sums)),
            tuple(map(operator.add, self.seconds, other.seconds)),
            self.mismatches + other.mismatches,
            self.first_mismatch if self.mismatches else other.first_mismatch,
        )


def choose_seed(seed: Number | None) -> int:
    return secrets.randbits(32) if seed is None else whole_number(seed, "the seed", 2**64 - 1)


@dataclasses.dataclass(eq=False)
class Sampler:
    """Streams with different numbers are independent."""

    source: Source
    judges: Sequence[Judge]
    seed: int
    stream: int = 0
    _task_size: int = _FIRST_TASK
    _cheapest: float = math.inf  # seconds for a draw
    _recent: tuple[int, Array] | None = None

    def tally(self, draws: int, budget: Budget) -> Tally:
        (whole,) = self.tallies([draws], budget)
        return whole

    def tallies(self, stops: Sequence[int], budget: Budget) -> Generator[Tally]:
        """The tally of the first n draws, for each n in the rising `stops`."""
        total, reached = self._nothing, 0
        for parts in self._in_order(stops, budget):
            for part in parts:
                total = total.followed_by(part)
                if total.draws == stops[reached]:
                    reached += 1
                    yield total
            budget.report(f"{total.draws:,} networks sampled")

    def pilot(self, budget: Budget) -> tuple[Tally, float]:
        """Draw until the budget ends. Gives the tally, and the draws a second to expect of a longer run."""
        started, total, pace = time.monotonic(), self._nothing, 0.0
        with contextlib.suppress(BudgetError, MemoryError):
            for parts in self._in_order([MOST_SAMPLES], budget):
                task = functools.reduce(Tally.followed_by, parts)
                total = total.followed_by(task)
                # The first tasks are small and inefficient, so only the last one's pace counts.
                at_once = sum(total.seconds) / (time.monotonic() - started + 1e-6)
                pace = at_once * task.draws / (sum(task.seconds) + 1e-6)
        return total, pace

    def restarted(self, stream: int) -> Sampler:
        """Another stream, with what this one learnt about the size of tasks."""
        return dataclasses.replace(self, stream=stream, _recent=None)

    def networks(self, first: int, stop: int, budget: Budget) -> Array:
        """The draws from `first` on, up to `stop` or the end of their block."""
        block, offset = divmod(first, self.source.block)
        recent = self._recent
        if recent is None or recent[0] != block:
            entropy = np.random.SeedSequence(self.seed, spawn_key=(self.stream, block))
            random = np.random.Generator(np.random.SFC64(entropy))
            recent = self._recent = block, self.source.draw(random, budget)
        return recent[1][:, offset : offset + stop - first]

    def work(self, cuts: list[int], budget: Budget) -> list[Tally]:
        """Tallies that cover the draws from the first cut to the last in order, none across a cut."""
        first, parts = cuts[0], []
        while first < cuts[-1]:
            clock = [time.monotonic()]
            ks, scores = self.networks(first, cuts[-1], budget), []
            for judge in self.judges:
                scores.append(judge.scores(ks, budget))
                clock.append(time.monotonic())
            paces = [(end - start) / ks.shape[1] for start, end in itertools.pairwise(clock)]
            inner = (cut - first for cut in cuts if first < cut < first + ks.shape[1])
            for start, stop in itertools.pairwise([0, *inner, ks.shape[1]]):
                parts.append(_tally([own[start:stop] for own in scores], first + start, paces))
            first += ks.shape[1]
        return parts

    def _in_order(self, stops: Sequence[int], budget: Budget) -> Iterator[list[Tally]]:
        ahead, under_way = 0, collections.deque[Future[list[Tally]]]()
        with self._pool(budget) as pool:
            while ahead < stops[-1] or under_way:
                budget.check()
                while ahead < stops[-1] and len(under_way) < pool.capacity:
                    end, first = min(ahead + self._task_size, stops[-1]), bisect.bisect_right(stops, ahead)
                    inner = stops[first : bisect.bisect_left(stops, end)]
                    if len(inner) > _MOST_CUTS:
                        inner, end = inner[:_MOST_CUTS], inner[_MOST_CUTS]
                    under_way.append(pool.submit([ahead, *inner, end]))
                    ahead = end
                first_done([under_way[0]], budget)
                parts = under_way.popleft().result()
                self._adapt(sum(part.draws for part in parts), sum(sum(part.seconds) for part in parts))
                yield parts

    @contextlib.contextmanager
    def _pool(self, budget: Budget) -> Iterator[Pool[list[int], list[Tally]]]:
        with Workers(_worker, self).pool(budget) as pool:
            if budget.client is not None:
                yield pool
                return
            # A limit on memory is kept by watching this process, so it must do all the work.
            children = 0 if budget.memory else min(budget.jobs, os.cpu_count() or 1) - 1
            with contextlib.closing(Cores(pool, _worker, self.restarted(self.stream), children)) as cores:
                yield cores

    def _adapt(self, draws: int, seconds: float) -> None:
        """Tasks grow while they are short, and while that makes a draw much cheaper."""
        growth = 16 if seconds < _SHORT_TASK / 16 else 4 if seconds < _SHORT_TASK else 1
        if seconds / draws < self._cheapest / 2:
            growth, self._cheapest = max(growth, 4), seconds / draws
        self._task_size = max(self._task_size, growth * draws)

    @property
    def _nothing(self) -> Tally:
        return Tally(0, (0,) * len(self.judges), (0.0,) * len(self.judges))


def _worker(sampler: Sampler) -> Callable[[list[int], Budget], list[Tally]]:
    # Once it has freed a block this large, glibc stops handing a batch's memory back between batches.
    np.empty(_HEAP_BYTES, np.uint8)
    return sampler.work


def _tally(scores: list[Array], first: int, paces: list[float]) -> Tally:
    draws, differ = len(scores[0]), np.flatnonzero(scores[0] != scores[-1])
    sums = tuple(int(own.sum(dtype=np.int64 if own.itemsize < 8 else object)) for own in scores)
    seconds = tuple(pace * draws for pace in paces)
    return Tally(draws, sums, seconds, len(differ), first + int(differ[0]) if len(differ) else None)
