"""Models with very many initial states, with no engine named."""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks import harness
from tests import corpus

_MODELS = ("osc25", "osc101", "wagner4_all")
_VARIANTS = (("--over", "some"), ("--over", "mean"), ("--property", "F steady"))


def main() -> None:
    cases = [*((name, ()) for name in _MODELS), *(("osc101", flags) for flags in _VARIANTS)]
    header = ("model", "engine", "seconds", "MB")
    harness.print_table("Every initial state", header, (_row(*case) for case in cases))


def _row(name: str, flags: Sequence[str]) -> list[str]:
    run = harness.exactrob(corpus.path(name), "--exact", *flags, limit=60)
    if not flags and run.status == 0 and run.json["exact"] != corpus.EXPECTED[name]["exact"]:
        raise SystemExit(f"the answer for {name} is wrong")
    return [
        f"`{' '.join([name, *flags])}`",
        "not finished" if run.status else run.json["engine"],
        f"{run.seconds:.2f}",
        f"{run.megabytes:.0f}",
    ]
