"""The smt engine against its target and against the search, and the commands that build on it."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import ROOT, baseline, exactrob, print_table, verdict

PAPERS_EIGHT = ("mi", "misa", "qi", "cc", "ncc", "osc3", "osc5", "osc7")
TARGET_SECONDS, LIMIT = 10, 60


def path(name: str) -> object:
    own = ROOT / "tests" / "models" / f"{name}.yaml"
    return own if own.exists() else ROOT / "exactrob" / "examples" / f"{name}.yaml"


def counts(names: tuple[str, ...]) -> Iterator[tuple[object, ...]]:
    for name in names:
        smt, search = (exactrob(path(name), "--exact", "--engine", e, limit=LIMIT) for e in ("smt", "search"))
        if smt.status:
            yield name, f"not in {LIMIT} s", "", "", "", verdict(False) if name in PAPERS_EIGHT else ""
            continue
        agree = smt.json["exact"] == search.json["exact"]
        target = verdict(agree and smt.seconds <= TARGET_SECONDS) if name in PAPERS_EIGHT else ""
        ratio = f"{smt.seconds / search.seconds:.1f}"
        yield name, f"{smt.seconds:.2f}", f"{smt.megabytes:.0f}", ratio, "yes" if agree else "**no**", target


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
        ["model", "seconds", "MB", "times the search", "same fraction", f"at most {TARGET_SECONDS} s"],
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
