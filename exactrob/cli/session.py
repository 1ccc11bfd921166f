"""One run of the command line: its progress line, and its way out when the work cannot end by itself."""

from __future__ import annotations

import contextlib
import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

import click

from exactrob.base.errors import BudgetError
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from rich.status import Status

BAD_INPUT, OUT_OF_BUDGET, INTERRUPTED = 2, 3, 130
_SECONDS_BEFORE_PROGRESS = 1.0
# How long the work gets to stop by itself.
_GRACE_AFTER_INTERRUPT, _GRACE_AFTER_BUDGET = 0.5, 1.0


class Session:
    def __init__(self) -> None:
        self.budget: Budget | None = None
        self.advice = "Allow more with --timeout or --memory."
        self.on_stop: Callable[[], None] = lambda: None  # prints what was reached when the work is cut short
        self.resources = contextlib.ExitStack()
        self._activity = "working"
        self._status: Status | None = None
        self._quiet = False
        self._failure: int | None = None
        self._lock = threading.RLock()

    def report(self, activity: str) -> None:
        self._activity = activity

    def finish_work(self) -> None:
        """Before printing a result: the progress line goes, and the budget no longer ends the run."""
        with self._lock:
            self._quiet = True
            if self._status:
                self._status.stop()

    def fail(self, error: BaseException) -> int:
        """Say what went wrong, once, and give the exit status."""
        with self._lock:
            if self._failure is None:
                self.finish_work()
                if isinstance(error, KeyboardInterrupt):
                    self._failure, message = INTERRUPTED, "interrupted"
                elif isinstance(error, BudgetError | MemoryError):
                    cause = error if isinstance(error, BudgetError) else "the memory ran out"
                    self._failure, message = OUT_OF_BUDGET, f"{cause}. {self.advice}"
                else:
                    self._failure, message = BAD_INPUT, str(error)
                if self._failure != BAD_INPUT:
                    self.on_stop()
                click.echo(f"exactrob: {message}", err=True)
            return self._failure

    def close(self) -> None:
        self.finish_work()
        self.resources.close()

    def leave(self, status: int) -> NoReturn:
        """End the process without waiting for threads that are still inside native code."""
        if status not in (OUT_OF_BUDGET, INTERRUPTED) and "numba" not in sys.modules:
            gc.freeze()  # spares the interpreter a last collection
            sys.exit(status)
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError):
                stream.flush()
        os._exit(status)

    def watch(self) -> None:
        """Python handles Ctrl-C only between bytecodes, so a thread listens for it, and keeps the clock."""
        self._signals, self._sender = socket.socketpair()
        self._sender.setblocking(False)
        self._signals.settimeout(0.1)
        signal.set_wakeup_fd(self._sender.fileno())
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        overdue: float | None = None
        while True:
            with contextlib.suppress(TimeoutError):
                if signal.SIGINT in self._signals.recv(16):
                    time.sleep(_GRACE_AFTER_INTERRUPT)
                    self.leave(self.fail(KeyboardInterrupt()))
            with self._lock:
                if self.budget and not self._quiet:
                    self._show_progress(self.budget)
                    try:
                        self.budget.check_now()
                        overdue = None
                    except BudgetError as error:
                        overdue = overdue or time.monotonic()
                        if time.monotonic() > overdue + _GRACE_AFTER_BUDGET:
                            self.leave(self.fail(error))

    def _show_progress(self, budget: Budget) -> None:
        if budget.elapsed > _SECONDS_BEFORE_PROGRESS and sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            if self._status is None:
                self._status = Console(stderr=True).status("")
                self._status.start()
            self._status.update(Text(f"{budget.elapsed:.0f} s  {self._activity}"))
