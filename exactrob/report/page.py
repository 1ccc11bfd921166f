"""The report: one HTML page that needs no network and runs no script."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from exactrob.model.network import Model
from exactrob.report import pictured, written
from exactrob.report.findings import Findings, Missing, find_all
from exactrob.report.markup import Markup, join, note, tag
from exactrob.runtime.budget import Budget

Part = TypeVar("Part")
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def report_html(model: Model, *, engine: str = "auto", budget: Budget | None = None) -> str:
    """The page's text. Its parts share the budget, which is 60 s without a timeout; one that does not fit says so."""
    return page(find_all(model, engine, budget or Budget()))


def page(found: Findings) -> str:
    model = found.model
    title = model.name or Path(model.file or "Unnamed network").name
    sections = _sections(found)
    answer = (tag("h2", "Robustness"), _shown(found.result, written.answer), written.question(model))
    body = join(
        tag("header", tag("h1", title), note(model.description) if model.description else None),
        tag(
            "main",
            tag("section", answer, id="answer"),
            tag("nav", (tag("a", heading, href=f"#{key}") for key, heading, _ in sections)),
            (join("\n", tag("section", tag("h2", heading), part, id=key)) for key, heading, part in sections),
        ),
    )
    style = Markup(Path(__file__).with_suffix(".css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", f"{title}: robustness"), tag("style", style))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def _sections(found: Findings) -> list[tuple[str, str, Markup]]:
    model = found.model
    sensitivity = None if isinstance(found.sensitivity, Missing) else found.sensitivity
    decay = tag(
        "div",
        tag("div", tag("h3", "The curve"), _shown(found.curve, partial(pictured.curve, model))),
        tag("div", tag("h3", "Neutral neighbours"), _shown(found.neighbours, pictured.neighbours)),
        class_="columns",
    )
    sections = [
        ("network", "Network", _shown(found.layout, partial(pictured.network, sensitivity=sensitivity))),
        ("sensitivity", "Sensitivity", _shown(found.sensitivity, pictured.weights)),
        ("curve", "As mutations build up", decay),
        ("lattices", "Lattices", _shown(found.lattices, partial(pictured.lattices, model))),
        ("witnesses", "Witnesses", _shown(found.witnesses, partial(written.witnesses, model))),
        ("constraints", "Constraints", _shown(found.constraints, written.constraints)),
        ("cells", "Heaviest cells", _shown(found.cells, written.cells)),
        ("source", "Model", written.source(model)),
    ]
    return [section for section in sections if section[0] != "lattices" or found.lattices]


def _shown(part: Part | Missing, show: Callable[[Part], Markup]) -> Markup:
    if isinstance(part, Missing):
        return tag("p", f"This part is left out: {part.reason}.", class_="missing")
    return show(part)
