"""Fetches sampling's kernels in the background. Until one is there, numpy does its work, with the same results."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait

from exactrob.runtime.background import in_background

_SECONDS_FROM_CACHE = 0.4


class Loader:
    def __init__(self) -> None:
        self.futures: dict[tuple[Hashable, ...], Future[None]] = {}
        self.is_eager = False  # this process has work that is known to last
        self._patience = 0.0

    def hurry(self) -> None:
        """From now on kernels are fetched at once, and awaited if they need no compiling."""
        if not self.is_eager:
            self.is_eager, self._patience = True, _SECONDS_FROM_CACHE

    def has(self, load: Callable[..., None], *types: Hashable) -> bool:
        """Whether `load(*types)` has succeeded. The first call sets about it."""
        if (key := (load, *types)) not in self.futures:
            self.futures[key] = in_background(lambda: load(*types))
        future = self.futures[key]
        if self._patience > 0 and not future.done():
            started = time.monotonic()
            wait([future], self._patience)
            self._patience -= time.monotonic() - started
        return future.done() and not future.exception()


LOADER = Loader()
