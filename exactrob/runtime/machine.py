"""The cores and the memory that this process may have. Containers and Slurm limit both through cgroups."""

from __future__ import annotations

import functools
import math
import os
import re
from collections.abc import Iterator

_PROC = "/proc/self"

# For versions 2 and 1: the files of the limits and of the usage, and the prefix of a whole subtree's statistics.
_MEMORY_FILES = (
    (("memory.max", "memory.high"), "memory.current", ""),
    (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups(_PROC, "cpu"):
        # No limit reads "max" or "-1".
        match _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if period:
                cores = min(cores, math.ceil(quota / period))
    return max(1, cores)


def free_memory() -> int:
    """The bytes that this process could still take. Cached files count as free, as the kernel would drop them."""
    import psutil

    free: int = psutil.virtual_memory().available
    for group in _groups(_PROC, "memory"):
        for limits, usage, prefix in _MEMORY_FILES:
            for limit in _numbers(group, *limits):
                cached = re.findall(rf"^{prefix}(?:in)?active_file (\d+)$", _read(group, "memory.stat"), re.M)
                used = sum(_numbers(group, usage)) - sum(map(int, cached))
                free = min(free, limit - max(0, used))
    return max(0, free)


def resident_memory(process: int | None = None) -> int:
    """In bytes, of this process or another. One that has ended has none."""
    import psutil

    try:
        return psutil.Process(process).memory_info().rss
    except psutil.NoSuchProcess:
        return 0


@functools.cache
def _groups(proc: str, controller: str) -> tuple[str, ...]:
    """The folders of this process's cgroup and of those above it: each may set a limit."""
    paths = {}
    for names, path in re.findall(r"^\d+:([^:]*):(.*)$", _read(proc, "cgroup"), re.M):
        if not names or controller in names.split(","):
            paths["cgroup" if names else "cgroup2"] = path
    mounts = re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _read(proc, "mountinfo"), re.M)
    return tuple(
        group
        for root, point, kind, options in mounts
        if kind in paths and (kind == "cgroup2" or controller in options.split(","))
        for group in _downwards(_unescape(point), _unescape(root), paths[kind])
    )


def _downwards(point: str, root: str, path: str) -> Iterator[str]:
    """A container sees only a subtree: the group `root` is mounted at `point`."""
    above, steps = [s for s in root.split("/") if s], [s for s in path.split("/") if s]
    if steps[: len(above)] == above and ".." not in steps[len(above) :]:
        for depth in range(len(above), len(steps) + 1):
            yield os.path.join(point, *steps[len(above) : depth])


def _unescape(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _numbers(folder: str, *names: str) -> list[int]:
    return [int(word) for name in names for word in _read(folder, name).split() if word.isdecimal()]


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
