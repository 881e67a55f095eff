"""The time from frame to frame, and whether frames come in real time."""

import math
from time import perf_counter
from typing import Any

from rtcolor.errors import InputError

_USUAL_PERIOD_SECONDS = 1 / 30
"""The time between frames that is assumed when their times stand still or run backward."""

_VIDEO_SECONDS = 0.4
"""Threshold: frames that are timed by the clock count as live video once they have been coming for this long."""

_LONGEST_PERIOD_SECONDS = 0.1
"""Limit on what one gap between frames adds toward `_VIDEO_SECONDS`, so that a few separate pictures are not video."""


class FrameClock:
    """Follows the times of one stream's frames."""

    def __init__(self) -> None:
        self.seconds = 0.0
        """The time from the frame before the last to the last."""
        self.is_real_time = False
        """Whether the last frame was a live source's, or was timed by the clock."""
        self.cannot_wait = False
        """Whether the frames are live video, in which a wait for the compiler would show."""
        self._last_time: float | None = None
        self._running_seconds = 0.0

    def advance_to(self, time: float | None, *, live: bool) -> None:
        """Notes a frame's time, which by default is the clock's."""
        self.seconds = self._seconds_until(perf_counter() if time is None else time)
        self._running_seconds += min(self.seconds, _LONGEST_PERIOD_SECONDS)
        self.is_real_time = live or time is None
        self.cannot_wait = live or (time is None and self._running_seconds > _VIDEO_SECONDS)

    def _seconds_until(self, time: float) -> float:
        if not _is_finite(time):
            raise InputError(f"time must be a finite number of seconds, not {time!r}")
        last = self._last_time
        self._last_time = float(time)
        if last is None:
            return 0.0
        if self._last_time <= last:
            # Time that stands still or runs back, as when a clip loops, must not freeze the tracker.
            return _USUAL_PERIOD_SECONDS
        return self._last_time - last


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except TypeError:
        return False
