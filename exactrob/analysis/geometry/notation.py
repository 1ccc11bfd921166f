"""A formula over the weights as plain text, LaTeX and SMT-LIB."""

from __future__ import annotations

import itertools
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from exactrob.base.rationals import number_text
from exactrob.model.network import Model
from exactrob.units import smtlib
from exactrob.units.inequality import Inequality, real_range, variable_names

_ALWAYS = "the property holds for all weights within their ranges"
_NEVER = "the property holds for no weights within their ranges"
_LATEX_RELATIONS = {">": ">", ">=": r"\geq", "<": "<", "<=": r"\leq"}
_LATEX_TEXT = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_LATEX_TEXT |= {
    letter: rf"\ensuremath{{\{name.title() if letter.isupper() else name}}}"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}


class Constraint(NamedTuple):
    """It holds if all the inequalities of one of the alternatives do. With no alternative it is false."""

    genes: tuple[str, ...]  # the inequalities are about the weights into these
    any_of: tuple[tuple[Inequality, ...], ...]


class Notation:
    def __init__(self, model: Model, constraints: Sequence[Constraint]) -> None:
        self._model, self._constraints, self._names = model, constraints, variable_names(model)
        self._ranges = list(map(real_range, model.weights))
        self._shown = [axis for axis, ends in enumerate(self._ranges) if any(ends)]
        self._is_false = any(not constraint.any_of for constraint in constraints)

    def text(self) -> str:
        lines = ["Within the weights' ranges, the property holds exactly when all of these do."]
        if self._is_false or not self._constraints:
            lines = [f"false: {_NEVER}" if self._is_false else f"true: {_ALWAYS}"]
        for genes, constraints in self._groups():
            lines += ["", genes]
            for constraint in constraints:
                either = len(constraint.any_of) > 1
                for place, own in enumerate(constraint.any_of):
                    terms = " and ".join(one.text(self._names) for one in own)
                    lead = "" if not either else "    or " if place else "either "
                    lines.append(f"  {lead}({terms})" if either and len(own) > 1 else f"  {lead}{terms}")
        ranges = {axis: self._range(axis, self._names[axis], "<=") for axis in self._shown}
        width = max(map(len, ranges.values()), default=0)
        lines += ["", "ranges"] if ranges else []
        lines += [f"  {text.ljust(width)}  {self._model.weights[axis].name}" for axis, text in ranges.items()]
        return "\n".join(lines)

    def latex(self) -> str:
        names = [self._latex_name(axis) for axis in range(len(self._names))]

        def written(one: Inequality) -> str:
            total = one.text(names).rsplit(" ", 2)[0]
            return f"{total} {_LATEX_RELATIONS[one.relation]} {_latex_number(one.bound)}"

        sections = []
        for genes, constraints in self._groups():
            rows = []
            for constraint in constraints:
                terms = [r" \land ".join(map(written, own)) for own in constraint.any_of]
                either = " \\\\\n& \\qquad {} \\lor ".join(f"({term})" for term in terms)
                rows.append(terms[0] if len(terms) == 1 else rf"\bigl( {either} \bigr)")
            sections.append((genes, rows))
        sections = sections or [("", [r"\text{false}" if self._is_false else r"\text{true}"])]
        sections.append(("ranges", [self._range(axis, names[axis], r"\leq") for axis in self._shown]))
        lines = [
            (rf"\text{{{_latex_text(title)}:}} \quad " if title and not place else "") + f"& {row}"
            for title, rows in sections
            for place, row in enumerate(rows)
        ]
        return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"

    def smtlib(self, ranges: bool = True) -> str:
        lines = ["(set-logic QF_LRA)"]
        lines += [
            f"(declare-const {name} Real) ; {json.dumps(weight.name)}"
            for name, weight in zip(self._names, self._model.weights, strict=True)
        ]
        if ranges:
            lines.append("; ranges")
            lines += [
                f"(assert {smtlib.within(n, *ends)})"
                for n, ends in zip(self._names, self._ranges, strict=True)
            ]
        if self._is_false or not self._constraints:
            lines.append(f"(assert false) ; {_NEVER}" if self._is_false else f"(assert true) ; {_ALWAYS}")
        for genes, constraints in self._groups():
            lines.append(f"; the weights into {json.dumps(genes)}")
            for constraint in constraints:
                terms = ((smtlib.comparison(one, self._names) for one in own) for own in constraint.any_of)
                lines.append(f"(assert {smtlib.any_of(map(smtlib.all_of, terms))})")
        return "\n".join(lines)

    def _groups(self) -> Iterator[tuple[str, Iterator[Constraint]]]:
        for genes, group in itertools.groupby(self._constraints, key=lambda constraint: constraint.genes):
            if genes:
                yield ", ".join(genes), group

    def _range(self, axis: int, name: str, at_most: str) -> str:
        low, high = map(number_text if at_most == "<=" else _latex_number, self._ranges[axis])
        return f"{name} = {low}" if low == high else f"{low} {at_most} {name} {at_most} {high}"

    def _latex_name(self, axis: int) -> str:
        """From the plain name, which is distinct from all others and has no comma."""
        kind, *words = self._names[axis].split("_")
        is_pair = kind == "w" and len(words) == 2
        subscript = ("," if is_pair else r"\_").join(words)
        return rf"{kind}_{{\mathrm{{{subscript}}}}}"


def _latex_number(value: Fraction) -> str:
    return re.sub(r"(\d+)/(\d+)", r"\\tfrac{\1}{\2}", number_text(value))


def _latex_text(text: str) -> str:
    return "".join(_LATEX_TEXT.get(character, character) for character in text)
