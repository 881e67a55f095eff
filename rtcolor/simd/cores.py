"""The processor's cores: how many may be used, and on which the helper threads run."""

import ctypes
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def usable_cores() -> int:
    """How many cores this process may run on, and has the processor time for."""
    count = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        count = len(os.sched_getaffinity(0))
    return math.ceil(min([count, *_quotas()]))


def _quotas() -> Iterator[float]:
    """Gives the CPU quota, in cores, of each control group that this process is in, as a container's or a service's."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers:
            root = _CGROUPS
            names = ["cpu.max"]
        elif "cpu" in controllers.split(","):
            root = _CGROUPS / "cpu"
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no quota is "max", or −1 in version 1
                quota, period = map(int, " ".join((root / folder / name).read_text() for name in names).split())
                if quota > 0:
                    yield quota / period


def own_cores() -> set[int]:
    """Returns the cores that this thread may use. Outside Linux they are not known, and the set is empty."""
    if sys.platform != "linux":
        return set()
    return os.sched_getaffinity(0)


def other_cores() -> set[int]:
    """Returns the cores that this thread may use, except the one that it is running on."""
    if sys.platform != "linux":
        return set()
    return own_cores() - {_current_core_function()()}


def confine(thread_ids: list[int], cores: set[int]) -> None:
    """Keeps the threads with these native ids to these cores, if the system allows that."""
    if sys.platform != "linux":
        return
    for thread_id in thread_ids:
        with suppress(OSError):
            os.sched_setaffinity(thread_id, cores)


@cache
def _current_core_function() -> Callable[[], int]:
    return ctypes.PyDLL(None).sched_getcpu  # a PyDLL's calls keep the GIL
