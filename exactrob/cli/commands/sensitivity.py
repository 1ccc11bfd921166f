from __future__ import annotations

import click

from exactrob.base.rationals import decimal_text
from exactrob.cli.exports import Export, export_options
from exactrob.cli.options import budget_options, engine_option, model_argument
from exactrob.cli.output import emit, emit_table
from exactrob.model.network import Model
from exactrob.report.tables import sensitivity_records, sensitivity_rows
from exactrob.runtime.budget import Budget

_KEY = """\
unmutated, knock-out: the robustness if that weight is held so while the others mutate
spread: the highest less the lowest robustness over the weight's values
slope: the derivative of the robustness by the weight's beta"""


@click.command("sensitivity", short_help="Which weights matter, ranked.")
@export_options
@engine_option
@budget_options()
@model_argument()
def command(model: Model, budget: Budget, engine: str, export: Export) -> None:
    """Which weights matter, ranked by how far each can move the robustness."""
    from exactrob.analysis.mutations.sensitivity import sensitivity

    found = sensitivity(model, engine=engine, budget=budget)
    export.draw(found, model.name)
    if export.emit(found.to_dict, lambda: sensitivity_records(found)):
        return
    emit(f"robustness  {decimal_text(found.exact)} (exact)\n")
    if found.ranked():
        emit_table(sensitivity_rows(found))
        emit(f"\n{_KEY}")
    else:
        emit("no weight can mutate")
