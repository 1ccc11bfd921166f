from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import click

from exactrob.base.rationals import decimal_text, fraction_text, number_text
from exactrob.cli.exports import csv_option, emit_csv
from exactrob.cli.options import budget_options, engine_option, force_option, json_option, model_argument
from exactrob.cli.output import emit, emit_json, emit_table, notice, show_count, show_fraction
from exactrob.model.network import Model
from exactrob.model.weights import Weight
from exactrob.runtime.budget import Budget
from exactrob.units.inequality import real_range, variable_names

if TYPE_CHECKING:
    from exactrob.analysis.geometry.cells import Cell, Cells
    from exactrob.report.spreadsheet import Field

_TEXT_LIMIT = 20
_DOMAINS = {
    "reals": "all real weights within their ranges",
    "lattice": "the lattice points only; between them the cells may have gaps or overlap",
    "volumes": "the lattice points, with almost all values of the uniform weights",
}


@click.command("cells")
@click.option(
    "--limit",
    type=int,
    metavar="N",
    help=f"List the N heaviest.  [default: {_TEXT_LIMIT}, or 10000 with --json, --csv or --latte]",
)
@click.option("--vertices", is_flag=True, help="Add the vertices of each gene's or module's polyhedron.")
@click.option("--latte", metavar="DIR", help="Write the listed cells to this folder, for LattE and its like.")
@force_option
@json_option
@csv_option
@engine_option
@budget_options(parallel=False)
@model_argument()
def command(
    model: Model,
    budget: Budget,
    limit: int | None,
    vertices: bool,
    latte: str | None,
    force: bool,
    as_json: bool,
    as_csv: bool,
    engine: str,
) -> None:
    """The disjoint polyhedra of satisfying weights, heaviest first."""
    from exactrob.analysis.geometry.cells import cells
    from exactrob.analysis.geometry.latte import check_folder, check_lattice, write_latte

    if latte is not None:
        check_lattice(model)
        check_folder(latte, force)
    printed = _TEXT_LIMIT if limit is None else limit
    wanted = limit if as_json or as_csv or latte is not None else printed
    result = cells(model, limit=wanted, vertices=vertices, engine=engine, budget=budget)
    if latte is not None:
        write_latte(result, latte, overwrite=force)
        notice(f"wrote {len(result.cells):,} of {show_count(result.count)} cells to {latte}")
    if as_json:
        emit_json(result.to_dict())
    elif as_csv:
        _emit_csv(result)
    else:
        _emit_text(dataclasses.replace(result, cells=result.cells[:printed]), vertices)


def _emit_csv(result: Cells) -> None:
    names = variable_names(result.model)
    rows: list[list[Field]] = [["cell", "mass", "points", "inequalities", "exact"]]
    for number, cell in enumerate(result.cells, 1):
        inequalities = " & ".join(inequality.text(names) for inequality in cell.inequalities)
        rows.append([number, cell.mass, cell.points, inequalities, fraction_text(cell.mass)])
    emit_csv(rows)
    if len(result.cells) < result.count:
        notice(_left_out(result))


def _left_out(result: Cells) -> str:
    return (
        f"left out: {show_count(result.count - len(result.cells))} of the cells, with mass"
        f" {decimal_text(result.omitted_mass)}{_points(' and', result.omitted_points)}; --limit lists more"
    )


def _points(joint: str, points: int | None) -> str:
    return "" if points is None else f"{joint} {show_count(points)} points"


def _emit_text(result: Cells, vertices: bool) -> None:
    names = variable_names(result.model)
    is_lattice = result.points is not None
    points = f"{show_count(result.points)} of {show_count(result.model.space_size)}"
    emit_table(
        [
            ("cells", show_count(result.count)),
            ("mass", f"{decimal_text(result.exact)} = {show_fraction(result.exact)}"),
            *[("points", points)] * is_lattice,
            ("exact for", _DOMAINS[result.domain if is_lattice or result.domain == "reals" else "volumes"]),
            ("engine", result.engine),
        ]
    )
    if result.cells:
        emit("\nranges")
        named = zip(result.model.weights, names, strict=True)
        emit_table(((w.name, _range_text(w, name)) for w, name in named if any(real_range(w))), "  ")
    for number, cell in enumerate(result.cells, 1):
        size = _points(",", cell.points) if is_lattice else f" = {show_fraction(cell.mass)}"
        emit(f"\ncell {number}: mass {decimal_text(cell.mass)}{size}")
        emit_table(_rows(cell, names, vertices) or [("any weights", "")], "  ")
    if len(result.cells) < result.count:
        emit(f"\n{_left_out(result)}")


def _range_text(weight: Weight, name: str) -> str:
    low, high = map(number_text, real_range(weight))
    return f"{name} = {low}" if low == high else f"{low} <= {name} <= {high}"


def _rows(cell: Cell, names: tuple[str, ...], vertices: bool) -> list[tuple[str, str]]:
    rows = []
    for factor in cell.factors:
        lines = [inequality.text(names) for inequality in factor.inequalities]
        if factor.vertices is not None:
            corners = (f"({', '.join(map(number_text, vertex))})" for vertex in factor.vertices)
            lines.append(f"vertices ({', '.join(factor.weights)}): {' '.join(corners)}")
        elif vertices:
            lines.append("too many weights to list the vertices")
        rows += [("" if place else factor.gene, line) for place, line in enumerate(lines)]
    return rows
