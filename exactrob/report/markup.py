"""HTML, built so that text is escaped unless it is known to be markup."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Sequence

# Blue and vermilion are from Okabe and Ito's palette for colour-blind readers.
BLUE, VERMILION = "#0072b2", "#d55e00"
INK, GREY, RULE, PALE = "#1b2430", "#5b6573", "#d9dee5", "#e9ecf0"
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is already HTML."""


Content = str | Iterable["Content"] | None


def join(*content: Content) -> Markup:
    return Markup("".join(map(_markup, content)))


def tag(name: str, *content: Content, **attributes: str | None) -> Markup:
    """In an attribute's name `_` stands for `-`, and one at the end is dropped."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_markup(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{join(*content)}</{name}>")


def printable(text: str) -> str:
    """Without the characters that XML forbids."""
    return _NOT_IN_XML.sub("\ufffd", text)


def table(rows: Iterable[Sequence[Content]], kind: str | None = None) -> Markup:
    """The header is the first row."""
    header, *rest = rows
    head = tag("thead", tag("tr", (tag("th", title, scope="col") for title in header)))
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rest))
    return tag("table", head, body, class_=kind)


def facts(rows: Iterable[tuple[str, Content]]) -> Markup:
    """A table of names and values."""
    body = (tag("tr", tag("th", name, scope="row"), tag("td", value)) for name, value in rows)
    return tag("table", tag("tbody", body), class_="facts")


def note(*content: Content) -> Markup:
    return tag("p", *content, class_="note")


def badge(text: str, kind: str = "") -> Markup:
    return tag("span", text, class_=f"badge {kind}".strip())


def card(title: str, *content: Content) -> Markup:
    return tag("div", tag("h3", title), *content, class_="card")


def folded(is_long: bool, summary: str, content: Content) -> Markup:
    """What is long opens on a click."""
    return tag("details", tag("summary", summary), content) if is_long else join(content)


def _markup(content: Content) -> str:
    if content is None or isinstance(content, Markup):
        return content or ""
    if isinstance(content, str):
        return html.escape(printable(content))
    return join(*content)
