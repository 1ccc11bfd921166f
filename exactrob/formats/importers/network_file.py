"""Finds out what a file holds, and makes a model of it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.formats.importers import dot, dsgrn, edge_list, maboss, matrix, node_list, rule_text, workbook
from exactrob.formats.importers.draft import Draft
from exactrob.formats.importers.expressions import BooleanRule
from exactrob.formats.importers.options import FORMATS, NUMBERS
from exactrob.formats.importers.recognition import text_format
from exactrob.formats.importers.rules import add_rules
from exactrob.formats.importers.sbml import read_sbml
from exactrob.formats.importers.table import Table, text_table
from exactrob.formats.model_writer import commented
from exactrob.formats.text import decode, file_label, located, read_bytes
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

_WIRING_READERS = {"dsgrn": dsgrn.read_dsgrn, "dot": dot.read_dot}
_RULE_READERS: dict[str, Callable[[str, Draft], dict[str, BooleanRule]]] = {
    "bnet": lambda text, draft: rule_text.read_rule_rows(rule_text.text_rows(text), draft),
    "booleannet": rule_text.read_booleannet,
    "equations": rule_text.read_equations,
    "aeon": rule_text.read_aeon,
    "maboss": maboss.read_maboss,
    "sbml": read_sbml,
}
_LIKELY = {".sif": "sif", ".topo": "racipe", ".tpo": "racipe"}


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
        text = commented(self.model, [origin, *(f"{n[0].upper()}{n[1:]}." for n in self.notices)])
        if len(text.encode()) > limits.FILE_BYTES:
            cause = f"its model file would be larger than {limits.FILE_BYTES >> 20} MB, which is the limit"
            raise InputError(f"{cause}; shorten the genes' names", self.file)
        return text

    @property
    def summary(self) -> str:
        model = self.model
        modules = f", {len(model.modules)} modules" if model.modules else ""
        return f"{FORMATS[self.format]}, {len(model.genes)} genes{modules}, {len(model.edges)} edges"

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format, "notices": list(self.notices), "text": self.text}


class Options(NamedTuple):
    nodes: str | os.PathLike[str] | None = None
    format: str | None = None
    targets: str | None = None
    numbers: str | None = None
    sheet: str | None = None
    allow_unfit: bool = False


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
    """Read an edge list, a weight matrix, a graph or Boolean rules.

    The arguments are the flags of `exactrob import`, and `settings` those of `Model.override`.
    """
    for name, value, known in (("format", format, FORMATS), ("numbers", numbers, NUMBERS)):
        if value is not None and value not in known:
            raise InputError(f"'{name}' must be {' or '.join(known)}, not '{value}'")
    with located(file_label(path)):
        data = read_bytes(path)
    return import_data(
        data, path, Options(nodes, format, targets, numbers, sheet, allow_unfit), budget, settings
    )


def import_data(
    data: bytes,
    path: str | os.PathLike[str],
    options: Options,
    budget: Budget | None,
    settings: dict[str, Any],
) -> Imported:
    """The same for a file that has been read, as standard input can be only once."""
    draft = Draft(budget)
    if options.nodes is not None:
        _read_nodes(options.nodes, draft)
    with located(file_label(path)):
        format = _read(data, Path(path).suffix.lower(), options, draft)
        companion = Path(path).parent / Path(path).name.replace("edges", "nodes")
        if options.nodes is None and companion != Path(path) and os.path.isfile(companion):
            draft.note("a file beside this one may hold the thresholds; give it with --nodes", companion.name)
        model = dataclasses.replace(draft.model(settings), file=file_label(path))
    return Imported(model, file_label(path), format, draft.notices)


def _read(data: bytes, suffix: str, options: Options, draft: Draft) -> str:
    """Fill the draft, and give the format."""
    format = options.format or ("matrix" if options.targets else None)
    if workbook.is_workbook(data):
        if format not in (None, "edges", "sif", "matrix", "bnet"):
            raise InputError(f"a workbook holds an edge list, a matrix or a table of rules, not {format}")
        table = workbook.sheet_table(data, options.sheet, draft, _is_network)
        if format == "bnet" or (format is None and rule_text.has_rule_rows(table.rows)):
            _check_no_nodes(options)
            add_rules(rule_text.read_rule_rows(table.rows, draft), draft, options.allow_unfit)
            return "bnet"
        return _read_table(table, format, suffix, options, draft)
    text = decode(data, draft.note)
    if options.sheet is not None:
        raise InputError("--sheet is for workbooks, and this is text")
    format = format or text_format(text, suffix)
    if format in _WIRING_READERS:
        _WIRING_READERS[format](text, draft)
    elif format in _RULE_READERS:
        _check_no_nodes(options)
        add_rules(_RULE_READERS[format](text, draft), draft, options.allow_unfit)
    else:
        return _read_table(text_table(text, draft), format, suffix, options, draft)
    return format


def _read_table(table: Table, format: str | None, suffix: str, options: Options, draft: Draft) -> str:
    has_header = edge_list.header_index(table) is not None
    if format == "matrix" or (format is None and not has_header and matrix.is_matrix(table)):
        matrix.read_matrix(table, draft, options.targets)
        return "matrix"
    is_neet = options.nodes is not None and not has_header and suffix not in _LIKELY
    numbers = options.numbers or ("weights" if is_neet else None)
    return edge_list.read_edge_list(
        table, draft, format, "edges" if is_neet else _LIKELY.get(suffix), numbers
    )


def _check_no_nodes(options: Options) -> None:
    if options.nodes is not None:
        raise InputError("Boolean rules give their own thresholds; leave out --nodes")


def _read_nodes(path: str | os.PathLike[str], draft: Draft) -> None:
    with located(file_label(path)):
        data = read_bytes(path)
        if workbook.is_workbook(data):
            table = workbook.sheet_table(data, None, draft, node_list.has_thresholds)
        else:
            table = text_table(decode(data, draft.note), draft, width=2)
        node_list.read_node_list(table, draft)


def _is_network(table: Table) -> bool:
    is_edge_list = edge_list.header_index(table) is not None
    return is_edge_list or matrix.is_matrix(table) or rule_text.has_rule_rows(table.rows)
