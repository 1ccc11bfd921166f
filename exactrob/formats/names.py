"""What may be a name, and what a spreadsheet does to names (Ziemann et al., Genome Biology 2016)."""

from __future__ import annotations

import re

from exactrob.base import limits
from exactrob.base.errors import InputError

_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sept?|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?(?:[-/ ]|\. ?){_MONTH}\.?(?:[-/ ]\d{{2,4}})?"
    r"|(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)(?:[ T]\d\d?:[\d:]+)?",
    re.IGNORECASE,
)
# Oct-4 is a real name, and also what a spreadsheet makes of OCT4.
_SUSPECT = re.compile(rf"{_MONTH}-\d\d?|\d[.,]\d+E\+\d+", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?\d*+[.,]\d++(?:[eE]-\d+)?|[-+−]\d+|\d++[eE]-\d+|\d++\.?%")
_FORMULA = re.compile(
    r"[&|!~¬∧∨^=<>{};→←↔⟶➔➝⊣┤]|\s[-+*]\s|\w\+\w|^[-+*?,:]|[,:]$|^\W+$"
    r"|(?:^|\s)(?:and|or|not|AND|OR)(?:\s|$)|^NOT[\s(]|^\([^()]*\)$|^(?i:pmid\W*\d|doi:|https?:)"
)


def check_is_name(name: str) -> None:
    """Refuse text that stands where a gene should, but is a number, an arrow or a piece of a formula."""
    if _NUMBER.fullmatch(name):
        raise InputError(f"'{name}' stands where a gene should, but it is a number")
    if _FORMULA.search(name) or any(name.count(left) != name.count(right) for left, right in ("()", "[]")):
        raise InputError(
            f"'{name}' stands where a gene should, but it looks like an arrow or a piece of a formula; "
            "rename it if it is a gene"
        )


def checked_name(text: str, what: str = "a gene's name") -> str:
    name = text.strip()
    if len(name) > limits.NAME_LENGTH:
        raise InputError(f"{what} has more than {limits.NAME_LENGTH} characters, which is the limit")
    if not name or not name.isprintable():
        raise InputError(f"{what} must be visible text on one line, not {name!r}")
    return name


def is_date(name: str) -> bool:
    return bool(_DATE.fullmatch(name))


def spreadsheet_damage(name: str) -> str | None:
    """What to tell the user, if a spreadsheet may have made this name out of another."""
    if is_date(name):
        return (
            f"the gene '{name}' is a date, which is what a spreadsheet makes of names such as SEPT2 or MARCH1"
        )
    if _SUSPECT.fullmatch(name):
        return f"the gene '{name}' may be a name that a spreadsheet turned into a date or a number"
    return None
