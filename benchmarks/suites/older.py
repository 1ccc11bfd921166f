"""This checkout beside another: `python -m benchmarks.suites.older CHECKOUT`. The two take turns."""

from __future__ import annotations

import compileall
import statistics
import sys
from pathlib import Path

from benchmarks import harness
from benchmarks.suites.counting import LARGER
from tests import corpus

CASES = [
    *((name, ["--exact"]) for name in ("mi", "ncc", "osc7", "osc101", "wagner4_all")),
    *LARGER[:5],
    ("osc3", ["--sample", "10000000", "--seed", "1", "--jobs", "1"]),
    ("ncc", ["--sample", "20000000", "--seed", "1", "--jobs", "1", "--by", "evaluation"]),
]
_REPEATS = 3


def main(older: Path | None = None, newer: Path = harness.ROOT) -> None:
    if older is None:
        print(f"\nThe suite 'older' needs a checkout. {__doc__}")
        return
    for checkout in (older, newer):
        compileall.compile_dir(checkout / "exactrob", quiet=1)
    rows = (_row(name, flags, newer, older) for name, flags in CASES)
    harness.print_table("Beside the older checkout", ("model", "seconds", "the older", "ratio"), rows)


def _row(name: str, flags: list[str], *checkouts: Path) -> list[str]:
    def run(checkout: Path) -> harness.Run:
        command = ["env", f"PYTHONPATH={checkout.resolve()}", sys.executable, "-P", "-m", "exactrob"]
        return harness.measure([*command, corpus.path(name), *flags, "--json"])

    first = [run(checkout) for checkout in checkouts]  # which also compiles
    assert first[0].json["exact"] == first[1].json["exact"], name
    repeats = _REPEATS if first[0].seconds > 1 else 3 * _REPEATS
    rounds = [[run(checkout).seconds for checkout in checkouts] for _ in range(repeats)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    return [f"{name} `{' '.join(flags)}`", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
