"""Judges a seed's stream of networks on any number of cores or machines.

Block i of the stream has its own generator, and scores add up in integers, so how the work is cut cannot show.
"""

from __future__ import annotations

import bisect
import collections
import contextlib
import copy
import dataclasses
import itertools
import math
import operator
import os
import secrets
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol

import numpy as np

from exactrob.base.arrays import Array
from exactrob.base.rationals import Number, whole_number
from exactrob.runtime.background import first_done
from exactrob.runtime.budget import Budget
from exactrob.runtime.cores import Cores
from exactrob.runtime.workers import Pool, Workers
from exactrob.sampling.draws import Batch, Source
from exactrob.sampling.loading import LOADER
from exactrob.sampling.statistics import MOST_SAMPLES, Estimate

_MAIN_STREAM, _PILOT_STREAM = 0, 1
_FIRST_TASK, _MOST_CUTS = 16, 4096
_SHORT_TASK = 0.05  # seconds
_HEAP_BYTES = 1 << 24


class Scores(NamedTuple):
    """Whole numbers, one for each network. They differ where a run has not provably settled."""

    low: Array
    high: Array


class Judge(Protocol):
    divisor: int  # the highest score
    # Each network's true score lies between its two. If not, that holds on average over its random runs.
    is_certain: bool

    def scores(self, batch: Batch, budget: Budget) -> Scores: ...


# What else to keep of a batch and its scores by each judge. It must pickle, and its results add up with `+=`.
Summary = Callable[[Batch, list[Scores], Budget], Any]


class Tally(NamedTuple):
    draws: int
    estimates: tuple[Estimate, ...]  # for each judge
    seconds: tuple[float, ...]  # that each judge took, and then the summary
    mismatches: int = 0  # draws whose scores by the first and the last judge cannot both be right
    first_mismatch: int | None = None
    summary: Any = None

    def followed_by(self, other: Tally) -> Tally:
        """It uses this tally's summary up."""
        if not self.draws:
            return other
        summary = self.summary
        if summary is not None:
            summary += other.summary
        return Tally(
            self.draws + other.draws,
            tuple(map(Estimate.joined, self.estimates, other.estimates)),
            tuple(map(operator.add, self.seconds, other.seconds)),
            self.mismatches + other.mismatches,
            self.first_mismatch if self.mismatches else other.first_mismatch,
            summary,
        )


_NOTHING = Tally(0, (), ())


class _Task(NamedTuple):
    stream: int
    cuts: list[int]
    is_lasting: bool = False  # the work as a whole is known to be long


def choose_seed(seed: Number | None) -> int:
    return secrets.randbits(32) if seed is None else whole_number(seed, "the seed", 2**64 - 1)


