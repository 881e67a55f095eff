"""How much of the machine others took while a benchmark ran. Only Linux tells."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rtcolor.simd.cores import own_cores

BUSY_SHARE = 0.1
"""Threshold: a machine is busy if other programs, or other guests of its host, took this share of its cores' time."""
_LEAST_SECONDS = 1.0
"""Threshold: the kernel counts in ticks, so less of the cores' time than this tells nothing."""
_STAT = Path("/proc/stat")


class Usage(NamedTuple):
    """The seconds so far of the cores that this process may use."""

    total: float
    by_others: float

    @classmethod
    def now(cls) -> "Usage":
        total = 0
        idle = 0
        with suppress(OSError):
            names = {f"cpu{core}" for core in own_cores()}
            for name, *fields in map(str.split, _STAT.read_text().splitlines()):
                if name in names:
                    ticks = list(map(int, fields[:8]))  # user, nice, system, idle, I/O wait, two of interrupts, steal
                    total += sum(ticks)
                    idle += ticks[3] + ticks[4]
        if not total:
            return cls(0.0, 0.0)
        tick_seconds = 1 / os.sysconf("SC_CLK_TCK")
        return cls(total * tick_seconds, (total - idle) * tick_seconds - sum(os.times()[:4]))

    def others_share_since(self, before: "Usage") -> float | None:
        seconds = self.total - before.total
        if seconds < _LEAST_SECONDS:
            return None
        return round(max(self.by_others - before.by_others, 0) / seconds, 3)
