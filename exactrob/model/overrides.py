"""Checks for the file-wide settings, whether they come from a file, a flag or code."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from exactrob.base import limits
from exactrob.base.errors import InputError, suggest
from exactrob.base.rationals import MINUS_SIGNS, Number, probability, rational, whole_number
from exactrob.logic.parser import QUOTED, unescape
from exactrob.model.language import Expression, Names
from exactrob.model.weights import Drift, Mutation, Site, Weight

CHOICES = {
    "ties": ("off", "on", "hold"),
    "states": ("0/1", "-1/+1"),
    "over": ("all", "some", "mean"),
    "update": ("synchronous", "asynchronous"),
    "runs": ("all", "some", "mean"),
    "keeps": ("steady-states", "fate"),
    "clamp": ("off", "on"),
    "preset": ("ising",),
}
_PRESETS = {
    "ising": {"states": "-1/+1", "ties": "hold", "update": "asynchronous", "over": "mean", "runs": "mean"}
}
_SYNONYMS = {
    # Programs that convert YAML take `off` and `on` for Booleans.
    "ties": {"false": "off", "true": "on"},
    "clamp": {"false": "off", "true": "on", "0": "off", "1": "on"},
    "keeps": {"steadystates": "steady-states", "steady_states": "steady-states"},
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


def choices(given: Mapping[str, str | None], preset: str | None) -> dict[str, str]:
    """Those that are given, on top of the preset's."""
    chosen = {key: choice(key, value) for key, value in given.items() if value is not None}
    return chosen if preset is None else _PRESETS[choice("preset", preset)] | chosen


def clamps(given: Mapping[str, str | bool] | Sequence[str], names: Names) -> dict[str, bool]:
    """From a map, or from texts such as `GENE=off`."""
    if isinstance(given, Mapping):
        pairs = [(gene, str(value)) for gene, value in given.items()]
    else:
        pairs = [text.rpartition("=")[::2] for text in ([given] if isinstance(given, str) else given)]
    held: dict[str, bool] = {}
    for gene, value in pairs:
        if not gene:
            raise InputError(f"write a clamp as GENE=off or GENE=on, not '{value}'")
        names.gene(name := gene.strip())
        if held.setdefault(name, on := choice("clamp", value) == "on") != on:
            raise InputError(f"the gene '{name}' cannot be held both off and on")
    return held


def uniform_range(given: str | Sequence[Number]) -> tuple[Fraction, Fraction]:
    ends = given.split(",") if isinstance(given, str) else given
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(f"write the uniform range as LO,HI, such as 0,1 or 0.5,2, not '{given}'")
    low, high = map(rational, ends)
    if not 0 <= low < high:
        raise InputError(f"the uniform range needs 0 <= LO < HI, not {ends[0]} and {ends[1]}")
    return low, high


def by_name(given: Mapping[str, Number], known: Sequence[str], what: str) -> dict[str, Fraction]:
    if not isinstance(given, Mapping):
        raise InputError(f"give the {what}s as a map from name to number")
    for name in given:
        if name not in known:
            raise InputError(f"there is no {what} for '{name}'{suggest(str(name), known)}")
    return {name: rational(value) for name, value in given.items()}


def resized(weight: Weight, size: Fraction) -> Site:
    """A binding site with this `max`, and the length and beta that it had."""
    if size < 0 and " -? " not in weight.name:
        raise InputError(f"the weight {weight.name} cannot be negative")
    return dataclasses.replace(weight.law, max=size) if isinstance(weight.law, Site) else Site(size)


def expression(key: str, value: str | Iterable[str], names: Names) -> Expression:
    """A checked `property` or `initial`. Text of the form `[A, B]` is a state."""
    result = value.strip() if isinstance(value, str) else tuple(value)
    if isinstance(result, str) and result not in names.atoms and (state := _STATE.fullmatch(result)):
        listed = _LISTED_NAME.findall(state[1].strip())
        genes = tuple(unescape(quoted) or plain.strip() for quoted, plain in listed)
        # `[A] -> F [B]` starts and ends as a state does.
        if not any("]" in gene and gene not in names.genes for gene in genes):
            result = genes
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
