"""Everything that exactrob raises on purpose."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from types import ModuleType


class ExactrobError(Exception):
    """The root of exactrob's errors. Its text is a message for the user."""


class InputError(ExactrobError, ValueError):
    """A model, a file or an argument is wrong."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file and self.line:
            return f"{self.file}:{self.line}: {self.cause}"
        place = self.file or (f"line {self.line}" if self.line else None)
        return f"{place}: {self.cause}" if place else self.cause


class BudgetError(ExactrobError):
    """The time or the memory ran out, or the work is certain not to fit."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the first few."""
    import difflib

    names = list(known)
    folded = {other.casefold(): other for other in names}
    near = difflib.get_close_matches(name.casefold()[:200], folded, n=1)
    if near:
        return f"; did you mean '{folded[near[0]]}'?"
    if not names:
        return ""
    return f" (known: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''})"


def require(module: str, purpose: str, package: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ExactrobError(f'{purpose} needs a missing library; run: pip install "{package}"') from error
