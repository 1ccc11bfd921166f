"""What a computation may use, and how it reports on itself."""

from __future__ import annotations

import copy
import functools
import math
import re
import threading
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from exactrob.base.errors import BudgetError, InputError
from exactrob.base.rationals import rational, whole_number
from exactrob.runtime.machine import free_memory, resident_memory, usable_cores

_SECONDS_BETWEEN_MEMORY_READINGS = 0.05
# With no limit given, short runs are not worth the import that reads the memory.
_QUIET_SECONDS, _QUIET_BYTES = 0.5, 1 << 26
_SHARE_OF_FREE_MEMORY = 0.8


class Budget:
    """Time, memory, cores and machines for one piece of work. The clock starts when it is made.

    `timeout` is in seconds. `memory` bounds the resident size of this process, in bytes or as text such
    as "4G"; by default the process may take four fifths of what is free at the start. `jobs` defaults to every
    core. Both defaults respect the limits of a container or a Slurm job. `client` is a dask.distributed Client.
    `progress` is called with a line of text now and then.
    """

    def __init__(
        self,
        *,
        timeout: float | None = None,
        memory: int | str | None = None,
        jobs: int | None = None,
        client: Any = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        if timeout is not None and not 0 < timeout < math.inf:
            raise InputError(f"the timeout must be a positive number of seconds, not {timeout}")
        self.timeout = timeout
        self.memory = None if memory is None else _bytes(memory)
        self.jobs = (
            usable_cores() if jobs is None else whole_number(jobs, "the number of jobs", 1024, least=1)
        )
        self.client = client
        self._progress = progress
        self._started = time.monotonic()
        self._deadline = math.inf if timeout is None else self._started + timeout
        self._next_reading = self._started + (_QUIET_SECONDS if memory is None else 0)
        self._default_memory = functools.cache(_default_memory)  # fixed at the first reading, for all stages
        self._cancelled = [threading.Event()]
        self._reached: list[tuple[Fraction, Fraction]] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a timeout."""
        return max(0.0, self._deadline - time.monotonic())

    @property
    def bounds(self) -> tuple[Fraction, Fraction] | None:
        """The certain bounds on the robustness that the last count reached, also when it was cut short."""
        return self._reached[0] if self._reached else None

    @property
    def cancelled(self) -> bool:
        return any(event.is_set() for event in self._cancelled)

    def cancel(self) -> None:
        """From any thread: end the work with a BudgetError."""
        self._cancelled[-1].set()

    def check(self) -> None:
        """Raise BudgetError if the budget is spent. Cheap enough to call every millisecond."""
        now = time.monotonic()
        if now > self._deadline:
            raise BudgetError(f"the time ran out after {self.timeout or now - self._started:g} s")
        if self.cancelled:
            raise BudgetError("the work was cancelled")
        if now >= self._next_reading:
            self._next_reading = now + _SECONDS_BETWEEN_MEMORY_READINGS
            self._check_memory(0)

    # The rest is for the engines, and is not public API.

    def memory_limit(self) -> int:
        """The resident size in bytes that this process may reach: the one given, or else the default."""
        return self.memory or self._default_memory()

    def memory_left(self) -> int:
        """The bytes that may still be taken, by all threads together. It takes a fresh reading."""
        return max(0, self.memory_limit() - resident_memory())

    def check_now(self) -> None:
        """`check`, with a fresh reading of the memory if that is being watched."""
        if self.memory or self.elapsed > _QUIET_SECONDS:
            self._next_reading = 0.0
        self.check()

    def reserve(self, size: int) -> None:
        """Call before allocating `size` bytes."""
        self.check()
        if size > (_QUIET_BYTES if self.memory is None else 1 << 20):
            self._check_memory(size)

    def portion(self, seconds: float = math.inf) -> Budget:
        """A budget for one stage: it ends after `seconds` or with this one, and can be cancelled alone."""
        stage = copy.copy(self)
        stage._deadline = min(self._deadline, time.monotonic() + seconds)
        stage._cancelled = [*self._cancelled, threading.Event()]
        return stage

    def aside(self, seconds: float) -> Budget:
        """A stage on this machine, whose progress and bounds are not reported."""
        stage = self.portion(seconds)
        stage.client, stage._progress, stage._reached = None, None, []
        return stage

    def headed(self, heading: Callable[[], str]) -> Budget:
        """A stage whose reports of progress begin with what `heading` gives at the time."""
        stage = self.portion()
        stage._progress = lambda line: self.report(heading() + line)
        return stage

    def report(self, text: str) -> None:
        if self._progress:
            self._progress(text)

    def reach(self, bounds: tuple[Fraction, Fraction] | None) -> None:
        self._reached[:] = [bounds] if bounds else []

    def _check_memory(self, wanted: int) -> None:
        limit = self.memory_limit()
        if resident_memory() + wanted > limit:
            raise BudgetError(f"the memory ran out (the limit is {limit / 2**20:,.0f} MB)")


def _bytes(size: int | str) -> int:
    match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+) *(?:([kmgt])i?)?b?", str(size).strip().lower())
    count = int(rational(match[1]) * 1024 ** " kmgt".index(match[2] or " ")) if match else 0
    if count < 1 << 20:
        raise InputError(f"the memory must be a size such as 500M or 4G, not '{size}'")
    return count


def _default_memory() -> int:
    return resident_memory() + int(_SHARE_OF_FREE_MEMORY * free_memory())
