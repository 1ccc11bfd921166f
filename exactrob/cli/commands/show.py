from __future__ import annotations

import collections
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from exactrob.analysis.dynamics.attractors import MOST_GENES, MOST_STATES, Attractor, attractors, reached
from exactrob.base.errors import InputError
from exactrob.base.rationals import digits, fraction_text, number_text
from exactrob.cli.exports import csv_option, emit_csv
from exactrob.cli.options import budget_options, json_option, model_argument
from exactrob.cli.output import emit, emit_json, emit_table, show_count
from exactrob.model.describe import beta_text, law_text
from exactrob.model.language import expression_text
from exactrob.model.network import Gene, Model, Module
from exactrob.model.weights import Law, Uniform, Values
from exactrob.report.dynamics_tables import summary_text
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.analysis.dynamics.fixed_points import FixedPoints

_MOST_LISTED, _MOST_FIXED_POINTS = 30, 5
_SECONDS_TO_FOLLOW, _SECONDS_TO_COUNT = 3.0, 5.0
_TOO_LARGE = f"attractors are not listed beyond {MOST_GENES} genes, or {MOST_STATES:,} states in attractors"


@click.command("show", short_help="The model as it was understood, and its attractors.")
@json_option
@csv_option
@budget_options(parallel=False)
@model_argument(needs_question=False)
def command(model: Model, budget: Budget, as_json: bool, as_csv: bool) -> None:
    """The model as it was understood, and the attractors of the unmutated network.

    Beyond 22 genes it gives the fixed points, and where a run from a single initial state ends.
    """
    found = attractors(model, budget=budget)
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
    steady = ends = None
    if found is None:
        from exactrob.analysis.dynamics.fixed_points import fixed_points

        ends = reached(model, budget.portion(budget.remaining / 3 if budget.timeout else _SECONDS_TO_FOLLOW))
        stage = budget.portion(budget.remaining * 0.9 if budget.timeout else _SECONDS_TO_COUNT)
        steady = fixed_points(model, _MOST_FIXED_POINTS, stage)
    if as_json:
        emit_json(_as_dict(model, found, steady, ends))
        return
    _emit_model(model)
    if found is not None:
        _emit_attractors(found, model)
    if steady is not None:
        emit(f"\n{_TOO_LARGE}")
        _emit_fixed_points(steady)
    if ends is not None:
        emit(f"\nfrom the initial state the unmutated network {'ends' if len(ends) == 1 else 'can end'} in")
        _emit_first([[_attractor_text(attractor, model)] for attractor in ends])


def _emit_attractors(found: list[Attractor], model: Model) -> None:
    states = f"{1 << len(model.genes) - len(model.clamp):,} states"
    basins = (
        f"their basins among {states}"
        if model.update == "synchronous"
        else f"how many of {states} can reach each"
    )
    emit(f"\nattractors of the unmutated network, with {basins}")
    _emit_first([[str(attractor.basin), _attractor_text(attractor, model)] for attractor in found])


def _emit_first(rows: list[list[str]]) -> None:
    emit_table(rows[:_MOST_LISTED], "  ")
    if len(rows) > _MOST_LISTED:
        emit(f"  and {len(rows) - _MOST_LISTED:,} more, which --json lists")


def _emit_fixed_points(steady: FixedPoints) -> None:
    if steady.number is None:
        number = f"{f'at least {len(steady.first)}' if steady.first else 'not known'} (a --timeout allows more time)"
    else:
        number = show_count(steady.number)
    such_as = ", such as" * bool(steady.first and steady.number != len(steady.first))
    emit(f"\nfixed points of the unmutated network: {number}{such_as}")
    for state in steady.first:
        emit(f"  {expression_text(state)}")


def _attractor_text(attractor: Attractor, model: Model) -> str:
    """A cycle step by step. One of many genes, or a set of states, by the genes that stay on and those that vary."""
    states = attractor.states
    if len(states) == 1 or (len(model.genes) <= MOST_GENES and model.update == "synchronous"):
        return " -> ".join(map(expression_text, states))
    times = collections.Counter(name for state in states for name in state)
    on = tuple(name for name in model.gene_names if times[name] == len(states))
    return summary_text(len(states), on, tuple(n for n in model.gene_names if 0 < times[n] < len(states)))


def _emit_model(model: Model) -> None:
    asks_steady = model.property is None and model.keeps != "fate"
    is_asynchronous = model.update == "asynchronous"
    settings = {
        "name": model.name,
        "description": expression_text(model.description),
        "property": model.property is not None and expression_text(model.property),
        "keeps": model.keeps or (asks_steady and "steady-states, as no question is given"),
        "initial": "every state" if model.initial is None else expression_text(model.initial),
        "over": not asks_steady and model.over,
        "clamp": ", ".join(f"{gene} {'on' if on else 'off'}" for gene, on in model.clamp),
        "update": is_asynchronous and model.update,
        "runs": is_asynchronous and not asks_steady and model.runs,
        "ties": model.ties,
        "states": model.states,
        "beta": beta_text(model),
        "networks": show_count(model.space_size),
    }
    emit_table((key, text) for key, text in settings.items() if isinstance(text, str) and text)
    laws = {weight.name: law_text(weight) for weight in model.weights}
    modules = collections.Counter(module.gene for module in model.modules)

    def unit(own: Gene | Module) -> tuple[str, ...]:
        if count := modules[own.name]:
            return own.name, f"{count} module{'s' * (count > 1)}", ""
        return own.name, f"threshold {number_text(own.threshold)}", f"input {laws[f'input({own.name})']}"

    sections: dict[str, list[tuple[str, ...]]] = {
        "genes": list(map(unit, model.genes)),
        "modules": [(m.name, f"of {m.gene}", *unit(m)[1:]) for m in model.modules],
        "edges": [(edge.name, laws[edge.name]) for edge in model.edges],
        "definitions": [(name, expression_text(expression)) for name, expression in model.define],
    }
    for title, rows in sections.items():
        if rows:
            emit(f"\n{title} ({len(rows)})")
            emit_table(rows, "  ")


def _as_dict(
    model: Model, found: list[Attractor] | None, steady: FixedPoints | None, ends: list[Attractor] | None
) -> dict[str, Any]:
    edges = [
        {
            "source": edge.source,
            "target": edge.target,
            "sign": edge.sign,
            "max": fraction_text(_largest(edge.weight)),
        }
        for edge in model.edges
    ]
    data: dict[str, Any] = {
        "genes": model.gene_names,
        "modules": [{"name": module.name, "gene": module.gene} for module in model.modules],
        "edges": edges,
        "clamp": {gene: "on" if on else "off" for gene, on in model.clamp},
        "update": model.update,
        "space_size": model.space_size and digits(model.space_size),
        "attractors": found and [{"states": a.states, "basin": str(a.basin)} for a in found],
    }
    if steady is not None:
        count = None if steady.number is None else digits(steady.number)
        data["fixed_points"] = {"count": count, "states": steady.first}
        data["reached"] = ends and [{"states": attractor.states} for attractor in ends]
    return data


def _largest(law: Law) -> Fraction:
    return max(law.values) if isinstance(law, Values) else law.high if isinstance(law, Uniform) else law.max
