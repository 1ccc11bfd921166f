"""The process's standard output and error: their encoding, and what it means when they cannot be written."""

from __future__ import annotations

import errno
import io
import os
import select
import sys
from collections.abc import Callable
from typing import Any, TextIO

from exactrob.base.errors import ExactrobError


class ClosedPipeError(ExactrobError):
    """Nobody reads the output any more, as after `| head`. It is no OSError, which click would make exit 1."""


def guard_streams() -> None:
    """From here on a failed write of a result raises an ExactrobError, and a failed message is dropped."""
    if sys.stdout is None:  # closed by the shell. Every write to a file that is open for reading fails.
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    # What goes to a file or a program may be read back, as CSV or a model, so it must not depend on the locale.
    sys.stdout = _guarded(sys.stdout, sys.stdout.encoding if sys.stdout.isatty() else "utf-8", _refuse)
    sys.stderr = _guarded(sys.stderr, sys.stderr.encoding, lambda _: None)


def _guarded(stream: TextIO, encoding: str, failed: Callable[[OSError], None]) -> TextIO:
    buffer = io.BufferedWriter(_Outlet(stream, failed))
    return io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=True)


def _refuse(error: OSError) -> None:
    if isinstance(error, ConnectionError) or (sys.platform == "win32" and error.errno == errno.EINVAL):
        raise ClosedPipeError from error
    raise ExactrobError(f"cannot write to standard output: {error.strerror}") from error


class _Outlet(io.RawIOBase):
    """Tells of its first failure, and then takes anything, so that no later flush fails again."""

    def __init__(self, stream: TextIO, failed: Callable[[OSError], None]) -> None:
        self._stream, self._failed, self._is_broken = stream, failed, False
        self._raw: Any = getattr(stream.buffer, "raw", stream.buffer)

    def write(self, data: Any) -> int:
        if not self._is_broken:
            try:
                while (written := self._raw.write(data)) is None:  # a full pipe that does not block
                    select.select([], [self], [])
                return int(written)
            except OSError as error:
                self._is_broken = True
                self._failed(error)
        return len(data)

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()
