"""XML within limits: as a tree, or as a first pass, so that a library meets nothing that could exhaust it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.parsers import expat

from exactrob.base import limits
from exactrob.base.errors import InputError


@dataclass(slots=True)
class Tree:
    """An element with its line, and without namespaces."""

    tag: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    line: int = 0
    children: list[Tree] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def find(self, *tags: str) -> list[Tree]:
        """The elements at the end of a path of tags."""
        found = [self]
        for tag in tags:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found


def local(name: str) -> str:
    """A tag or an attribute without its namespace."""
    return name.rpartition("}")[2]


def check_xml(
    documents: Iterable[str | bytes], must_parse: bool = True, tree: Tree | None = None
) -> set[str]:
    """The tags that occur. The elements are added to `tree`."""
    tags: set[str] = set()
    depth = elements = 0
    path = [tree] if tree else []

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > limits.XML_DEPTH:
            raise InputError(f"the XML is nested more than {limits.XML_DEPTH} levels deep")
        if elements > limits.XML_ELEMENTS:
            raise InputError(f"the XML has more than {limits.XML_ELEMENTS:,} elements, which is the limit")
        tags.add(local(tag))
        if path:
            fields = {local(key): value.strip() for key, value in attributes.items()}
            path.append(Tree(local(tag), fields, parser.CurrentLineNumber))
            path[-2].children.append(path[-1])

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1
        del path[-1:]

    def characters(text: str) -> None:
        if path:
            path[-1].pieces.append(text)

    def refuse_doctype(*_: object) -> None:
        raise InputError("XML with a DOCTYPE is not read, as its entities can grow without bound")

    for document in documents:
        depth = 0
        parser = expat.ParserCreate(namespace_separator="}")
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = characters
        parser.StartDoctypeDeclHandler = refuse_doctype
        try:
            parser.Parse(document, True)
        except expat.ExpatError as error:
            if must_parse:
                raise InputError(
                    f"this is not valid XML: {expat.ErrorString(error.code)}", line=error.lineno
                ) from None
    return tags
