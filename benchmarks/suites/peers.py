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
_TARGET_MODEL, _TARGET_RATIO, _TARGET_SECONDS = "fission_yeast", 30, 100
# Ganak and the enumeration take one run for each initial state.
_MOST_STARTS, _MOST_POINTS = 1 << 12, 10**11


def main(models: tuple[str, ...] = MODELS) -> None:
    leads: dict[tuple[str, str], tuple[float, bool]] = {}

    def rows() -> Iterator[list[str]]:
        for name in models:
            ours = harness.exactrob(corpus.path(name), "--exact", repeats=3)
            row = [name, f"{ours.seconds:.2f} s"]
            for peer, run in zip(PEERS, _peer_runs(name), strict=True):
                if isinstance(run, str):
                    row.append(run)
                    continue
                row.append(_entry(run, ours))
                if run.status <= 0:
                    leads[name, peer] = run.seconds / ours.seconds, run.status < 0
            yield row

    harness.print_table(
        "Against peers (in brackets: their time over ours)", ("model", "exactrob", *PEERS), rows()
    )
    if (_TARGET_MODEL, "Ganak") in leads:
        ratio, stopped = leads[_TARGET_MODEL, "Ganak"]
        print(
            f"\n{_TARGET_MODEL}: {'over ' * stopped}{ratio:.0f} times as fast as Ganak;"
            f" the target of {_TARGET_RATIO} is {harness.verdict(ratio >= _TARGET_RATIO)}."
        )


def _peer_runs(name: str) -> Iterator[Run | str]:
    """For each peer its run, or why it has none."""
    path, model = corpus.path(name), corpus.model(name)
    unrolls = whole_question(model).initial_states.size <= _MOST_STARTS
    horizon = _program("unrolling", path, limit=120).json["horizon"] if unrolls else None
    limit = _TARGET_SECONDS if name == _TARGET_MODEL else _SECONDS
    yield _program("ganak", path, horizon, limit=limit) if unrolls else "too many initial states"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "exactrob", "cells", path, "--limit", 10**6, "--latte", folder]
        written = harness.measure(command)
        yield _program("barvinok", folder) if written.status == 0 else "no cells"
    yield harness.exactrob(path, "--exact", "--engine", "smt", limit=_SECONDS)
    small = model.space_size <= _MOST_POINTS
    yield _program("enumeration", path, horizon) if small else f"{model.space_size:.0e} networks"


def _program(module: str, *arguments: object, limit: float = _SECONDS) -> Run:
    return harness.measure([sys.executable, "-m", f"benchmarks.peers.{module}", *arguments], limit)


def _entry(run: Run, ours: Run) -> str:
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
    text = f"{run.seconds:.2f} s ({run.seconds / ours.seconds:.1f})"
    return f"**{text}, we lose**" if run.seconds < ours.seconds else text
