"""Signed edge lists: RACIPE, Cytoscape, Neet, the tables of databases, and any with named columns."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from exactrob.base.errors import InputError
from exactrob.base.rationals import MINUS_SIGNS
from exactrob.formats.importers.draft import Draft, Effect, listed
from exactrob.formats.importers.relations import HEAVIEST, meaning_of_numbers, read_effect
from exactrob.formats.importers.table import Row, Table
from exactrob.formats.importers.vocabulary import (
    columns,
    edge_ends,
    is_cytoscape,
    is_header,
    is_number,
    is_relation,
    sign_of,
)
from exactrob.formats.names import check_is_name
from exactrob.formats.text import located

_AND_GATE = re.compile(r"and\d+", re.IGNORECASE)
_PUBMED_IDS = re.compile(r"\d{4,9}(?:\s*+[;,|]\s*+\d{4,9})*+;?")
_EDGE_NAME = re.compile(r"(.+?) \(([^()]*+)\) (.+)")
_FLAGS = {
    "1": True,
    "true": True,
    "yes": True,
    "t": True,
    "0": False,
    "false": False,
    "no": False,
    "f": False,
}
_OTHER_WAY = re.compile(r"[<|←↔]|(?:reverse|backward|undirected|bidirectional)", re.IGNORECASE)
_TITLE_ROWS = 100
_UNKNOWN_FORMAT = (
    "the format is not known: it is no edge list (a source, a target and a sign on each row), weight matrix, "
    "Graphviz graph or list of Boolean rules; if it is one of them, name it with --format"
)


class _Entry(NamedTuple):
    row: Row
    source: str
    relation: str
    targets: list[str]
    weight: str = ""


class _Listing(NamedTuple):
    entries: list[_Entry]
    role: str  # what the header calls the relations: "relation", "weight" or nothing
    is_database: bool  # it has a row for each finding, and findings may disagree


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
        layout, listing = "edges", _by_header(table, index, draft, bool(numbers or likely == "racipe"))
    else:
        is_stated = bool(layout or likely == "racipe")
        layout = layout or _layout(table, likely)
        listing = _by_position(table, layout, is_stated, draft)
    entries, role, _ = listing
    if numbers is None and (layout == "sif" or (role == "weight" and likely != "racipe")):
        numbers = "weights"
    elif numbers is None:
        first_lines = {entry.relation: entry.row.line for entry in reversed(entries)}
        numbers = meaning_of_numbers(
            first_lines, table, role == "relation" or (not role and likely == "racipe")
        )
    _check_names(listing)
    lone = []
    findings: dict[tuple[str, str], list[tuple[Effect, int]]] = defaultdict(list)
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
                findings[draft.add_gene(entry.source), draft.add_gene(target)].append(
                    (effect, entry.row.line)
                )
    for ends, found in findings.items():
        for effect, line in _reconciled(ends, found, draft) if listing.is_database else found:
            with located(line=line):
                draft.add_edge(*ends, effect, line)
    if not draft.edges:
        raise InputError("no edge was found; a row needs a source, a target and a sign")
    wired = {name for ends in draft.edges for name in ends}
    if unwired := [name for name in lone if name not in wired]:
        draft.note("these stand alone on a row, and were kept as genes without edges", *unwired)
    if layout == "sif":
        _mark_and_gates(draft)
    return layout


def _check_names(listing: _Listing) -> None:
    lines = {name: e.row.line for e in reversed(listing.entries) for name in (e.source, *e.targets) if name}
    for name, line in sorted(lines.items(), key=lambda pair: pair[1]):
        with located(line=line):
            # Cln1,2 is one gene, and a database may call a molecule "1,2-diacylglycerol".
            parts = [part.strip() for part in name.split(",")]
            if (
                parts[1:]
                and not listing.is_database
                and (", " in f"{name} " or not lines.keys().isdisjoint(parts))
            ):
                raise InputError(f"'{name}' looks like several genes; give each edge a row of its own")
            check_is_name(name)


def _reconciled(
    ends: tuple[str, str], found: list[tuple[Effect, int]], draft: Draft
) -> list[tuple[Effect, int]]:
    signs = {effect.sign for effect, _ in found}
    if len(signs) == 1:
        return found
    if signs >= {1, -1}:
        draft.note("the rows on these edges disagree, so they got no sign", " to ".join(ends))
        return [(Effect(0), found[0][1])]
    draft.note("rows without a sign gave way to those that have one", " to ".join(ends))
    return [(effect, line) for effect, line in found if effect.sign]


# With a header


class _Signs(NamedTuple):
    """Where a table says what its edges do."""

    read: Callable[[Row], str]
    weight: int | None
    role: str
    used: list[int | None]


def _by_header(table: Table, index: int, draft: Draft, expects_numbers: bool) -> _Listing:
    header, rows = _aligned(table, index)
    names = header.cells
    ends = edge_ends(names)
    # Where Cytoscape has such columns too, they may hold its own numbers for the nodes.
    if is_cytoscape(names) and (not ends or all(row.cell(ends[0]).isdigit() for row in rows)):
        named = columns(names, "edge")
        if not ends or all(_EDGE_NAME.fullmatch(row.cell(named[0])) for row in rows):
            ends = named[0], named[0]
    assert ends is not None
    source, target = ends
    kept = []
    genes = {row.cell(c) for row in rows for c in ends} - {""}
    for row in table.rows[:index]:
        # Sorting a file can move its header down.
        if (
            any(map(is_relation, row.cells))
            and len(row.cells) == len(names)
            and genes & {row.cell(c) for c in ends}
        ):
            kept.append(row)
        else:
            draft.note("rows above the header were skipped", row)
    for row in rows:
        if row.cell(source).casefold() == names[source].casefold() and is_header(row.cells):
            draft.note("repeats of the header were skipped", f"line {row.line}")
        elif len(row.cells) > len(names):
            cause = "this row has more cells than the header; does a name or a number hold the separator?"
            raise InputError(cause, line=row.line)
        elif len(row.filled) == 1 and (" " in row.filled[0] or not row.cell(source)):
            draft.note("remarks were skipped", row)
        else:
            kept.append(row)
    rest = [c for c, name in enumerate(names) if name and c not in ends]
    signs = _flagged(header, draft) or _worded(header, kept, rest, expects_numbers)
    directed = next(iter(columns(names, "directed")), None)
    if ignored := [names[c] for c in rest if c not in (*signs.used, directed)]:
        draft.note("these columns were not used", *ignored)
    _check_directions(kept, names)
    is_signor = names[source].upper() == "ENTITYA"
    entries = []
    for row in kept:
        relation, pair = signs.read(row), (row.cell(source), row.cell(target))
        if _FLAGS.get(row.cell(directed).lower()) is False:
            draft.note("interactions without a direction were left out", f"line {row.line}")
        elif is_signor and relation == "form complex":
            draft.note("rows that say 'form complex' give no sign, and were left out", f"line {row.line}")
        else:
            pair = _ends_in_name(row, source, names) if source == target else pair
            entries.append(_Entry(row, pair[0], relation, [pair[1]], row.cell(signs.weight)))
    is_omnipath = bool(columns(names, "activating") and columns(names, "repressing"))
    return _Listing(entries, signs.role, is_signor or is_omnipath)


def _check_directions(rows: list[Row], header: list[str]) -> None:
    for column in columns(header, "direction"):
        has_arrows = any(">" in row.cell(column) or "|" in row.cell(column) for row in rows)
        for row in rows:
            if _OTHER_WAY.match(text := row.cell(column)) or (text == "-" and has_arrows):
                cause = f"the direction '{text}' is not from the source to the target; turn or drop the row"
                raise InputError(cause, line=row.line)


def _aligned(table: Table, index: int) -> tuple[Row, list[Row]]:
    header, rows = table.rows[index], table.rows[index + 1 :]
    if rows and all(
        row.cells[0] == str(n) and len(row.cells) > len(header.cells) for n, row in enumerate(rows, 1)
    ):
        header = Row(header.line, ["", *header.cells])  # R numbers the rows, and gives that column no name
    if table.separator == "\t" and all(len(row.filled) == len(header.filled) for row in rows):
        header, *rows = (Row(row.line, row.filled) for row in (header, *rows))  # tabs that only align
    return header, rows


def _flagged(header: Row, draft: Draft) -> _Signs | None:
    """Columns of yes and no, such as OmniPath's is_stimulation and is_inhibition."""
    up, down = (next(iter(columns(header.cells, role)), None) for role in ("activating", "repressing"))
    if up is None and down is None:
        return None
    if up is None or down is None:
        name, other = (header.cell(down), "activation") if up is None else (header.cell(up), "repression")
        draft.note(f"a 0 or a 'no' in the column '{name}' was read as {other}")

    def flag(row: Row, column: int) -> bool:
        if (word := row.cell(column).lower().removesuffix(".0")) not in _FLAGS:
            cause = f"the column '{header.cells[column]}' must say 1 or 0, not '{row.cell(column)}'"
            raise InputError(cause, line=row.line)
        return _FLAGS[word]

    def read(row: Row) -> str:
        says = {sign: flag(row, column) for sign, column in (("+", up), ("-", down)) if column is not None}
        activates, represses = says.get("+", not says.get("-")), says.get("-", not says.get("+"))
        return "?" if activates == represses else "+" if activates else "-"

    weight = next(iter(columns(header.cells, "weight")), None)
    return _Signs(read, weight, "relation", [up, down, weight])


