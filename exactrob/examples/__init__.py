"""The bundled models."""

from __future__ import annotations

from pathlib import Path

from exactrob.base.errors import InputError, suggest
from exactrob.formats.model_file import loads
from exactrob.model.network import Model

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def example_text(name: str) -> str:
    stem = name.removesuffix(".yaml")
    if stem not in example_names():
        raise InputError(f"there is no example '{name}'{suggest(stem, example_names())}")
    return (_FOLDER / f"{stem}.yaml").read_text(encoding="utf-8")


def example(name: str) -> Model:
    """A bundled model, such as "mi"."""
    return loads(example_text(name), file=name.removesuffix(".yaml") + ".yaml")
