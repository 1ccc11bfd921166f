"""A first pass over XML, so that the libraries that read it meet nothing that could exhaust them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from xml.parsers import expat

from exactrob.base import limits
from exactrob.base.errors import InputError

Visitor = Callable[[str, dict[str, str], int], None]


def local(name: str) -> str:
    """A tag or an attribute without its namespace."""
    return name.rpartition("}")[2]


def check_xml(
    documents: Iterable[str | bytes], must_parse: bool = True, visit: Visitor | None = None
) -> set[str]:
    """The tags that occur. `visit` gets each element's tag, attributes and line."""
    tags: set[str] = set()
    depth = elements = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > limits.XML_DEPTH:
            raise InputError(f"the XML is nested more than {limits.XML_DEPTH} levels deep")
        if elements > limits.XML_ELEMENTS:
            raise InputError(f"the XML has more than {limits.XML_ELEMENTS:,} elements, which is the limit")
        tags.add(local(tag))
        if visit:
            visit(
                local(tag), {local(key): value for key, value in attributes.items()}, parser.CurrentLineNumber
            )

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_doctype(*_: object) -> None:
        raise InputError("XML with a DOCTYPE is not read, as its entities can grow without bound")

    for document in documents:
        depth = 0
        parser = expat.ParserCreate(namespace_separator="}")
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.StartDoctypeDeclHandler = refuse_doctype
        try:
            parser.Parse(document, True)
        except expat.ExpatError as error:
            if must_parse:
                raise InputError(
                    f"this is not valid XML: {expat.ErrorString(error.code)}", line=error.lineno
                ) from None
    return tags
