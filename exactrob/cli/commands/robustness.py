from __future__ import annotations

import dataclasses
from typing import Any

import click

from exactrob.analysis.robustness.result import bounded_result
from exactrob.cli.options import budget_options, current_session, engine_option, json_option, model_argument
from exactrob.cli.result_text import emit_result
from exactrob.cli.sample_options import confidence_option, given, samples_option, seed_option
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

# The options that each mode takes. With no mode, it is exact if that fits.
_MODES = {
    "--exact": ("checkpoint",),
    "--bounds": ("tolerance",),
    "--sample": ("samples", "by", "experiments", "seed", "confidence"),
    "--precision": ("precision", "by", "seed", "confidence"),
    "": ("seed", "confidence"),
}
_ADVICE = {
    "--exact": ", or try --bounds --tolerance 1e-3 or --sample 100000",
    "--bounds": ", or try a wider --tolerance or --sample 100000",
    "--sample": ", or ask for fewer samples",
    "--precision": ", or ask for a wider interval",
    "": "",
}


@click.command("robustness", short_help="The robustness of MODEL. The word itself can be left out.")
@click.option("--exact", is_flag=True, help="The exact fraction, or exit 3. Never samples.")
@click.option("--bounds", is_flag=True, help="A certain interval.")
@click.option("--tolerance", metavar="WIDTH", help="The widest interval for --bounds.  [default: 1e-9]")
@samples_option("An estimate from N random networks.")
@click.option("--precision", metavar="WIDTH", help="Sample until the interval is no wider than this.")
@click.option(
    "--by",
    type=click.Choice(["execution", "evaluation"], case_sensitive=False),
    help="Run each sampled network, or test it against the constraints.  [default: execution]",
)
@click.option("--experiments", metavar="M", help="Repeat --sample M times, for the mean and the variance.")
@seed_option
@confidence_option
@click.option(
    "--checkpoint", type=click.Path(), metavar="FILE", help="Save --exact here as it goes, and resume it."
)
@json_option
@engine_option
@budget_options()
@model_argument()
def command(
    model: Model, budget: Budget, exact: bool, bounds: bool, as_json: bool, engine: str, **options: Any
) -> None:
    """The probability that the mutated network satisfies the property.

    MODEL is a model file, - for standard input, or a bundled example such as mi.yaml. With no mode the answer
    is exact if that fits the time (60 s unless --timeout), and else comes from bounds and sampling.
    """
    from exactrob.analysis.prepare import prepare
    from exactrob.analysis.robustness import counted as counting

    options = given(options)
    mode = _mode(exact, bounds, options)

    def emit_bounds_reached() -> None:
        if budget.bounds:
            reached = bounded_result(budget.bounds, model.space_size, engine, budget.elapsed)
            emit_result(
                dataclasses.replace(reached, unmutated=counting.known_unmutated_score(model)), model, as_json
            )

    session = current_session()
    session.on_stop = emit_bounds_reached
    advice = ", or try --by execution" if options.get("by") == "evaluation" else _ADVICE[mode]
    session.advice = f"Allow more with --timeout or --memory{advice}."
    model = prepare(model, budget)
    if exact or bounds:
        result = (counting.exact if exact else counting.bounds)(
            model, engine=engine, budget=budget, **options
        )
    elif mode:
        from exactrob.analysis.robustness.sample import sample

        result = sample(model, engine=engine, budget=budget, **options)
    else:
        from exactrob.analysis.robustness.fallback import robustness

        result = robustness(model, engine=engine, budget=budget, **options)
    emit_result(result, model, as_json)


def _mode(exact: bool, bounds: bool, options: dict[str, Any]) -> str:
    chosen = (exact, bounds, "samples" in options, "precision" in options)
    modes = [mode for mode, is_chosen in zip(_MODES, chosen, strict=False) if is_chosen] or [""]
    if len(modes) > 1:
        raise click.UsageError(f"choose one of {' and '.join(modes)}")
    for name in options:
        if name not in _MODES[modes[0]]:
            homes = " or ".join(mode for mode, names in _MODES.items() if mode and name in names)
            raise click.UsageError(f"--{name} goes with {homes}" + (modes[0] and f", not with {modes[0]}"))
    return modes[0]
