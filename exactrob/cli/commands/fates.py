from __future__ import annotations

import textwrap
from typing import Any

import click

from exactrob.base.rationals import decimal_text, rational
from exactrob.cli.exports import Export, export_options
from exactrob.cli.method_options import method_options
from exactrob.cli.options import budget_options, engine_option, model_argument
from exactrob.cli.output import emit, emit_table
from exactrob.model.describe import beta_meaning, beta_text
from exactrob.model.network import Model
from exactrob.report.dynamics_tables import fate_records, fate_rows
from exactrob.runtime.budget import Budget


@click.command("fates", short_help="Where the mutants end, with the probability of each attractor.")
@click.option("--markers", metavar="A,B", help="Tell fates apart by these genes alone.")
@click.option("--limit", metavar="N", default="20", help="List the N likeliest.  [default: 20]")
@method_options("Estimates from N random runs, each of its own mutant.")
@export_options
@engine_option
@budget_options()
@model_argument(needs_question=False)
def command(
    model: Model,
    budget: Budget,
    markers: str | None,
    limit: str,
    method: dict[str, Any],
    engine: str,
    export: Export,
) -> None:
    """Where the mutants end: the probability of each attractor, beside its share in the unmutated network.

    With no mode the answer is exact if that fits the time (60 s unless --timeout), and else bounded or sampled.
    """
    from exactrob.analysis.dynamics.fates import fates

    found = fates(model, markers=markers, limit=limit, engine=engine, budget=budget, **method)
    export.draw(found, model.name)
    if export.emit(found.to_dict, lambda: fate_records(found)):
        return
    emit_table(fate_rows(found))
    kind = {"exact": "exact", "bounded": "bounded: certain, not exact"}.get(found.method) or (
        f"sampled: {found.samples:,} runs, seed {found.seed};"
        f" each interval has {decimal_text(100 * rational(found.confidence), 15)}% confidence"
    )
    facts = [
        ("method", kind),
        ("beta", beta_text(model)),
        ("engine", f"{found.engine}, {found.seconds:.2f} s"),
    ]
    if found.undecided:
        facts.insert(
            1, ("undecided", f"{found.undecided:,} runs did not provably settle, and widen the intervals")
        )
    emit()
    emit_table(facts)
    held = " and ".join(f"{gene} held {'on' if on else 'off'}" for gene, on in model.clamp)
    start = "a random state" if model.initial is None else "an initial state"
    order = ", when one gene changes at a time" * (model.update == "asynchronous")
    sentences = [
        f"Where does a mutant{held and f', with {held},'} end from {start}{order}?",
        "A state is shown as the genes that are on." * (not found.markers),
        "The unmutated network never ends in a fate marked new." * any(fate.new for fate in found.fates),
        beta_meaning(model),
    ]
    for paragraph in filter(None, (" ".join(filter(None, sentences)), found.note)):
        emit("\n" + textwrap.fill(paragraph, 100, break_on_hyphens=False))
