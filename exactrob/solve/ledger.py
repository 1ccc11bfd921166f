"""The books of a count: the mass found, and the branches still to search."""

from __future__ import annotations

import bisect
import itertools
import operator
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from exactrob.gencons.engine import Report, Task
from exactrob.region.circuit import Mass, Outcome
from exactrob.runtime.background import first_done
from exactrob.runtime.budget import Budget
from exactrob.runtime.workers import Pool

# A task takes about half a second. While workers are idle it is short, so that it divides soon.
TASK_STEPS, SHORT_TASK_STEPS = 1 << 23, 1 << 17
# Heavy branches divide and light ones end, so beyond this many the lightest go first.
_MOST_OPEN = 1000

Entry = tuple[Mass, Any]  # a mass, and a Task's branch


@dataclass
class Ledger:
    """A branch leaves `open` only as its report is entered, so a task that is lost or run twice counts once."""

    found: dict[Outcome, tuple[Mass, ...]]  # for each measure
    open: list[Entry]  # lightest first
    floor: float = 0.0
    cut: Mass = 0

    @property
    def bounds(self) -> tuple[Mass, Mass]:
        """Of all outcomes together, as numerators by the first measure."""
        low = sum(masses[0] for masses in self.found.values())
        return low, low + self.cut + sum(mass for mass, _ in self.open)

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
                running[pool.submit(Task(entry[1], self.floor, steps, deadline - time.monotonic()))] = entry
            for future in first_done(running, budget):
                self._enter(running.pop(future), future.result())
            changed()

    def _enter(self, entry: Entry, report: Report) -> None:
        remaining = [other for other in self.open if other is not entry]
        for left in report.left:
            bisect.insort(remaining, left, key=lambda other: other[0])
        found = dict(self.found)
        for outcome, masses in report.found.items():
            found[outcome] = tuple(map(operator.add, found[outcome], masses)) if outcome in found else masses
        # One call, so that Ctrl-C cannot come between the three.
        vars(self).update(open=remaining, found=found, cut=self.cut + report.cut)
