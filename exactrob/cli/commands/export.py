from __future__ import annotations

import warnings

import click

from exactrob.base.files import check_writable, write_file
from exactrob.cli.options import budget_options, current_session, force_option, json_option, model_argument
from exactrob.cli.output import emit_json, notice
from exactrob.formats.exporters import EXPORT_FORMATS, export
from exactrob.formats.text import InputWarning
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget


@click.command("export", short_help="The unmutated network's rules, for other tools.")
@click.option(
    "--format",
    type=click.Choice(EXPORT_FORMATS, case_sensitive=False),
    help="BoolNet's format or SBML-qual.  [default: sbml for an output named .sbml or .xml, else bnet]",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(readable=False, allow_dash=True),
    metavar="FILE",
    help="Write the rules here, and do not print them.",
)
@force_option
@json_option
@budget_options(parallel=False)
@model_argument(needs_question=False)
def command(
    model: Model, budget: Budget, format: str | None, output: str | None, force: bool, as_json: bool
) -> None:
    """Write the Boolean rule that each gene follows in the unmutated network."""
    output = None if output == "-" else output
    format = format or ("sbml" if (output or "").lower().endswith((".sbml", ".xml")) else "bnet")
    if output is not None:
        check_writable(output, force)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        text = export(model, format, budget=budget)
    current_session().finish_work()
    notices = [str(warning.message) for warning in caught]
    for line in notices:
        notice(line)
    if output is not None:
        write_file(output, text, force)
        notice(f"wrote {output}")
    if as_json:
        emit_json({"format": format, "notices": notices, "text": text})
    elif output is None:
        click.echo(text.encode(), nl=False)  # UTF-8 whatever the locale, as it is a file's text
