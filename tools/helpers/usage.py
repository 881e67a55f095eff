"""What a process uses, as Linux's /proc shows it."""

import os
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    resident_mb: float
    threads: int
    descriptors: int


def usage_of(pid: int) -> Usage:
    threads = list(Path(f"/proc/{pid}/task").iterdir())
    descriptors = list(Path(f"/proc/{pid}/fd").iterdir())
    return Usage(round(resident_bytes(pid) / 1e6, 1), len(threads), len(descriptors))


def resident_bytes(pid: int) -> int:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE")


def busy_seconds(pid: int) -> float:
    """Returns the processor time of the threads that the process has now, to the nanosecond."""
    files = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def processor_seconds(pid: int) -> float:
    """Returns the processor time of all the threads that the process has had, to the clock's tick."""
    user_ticks, system_ticks = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")


def children_of(pid: int) -> list[int]:
    files = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for file in files for child in file.read_text().split()]
