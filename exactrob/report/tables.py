"""Results as rows under a header: `*_rows` for a person to read, and `*_records` for a spreadsheet."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import TYPE_CHECKING

from exactrob.base.rationals import decimal_text, digits, fraction_text, number_text, rational

if TYPE_CHECKING:
    from exactrob.analysis.mutations.curve import Curve, CurvePoint
    from exactrob.analysis.mutations.neighbours import Neighbours
    from exactrob.analysis.mutations.polynomial import Polynomial
    from exactrob.analysis.mutations.sampled import (
        SampledCurve,
        SampledPoint,
        SampledSensitivity,
        SampledWeight,
    )
    from exactrob.analysis.mutations.sensitivity import Sensitivity, WeightSensitivity
    from exactrob.report.spreadsheet import Field

Rows = list[tuple[str, ...]]
Records = list[tuple["Field", ...]]
_QUARTERS = ("1st quarter", "2nd", "3rd", "4th")


def rounded(number: Fraction | None, significant: int = 4) -> str:
    """Just under 1 it takes more digits, as 0.999585 reads better in a column than 1 - 0.000415."""
    if number is None:
        return "-"
    text = decimal_text(number, significant)
    return decimal_text(number, max(significant, 7)) if text.startswith("1 - ") else text


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"about {decimal_text(Fraction(count), 4)}"


def verdict(weight: WeightSensitivity | SampledWeight) -> str:
    if len(weight.given) == 1:
        return "fixed"
    if weight.essential or weight.nearly_essential:
        return "essential" if weight.essential else "nearly essential"
    return "does not matter" if weight.spread == 0 else ""


def figure_text(figure: Fraction | tuple[float, float, float] | None) -> str:
    """A sampled figure has its interval after it, rounded outward."""
    if not isinstance(figure, tuple):
        return rounded(figure)
    value, low, high = map(Fraction, figure)
    return (
        f"{rounded(value, 3)} [{decimal_text(low, 3, ROUND_FLOOR)}, {decimal_text(high, 3, ROUND_CEILING)}]"
    )


def sampling_text(found: SampledSensitivity | SampledCurve) -> str:
    level = number_text(100 * rational(found.confidence))
    return (
        f"Sampled, not exact: {found.samples:,} networks, seed {found.seed}. "
        f"All the intervals hold together with {level}% confidence."
    )


def sensitivity_rows(found: Sensitivity | SampledSensitivity) -> Rows:
    """The columns about mutations and those about quarters, each only if some weight has them."""
    ranked: Sequence[tuple[str, WeightSensitivity | SampledWeight]] = found.ranked()
    has_quarters = any(w.uniform for _, w in ranked)
    has_mutations = not has_quarters or not all(w.uniform for _, w in ranked)

    def row(name: str, mutated: Sequence[str], quarters: Sequence[str], *rest: str) -> tuple[str, ...]:
        spread, slope, note = rest
        return (
            name,
            *mutated[: 2 * has_mutations],
            *quarters[: 4 * has_quarters],
            spread,
            *[slope] * has_mutations,
            note,
        )

    rows = [row("weight", ("unmutated", "knock-out"), _QUARTERS, "spread", "slope", "note")]
    for name, w in ranked:
        mutated = "--" if w.uniform else (figure_text(w.given[0]), figure_text(w.knockout))
        quarters = list(map(figure_text, w.given)) if w.uniform else "----"
        rows.append(row(name, mutated, quarters, figure_text(w.spread), figure_text(w.slope), verdict(w)))
    return rows


def sensitivity_records(found: Sensitivity | SampledSensitivity) -> Records:
    """Columns that only some results need come last."""
    weights: dict[str, WeightSensitivity | SampledWeight] = {**dict(found.ranked()), **found.weights}
    quarter = ["quarter"] * any(w.uniform for w in weights.values())
    sampled = ["method", "low", "high", "spread_low", "spread_high", "slope_low", "slope_high", "confidence"]
    header = "weight", "mutations", "robustness", "spread", "slope", "note", "exact", *quarter
    confidence = getattr(found, "confidence", None)
    records: Records = [(*header, *(sampled if confidence else ()))]
    for name, w in weights.items():
        spread, note = _parts(w.spread), verdict(w)
        for k in range(len(w.given)):
            given = w.given[k]
            parts = _parts(given), spread, _parts(w.slope)
            exact = fraction_text(given) if isinstance(given, Fraction) else None
            record: list[Field] = [
                name,
                None if w.uniform else k,
                *(value for value, _ in parts),
                note,
                exact,
            ]
            record += [k + 1 if w.uniform else None] * len(quarter)
            if confidence:
                record += ["sampled", *(end for _, ends in parts for end in ends), confidence]
            records.append(tuple(record))
    return records


def curve_rows(found: Curve | SampledCurve) -> Rows:
    rows: Rows = [("generations", "beta", "robustness", "kind")]
    rows += [(f"{p.generations or 0:,}", rounded(p.beta, 6), *_value(p)) for p in found.points]
    return rows if by_generation(found) else [row[1:] for row in rows]


def curve_records(found: Curve | SampledCurve) -> Records:
    header = "beta", "generations", "robustness", "error", "exact"
    if found.method == "sampled":
        return [
            (*header, "method", "low", "high", "confidence", "samples"),
            *(
                (
                    p.beta,
                    p.generations,
                    p.robustness,
                    None,
                    None,
                    "sampled",
                    *p.interval,
                    found.confidence,
                    p.samples,
                )
                for p in found.points
            ),
        ]
    records: Records = [header]
    for point in found.points:
        kind = (point.error, None) if point.exact is None else (None, fraction_text(point.exact))
        records.append((point.beta, point.generations, point.robustness, *kind))
    return records


def by_generation(found: Curve | SampledCurve) -> bool:
    return any(point.generations is not None for point in found.points)


def half_life_text(found: Curve | SampledCurve) -> str:
    """For a curve that has a rate."""
    if found.method == "sampled":
        return "not known, as the curve is sampled"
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


def _parts(figure: Fraction | tuple[float, float, float] | None) -> tuple[Field, tuple[Field, Field]]:
    """Its value, and the ends of its interval if it is sampled."""
    return (figure[0], figure[1:]) if isinstance(figure, tuple) else (figure, (None, None))


def _value(point: CurvePoint | SampledPoint) -> tuple[str, str]:
    if point.method == "sampled":
        return figure_text((point.robustness, *point.interval)), "sampled"
    if point.exact is not None:
        return rounded(point.exact, 9), "exact"
    error = decimal_text(Fraction(point.error), 1, ROUND_CEILING)
    return rounded(Fraction(point.robustness), 9), f"bounded, error {error} before rounding"
