"""Runs commands as whole processes, and prints tables. It needs a POSIX system."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
FIGURES = ROOT / "docs" / "figures"


class Run(NamedTuple):
    seconds: float
    megabytes: float  # peak resident size
    status: int  # negative if it was killed at the limit
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def measure(command: Sequence[object], limit: float = 300, repeats: int = 1) -> Run:
    """The run with the median time."""
    runs = sorted(_once([str(word) for word in command], limit) for _ in range(repeats))
    return runs[len(runs) // 2]


def exactrob(*arguments: object, limit: float = 300, repeats: int = 1) -> Run:
    return measure([sys.executable, "-m", "exactrob", *arguments, "--json"], limit, repeats)


def baseline() -> Run:
    """What starting Python with the two libraries that every command needs costs."""
    return measure([sys.executable, "-c", "import numpy, click"], repeats=11)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def _once(command: list[str], limit: float) -> Run:
    launcher = [
        sys.executable,
        "-I",
        "-S",
        str(Path(__file__).with_name("launcher.py")),
        str(limit),
        *command,
    ]
    done = subprocess.run(launcher, capture_output=True, encoding="utf-8", cwd=ROOT, check=True)
    seconds, peak, status = done.stderr.split()
    return Run(
        float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10), int(status), done.stdout
    )
