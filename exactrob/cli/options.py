"""Arguments and options that commands share."""

from __future__ import annotations

import contextlib
import functools
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import click

from exactrob.base.errors import InputError, suggest
from exactrob.cli.output import notice
from exactrob.cli.session import Session
from exactrob.examples import example, example_names
from exactrob.formats.reading import load
from exactrob.formats.text import InputWarning
from exactrob.gencons.registry import ENGINES
from exactrob.model.network import Model
from exactrob.model.overrides import CHOICES
from exactrob.runtime.budget import Budget

Handler = Callable[..., Any]

_OVERRIDES = {
    "property": ("FORMULA", "The property, in LTL."),
    "keeps": (
        "steady-states|fate",
        "In place of a property: what a mutant must keep of the unmutated network.",
    ),
    "initial": ("STATES", "The initial states: a formula, a defined name, or one state as [A, B]."),
    "over": ("all|some|mean", "From which initial states the property must hold."),
    "ties": ("off|on|hold", "What a gene does when its drive equals its threshold."),
    "states": ("0/1|-1/+1", "What a gene that is off counts for."),
    "update": ("synchronous|asynchronous", "All genes at once, or one at a time at random."),
    "runs": ("all|some|mean", "On which asynchronous runs the property must hold."),
    "preset": ("ising", "For --states -1/+1 --ties hold --update asynchronous --over mean --runs mean."),
    "clamp": ("GENE=off|on", "Hold a gene off or on. It can be repeated."),
    "uniform": ("LO,HI", "Make each edge that mutates uniform between LO and HI times its weight."),
    "beta": ("P", "The chance that a nucleotide is mutated."),
    "rate": ("P", "The mutation rate for one nucleotide and generation."),
    "generations": ("N", "Generations of mutation at that rate, in place of beta."),
    "input_length": ("N", "Nucleotides in an input's binding site."),
    "edge_length": ("N", "Nucleotides in an edge's binding site."),
}

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
force_option = click.option("--force", is_flag=True, help="Overwrite output files that exist.")
engine_option = click.option(
    "--engine",
    type=click.Choice(ENGINES, case_sensitive=False),
    default="auto",
    help="How to find the region.",
)


def override_options(*, skip: tuple[str, ...] = ()) -> Callable[[Handler], Handler]:
    """The flags that replace a model file's settings. The handler gets `overrides`, for `Model.override`."""
    keys = [key for key in _OVERRIDES if key not in skip]

    def decorate(handler: Handler) -> Handler:
        @functools.wraps(handler)
        def wrapper(**arguments: Any) -> Any:
            overrides = {key: None if (value := arguments.pop(key)) == () else value for key in keys}
            return handler(overrides=overrides, **arguments)

        for key in reversed(keys):
            metavar, text = _OVERRIDES[key]
            complete = click.Choice(CHOICES.get(key, ()) if key != "clamp" else ()).shell_complete
            click.option(
                f"--{key.replace('_', '-')}",
                metavar=metavar,
                help=text,
                multiple=key == "clamp",
                shell_complete=complete,
            )(wrapper)
        return wrapper

    return decorate


def model_argument(
    *, skip: tuple[str, ...] = (), needs_question: bool = True
) -> Callable[[Handler], Handler]:
    """MODEL and its overrides, but for those in `skip`. The handler gets `model`."""

    def decorate(handler: Handler) -> Handler:
        @click.argument("source", metavar="MODEL", type=click.Path(readable=False, allow_dash=True))
        @override_options(skip=skip)
        @functools.wraps(handler)
        def wrapper(source: str, overrides: dict[str, Any], **arguments: Any) -> Any:
            model = _read_model(source, overrides, arguments.get("budget"))
            if needs_question and model.property is None and model.keeps is None:
                notice("no question is given, so this is --keeps steady-states")
            return handler(model=model, **arguments)

        return wrapper

    return decorate


def budget_options(*, parallel: bool = True) -> Callable[[Handler], Handler]:
    """The limits, and if `parallel` the cores and the cluster. The handler gets `budget`."""

    def decorate(handler: Handler) -> Handler:
        @functools.wraps(handler)
        def wrapper(timeout: float | None, memory: str | None, **arguments: Any) -> Any:
            session = current_session()
            budget = Budget(
                timeout=timeout, memory=memory, jobs=arguments.pop("jobs", None), progress=session.report
            )
            session.budget = budget
            if (address := arguments.pop("scheduler", None)) is not None:
                from exactrob.runtime.cluster import connect

                budget.client = session.resources.enter_context(connect(address))
            return handler(budget=budget, **arguments)

        if parallel:
            click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler.")(
                wrapper
            )
            click.option("--jobs", type=int, metavar="N", help="Cores to use.  [default: all]")(wrapper)
        click.option("--memory", metavar="SIZE", help="Stop at this much memory, such as 4G.")(wrapper)
        click.option("--timeout", type=float, metavar="SECONDS", help="Stop after this long.")(wrapper)
        return wrapper

    return decorate


def current_session() -> Session:
    session: Session = click.get_current_context().obj
    return session


def _read_model(source: str, overrides: dict[str, Any], budget: Budget | None) -> Model:
    examples = [f"{name}.yaml" for name in example_names()]
    if source in examples and not os.path.lexists(source):
        notice(f"there is no {source} here, so this is the bundled example of that name")
        return example(source).override(**overrides)
    check_exists(source, examples)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        model = load(source, budget=budget, **overrides)
    for warning in caught:
        notice(f"{model.file}: {warning.message}")
    return model


def check_exists(source: str, also_known: Sequence[str] = ()) -> None:
    """Refuse a missing file, with the nearest name in its folder."""
    if source == "-" or os.path.lexists(source):
        return
    folder, name = os.path.split(source)
    near = [] if folder else list(also_known)
    with contextlib.suppress(OSError):
        near += os.listdir(folder or ".")
    hint = suggest(name, near)
    raise InputError(f"there is no such file{hint if hint.startswith(';') else ''}", source)
