from __future__ import annotations

import click

from exactrob.cli.options import budget_options, current_session, engine_option, force_option, model_argument
from exactrob.cli.output import notice
from exactrob.model.network import Model
from exactrob.report.plots import DRAWINGS, FIGURES, check_plot, save_figure
from exactrob.runtime.budget import Budget

# Nobody could follow more lines, and routing them takes long.
_MOST_LINES = 200


@click.command("draw", short_help="The network, or another figure of the report, as a file.")
@click.option(
    "-o", "--output", required=True, type=click.Path(), metavar="FILE", help="A .svg, .pdf or .png."
)
@click.option("--figure", type=click.Choice(list(FIGURES)), default="network", help="[default: network]")
@click.option("--title", default="", metavar="TEXT", help="Write this above the figure.")
@click.option(
    "--weights", type=click.IntRange(1, _MOST_LINES), metavar="N", help="Draw up to N edges and inputs."
)
@force_option
@engine_option
@budget_options()
@model_argument(needs_question=False)
def command(
    model: Model,
    budget: Budget,
    output: str,
    figure: str,
    title: str,
    weights: int | None,
    force: bool,
    engine: str,
) -> None:
    """One figure of the report, with its legend, as a file.

    In `network` a line is the wider the more its weight matters, and a large network is cut to the part that
    matters. `wiring` is the network alone, and computes nothing. `run` is the time course of the least mutated
    network that fails. The time is 60 s without --timeout.
    """
    if weights is not None and figure not in DRAWINGS:
        raise click.UsageError("--weights is for the figures network and wiring")
    check_plot(output, force)
    from exactrob.report.figures import of_findings
    from exactrob.report.findings import Absent, find

    found = find(model, engine, budget, FIGURES[figure])
    current_session().finish_work()
    save_figure(of_findings(found, figure, title, weights), output, force)
    if figure == "network" and isinstance(found.sensitivity, Absent):
        notice(f"the weights are not ranked: {found.sensitivity.reason}")
    notice(f"wrote {output}")
