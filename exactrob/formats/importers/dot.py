"""Graphviz's DOT language (graphviz.org/doc/info/lang.html)."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.base.rationals import rational
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.vocabulary import columns, is_number, sign_of
from exactrob.formats.names import check_is_name
from exactrob.formats.text import located

_STRING = r'"(?:[^"\\]|\\.)*+"'
_START = re.compile(
    rf"^[ \t]*+(?:strict\s++)?(?:di)?graph\s*+(?:(?:{_STRING}|[\w.]++)\s*+)?\{{", re.IGNORECASE | re.MULTILINE
)
_TOKEN = re.compile(
    rf"(?P<skip>\s++|(?://|#)[^\n]*+|/\*.*?(?:\*/|\Z))|(?P<string>{_STRING}|[“„][^“”\n]*+[”“])"
    r"|(?P<word>(?:(?<!\w)-)?(?:\d++\.?\d*+|\.\d++)(?!\w)|\w++)|(?P<html><(?:[^<>]|<[^<>]*+>)*+>)|->|--|.",
    re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ARROWHEADS = {"tee": -1} | dict.fromkeys(("normal", "onormal", "vee", "open", "empty"), 1)
_DEEPEST = 100
_HOW = "mark repression with arrowhead=tee and activation with arrowhead=normal, or give each edge a 'sign'"

Attributes = dict[str, str]


class _Token(NamedTuple):
    kind: str  # "name", a keyword, a sign, or "" at the end
    text: str
    line: int


class _Arrow(NamedTuple):
    tail: str
    head: str
    attributes: Attributes
    line: int


def is_dot(text: str) -> bool:
    return bool(_START.search(text))


def read_dot(text: str, draft: Draft) -> None:
    graph = _Graph(text)
    genes = {}
    for node, name in _names(graph.nodes, draft).items():
        with located(line=graph.lines[node]):
            check_is_name(name)
            genes[node] = draft.add_gene(name)
    arrows = []
    for arrow in graph.arrows:
        if "invis" in arrow.attributes.get("style", ""):
            draft.note("invisible edges were left out", f"line {arrow.line}")
        else:
            arrows.append(arrow)
    # To Graphviz a weight is a matter of layout, and never negative. So a negative one shows a signed graph.
    is_weighted = any(arrow.attributes.get("weight", "").startswith("-") for arrow in arrows)
    used: set[str] = {"dir"}
    effects = []
    for arrow in arrows:
        with located(line=arrow.line):
            effects.append(_effect(arrow.attributes, is_weighted, used))
    _check_unmarked(arrows, effects, draft)
    for arrow, effect in zip(arrows, effects, strict=True):
        source, target = arrow[1::-1] if arrow.attributes.get("dir") == "back" else arrow[:2]
        with located(line=arrow.line):
            draft.add_edge(genes[source], genes[target], effect or Effect(1), arrow.line)
    if unused := dict.fromkeys(key for arrow in arrows for key in arrow.attributes if key not in used):
        draft.note("these attributes of edges were not used", *unused)


def _names(nodes: dict[str, Attributes], draft: Draft) -> dict[str, str]:
    """Programs number the nodes, as n0, n1 and so on, and put the genes' names into their labels."""
    stem = next(iter(nodes), "").rstrip("0123456789")
    numbers = {node.removeprefix(stem) for node in nodes}
    is_serial = any(numbers == {str(n + first) for n in range(len(nodes))} for first in (0, 1))
    names, used = {node: node for node in nodes}, ""
    if is_serial or all(map(str.isdigit, nodes)):
        for key in ("label", "name"):
            labels = {node: attributes.get(key, "\\N") for node, attributes in nodes.items()}
            if len(set(labels.values()) - {"\\N", ""}) == len(nodes):
                names, used = labels, key
        if used:
            draft.note(f"the nodes are numbered, so the genes are called by their '{used}'")
    if unused := dict.fromkeys(key for attributes in nodes.values() for key in attributes if key != used):
        draft.note("these attributes of nodes were not used", *unused)
    return names


def _effect(attributes: Attributes, is_weighted: bool, used: set[str]) -> Effect | None:
    """None if nothing marks the edge. The attributes that were understood are added to `used`."""
    direction = attributes.get("dir", "forward")
    if direction not in ("forward", "back"):
        raise InputError(f"an edge with dir={direction} has no one direction; write each way as an edge")
    keys = list(attributes)
    signs: dict[str, int] = {}
    for key in [*(keys[c] for c in columns(keys, "relation")), "label"]:
        sign = {"1": 1, "+1": 1, "-1": -1}.get(text := attributes.get(key, "").strip(), sign_of(text))
        if sign is not None and (key, text) != ("label", "1"):
            signs[key] = sign
        elif key != "label":
            raise InputError(f"{key}={text} gives no sign; {_HOW}")
    weight = None
    if is_weighted and is_number(attributes.get("weight", "")):
        weight = rational(attributes["weight"])
        used.add("weight")
        if weight < 0 or not signs:
            signs["weight"] = Effect.of(weight).sign
    end = "arrowtail" if direction == "back" else "arrowhead"
    shape = attributes.get(end, "")
    # A plain arrowhead is often only the graph's default, so it gives way.
    if shape in _ARROWHEADS and (shape == "tee" or not signs):
        signs[end] = _ARROWHEADS[shape]
    elif shape and not signs:
        raise InputError(f"{end}={shape} gives no sign; {_HOW}")
    if len(set(signs.values())) > 1:
        raise InputError(f"the sign differs between {' and '.join(f'{k}={attributes[k]}' for k in signs)}")
    used.update(signs)
    return Effect.signed(next(iter(signs.values())), weight) if signs else None


