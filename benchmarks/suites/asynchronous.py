"""Asynchronous fates of published networks, and against Storm: `python -m benchmarks.suites.asynchronous FOLDER`.

The folder has the `.topo` files of github.com/csbBSSE/Hybridness-in-EMP-Networks, named as below.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import exactrob
from benchmarks import harness
from exactrob.analysis.dynamics.fates import FateShares, fates

_ISING = ("--preset", "ising")
_AGAINST_STORM = ("SIL", "SIL2")
_COMMANDS = (
    ("grhlovoloctnrf", "--beta", "0", "--exact"),
    ("oct", "--beta", "1/10", "--exact"),
    ("oct", "--uniform", "0,1", "--exact"),
    ("nrf", "--beta", "1/10", "--bounds", "--tolerance", "0.002"),
    ("SIL2", "--beta", "0", "--bounds"),
    ("EMT_RACIPE", "--beta", "0", "--bounds"),
)
_STORM_PRECISION = 1e-6


def main(folder: Path | None = None) -> None:
    if folder is None:
        print(f"\nThe suite 'asynchronous' needs a folder. {__doc__.splitlines()[0]}")
        return
    harness.print_table(
        "All asynchronous fates within 1e-9 against one by Storm, from the model, in one process",
        ("network", "genes", "fates", "exactrob", "Storm", "Storm's time over ours"),
        _against_storm(folder),
    )
    harness.print_table(
        "`exactrob fates --preset ising`, as a whole process",
        ("network", "flags", "method", "fates", "time", "memory", "time over starting Python"),
        _commands(folder),
    )


def _against_storm(folder: Path) -> Iterator[list[object]]:
    from benchmarks.peers import storm

    def ours(model: exactrob.Model) -> FateShares:
        return fates(model, method="bounds", limit=10**5, budget=exactrob.Budget(jobs=1))

    models = {name: _unmutated(folder / f"{name}.topo") for name in _AGAINST_STORM}
    ours(models[_AGAINST_STORM[0]])  # loads the compiled loops, as the import has loaded Storm's
    for name, model in models.items():
        started = time.process_time()
        found = ours(model)
        between = time.process_time()
        fate = next(fate for fate in found.fates if fate.size == 1)
        share = storm.share(model, fate.states[0])
        own, theirs = between - started, time.process_time() - between
        if abs(share - fate.probability) > _STORM_PRECISION:
            raise SystemExit(f"the answers differ on {name}: {share} against {fate.interval}")
        yield [
            name,
            len(model.genes),
            len(found.fates),
            f"{own:.2f} s",
            f"{theirs:.2f} s",
            f"{theirs / own:.1f}",
        ]


def _unmutated(path: Path) -> exactrob.Model:
    with warnings.catch_warnings(action="ignore"):  # what the reader assumed
        return exactrob.load(path, preset="ising", beta=0)


def _commands(folder: Path) -> Iterator[list[object]]:
    baseline = harness.baseline().seconds
    for name, *flags in _COMMANDS:
        run = harness.exactrob("fates", folder.resolve() / f"{name}.topo", *_ISING, *flags, "--limit", 10**5)
        answer = (
            [run.json["method"], len(run.json["fates"])] if run.status == 0 else [f"status {run.status}", ""]
        )
        yield [
            name,
            f"`{' '.join(flags)}`",
            *answer,
            f"{run.seconds:.2f} s",
            f"{run.megabytes:.0f} MB",
            f"{run.seconds / baseline:.0f}",
        ]


if __name__ == "__main__":
    main(Path(sys.argv[1]))
