from __future__ import annotations

import click

from exactrob.cli.exports import Export, export_options
from exactrob.cli.options import budget_options, engine_option, model_argument
from exactrob.cli.output import emit, emit_table
from exactrob.model.network import Model
from exactrob.report.tables import neighbour_records, neighbour_rows
from exactrob.runtime.budget import Budget


@click.command("neighbours", short_help="The share of near mutants that keep the property.")
@click.option("--distance", type=int, default=5, metavar="N", help="Go up to N mutations.  [default: 5]")
@export_options
@engine_option
@budget_options()
@model_argument(skip=("beta", "rate", "generations"))
def command(model: Model, budget: Budget, distance: int, engine: str, export: Export) -> None:
    """The share of mutants one, two, ... mutations away that keep the property."""
    from exactrob.analysis.mutations.neighbours import neighbours

    found = neighbours(model, distance, engine=engine, budget=budget)
    export.draw(found, model.name)
    if not export.emit(found.to_dict, lambda: neighbour_records(found)):
        emit_table(neighbour_rows(found))
        emit("\nThe shares are exact, and do not depend on beta.")
