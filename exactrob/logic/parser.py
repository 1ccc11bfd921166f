"""Text to formulas. docs/properties.md has the language."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError, suggest
from exactrob.logic import formula as ltl
from exactrob.logic.formula import Formula

_SPELLINGS = {
    "<->": "<-> <=> ↔ ⇔ ⟷ <−> <–> <—>",
    "->": "-> => → ⇒ ⟶ −> –> —> implies",
    "|": "| || ∨ or",
    "^": "^ ⊕ xor",
    "&": "& && ∧ and",
    "U": "U until",
    "W": "W unless",
    "R": "R V release",
    "!": "! ~ ¬ not",
    "F": "F <> ◇ ◊ eventually",
    "G": "G [] □ always",
    "X": "X next",
    "(": "(",
    ")": ")",
}
_OPERATORS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_CONSTANTS = {"true": ltl.TRUE, "false": ltl.FALSE, "steady": ltl.STEADY}
_PREFIX: dict[str, Callable[[Formula], Formula]] = {
    "!": ltl.negation,
    "F": ltl.eventually,
    "G": ltl.always,
    "X": ltl.next_step,
}
_TIGHTNESS = {"(": 0, "<->": 1, "->": 2, "|": 3, "^": 4, "&": 5, "U": 6, "W": 6, "R": 6}
_TIGHTNESS |= dict.fromkeys(_PREFIX, 7)
_SIGNS = sorted((s for s in _OPERATORS if not s.isalpha()), key=len, reverse=True)
_LETTERS = ("F", "G", "X", "U", "W", "R", "V", "FG", "GF")
_OPERAND_AHEAD = re.compile(r'\s*(?!U\b)(?:[\w("“!~¬◇□]|<>|\[)')
QUOTED = r'"(?:[^"\\]|\\.)*+"'
_CURLY = "[“„][^“”]*[”“]|‘[^‘’]*’"
_TOKEN = re.compile(
    rf"(?P<word>\w+)|(?P<quoted>{QUOTED})|(?P<curly>{_CURLY})"
    rf"|(?P<sign>{'|'.join(map(re.escape, _SIGNS))})|\S"
)
_LISTED = re.compile(rf"\s*+(?:({QUOTED}|{_CURLY})\s*+|([^,\[\]]*+))([,\]])")
_COMPARISON = re.compile(r"\s*+(==?|!=|≠)\s*+(0|1|true|false|on|off)(?![\w.])", re.IGNORECASE)


class FormulaError(InputError):
    """`offset` is where in the text it goes wrong."""

    def __init__(self, cause: str, text: str, offset: int) -> None:
        before = " ".join(text[max(0, offset - 30) : offset].split())
        super().__init__(f"{cause} [after '{before}']" if before else cause)
        self.offset = offset


class _Token(NamedTuple):
    meaning: Formula | str  # an atom, or an operator's name
    text: str
    offset: int


def _release(trigger: Formula, held: Formula) -> Formula:
    return ltl.negation(ltl.until(ltl.negation(trigger), ltl.negation(held)))


_BINARY: dict[str, Callable[[Formula, Formula], Formula]] = {
    "<->": ltl.equivalence,
    "->": ltl.implication,
    "^": lambda left, right: ltl.negation(ltl.equivalence(left, right)),
    "U": ltl.until,
    "W": lambda hold, goal: _release(goal, ltl.disjunction([hold, goal])),
    "R": _release,
}


def quote(name: str, always: bool = False) -> str:
    """A declared name as it is written in a formula."""
    if not always and re.fullmatch(r"\w+", name):
        return name
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def unescape(quoted: str) -> str:
    """The name between two quotes."""
    return re.sub(r'\\(["\\])', r"\1", quoted[1:-1])


def parse(text: str, names: Mapping[str, Formula]) -> Formula:
    """Read a formula whose atoms are `names`: every gene, and then the definitions.

    It keeps its own stack, so depth cannot overflow Python's.
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"the formula has more than {limits.FORMULA_LENGTH:,} characters, which is the limit"
        )
    if text.strip() in names:  # YAML takes the quotes off a lone "NF-κB"
        return names[text.strip()]
    operands: list[Formula] = []
    operators: list[_Token] = []
    previous: _Token | None = None
    wants_operand = True
    for token in _tokens(text, names):
        starts_operand = isinstance(token.meaning, Formula) or token.meaning in ("(", *_PREFIX)
        if starts_operand != wants_operand:
            raise FormulaError(_misplaced(token, previous, wants_operand), text, token.offset)
        previous = token
        if isinstance(token.meaning, Formula):
            operands.append(token.meaning)
            wants_operand = False
        elif starts_operand:
            operators.append(token)
        elif token.meaning == ")":
            _reduce(operands, operators, 0)
            if not operators:
                raise FormulaError("this ')' closes nothing", text, token.offset)
            operators.pop()
        else:
            _reduce(operands, operators, _TIGHTNESS[token.meaning])
            operators.append(token)
            wants_operand = True
    if wants_operand:
        cause = "the formula ends too early" if previous else "the formula is empty"
        raise FormulaError(cause + _empty_state_hint(previous), text, len(text))
    _reduce(operands, operators, 0)
    if operators:
        raise FormulaError("a '(' is never closed", text, operators[-1].offset)
    return operands[0]