@dataclasses.dataclass(eq=False)
class Sampler:
    source: Source
    judges: Sequence[Judge]
    seed: int
    summary: Summary | None = None
    _recent: tuple[int, Batch] | None = dataclasses.field(default=None, init=False)

    def tally(self, draws: int, budget: Budget) -> Tally:
        (whole,) = self.tallies([draws], budget)
        return whole

    def tallies(self, stops: Sequence[int], budget: Budget) -> Generator[Tally]:
        """The tally of the first n draws, for each n in the rising `stops`."""
        with self.crew(budget) as crew:
            yield from crew.tallies(stops)

    @contextlib.contextmanager
    def crew(self, budget: Budget) -> Iterator[Crew]:
        job = dataclasses.replace(self)
        with Workers(_worker, job).pool(budget) as pool:
            if budget.client is not None:
                yield Crew(pool, self.source.block, budget)
                return
            children = min(budget.jobs, os.cpu_count() or 1) - 1
            with contextlib.closing(
                Cores(pool, _worker, dataclasses.replace(self), children, budget)
            ) as cores:
                yield Crew(cores, self.source.block, budget)

    def batch(self, first: int, stop: int, budget: Budget, stream: int = _MAIN_STREAM) -> Batch:
        """The draws from `first` on, up to `stop` or the end of their block. Streams are independent."""
        block, offset = divmod(first, self.source.block)
        recent = self._recent
        if recent is None or (recent[0], recent[1].first) != (stream, first - offset):
            entropy = np.random.SeedSequence(self.seed, spawn_key=(stream, block))
            ks = self.source.draw(np.random.Generator(np.random.SFC64(entropy)), budget)
            key = np.random.SeedSequence(self.seed, spawn_key=(stream,)).generate_state(1, np.uint64)
            recent = self._recent = stream, Batch(ks, first - offset, int(key[0]))
        return recent[1].part(offset, offset + stop - first)

    def work(self, task: _Task, budget: Budget) -> list[Tally]:
        """Tallies that cover the draws from the first cut to the last in order, none across a cut."""
        (stream, cuts, is_lasting), parts = task, []
        if is_lasting:
            LOADER.hurry()
        first = cuts[0]
        while first < cuts[-1]:
            clock = [time.monotonic()]
            batch, scores = self.batch(first, cuts[-1], budget, stream), []
            for judge in self.judges:
                scores.append(judge.scores(batch, budget))
                clock.append(time.monotonic())
            paces = [(end - start) / batch.size for start, end in itertools.pairwise(clock)]
            setup = 0 if self.judges else time.monotonic() - clock[0]
            inner = (cut - first for cut in cuts if first < cut < first + batch.size)
            for start, stop in itertools.pairwise([0, *inner, batch.size]):
                own = [Scores(*(side[start:stop] for side in both)) for both in scores]
                parts.append(self._tally(batch.part(start, stop), own, paces, setup, budget))
                setup = 0
            first += batch.size
        return parts

    def _tally(
        self, batch: Batch, scores: list[Scores], paces: list[float], setup: float, budget: Budget
    ) -> Tally:
        started, estimates = time.monotonic(), []
        for judge, (low, high) in zip(self.judges, scores, strict=True):
            total = _sum(low)
            estimates.append(Estimate(total, batch.size, judge.divisor, _sum(high) - total))
        differ = _mismatches(self.judges, scores) if len(scores) > 1 else []
        summary = self.summary and self.summary(batch, scores, budget)
        seconds = *(pace * batch.size for pace in paces), setup + time.monotonic() - started
        first = batch.first + differ[0] if differ else None
        return Tally(batch.size, tuple(estimates), seconds, len(differ), first, summary)


