"""YAML, JSON or Python data as one kind of tree: every scalar is text and every node knows its line."""

from __future__ import annotations

import contextlib
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from exactrob.base import limits
from exactrob.base.errors import InputError, suggest
from exactrob.base.rationals import number_text, rational


@dataclass(slots=True)
class Node:
    value: str | list[Node] | dict[str, tuple[Node, Node]]  # a map goes from key text to (key, value)
    line: int | None = None
    missing: bool = False  # nothing was written here
    source: str = ""  # how a scalar that spans lines stands in the file
    plain: bool = False  # a scalar without quotes
    after_digit_comma: bool = False  # like the 5 of [0,5]

    @property
    def null(self) -> bool:
        """Nothing, as other programs write it. Ask only where a name cannot stand."""
        return self.missing or (self.plain and self.value in ("null", "Null", "NULL", "~"))

    def error(self, cause: str) -> InputError:
        return InputError(cause, line=self.line)

    @contextlib.contextmanager
    def blame(self) -> Iterator[None]:
        """Give this node's line to errors that have none."""
        try:
            yield
        except InputError as error:
            line = error.line or self._line_at(getattr(error, "offset", 0))
            raise InputError(error.cause, line=line) from None

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"{what} must be a single value, not a list or a map")
        if self.missing:
            raise self.error(f"{what} is empty")
        return self.value

    def pairs(self, what: str) -> list[tuple[Node, Node]]:
        if self.null:
            return []
        if not isinstance(self.value, dict):
            raise self.error(f"{what} must be a map of 'key: value' entries")
        return list(self.value.values())

    def fields(self, what: str, known: Sequence[str]) -> dict[str, Node]:
        """A map with fixed keys, in any letter case."""
        found: dict[str, Node] = {}
        for key, value in self.pairs(what):
            word = key.text("a key").strip().lower()
            if word not in known:
                hint = "; put a space after the colon" if ":" in word else suggest(word, known)
                raise key.error(f"unknown key '{key.value}' in {what}{hint}")
            if word in found:
                raise repeated(f"the key '{word}'", found[word], key)
            found[word] = value
        return found

    def _line_at(self, offset: int) -> int | None:
        """The line of a character of the scalar. Folding changes only the white space before it."""
        if self.line is None or not isinstance(self.value, str):
            return self.line
        marks = min(len("".join(self.value[:offset].split())), len("".join(self.value.split())) - 1)
        lines = self.source.splitlines()
        for number, line in enumerate(lines):
            marks -= 0 if number == 0 and line[:1] in "|>" else len("".join(line.split()))
            if marks < 0 and (number or line[:1] not in "|>"):
                return self.line + number
        return self.line


def from_data(data: Any) -> Node:
    size = 0

    def convert(item: Any, depth: int) -> Node:
        nonlocal size
        if depth > limits.YAML_DEPTH:
            raise InputError(f"the model is nested more than {limits.YAML_DEPTH} levels deep")
        size += 1 + len(item) // 64 if isinstance(item, str) else 1
        check_size(size)
        if isinstance(item, Mapping):
            return mapping(
                (convert(key, depth + 1), convert(value, depth + 1)) for key, value in item.items()
            )
        if isinstance(item, Iterable) and not isinstance(item, str | bytes):
            return Node([convert(part, depth + 1) for part in item])
        if isinstance(item, numbers.Rational) and not isinstance(item, bool):
            return Node(number_text(rational(item)))  # type: ignore[arg-type]
        return Node("", missing=True) if item is None else Node(str(item))

    return convert(data, 0)


def mapping(
    pairs: Iterable[tuple[Node, Node]], line: int | None = None, inherited: Iterable[tuple[Node, Node]] = ()
) -> Node:
    entries: dict[str, tuple[Node, Node]] = {}
    for key, value in pairs:
        name = key.text("a key")
        if name in entries:
            raise repeated(f"'{name}'", entries[name][0], key)
        entries[name] = key, value
    for key, value in inherited:
        entries.setdefault(key.text("a key"), (key, value))
    return Node(entries, line)


def check_size(size: int, line: int | None = None) -> None:
    if size > limits.YAML_VALUES:
        cause = f"the model has more than {limits.YAML_VALUES:,} values, which is the limit"
        raise InputError(cause, line=line)


def repeated(what: str, first: Node, second: Node) -> InputError:
    return second.error(f"{what} is repeated" + (f" (first on line {first.line})" if first.line else ""))
