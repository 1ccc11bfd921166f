"""A count's ledgers in a file, so that it survives a kill. docs/internals/checkpoints.md describes the format."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Sequence
from typing import Any

from exactrob.base.errors import InputError
from exactrob.base.files import check_writable, write_file
from exactrob.base.rationals import ratio
from exactrob.logic.formula import listing
from exactrob.model.weights import Uniform
from exactrob.question.question import Question
from exactrob.region.circuit import Mass
from exactrob.solve.ledger import Ledger
from exactrob.units.measure import Measure

FORMAT, VERSION = "exactrob checkpoint", 2
_OPENING = b'{"format":"exactrob checkpoint"'
_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_OF_TIME = 0.02  # the most that saving may take


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str], question: Question, measure: Measure) -> None:
        check_writable(path, overwrite=True)
        self._path = os.fspath(path)
        self._model = _fingerprint(question, measure)
        self._due = 0.0

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def read(self) -> list[tuple[str, Ledger]] | None:
        """Each part's engine and ledger, or None if there is no file yet.

        Any file but this model's checkpoint is refused, and left as it is.
        """
        try:
            with open(self._path, "rb") as file:
                text = file.read()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}", self._path) from None
        try:
            data = json.loads(text)
        except (ValueError, RecursionError):
            if _OPENING.startswith(text[: len(_OPENING)]):
                cause = "this checkpoint is cut off or damaged; delete it to start over"
                raise InputError(cause, self._path) from None
            data = None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("this is not an exactrob checkpoint; choose another name", self._path)
        if data.get("version") not in (1, VERSION):
            raise InputError("this checkpoint is from a newer exactrob; upgrade to use it", self._path)
        if data.get("model") != self._model:
            raise InputError("this checkpoint is for another model, property or beta", self._path)
        if data.get("checksum") != _digest(data.get("parts")):
            raise InputError("this checkpoint is damaged: its checksum is wrong", self._path)
        # In format 1 all work in progress is the search's.
        return [(part.get("engine", "search"), _ledger(part)) for part in data["parts"]]

    def write(self, ledgers: Sequence[tuple[str, Ledger]]) -> None:
        started = time.monotonic()
        parts = [_part(*own) for own in ledgers]
        data = {
            "format": FORMAT,
            "version": VERSION,
            "model": self._model,
            "checksum": _digest(parts),
            "parts": parts,
        }
        write_file(self._path, json.dumps(data, separators=(",", ":")) + "\n", overwrite=True)
        self._due = started + max(_SECONDS_BETWEEN_SAVES, (time.monotonic() - started) / _SHARE_OF_TIME)


def _part(engine: str, ledger: Ledger) -> dict[str, Any]:
    return {
        "engine": engine,
        "satisfied": list(map(_text, ledger.found.get(True, ()))),
        "open": [[_text(mass), branch] for mass, branch in ledger.open],
    }


def _ledger(part: dict[str, Any]) -> Ledger:
    satisfied = tuple(map(_mass, part["satisfied"]))
    return Ledger(
        {True: satisfied} if satisfied else {}, [(_mass(mass), branch) for mass, branch in part["open"]]
    )


def _text(mass: Mass) -> str:
    """Hexadecimal, as JSON readers limit the length of decimal numbers."""
    return hex(mass.numerator) + f"/{hex(mass.denominator)}" * (mass.denominator != 1)


def _mass(text: str) -> Mass:
    top, _, bottom = text.partition("/")
    return ratio(int(top, 16), int(bottom, 16)) if bottom else int(top, 16)


def _fingerprint(question: Question, measure: Measure) -> str:
    """Of all that the count depends on. Names, comments and layout are not among it."""
    genes = [
        [rule.ties, rule.off_value, hex(rule.scale), hex(int(rule.threshold * rule.scale))]
        + [
            [w.source, w.sign, list(map(hex, values))]
            for w, values in zip(rule.weights, rule.values, strict=True)
        ]
        for rule in question.rules
    ]
    tables = [list(map(hex, table)) for table in measure.tables]
    data: list[object] = [genes, tables, listing(question.initial), listing(question.formula), question.over]
    # What format 1 did not know is added only where it is used, so that its files still match.
    if len(question.rules) > len(question.genes):
        data.append([rule.gene for rule in question.rules])
    if question.update == "asynchronous":
        data.append(question.runs)
    laws = (weight.law for rule in question.rules for weight in rule.weights)
    if any(ranges := [isinstance(law, Uniform) and [_text(law.low), _text(law.high)] for law in laws]):
        data.append(ranges)
    return _digest(data)


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, separators=(",", ":")).encode()).hexdigest()
