"""Tasks on a dask.distributed cluster."""

from __future__ import annotations

import contextlib
import functools
import pickle
import pkgutil
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any

from exactrob.base.errors import ExactrobError, InputError, require
from exactrob.base.version import __version__
from exactrob.runtime.background import in_background, patiently
from exactrob.runtime.budget import Budget

_CONNECT_SECONDS, _FAREWELL_SECONDS = 5, 2
_WAIT_FOR_WORKERS_SECONDS = 600
_lock = threading.Lock()


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Client for the scheduler at `address`."""
    distributed = require("distributed", "--scheduler", "dask[distributed]")
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}; is `dask scheduler` running there?"
        ) from error
    try:
        yield client
    finally:
        _briefly(client.close)


class ClusterPool:
    """Dask runs a task again if its worker dies, and gives each task's result once."""

    def __init__(self, make: Callable[[Any], Any], job: object, budget: Budget) -> None:
        self._client, self._budget = budget.client, budget
        # Bytes, so that a worker can compare versions before it unpickles anything of ours.
        self._work = pickle.dumps((make, job))
        self._under_way: set[Any] = set()
        self._threads = 0
        self._next_census = 0.0
        patiently(self._wait_for_workers, budget)

    @property
    def capacity(self) -> int:
        if self._budget.elapsed >= self._next_census:  # workers come and go
            self._next_census = self._budget.elapsed + 2
            self._threads = patiently(self._count_threads, self._budget)
        return max(1, 2 * self._threads)

    def submit(self, task: object) -> Future[Any]:
        with self._plain_errors():
            arguments = __version__, self._work, pickle.dumps(task)
            remote = self._client.submit(_run, *arguments, key=f"exactrob-{uuid.uuid4().hex}")
        self._under_way.add(remote)
        return in_background(lambda: self._result(remote))

    def close(self) -> None:
        _briefly(functools.partial(self._client.cancel, list(self._under_way)))

    def _count_threads(self, _budget: Budget) -> int:
        with self._plain_errors():
            return sum(self._client.nthreads().values())

    def _result(self, remote: Any) -> Any:
        try:
            with self._plain_errors():
                return remote.result()
        finally:
            self._under_way.discard(remote)

    def _wait_for_workers(self, budget: Budget) -> None:
        with self._plain_errors():
            while not self._client.nthreads():
                budget.report("waiting for the cluster's first worker")
                budget.check()
                if budget.elapsed > _WAIT_FOR_WORKERS_SECONDS and budget.timeout is None:
                    raise ExactrobError(
                        "the Dask scheduler has no workers; start one with `dask worker ADDRESS`"
                    )
                time.sleep(0.2)
            # This needs nothing of ours on the worker, so one without exactrob can answer too.
            versions = self._client.run(pkgutil.resolve_name, "exactrob:__version__", on_error="return")
        for worker, version in versions.items():
            _check_version(version if isinstance(version, str) else None, __version__, f"the worker {worker}")

    @contextlib.contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (ExactrobError, MemoryError):
            raise
        except Exception as error:
            if self._client.status != "running" or "scheduler-connection-lost" in str(error):
                raise ExactrobError("the connection to the Dask scheduler was lost") from error
            reason = str(error).partition("\n")[0]
            raise ExactrobError(f"the cluster failed: {type(error).__name__}: {reason}") from error


def _briefly(farewell: Callable[[], object]) -> None:
    """A scheduler that has died or hangs must neither hold us up nor add a second error."""
    wait([in_background(farewell)], _FAREWELL_SECONDS)


def _check_version(theirs: str | None, ours: str, who: str) -> None:
    if theirs != ours:
        has = f"exactrob {theirs}" if theirs else "no exactrob"
        raise ExactrobError(
            f"{who} has {has}, and the count was started with {ours}; install the same on all"
        )


def _run(version: str, work: bytes, task: bytes) -> Any:
    _check_version(__version__, version, "a worker")  # it may have joined after the start
    with _lock:
        function = _prepare(work)
    return function(pickle.loads(task), Budget(jobs=1))


@functools.lru_cache(maxsize=2)
def _prepare(work: bytes) -> Any:
    make, job = pickle.loads(work)
    return make(job)
