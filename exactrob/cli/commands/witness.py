from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

import click

from exactrob.base.rationals import number_text
from exactrob.cli.exports import csv_option, emit_csv
from exactrob.cli.options import budget_options, engine_option, json_option, model_argument
from exactrob.cli.output import emit, emit_json, emit_table, notice
from exactrob.model.language import expression_text
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.analysis.geometry.witness import Mutant, Witnesses

_ELSEWHERE = {
    "within_ranges": "No point of this lattice can {verb} the property, but weights between its points can:",
    "beyond_ranges": "No point of this lattice can {verb} the property, and no real weights within its ranges can."
    " Weights beyond the ranges can:",
    "nowhere": "No weights at all, of any size, can {verb} the property with this wiring and these thresholds.",
    "unknown": "No point of this lattice can {verb} the property. Whether other weights can was not settled in time.",
}
_ASYNCHRONOUS = (
    "No point of this lattice can {verb} the property. Other weights are not tried under this update."
)


@click.command("witness", short_help="The least mutated networks with and without the property.")
@json_option
@csv_option
@engine_option
@budget_options()
@model_argument()
def command(model: Model, budget: Budget, engine: str, as_json: bool, as_csv: bool) -> None:
    """The least mutated networks that satisfy the property, and that violate it."""
    from exactrob.analysis.geometry.witness import witness
    from exactrob.analysis.prepare import prepare

    model = prepare(model, budget)
    found = witness(model, engine=engine, budget=budget)
    if as_json:
        emit_json(found.to_dict())
    elif as_csv:
        sides = (found.satisfying, found.violating)
        rows = (
            [w.name, w.values[0], *(side.weights[w.name] if side else None for side in sides)]
            for w in model.weights
        )
        emit_csv([["weight", "unmutated", "satisfying", "violating"], *rows])
    else:
        _emit_side(model, found, "satisfying", found.satisfying)
        emit()
        _emit_side(model, found, "violating", found.violating)
    if model.over == "mean":
        notice("under 'over: mean', satisfying here means that the property holds from every initial state")


def _emit_side(model: Model, found: Witnesses, side: str, mutant: Mutant | None) -> None:
    if mutant is None:
        verb = "satisfy" if side == "satisfying" else "violate"
        words = _ASYNCHRONOUS if model.update == "asynchronous" else _ELSEWHERE[str(found.elsewhere)]
        if model.space_size is None:
            words = words.replace("No point of this lattice", "No share of the mutants")
        emit(f"{side}: none\n  {words.format(verb=verb)}")
        if found.real_weights:
            _emit_weights(model, found.real_weights, {})
        return
    if mutant.mutations:
        emit(f"{side}: {mutant.mutations:,} mutation{'s' * (mutant.mutations > 1)}, the fewest possible")
    else:
        emit(
            f"{side}: {'the unmutated network' if mutant.is_unmutated else 'other values of the uniform weights'}"
        )
    _emit_weights(model, mutant.weights, mutant.mutated)
    if mutant.run:
        emit(f"  {_how_it_fails(model, found)}")
        steps = [[str(step), expression_text(state)] for step, state in enumerate(mutant.run)]
        emit_table([*steps, [str(len(steps)), f"as step {mutant.loop}, and so on for ever"]], "    ")
    elif side == "violating":
        emit("  a run on which it fails was out of reach")


def _how_it_fails(model: Model, found: Witnesses) -> str:
    start = " from every initial state" * (found.over == "some")
    if model.update == "asynchronous":
        return (
            f"it fails {'with some chance' if model.runs == 'all' else 'for certain'}{start}, as on this run"
        )
    return f"it fails{start}, as on this run" if start else "it fails on this run"


def _emit_weights(model: Model, values: Mapping[str, Fraction], mutated: Mapping[str, int]) -> None:
    rows = []
    for weight in model.weights:
        value, was = values[weight.name], weight.values[0]
        k = f", k = {mutated[weight.name]}" if weight.name in mutated else ""
        if value or any(weight.values) or weight.is_uniform:
            rows.append(
                [weight.name, number_text(value), f"(was {number_text(was)}{k})" if k or value != was else ""]
            )
    if rows:
        emit_table(rows, "  ")
