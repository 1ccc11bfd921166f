"""One Boolean rule, from its text in any dialect to a decision diagram."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from exactrob.base import limits
from exactrob.base.errors import InputError, suggest
from exactrob.formats.importers.draft import Draft
from exactrob.formats.terms import any_of, bounded_bdd
from exactrob.formats.text import located
from exactrob.logic.bdd import FALSE, TRUE

_SPELLINGS = {
    "!": "! ~ ¬ not",
    "^": "^ ⊕ xor",
    "&": "& && ∧ and",
    "|": "| || ∨ or",
    "=>": "=>",
    "<=>": "<=>",
    **{sign: sign for sign in "?:(),"},
}
_OPERATORS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# As in AEON, which lets ^ bind more tightly than &.
_TIGHTNESS = {"?": 0, ":": 1, "<=>": 2, "=>": 3, "|": 4, "&": 5, "^": 6, "!": 7}
_CONSTANTS = {"true": TRUE, "1": TRUE, "false": FALSE, "0": FALSE}
FUNCTIONS = ("all", "any", "maj", "sumgt", "sumlt", "sumis")
TIME_FUNCTIONS = ("timeis", "timegt", "timelt")
KEYWORDS = frozenset((*filter(str.isalpha, {*_OPERATORS, *_CONSTANTS}), *FUNCTIONS, *TIME_FUNCTIONS))

_LETTER = r"""[^\s<=>&|!~¬∧∨^⊕(),;:?*"“”\[\]{}]"""
_WORD = rf"{_LETTER}++"
_TOKEN = (
    r"(?P<sign><=>|=>|&&?|\|\|?|[!~¬∧∨^⊕(),?:])"
    rf'|"(?P<quoted>[^"]++)"|(?P<word>{_WORD}(?:\([\w,+/.-]++\)_{_WORD})*+)|(?P<stray>\S)'
)
_NOW = re.compile(r"\s*+[(\[]\s*+t\s*+[)\]]")
_DELAY = re.compile(r"\s*+(?:\[\s*+(?:[-−+]?\s*+\d|\w++\s*+[-−+=\]])|\(\s*+t\s*+[-−+]\s*+\d)")
_LEVEL = re.compile(r"\s*+(?:[<>=!]=|[<>=](?!>|=>))\s*+\d|:\d")
_OPENS = re.compile(r"\s*+\(")
_COUNT = re.compile(r"\s*+(\d{1,9})\s*+(?=\))")
_INPUT_NAME = re.compile(r"(?![\d.,e+-]+$|.*\+\w)\w[\w.,/+()'′-]*|\d+(?:-\d+)+|e\w*")
_PLACEHOLDERS = ("na", "n/a", "nan", "none", "null", "unknown", "constant", "const", "self", "on", "off")
DELAYS = "time delays cannot be expressed; write a gene of its own for each step of delay"


class BooleanRule:
    """A Boolean function of genes. Its variables are numbered as the genes first appear."""

    def __init__(self, draft: Draft, line: int | None) -> None:
        self.bdd = bounded_bdd(draft.budget)
        self.root = FALSE
        self.line = line
        self.regulators: dict[str, int] = {}

    def gene(self, name: str) -> int:
        var = self.regulators.setdefault(name, len(self.regulators))
        if var == limits.RULE_REGULATORS:
            raise InputError(f"a rule has more than {limits.RULE_REGULATORS} regulators, which is the limit")
        return self.bdd.variable(var)

    def differ(self, left: int, right: int) -> int:
        return self.bdd.choose(left, self.bdd.negate(right), right)

    def at_least(self, count: int, nodes: list[int]) -> int:
        if not 0 < count <= len(nodes):
            return TRUE if count <= 0 else FALSE
        reached = [TRUE] + [FALSE] * count
        for node in reversed(nodes):
            reached[1:] = [self.bdd.choose(node, *pair) for pair in itertools.pairwise(reached)]
        return reached[count]


@contextlib.contextmanager
def blaming(gene: str, line: int | None) -> Iterator[None]:
    with located(line=line):
        try:
            yield
        except InputError as error:
            raise InputError(f"the rule of '{gene}' cannot be read: {error.cause}", line=error.line) from None


@dataclass
class _Bracket:
    function: str = ""
    arguments: list[int] = field(default_factory=list)
    count: int | None = None  # the last argument of sumgt and its kin
    operands: list[int] = field(default_factory=list)
    operators: list[str] = field(default_factory=list)
    seen: set[str] = field(default_factory=set)


class RuleParser:
    """Reads the rules of one file, once the genes that have rules are in the draft.

    If `open_ended`, a name that only rules use is an input gene. `ranks_xor` says that the dialect settles
    how tightly xor binds.
    """

    def __init__(self, draft: Draft, open_ended: bool, ranks_xor: bool = False) -> None:
        self._draft, self._open_ended, self._ranks_xor = draft, open_ended, ranks_xor
        self._declared = set(draft.thresholds)
        # A declared name is one token, whatever brackets or spaces it holds.
        odd = sorted((n for n in draft.thresholds if not re.fullmatch(_WORD, n)), key=len, reverse=True)
        whole = f"(?P<declared>{'|'.join(map(re.escape, odd))})(?!{_LETTER})|" if odd else ""
        self._token = re.compile(whole + _TOKEN)

    def rule(self, text: str, line: int | None) -> BooleanRule:
        rule = BooleanRule(self._draft, line)
        rule.root = self.read(text, rule)
        return rule

    def read(self, text: str, rule: BooleanRule) -> int:
        """The function that the text stands for, in the rule's diagram. No depth overflows the stack."""
        if len(text) > limits.FORMULA_LENGTH:
            raise InputError(f"a rule has more than {limits.FORMULA_LENGTH:,} characters, which is the limit")
        if text.strip().casefold() in _PLACEHOLDERS and text.strip() not in self._declared:
            raise InputError(f"'{text.strip()}' is no rule; write 1, 0, or the gene itself to keep its state")
        brackets = [_Bracket()]
        wants_operand = True
        for kind, word in self._tokens(text):
            inner = brackets[-1]
            if (kind in ("gene", "constant", "count", "function", "(", "!")) != wants_operand:
                raise InputError(f"expected {'a gene' if wants_operand else 'an operator'} before '{word}'")
            wants_operand = kind not in ("gene", "constant", "count", ")")
            if kind == "count" and inner.function.startswith("sum") and not inner.operators:
                inner.count = int(word)
            elif kind in ("gene", "count") and (word in self._declared or word not in _CONSTANTS):
                inner.operands.append(rule.gene(self._gene(word)))
            elif kind in ("constant", "count", "gene"):
                inner.operands.append(_CONSTANTS[word.lower()])
            elif kind in ("function", "("):
                brackets.append(_Bracket(word.lower() if kind == "function" else ""))
            elif kind in (",", ")"):
                if len(brackets) == 1 or (kind == "," and not inner.function):
                    raise InputError("a ')' closes nothing" if kind == ")" else "',' has no meaning here")
                if inner.operands:
                    inner.arguments.append(self._value(inner, rule))
                if kind == ")":
                    brackets.pop()
                    brackets[-1].operands.append(
                        _called(inner, rule) if inner.function else inner.arguments[0]
                    )
            else:
                _push(kind, inner, rule)
        if wants_operand or len(brackets) > 1:
            raise InputError("it ends too early" if wants_operand else "a '(' is never closed")
        return self._value(brackets[0], rule)

    def _value(self, bracket: _Bracket, rule: BooleanRule) -> int:
        if "^" in bracket.seen and bracket.seen & {"&", "|"} and not self._ranks_xor:
            raise InputError("tools differ on whether xor comes before 'and' and 'or'; add brackets")
        bracket.seen.clear()
        _reduce(bracket, rule, 0)
        if bracket.operators:
            raise InputError("a '?' has no ':'")
        return bracket.operands.pop()

    def _tokens(self, text: str) -> Iterator[tuple[str, str]]:
        end, last = 0, ""
        while token := self._token.search(text, end):
            kind, end = token.lastgroup or "", token.end()
            word = token[kind]
            lower = word.lower() if kind == "word" and word not in self._declared else ""
            opens = _OPENS.match(text, end)
            if kind == "stray":
                hint = "; write & for 'and', | for 'or' and ! for 'not'" if word in "*=<>" else ""
                raise InputError(f"'{word}' has no meaning in a Boolean rule{hint}")
            if kind == "sign" or lower in _OPERATORS:
                kind = _OPERATORS[lower or word]
            elif _DELAY.match(text, end) or (opens and lower in TIME_FUNCTIONS):
                raise InputError(f"'{word}' looks at the time, and {DELAYS}")
            elif last == "," and (count := _COUNT.match(text, token.start())):
                kind, end = "count", count.end()
            elif now := _NOW.match(text, end):
                kind, end = "gene", now.end()
            elif opens and word.lower() in FUNCTIONS:
                kind, end = "function", opens.end()
            elif opens and opens[0] == "(":
                raise InputError(f"'{word}(...)' is a function or a parameter, which has no fixed meaning")
            elif lower not in _CONSTANTS and "?" not in text and _LEVEL.match(text, end):
                raise InputError(
                    f"it compares the level of '{word}', but a gene is on or off; write it alone"
                )
            else:
                kind = "constant" if lower in _CONSTANTS else "gene"
            last = kind
            yield kind, word

    def _gene(self, word: str) -> str:
        if word in self._draft.thresholds:
            return word
        if word.casefold() == "random":
            raise InputError("a probabilistic rule cannot be expressed; put an input gene for 'Random'")
        if not self._open_ended:
            hint = suggest(word, self._draft.thresholds)
            raise InputError(f"'{word}' is not a gene, and a parameter has no fixed meaning{hint}")
        parts = [part for part in re.split(r"[-+./'′]", word) if part]
        if not _INPUT_NAME.fullmatch(word) or self._declared.issuperset(parts):
            raise InputError(
                f"'{word}' is a number or a piece of a formula, and no gene; "
                "write &, | and ! for the operators, or give it a rule if it is a gene"
            )
        return self._draft.add_gene(word)


def _push(operator: str, bracket: _Bracket, rule: BooleanRule) -> None:
    bracket.seen.add(operator)
    if operator == ":":
        _reduce(bracket, rule, 0)
        if not bracket.operators:
            raise InputError("':' has no meaning here")
        bracket.operators.pop()
    elif operator != "!":
        _reduce(bracket, rule, max(_TIGHTNESS[operator], _TIGHTNESS[":"]))
    bracket.operators.append(operator)


def _reduce(bracket: _Bracket, rule: BooleanRule, tightness: int) -> None:
    """Apply the waiting operators that bind more tightly. Equal ones wait, and so group to the right."""
    bdd, operands, operators = rule.bdd, bracket.operands, bracket.operators
    while operators and _TIGHTNESS[operators[-1]] > tightness:
        operator = operators.pop()
        count = {"!": 1, ":": 3}.get(operator, 2)
        while operator in ("&", "|") and operators and operators[-1] == operator:
            operators.pop()
            count += 1
        taken = operands[-count:]
        if operator in ("&", "|"):
            result = bdd.conjoin(taken) if operator == "&" else any_of(bdd, taken)
        elif operator in ("^", "<=>"):
            result = rule.differ(taken[0], taken[1] if operator == "^" else bdd.negate(taken[1]))
        else:
            result = bdd.choose(*taken, *{"!": (FALSE, TRUE), "=>": (TRUE,), ":": ()}[operator])
        operands[-count:] = [result]


def _called(bracket: _Bracket, rule: BooleanRule) -> int:
    """BoolNet's functions count the arguments that hold."""
    function, nodes, count = bracket.function, bracket.arguments, bracket.count
    if not function.startswith("sum"):
        return rule.at_least({"all": len(nodes), "any": 1, "maj": len(nodes) // 2 + 1}[function], nodes)
    if count is None:
        raise InputError(f"the last argument of {function} must be a whole number")
    above, reached = rule.at_least(count + 1, nodes), rule.at_least(count, nodes)
    if function == "sumis":
        return rule.differ(above, reached)
    return above if function == "sumgt" else rule.bdd.negate(reached)
