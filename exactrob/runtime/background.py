"""Work on another thread, and waiting for it within a budget."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

from exactrob.runtime.budget import Budget

Value = TypeVar("Value")

COMPILING = "compiling a fast routine for this machine; it is kept for later runs"
_compilers: set[int] = set()  # the threads that wait for machine code


def patiently(work: Callable[[Budget], Value], budget: Budget) -> Value:
    """Do work that cannot always look at the budget, such as compiling, on a thread that can be left behind."""
    stage = budget.portion()
    future = in_background(lambda: work(stage))
    try:
        first_done([future], budget)
    finally:
        stage.cancel()
    return future.result()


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
