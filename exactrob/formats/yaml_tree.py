"""YAML or JSON text to a tree. It is built from the parser's events, so `NO` and `0.1` stay text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.formats.tree import Node, check_size, mapping

_TAG_CAUSE = "YAML takes text that starts with '!' for a tag; put the formula in single quotes"
_CURLY_CAUSE = "YAML does not take curly quotes for quotes here; use straight ones"
_HARMLESS_TAGS = (None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "seq", "map")))
_HINTS = {
    r"(^|:\s)\s*!": _TAG_CAUSE,
    r":\s+[&*@%`]": "YAML gives the first character of this value a meaning; put the value in single quotes",
    r""":\s+("[^"]*"|'[^']*'|\[[^\[\]]*\])\s*[^\s#,}\]]""": "YAML ends this value early; put it all in single quotes",
    "[“„‘]": _CURLY_CAUSE,
    r"[\[{][^\]}]*\s#": "YAML takes ' #' for the start of a comment; close the bracket, or quote the name",
}
_CURLY = re.compile("[“„]([^“”]*)[”“]|‘([^‘]*)’")
# Only newer versions of libyaml allow '?' inside [] and {}, so it passes the parser in disguise.
_UNSIGNED, _DISGUISED = "-?", "-\ue000"
_ESCAPED_PAIR = re.compile(r"\\\\|\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})", re.IGNORECASE)


def from_yaml(text: str) -> Node:
    text = text.replace(_UNSIGNED, _DISGUISED)
    if text.lstrip().startswith("{"):  # JSON writes a rare letter as two escapes, and YAML as one
        text = _ESCAPED_PAIR.sub(_joined_pair, text)
    # YAML forbids tabs in indentation. Where they mix with spaces, take the width at which the file is valid.
    is_mixed = all(re.search(pattern, text, re.MULTILINE) for pattern in ("^ *\t", "^\t* "))
    errors = []
    for width in (2, 4, 8) if is_mixed else (2,):
        try:
            return _root(text.expandtabs(width))
        except InputError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.line or 0)


def _root(text: str) -> Node:
    import yaml

    try:
        documents = _documents(yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader)), text)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise _syntax_error(error, text) from None
    documents = [document for document in documents if not document.missing]
    if len(documents) > 1:
        raise documents[1].error("a second YAML document starts here; a file holds one model")
    if not documents:
        raise InputError("the file is empty")
    return documents[0]


def _joined_pair(match: re.Match[str]) -> str:
    return bytes.fromhex(match[1] + match[2]).decode("utf-16-be") if match[1] else match[0]


def _documents(events: Iterator[Any], text: str) -> list[Node]:
    import yaml

    anchors: dict[str, tuple[Node, int]] = {}
    open_nodes: list[tuple[Any, list[Node], int]] = [(None, [], 0)]
    size = written = aliased = 0
    for event in events:
        line, before = event.start_mark.line + 1, size
        if getattr(event, "tag", None) not in _HARMLESS_TAGS:
            raise InputError(_TAG_CAUSE, line=line)
        if isinstance(event, yaml.ScalarEvent):
            node = _scalar(event, text)
            size += 1 + len(event.value) // 8
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(open_nodes) > limits.YAML_DEPTH:
                raise InputError(f"the file is nested more than {limits.YAML_DEPTH} levels deep", line=line)
            open_nodes.append((event, [], size))
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            event, children, before = open_nodes.pop()
            line, size = event.start_mark.line + 1, size + 1
            is_map = isinstance(event, yaml.MappingStartEvent)
            node = _map(children, line) if is_map else Node(children, line)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"the alias '*{event.anchor}' has no anchor before it", line=line)
            node, expanded = anchors[event.anchor]
            size, aliased = size + expanded, aliased + expanded
            if aliased > limits.YAML_ALIASED:
                cause = f"with aliases expanded, it grows by over {limits.YAML_ALIASED:,} values, which is the limit"
                raise InputError(cause, line=line)
        else:
            continue
        written += 1
        check_size(written, line)
        if event.anchor:
            anchors[event.anchor] = node, size - before
        open_nodes[-1][1].append(node)
    return open_nodes[0][1]


def _scalar(event: Any, text: str) -> Node:
    start, end, value = event.start_mark, event.end_mark, event.value.replace(_DISGUISED, _UNSIGNED)
    node = Node(value, start.line + 1, missing=not value and not event.style, plain=not event.style)
    if end.line > start.line:
        node.source = text[start.index : end.index]
    if node.plain and value[:1].isdigit() and text[start.index - 1] == ",":
        node.after_digit_comma = text[start.index - 2].isdigit()
    elif node.plain and value.startswith(("“", "„", "‘")):
        if quoted := _CURLY.fullmatch(value):
            node.value, node.plain = quoted[1] or quoted[2] or "", False
        elif not _CURLY.match(value):
            raise node.error(_CURLY_CAUSE)
    return node


def _map(children: list[Node], line: int) -> Node:
    pairs: list[tuple[Node, Node]] = []
    merged: list[Node] = []
    for key, value in zip(children[::2], children[1::2], strict=True):
        if value.missing:
            value.line = key.line
        if key.plain and key.value == "<<":
            merged += value.value if isinstance(value.value, list) else [value]
        elif key.after_digit_comma and value.missing and pairs and pairs[-1][1].value and pairs[-1][1].plain:
            # YAML cut {threshold: 0,6} at its decimal comma.
            pairs[-1] = pairs[-1][0], Node(f"{pairs[-1][1].value},{key.value}", key.line)
        else:
            pairs.append((key, value))
    return mapping(
        pairs, line, inherited=[pair for other in merged for pair in other.pairs("what '<<' merges")]
    )


def _syntax_error(error: Exception, text: str) -> InputError:
    marks = [getattr(error, name, None) for name in ("problem_mark", "context_mark")]
    lines = text.rstrip("\n").split("\n")
    numbers = [min(mark.line + 1, len(lines)) for mark in marks if mark]
    first = next((n for n, line in enumerate(lines, 1) if re.match(r" *+(?!#|---)\S", line)), 1)
    if re.fullmatch(r" *+\w[^:]*", lines[first - 1]):
        return InputError(
            "this line is not a 'key: value' entry; if it is a title, put '#' before it", line=first
        )
    context = getattr(error, "context", None) or ""
    for number in numbers[:1] if "block" in context else numbers:  # a block starts far above its fault
        for pattern, cause in _HINTS.items():
            if re.search(pattern, lines[number - 1][:1000]):
                return InputError(cause, line=number)
    problem = getattr(error, "problem", None) or getattr(error, "reason", "it cannot be read")
    where = f" ({context} from line {numbers[-1]})" if context and numbers else ""
    return InputError(f"this is not valid YAML: {problem}{where}", line=numbers[0] if numbers else None)
