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


def interval_text(result: Result, significant: int) -> str:
    low, high = map(Fraction, result.interval)
    confidence = decimal_text(100 * rational(result.confidence), 15)
    return f"{_range(low, high, significant)}, with {confidence}% confidence"


def result_facts(result: Result) -> list[tuple[str, Content]]:
    """What stands behind the headline."""
    rows: list[tuple[str, Content]] = []
    if result.exact is not None:
        text = fraction_text(result.exact)
        rows.append(("fraction", folded(len(text) > _LONGEST_IN_VIEW, f"{len(text):,} characters", text)))
    if result.method == "sampled":
        rows.append(("interval", interval_text(result, 9)))
        rows.append(("samples", f"{result.samples:,} by {result.by}, seed {result.seed}"))
    if result.bounds:
        rows.append(("certain", _range(*result.bounds, 12)))
    if result.experiments:
        rows.append(
            ("experiments", f"{result.experiments:,}: mean {result.mean}, variance {result.variance}")
        )
    if result.space_size is not None:
        rows.append(("networks", _networks(result.satisfying, result.space_size)))
    rows.append(("engine", result.engine))
    return [*rows, ("note", result.note)] if result.note else rows


def unmutated_text(result: Result) -> str:
    if result.unmutated is None:
        return "The unmutated network’s own score is out of reach."
    if result.unmutated == 0:
        return "The unmutated network itself scores 0, so this is the chance to gain the behaviour, not to keep it."
    return f"The unmutated network itself scores {decimal_text(Fraction(result.unmutated), 6)}."


def _networks(satisfying: int | None, every: int) -> str:
    if satisfying is None:
        return count_text(every)
    text = f"{count_text(satisfying)} of {count_text(every)} satisfy the property"
    if 0 < satisfying < every:
        text += ". That share is not the robustness, in which each network counts by how likely it is"
    return text


def _range(low: Fraction, high: Fraction, significant: int) -> str:
    return (
        f"{decimal_text(low, significant, ROUND_FLOOR)} to {decimal_text(high, significant, ROUND_CEILING)}"
    )