class Crew:
    """The workers of one sampler, and what it has learnt about the size of their tasks."""

    def __init__(self, pool: Pool[_Task, list[Tally]], block: int, budget: Budget) -> None:
        self._pool, self._block, self.budget = pool, block, budget
        self._task_size, self._is_growing, self._spent = _FIRST_TASK, True, 0.0
        self._last_pace, self._is_lasting = math.inf, False  # the pace is in seconds for a draw

    def tallies(self, stops: Sequence[int]) -> Iterator[Tally]:
        total, reached = _NOTHING, 0
        for parts in self._in_order(_MAIN_STREAM, stops, lambda: True):
            for part in parts:
                total = total.followed_by(part)
                if total.draws == stops[reached]:
                    reached += 1
                    yield total._replace(summary=copy.copy(total.summary))
            so_far = f"about {float(total.estimates[0].share):.4g} from " if total.estimates else ""
            self.budget.report(f"{so_far}{total.draws:,} networks sampled")

    def hurry(self) -> None:
        """Start the other cores and fetch the kernels now, as the work is known to last."""
        self._is_lasting = True
        if isinstance(self._pool, Cores):
            self._pool.hire()

    def pilot(self, least: float, most: float) -> tuple[Tally, float]:
        """A tally from a stream of its own, and the draws a second to expect of a longer run.

        It is timed for `least` seconds once the tasks have grown and all workers are past their first, but ends
        after `most`.
        """
        started, total, timed = time.monotonic(), _NOTHING, list[tuple[int, float]]()
        end, settled, is_warm = started + most, 0, False

        def goes_on() -> bool:
            return time.monotonic() < end

        for parts in self._in_order(_PILOT_STREAM, [MOST_SAMPLES], goes_on):
            if not is_warm:
                timed.clear()
                settled += not isinstance(self._pool, Cores) or self._pool.is_complete
                if is_warm := settled > self._pool.capacity and not self._is_growing:
                    end = min(end, time.monotonic() + least)
            for part in parts:
                timed.append((part.draws, sum(part.seconds)))
                total = total.followed_by(part)
        if isinstance(self._pool, Cores):
            at_once = (self._pool.capacity + 1) / 2
        else:
            at_once = sum(total.seconds) / (time.monotonic() - started)
        draws, seconds = map(sum, zip(*timed, strict=True))
        return total, at_once * draws / (seconds + 1e-6)

    def _in_order(
        self, stream: int, stops: Sequence[int], goes_on: Callable[[], bool]
    ) -> Iterator[list[Tally]]:
        ahead, under_way = 0, collections.deque[Future[list[Tally]]]()
        while True:
            self.budget.check()
            while ahead < stops[-1] and len(under_way) < self._pool.capacity and (not ahead or goes_on()):
                end, first = ahead + self._task_size, bisect.bisect_right(stops, ahead)
                # A block is drawn whole, so tasks share none where they need not.
                end = min(end - end % self._block if end - end % self._block > ahead else end, stops[-1])
                inner = stops[first : bisect.bisect_left(stops, end)]
                if len(inner) > _MOST_CUTS:
                    inner, end = inner[:_MOST_CUTS], inner[_MOST_CUTS]
                under_way.append(self._pool.submit(_Task(stream, [ahead, *inner, end], self._is_lasting)))
                ahead = end
            if not under_way:
                return
            first_done([under_way[0]], self.budget)
            parts = under_way.popleft().result()
            self._adapt(sum(part.draws for part in parts), sum(sum(part.seconds) for part in parts))
            yield parts

    def _adapt(self, draws: int, seconds: float) -> None:
        """Tasks grow while they are short.

        The last few runs of a batch take as long however large it is. So up to a block, tasks also grow while that
        makes a draw much cheaper, and as the work goes on.
        """
        self._spent += seconds
        size = int(draws * min(16, _SHORT_TASK / (seconds + 1e-6)))
        growth = 4 if seconds / draws < self._last_pace / 2 else 2 if seconds < self._spent / 6 else 1
        size, self._last_pace = max(size, min(growth * draws, self._block)), seconds / draws
        self._is_growing, self._task_size = size > 2 * draws, max(self._task_size, size)


def _worker(sampler: Sampler) -> Callable[[_Task, Budget], list[Tally]]:
    # Once it has freed a block this large, glibc stops handing a batch's memory back between batches.
    np.empty(_HEAP_BYTES, np.uint8)
    return sampler.work


def _sum(scores: Array) -> int:
    if scores.dtype == bool:
        return int(np.count_nonzero(scores))
    return int(scores.sum(dtype=np.int64 if scores.itemsize < 8 else object))


def _mismatches(judges: Sequence[Judge], scores: list[Scores]) -> list[int]:
    """The last judge is certain. A random run can only contradict its 0 or its 1."""
    (run, *_, counted), (low, high), (least, most) = judges, scores[0], scores[-1]
    if run.divisor != counted.divisor:
        low, high = (side.astype(object) * counted.divisor for side in (low, high))
        least, most = (side.astype(object) * run.divisor for side in (least, most))
    if run.is_certain:
        differ = (low > most) | (high < least)
    else:
        one = run.divisor if run.divisor == counted.divisor else run.divisor * counted.divisor
        differ = (low > 0) & (most == 0) | (high < one) & (least == one) | (least > one)
    places: list[int] = np.flatnonzero(differ).tolist()
    return places
