"""Reading ten times as much should take about ten times as long."""

from __future__ import annotations

import tempfile
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.harness import print_table
from exactrob.formats.importers.network_file import import_network
from exactrob.formats.reading import load


def _pairs(count: int) -> Iterator[tuple[str, str]]:
    return ((f"g{n // 200}", f"g{n % 200}") for n in range(count))


def _model(edges: int) -> str:
    genes = ", ".join(f"g{n}" for n in range(200))
    return f"genes: [{genes}]\nedges:\n" + "".join(f"  {a} -> {b}: 0.5\n" for a, b in _pairs(edges))


def _formula(terms: int) -> str:
    return _model(0) + "property: " + " | ".join(f"({a} & X {b})" for a, b in _pairs(terms))


def _edge_list(edges: int) -> str:
    return "source,target,weight\n" + "".join(f"{a},{b},0.5\n" for a, b in _pairs(edges))


def _rules(genes: int) -> str:
    return "".join(f"g{n}, g{(n + 1) % genes} & !g{(n + 2) % genes}\n" for n in range(genes))


CASES: dict[str, tuple[Callable[[int], str], Callable[[Path], object], int]] = {
    "model file, edges": (_model, load, 4_000),
    "model file, terms of a formula": (_formula, load, 4_000),
    "CSV, edges": (_edge_list, import_network, 4_000),
    ".bnet, rules": (_rules, import_network, 200),
}


def _seconds(text: str, read: Callable[[Path], object]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        path.write_text(text, "utf-8")
        return min(timeit.repeat(lambda: read(path), "gc.enable()", repeat=3, number=1))


def _rows() -> Iterator[list[object]]:
    for name, (write, read, size) in CASES.items():
        small, large = (_seconds(write(count), read) for count in (size, 10 * size))
        yield [name, f"{size:,}", f"{small:.3f}", f"{large:.3f}", f"{large / small:.1f}"]


def main() -> None:
    header = ["Input", "Size", "Seconds", "At ten times the size", "Ratio"]
    print_table("Reading", header, _rows())
