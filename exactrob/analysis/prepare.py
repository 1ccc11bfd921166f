"""From what a user passes to a model with a question in LTL."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, TypeAlias

from exactrob.formats.reading import as_model as as_model
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.formats.importers.network_file import Imported

ModelLike: TypeAlias = "Model | Imported | str | os.PathLike[str]"


def prepare(given: ModelLike, budget: Budget) -> Model:
    """Every public question begins with this. It gives back a prepared model as it is."""
    model = as_model(given, budget)
    if model.posed or model.property is not None:
        return model
    from exactrob.question.keeps import posed

    return posed(model, budget)
