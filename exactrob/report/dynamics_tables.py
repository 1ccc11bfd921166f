"""Fates and screens as rows under a header: `*_rows` for a person to read, and `*_records` for a spreadsheet."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import TYPE_CHECKING

from exactrob.base.rationals import decimal_text, fraction_text
from exactrob.model.language import expression_text
from exactrob.report.tables import Records, Rows, rounded

if TYPE_CHECKING:
    from exactrob.analysis.dynamics.fates import Fate, FateShares
    from exactrob.analysis.dynamics.screen import Screen, ScreenRow

_MOST_STATES = 4


def fate_text(fate: Fate) -> str:
    """A state is the genes that are on."""
    if fate.markers:
        return ", ".join(f"{gene} {word}" for gene, word in fate.markers.items())
    if fate.states and len(fate.states) <= _MOST_STATES and (fate.size == 1 or len(fate.on) <= _MOST_STATES):
        return f"{fate.size} states: " * (fate.size != 1) + ", ".join(map(expression_text, fate.states))
    return summary_text(fate.size or 0, fate.on, fate.varies)


def summary_text(states: int, on: tuple[str, ...], varies: tuple[str, ...]) -> str:
    return f"{states:,} states; always on {expression_text(on)}, varying {expression_text(varies)}"


def fate_rows(found: FateShares) -> Rows:
    about = "about " if found.unmutated_method == "sampled" else ""

    def unmutated(fate: Fate) -> str:
        if fate.new or fate.unmutated is None:
            return "new" if fate.new else "unknown"
        return about + rounded(Fraction(fate.unmutated), 3 if about else 6)

    rows: Rows = [("mutants", "interval", "unmutated", "fate")]
    rows += [
        (*_probability(f.probability, f.exact, f.interval), unmutated(f), fate_text(f)) for f in found.fates
    ]
    if found.rest:
        rest = decimal_text(Fraction(found.rest), 3, ROUND_CEILING)
        is_exact = found.method == "exact"
        rows.append(
            (rounded(Fraction(found.rest), 6) if is_exact else "", f"at most {rest}", "", "all others")
        )
    return [(row[0], *row[2:]) for row in rows] if found.method == "exact" else rows


def fate_records(found: FateShares) -> Records:
    """A row for each fate, with a column for each gene or marker."""
    genes = found.markers or found.genes
    header = ("fate", "probability", "low", "high", "method", "unmutated", "new", "states", "exact", *genes)
    records: Records = [header]
    for number, fate in enumerate(found.fates, 1):
        words = (
            dict.fromkeys(genes, "off") | dict.fromkeys(fate.on, "on") | dict.fromkeys(fate.varies, "varies")
        )
        exact = None if fate.exact is None else fraction_text(fate.exact)
        figures = (fate.probability, *fate.interval, found.method, fate.unmutated, fate.new, fate.size, exact)
        records.append((number, *figures, *words.values()))
    if found.rest:
        records.append(("rest", None, None, found.rest, found.method, *[None] * (len(header) - 5)))
    return records


def clamp_text(row: ScreenRow) -> str:
    return ", ".join(f"{gene} {word}" for gene, word in row.clamp.items())


def screen_rows(found: Screen, most: int | None = None) -> Rows:
    return clamp_rows(found.clamps[:most])


def clamp_rows(listed: Sequence[ScreenRow]) -> Rows:
    """Without the columns that would say nothing."""
    rows: Rows = [("clamp", "robustness", "interval", "change", "unmutated", "expected", "kind", "note")]
    for row in listed:
        result = row.result
        value, interval = _probability(result.robustness, result.exact, result.interval)
        change = "+" * (row.change > 0) + f"{row.change:.{4 if result.method == 'exact' else 2}g}"
        if result.interval == (0, 1):
            value = change = "unknown"
        unmutated = "unknown" if result.unmutated is None else rounded(Fraction(result.unmutated))
        expected = "" if row.expected is None else rounded(Fraction(row.expected))
        rows.append(
            (
                clamp_text(row),
                value,
                interval,
                change,
                unmutated,
                expected,
                result.method,
                row.interaction or "",
            )
        )
    return list(zip(*(column for column in zip(*rows, strict=True) if any(column[1:])), strict=True))


def screen_records(found: Screen) -> Records:
    """The baseline comes first, and has no gene."""
    width = 2 if found.singles else 1
    pair = ("expected", "interaction")[: 2 * width - 2]
    names = ("gene", "held", "second_gene", "second_held")[: 2 * width]
    records: Records = [
        (*names, "robustness", "change", "low", "high", "method", "unmutated", *pair, "exact")
    ]
    rows = [
        (row.clamp, row.result, row.change, row.expected, row.interaction)
        for row in found.clamps + found.singles
    ]
    for clamp, result, change, *extra in [({}, found.baseline, 0.0, None, None), *rows]:
        held = [*(word for own in clamp.items() for word in own), *[None] * 4][: len(names)]
        figures = (result.robustness, change, *result.interval, result.method, result.unmutated)
        records.append(
            (
                *held,
                *figures,
                *extra[: len(pair)],
                None if result.exact is None else fraction_text(result.exact),
            )
        )
    return records


def _probability(value: float, exact: Fraction | None, interval: tuple[float, float]) -> tuple[str, str]:
    """With no more digits than the interval supports, and the interval rounded outward."""
    if exact is not None:
        return rounded(exact, 6), ""
    low, high = map(Fraction, interval)
    places = min(12, len(str(high // (high - low))) + 1) if low < high else 12
    ends = f"{decimal_text(low, places, ROUND_FLOOR)} to {decimal_text(high, places, ROUND_CEILING)}"
    return rounded(Fraction(value), min(6, places)), ends
