"""Literals as inequalities over the real, unscaled weights, and the paper's names for those weights."""

from __future__ import annotations

import operator
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactrob.base.rationals import fraction_text, number_text
from exactrob.model.network import Model
from exactrob.model.weights import Uniform, Weight
from exactrob.units.rule import Literal, Rule

RELATIONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le, "=": operator.eq}
_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">=", "=": "="}


@dataclass(frozen=True)
class Inequality:
    """A signed sum of weights, compared with `bound`. With no term it is plainly true or false."""

    terms: tuple[tuple[int, int], ...]  # each weight's place in `Model.weights`, and its factor: 1 or -1
    relation: str  # a key of RELATIONS
    bound: Fraction

    def holds(self, values: Sequence[Fraction] | Mapping[int, Fraction]) -> bool:
        """`values` has each weight's value at its place."""
        total = sum(factor * values[axis] for axis, factor in self.terms)
        return bool(RELATIONS[self.relation](total, self.bound))

    def mirrored(self) -> Inequality:
        """The same inequality, times -1."""
        terms = tuple((axis, -factor) for axis, factor in self.terms)
        return Inequality(terms, _MIRRORED[self.relation], -self.bound)

    def text(self, names: Sequence[str]) -> str:
        """Such as `i_Y - w_Z_Y <= 0.6`. `names` has each weight's name at its place."""
        total = " ".join(f"{'+' if factor > 0 else '-'} {names[axis]}" for axis, factor in self.terms)
        total = "-" + total[2:] if total.startswith("-") else total[2:] or "0"
        return f"{total} {self.relation} {number_text(self.bound)}"

    def to_dict(self, names: Sequence[str]) -> dict[str, Any]:
        terms = {names[axis]: str(factor) for axis, factor in self.terms}
        return {"terms": terms, "relation": self.relation, "bound": fraction_text(self.bound)}


def inequality(rule: Rule, literal: Literal) -> Inequality:
    """The drive against the threshold. Weights that are always 0 are left out; other fixed ones stay."""
    factors = zip(rule.axes, rule.coefficients(literal.context), rule.weights, strict=True)
    terms = tuple((axis, factor) for axis, factor, weight in factors if factor and weight.acts)
    takes_tie = rule.on_at_tie(literal.context) == literal.on
    return Inequality(terms, (">" if literal.on else "<") + "=" * takes_tie, rule.threshold)


def real_range(weight: Weight) -> tuple[Fraction, Fraction]:
    """The least closed interval that holds the weight's values. A fixed weight's is one point."""
    if isinstance(weight.law, Uniform):
        return weight.law.low, weight.law.high
    return min(weight.values), max(weight.values)


def ranges_json(model: Model) -> dict[str, list[str]]:
    return {weight.name: list(map(fraction_text, real_range(weight))) for weight in model.weights}


def variable_names(model: Model) -> tuple[str, ...]:
    """For each of `model.weights` the paper's name: `i_Y` for an input, `w_Y_Z` for the edge from Y to Z.

    They are distinct, and hold only ASCII letters, digits and `_`. Where two would be equal, the one
    whose genes are spelled as in the model keeps the name, and the others get `_2`, `_3` and so on.
    """
    ends = [
        ([] if w.source is None else [model.gene_names[w.source]]) + [model.units[w.unit].name]
        for w in model.weights
    ]
    typed = ["_".join(["iw"[len(names) - 1], *names]) for names in ends]
    wanted = [_plain(name) for name in typed]
    names, reserved = list(wanted), set(wanted)
    given: set[str] = set()
    for axis in sorted(range(len(names)), key=lambda axis: typed[axis] != wanted[axis]):
        number = 1
        while names[axis] in given or (number > 1 and names[axis] in reserved):
            number += 1
            names[axis] = f"{wanted[axis]}_{number}"
        given.add(names[axis])
    return tuple(names)


def _plain(name: str) -> str:
    """`NF-κB` becomes `NF_kappaB`."""

    def spell(match: re.Match[str]) -> str:
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(match[0], ""))
        if greek:
            return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        return "" if unicodedata.combining(match[0]) else "_"

    return re.sub(r"[^A-Za-z0-9_]", spell, unicodedata.normalize("NFKD", name))
