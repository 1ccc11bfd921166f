from __future__ import annotations

import click

from exactrob.cli.options import budget_options, current_session, engine_option, json_option, model_argument
from exactrob.cli.output import emit, emit_json, notice
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

_ADVICE = (
    "The formula may be too long to read. `exactrob cells` lists the heaviest polyhedra of the same region,"
    " and `exactrob witness` a network on each side of it."
)


@click.command("constraints", short_help="The formula over the weights for which the property holds.")
@click.option(
    "--format",
    "notation",
    type=click.Choice(["text", "latex", "smtlib"], case_sensitive=False),
    default="text",
    help="How to write the formula.",
)
@json_option
@engine_option
@budget_options()
@model_argument()
def command(model: Model, budget: Budget, engine: str, as_json: bool, notation: str) -> None:
    """The formula over the real weights that says when the property holds."""
    from exactrob.analysis.geometry.constraints import constraints

    current_session().advice = f"{_ADVICE} Or allow more with --timeout or --memory."
    current_session().advice_if_slow = _ADVICE
    found = constraints(model, engine=engine, budget=budget)
    formula = {"text": found.to_text, "latex": found.to_latex, "smtlib": found.to_smtlib}[notation]()
    if as_json:
        emit_json(found.to_dict() | {"format": notation, "formula": formula})
    else:
        emit(formula)
    if engine not in ("auto", found.engine):
        notice(f"the {engine} engine knows only the lattice, so the {found.engine} engine found this formula")
