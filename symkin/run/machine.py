"""The cores and the memory that this process may use, within a container or a batch job too."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

CONTROL_GROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
# Smaller requests are not worth the time that asking the system takes.
ALWAYS_FITS = 32 * 2**20


def cores() -> int:
    """The cores that the process may use."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(allowed or 1, _core_quota()))


def free_memory() -> float:
    """The bytes that can still be filled without swapping or being killed."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    free = [psutil.virtual_memory().available]
    for name, controller in ("memory.max", ""), ("memory.limit_in_bytes", "memory"):
        free += [limit - used.rss for (limit,) in _group_limits(name, controller)]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - used.vms)
    return max(min(free), 0)


def check_fits(size: int, what: str, advice: str) -> None:
    """Refuse an array of `size` bytes that the memory cannot hold."""
    if size > ALWAYS_FITS and size > (free := free_memory()):
        raise ValueError(
            f"{what} would take {_in_units(size)} of memory, "
            f"and {_in_units(free)} is free; {advice}"
        )


def _in_units(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1))) // 3, 2), 5)
    return f"{size / 1000**power:,.1f} {'MGTP'[power - 2]}B"


@functools.cache
def _core_quota() -> float:
    quotas = (math.ceil(quota / period) for quota, period in _group_limits("cpu.max"))
    return min(quotas, default=math.inf)


def _group_limits(name: str, controller: str = "") -> Iterator[list[int]]:
    """The numbers in one file of this process's control group, and of each group above it."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers == controller:
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                # The file is missing, or says "max", where there is no limit.
                with contextlib.suppress(OSError, ValueError):
                    text = (CONTROL_GROUPS / controller / folder / name).read_text()
                    yield [int(word) for word in text.split()]
