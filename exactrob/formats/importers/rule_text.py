"""Boolean rules as text: BoolNet's .bnet and AEON's .aeon."""

from __future__ import annotations

import re

from exactrob.base import limits
from exactrob.base.errors import InputError, suggest
from exactrob.formats.edge_entry import ARROW_PATTERNS
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.lines import statements
from exactrob.formats.importers.rules import BooleanRule, aeon, check_depth
from exactrob.formats.importers.vocabulary import sign_of
from exactrob.formats.text import located

_BNET_HEADER = re.compile(r'"?targets?"?\s*+[,;\t]?\s*+"?(?:factors?|functions?)\b.*', re.IGNORECASE)
_BNET_RULE = re.compile(r"([^,;\t]++)(?:\s*+[,;]|\t)(.*)")
_AEON_RULE = re.compile(r"\$([^:]++):(.*)")
_REGULATION = re.compile(rf"((?:{'|'.join(ARROW_PATTERNS.values())})\??)")
_TOKEN = re.compile(r"<=>|=>|&&?|\|\|?|[!~¬∧∨^()]|(?P<name>[^\s<=>&|!~¬∧∨^(),;:?*\"]+)|(?P<stray>\S)")
_OPERATORS = {"&&": "&", "∧": "&", "||": "|", "∨": "|", "~": "!", "¬": "!"}
_KEYWORDS = {"and": "&", "or": "|", "not": "!", "true": "true", "false": "false", "1": "true", "0": "false"}


def is_bnet(lines: list[str]) -> bool:
    if any(map(_BNET_HEADER.fullmatch, lines)):
        return True
    rules = all(line.count(",") == 1 for line in lines)
    return rules and any(re.search(r"[&!]|\w\s*+\|", line.partition(",")[2]) for line in lines)


def is_aeon(lines: list[str]) -> bool:
    return any(map(_AEON_RULE.fullmatch, lines))


def read_bnet(text: str, draft: Draft) -> dict[str, BooleanRule]:
    lines = statements(text)
    header = next((i for i, (_, statement) in enumerate(lines) if _BNET_HEADER.fullmatch(statement)), -1)
    if header > 0:
        draft.note("lines above the header were skipped", *(f"line {n} ({s})" for n, s in lines[:header]))
    found = []
    for line, statement in lines[header + 1 :]:
        if not (match := _BNET_RULE.fullmatch(statement)):
            raise InputError("expected 'gene, rule', such as 'C, A & !B'", line=line)
        found.append((line, match[1].strip(' "“”'), match[2].strip(' \t,;"“”')))
    return _rules(found, draft, open_ended=True)


def read_aeon(text: str, draft: Draft) -> dict[str, BooleanRule]:
    found = []
    for line, statement in statements(text):
        with located(line=line):
            if rule := _AEON_RULE.fullmatch(statement):
                found.append((line, rule[1], rule[2]))
            elif len(parts := _REGULATION.split(statement)) == 3:
                sign = sign_of(parts[1].removesuffix("?")) if len(parts[1]) > 2 else sign_of(parts[1])
                draft.add_edge(parts[0], parts[2], Effect(sign or 0), line)
            else:
                raise InputError("expected a regulation such as 'A -> B', or a rule such as '$B: A'")
    return _rules(found, draft, open_ended=False)


def _rules(found: list[tuple[int, str, str]], draft: Draft, open_ended: bool) -> dict[str, BooleanRule]:
    """If `open_ended`, a name that only rules use is an input gene. In AEON it would be a parameter."""
    texts: dict[str, tuple[int, str]] = {}
    for line, name, text in found:
        with located(line=line):
            gene = draft.add_gene(name)
            first_line, first = texts.setdefault(gene, (line, text))
            if first.split() != text.split():
                raise InputError(f"the gene '{gene}' has two rules, on line {first_line} and on line {line}")
            if first_line != line:
                draft.note("repeated rules were merged", f"line {line} (as line {first_line})")
    rules = {}
    for gene, (line, text) in texts.items():
        with located(line=line):
            plain, genes = _plain(text, draft, open_ended)
            try:
                rules[gene] = BooleanRule(aeon().BooleanExpression(plain), genes, line)
            except RuntimeError:
                cause = "write genes, brackets, !, & and | (a function such as f(A) has no fixed meaning)"
                raise InputError(f"the rule of '{gene}' cannot be read; {cause}") from None
    return rules


def _plain(text: str, draft: Draft, open_ended: bool) -> tuple[str, dict[str, str]]:
    """The rule in the spelling of biodivine-aeon, with stand-ins for the names that it might alter."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"a rule has more than {limits.FORMULA_LENGTH:,} characters, which is the limit")
    variables: dict[str, str] = {}
    words = []
    for token in _TOKEN.finditer(text):
        word = _OPERATORS.get(token[0], token[0])
        if token["stray"]:
            raise InputError(f"'{word}' has no meaning in a Boolean rule")
        if token["name"] and word not in draft.thresholds and word.lower() in _KEYWORDS:
            word = _KEYWORDS[word.lower()]
        elif token["name"]:
            if not open_ended and word not in draft.thresholds:
                hint = suggest(word, draft.thresholds)
                raise InputError(f"'{word}' is not a gene, and a parameter has no fixed meaning{hint}")
            word = variables.setdefault(draft.add_gene(word), f"v{len(variables)}")
        words.append(word)
    check_depth(_depth(words))
    return " ".join(words), {variable: gene for gene, variable in variables.items()}


def _depth(words: list[str]) -> int:
    """No less than the depth of the rule's tree, in which a chain of operators is as deep as it is long."""
    brackets: list[list[list[int]]] = [[[0, 0]]]  # for each term of each: its operators, its deepest bracket
    for word in [*words, *")" * words.count("(")]:
        if word == "(":
            brackets.append([[0, 0]])
        elif word == ")" and len(brackets) > 1:
            terms = brackets.pop()
            brackets[-1][-1][1] = max(brackets[-1][-1][1], len(terms) + max(map(sum, terms)))
        elif word in ("&", "!", "^"):
            brackets[-1][-1][0] += 1
        elif word in ("|", "=>", "<=>"):
            brackets[-1].append([0, 0])
    return len(brackets[0]) + max(map(sum, brackets[0]))
