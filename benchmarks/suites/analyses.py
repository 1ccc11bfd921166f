"""Sensitivity and the polynomial, against the plain count."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import exactrob, print_table
from tests import corpus


def main() -> None:
    exactrob(corpus.path("wagner5"), "--exact")  # fills the compiler's cache
    header = ["Model", "Count, s", "`sensitivity`, × count", "`curve --polynomial`, × count"]
    print_table("Analyses", header, _rows())


def _rows() -> Iterator[list[object]]:
    for name in ("fission_yeast", "wagner5", "emt22"):
        path = corpus.path(name)
        commands = [(path, "--exact"), ("sensitivity", path, "--exact"), ("curve", path, "--polynomial")]
        count, *others = runs = [exactrob(*command, repeats=3) for command in commands]
        assert not any(run.status for run in runs), name
        ratios = [run.seconds / count.seconds for run in others]
        yield [name, f"{count.seconds:.2f}", *(f"{ratio:.1f}" for ratio in ratios)]
