"""Text as rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.base.rationals import DECIMAL_COMMA, MINUS_SIGNS, THOUSANDS, rational
from exactrob.formats.edge_entry import ARROW_PATTERNS
from exactrob.formats.importers.draft import Draft
from exactrob.formats.importers.vocabulary import is_header, is_relation

_SEPARATORS = ("\t", ";", ",", "|", " ")
_WORD = re.compile(r'"[^"]*"(?!\S)|“[^“”]*”(?!\S)|\S+')
_ARROW = "|".join(("-->", r"--\|", *ARROW_PATTERNS.values()))
_TIGHT_ARROW = re.compile(rf"(?:^|(?<=[\w)+]))({_ARROW})(?=\w|$)")
_QUOTES = ('""', "''", "“”", "„“", "‘’")
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|//)")
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 200, 2_000


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def __str__(self) -> str:
        return f"line {self.line} ({' '.join(self.filled)})"


class Table:
    """The rows that hold something, without the empty columns on their left."""

    def __init__(self, rows: Iterable[Row], separator: str | None = None) -> None:
        self.separator = separator
        kept, cells = [], 0
        for line, raw in rows:
            cells += len(raw)
            if cells > limits.TABLE_CELLS:
                raise too_many_cells(line)
            trimmed = [_unquoted(cell.strip()) for cell in raw]
            while trimmed and not trimmed[-1]:
                trimmed.pop()
            if trimmed:
                kept.append(Row(line, trimmed))
        margin = min((row.cells.index(row.filled[0]) for row in kept), default=0)
        self.rows = [Row(line, cells[margin:]) for line, cells in kept]

    def number(self, cell: str) -> Fraction:
        """1,234 and 1.234 are read by what the table's other numbers show."""
        text = cell.translate(MINUS_SIGNS)
        if THOUSANDS.fullmatch(text):
            if "," in text and (self._has_decimal_commas or self.separator == ";"):
                return rational(text.replace(",", "."))
            if "." in text and self._has_decimal_commas:
                raise InputError(f"other numbers have decimal commas, so the point in '{cell}' is unclear")
        return rational(cell)

    @cached_property
    def _has_decimal_commas(self) -> bool:
        texts = (cell.translate(MINUS_SIGNS) for row in self.rows for cell in row.cells if "," in cell)
        return any(DECIMAL_COMMA.fullmatch(text) and not THOUSANDS.fullmatch(text) for text in texts)


def too_many_cells(line: int) -> InputError:
    return InputError(f"the table has more than {limits.TABLE_CELLS:,} cells, which is the limit", line=line)


def text_table(text: str, draft: Draft, width: int = 3) -> Table:
    """`width` is how many cells a row has at least, if it is split at the right separator."""
    lines = text.split("\n")
    if re.fullmatch(r'"?sep=."?', lines[0].strip(" "), re.IGNORECASE):  # a hint for Excel
        lines[0] = ""
    content = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    separator = _separator(content, width)
    first = _split(content[0][:_SAMPLED_CHARACTERS], separator) if content else []
    for index, line in enumerate(lines):
        if comment := _COMMENT.match(line):
            lines[index] = line[comment.end() :].lstrip("# ")
            cells = _split(lines[index][:_SAMPLED_CHARACTERS], separator)
            if len(cells) != len(first) or not is_header(cells) or is_header(first):
                lines[index] = ""
                draft.note("comments were skipped", f"line {index + 1}")
    return Table(_rows(lines, separator, width, draft), separator)


def _separator(lines: list[str], width: int) -> str:
    sample = [line[:_SAMPLED_CHARACTERS] for line in lines[:_SAMPLED_LINES]]
    scores = {s: sum(_looks_split(_split(line, s), width) for line in sample) for s in _SEPARATORS}
    if not any(scores.values()):
        scores = {s: sum(len(_split(line, s)) > 1 for line in sample) for s in _SEPARATORS}
    # Names may hold spaces and numbers commas, so an earlier separator wins unless it is far behind.
    return next(s for s in _SEPARATORS if 2 * scores[s] >= max(scores.values()))


def _looks_split(cells: list[str], width: int) -> bool:
    cells = [_unquoted(cell.strip()) for cell in cells]
    return len(cells) >= width and (any(map(is_relation, cells[1:])) or is_header(cells))


def _split(line: str, separator: str) -> list[str]:
    if separator != " ":
        return line.split(separator)
    cells: list[str] = []
    for word in _WORD.findall(line.rstrip("; ")):
        cells += [word] if word[0] in '"“' else filter(None, _TIGHT_ARROW.split(word))
    return cells


def _rows(lines: list[str], separator: str, width: int, draft: Draft) -> Iterator[Row]:
    split = (Row(n, _split(line, " ")) for n, line in enumerate(lines, 1))
    rows, count = [], 0
    for row in split if separator == " " else _line_rows(lines, separator) or _csv_rows(lines, separator):
        rows.append(row)
        if (count := count + len(row.cells)) > limits.TABLE_CELLS:
            raise too_many_cells(row.line)
    names = {cell.strip() for row in rows if len(row.cells) > 1 for cell in row.cells}
    has_header = any(is_header(row.cells) for row in rows[:_SAMPLED_LINES])
    for line, cells in rows:
        if len(cells) == 1 and _looks_split(words := _split(cells[0], " "), width) and len(words) == width:
            # In a file with a separator, "protein 14 kinase" and "growth factor inhibition" are names.
            known = sum(word in names for word in words)
            if has_header or width == 2 or known > 1 or (is_relation(words[1]) and not words[1].isdigit()):
                draft.note("rows without the file's separator were split at their spaces", f"line {line}")
                cells = words
        remark = next((i for i, cell in enumerate(cells) if i and cell.strip()[:2] in ("#", "# ")), None)
        yield Row(line, cells[:remark])


def _line_rows(lines: list[str], separator: str) -> Iterator[Row] | None:
    """The rows, if each line is a whole one. Databases do not escape quotes, and one would swallow lines."""
    counts = {line.count(separator) for line in lines if line.strip()}
    if separator != "\t" or len(counts) > 1 or max(counts, default=0) < 2:
        return None
    return (Row(n, line.split(separator)) for n, line in enumerate(lines, 1))


def _csv_rows(lines: list[str], separator: str) -> Iterator[Row]:
    # After the last line comes an empty one, which only a quote that is never closed can swallow.
    reader = csv.reader((f"{line}\n" for line in [*lines, ""]), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise InputError("a quote is never closed", line=start)
            yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error:
        raise InputError("a cell is far too long; is a quote never closed?", line=start) from None


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] + cell[-1] in _QUOTES else cell
