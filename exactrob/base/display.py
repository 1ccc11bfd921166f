"""Lets Jupyter show objects of the lower layers by code of a higher one, which is loaded only then."""

from __future__ import annotations

import importlib
from typing import Any

_renderers: list[str] = []


def register(module: str) -> None:
    """The module has `model_svg` and `result_html`."""
    _renderers.append(module)


class ShownAsDrawing:
    def _repr_svg_(self) -> Any:
        return importlib.import_module(_renderers[-1]).model_svg(self)


class ShownAsTable:
    def _repr_html_(self) -> Any:
        return importlib.import_module(_renderers[-1]).result_html(self)
