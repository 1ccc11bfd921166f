"""The default memory and cores, under cgroups laid out as Linux shows them, and sampling's children within them."""

import contextlib
import os
import sys
from types import SimpleNamespace

import processes
import psutil
import pytest

from exactrob import Budget, BudgetError
from exactrob.runtime import budget as budgets
from exactrob.runtime import cores, machine
from exactrob.runtime.background import in_background

MB = 1 << 20
V2 = "30 23 0:26 {root} {top} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = """33 32 0:30 {root} {top}/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct
35 32 0:32 {root} {top}/cpuset rw - cgroup cgroup rw,cpuset
36 32 0:33 {root} {top}/memory rw - cgroup cgroup rw,memory
42 32 0:39 / {top}/unified rw - cgroup2 cgroup2 rw"""

# /proc/self/cgroup, the mounts and the group at their top, the files; then the cores and the megabytes free.
MACHINES = {
    "no cgroups": ("", "", "/", {}, 64, 8000),
    "version 2, no limit": ("0::/a", V2, "/", {"a/cpu.max": "max 100000", "a/memory.max": "max"}, 64, 8000),
    "version 2, a container": (
        "0::/",
        V2,
        "/",
        {
            "cpu.max": "250000 100000",
            "memory.max": 1000 * MB,
            "memory.high": "max",
            "memory.current": 900 * MB,
            "memory.stat": f"anon {100 * MB}\nfile {800 * MB}\ninactive_file {500 * MB}\nactive_file {200 * MB}",
        },
        3,
        800,
    ),
    "version 2, Slurm limits the job and not the task": (
        "0::/slurm/job_7/step_0/task_0",
        V2,
        "/",
        {
            "slurm/job_7/memory.high": 500 * MB,
            "slurm/job_7/memory.current": 100 * MB,
            "slurm/job_7/cpu.max": "50000 100000",
            "slurm/job_7/step_0/task_0/memory.max": 450 * MB,
            "slurm/job_8/memory.max": MB,
        },
        1,
        400,
    ),
    "version 2, over its limit": ("0::/", V2, "/", {"memory.high": MB, "memory.current": 2 * MB}, 64, 0),
    "version 2, outside the namespace": ("0::/../b", V2, "/", {"memory.max": MB}, 64, 8000),
    "version 1, no limit": (
        "4:memory:/\n2:cpu,cpuacct:/\n0::/",
        V1,
        "/",
        {
            "memory/memory.limit_in_bytes": 9223372036854771712,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        64,
        8000,
    ),
    "version 1, a container sees its own subtree": (
        "4:memory:/docker/f00/inner\n3:cpuset:/other\n2:cpu,cpuacct:/docker/f00\n0::/",
        V1,
        "/docker/f00",
        {
            "memory/inner/memory.limit_in_bytes": 2000 * MB,
            "memory/inner/memory.usage_in_bytes": 700 * MB,
            "memory/inner/memory.stat": f"inactive_file {MB}\ntotal_inactive_file {200 * MB}",
            "cpu,cpuacct/cpu.cfs_quota_us": 400000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
        4,
        1500,
    ),
}


@pytest.mark.parametrize("name", MACHINES)
def test_the_defaults_respect_cgroups(name, tmp_path, monkeypatch):
    membership, mounts, root, files, jobs, free = MACHINES[name]
    top = tmp_path / "c groups"
    for path, text in files.items():
        (top / path).parent.mkdir(parents=True, exist_ok=True)
        (top / path).write_text(f"{text}\n")
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    (tmp_path / "mountinfo").write_text(mounts.format(root=root, top=str(top).replace(" ", r"\040")) + "\n")
    monkeypatch.setattr(machine, "_PROC", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=8000 * MB))
    monkeypatch.setattr(budgets, "resident_memory", lambda: 50 * MB)
    budget = Budget()
    assert (budget.jobs, budget.memory_left()) == (jobs, free * MB * 4 // 5)


def test_the_default_limit_is_fixed_once_for_every_stage(monkeypatch):
    used = 100 * MB
    monkeypatch.setattr(budgets, "resident_memory", lambda: used)
    monkeypatch.setattr(budgets, "free_memory", lambda: 1100 * MB - used)
    budget = Budget()
    assert budget.portion().memory_limit() == 900 * MB
    used = 800 * MB
    assert (budget.memory, budget.memory_limit(), budget.memory_left()) == (None, 900 * MB, 100 * MB)
    with pytest.raises(BudgetError, match="the limit is 900 MB"):
        budget.reserve(101 * MB)
    assert Budget(memory="1G").memory_left() == 224 * MB


def hoarder(_job):
    kept = []
    return lambda size, _budget: kept.append(b"x" * size) or os.getpid()


@contextlib.contextmanager
def children_with(room, wanted, monkeypatch):
    monkeypatch.setattr(cores, "_SECONDS_ALONE", 0)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    monkeypatch.setattr(budgets, "resident_memory", lambda: 100 * MB)
    here = SimpleNamespace(submit=lambda _: in_background(os.getpid))
    with contextlib.closing(cores.Cores(here, hoarder, None, wanted, Budget(memory=100 * MB + room))) as pool:
        yield pool


def test_no_child_starts_without_room(monkeypatch):
    with children_with(30 * MB, 8, monkeypatch) as pool:
        assert pool.submit(0).result() == os.getpid()
        assert not pool._children


def test_a_child_works_under_a_memory_limit_until_it_outgrows_it(monkeypatch):
    with children_with(120 * MB, 8, monkeypatch) as pool:
        pool.hire()
        processes.wait_until(lambda: pool.is_complete)
        assert len(pool._children) == 1
        assert len({pool.submit(0).result() for _ in range(2)}) == 2
        for _ in range(2):  # this process and the child take turns
            pool.submit(120 * MB).result()
        processes.wait_until(lambda: pool.capacity == 1, seconds=30)
        assert [pool.submit(0).result() for _ in range(3)] == [os.getpid()] * 3
