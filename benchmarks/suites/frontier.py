"""The hardest counts. No answers are known, so each is checked against bounds and against sampling."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Run, exactrob, print_table
from tests import corpus

SECONDS = 30
EVERY_START = ("--initial", "true", "--over", "mean")
SAMPLING = ("--sample", 200_000, "--by", "execution", "--seed", 1, "--confidence", 0.9999)


def main() -> None:
    exactrob(corpus.path("wagner5"), "--exact")  # fills the compiler's cache
    fission = (corpus.path("fission_yeast"), *EVERY_START)
    with tempfile.TemporaryDirectory() as folder:
        wagner = Path(folder, "wagner6.yaml")
        wagner.write_text(corpus.dense_wagner(6))
        models = {
            "fission yeast, 512 starts": fission,
            "dense Wagner, 6 genes": (wagner,),
            "budding yeast, 2,048 starts": (corpus.path("budding_yeast"), *EVERY_START),
        }
        header = [
            "Model",
            "`--exact`",
            "Seconds",
            "MB",
            "`--bounds --tolerance 1e-4`",
            "Seconds",
            "Sampled",
            "Agree",
        ]
        print_table(f"The frontier (at most {SECONDS} s each)", header, _rows(models))
    one, two = (exactrob(*fission, "--exact", "--jobs", jobs) for jobs in (1, 2))
    assert one.json["exact"] == two.json["exact"]
    gain = one.seconds / two.seconds
    row = ["fission yeast, 512 starts", f"{one.seconds:.1f}", f"{two.seconds:.1f}", f"{gain:.2f}"]
    print_table("Two jobs against one", ["Model", "One job, s", "Two jobs, s", "Gain"], [row])


def _rows(models: dict[str, tuple[object, ...]]) -> Iterator[list[object]]:
    for name, model in models.items():
        counted = exactrob(*model, "--exact", "--timeout", SECONDS)
        bounded = exactrob(*model, "--bounds", "--tolerance", "1e-4", "--timeout", SECONDS)
        sampled = exactrob(*model, *SAMPLING)
        lows, highs = zip(*(run.json["interval"] for run in (counted, bounded, sampled)), strict=True)
        exact = [_answer(counted), f"{counted.seconds:.1f}", f"{counted.megabytes:.0f}"]
        checks = [_answer(bounded), f"{bounded.seconds:.1f}", _answer(sampled)]
        yield [name, *exact, *checks, "yes" if max(lows) <= min(highs) else "**no**"]


def _answer(run: Run) -> str:
    if run.json["method"] == "exact":
        return f"{run.json['robustness']:.12f}"
    low, high = run.json["interval"]
    return f"{'unfinished: ' if run.status else ''}{low:.5f} to {high:.5f}"