def _check_unmarked(arrows: list[_Arrow], effects: list[Effect | None], draft: Draft) -> None:
    """A plain arrow activates only where the graph sets repression apart from it."""
    unmarked = [arrow for arrow, effect in zip(arrows, effects, strict=True) if effect is None]
    if unmarked and not any(effect and effect.sign < 0 for effect in effects):
        raise InputError(
            f"nothing says what this edge of the Graphviz graph does; {_HOW}", line=unmarked[0].line
        )
    for arrow in unmarked:
        if (label := arrow.attributes.get("label", "").strip()) and not label.replace(".", "").isdigit():
            raise InputError(f"the label '{label}' gives no sign; {_HOW}", line=arrow.line)
        draft.note("plain arrows were read as activation", f"line {arrow.line}")


class _Graph:
    """The nodes and the arrows, each with the attributes in force where it stands."""

    def __init__(self, text: str) -> None:
        self.nodes: dict[str, Attributes] = {}
        self.lines: dict[str, int] = {}
        self.arrows: list[_Arrow] = []
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._skip("strict")
        if self._next.kind == "graph":
            raise InputError("this Graphviz graph is undirected; write a digraph", line=self._next.line)
        self._take("digraph")
        self._skip("name")
        self._block({"node": {}, "edge": {}, "graph": {}}, 0)
        self._take("")

    def _block(self, outer: dict[str, Attributes], depth: int) -> dict[str, None]:
        """Read { ... }, and give its nodes."""
        if depth > _DEEPEST:
            raise InputError(f"subgraphs are nested more than {_DEEPEST} levels deep", line=self._next.line)
        defaults, members = dict(outer), dict[str, None]()
        self._take("{")
        while not self._skip("}"):
            if (kind := self._next.kind) in defaults:
                self._take(kind)
                defaults[kind] = defaults[kind] | self._attributes()
            elif not self._skip(";"):
                members |= self._statement(defaults, depth)
        return members

    def _statement(self, defaults: dict[str, Attributes], depth: int) -> dict[str, None]:
        first = self._skip("name")
        if first and self._skip("="):
            self._take("name")
            return {}
        ends, lines = [self._end(first, defaults, depth)], []
        while arrow := self._skip("->"):
            lines.append(arrow.line)
            ends.append(self._end(self._skip("name"), defaults, depth))
        attributes = self._attributes()
        for line, (tails, heads) in zip(lines, itertools.pairwise(ends), strict=True):
            if len(self.arrows) + len(tails) * len(heads) > limits.EDGES:
                raise InputError(f"there are more than {limits.EDGES:,} edges, which is the limit", line=line)
            self.arrows += [_Arrow(t, h, defaults["edge"] | attributes, line) for t in tails for h in heads]
        for node in () if lines else ends[0]:
            self.nodes[node] |= attributes
        return {node: None for end in ends for node in end}

    def _end(self, name: _Token | None, defaults: dict[str, Attributes], depth: int) -> dict[str, None]:
        """The nodes at one end of an arrow: a list of them that starts with `name`, or a subgraph."""
        if name is None:
            title = self._skip("subgraph") and self._skip("name")
            members = self._subgraphs.setdefault(title.text, {}) if title else {}
            members |= self._block(defaults, depth + 1)
            return dict(members)
        nodes: dict[str, None] = {}
        while name:
            nodes[name.text] = None
            self.nodes.setdefault(name.text, dict(defaults["node"]))
            self.lines.setdefault(name.text, name.line)
            while self._skip(":"):  # a port, which only says where the arrow is drawn
                self._take("name")
            name = self._skip(",") and self._take("name")
        return nodes

    def _attributes(self) -> Attributes:
        found = {}
        while self._skip("["):
            while not self._skip("]"):
                key = self._take("name").text.lower()
                self._take("=")
                found[key] = self._take("name").text
                _ = self._skip(",") or self._skip(";")
        return found

    def _skip(self, kind: str) -> _Token | None:
        return self._take(kind) if self._next.kind == kind else None

    def _take(self, kind: str) -> _Token:
        token = self._next
        if token.kind != kind:
            found = f"'{token.text}'" if token.kind else "the end of the file"
            hint = "; a name with '-' or '/' needs double quotes" if token.kind in ("-", "/") else ""
            raise InputError(f"Graphviz's language does not allow {found} here{hint}", line=token.line)
        self._next = next(self._tokens, token)
        return token


def _tokens(text: str) -> Iterator[_Token]:
    line = 1
    for match in _TOKEN.finditer(text):
        word, kind = match[0], match.lastgroup
        if kind == "word":
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "name", word, line)
        elif kind in ("string", "html"):
            yield _Token("name", word[1:-1].replace("\\\n", "").replace('\\"', '"'), line)
        elif kind is None:
            yield _Token(word, word, line)
        line += word.count("\n")
    yield _Token("", "", text.rstrip().count("\n") + 1)
