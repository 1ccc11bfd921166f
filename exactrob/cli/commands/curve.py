from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import click

from exactrob.cli.exports import Export, export_options
from exactrob.cli.options import budget_options, engine_option, model_argument
from exactrob.cli.output import emit, emit_table, notice
from exactrob.cli.sample_options import confidence_option, given, seed_option
from exactrob.model.network import Model
from exactrob.report.tables import (
    curve_records,
    curve_rows,
    half_life_text,
    polynomial_records,
    sampling_text,
)
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.analysis.mutations.curve import Curve
    from exactrob.analysis.mutations.polynomial import Polynomial
    from exactrob.analysis.mutations.sampled import SampledCurve


@click.command("curve")
@click.option("--betas", metavar="LIST", help="At these betas.  [default: 0, 0.05, ... 0.75]")
@click.option(
    "--at-generations", metavar="LIST", help="After these numbers of generations, such as 0,10,100."
)
@click.option("--polynomial", is_flag=True, help="As an exact polynomial in beta.")
@click.option("--rate", metavar="P", help="The mutation rate, for the generations and the half-life.")
# What the other commands take as an override is here a curve of one point.
@click.option("--beta", hidden=True)
@click.option("--generations", hidden=True)
@click.option("--exact", is_flag=True, help="The exact fractions, or exit 3. Never samples.")
@seed_option
@confidence_option
@export_options
@engine_option
@budget_options()
@model_argument(skip=("beta", "rate", "generations"))
def command(
    model: Model,
    budget: Budget,
    betas: str | None,
    at_generations: str | None,
    polynomial: bool,
    rate: str | None,
    beta: str | None,
    generations: str | None,
    exact: bool,
    engine: str,
    export: Export,
    **sampling: Any,
) -> None:
    """Robustness as mutations build up, and its half-life.

    It is exact if that fits the time (60 s unless --timeout), and else sampled, with intervals.
    """
    from exactrob.analysis.mutations.curve import curve
    from exactrob.analysis.mutations.fallback import curve_in_time

    chosen = (betas is not None) + (at_generations is not None) + polynomial
    if chosen > 1:
        raise click.UsageError("choose one of --betas, --at-generations and --polynomial")
    if not chosen:
        betas, at_generations = beta, generations
    sampling = given(sampling)
    if (exact or polynomial) and sampling:
        mode = "--exact" if exact else "--polynomial"
        raise click.UsageError(f"--{next(iter(sampling))} does not go with {mode}, which never samples")
    found: Curve | SampledCurve = (curve if exact or polynomial else curve_in_time)(
        model,
        betas=() if polynomial else _items(betas),
        generations=_items(at_generations),
        rate=rate,
        engine=engine,
        budget=budget,
        **sampling,
    )
    export.draw(found, model.name)
    if found.method == "sampled" and found.note:
        notice(found.note)
    if polynomial and found.method == "exact":
        if export.emit(found.polynomial.to_dict, lambda: polynomial_records(found.polynomial)):
            return
        emit(_polynomial_text(found.polynomial))
    elif export.emit(found.to_dict, lambda: curve_records(found)):
        return
    else:
        emit_table(curve_rows(found))
    if found.method == "sampled":
        emit(f"\n{sampling_text(found)}")
    if found.rate is not None:
        emit(f"\nhalf-life  {half_life_text(found)}")
    if own := sum(weight.beta is not None and not weight.follows_beta for weight in model.weights):
        notice(f"weights with a beta of their own keep it along the curve; this model has {own}")


def _items(text: str | None) -> list[str] | None:
    return None if text is None else text.split(",")


def _polynomial_text(polynomial: Polynomial) -> str:
    import sympy

    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)  # sympy prints with str(int)
    try:
        return str(sympy.sstr(polynomial.to_sympy().as_expr(), order="rev-lex"))
    finally:
        sys.set_int_max_str_digits(limit)
