from __future__ import annotations

import click

from exactrob.base.files import check_writable, write_file
from exactrob.cli.options import budget_options, current_session, engine_option, force_option, model_argument
from exactrob.cli.output import emit, notice
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget


@click.command("report", short_help="All the answers on one HTML page.")
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(allow_dash=True),
    metavar="FILE",
    help="The page to write, or - for standard output.",
)
@force_option
@engine_option
@budget_options()
@model_argument()
def command(model: Model, budget: Budget, output: str, force: bool, engine: str) -> None:
    """All the answers on one self-contained HTML page.

    Its parts share the time, which is 60 s without --timeout. It lists those that do not fit.
    """
    from exactrob.report.findings import find
    from exactrob.report.page import page

    if output != "-":
        check_writable(output, force)
    found = find(model, engine, budget)
    current_session().finish_work()
    for name, reason in found.failures.items():
        notice(f"the report has no {name}: {reason}")
    if output == "-":
        # Character references survive any encoding of standard output.
        emit(page(found).encode("ascii", "xmlcharrefreplace").decode())
    else:
        write_file(output, page(found), force)
        notice(f"wrote {output}")
