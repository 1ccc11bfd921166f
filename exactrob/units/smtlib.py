"""Terms in SMT-LIB 2, as text. Z3 reads these far faster than its Python classes build them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from exactrob.base.rationals import digits
from exactrob.units.inequality import Inequality


def number(value: Fraction) -> str:
    """With decimal points, so that it is a Real in every logic."""
    top = f"{digits(abs(value.numerator))}.0"
    size = top if value.denominator == 1 else f"(/ {top} {digits(value.denominator)}.0)"
    return f"(- {size})" if value < 0 else size


def total(terms: Iterable[str]) -> str:
    return _joined("+", terms, "0.0")


def all_of(terms: Iterable[str]) -> str:
    return _joined("and", terms, "true")


def any_of(terms: Iterable[str]) -> str:
    return _joined("or", terms, "false")


def signed(term: str, holds: bool) -> str:
    return term if holds else f"(not {term})"


def comparison(inequality: Inequality, names: Sequence[str] | Mapping[int, str]) -> str:
    terms = (names[axis] if factor > 0 else f"(- {names[axis]})" for axis, factor in inequality.terms)
    return f"({inequality.relation} {total(terms)} {number(inequality.bound)})"


def within(name: str, low: Fraction, high: Fraction) -> str:
    if low == high:
        return f"(= {name} {number(low)})"
    return f"(and (<= {number(low)} {name}) (<= {name} {number(high)}))"


def _joined(operator: str, terms: Iterable[str], neutral: str) -> str:
    listed = list(terms) or [neutral]
    return listed[0] if len(listed) == 1 else f"({operator} {' '.join(listed)})"
