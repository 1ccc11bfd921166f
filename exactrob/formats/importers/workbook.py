"""A sheet of an .xlsx workbook as a table."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from exactrob.base import limits
from exactrob.base.errors import ExactrobError, InputError, require, suggest
from exactrob.formats.importers.draft import Draft, listed
from exactrob.formats.importers.recognition import GINSIM
from exactrob.formats.importers.safe_xml import check_xml
from exactrob.formats.importers.table import Row, Table, too_many_cells
from exactrob.formats.text import tidy

_STRICT = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
_OTHER_ARCHIVES = {
    ".ginml": GINSIM,
    "content.xml": "this is an OpenDocument file; save it as .xlsx or .csv",
    "word/document.xml": "this is a Word document; copy the network into a text file",
    ".xgmml": "this is a Cytoscape session; export the network as SIF, or its edge table as .csv",
}


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheet_table(data: bytes, sheet: str | None, draft: Draft, is_wanted: Callable[[Table], bool]) -> Table:
    """The named sheet, or else the only one that is filled, or the only one that `is_wanted`."""
    tables = _tables(data)
    filled = [name for name, table in tables.items() if table.rows]
    if sheet is None:
        wanted = [name for name in filled if len(filled) == 1 or is_wanted(tables[name])]
        if len(wanted) != 1:
            raise InputError(
                f"choose a sheet with --sheet: {listed(filled)}" if filled else "the workbook is empty"
            )
        sheet = wanted[0]
        if len(filled) > 1:
            draft.note(f"only the sheet {sheet!r} was read, and not", *(n for n in filled if n != sheet))
    if sheet not in tables:
        raise InputError(f"there is no sheet '{sheet}'{suggest(sheet, tables)}")
    return tables[sheet]


def _tables(data: bytes) -> dict[str, Table]:
    openpyxl = require("openpyxl", "reading a workbook", "openpyxl")
    cells_left = limits.TABLE_CELLS

    def rows(values: Any, formulas: Any) -> Iterator[Row]:
        nonlocal cells_left
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # some programs state them wrongly
        typed = formulas.iter_rows(values_only=True) if has_formulas else None
        for line, row in enumerate(values.iter_rows(), 1):
            cells_left -= max(len(row), 1)
            if cells_left < 0:
                raise too_many_cells(line)
            for cell, source in zip(row, next(typed) if typed else (), strict=False):
                if cell.value is None and source is not None and cell.data_type != "str":
                    cause = "a formula has no saved value; open the workbook in a spreadsheet and save it"
                    raise InputError(cause, line=line)
            yield Row(line, [_text(cell.value) for cell in row])

    try:
        has_formulas = _check_parts(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else values
            return {sheet.title: Table(rows(sheet, formulas[sheet.title])) for sheet in values.worksheets}
    except (ExactrobError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        raise InputError("this is a damaged workbook, or not .xlsx; save it as .xlsx or .csv") from error


def _check_parts(data: bytes) -> bool:
    """Refuse what is too large or unsafe to unpack, and say whether any cell has a formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        for name, refusal in _OTHER_ARCHIVES.items():
            if any(part.filename.endswith(name) for part in parts):
                raise InputError(refusal)
        if sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
            raise InputError(f"it unpacks to more than {limits.WORKBOOK_BYTES >> 20} MB, which is the limit")
        # Only these methods can be unpacked a little at a time, in case a stated size is a lie.
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise zipfile.BadZipFile
        contents = [archive.open(part).read(part.file_size + 1) for part in parts]
    if any(_STRICT in content[:2000] for content in contents):
        raise InputError("this is a Strict OOXML workbook; save it as an ordinary Excel workbook or as .csv")
    return "f" in check_xml(contents, must_parse=False)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # the digits that a spreadsheet shows and saves as text
    return "" if value is None else tidy(str(value))
