"""What an edge does, from the word or the number in its row."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from exactrob.base.errors import InputError
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.table import Table
from exactrob.formats.importers.vocabulary import RACIPE_CODES, is_number, sign_of
from exactrob.formats.text import located

HEAVIEST = 100  # of whole numbers that no header calls weights; a larger one is rather a year or an id
_SIGN_HELP = "use + or -, activates or represses, -> or -|, a signed weight, or ? for either sign"


def meaning_of_numbers(relations: Mapping[str, int], table: Table, may_be_codes: bool) -> str:
    """A 2 represses in RACIPE and activates as a weight, so it is never guessed without a reason.

    `relations` gives the first line of each relation's text.
    """
    lines: dict[Fraction, int] = {}
    for cell, line in relations.items():
        if is_number(cell):
            with located(line=line):
                lines[table.number(cell)] = line
    codes = lines.keys() & RACIPE_CODES.keys()
    if lines.keys() <= {1}:
        return "weights"
    is_whole = all(number.denominator == 1 for number in lines)
    if not may_be_codes and (lines.keys() == {0, 1} or (is_whole and min(lines) > HEAVIEST)):
        cause = (
            "these numbers could be weights, or else flags or ids; name the columns, or say --numbers weights"
        )
        raise InputError(cause, line=min(lines.values()))
    if may_be_codes and codes == lines.keys():
        return "racipe"
    if may_be_codes:
        unclear = lines.keys() - {1} == {-1, 2} or (
            min(lines) >= 0 and (codes > {1} or 2 in codes or 0 in lines)
        )
    else:
        unclear = codes == lines.keys()
    if unclear:
        cause = "these numbers could be RACIPE's type codes (1 to 6, where 2 represses) or weights"
        odd = min(lines.keys() - codes or codes - {1}, key=lines.__getitem__)
        raise InputError(
            f"{cause}; correct them, or say --numbers racipe or --numbers weights", line=lines[odd]
        )
    return "weights"


def read_effect(relation: str, size: str, table: Table, numbers: str, draft: Draft) -> Effect:
    weight = table.number(size) if size else None
    if not relation and weight is not None:
        return Effect.of(weight)
    sign = sign_of(relation)
    if sign is None and not is_number(relation):
        said = f"the relation '{relation}' gives no sign" if relation else "the sign is missing"
        raise InputError(f"{said}; {_SIGN_HELP}")
    if sign is None and numbers == "racipe":
        code = table.number(relation)
        if code not in RACIPE_CODES:
            raise InputError(f"'{relation}' is not one of RACIPE's type codes, 1 to 6")
        sign = RACIPE_CODES[int(code)]
        draft.note("numbers were read as RACIPE's type codes: 1, 3 and 5 activate; 2, 4 and 6 repress")
    elif sign is None:
        effect = Effect.of(table.number(relation))
        if weight is None:
            draft.note("numbers were read as signed weights")
            return effect
        sign = effect.sign
    return Effect.signed(sign, weight)
