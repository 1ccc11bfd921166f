"""A model from any file. The importers are loaded only for a file that is no model file."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any

from exactrob.base.errors import InputError
from exactrob.formats.model_file import loads
from exactrob.formats.text import decode, file_label, is_model_text, located, read_bytes, warn
from exactrob.model.network import Model

if TYPE_CHECKING:
    from exactrob.formats.importers.network_file import Imported
    from exactrob.runtime.budget import Budget

_MODEL_SUFFIXES = (".yaml", ".yml", ".json")
_MODEL_KEYS = re.compile(r"^(?:genes?|edges|property|mutation|semantics)\s*:", re.IGNORECASE | re.MULTILINE)
_IMPORT_FLAG = re.compile(r"--(?:nodes|format|targets|numbers|sheet|allow-unfit)\b")


def load(path: str | os.PathLike[str], *, budget: Budget | None = None, **settings: Any) -> Model:
    """Read a model file, or any file that `import_network` reads without options. "-" is standard input.

    `settings` are those of `Model.override`. Give them here, as Boolean rules are fitted for the `states` in
    force. What an import had to assume comes as `InputWarning`s.
    """
    file = file_label(path)
    with located(file):
        data = read_bytes(path)
        text = "" if data.startswith(b"PK\x03\x04") else decode(data, lambda _: None)
    if not is_model_text(text):
        from exactrob.formats.importers.network_file import Options, import_data

        try:
            imported = import_data(data, path, Options(), budget, settings)
        except InputError as error:
            # Of a broken model file, its own reader says best what is wrong.
            if error.file != file or not (file.lower().endswith(_MODEL_SUFFIXES) or _MODEL_KEYS.search(text)):
                where = " (with 'exactrob import')" if _IMPORT_FLAG.search(error.cause) else ""
                raise InputError(error.cause + where, error.file, error.line) from None
        else:
            for notice in (f"read as {imported.summary}", *imported.notices):
                warn(notice)
            return imported.model
    model = loads(data, file=file)
    return model.override(**settings) if settings else model


def as_model(source: Model | Imported | str | os.PathLike[str], budget: Budget | None = None) -> Model:
    """The model in whatever a user may pass for one."""
    if isinstance(source, str | os.PathLike):
        return load(source, budget=budget)
    model = getattr(source, "model", source)
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, an Imported or the path of a file, not {type(source).__name__}")
    return model
