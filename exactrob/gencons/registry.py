"""The engines there are. Among equals, the earlier one is preferred."""

from __future__ import annotations

import importlib
from collections.abc import Iterator

from exactrob.base.errors import InputError, suggest
from exactrob.gencons.engine import Engine, Terms
from exactrob.question.question import Question

ENGINES = ("auto", "markov", "search", "components", "symbolic", "smt")
# Each takes one shape of question at once, so there is no call to name it.
_SPECIALISTS = ("steady",)


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise InputError(f"unknown engine '{name}'{suggest(name, ENGINES)}")


def engine_named(name: str) -> Engine:
    engine: Engine = importlib.import_module(f"exactrob.gencons.{name}.engine").ENGINE
    return engine


def able_engines(name: str, question: Question, terms: Terms) -> Iterator[Engine]:
    """Of the engine named, or under `auto` of all, those that can answer."""
    check_engine(name)
    engines = map(engine_named, (*_SPECIALISTS, *ENGINES[1:]) if name == "auto" else [name])
    return (engine for engine in engines if not engine.refusal(question, terms))
