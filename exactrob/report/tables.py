"""Results as rows under a header: `*_rows` for a person to read, and `*_records` for a spreadsheet."""

from __future__ import annotations

from decimal import ROUND_CEILING
from fractions import Fraction
from typing import TYPE_CHECKING

from exactrob.base.rationals import decimal_text, digits, fraction_text, number_text

if TYPE_CHECKING:
    from exactrob.analysis.mutations.curve import Curve, CurvePoint
    from exactrob.analysis.mutations.neighbours import Neighbours
    from exactrob.analysis.mutations.polynomial import Polynomial
    from exactrob.analysis.mutations.sensitivity import Sensitivity, WeightSensitivity
    from exactrob.report.spreadsheet import Field

Rows = list[tuple[str, ...]]
Records = list[tuple["Field", ...]]


def rounded(number: Fraction | None, significant: int = 4) -> str:
    """Just under 1 it takes more digits, as 0.999585 reads better in a column than 1 - 0.000415."""
    if number is None:
        return "-"
    text = decimal_text(number, significant)
    return decimal_text(number, max(significant, 7)) if text.startswith("1 - ") else text


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"about {decimal_text(Fraction(count), 4)}"


def verdict(weight: WeightSensitivity) -> str:
    if len(weight.given) == 1:
        return "fixed"
    return "essential" if weight.essential else "" if weight.spread else "does not matter"


def sensitivity_rows(found: Sensitivity) -> Rows:
    return [
        ("weight", "unmutated", "knock-out", "spread", "slope", "note"),
        *(
            (name, *map(rounded, (w.given[0], w.knockout, w.spread, w.slope)), verdict(w))
            for name, w in found.ranked()
        ),
    ]


def sensitivity_records(found: Sensitivity) -> Records:
    return [
        ("weight", "mutations", "robustness", "spread", "slope", "note", "exact"),
        *(
            (name, k, given, w.spread, w.slope, verdict(w), fraction_text(given))
            for name, w in (dict(found.ranked()) | found.weights).items()
            for k, given in enumerate(w.given)
        ),
    ]


def curve_rows(found: Curve) -> Rows:
    rows: Rows = [("generations", "beta", "robustness", "kind")]
    rows += [(f"{p.generations or 0:,}", rounded(p.beta, 6), *_value(p)) for p in found.points]
    return rows if by_generation(found) else [row[1:] for row in rows]


def curve_records(found: Curve) -> Records:
    records: Records = [("beta", "generations", "robustness", "error", "exact")]
    for point in found.points:
        kind = (point.error, None) if point.exact is None else (None, fraction_text(point.exact))
        records.append((point.beta, point.generations, point.robustness, *kind))
    return records


def by_generation(found: Curve) -> bool:
    return any(point.generations is not None for point in found.points)


def half_life_text(found: Curve) -> str:
    """For a curve that has a rate."""
    rate = f"at rate {number_text(found.rate or Fraction(0))}"
    if found.half_life is not None:
        return f"{found.half_life:,} generation{'s' * (found.half_life != 1)} {rate}"
    if found.polynomial(0) == 0:
        return "none: the robustness starts at 0"
    return f"none: {rate} the robustness never falls under half its start"


def polynomial_records(found: Polynomial) -> Records:
    terms = enumerate(found.coefficients)
    return [("power", "coefficient", "exact"), *((power, c, fraction_text(c)) for power, c in terms)]


def neighbour_rows(found: Neighbours) -> Rows:
    pairs = enumerate(zip(found.genotypes, found.shares, strict=True))
    return [
        ("mutations", "genotypes", "neutral share"),
        *((digits(d), count_text(count), rounded(share, 6)) for d, (count, share) in pairs),
    ]


def neighbour_records(found: Neighbours) -> Records:
    pairs = enumerate(zip(found.genotypes, found.shares, strict=True))
    return [
        ("mutations", "genotypes", "share", "exact"),
        *((d, count, share, fraction_text(share)) for d, (count, share) in pairs),
    ]


def _value(point: CurvePoint) -> tuple[str, str]:
    if point.exact is not None:
        return rounded(point.exact, 9), "exact"
    error = decimal_text(Fraction(point.error), 1, ROUND_CEILING)
    return rounded(Fraction(point.robustness), 9), f"bounded, error {error} before rounding"
