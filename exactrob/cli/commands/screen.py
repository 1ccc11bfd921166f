from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import click

from exactrob.base.rationals import decimal_text, rational
from exactrob.cli.exports import Export, export_options
from exactrob.cli.method_options import method_options
from exactrob.cli.options import budget_options, engine_option, model_argument
from exactrob.cli.output import emit, emit_table, notice
from exactrob.cli.result_text import emit_result
from exactrob.model.network import Model
from exactrob.report.dynamics_tables import clamp_rows, screen_records
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.analysis.dynamics.screen import Screen, ScreenRow

_MOST_PAIRS = 40
_KEY = "unmutated: what the network scores with that clamp and no mutation"
_KEY_TO_PAIRS = "expected: the robustness if each clamp multiplied it as it does alone"


@click.command("screen", short_help="The robustness with each gene held off and held on.")
@click.option("--genes", metavar="A,B", help="Screen only these genes.")
@click.option("--pairs", is_flag=True, help="Hold two genes at a time.")
@method_options("Estimate each row from N random networks.")
@export_options
@engine_option
@budget_options()
@model_argument()
def command(
    model: Model,
    budget: Budget,
    genes: str | None,
    pairs: bool,
    method: dict[str, Any],
    engine: str,
    export: Export,
) -> None:
    """The robustness with each gene knocked out (held off) and over-expressed (held on), largest change first.

    With no mode a row is exact if that fits its share of the time, and else bounded or sampled.
    """
    from exactrob.analysis.dynamics.screen import screen

    found = screen(model, genes=genes, pairs=pairs, engine=engine, budget=budget, **method)
    if unknown := sum(row.result.interval == (0, 1) for row in found.clamps):
        notice(f"the time was too short to learn anything of {unknown:,} rows; allow more with --timeout")
    export.draw(found, model.name)
    if export.emit(found.to_dict, lambda: screen_records(found)):
        return
    emit("with no gene screened")
    emit_result(found.baseline, model, as_json=False)
    # Rows that come to the baseline's question have its very result.
    same = [row for row in found.clamps if _is_unchanged(row, found)]
    if pairs:
        _emit_pairs("pairs that neither clamp explains", [row for row in found.clamps if row.interaction])
        _emit_pairs("largest changes", [row for row in found.clamps if not _is_unchanged(row, found)])
    elif changed := [row for row in found.clamps if not _is_unchanged(row, found)]:
        emit()
        emit_table(clamp_rows(changed))
    if same:
        names = "" if pairs else f": {_names(same)}"
        emit(
            "\n"
            + textwrap.fill(
                f"no change from {len(same):,} of {len(found.clamps):,}{names}", 100, break_on_hyphens=False
            )
        )
    emit(f"\n{_KEY}" + f"\n{_KEY_TO_PAIRS}" * pairs)
    for row in [row for row in found.clamps if row.result.method == "sampled"][:1]:
        percent = decimal_text(100 * rational(row.result.confidence), 15)
        emit(f"sampled: each interval has {percent}% confidence; seed {row.result.seed}")


def _is_unchanged(row: ScreenRow, found: Screen) -> bool:
    own, baseline = row.result, found.baseline
    return own is baseline or (
        own.exact is not None and (own.exact, own.unmutated) == (baseline.exact, baseline.unmutated)
    )


def _names(rows: list[ScreenRow]) -> str:
    words: dict[str, list[str]] = {}
    for row in rows:
        for gene, word in row.clamp.items():
            words.setdefault(gene, []).append(word)
    return ", ".join(f"{gene} {' or '.join(own)}" for gene, own in words.items())


def _emit_pairs(title: str, rows: list[ScreenRow]) -> None:
    emit(f"\n{title}" + ": none" * (not rows))
    if rows:
        emit_table(clamp_rows(rows[:_MOST_PAIRS]), "  ")
    if len(rows) > _MOST_PAIRS:
        emit(f"  and {len(rows) - _MOST_PAIRS:,} more, which --csv lists")