def _worded(header: Row, rows: list[Row], rest: list[int], expects_numbers: bool) -> _Signs:
    """A column of relations, of weights, or both. Under a name that we do not know, only words give a sign."""
    names = header.cells
    weight = next(iter(columns(names, "weight")), None)
    named = columns(names, "relation")
    signed = [c for c in named if any(is_relation(row.cell(c)) for row in rows)]
    spoken = [c for c in rest if {sign_of(row.cell(c)) is None for row in rows if row.cell(c)} == {False}]
    if weight is not None or len(rest) > 1:  # there "-" and "unknown" may only mark empty cells
        spoken = [c for c in spoken if any(sign_of(row.cell(c)) and row.cell(c) != "-" for row in rows)]
    if signed or len(spoken) == 1:
        relation = [*signed, *spoken][0]
    elif weight is None and (named or (expects_numbers and len(rest) == 1)):
        relation = [*named, *rest][0]
    elif weight is None:
        others = f", and {listed(repr(names[c]) for c in rest)} could mean anything" if rest else ""
        raise InputError(
            f"no column gives the edges' signs{others}; name one 'sign' or 'weight'", line=header.line
        )
    else:
        # If no weight is negative, a column whose words vary must hold the signs, in words that we lack.
        varied = [c for c in named if len({row.cell(c) for row in rows} - {""}) > 1]
        is_signed = any(row.cell(weight).translate(MINUS_SIGNS).startswith("-") for row in rows)
        if is_signed or not varied:
            return _Signs(lambda row: row.cell(weight), None, "weight", [weight])
        relation = varied[0]
    return _Signs(
        lambda row: row.cell(relation), weight, "relation" * (relation in named), [relation, weight]
    )


