from __future__ import annotations

from typing import Any

import click

from exactrob.analysis.dynamics.attractors import MOST_GENES, MOST_STATES, Attractor, attractors
from exactrob.base.errors import InputError
from exactrob.base.rationals import digits, fraction_text, number_text
from exactrob.cli.exports import csv_option, emit_csv
from exactrob.cli.options import budget_options, json_option, model_argument
from exactrob.cli.output import emit, emit_json, emit_table, show_count
from exactrob.model.describe import beta_text, law_text
from exactrob.model.language import expression_text
from exactrob.model.network import Model
from exactrob.model.weights import Values, unmutated_value
from exactrob.runtime.budget import Budget

_MOST_LISTED = 30
_TOO_LARGE = f"attractors are not listed beyond {MOST_GENES} genes, or {MOST_STATES:,} states in attractors"


@click.command("show", short_help="The model as it was understood, and its attractors.")
@json_option
@csv_option
@budget_options(parallel=False)
@model_argument()
def command(model: Model, budget: Budget, as_json: bool, as_csv: bool) -> None:
    """The model as it was understood, and the attractors of the unmutated network."""
    found = attractors(model, budget=budget)
    if as_json:
        emit_json(_as_dict(model, found))
        return
    if as_csv:
        if found is None:
            raise InputError(_TOO_LARGE, model.file)
        steps = (
            (number, a.basin, *step)
            for number, a in enumerate(found, 1)
            for step in enumerate(map(set, a.states))
        )
        rows = ([*row, *(int(name in on) for name in model.gene_names)] for *row, on in steps)
        emit_csv([["attractor", "basin", "step", *model.gene_names], *rows])
        return
    _emit_model(model)
    if found is None:
        emit(f"\n{_TOO_LARGE}")
        return
    emit(f"\nattractors of the unmutated network, with their basins among {1 << len(model.genes):,} states")
    emit_table(
        ([str(a.basin), " -> ".join(map(expression_text, a.states))] for a in found[:_MOST_LISTED]), "  "
    )
    if len(found) > _MOST_LISTED:
        emit(f"  and {len(found) - _MOST_LISTED:,} more, which --json lists")


def _emit_model(model: Model) -> None:
    settings = {
        "name": model.name,
        "description": expression_text(model.description),
        "property": "none yet" if model.property is None else expression_text(model.property),
        "initial": "every state" if model.initial is None else expression_text(model.initial),
        "over": model.over,
        "ties": model.ties,
        "states": model.states,
        "beta": beta_text(model),
        "networks": show_count(model.space_size),
    }
    emit_table(row for row in settings.items() if row[1])
    laws = {weight.name: law_text(weight) for weight in model.weights}
    sections: dict[str, list[tuple[str, ...]]] = {
        "genes": [
            (g.name, f"threshold {number_text(g.threshold)}", f"input {laws[f'input({g.name})']}")
            for g in model.genes
        ],
        "edges": [(edge.name, laws[edge.name]) for edge in model.edges],
        "definitions": [(name, expression_text(expression)) for name, expression in model.define],
    }
    for title, rows in sections.items():
        if rows:
            emit(f"\n{title} ({len(rows)})")
            emit_table(rows, "  ")


def _as_dict(model: Model, found: list[Attractor] | None) -> dict[str, Any]:
    edges = [
        {
            "source": edge.source,
            "target": edge.target,
            "sign": edge.sign,
            "max": fraction_text(
                max(edge.weight.values) if isinstance(edge.weight, Values) else unmutated_value(edge.weight)
            ),
        }
        for edge in model.edges
    ]
    listed = None if found is None else [{"states": a.states, "basin": str(a.basin)} for a in found]
    return {
        "genes": model.gene_names,
        "edges": edges,
        "space_size": model.space_size and digits(model.space_size),
        "attractors": listed,
    }
