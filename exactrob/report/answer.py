"""A Result as HTML, for the report and for notebooks."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from exactrob.analysis.robustness.result import Result
from exactrob.base.rationals import decimal_text, fraction_text, rational
from exactrob.report.markup import Content, folded
from exactrob.report.tables import count_text

_LONGEST_IN_VIEW = 70


def headline(result: Result) -> str:
    if result.exact is not None:
        return decimal_text(result.exact, 6)
    if result.method == "bounded" and result.bounds:
        return _range(*result.bounds, 6)
    return f"about {decimal_text(Fraction(result.robustness), 4)}"


def result_facts(result: Result) -> list[tuple[str, Content]]:
    """What stands behind the headline."""
    rows: list[tuple[str, Content]] = []
    if result.exact is not None:
        text = fraction_text(result.exact)
        rows.append(("fraction", folded(len(text) > _LONGEST_IN_VIEW, f"{len(text):,} characters", text)))
    if result.method == "sampled":
        low, high = map(Fraction, result.interval)
        confidence = decimal_text(100 * rational(result.confidence), 15)
        rows.append(("interval", f"{_range(low, high, 9)}, with {confidence}% confidence"))
        rows.append(("samples", f"{result.samples:,} by {result.by}, seed {result.seed}"))
    if result.bounds:
        rows.append(("certain", _range(*result.bounds, 12)))
    if result.experiments:
        rows.append(
            ("experiments", f"{result.experiments:,}: mean {result.mean}, variance {result.variance}")
        )
    networks = "real weights" if result.space_size is None else count_text(result.space_size)
    if result.satisfying is not None:
        networks = f"{count_text(result.satisfying)} of {networks} satisfy the property"
    rows += [("networks", networks), ("engine", result.engine)]
    return [*rows, ("note", result.note)] if result.note else rows


def _range(low: Fraction, high: Fraction, significant: int) -> str:
    return (
        f"{decimal_text(low, significant, ROUND_FLOOR)} to {decimal_text(high, significant, ROUND_CEILING)}"
    )
