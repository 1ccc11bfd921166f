"""A count's ledgers in a file, so that it survives a kill. docs/scale.md describes the format."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Sequence
from typing import Any

from exactrob.base.errors import InputError
from exactrob.base.files import check_writable, write_file
from exactrob.logic.formula import listing
from exactrob.question.question import Question
from exactrob.solve.ledger import Ledger
from exactrob.units.measure import Measure

FORMAT, VERSION = "exactrob checkpoint", 1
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

    def read(self) -> list[Ledger] | None:
        """None if there is no file yet. Any file but this model's checkpoint is refused, and left as it is."""
        try:
            with open(self._path, "rb") as file:
                data = json.load(file)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}", self._path) from None
        except (ValueError, RecursionError):
            data = None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("this is not an exactrob checkpoint; choose another name", self._path)
        if data.get("version") != VERSION:
            raise InputError("this checkpoint is from a newer exactrob; upgrade to use it", self._path)
        if data.get("model") != self._model:
            raise InputError("this checkpoint is for another model, property or beta", self._path)
        if data.get("checksum") != _digest(data.get("parts")):
            raise InputError("this checkpoint is damaged: its checksum is wrong", self._path)
        return [_ledger(part) for part in data["parts"]]

    def write(self, ledgers: Sequence[Ledger]) -> None:
        started = time.monotonic()
        parts = [_part(ledger) for ledger in ledgers]
        data = {
            "format": FORMAT,
            "version": VERSION,
            "model": self._model,
            "checksum": _digest(parts),
            "parts": parts,
        }
        write_file(self._path, json.dumps(data, separators=(",", ":")) + "\n", overwrite=True)
        self._due = started + max(_SECONDS_BETWEEN_SAVES, (time.monotonic() - started) / _SHARE_OF_TIME)


def _part(ledger: Ledger) -> dict[str, Any]:
    # Hexadecimal, as JSON readers limit the length of decimal numbers.
    return {
        "satisfied": list(map(hex, ledger.satisfied)),
        "open": [[hex(mass), b] for mass, b in ledger.open],
    }


def _ledger(part: dict[str, Any]) -> Ledger:
    satisfied = tuple(int(text, 16) for text in part["satisfied"])
    return Ledger(satisfied, [(int(mass, 16), branch) for mass, branch in part["open"]])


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
    return _digest([genes, tables, listing(question.initial), listing(question.formula), question.over])


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, separators=(",", ":")).encode()).hexdigest()
