"""Weight matrices, from a table or an array."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from exactrob.base.errors import InputError
from exactrob.base.rationals import Number, rational
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.options import AXES
from exactrob.formats.importers.table import Row, Table
from exactrob.formats.importers.vocabulary import is_number, sign_of
from exactrob.formats.names import check_is_name
from exactrob.formats.text import located
from exactrob.model.network import Model

_TITLE_ROWS = 20


def from_matrix(
    matrix: Any,
    *,
    targets: str,
    genes: Sequence[str] | None = None,
    thresholds: Iterable[Number] | None = None,
) -> Model:
    """A model from a square array of signed weights. `targets` is "rows" if `matrix[i][j]` acts on gene i."""
    import numpy as np

    array = np.asarray(matrix, dtype=None if hasattr(matrix, "dtype") else object)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"the matrix must be square, not of shape {array.shape}")
    draft = Draft()
    names = _declare(_numbered(len(array)) if genes is None else map(str, genes), draft)
    levels = [Fraction(0)] * len(array) if thresholds is None else [rational(t) for t in thresholds]
    if not len(names) == len(levels) == len(array):
        raise InputError(f"the matrix has {len(array)} rows, so it needs as many genes and thresholds")
    draft.thresholds.update(zip(names, levels, strict=True))
    _check_axis(targets)
    for row, column in zip(*np.nonzero(array != 0), strict=True):
        _add(draft, names[row], names[column], Effect.of(rational(array[row, column])), targets)
    return draft.model({})


def is_matrix(table: Table) -> bool:
    index = _header(table)
    if index is not None:
        return True
    rows = _without_title(table.rows)
    return len(rows) > 1 and all(
        len(row.cells) - (not is_number(row.cells[0])) == len(rows) and all(map(is_number, row.cells[1:]))
        for row in rows
    )


def read_matrix(table: Table, draft: Draft, targets: str | None) -> None:
    _check_axis(targets)
    index = _header(table)
    rows = _without_title(table.rows) if index is None else table.rows[index + 1 :]
    if skipped := table.rows[: len(table.rows) - len(rows) - (index is not None)]:
        draft.note("rows above the matrix were skipped", *skipped)
    if not rows:
        raise InputError("there is no matrix in it")
    header = None if index is None else table.rows[index]
    labels = [row.cells[0] for row in rows]
    labelled = bool(header and not header.cells[0]) or not all(map(_is_entry, labels))
    if header is None:
        names = labels if labelled else list(draft.thresholds) or _numbered(len(rows))
    else:
        has_corner = labelled and (header.cells[0] not in labels or header.cells[0] in header.cells[1:])
        names = header.cells[has_corner:]
    with located(line=(header or rows[0]).line):
        for name in names:
            check_is_name(name)
        names = _declare(names, draft)
        if not labelled and len(rows) != len(names):
            raise InputError(f"there are {len(names)} genes but {len(rows)} rows; a matrix must be square")
    seen: dict[str, int] = {}
    for row, label in zip(rows, labels if labelled else names, strict=True):
        with located(line=row.line):
            check_is_name(label)
            gene, cells = draft.add_gene(label), row.cells[labelled:]
            if seen.setdefault(gene, row.line) != row.line:
                raise InputError(f"the gene '{gene}' has a row on line {seen[gene]} and on line {row.line}")
            if len(cells) > len(names) or (len(cells) < len(names) and table.separator == " "):
                raise InputError(f"this row has {len(cells)} entries, but there are {len(names)} columns")
            if len(cells) < len(names) or "" in cells:
                draft.note("empty cells were read as 0", f"line {row.line}")
            for name, cell in zip(names, cells, strict=False):
                if cell not in ("", "0"):
                    sign = sign_of(cell)
                    effect = Effect.of(table.number(cell)) if sign is None else Effect(sign)
                    _add(draft, gene, name, effect, targets, row.line)
    if one_sided := sorted(seen.keys() ^ set(names)):
        if totals := [name for name in one_sided if name.casefold() in ("total", "sum")]:
            raise InputError(
                f"'{totals[0]}' looks like a sum and not a gene; remove it", line=seen.get(totals[0])
            )
        draft.note("these genes are on only one axis of the matrix", *one_sided)


def _check_axis(targets: str | None) -> None:
    if targets not in AXES:
        raise InputError(
            "tools differ on which axis of a weight matrix is the target; say --targets rows if a row holds "
            "the weights into a gene, or --targets columns"
        )


def _add(
    draft: Draft, row: str, column: str, effect: Effect, targets: str | None, line: int | None = None
) -> None:
    if effect.size != 0:
        source, target = (column, row) if targets == "rows" else (row, column)
        draft.add_edge(source, target, effect, line)


def _numbered(count: int) -> list[str]:
    return [f"g{n}" for n in range(1, count + 1)]


def _declare(names: Iterable[str], draft: Draft) -> list[str]:
    declared: dict[str, None] = {}
    for name in map(draft.add_gene, names):
        if name in declared:
            raise InputError(f"the gene '{name}' is repeated")
        declared[name] = None
    return list(declared)


def _is_entry(cell: str) -> bool:
    return is_number(cell) or cell in ("", "+", "-")


def _without_title(rows: list[Row]) -> list[Row]:
    return rows[next((i for i, row in enumerate(rows) if any(map(is_number, row.cells[1:]))), 0) :]


def _header(table: Table) -> int | None:
    """The row that names the columns: one with the rows' own labels, or a name for each row of numbers."""
    for index, (_, cells) in enumerate(table.rows[: min(_TITLE_ROWS, len(table.rows) - 1)]):
        below = table.rows[index + 1 :]
        if len(cells) < 2 or "" in cells[1:] or not all(map(_is_entry, below[0].cells[1:])):
            continue
        if not cells[0]:
            return index
        if not any(map(_is_entry, cells)):
            is_bare = len(below) == len(cells) and all(_is_entry(row.cells[0]) for row in below)
            if is_bare or 2 * len({row.cells[0] for row in below} & set(cells[1:])) > len(cells) - 1:
                return index
    return None