def _ends_in_name(row: Row, column: int, header: list[str]) -> tuple[str, str]:
    """Cytoscape calls an edge 'source (interaction) target'."""
    name = row.cell(column)
    for stated in columns(header, "relation"):
        if len(parts := name.split(f" ({row.cell(stated)}) ")) == 2:
            return parts[0], parts[1]
    if (match := _EDGE_NAME.fullmatch(name)) and name.count(" (") == 1:
        return match[1], match[3]
    raise InputError(f"expected an edge's name such as 'A (activates) B', not '{name}'", line=row.line)


# Without a header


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
    if middle != (0, 0):
        raise InputError(
            "the second column or the third could be the relation; say --format sif or --format edges"
        )
    if rows and all(len(row.filled) in (1, 3) for row in table.rows):
        # No relation is known, so the reading ends in an error, which should name the likelier column.
        sources = {cells[0] for cells in rows}
        if lead := sum((cells[2] in sources) - (cells[1] in sources) for cells in rows):
            return "sif" if lead > 0 else "edges"
    if all(len(row.filled) == 2 for row in table.rows):
        raise InputError(
            "these pairs have no signs; add a third column, or say --format bnet if they are rules"
        )
    raise InputError(_UNKNOWN_FORMAT)


def _by_position(table: Table, layout: str, is_stated: bool, draft: Draft) -> _Listing:
    """`is_stated` says that the order of the columns is known, whatever a header may call them."""
    column = 1 if layout == "sif" else 2
    rows = [Row(row.line, row.filled) for row in table.rows]
    first = next((i for i, row in enumerate(rows) if is_relation(row.cell(column))), 0)
    genes = {cell for row in rows[first:] for cell in row.cells}
    role, kept = "", []
    for index, row in enumerate(rows):
        is_gene = layout == "sif" and len(row.cells) == 1 and " " not in row.cells[0]
        if index >= first or is_gene or not genes.isdisjoint(row.cells[:3]):
            kept.append(row)
            continue
        names_a_column = any(columns(row.cells, role) for role in ("source", "target", "gene"))
        is_short_header = index == first - 1 and len(row.cells) == 2 and names_a_column
        if (len(row.cells) in (3, len(rows[first].cells)) or is_short_header) and not is_stated:
            order = "source, relation, target" if layout == "sif" else "source, target, sign"
            raise InputError(
                f"'{' '.join(row.cells)}' is no edge, and as a header it does not say which column is the source; "
                f"name the columns source, target and sign, or say --format {layout} if they are {order}",
                line=row.line,
            )
        draft.note("rows above the first edge were taken for a title or a header", row)
        role = next((role for role in ("relation", "weight") if columns([row.cell(column)], role)), "")
    entries = _sif_entries(kept, table, draft) if layout == "sif" else _plain_entries(kept, draft)
    names = {name for entry in entries for name in (entry.source, *entry.targets)}
    if not is_stated and 0 < 2 * sum(map(str.isdigit, names)) <= len(names):
        line, name = next((e.row.line, n) for e in entries for n in (e.source, *e.targets) if n.isdigit())
        cause = (
            f"'{name}' stands where a gene should, but it is a number; say --format {layout} if it is a gene"
        )
        raise InputError(cause, line=line)
    return _Listing(entries, role, layout == "edges" and any(len(row.cells) > 3 for row in kept))


