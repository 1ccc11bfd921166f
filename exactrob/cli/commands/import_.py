from __future__ import annotations

from typing import Any

import click

from exactrob.base.files import check_writable, write_file
from exactrob.cli.options import (
    budget_options,
    check_exists,
    current_session,
    force_option,
    json_option,
    override_options,
)
from exactrob.cli.output import emit_json, notice
from exactrob.formats.importers.options import AXES, FORMATS, NUMBERS
from exactrob.runtime.budget import Budget

_FILE = click.Path(readable=False, allow_dash=True)


@click.command("import", short_help="A model file from another tool's file.")
@click.argument("file", type=_FILE)
@click.option(
    "-o", "--output", type=_FILE, metavar="MODEL", help="Write the model here, and do not print it."
)
@force_option
@click.option(
    "--nodes", type=_FILE, metavar="FILE", help="Genes and their thresholds, such as Neet's nodes file."
)
@click.option(
    "--format",
    type=click.Choice(list(FORMATS), case_sensitive=False),
    help="The format, if the content leaves it open.",
)
@click.option(
    "--targets",
    type=click.Choice(AXES, case_sensitive=False),
    help="Which axis of a weight matrix is the regulated gene.",
)
@click.option(
    "--numbers",
    type=click.Choice(NUMBERS, case_sensitive=False),
    help="Whether an edge's number is RACIPE's type code or a weight.",
)
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option(
    "--allow-unfit",
    is_flag=True,
    help="Keep only the wiring of a rule that no one threshold gives, with no modules.",
)
@json_option
@budget_options(parallel=False)
@override_options()
def command(
    file: str,
    output: str | None,
    force: bool,
    as_json: bool,
    budget: Budget,
    overrides: dict[str, Any],
    **options: Any,
) -> None:
    """Make a model file from FILE, and say what had to be assumed.

    FILE is an edge list (RACIPE, SIF, Neet, CSV, TSV, xlsx, Cytoscape, SIGNOR, OmniPath, TRRUST), a weight
    matrix, a DSGRN network, a Graphviz graph, or Boolean rules (BoolNet, BooleanNet, AEON, MaBoSS, SBML-qual,
    equations, a table). The format is found from the content. - is standard input.
    """
    from exactrob.formats.importers.network_file import import_network

    output = None if output == "-" else output
    for source in filter(None, (file, options["nodes"])):
        check_exists(source)
    if output is not None:
        check_writable(output, force)
    imported = import_network(file, budget=budget, **options, **overrides)
    current_session().finish_work()
    text = imported.text
    for line in (f"{imported.file}: {imported.summary}", *imported.notices):
        notice(line)
    if output is not None:
        write_file(output, text, force)
        notice(f"wrote {output}")
    if as_json:
        emit_json(imported.to_dict())
    elif output is None:
        click.echo(text.encode(), nl=False)  # UTF-8 whatever the locale, as it is a file's text
