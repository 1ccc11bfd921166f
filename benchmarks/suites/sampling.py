"""Sampling: its speed and memory, the fallback, and the experiment of Giacobbe et al. (TACAS 2015) repeated."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import FIGURES, exactrob, print_table
from exactrob import Budget, Model, exact, example
from exactrob.analysis.robustness.sample import METHODS, make_judge, sample
from tests.corpus import PAPERS_EIGHT, dense_wagner

COUNTS = (10**3, 10**4, 10**5, 10**6)
REPEATS = 3


class Timings(NamedTuple):
    """Seconds on one core, inside a process that has loaded the libraries."""

    exact: float
    set_up: dict[str, float]  # for each method
    curves: dict[str, list[float]]  # for each method and count, with the set-up

    def per_sample(self, by: str) -> float:
        return (self.curves[by][-1] - self.curves[by][0]) / (COUNTS[-1] - COUNTS[0])


def main() -> None:
    timings = {name: _time_model(example(name)) for name in PAPERS_EIGHT}
    _throughput(timings)
    _experiment(timings)
    _plot(timings, FIGURES / "sampling.svg")
    _memory()
    _cores()
    _fallback()


def _median_seconds(work: Callable[[Budget], object]) -> float:
    work(Budget(jobs=1))
    runs = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        work(Budget(jobs=1))
        runs.append(time.perf_counter() - started)
    return statistics.median(runs)


def _time_model(model: Model) -> Timings:
    def set_up(by: str) -> float:
        return _median_seconds(lambda budget: make_judge(model, by, "auto", budget))

    def sampling(by: str, count: int) -> float:
        return _median_seconds(lambda budget: sample(model, count, by=by, seed=1, budget=budget))

    return Timings(
        _median_seconds(lambda budget: exact(model, budget=budget)),
        {by: set_up(by) for by in METHODS},
        {by: [sampling(by, count) for count in COUNTS] for by in METHODS},
    )


def _throughput(timings: dict[str, Timings]) -> None:
    rows = ([name, *(f"{1e-6 / own.per_sample(by):.1f}" for by in METHODS)] for name, own in timings.items())
    print_table("Millions of networks a second on one core, drawing included", ["model", *METHODS], rows)


def _experiment(timings: dict[str, Timings]) -> None:
    rows = []
    for name, own in timings.items():
        running, testing = map(own.per_sample, METHODS)
        extra = max(0.0, own.set_up["evaluation"] - own.set_up["execution"])
        break_even = f"{extra / (running - testing):,.0f}" if testing < running else "never"
        costs = f"{running * 1e9:.0f}", f"{testing * 1e9:.0f}", f"{running / testing:.1f}"
        rows.append([name, *costs, break_even, f"{own.exact * 1e3:.1f}", f"{own.exact / running:,.0f}"])
    header = ["model", "execution, ns", "evaluation, ns", "ratio", "samples to break even", "exact count, ms"]
    print_table("The cost of a sample", [*header, "executions in that time"], rows)
    ratios = [own.per_sample("execution") / own.per_sample("evaluation") for own in timings.values()]
    print(
        f"\nEvaluation is faster on {sum(ratio > 1 for ratio in ratios)} of {len(ratios)},"
        f" by up to {max(ratios):.0f} times. The paper found 6 of 8, by up to 3 times."
    )


def _plot(timings: dict[str, Timings], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.2), layout="constrained")
    panels = figure.subplots(2, 4, sharex=True, sharey=True).ravel()
    for axes, (name, own) in zip(panels, timings.items(), strict=False):
        for by, style, colour in zip(METHODS, ("o-", "s-"), ("#D55E00", "#0072B2"), strict=True):
            axes.loglog(COUNTS, own.curves[by], style, color=colour, markersize=4, label=by)
        axes.axhline(own.exact, color="0.3", linestyle="--", label="exact count")
        axes.set_title(name)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].legend(frameon=False)
    figure.supxlabel("samples")
    figure.supylabel("seconds on one core")
    path.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "exactrob"}):
        figure.savefig(path, metadata={"Date": None})


def _memory() -> None:
    def row(by: str) -> list[str]:
        few, many = (exactrob("osc3.yaml", "--sample", n, "--by", by, "--jobs", 1) for n in (10**7, 10**8))
        return [by, f"{few.megabytes:.0f}", f"{many.megabytes:.0f}", f"{many.megabytes / few.megabytes:.2f}"]

    header = ["method", "MB at 10^7", "MB at 10^8", "ratio"]
    print_table("Peak memory of sampling osc3", header, map(row, METHODS))


def _cores() -> None:
    def row(by: str, count: int) -> list[str]:
        one, two = (exactrob("osc7.yaml", "--sample", count, "--by", by, "--jobs", n) for n in (1, 2))
        return [
            by,
            f"{count:,}",
            f"{one.seconds:.2f}",
            f"{two.seconds:.2f}",
            f"{one.seconds / two.seconds:.2f}",
        ]

    header = ["method", "samples", "1 job, s", "2 jobs, s", "speed-up"]
    print_table("Sampling osc7 on two cores", header, map(row, METHODS, (10**7, 10**8)))


def _fallback() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dense.yaml")
        path.write_text(dense_wagner(12, length=8))
        answer, refusal = exactrob(path, "--timeout", 10), exactrob(path, "--exact", "--timeout", 5)
    outcome = f"exit {answer.status}"
    if answer.status == 0:
        method, (low, high) = answer.json["method"], answer.json["interval"]
        outcome = f"{method}, {int(answer.json.get('samples', 0)):,} samples, width {high - low:.2g}"
    rows = [
        ["`--timeout 10`", f"{answer.seconds:.1f}", outcome],
        ["`--exact --timeout 5`", f"{refusal.seconds:.1f}", f"exit {refusal.status}"],
    ]
    print_table("A dense Wagner network of 12 genes", ["flags", "seconds", "outcome"], rows)
