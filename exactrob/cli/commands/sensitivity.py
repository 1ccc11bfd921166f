from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from exactrob.base.rationals import decimal_text
from exactrob.cli.exports import Export, export_options
from exactrob.cli.options import budget_options, engine_option, model_argument
from exactrob.cli.output import emit, emit_table, notice
from exactrob.cli.sample_options import confidence_option, given, seed_option
from exactrob.model.network import Model
from exactrob.report.tables import figure_text, sampling_text, sensitivity_records, sensitivity_rows
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.analysis.mutations.sampled import SampledSensitivity
    from exactrob.analysis.mutations.sensitivity import Sensitivity

# By the column that each line explains.
_KEY = {
    "unmutated": "unmutated, knock-out: the robustness if that weight is held so while the others mutate",
    "4th": "quarters: the robustness if that uniform weight lies in each quarter of its range, lowest first",
    "spread": "spread: the highest less the lowest robustness over the weight's values",
    "slope": "slope: the derivative of the robustness by the weight's beta",
}


@click.command("sensitivity", short_help="Which weights matter, ranked.")
@click.option("--exact", is_flag=True, help="The exact fractions, or exit 3. Never samples.")
@seed_option
@confidence_option
@export_options
@engine_option
@budget_options()
@model_argument()
def command(model: Model, budget: Budget, exact: bool, engine: str, export: Export, **sampling: Any) -> None:
    """Which weights matter, ranked by how far each can move the robustness.

    It is exact if that fits the time (60 s unless --timeout), and else sampled, with intervals.
    """
    from exactrob.analysis.mutations.fallback import sensitivity_in_time
    from exactrob.analysis.mutations.sensitivity import sensitivity

    sampling = given(sampling)
    if exact and sampling:
        raise click.UsageError(f"--{next(iter(sampling))} does not go with --exact, which never samples")
    found: Sensitivity | SampledSensitivity
    found = (sensitivity if exact else sensitivity_in_time)(model, engine=engine, budget=budget, **sampling)
    export.draw(found, model.name)
    if not export.emit(found.to_dict, lambda: sensitivity_records(found)):
        _emit_text(found)
    if found.method == "sampled" and found.note:
        notice(found.note)


def _emit_text(found: Sensitivity | SampledSensitivity) -> None:
    if found.method == "sampled":
        emit(f"robustness  {figure_text(found.robustness)} (sampled)\n{sampling_text(found)}\n")
    else:
        emit(f"robustness  {decimal_text(found.exact)} (exact)\n")
    if found.ranked():
        emit_table(rows := sensitivity_rows(found))
        emit("\n" + "\n".join(line for column, line in _KEY.items() if column in rows[0]))
    else:
        emit("no weight can mutate")
