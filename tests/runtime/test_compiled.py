"""Kernels as machine code: the same answers as in Python, and a cache that is never stale, lost or half written."""

import math
import os
import subprocess
import sys
import threading
from typing import NamedTuple

import numpy as np
import processes
import pytest

import exactrob
from exactrob.runtime import kernel_cache
from exactrob.runtime.background import COMPILING, patiently
from exactrob.runtime.compiled import compiled
from exactrob.runtime.structs import Struct, Table, struct


class Parts(NamedTuple):
    scale: float
    grid: np.ndarray


@struct
class Counter(Struct):
    total: int
    steps: Table[int]


def everything(parts, arrays, record, counter, flag, small, large):
    for row in range(parts.grid.shape[0]):
        for column in range(parts.grid.shape[1]):
            counter.total = 3 * counter.total + parts.grid[row, column] + counter.steps[row]
    strided, records = arrays
    strided[1] = small
    record.weight += records[0].count
    return counter.total, parts.scale * record.weight, not flag, large >> np.uint64(1), np.int8(-3)


def test_every_kind_of_argument_and_result():
    def outcome(kernel):
        grid = np.asfortranarray(np.arange(-2, 4, dtype=np.int64).reshape(2, 3))
        grid.flags.writeable = False
        memory = np.zeros(6, np.int16)
        records = np.rec.array([(5, 0.5), (6, 1.5)], [("count", np.int8), ("weight", np.float32)])
        counter = Counter()
        counter.put("steps", [7, 9])
        given = kernel(
            Parts(0.25, grid), (memory[::-2], records), records[1], counter, True, np.int8(-7), 2**64 - 2
        )
        return given, memory.tolist(), records.tolist(), counter.total

    assert outcome(compiled(everything)) == outcome(everything)
    assert [*map(type, outcome(compiled(everything))[0])] == [int, float, bool, int, int]


def in_the_c_library(x):
    return math.log(x) + x**x


def in_numbas_library(x):
    return math.frexp(x)


def test_a_kernel_may_call_libraries():
    assert compiled(in_the_c_library)(1.5) == pytest.approx(in_the_c_library(1.5))
    script = "import test_compiled as t; print(t.compiled(t.in_numbas_library)(12.0))"
    assert (
        processes.python(script, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}) == "(0.75, 4)\n"
    )


def test_a_budget_hears_of_compiling_and_can_end_meanwhile(monkeypatch):
    def unknown():
        pass

    over = threading.Event()
    monkeypatch.setattr(kernel_cache._Child, "make", lambda *_: over.wait() and sys.exit())
    budget = exactrob.Budget(timeout=200, progress=lambda line: line == COMPILING and budget.cancel())
    try:
        with pytest.raises(exactrob.BudgetError, match="cancelled"):
            patiently(lambda _: compiled(unknown)(), budget)
    finally:
        over.set()


def name_of(source, **scope):
    exec(source, scope)
    return kernel_cache.Order(scope["kernel"], (), False).file_name()


def module(**attributes):
    made = type(sys)("settings")
    vars(made).update(attributes)
    return made


def layout(item):
    return struct(type("Layout", (Struct,), {"__annotations__": {"entries": Table[item]}}))


@pytest.mark.parametrize(
    ("source", "one", "other"),
    [
        ("def kernel(): return X", 1, 1.0),
        ("def kernel(): return X[0]", (1, 2), (1, 3)),
        ("def kernel(): return X[0]", np.arange(5000), np.where(np.arange(5000) == 2500, 0, np.arange(5000))),
        ("def kernel(): return X.limit", module(limit=1), module(limit=2)),
        ("def kernel(): return X.inner.limit", module(inner=module(limit=1)), module(inner=module(limit=2))),
        ("def kernel(): return X(1)", np.int8, np.int16),
        ("def kernel(): return X", layout(int), layout(float)),
        ("def helper(): return X\ndef kernel(): return helper()", 1, 2),
        ("def helper(a=X): return a\ndef kernel(): return helper()", 1, 2),
        ("def kernel():\n def inner(): return X\n return inner()", 1, 2),
    ],
)
def test_whatever_a_kernel_uses_names_its_file(source, one, other):
    assert name_of(source, X=one) == name_of(source, X=one) != name_of(source, X=other)


# Compiling it waits while the file `hold` exists, and leaves a line in `compiles`.
KERNEL = """
import os, sys, time
from exactrob.runtime import kernel_cache
STEP = 1
def advance(x):
    return x + STEP
def noted(order, name, make=kernel_cache._make):
    with open("compiles", "a") as log:
        print(os.getpid(), file=log)
    while os.path.exists("hold"):
        time.sleep(0.02)
    return make(order, name)
kernel_cache._make = noted
"""
CALL = """
import sys, kernel
from exactrob.runtime.compiled import compiled
{}
print(compiled(kernel.advance)(41), "numba" in sys.modules)
"""


@pytest.fixture
def cold(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    home = os.path.dirname(os.path.dirname(exactrob.__file__))
    return {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": home}}


@pytest.mark.skipif(sys.platform == "win32", reason="no lock there")
def test_a_compile_outlives_its_parent_and_serves_all_who_wait(cold, tmp_path):
    command = [sys.executable, "-c", CALL.format("")]
    (tmp_path / "hold").touch()
    try:
        with subprocess.Popen(command, **cold, **processes.PIPES) as first:
            processes.wait_until((tmp_path / "compiles").exists)
            first.kill()
            assert first.communicate(timeout=60) == ("", "")  # the child holds none of the pipes
        others = [subprocess.Popen(command, **cold, **processes.PIPES) for _ in range(2)]
    finally:
        (tmp_path / "hold").unlink()
    assert [other.communicate(timeout=200) for other in others] == [("42 False\n", "")] * 2
    assert len((tmp_path / "compiles").read_text().split()) == 1

    (saved,) = (tmp_path / "exactrob").glob("*.kernel")
    saved.write_bytes(saved.read_bytes()[:-100])
    assert processes.python(CALL.format(""), **cold) == "42 False\n"
    assert len((tmp_path / "compiles").read_text().split()) == 2


def test_a_kernel_that_the_child_would_get_wrong_is_compiled_here(cold):
    assert processes.python(CALL.format("kernel.STEP = 2"), **cold) == "43 True\n"


def test_with_no_folder_to_cache_in(cold, tmp_path):
    (tmp_path / "exactrob").write_text("a file")
    assert processes.python(CALL.format(""), **cold) == "42 True\n"