def _reduce(operands: list[Formula], operators: list[_Token], tightness: int) -> None:
    """Apply the waiting operators that bind more tightly. Equal ones wait, and so group to the right."""
    while operators and _TIGHTNESS[name := str(operators[-1].meaning)] > tightness:
        operators.pop()
        if name in _PREFIX:
            operands.append(_PREFIX[name](operands.pop()))
        elif name in _BINARY:
            operands[-2:] = [_BINARY[name](*operands[-2:])]
        else:
            count = 2
            while operators and operators[-1].meaning == name:
                operators.pop()
                count += 1
            operands[-count:] = [(ltl.conjunction if name == "&" else ltl.disjunction)(operands[-count:])]
        if operands[-1].depth > limits.FORMULA_DEPTH:
            raise InputError(f"the formula is nested more than {limits.FORMULA_DEPTH} levels deep")


def _misplaced(token: _Token, previous: _Token | None, wants_operand: bool) -> str:
    if wants_operand:
        return f"expected a name or '(' but found '{token.text}'{_empty_state_hint(previous)}"
    for clash in (previous, token):
        if clash and isinstance(clash.meaning, Formula) and clash.text in _OPERATORS:
            other = next(s for s in reversed(_SPELLINGS[_OPERATORS[clash.text]].split()) if s != clash.text)
            return f"'{clash.text}' is a name in this model; write '{other}' for the operator"
    return f"expected an operator such as '&' but found '{token.text}'"


def _empty_state_hint(previous: _Token | None) -> str:
    is_box = previous is not None and previous.text == "[]"
    return "; '[]' means always, and the state with no gene on is '[ ]'" if is_box else ""


def _tokens(text: str, names: Mapping[str, Formula]) -> Iterator[_Token]:
    end = 0
    while match := _TOKEN.search(text, end):
        kind, (offset, end) = match.lastgroup, match.span()
        word = match[kind or 0]
        if kind in ("quoted", "curly"):
            word = unescape(word)
        # A lone lower-case letter is more likely a mistyped name, unless an operand follows.
        is_letters = word.upper() in _LETTERS and _OPERAND_AHEAD.match(text, match.end())
        keyword = word.upper() if is_letters or word in _LETTERS else word.lower()
        if kind == "sign":
            yield _Token(_OPERATORS[word], word, offset)
        elif kind and word in names:
            atom = names[word]
            if (compared := _COMPARISON.match(text, end)) and compared[2] not in names:
                is_on = (compared[2].lower() in ("1", "true", "on")) == (compared[1][0] == "=")
                atom, end = atom if is_on else ltl.negation(atom), compared.end()
            yield _Token(atom, word, offset)
        elif not kind and word == "[":
            state, end = _state(text, offset, names)
            yield _Token(state, text[offset:end], offset)
        elif kind == "word" and keyword in _CONSTANTS:
            yield _Token(_CONSTANTS[keyword], word, offset)
        elif kind == "word" and keyword in _OPERATORS:
            yield _Token(_OPERATORS[keyword], word, offset)
        elif kind == "word" and keyword in ("FG", "GF"):
            yield from (_Token(letter, word, offset) for letter in keyword)
        else:
            raise FormulaError(_unknown(word, bool(kind), text, offset, names), text, offset)


def _state(text: str, offset: int, names: Mapping[str, Formula]) -> tuple[Formula, int]:
    """The state whose '[' is at `offset`, and where it ends."""
    genes = {name: g for g, (name, atom) in enumerate(names.items()) if atom.gene == g}
    on: set[int] = set()
    end = offset + 1
    while listed := _LISTED.match(text, end):
        name, end = unescape(listed[1]) if listed[1] else listed[2].strip(), listed.end()
        if name or listed[3] == ",":
            if name not in genes:
                cause = f"a state in [ ] lists the genes that are on, and '{name}' is no gene"
                raise FormulaError(cause + suggest(name, genes), text, listed.start())
            if genes[name] in on:
                raise FormulaError(f"the gene '{name}' stands twice in one state", text, listed.start())
            on.add(genes[name])
        if listed[3] == "]":
            return ltl.state_formula(on, len(genes)), end
    raise FormulaError("a '[' is never closed", text, offset)


def _unknown(word: str, is_name: bool, text: str, offset: int, names: Mapping[str, Formula]) -> str:
    for name in names:
        if quote(name) != name and name in text[max(0, offset - len(name) + 1) : offset + len(name)]:
            unquoted = quote(name) not in text[max(0, offset - 2 * len(name)) : offset + 2 * len(name) + 2]
            if unquoted:
                return f"the name {name} needs double quotes in a formula: {quote(name)}"
    if is_name:
        # It is never read so, as a mistyped FGFR would become F G F R.
        letters = len(word) - len(word.lstrip("FGX"))
        for count in range(1, min(letters, 20) + 1):
            if (rest := word[count:]) in names or rest in _CONSTANTS or not rest:
                spaced = " ".join([*word[:count], rest]).strip()
                return f"unknown name '{word}'; if these are operators, write '{spaced}'"
        return f"unknown name '{word}'{suggest(word, names)}"
    if word == "=":
        return "'=' has no meaning here; write 'a' or 'a = 1' for on, '!a' for off, and 'a <-> b' for equal"
    if word in '"“„‘':
        return "a quote is never closed (in a model file, ' #' starts a comment unless the formula is quoted)"
    return f"'{word}' has no meaning in a formula"
