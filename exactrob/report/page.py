"""The report: one HTML page that needs no network and runs no script."""

from __future__ import annotations

from pathlib import Path

from exactrob.analysis.prepare import ModelLike
from exactrob.report import sections
from exactrob.report.findings import Findings, find
from exactrob.report.markup import Markup, join, note, tag
from exactrob.runtime.budget import Budget

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy"'
    """ content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">"""
)
_SECTIONS = {
    "network": ("Network", sections.network),
    "sensitivity": ("Which weights matter", sections.sensitivity),
    "fates": ("Where mutants end", sections.fates),
    "screen": ("Genes held off or on", sections.screen),
    "curve": ("As mutations build up", sections.decay),
    "witnesses": ("How it fails", sections.witnesses),
    "lattices": ("Two weights together", sections.lattices),
    "constraints": ("Constraints", sections.constraints),
    "cells": ("Heaviest cells", sections.cells),
    "missing": ("Left out", sections.failures),
    "source": ("Model", sections.source),
}


def report_html(model: ModelLike, *, engine: str = "auto", budget: Budget | None = None) -> str:
    """The page's text. Its parts share the budget, which is 60 s without a timeout; it lists those that do not fit."""
    return page(find(model, engine, budget or Budget()))


def page(found: Findings) -> str:
    model = found.model
    title = model.name or Path(model.file or "Unnamed network").name
    parts = [(key, heading, text) for key, (heading, write) in _SECTIONS.items() if (text := write(found))]
    body = join(
        tag("header", tag("h1", title), note(model.description) if model.description else None),
        tag(
            "main",
            tag("section", sections.answer(found), id="answer"),
            tag("nav", (tag("a", heading, href=f"#{key}") for key, heading, _ in parts)),
            (join("\n", tag("section", tag("h2", heading), text, id=key)) for key, heading, text in parts),
        ),
    )
    style = Markup(Path(__file__).with_suffix(".css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", f"{title}: robustness"), tag("style", style))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"