def _plain_entries(rows: list[Row], draft: Draft) -> list[_Entry]:
    for row in rows:
        # TRRUST has a word for the sign, and then the papers.
        if row.cells[3:] and not (row.cells[2].isalpha() and all(map(_PUBMED_IDS.fullmatch, row.cells[3:]))):
            cause = (
                "this row has more than a source, a target and a sign; add a header that names the columns"
            )
            raise InputError(cause, line=row.line)
        if row.cells[3:]:
            draft.note("the fourth column was taken for PubMed ids, as in TRRUST, and was not used")
    return [_Entry(row, row.cells[0], row.cell(2), row.cells[1:2]) for row in rows]


def _sif_entries(rows: list[Row], table: Table, draft: Draft) -> list[_Entry]:
    sources = {row.cells[0] for row in rows}
    if (
        all(len(row.cells) <= 4 and _is_sign(row.cells[1]) for row in rows if row.cells[1:])
        and any(is_number(row.cell(3)) and row.cell(3) not in sources for row in rows)
        and not all(map(str.isdigit, sources))
    ):
        return _weighted_entries(rows, table, draft)
    entries = []
    for row in rows:
        cells = row.cells
        if len(cells) > 3 and len(cells) % 2 and all(_is_arrow(cell) for cell in cells[1::2]):
            entries += [_Entry(row, cells[c - 1], cells[c], [cells[c + 1]]) for c in range(1, len(cells), 2)]
            continue
        if len(cells) > 3:
            if word := next((cell for cell in cells[3:] if len(cell) > 4 and sign_of(cell)), None):
                raise InputError(f"'{word}' stands among the targets; give each edge a row", line=row.line)
            draft.note("every name after the relation was read as a target, as in SIF", f"line {row.line}")
        entries.append(_Entry(row, cells[0], row.cell(1), cells[2:]))
    return entries


def _weighted_entries(rows: list[Row], table: Table, draft: Draft) -> list[_Entry]:
    """Rows such as 'A -> B 0.5', in which a number follows each edge."""
    for row in rows:
        with located(line=row.line):
            if (
                row.cells[3:]
                and (size := table.number(row.cells[3])).denominator == 1
                and abs(size) > HEAVIEST
            ):
                raise InputError(
                    f"'{row.cells[3]}' may be a weight or not; add a header that names the columns"
                )
    draft.note("the number after each edge was read as its weight")
    return [_Entry(row, row.cells[0], row.cell(1), row.cells[2:3], row.cell(3)) for row in rows]


def _is_sign(cell: str) -> bool:
    return cell in ("1", "+1", "-1") or sign_of(cell) is not None


def _is_arrow(cell: str) -> bool:
    """Whether the cell can link a chain. In 'A + B -> C' the plus does not."""
    return sign_of(cell) is not None and cell.translate(MINUS_SIGNS) not in ("+", "-", "?")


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
