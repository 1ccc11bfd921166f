"""Signed edge lists: RACIPE, Cytoscape's SIF, Neet, and tables with named columns."""

from __future__ import annotations

import re
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from exactrob.base.errors import InputError
from exactrob.formats.importers.draft import Draft
from exactrob.formats.importers.relations import meaning_of_numbers, read_effect
from exactrob.formats.importers.table import Row, Table
from exactrob.formats.importers.vocabulary import (
    columns,
    is_header,
    is_relation,
    sign_of,
)
from exactrob.formats.text import located

_AND_GATE = re.compile(r"and\d+", re.IGNORECASE)
_TITLE_ROWS = 100


class _Entry(NamedTuple):
    row: Row
    source: str
    relation: str
    targets: list[str]
    weight: str = ""


def header_index(table: Table) -> int | None:
    """A title may speak of sources and targets too, so of two such rows in a row it is the second."""
    found = [index for index, row in enumerate(table.rows[:_TITLE_ROWS]) if is_header(row.cells)]
    return next((index for index in found if index + 1 not in found), None)


def read_edge_list(
    table: Table, draft: Draft, layout: str | None, likely: str | None, numbers: str | None
) -> str:
    """Give the layout that was read. `likely` settles it only where the content does not."""
    index = header_index(table)
    if index is not None:
        layout, (entries, column_role) = "edges", _by_header(table, index, draft)
    else:
        layout = layout or _layout(table, likely)
        entries, column_role = _by_position(table, layout, draft)
    if numbers is None and (layout == "sif" or (column_role == "weight" and likely != "racipe")):
        numbers = "weights"
    elif numbers is None:
        first_lines = {entry.relation: entry.row.line for entry in reversed(entries)}
        numbers = meaning_of_numbers(
            first_lines, table, column_role == "relation" or (not column_role and likely == "racipe")
        )
    lone = []
    for entry in entries:
        with located(line=entry.row.line):
            if not (entry.relation or entry.weight or any(entry.targets)):
                lone.append(draft.add_gene(entry.source))
                continue
            if not (entry.source and entry.targets and all(entry.targets)):
                raise InputError(
                    f"an edge needs a source, a target and a sign, not '{' '.join(entry.row.filled)}'"
                )
            effect = read_effect(entry.relation, entry.weight, table, numbers, draft)
            for target in entry.targets:
                draft.add_edge(entry.source, target, effect, entry.row.line)
    if not draft.edges:
        raise InputError("no edge was found; a row needs a source, a target and a sign")
    wired = {name for ends in draft.edges for name in ends}
    if unwired := [name for name in lone if name not in wired]:
        draft.note("these stand alone on a row, and were kept as genes without edges", *unwired)
    if layout == "sif":
        _mark_and_gates(draft)
    return layout


def _by_header(table: Table, index: int, draft: Draft) -> tuple[list[_Entry], str]:
    header, rows = table.rows[index], table.rows[index + 1 :]
    if index:
        draft.note("rows above the header were skipped", *table.rows[:index])
    if rows and all(
        row.cells[0] == str(n) and len(row.cells) > len(header.cells) for n, row in enumerate(rows, 1)
    ):
        header = Row(header.line, ["", *header.cells])  # R numbers the rows, and gives that column no name
    if table.separator == "\t" and all(len(row.filled) == len(header.filled) for row in rows):
        header, *rows = (Row(row.line, row.filled) for row in (header, *rows))  # tabs that only align
    names = header.cells
    source, target = columns(names, "source")[0], columns(names, "target")[0]
    weight = next(iter(columns(names, "weight")), None)
    relations = columns(names, "relation")
    signed = [c for c in relations if any(is_relation(r.cell(c)) for r in rows)]
    rest = [c for c, name in enumerate(names) if name and c not in (source, target)]
    relation = next(
        iter(signed if weight is not None else signed or relations or rest[: len(rest) == 1]), None
    )
    if relation is None and weight is None:
        raise InputError("no column gives the edges' signs; name one 'sign' or 'weight'", line=header.line)
    column_role = "weight" if relation is None else "relation" if relation in relations else ""
    if relation is None:
        relation, weight = weight, None
    if ignored := [names[c] for c in rest if c not in (relation, weight)]:
        draft.note("these columns were not used", *ignored)
    entries = []
    for row in rows:
        if row.cell(source).casefold() == names[source].casefold() and is_header(row.cells):
            draft.note("repeats of the header were skipped", f"line {row.line}")
        elif len(row.cells) > len(names):
            cause = "this row has more cells than the header; does a name or a number hold the separator?"
            raise InputError(cause, line=row.line)
        elif len(row.filled) == 1 and (" " in row.filled[0] or not row.cell(source)):
            draft.note("remarks were skipped", row)
        else:
            entries.append(
                _Entry(row, row.cell(source), row.cell(relation), [row.cell(target)], row.cell(weight))
            )
    return entries, column_role


def _layout(table: Table, likely: str | None) -> str:
    """SIF has the relation between the genes, and other lists have it after them."""
    rows = [cells for row in table.rows if len(cells := row.filled) >= 3]
    middle, last = (
        (sum(is_relation(cells[c]) for cells in rows), sum(sign_of(cells[c]) is not None for cells in rows))
        for c in (1, 2)  # a gene may be called by a number, so words settle a draw
    )
    if middle != last:
        return "sif" if middle > last else "edges"
    if likely:
        return "sif" if likely == "sif" else "edges"
    if middle == (0, 0):  # neither holds a known relation, so the one with fewer genes is meant
        sources = {cells[0] for cells in rows}
        return "sif" if sum((cells[2] in sources) - (cells[1] in sources) for cells in rows) > 0 else "edges"
    raise InputError(
        "the second column or the third could be the relation; say --format sif or --format edges"
    )


def _by_position(table: Table, layout: str, draft: Draft) -> tuple[list[_Entry], str]:
    column = 1 if layout == "sif" else 2
    rows = [Row(row.line, row.filled) for row in table.rows]
    first = next((i for i, row in enumerate(rows) if is_relation(row.cell(column))), 0)
    genes = {cell for row in rows[first:] for cell in row.cells}
    column_role = ""
    entries = []
    for index, row in enumerate(rows):
        relation, (source, *targets) = row.cell(column), row.cells[:column] + row.cells[column + 1 :]
        is_gene = layout == "sif" and row.cells == [source] and " " not in source
        if index < first and not is_gene and genes.isdisjoint(row.cells[:3]):
            draft.note("rows above the first edge were taken for a title or a header", row)
            column_role = next((role for role in ("relation", "weight") if columns([relation], role)), "")
        elif layout == "edges" and len(targets) > 1:
            cause = (
                "this row has more than a source, a target and a sign; add a header that names the columns"
            )
            raise InputError(cause, line=row.line)
        else:
            entries.append(_Entry(row, source, relation, targets))
    return entries, column_role


def _mark_and_gates(draft: Draft) -> None:
    """CellNOpt writes an AND as a node of its own, named and1, and2, ..."""
    incoming = [(target, effect) for (_, target), (effect, _) in draft.edges.items()]
    weighted = {target for target, effect in incoming if effect.size not in (None, 1) or not effect.sign}
    activators = Counter(target for target, effect in incoming if effect.sign > 0)
    for name in dict.fromkeys(target for target, _ in incoming):
        if _AND_GATE.fullmatch(name) and name not in weighted and draft.thresholds[name] is None:
            draft.thresholds[name] = activators[name] - Fraction(1, 2)
            draft.logical.add(name)
            draft.note(
                "AND gates were kept as genes, each with a threshold that needs all its inputs and one step of delay",
                name,
            )
