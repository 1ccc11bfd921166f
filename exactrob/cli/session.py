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

from exactrob.base.errors import BudgetError, ExactrobError
from exactrob.cli.streams import ClosedPipeError
from exactrob.runtime.background import COMPILING, is_compiling
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from rich.status import Status

BAD_INPUT, OUT_OF_BUDGET, INTERRUPTED, CLOSED_PIPE, TERMINATED = 2, 3, 130, 141, 143
_SECONDS_BEFORE_PROGRESS, _SECONDS_BEFORE_ADVICE = 1.0, 4.0
# How long the work gets to stop by itself.
_GRACE_AFTER_INTERRUPT, _GRACE_AFTER_BUDGET = 0.5, 1.0
# After a signal: how long the last words may wait for a reader.
_SECONDS_FOR_LAST_WORDS = 10.0
# Slurm and Docker end a job with SIGTERM. The work then ends as it does on Ctrl-C.
_STOPS = signal.SIGINT, signal.SIGTERM


class Session:
    def __init__(self) -> None:
        self.budget: Budget | None = None
        self.advice = "Allow more with --timeout or --memory."
        self.advice_if_slow: str | None = None  # said once, on a terminal or not
        self.on_stop: Callable[[], None] = lambda: None  # prints what was reached when the work is cut short
        self.resources = contextlib.ExitStack()
        self._activity = "working"
        self._status: Status | None = None
        self._quiet = False
        self._stopped_by: int | None = None
        self._failure: int | None = None
        self._lock = threading.RLock()

    def report(self, activity: str) -> None:
        self._activity = activity

    def finish_work(self) -> None:
        """Before printing a result: the progress line goes, and the budget no longer ends the run."""
        with self._lock:
            self._quiet = True
            self._clear_progress()

    def say(self, text: str) -> None:
        """A notice, on a line of its own."""
        with self._lock:
            self._clear_progress()
            click.echo(f"exactrob: {text}", err=True)

    def fail(self, error: BaseException) -> int:
        """Say what went wrong, once, and give the exit status."""
        with self._lock:
            if self._failure is None:
                self.finish_work()
                status, message = self._explain(error)
                self._failure = status
                if status in (OUT_OF_BUDGET, INTERRUPTED, TERMINATED):
                    try:
                        self.on_stop()
                    except ExactrobError as unprinted:
                        if status == OUT_OF_BUDGET:  # exit 3 promises the bounds
                            self._failure, message = self._explain(unprinted)
                if message:
                    self.say(message)
            return self._failure

    def _explain(self, error: BaseException) -> tuple[int, str]:
        if isinstance(error, KeyboardInterrupt):
            is_terminated = self._stopped_by == signal.SIGTERM
            return (TERMINATED, "terminated") if is_terminated else (INTERRUPTED, "interrupted")
        if isinstance(error, BudgetError | MemoryError):
            cause = error if isinstance(error, BudgetError) else "the memory ran out"
            return OUT_OF_BUDGET, f"{cause}. {self.advice}"
        return (CLOSED_PIPE, "") if isinstance(error, ClosedPipeError) else (BAD_INPUT, str(error))

    def close(self) -> None:
        self.finish_work()
        self.resources.close()

    def leave(self, status: int) -> NoReturn:
        """End the process without waiting for threads that are still inside native code."""
        try:
            sys.stdout.flush()
        except ExactrobError as error:
            status = self.fail(error)
        sys.stderr.flush()
        if self._failure is None and "llvmlite" not in sys.modules:
            gc.freeze()  # spares the interpreter a last collection
            sys.exit(status)
        os._exit(status)

    def watch(self) -> None:
        """Python handles signals only between bytecodes, so a thread listens for them, and keeps the clock."""
        self._signals, self._sender = socket.socketpair()
        self._sender.setblocking(False)
        self._signals.settimeout(0.1)
        signal.set_wakeup_fd(self._sender.fileno())
        for number in _STOPS:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._stop)
        threading.Thread(target=self._watch, daemon=True).start()

    def _stop(self, number: int, _frame: object) -> None:
        """Only the first signal counts: `timeout` sends two, and a second would cut the checkpoint short."""
        if self._stopped_by is None:
            self._stopped_by = number
            raise KeyboardInterrupt

    def _watch(self) -> None:
        overdue: float | None = None
        has_compiled = False
        while True:
            with contextlib.suppress(TimeoutError):
                if (number := self._signals.recv(1)[0]) in _STOPS:
                    self._end_by(number)
            with self._lock:
                if is_compiling() and not has_compiled and self._failure is None:
                    has_compiled = True
                    self.say(COMPILING)
                if self.budget and not self._quiet:
                    if self.advice_if_slow and self.budget.elapsed > _SECONDS_BEFORE_ADVICE:
                        self.say(f"still at work ({self._activity}); Ctrl-C stops it. {self.advice_if_slow}")
                        self.advice_if_slow = None
                    self._show_progress(self.budget)
                    try:
                        self.budget.check_now()
                        overdue = None
                    except BudgetError as error:
                        overdue = overdue or time.monotonic()
                        if time.monotonic() > overdue + _GRACE_AFTER_BUDGET:
                            self.leave(self.fail(error))

    def _end_by(self, number: int) -> NoReturn:
        last_resort = threading.Timer(_SECONDS_FOR_LAST_WORDS, os._exit, [128 + number])
        last_resort.daemon = True
        last_resort.start()
        time.sleep(_GRACE_AFTER_INTERRUPT)
        self._stopped_by = self._stopped_by or number
        self.leave(self.fail(KeyboardInterrupt()))

    def _clear_progress(self) -> None:
        if self._status:
            self._status.stop()
            self._status = None

    def _show_progress(self, budget: Budget) -> None:
        if budget.elapsed > _SECONDS_BEFORE_PROGRESS and sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            if self._status is None:
                self._status = Console(stderr=True).status("")
                self._status.start()
            self._status.update(Text(f"{budget.elapsed:.0f} s  {self._activity}"))
