"""The books of a count: the mass found, and the branches still to search."""

from __future__ import annotations

import bisect
import itertools
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from exactrob.gencons.engine import Report, Task
from exactrob.runtime.background import first_done
from exactrob.runtime.budget import Budget
from exactrob.runtime.workers import Pool

# A task takes about half a second. While workers are idle it is short, so that it divides soon.
TASK_STEPS, SHORT_TASK_STEPS = 1 << 23, 1 << 17
# Heavy branches divide and light ones end, so beyond this many the lightest go first.
_MOST_OPEN = 1000

Entry = tuple[int, Any]  # a mass, and a Task's branch


@dataclass
class Ledger:
    """A branch leaves `open` only as its report is entered, so a task that is lost or run twice counts once."""

    satisfied: tuple[int, ...]
    open: list[Entry]  # lightest first
    floor: float = 0.0
    cut: int = 0

    @property
    def bounds(self) -> tuple[int, int]:
        """Numerators by the first measure."""
        return self.satisfied[0], self.satisfied[0] + self.cut + sum(mass for mass, _ in self.open)

    def work_off(
        self, pool: Pool[Task, Report], budget: Budget, changed: Callable[[], None], seconds: float
    ) -> None:
        """Search the open branches, heaviest first. It can be interrupted anywhere, and called again.

        After `seconds` it starts no more tasks, and returns when those under way have reported.
        """
        running: dict[Future[Report], Entry] = {}
        deadline = time.monotonic() + seconds
        while self.open:
            budget.check()
            room = pool.capacity - len(running) if time.monotonic() < deadline else 0
            if not room and not running:
                return
            order = reversed(self.open) if len(self.open) < _MOST_OPEN + pool.capacity else self.open
            waiting = (entry for entry in order if entry not in running.values())
            steps = TASK_STEPS if len(self.open) >= pool.capacity and seconds > 1 else SHORT_TASK_STEPS
            for entry in itertools.islice(waiting, max(0, room)):
                running[pool.submit(Task(entry[1], self.floor, steps))] = entry
            for future in first_done(running, budget):
                self._enter(running.pop(future), future.result())
            changed()

    def _enter(self, entry: Entry, report: Report) -> None:
        remaining = [other for other in self.open if other is not entry]
        for left in report.left:
            bisect.insort(remaining, left, key=lambda other: other[0])
        satisfied = tuple(map(sum, zip(self.satisfied, report.satisfied, strict=True)))
        # One call, so that Ctrl-C cannot come between the three.
        vars(self).update(open=remaining, satisfied=satisfied, cut=self.cut + report.cut)
