"""exactrob against other ways to the same number, each as a whole process."""

from __future__ import annotations

import math
import sys
import tempfile
from collections.abc import Iterator

from benchmarks import harness
from benchmarks.harness import Run
from exactrob.question.question import whole_question
from tests import corpus

MODELS = ("mi", "osc3", "ncc", "osc7", "osc25", "wagner4", "wagner5", "fission_yeast")
PEERS = ("Ganak", "Barvinok", "smt", "enumeration")
_SECONDS = 12
_LONGER = {"fission_yeast": 120}  # seconds for Ganak
# Ganak and the enumeration take one run for each initial state.
_MOST_STARTS, _MOST_POINTS = 1 << 12, 10**11


def main(models: tuple[str, ...] = MODELS) -> None:
    def row(name: str) -> list[str]:
        ours = harness.exactrob(corpus.path(name), "--exact", repeats=3)
        theirs = (run if isinstance(run, str) else entry(run, ours) for run in _peer_runs(name))
        return [name, f"{ours.seconds:.2f} s", *theirs]

    header = ("model", "exactrob", *PEERS)
    harness.print_table("Against peers (in brackets: their time over ours)", header, map(row, models))


def _peer_runs(name: str) -> Iterator[Run | str]:
    """For each peer its run, or why it has none."""
    path, model = corpus.path(name), corpus.model(name)
    unrolls = whole_question(model).initial_states.size <= _MOST_STARTS
    horizon = program("unrolling", path, limit=120).json["horizon"] if unrolls else None
    limit = _LONGER.get(name, _SECONDS)
    yield program("ganak", path, horizon, limit=limit) if unrolls else "too many initial states"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "exactrob", "cells", path, "--limit", 10**6, "--latte", folder]
        written = harness.measure(command)
        yield program("barvinok", folder) if written.status == 0 else "no cells"
    yield harness.exactrob(path, "--exact", "--engine", "smt", limit=_SECONDS)
    small = model.space_size <= _MOST_POINTS
    yield program("enumeration", path, horizon) if small else f"{model.space_size:.0e} networks"


def program(module: str, *arguments: object, limit: float = _SECONDS) -> Run:
    return harness.measure([sys.executable, "-m", f"benchmarks.peers.{module}", *arguments], limit)


def entry(run: Run, ours: Run) -> str:
    if run.status:
        return f"stopped at {run.seconds:.0f} s" if run.status < 0 else f"failed with status {run.status}"
    theirs, right = run.json, ours.json
    if not all(
        math.isclose(theirs[key], right[key], rel_tol=1e-9)
        if key == "robustness"
        else theirs[key] == right[key]
        for key in {"robustness", "exact", "satisfying"} & theirs.keys()
    ):
        raise SystemExit(f"the answers differ: {run.output} against {ours.output}")
    return f"{run.seconds:.2f} s ({run.seconds / ours.seconds:.1f})"
