"""The logic of MaBoSS's .bnd files (Stoll et al., BMC Systems Biology 2012)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.formats.importers.draft import Draft
from exactrob.formats.importers.expressions import BooleanRule, RuleParser, blaming
from exactrob.formats.importers.lines import without_comments
from exactrob.formats.names import check_is_name
from exactrob.formats.text import located
from exactrob.logic.bdd import FALSE, TRUE

_NODE = re.compile(r"(?i:node)\s++([^\s{};=]++)\s*+\{")
_ATTRIBUTE = re.compile(r'(\w++)\s*+=((?:"[^"]*+"|[^;{}"])*+)(?:;|(?=\}))')
_CONTENT = re.compile(r"[^\s;]")
_ALIAS = re.compile(r"@(\w++)")
_AMOUNT = re.compile(r"\$\w++|(?<![\w.])(\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?(?!\w)")
_SWITCH = re.compile(
    r"\$\w++[\s)]*+(?:[?&|^<>=!]|(?i:and|or|xor)\b)|(?:[!&|^]|\b(?i:and|or|xor|not))[\s(]*+\$"
)
_RATES = ("rate_up", "rate_down")


class _Node(NamedTuple):
    name: str
    line: int
    attributes: dict[str, tuple[int, str]]  # the line and the text of each


def is_maboss(text: str) -> bool:
    return bool(re.search(rf"^[ \t]*+{_NODE.pattern}", text, re.MULTILINE))


def read_maboss(text: str, draft: Draft) -> dict[str, BooleanRule]:
    nodes: dict[str, _Node] = {}
    for node in _nodes(without_comments(text)):
        with located(line=node.line):
            check_is_name(node.name)
            if (first := nodes.setdefault(draft.add_gene(node.name), node)) is not node:
                raise InputError(f"the node '{node.name}' is on line {first.line} and on line {node.line}")
    draft.note(
        "only MaBoSS's logic was read: its rates were dropped, and so is all that the .cfg file says; "
        "--update asynchronous is nearest to its dynamics"
    )
    parser = RuleParser(draft, open_ended=False)
    rules = {}
    for gene, node in nodes.items():
        rule = rules[gene] = BooleanRule(draft, node.attributes.get("logic", (node.line,))[0])
        with blaming(gene, rule.line):
            if "logic" not in node.attributes:
                rule.root = _from_rates(node, rule, parser, (FALSE, FALSE))
                draft.note("these nodes have no logic, so a rate above 0 was read as a switch", gene)
                continue
            rule.root = parser.read(_expanded(node, "logic"), rule)
        try:
            agrees = _from_rates(node, rule, parser, (rule.root, rule.bdd.negate(rule.root))) == rule.root
        except InputError:
            agrees = False
        if not agrees:
            draft.note("the rates of these nodes may do more than follow their logic; check them", gene)
    return rules


def _nodes(text: str) -> Iterator[_Node]:
    at, line = 0, 1

    def advance(end: int) -> None:
        nonlocal at, line
        end = content.start() if (content := _CONTENT.search(text, end)) else len(text)
        at, line = end, line + text.count("\n", at, end)

    advance(0)
    while at < len(text):
        if not (start := _NODE.match(text, at)):
            raise InputError("expected a node, such as 'Node A { logic = B & !C; }'", line=line)
        node = _Node(start[1], line, {})
        advance(start.end())
        while attribute := _ATTRIBUTE.match(text, at):
            key = attribute[1].lower() if attribute[1].lower() in ("logic", *_RATES) else attribute[1]
            if key in node.attributes:
                raise InputError(f"the node '{node.name}' has '{key}' twice", line=line)
            node.attributes[key] = line, attribute[2]
            advance(attribute.end())
        if not text.startswith("}", at):
            raise InputError(f"expected 'name = value;' or the '}}' that ends '{node.name}'", line=line)
        advance(at + 1)
        yield node


def _expanded(node: _Node, key: str) -> str:
    """An attribute's text, with the node's other attributes written in place of @name."""

    text, room = node.attributes[key][1], limits.FORMULA_LENGTH

    def replacement(alias: re.Match[str]) -> str:
        nonlocal room
        if alias[1] not in node.attributes:
            raise InputError(f"the node has nothing called '{alias[0]}'")
        room -= len(node.attributes[alias[1]][1]) + 100
        if room < 0:
            raise InputError(f"'{alias[0]}' stands for itself, or for too much text")
        return f"({node.attributes[alias[1]][1]})"

    while _ALIAS.search(text):
        room -= len(text)
        text = _ALIAS.sub(replacement, text)
    return text


def _from_rates(node: _Node, rule: BooleanRule, parser: RuleParser, defaults: tuple[int, int]) -> int:
    """The gene goes where a rate above 0 takes it. A parameter that stands for a rate counts as above 0."""
    rates = []
    for key, default in zip(_RATES, defaults, strict=True):
        text = _expanded(node, key) if key in node.attributes else None
        if text and _SWITCH.search(text):
            raise InputError("its rates depend on a parameter of the .cfg file; give the node a 'logic'")
        plain = text and _AMOUNT.sub(lambda amount: "1" if (amount[1] or "1").strip("0.") else "0", text)
        rates.append(default if plain is None else parser.read(plain, rule))
    up, down = rates
    return rule.bdd.choose(rule.gene(node.name), rule.bdd.choose(down, FALSE, TRUE), up)
