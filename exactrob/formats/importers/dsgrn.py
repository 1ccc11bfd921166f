"""DSGRN's network files: `target : (a + b)(~c) : E` (Cummins et al., SIAM J. Appl. Dyn. Syst. 2016)."""

from __future__ import annotations

import re

from exactrob.base.errors import InputError
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.lines import statements
from exactrob.formats.names import check_is_name
from exactrob.formats.text import located

_LINE = re.compile(r"([^\s:,;]++)\s*+(?::([^:,;|&]*+)(?::([A-Za-z\s]*+))?)?")
_SOURCE = re.compile(r"(~[\s(]*+)?([^\s()+~]+)")
_DECLARATION = re.compile(r"[^\s:]++\s*+:")


def is_dsgrn(lines: list[str]) -> bool:
    return 2 * sum(":" in line and "->" not in line and bool(_LINE.fullmatch(line)) for line in lines) > len(
        lines
    )


def read_dsgrn(text: str, draft: Draft) -> None:
    logics: list[tuple[int, str, str]] = []
    for line, statement in statements(text):
        match = _LINE.fullmatch(statement)
        is_title = not (match or logics or _DECLARATION.match(statement) or re.search("[~+<>]", statement))
        with located(line=line):
            if statement[0] in ".@" or is_title:
                draft.note("titles and directives were skipped", f"line {line} ({statement})")
                continue
            if re.search(r"[<>\[\]]", statement.partition(":")[2]):
                raise InputError(
                    "DSGRN's regulation of decay, <A>, and its modification pairs, [A, B], cannot be expressed; "
                    "write each as a plain regulator, with ~ if it lowers the gene"
                )
            if not match:
                raise InputError("expected 'gene : regulators', such as 'X : (A + B)(~C)'")
            check_is_name(match[1])
            logics.append((line, draft.add_gene(match[1]), match[2] or ""))
            if match[2] is None:
                draft.note("these stand alone on a line, and were kept as genes", match[1])
            if (match[3] or "").strip():
                draft.note("DSGRN's marks after the second colon, such as E, were not used", f"line {line}")
    draft.closed = True
    for line, target, logic in logics:
        with located(line=line):
            if re.search(r"~[\s(]*+(?:[~+)]|$)|~\s*+\([^()]*\+", logic):
                raise InputError("in DSGRN a '~' goes before one gene")
            for negated, source in _SOURCE.findall(logic):
                draft.add_edge(source, target, Effect(-1 if negated else 1), line)
    draft.note("only DSGRN's wiring was kept: all regulators add up, also where it multiplies them")
    if all(len(_SOURCE.findall(logic)) == 1 for _, _, logic in logics):
        draft.note("if these are Boolean rules and not DSGRN's, import them with --format equations")
