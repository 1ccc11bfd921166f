"""The time of a cell's exact volume against the number of regulators, beside Qhull's in floats."""

from __future__ import annotations

import math
import random
import statistics
import sys
import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from benchmarks.harness import measure, print_table
from exactrob.runtime.budget import Budget
from exactrob.units.polytope import HalfSpace
from exactrob.units.volume import Solid

CELLS, SECONDS = 5, 10
SIZES = {1: (2, 4, 6, 7, 8, 30, 100), 8: (2, 3, 4, 5, 6, 7, 8, 9, 10)}
# Beyond this Qhull would first have to list a billion vertices.
MOST_FOR_QHULL = 10


def main() -> None:
    header = ["Regulators", "Inequalities", "Exact, ms", "Qhull, ms", "Qhull ÷ exact", "Qhull's worst error"]
    print_table(f"Volumes: the median of {CELLS} random cells", header, _rows())


def _rows() -> Iterator[list[object]]:
    for count, sizes in SIZES.items():
        has_peer = True
        for size in sizes:
            exact = _timed("exact", size, count, 12 * SECONDS)
            peer = _timed("qhull", size, count, SECONDS) if has_peer and size <= MOST_FOR_QHULL else None
            assert exact
            row: list[object] = [size, count, f"{1000 * exact[0]:.3g}"]
            if peer:
                error = max(abs(theirs / ours - 1) for ours, theirs in zip(exact[1:], peer[1:], strict=True))
                yield [*row, f"{1000 * peer[0]:.3g}", f"{peer[0] / exact[0]:.3g}", f"{error:.0e}"]
            else:
                tried = has_peer and size <= MOST_FOR_QHULL
                yield [*row, f"not {CELLS} in {SECONDS} s" if tried else "not tried", "", ""]
            has_peer = bool(peer)


def _timed(method: str, size: int, count: int, limit: float) -> list[float] | None:
    """The median seconds, and then each share. In a process of its own, as Qhull cannot be interrupted."""
    run = measure([sys.executable, "-m", __name__, method, size, count], limit)
    assert run.status <= 0, (method, size, count)
    return None if run.status else list(map(float, run.output.split()))


def _cell(chance: random.Random, size: int, count: int) -> Solid:
    """Where a gene with weights from 0 to 1 acts as a random one does, in `count` random contexts of -1 and +1."""
    point, threshold, halves = [chance.uniform(0, 1000) for _ in range(size)], chance.randrange(500), []
    while len(halves) < count:
        half = HalfSpace(tuple(chance.choice((-1, 1)) for _ in point), threshold)
        if -half.normal.count(-1) * 1000 < threshold < half.normal.count(1) * 1000:
            halves.append(half if np.dot(half.normal, point) > threshold else half.opposite())
    return Solid((1000,) * size, tuple(halves))


def _by_qhull(solid: Solid) -> float:
    size = len(solid.widths)
    normals = np.array([*(half.normal for half in solid.halves), *np.eye(size), *-np.eye(size)], float)
    bounds = np.array(
        [*(half.bound for half in solid.halves), *[0] * size, *(-w for w in solid.widths)], float
    )
    rows = np.column_stack([-normals, np.ones(len(normals))])
    inner = linprog([0] * size + [-1], rows, -bounds, bounds=(None, None)).x[:-1]
    corners = HalfspaceIntersection(np.column_stack([-normals, bounds]), inner).intersections
    corners = np.unique(corners.round(7), axis=0)
    try:
        hull = ConvexHull(corners)
    except QhullError:  # its remedy for trouble with precision
        hull = ConvexHull(corners, qhull_options="QJ")
    return float(hull.volume) / math.prod(solid.widths)


def _work(method: str, size: int, count: int) -> None:
    chance, seconds, shares = random.Random(size), [], []
    for _ in range(CELLS):
        solid, started = _cell(chance, size, count), time.process_time()
        shares.append(float(solid.share(Budget())) if method == "exact" else _by_qhull(solid))
        seconds.append(time.process_time() - started)
    print(statistics.median(seconds), *shares)


if __name__ == "__main__":
    _work(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
