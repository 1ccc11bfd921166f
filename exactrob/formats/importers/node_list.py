"""A list of genes with their thresholds, such as Neet's nodes file."""

from __future__ import annotations

from exactrob.base.errors import InputError
from exactrob.formats.importers.draft import Draft
from exactrob.formats.importers.table import Table
from exactrob.formats.importers.vocabulary import columns, is_number
from exactrob.formats.names import check_is_name
from exactrob.formats.text import located


def has_thresholds(table: Table) -> bool:
    return any(columns(row.cells, "threshold") for row in table.rows[:100])


def read_node_list(table: Table, draft: Draft) -> None:
    first = next((i for i, row in enumerate(table.rows) if any(map(is_number, row.cells[1:]))), None)
    if first is None:
        raise InputError("a nodes file has a gene and its threshold on each row")
    above, rows = table.rows[:first], table.rows[first:]
    name, threshold, own_input, width = 0, 1, None, 2
    if above and columns(header := above[-1].cells, "threshold"):
        above.pop()
        name, threshold = [*columns(header, "gene"), 0][0], columns(header, "threshold")[0]
        own_input, width = next(iter(columns(header, "input")), None), len(header)
    else:
        draft.ties = "hold"
        draft.note("assumed that a gene holds its state at a tie, as in Neet, unless --ties says otherwise")
    if above:
        draft.note("rows above the first threshold of the nodes file were skipped", *above)
    lines: dict[str, int] = {}
    for row in rows:
        with located(line=row.line):
            if not threshold < len(row.cells) <= width:
                raise InputError(f"expected a gene and its threshold, not '{' '.join(row.filled)}'")
            check_is_name(row.cell(name))
            gene, value = draft.add_gene(row.cell(name)), table.number(row.cell(threshold))
            drive = table.number(row.cell(own_input) or "0")
            if drive < 0:
                raise InputError("an input cannot be negative; raise the threshold instead")
            if gene in lines and (value, drive) != (draft.thresholds[gene], draft.inputs.get(gene, 0)):
                raise InputError(
                    f"the gene '{gene}' has other numbers on line {lines[gene]} than on line {row.line}"
                )
            if lines.setdefault(gene, row.line) != row.line:
                draft.note(
                    "repeated rows of the nodes file were merged", f"line {row.line} (as line {lines[gene]})"
                )
            draft.thresholds[gene] = value
            if drive:
                draft.inputs[gene] = drive
    draft.closed = True
