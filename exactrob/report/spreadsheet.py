"""CSV that a spreadsheet neither runs nor misreads."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction

from exactrob.base.rationals import decimal_text, digits

# Text stays text, a Fraction becomes a decimal, and None an empty cell.
Field = str | int | float | Fraction | None

_FORMULA = r"[\t\r\n]|\s*[-+=@－＋＝＠]"
_MONTH, _DAY_OR_YEAR = "(0?[1-9]|1[0-2])", "[0-9]{1,4}"
_DATES = (
    f"{_MONTH}[-/]{_DAY_OR_YEAR}|{_DAY_OR_YEAR}[-/]{_MONTH}",  # 3/8
    "[-/]".join([_DAY_OR_YEAR] * 3),  # the gene 14-3-3
    f"(jan|feb|mar(ch)?|apr(il)?|may|june?|july?|aug|sept?|oct|nov|dec)[- ]?{_DAY_OR_YEAR}",  # Oct4
)
_MISREAD = re.compile(rf"(?!-[0-9]+\Z)({_FORMULA}|({'|'.join(_DATES)})\Z)", re.IGNORECASE)


def csv_text(rows: Iterable[Sequence[Field]]) -> str:
    """The header is a row like any other. Text that would be taken for a formula or a date gets a leading `'`."""
    return "".join(map(_line, rows))


def _line(row: Sequence[Field]) -> str:
    # The writer quotes the characters of its own line ending, so it is given both.
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_cell, row))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _cell(field: Field) -> str:
    if field is None:
        return ""
    if isinstance(field, str):
        return f"'{field}" if _MISREAD.match(field) else field
    if isinstance(field, bool):
        return str(field).lower()
    if isinstance(field, float):
        return repr(float(field))
    if isinstance(field, Fraction):
        text = decimal_text(field, 15)
        return "1" if text.startswith("1 - ") else text
    return digits(field)
