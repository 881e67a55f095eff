"""The processor's cores: how many may be used, and on which the helper threads run."""

import ctypes
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache


def usable_cores() -> int:
    """How many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
