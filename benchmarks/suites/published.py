"""Exact counts of published networks: `python -m benchmarks.suites.published FOLDER [survey|ganak|sensitivity]`.

The folder has `models/NAME.yaml`: the networks of github.com/sybila/biodivine-boolean-models (Pastva et al. 2023)
whose every rule is one threshold, and seven of github.com/askhari139/Teams. Each defines `start`, `inputs`, `goal`
and `markers`, and asks for `F G goal` from `start`.
"""

from __future__ import annotations

import bisect
import sys
from collections.abc import Iterator
from pathlib import Path

import exactrob
from benchmarks import harness
from benchmarks.suites.peers import entry, program

QUESTIONS = {
    "return": (),
    "markers": ("--property", "F G markers"),
    "basin": ("--initial", "inputs", "--over", "mean"),
    "steady": ("--keeps", "steady-states"),
}
SIZES = {18: "to 18", 30: "19 to 30", 60: "31 to 60", 10**9: "over 60"}
_LIMITS = ("--timeout", 10, "--memory", "2G")
_BESIDE_GANAK, _GANAK_SECONDS = ("bbm095", "bbm003", "bbm129", "bbm123", "bbm048"), 20


def main(folder: Path | None = None, *parts: str) -> None:
    if folder is None:
        print(f"\nThe suite 'published' needs a folder. {__doc__.splitlines()[0]}")
        return
    models = (folder / "models").resolve()
    tables = {
        "survey": ("Exact within 10 s and 2 GB", ("genes", "models", *QUESTIONS), _survey),
        "ganak": ("Beside Ganak", ("model", "genes", "steps unrolled", "exactrob", "Ganak"), _beside_ganak),
        "sensitivity": ("Sensitivity", ("model", "count, s", "`sensitivity`, × count"), _sensitivity),
    }
    for title, header, rows in (tables[part] for part in parts or tables):
        harness.print_table(title, header, rows(models))


def _survey(models: Path) -> Iterator[list[object]]:
    groups: list[list[Path]] = [[] for _ in SIZES]
    for path in sorted(models.glob("*.yaml")):
        groups[bisect.bisect_left(list(SIZES), len(exactrob.load(path).genes))].append(path)
    rows = []
    for label, paths in zip(SIZES.values(), groups, strict=True):
        done = (
            [harness.exactrob(p, "--exact", *_LIMITS, *flags).status for p in paths]
            for flags in QUESTIONS.values()
        )
        rows.append([len(paths), *(statuses.count(0) for statuses in done)])
        yield [label, *rows[-1]]
    yield ["all", *map(sum, zip(*rows, strict=True))]


def _beside_ganak(models: Path) -> Iterator[list[object]]:
    for name in _BESIDE_GANAK:
        path = models / f"{name}.yaml"
        ours, steps = (
            harness.exactrob(path, "--exact", repeats=3),
            program("unrolling", path, limit=120).json["horizon"],
        )
        theirs = program("ganak", path, steps, limit=_GANAK_SECONDS)
        yield [name, len(exactrob.load(path).genes), steps, f"{ours.seconds:.2f} s", entry(theirs, ours)]


def _sensitivity(models: Path) -> Iterator[list[object]]:
    for path in (models / f"{name}.yaml" for name in ("bbm006", "bbm124")):
        count, slopes = (
            harness.exactrob(*words, path, "--exact", repeats=3) for words in ((), ("sensitivity",))
        )
        assert count.json["exact"] == slopes.json["exact"], path.stem
        yield [path.stem, f"{count.seconds:.2f}", f"{slopes.seconds / count.seconds:.1f}"]


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
