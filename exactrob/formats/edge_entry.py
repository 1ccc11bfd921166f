"""An edge of a model file: two names with an arrow between them."""

from __future__ import annotations

import re

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.logic.parser import QUOTED, quote, unescape
from exactrob.model.language import Names
from exactrob.model.network import Edge

_DASH = "[-−–—‐‑]"
ARROW_PATTERNS = {1: f"{_DASH}>|[→⟶➔➝]", -1: rf"{_DASH}\||[⊣┤]", 0: rf"{_DASH}\?"}
_ARROW = re.compile("|".join(f"({pattern})" for pattern in ARROW_PATTERNS.values()))
_BOTH_QUOTED = re.compile(rf"({QUOTED})\s*(?:{_ARROW.pattern})\s*(?P<target>{QUOTED})")


def read_edge(text: str, names: Names) -> tuple[str, int, str]:
    """Source, sign and target. Names may hold arrows, so take the one arrow with a gene on each side."""
    text = text.strip()
    if len(text) > 5 * limits.NAME_LENGTH:
        raise InputError(f"an edge is too long; a name has at most {limits.NAME_LENGTH} characters")
    arrows = list(_ARROW.finditer(text))
    if both := _BOTH_QUOTED.fullmatch(text):
        source, target = unescape(both[1]), unescape(both["target"])
        if source in names.genes and target in names.genes:
            return source, next(_sign(arrow) for arrow in arrows if arrow.start() >= both.end(1)), target
    readings = [
        (_gene(text[: arrow.start()], names), _sign(arrow), _gene(text[arrow.end() :], names))
        for arrow in arrows
    ]
    sound = [reading for reading in readings if reading[0] in names.genes and reading[2] in names.genes]
    if len(sound) == 1:
        return sound[0]
    if sound:
        raise InputError(f"'{text}' can be read as more than one edge; put both names in double quotes")
    if len(readings) == 1 and readings[0][0] and readings[0][2]:
        names.gene(readings[0][0])
        names.gene(readings[0][2])
    raise InputError(f"'{text}' is not an edge; write two genes with one of ->, -| or -? between them")


def edge_text(edge: Edge, names: Names) -> str:
    """Text that `read_edge` reads as this edge."""
    try:
        if read_edge(edge.name, names) == (edge.source, edge.sign, edge.target):
            return edge.name
    except InputError:
        pass
    return Edge(quote(edge.source, always=True), quote(edge.target, always=True), edge.sign, edge.weight).name


def _sign(arrow: re.Match[str]) -> int:
    return next(sign for sign, found in zip(ARROW_PATTERNS, arrow.groups(), strict=True) if found)


def _gene(text: str, names: Names) -> str:
    name = text.strip()
    if name not in names.genes and len(name) > 2 and name[0] + name[-1] in ('""', "''", "“”", "„“", "‘’"):
        return unescape(name)
    return name
