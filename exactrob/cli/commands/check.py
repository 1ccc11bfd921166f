from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from exactrob.base.rationals import decimal_text, fraction_text, number_text
from exactrob.cli.exports import csv_option, emit_csv
from exactrob.cli.options import budget_options, current_session, engine_option, json_option, model_argument
from exactrob.cli.output import emit, emit_json, emit_table
from exactrob.cli.result_text import confidence_text, estimate_text
from exactrob.cli.sample_options import confidence_option, given, samples_option, seed_option
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.analysis.robustness.check import Check

_DISAGREEMENT = 1


@click.command("check", short_help="Test the exact robustness against sampling.")
@samples_option("How many networks to draw.  [default: 100000]")
@click.option("--claim", metavar="HITS/N", help="Also test this sampled figure from another tool.")
@seed_option
@confidence_option
@json_option
@csv_option
@engine_option
@budget_options()
@model_argument()
def command(model: Model, budget: Budget, as_json: bool, as_csv: bool, engine: str, **options: Any) -> int:
    """Count MODEL exactly, and judge the same random networks by execution and by evaluation.

    Exits 1 if a network gets two verdicts, or if the sample or the claim does not fit the exact value.
    """
    from exactrob.analysis.robustness.check import check

    current_session().advice = "Allow more with --timeout or --memory. A check needs the exact count."
    outcome = check(model, engine=engine, budget=budget, **given(options))
    if as_json:
        emit_json(outcome.to_dict())
    elif as_csv:
        results = (outcome.exact, outcome.execution, outcome.evaluation)
        rows = ((r.by or r.method, r.exact or r.robustness, *r.interval, r.samples) for r in results)
        emit_csv([("method", "robustness", "low", "high", "samples"), *rows])
    else:
        _emit_check(outcome)
    return 0 if outcome.agree else _DISAGREEMENT


def _emit_check(outcome: Check) -> None:
    from exactrob.analysis.robustness.check import CLAIM_LEVEL, SAMPLE_LEVEL

    def test_text(p_value: float, level: float) -> str:
        fit = "fits" if p_value >= level else "does not fit"
        return f"{fit} the exact value (p = {p_value:.3g}; the level is {level:g})"

    exact, sampled = outcome.exact, outcome.execution
    assert exact.exact is not None
    rows = [("exact", f"{decimal_text(exact.exact)} by {exact.engine}")]
    for result in (sampled, outcome.evaluation):
        rows.append((str(result.by), f"about {estimate_text(result)}: {confidence_text(result)}"))
    rows.append(("mismatches", f"{outcome.mismatches:,} of {sampled.samples:,} draws, seed {sampled.seed}"))
    rows.append(("sample", test_text(outcome.sample_p_value, SAMPLE_LEVEL)))
    if outcome.claim and outcome.p_value is not None:
        hits, draws = outcome.claim
        rows.append(
            ("claim", f"{hits}/{draws} = {hits / draws:.6g} {test_text(outcome.p_value, CLAIM_LEVEL)}")
        )
    emit_table([*rows, ("verdict", "they agree" if outcome.agree else "they DISAGREE")])
    if first := outcome.first_mismatch:
        scores = f"{fraction_text(first.execution)} by execution and {fraction_text(first.evaluation)} by evaluation"
        emit(f"\nDraw {first.draw:,} scores {scores}:")
        emit_table(((name, number_text(value)) for name, value in first.weights.items()), "  ")
