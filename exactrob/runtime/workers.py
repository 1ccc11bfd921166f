"""Runs tasks on this machine's cores or on a Dask cluster, behind one interface."""

from __future__ import annotations

import contextlib
import functools
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Generic, Protocol, TypeVar

from exactrob.runtime.background import compute, in_background, settle
from exactrob.runtime.budget import Budget

Task = TypeVar("Task")
Report = TypeVar("Report")
_Task_contra = TypeVar("_Task_contra", contravariant=True)


class Pool(Protocol[_Task_contra, Report]):
    @property
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    def submit(self, task: _Task_contra) -> Future[Report]: ...


class Workers(Generic[Task, Report]):
    """`make(job)` gives a function of (task, budget) that any number of threads may call.

    It is made once in each process and kept, with what it caches. For a cluster, `make`, the job, the tasks and
    the reports must pickle, and a task must be safe to run twice.
    """

    def __init__(self, make: Callable[[Any], Callable[[Task, Budget], Report]], job: object) -> None:
        self._make, self._job = make, job
        self._local: Callable[[Task, Budget], Report] | None = None

    @contextlib.contextmanager
    def pool(self, budget: Budget) -> Iterator[Pool[Task, Report]]:
        """Tasks still under way at the end are abandoned."""
        if budget.client is not None:
            from exactrob.runtime.cluster import ClusterPool

            with contextlib.closing(ClusterPool(self._make, self._job, budget)) as cluster:
                yield cluster
            return
        self._local = self._local or self._make(self._job)
        with contextlib.closing(ThreadPool(self._local, budget)) as threads:
            yield threads


class ThreadPool(Generic[Task, Report]):
    """Compiled kernels release the GIL, so threads use every core, start at once and share their tables."""

    def __init__(self, work: Callable[[Task, Budget], Report], budget: Budget) -> None:
        self._work, self._budget = work, budget.portion()
        self.capacity = budget.jobs
        self._waiting: queue.SimpleQueue[tuple[Task, Future[Report]] | None] = queue.SimpleQueue()
        self._threads = 0

    def submit(self, task: Task) -> Future[Report]:
        if self._threads < self.capacity:
            in_background(self._serve)
            self._threads += 1
        future: Future[Report] = Future()
        self._waiting.put((task, future))
        return future

    def close(self) -> None:
        self._budget.cancel()
        for _ in range(self._threads):
            self._waiting.put(None)

    def _serve(self) -> None:
        # The threads last, as a new one may get a new heap from the allocator.
        while item := self._waiting.get():
            settle(item[1], functools.partial(compute, functools.partial(self._work, item[0]), self._budget))
