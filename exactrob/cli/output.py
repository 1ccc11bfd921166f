"""Printing. Results go to standard output, and all else to standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import click

from exactrob.base.rationals import digits, fraction_text
from exactrob.cli.session import Session

_LONGEST_ON_A_TERMINAL = 64


def emit(text: str = "") -> None:
    if context := click.get_current_context(silent=True):
        context.obj.finish_work()
    click.echo(text)


def emit_json(data: Mapping[str, Any]) -> None:
    emit(json.dumps(data, indent=2, allow_nan=False))


def emit_table(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    """Aligned columns of plain text. A header is a row like any other."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    emit("\n".join((indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table))


def notice(text: str) -> None:
    context = click.get_current_context(silent=True)  # there is none once the work has been cut short
    (context.obj if context else Session()).say(text)


def show_fraction(value: Fraction) -> str:
    """In full, unless it is long and goes to a terminal."""
    text = fraction_text(value)
    if len(text) <= _LONGEST_ON_A_TERMINAL or not sys.stdout.isatty():
        return text
    return "/".join(map(_shorten, text.split("/"))) + " (--json has all of it)"


def show_count(count: int | None) -> str:
    if count is None:
        return "infinitely many"
    if count < 10**24:
        return f"{count:,}"
    return _shorten(digits(count)) if sys.stdout.isatty() else digits(count)


def _shorten(text: str) -> str:
    return text if len(text) <= 30 else f"{text[:8]}...{text[-4:]} [{len(text):,} digits]"
