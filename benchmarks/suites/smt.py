"""The smt engine against the search, and the commands that build on it."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import baseline, exactrob, print_table
from tests.corpus import PAPERS_EIGHT, path

LIMIT = 60


def counts(names: tuple[str, ...]) -> Iterator[tuple[object, ...]]:
    for name in names:
        smt, search = (exactrob(path(name), "--exact", "--engine", e, limit=LIMIT) for e in ("smt", "search"))
        if smt.status:
            yield name, f"not in {LIMIT} s", "", ""
            continue
        assert smt.json["exact"] == search.json["exact"], name
        yield name, f"{smt.seconds:.2f}", f"{smt.megabytes:.0f}", f"{smt.seconds / search.seconds:.1f}"


def formulas(names: tuple[str, ...], start: float) -> Iterator[tuple[object, ...]]:
    for name in names:
        run = exactrob("constraints", path(name), limit=LIMIT)
        size = "" if run.status else sum(len(own) for c in run.json["constraints"] for own in c["any_of"])
        yield name, size, f"{run.seconds:.2f}", f"{run.seconds / start:.1f}"


def witnesses(names: tuple[str, ...], start: float) -> Iterator[tuple[object, ...]]:
    for name in names:
        run = exactrob("witness", path(name), limit=LIMIT)
        sides = [None, None] if run.status else [run.json["satisfying"], run.json["violating"]]
        yield (
            name,
            *(s["mutations"] if s else "" for s in sides),
            f"{run.seconds:.2f}",
            f"{run.seconds / start:.1f}",
        )


def main() -> None:
    larger, start = ("emt22", "budding_yeast_path"), baseline().seconds
    print_table(
        "The smt engine",
        ["model", "seconds", "MB", "times the search"],
        counts((*PAPERS_EIGHT, *larger, "wagner4")),
    )
    print_table(
        "constraints",
        ["model", "inequalities", "seconds", "times start-up"],
        formulas((*PAPERS_EIGHT, *larger, "osc25"), start),
    )
    print_table(
        "witness",
        ["model", "mutations to satisfy", "to violate", "seconds", "times start-up"],
        witnesses(("ncc", "emt22", "fission_yeast", "budding_yeast", "wagner5", "osc101"), start),
    )
