"""Work on another thread, and waiting for it within a budget."""

from __future__ import annotations

import atexit
import contextlib
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

from exactrob.runtime.budget import Budget

Value = TypeVar("Value")

COMPILING = "compiling a fast routine for this machine; it is kept for later runs"
_compilers: set[int] = set()  # the threads that wait for machine code
_computing: set[int] = set()
_SECONDS_AT_EXIT = 2.0


def patiently(work: Callable[[Budget], Value], budget: Budget) -> Value:
    """Do work that cannot always look at the budget, such as compiling, on a thread that can be left behind."""
    stage = budget.portion()
    future = in_background(lambda: compute(work, stage))
    try:
        first_done([future], budget)
    finally:
        stage.cancel()
    return future.result()


def compute(work: Callable[[Budget], Value], budget: Budget) -> Value:
    """For work on a thread that may be left behind with its budget cancelled."""
    _computing.add(threading.get_ident())
    try:
        return work(budget)
    finally:
        _computing.discard(threading.get_ident())


@atexit.register
def _let_threads_end() -> None:
    """A thread that comes out of a library's C++ while Python shuts down aborts the process."""
    due = time.monotonic() + _SECONDS_AT_EXIT
    while _computing and not is_compiling() and time.monotonic() < due:
        time.sleep(0.01)


def settle(future: Future[Value], work: Callable[[], Value]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)


def in_background(work: Callable[[], Value]) -> Future[Value]:
    future: Future[Value] = Future()
    try:
        threading.Thread(target=settle, args=(future, work), daemon=True).start()
    except RuntimeError as error:  # no room for its stack
        raise MemoryError from error
    return future


def first_done(futures: Collection[Future[Value]], budget: Budget) -> set[Future[Value]]:
    """Wait for at least one of them, or for the end of the budget."""
    while not (done := wait(futures, timeout=0.05, return_when=FIRST_COMPLETED).done):
        budget.check()
        if is_compiling():
            budget.report(COMPILING)
    return done


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    _compilers.add(threading.get_ident())
    try:
        yield
    finally:
        _compilers.discard(threading.get_ident())


def is_compiling() -> bool:
    return bool(_compilers)
