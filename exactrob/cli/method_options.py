"""`--exact`, `--bounds` and `--sample`, for the commands that give a table of probabilities."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from exactrob.cli.options import Handler, current_session
from exactrob.cli.sample_options import confidence_option, given, samples_option, seed_option

# The options that each method takes, and what to try when it does not fit.
_METHODS = {
    "exact": ((), ", or leave out --exact"),
    "bounds": (("tolerance",), ", or try a wider --tolerance or --sample 100000"),
    "sample": (("samples", "seed", "confidence"), ", or ask for fewer samples"),
    "auto": (("seed", "confidence"), ""),
}


def method_options(sample_help: str) -> Callable[[Handler], Handler]:
    """The handler gets `method`: keyword arguments for its function."""

    def decorate(handler: Handler) -> Handler:
        @click.option("--exact", is_flag=True, help="Exact fractions, or exit 3. Never samples.")
        @click.option("--bounds", is_flag=True, help="Certain intervals.")
        @click.option(
            "--tolerance", metavar="WIDTH", help="The widest interval for --bounds.  [default: 1e-9]"
        )
        @samples_option(sample_help)
        @seed_option
        @confidence_option
        @functools.wraps(handler)
        def wrapper(exact: bool, bounds: bool, **arguments: Any) -> Any:
            options = given(
                {key: arguments.pop(key) for key in ("tolerance", "samples", "seed", "confidence")}
            )
            chosen = [
                name for name, on in zip(_METHODS, (exact, bounds, "samples" in options), strict=False) if on
            ]
            if len(chosen) > 1:
                raise click.UsageError(f"choose one of {' and '.join(f'--{name}' for name in chosen)}")
            name = chosen[0] if chosen else "auto"
            allowed, advice = _METHODS[name]
            for key in options.keys() - allowed:
                home = "--bounds" if key == "tolerance" else "--sample"
                raise click.UsageError(f"--{key} goes with {home}" + f", not with --{name}" * len(chosen))
            current_session().advice = f"Allow more with --timeout or --memory{advice}."
            return handler(method={"method": name, **options}, **arguments)

        return wrapper

    return decorate
