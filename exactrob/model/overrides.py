"""Checks for the file-wide settings, whether they come from a file, a flag or code."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.base.rationals import MINUS_SIGNS, Number, probability, whole_number
from exactrob.logic.parser import QUOTED, unescape
from exactrob.model.language import Expression, Names
from exactrob.model.weights import Drift, Mutation

CHOICES = {"ties": ("off", "on", "hold"), "states": ("0/1", "-1/+1"), "over": ("all", "some", "mean")}
_SYNONYMS = {
    # Programs that convert YAML take `off` and `on` for Booleans.
    "ties": {"false": "off", "true": "on"},
    "states": {"-1/1": "-1/+1", "±1": "-1/+1"},
}
_STATE = re.compile(r"\[(?!\].)(.*)\]", re.DOTALL)
_LISTED_NAME = re.compile(rf"\s*+(?:({QUOTED}|“[^“”]*”)\s*|([^,]+))(?:,|$)")


def choice(key: str, value: str) -> str:
    word = "".join(str(value).lower().split()).translate(MINUS_SIGNS)
    word = _SYNONYMS.get(key, {}).get(word, word)
    if word not in CHOICES[key]:
        raise InputError(f"'{key}' must be {' or '.join(CHOICES[key])}, not '{value}'")
    return word


def expression(key: str, value: str | Iterable[str], names: Names) -> Expression:
    """A checked `property` or `initial`. Text of the form `[A, B]` is a state."""
    result = value.strip() if isinstance(value, str) else tuple(value)
    if isinstance(result, str) and result not in names.atoms and (state := _STATE.fullmatch(result)):
        listed = _LISTED_NAME.findall(state[1].strip())
        result = tuple(unescape(quoted) or plain.strip() for quoted, plain in listed)
    try:
        names.read_initial(result) if key == "initial" else names.read(result)
    except InputError as error:
        raise InputError(error.cause, f"--{key}") from None
    return result


def site_length(value: Number, name: str = "length") -> int:
    return whole_number(value, name, limits.SITE_LENGTH)


def mutation(
    old: Mutation,
    beta: Number | None = None,
    rate: Number | None = None,
    generations: Number | None = None,
    input_length: Number | None = None,
    edge_length: Number | None = None,
) -> Mutation:
    """`old` with the given settings replaced."""
    new = old
    if beta is not None and (rate is not None or generations is not None):
        raise InputError("give either beta, or rate and generations, not both")
    if beta is not None:
        new = Mutation(probability(beta, "beta"), old.input_length, old.edge_length)
    elif rate is not None or generations is not None:
        if isinstance(old.beta, Drift):
            rate = old.beta.rate if rate is None else rate
            generations = old.beta.generations if generations is None else generations
        if rate is None or generations is None:
            raise InputError("rate and generations go together; give both")
        drift = Drift(probability(rate, "rate"), whole_number(generations, "generations", limits.GENERATIONS))
        new = Mutation(drift, old.input_length, old.edge_length)
    if input_length is not None:
        new = dataclasses.replace(new, input_length=site_length(input_length, "input_length"))
    if edge_length is not None:
        new = dataclasses.replace(new, edge_length=site_length(edge_length, "edge_length"))
    return new
