"""The exact count and certain bounds on published networks, against the cost of starting Python."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from benchmarks.harness import baseline, exactrob, print_table
from tests import corpus

LARGER = [
    ("fission_yeast", ["--exact"]),
    ("wagner5", ["--exact"]),
    ("emt22", ["--exact"]),
    ("budding_yeast", ["--bounds", "--tolerance", "1e-12"]),
    ("budding_yeast", ["--exact"]),
    ("budding_yeast", ["--exact", "--edge-length", "12"]),
    ("budding_yeast", ["--exact", "--property", "F (G1 & steady)"]),
]


def main() -> None:
    exactrob(corpus.path("wagner5"), "--exact")  # fills the compiler's cache
    base = baseline().seconds
    header = ["Model", "Seconds", "× baseline", "MB"]
    print_table(f"The paper's eight (baseline {base:.3f} s)", header, _small(base))
    print_table("Larger networks", header, _larger(base))


def _small(base: float) -> Iterator[list[object]]:
    for name in corpus.PAPERS_EIGHT:
        run = exactrob(corpus.path(name), "--exact", repeats=11)
        assert Fraction(run.json["exact"]) == corpus.answer(name), name
        ratio = run.seconds / base
        yield [
            name,
            f"{run.seconds:.2f}",
            f"{ratio:.1f}",
            f"{run.megabytes:.0f}",
        ]


def _larger(base: float) -> Iterator[list[object]]:
    for name, flags in LARGER:
        run = exactrob(corpus.path(name), *flags, repeats=3)
        low, high = map(Fraction, run.json["interval"])
        assert "--edge-length" in flags or low <= corpus.answer(name) <= high, name
        label = f"{name} `{' '.join(flags)}`"
        yield [label, f"{run.seconds:.2f}", f"{run.seconds / base:.0f}", f"{run.megabytes:.0f}"]
