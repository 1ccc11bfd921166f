"""Sampling on more cores than one. It makes many short calls to numpy, so threads would only take turns.

The processes are plain children on pipes: multiprocessing would run the user's own script again in each.
"""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from exactrob.runtime.background import in_background
from exactrob.runtime.budget import Budget
from exactrob.runtime.machine import resident_memory
from exactrob.runtime.workers import Pool, ThreadPool

_SECONDS_ALONE, _SECONDS_BETWEEN_READINGS = 0.3, 0.05
_LEAST_CHILD_BYTES = 1 << 26  # Python, numpy and a batch
_LOST = OSError, EOFError, ValueError, pickle.PickleError


class Cores:
    """A pool that starts on this process alone, and takes on children if the work lasts.

    If a child fails, its task is done here, where a real error can be told. The children live on the
    memory that this process leaves of its limit, and are ended one by one when they outgrow it.
    """

    def __init__(
        self,
        here: Pool[Any, Any],
        make: Callable[[Any], Any],
        job: object,
        children: int,
        budget: Budget,
    ) -> None:
        self._here, self._work, self._due = here, (make, job), time.monotonic() + _SECONDS_ALONE
        self._wanted, self._budget, self._closed = children, budget, threading.Event()
        self._ready: set[subprocess.Popen[bytes]] = set()
        self._children: list[subprocess.Popen[bytes]] = []
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes] | None] = queue.SimpleQueue()
        self._idle.put(None)  # this process

    @property
    def capacity(self) -> int:
        return 1 + 2 * len(self._ready)

    @property
    def is_complete(self) -> bool:
        """Whether every child that was started is ready or has ended."""
        return all(child in self._ready or child.poll() is not None for child in self._children)

    def hire(self) -> None:
        """Start the children now, if that is still to do."""
        if not self._wanted:
            return
        work, wanted, self._wanted = pickle.dumps(self._work), self._wanted, 0
        for _ in range(min(wanted, self._budget.memory_left() // (_LEAST_CHILD_BYTES + 2 * len(work)))):
            with contextlib.suppress(OSError):
                self._children.append(child := _start())
                in_background(functools.partial(self._enlist, child, work))
        in_background(self._keep_within_memory)

    def submit(self, task: object) -> Future[Any]:
        if time.monotonic() >= self._due:
            self.hire()
        return in_background(lambda: self._do(task)) if self._children else self._here.submit(task)

    def close(self) -> None:
        self._closed.set()
        for child in self._children:
            child.kill()
        for child in self._children:
            with contextlib.suppress(*_LOST), child:
                child.wait()

    def _keep_within_memory(self) -> None:
        while self._children and not self._closed.wait(_SECONDS_BETWEEN_READINGS):
            left = self._budget.memory_left()
            for child in self._children:
                if child.poll() is None:
                    left -= resident_memory(child.pid)
                    if left < 0:
                        child.kill()
                else:
                    self._ready.discard(child)

    def _enlist(self, child: subprocess.Popen[bytes], work: bytes) -> None:
        _ask(child, work)
        self._ready.add(child)
        self._idle.put(child)

    def _do(self, task: object) -> Any:
        while child := self._idle.get():
            with contextlib.suppress(*_LOST):
                report = _ask(child, pickle.dumps(task))
                self._idle.put(child)
                return report
        try:
            return self._here.submit(task).result()
        finally:
            self._idle.put(None)


def _start() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def _ask(child: subprocess.Popen[bytes], message: bytes) -> Any:
    assert child.stdin
    assert child.stdout
    child.stdin.write(message)
    child.stdin.flush()
    return pickle.load(child.stdout)


def _serve() -> None:
    """Tasks run beside the reading, so that the parent's end is noticed at once."""

    def answer(work: Callable[[], object]) -> None:
        try:
            sys.stdout.buffer.write(pickle.dumps(work()))
            sys.stdout.buffer.flush()
        except BaseException:
            os._exit(1)

    try:
        make, job = pickle.load(sys.stdin.buffer)
        function = make(job)
        answer(lambda: None)
        pool = ThreadPool[Any, None](
            lambda task, budget: answer(lambda: function(task, budget)), Budget(jobs=1)
        )
        while True:
            pool.submit(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
