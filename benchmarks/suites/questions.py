"""Steady states of published networks, and a screen: `python -m benchmarks.suites.questions FOLDER [rules]`.

The folder has `rules/*.bnet`, the models of github.com/sybila/biodivine-boolean-models, and `models/bbm213.yaml`, an
import of one that defines `markers`. With the word `rules` it runs on all of them, which takes some minutes.
"""

from __future__ import annotations

import collections
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import exactrob
from benchmarks import harness

_SECONDS, _EVERY = 10, 8
_SIZES = (20, 50, 100, 200, 2000)
_CAUSES = {
    "no steady state": "has no fixed point",
    "different sums": "a gene has too many sums",
    "memory": "out of memory",
}


def main(folder: Path | None = None, all_rules: bool = False) -> None:
    if folder is None:
        print(f"\nThe suite 'questions' needs a folder. {__doc__.splitlines()[0]}")
        return
    files = sorted((folder / "rules").resolve().glob("*.bnet"))[:: 1 if all_rules else _EVERY]
    outcomes = {file: _steady(file) for file in files}
    harness.print_table(
        f"`exactrob FILE.bnet --exact --timeout {_SECONDS}`, which asks to keep the steady states",
        ("rules", "files", "exact", "median time", "longest", "median over starting Python"),
        _by_size(outcomes),
    )
    causes = collections.defaultdict(list)
    for file, (cause, _) in outcomes.items():
        causes[cause].append(file.stem)
    harness.print_table(
        "The others",
        ("cause", "files", "which"),
        ((cause, len(names), ", ".join(names)) for cause, names in causes.items() if cause),
    )
    harness.print_table(
        "A screen of bbm213 against one count for each clamp, in one process",
        ("question", "rows", "screen", "one by one", "ratio"),
        _screens(exactrob.load(folder / "models" / "bbm213.yaml")),
    )


def _steady(file: Path) -> tuple[str | None, float]:
    """Why it is not exact, and the seconds."""
    command = [
        sys.executable,
        "-m",
        "exactrob",
        str(file),
        "--exact",
        "--timeout",
        str(_SECONDS),
        "--memory",
        "2G",
    ]
    started = time.perf_counter()
    run = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=harness.ROOT, check=False)
    seconds, message = (
        time.perf_counter() - started,
        run.stderr.strip().rpartition("\n")[2].replace("--memory", ""),
    )
    other = {0: None, 2: "refused", 3: "out of time"}.get(run.returncode, f"exit {run.returncode}")
    return other and next((cause for words, cause in _CAUSES.items() if words in message), other), seconds


def _by_size(outcomes: dict[Path, tuple[str | None, float]]) -> Iterator[list[object]]:
    groups, start = collections.defaultdict(list), harness.baseline().seconds
    for file, outcome in outcomes.items():
        rules = sum("," in line for line in file.read_text("utf-8").splitlines()) - 1  # less the header
        groups[next(size for size in _SIZES if rules <= size)].append(outcome)
    for label, own in [*((f"to {size}", groups[size]) for size in _SIZES), ("all", list(outcomes.values()))]:
        if times := [seconds for cause, seconds in own if cause is None]:
            median = statistics.median(times)
            yield [
                label,
                len(own),
                len(times),
                f"{median:.2f} s",
                f"{max(times):.1f} s",
                f"{median / start:.1f}",
            ]


def _screens(model: exactrob.Model) -> Iterator[list[object]]:
    """Under `keeps` a lone clamp has other steady states than a screen's, but the same size."""
    for name, asked in [
        ("F G markers", {"property": "F G markers"}),
        ("steady-states", {"keeps": "steady-states"}),
    ]:
        own = model.override(**asked)
        exactrob.exact(own)  # neither side pays for the imports
        started = time.perf_counter()
        found = exactrob.screen(own, method="exact", budget=exactrob.Budget(jobs=1))
        middle = time.perf_counter()
        for row in found.clamps:
            exactrob.exact(own.override(clamp=row.clamp), budget=exactrob.Budget(jobs=1))
        shared, alone = middle - started, time.perf_counter() - middle
        yield [f"`{name}`", len(found.clamps), f"{shared:.1f} s", f"{alone:.1f} s", f"{alone / shared:.1f}"]


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] == ["rules"])
