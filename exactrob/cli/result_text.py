"""A Result as a few lines of text."""

from __future__ import annotations

import textwrap
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from exactrob.analysis.robustness.result import Result
from exactrob.base.rationals import decimal_text, rational
from exactrob.cli.output import emit, emit_json, emit_table, notice, show_count, show_fraction
from exactrob.model.describe import beta_meaning, beta_text, question_text
from exactrob.model.network import Model

_NOTE_WIDTH = 100


def emit_result(result: Result, model: Model, as_json: bool) -> None:
    if result.unmutated == 0:
        notice(
            "the unmutated network itself does not have this behaviour, so this is the chance of gaining it"
        )
    if as_json:
        emit_json(result.to_dict())
        return
    rows = []
    if result.exact is not None:
        rows.append(("robustness", f"{decimal_text(result.exact)} (exact)"))
        rows.append(("fraction", show_fraction(result.exact)))
    elif result.method == "sampled":
        rows += _sampled_rows(result)
    elif result.bounds:
        rows.append(("robustness", f"{interval_text(*result.bounds)} (bounded: certain, not exact)"))
        rows.append(("undecided", decimal_text(result.bounds[1] - result.bounds[0], 3, ROUND_CEILING)))
    if result.space_size is not None:
        space = show_count(result.space_size)
        if result.satisfying is not None:
            space = f"{show_count(result.satisfying)} of {space} satisfy the property"
        elif model.is_scored:
            space += (
                f", each scored by its share of the {'initial states' if model.over == 'mean' else 'runs'}"
            )
        rows.append(("networks", space))
    own = "out of reach" if result.unmutated is None else decimal_text(Fraction(result.unmutated))
    rows += [
        ("beta", beta_text(model)),
        ("unmutated", own),
        ("engine", f"{result.engine}, {result.seconds:.2f} s"),
    ]
    emit_table(rows)
    for paragraph in (f"{question_text(model)} {beta_meaning(model)}", result.note):
        if paragraph:
            emit("\n" + textwrap.fill(paragraph, _NOTE_WIDTH, break_on_hyphens=False))


def estimate_text(result: Result) -> str:
    """With the digits that the interval supports."""
    return decimal_text(Fraction(result.robustness), _places(*map(Fraction, result.interval)))


def confidence_text(result: Result) -> str:
    ends = interval_text(*map(Fraction, result.interval))
    return f"{ends}, with {decimal_text(100 * rational(result.confidence), 15)}% confidence"


def interval_text(low: Fraction, high: Fraction) -> str:
    """Rounded outward, with the digits that tell the ends apart and two more."""
    places = _places(low, high)
    return f"between {decimal_text(low, places, ROUND_FLOOR)} and {decimal_text(high, places, ROUND_CEILING)}"


def _places(low: Fraction, high: Fraction) -> int:
    return min(40, len(str(min(10**40, high // (high - low)))) + 2) if low < high else 12


def _sampled_rows(result: Result) -> list[tuple[str, str]]:
    rows = [("robustness", f"about {estimate_text(result)} (sampled)"), ("interval", confidence_text(result))]
    if result.bounds:
        rows.append(("certain", interval_text(*result.bounds)))
    rows.append(("samples", f"{result.samples:,} by {result.by}, seed {result.seed}"))
    if result.undecided:
        rows.append(
            ("undecided", f"{result.undecided:,} runs did not provably settle, and widen the interval")
        )
    if result.experiments:
        variance = "unknown" if result.variance is None else f"{result.variance:.4g}"
        rows.append(("experiments", f"{result.experiments:,}: mean {result.mean:.6g}, variance {variance}"))
    return rows
