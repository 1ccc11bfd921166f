"""Sampling of published networks: `python -m benchmarks.suites.execution FOLDER [OLDER CHECKOUT]`.

The folder has `models/bbmNNN.yaml`, imports of github.com/sybila/biodivine-boolean-models that each ask for the
return to an attractor, and `dialects/metastasis.bnd` of github.com/colomoto/pyMaBoSS.
"""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import exactrob
from benchmarks import harness
from exactrob.formats.reading import load
from exactrob.sampling.fates import sample_fates
from exactrob.sampling.statistics import Estimate

# How many networks this version draws, and how many the older.
_SAMPLES = {"bbm018": (3_000_000, 300_000), "bbm144": (2_000_000, 200_000), "bbm211": (200_000, 10_000)}
_TIMEOUT = 5
_RUNS, _MABOSS_RUNS = 400_000, 20_000


def main(folder: Path | None = None, older: Path | None = None) -> None:
    if folder is None:
        print(f"\nThe suite 'execution' needs a folder. {__doc__.splitlines()[0]}")
        return
    if older:
        harness.print_table(
            "Networks a second by `--sample` on one core, as a whole process with its start-up",
            ("model", "genes", "this version", "the older", "ratio", "same estimate"),
            _against_older(folder, older),
        )
    harness.print_table(
        f"The default mode with `--timeout {_TIMEOUT}` against plain sampling in that time",
        ("model", "seconds", "samples", "width", "plain: seconds", "samples", "width", "ratio of widths"),
        map(_default_mode, (folder / "models" / f"{name}.yaml" for name in ("bbm018", "bbm211"))),
    )
    harness.print_table(
        "Asynchronous fates of `metastasis.bnd` with equal rates, on one core, in one process",
        ("fates", "exactrob, runs a second", "MaBoSS", "ratio", "largest difference", "intervals overlap"),
        [_against_maboss(folder / "dialects" / "metastasis.bnd")],
    )


def _against_older(folder: Path, older: Path) -> Iterator[list[object]]:
    for name, (ours, theirs) in _SAMPLES.items():
        path = (folder / "models" / f"{name}.yaml").resolve()
        flags = path, "--seed", 1, "--jobs", 1, "--sample"
        command = ["env", f"PYTHONPATH={older.resolve()}", sys.executable, "-P", "-m", "exactrob"]
        old = harness.measure([*command, *flags, theirs, "--json"])
        same = harness.exactrob(*flags, theirs)  # which also compiles the kernels, if they are new
        new = harness.exactrob(*flags, ours)
        rates = ours / new.seconds, theirs / old.seconds
        yield [
            name,
            len(load(path).genes),
            *(f"{rate:,.0f}" for rate in rates),
            f"{rates[0] / rates[1]:.1f}",
            "yes" if same.json["robustness"] == old.json["robustness"] else "no",
        ]


def _default_mode(path: Path) -> list[object]:
    default = harness.exactrob(path.resolve(), "--timeout", _TIMEOUT)
    if default.json["method"] != "sampled":
        return [path.stem, f"{default.seconds:.1f}", default.json["method"], *[""] * 5]
    # Two samples tell the start-up from the pace, and so the size of one that takes the whole time.
    size = int(default.json["samples"])
    first, second = (harness.exactrob(path.resolve(), "--sample", n).seconds for n in (size, 2 * size))
    samples = int(size * (1 + (_TIMEOUT - first) / max(second - first, first / 4)))
    plain = harness.exactrob(path.resolve(), "--sample", max(samples, size))
    row, widths = [path.stem], [run.json["interval"][1] - run.json["interval"][0] for run in (default, plain)]
    for run, width in zip((default, plain), widths, strict=True):
        row += [f"{run.seconds:.1f}", f"{int(run.json['samples']):,}", f"{width:.2g}"]
    return [*row, f"{widths[0] / widths[1]:.2f}"]


def _against_maboss(path: Path) -> list[object]:
    import cmaboss

    text = path.read_text()
    settings = dict.fromkeys(re.findall(r"\$\w+", text), 1) | {
        "sample_count": _MABOSS_RUNS,
        "max_time": 1000,
        "time_tick": 1000,
        "thread_count": 1,
        "use_physrandgen": 0,
        "seed_pseudorandom": 1,
    }
    peer = cmaboss.MaBoSSSim(
        network_str=text, config_str="".join(f"{k} = {v};\n" for k, v in settings.items())
    )
    started = time.process_time()
    (shares,), _, names = peer.run(only_last_state=True).get_last_probtraj()
    peer_rate = _MABOSS_RUNS / (time.process_time() - started)

    model = load(path).override(update="asynchronous", beta=0)
    started = time.process_time()
    ours = sample_fates(model, None, _RUNS, 1, exactrob.Budget(jobs=1))
    rate = (ours.draws - ours.undecided) / (time.process_time() - started)

    theirs = {
        frozenset(
            {sum(1 << model.gene_names.index(gene) for gene in name.split(" -- ") if gene != "<nil>")}
        ): share
        for name, share in zip(names, shares, strict=True)
    }
    fates = {*theirs, *ours.counts}
    risk, overlap = Fraction(1, 100 * len(fates)), 0
    for fate in fates:
        low, high = Estimate(round(theirs.get(fate, 0) * _MABOSS_RUNS), _MABOSS_RUNS).interval(risk)
        least, most = ours.interval(fate, risk)
        overlap += low <= most and least <= high
    difference = max(abs(theirs.get(fate, 0) - ours.counts.get(fate, 0) / ours.draws) for fate in fates)
    rates = f"{rate:,.0f}", f"{peer_rate:,.0f}", f"{rate / peer_rate:.0f}"
    return [len(fates), *rates, f"{difference:.4f}", f"{overlap} of {len(fates)}"]


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
