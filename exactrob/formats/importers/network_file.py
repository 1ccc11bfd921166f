"""Finds out what a file holds, and makes a model of it."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exactrob.base.errors import InputError
from exactrob.formats.importers import dsgrn, edge_list, matrix, node_list, rule_text, workbook
from exactrob.formats.importers.draft import Draft
from exactrob.formats.importers.lines import statements
from exactrob.formats.importers.options import FORMATS, NUMBERS
from exactrob.formats.importers.rules import add_rules
from exactrob.formats.importers.sbml import read_sbml
from exactrob.formats.importers.table import Table, text_table
from exactrob.formats.model_writer import commented
from exactrob.formats.text import decode, file_label, located, read_bytes
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

_RULE_READERS = {"bnet": rule_text.read_bnet, "aeon": rule_text.read_aeon, "sbml": read_sbml}
_LIKELY = {".sif": "sif", ".topo": "racipe", ".tpo": "racipe"}
_MODEL_FILE = re.compile(r"""(?:\{\s*)?["']?genes["']?\s*:\s*(?:$|[\[{])""")
_SAMPLED_LINES = 200


@dataclass(frozen=True)
class Imported:
    """A model from another tool's file. `notices` say what was assumed, merged or left out."""

    model: Model
    file: str
    format: str
    notices: tuple[str, ...]

    @property
    def text(self) -> str:
        """The model file, with the notices as comments."""
        origin = f"Imported from {Path(self.file).name} ({FORMATS[self.format]})."
        return commented(self.model, [origin, *(f"{n[0].upper()}{n[1:]}." for n in self.notices)])

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format, "notices": list(self.notices), "text": self.text}


def import_network(
    path: str | os.PathLike[str],
    *,
    nodes: str | os.PathLike[str] | None = None,
    format: str | None = None,
    targets: str | None = None,
    numbers: str | None = None,
    sheet: str | None = None,
    allow_unfit: bool = False,
    budget: Budget | None = None,
    **settings: Any,
) -> Imported:
    """Read an edge list, a weight matrix, a DSGRN network or Boolean rules.

    The arguments are the flags of `exactrob import`, and `settings` those of `Model.override`.
    """
    for name, value, known in (("format", format, FORMATS), ("numbers", numbers, NUMBERS)):
        if value is not None and value not in known:
            raise InputError(f"'{name}' must be {' or '.join(known)}, not '{value}'")
    draft = Draft()
    if nodes is not None:
        _read_nodes(nodes, draft)
    with located(file_label(path)):
        data, suffix = read_bytes(path), Path(path).suffix.lower()
        text = None if workbook.is_workbook(data) else decode(data, draft.note)
        if sheet is not None and text is not None:
            raise InputError("--sheet is for workbooks, and this is text")
        format = format or ("matrix" if targets else None if text is None else _text_format(text, suffix))
        if format == "dsgrn" and text is not None:
            dsgrn.read_dsgrn(text, draft)
        elif format in _RULE_READERS and text is not None:
            if nodes is not None:
                raise InputError("Boolean rules give their own thresholds; leave out --nodes")
            add_rules(_RULE_READERS[format](text, draft), draft, allow_unfit, budget or Budget())
        elif format not in (None, "edges", "sif", "matrix"):
            raise InputError(f"a workbook holds an edge list or a matrix, not {format}")
        else:
            table = (
                workbook.sheet_table(data, sheet, draft, _is_network)
                if text is None
                else text_table(text, draft)
            )
            if format == "matrix" or (format is None and _is_matrix(table)):
                format = "matrix"
                matrix.read_matrix(table, draft, targets)
            else:
                is_neet = (
                    nodes is not None and edge_list.header_index(table) is None and suffix not in _LIKELY
                )
                numbers = numbers or ("weights" if is_neet else None)
                likely = "edges" if is_neet else _LIKELY.get(suffix)
                format = edge_list.read_edge_list(table, draft, format, likely, numbers)
        companion = Path(path).parent / Path(path).name.replace("edges", "nodes")
        if nodes is None and companion != Path(path) and os.path.isfile(companion):
            draft.note("a file beside this one may hold the thresholds; give it with --nodes", companion.name)
        model = draft.model(settings)
    return Imported(model, file_label(path), format, draft.notices)


def _read_nodes(path: str | os.PathLike[str], draft: Draft) -> None:
    with located(file_label(path)):
        data = read_bytes(path)
        if workbook.is_workbook(data):
            table = workbook.sheet_table(data, None, draft, node_list.has_thresholds)
        else:
            table = text_table(decode(data, draft.note), draft, width=2)
        node_list.read_node_list(table, draft)


def _text_format(text: str, suffix: str) -> str | None:
    """None for a table, whose layout is found from its cells."""
    lines = [line for _, line in statements(text)]
    if not text.strip():
        raise InputError("the file is empty")
    if text.lstrip().startswith("<"):
        return "sbml"
    if any(map(_MODEL_FILE.match, lines)):
        raise InputError("this is already a model file; use it as it is")
    if suffix == ".aeon" or rule_text.is_aeon(lines):
        return "aeon"
    if suffix == ".bnet" or rule_text.is_bnet(lines[:_SAMPLED_LINES]):
        return "bnet"
    return "dsgrn" if dsgrn.is_dsgrn(lines[:_SAMPLED_LINES]) else None


def _is_matrix(table: Table) -> bool:
    return edge_list.header_index(table) is None and matrix.is_matrix(table)


def _is_network(table: Table) -> bool:
    return edge_list.header_index(table) is not None or matrix.is_matrix(table)
