"""The pace of a network source: how long a silence is normal for it, and when a frame that came early is due."""

import time
from collections import deque

from rtcolor.video.source import STALL_SECONDS

_UNKNOWN_PACE_SECONDS = 30.0
"""Timeout on a source's silence, until its pace is known."""
_LEAST_GAPS = 4
"""The pace is known once this many gaps between frames have been seen."""
_LEAST_WATCHED_SECONDS = 0.5
"""The time that `_LEAST_GAPS` must span too, as a connection may start with a burst of frames that had been waiting."""
_REMEMBERED_GAPS = 300
_STALL_GAPS = 3
"""Threshold: a source has stopped when it is silent for this many times its longest gap."""

_LATE_SECONDS = 0.5
"""Threshold: after a longer hold-up, a stream plays on from where it is rather than catch up."""
_CATCH_UP_SHARE = 0.8
"""While a stream catches up, its frames follow each other at this share of their usual spacing."""
_JUMP_SECONDS = 10.0
"""Threshold: a greater step between two timestamps is a break in the stream's clock."""


class Pace:
    """Learns the gaps between a source's frames. `fps` is what the user said of it, if anything."""

    def __init__(self, fps: float | None) -> None:
        self._least_seconds = max(STALL_SECONDS, _STALL_GAPS / fps) if fps else STALL_SECONDS
        self._gaps: deque[float] = deque(maxlen=_REMEMBERED_GAPS)
        self._last_arrival: float | None = None
        self._watched_seconds = 0.0

    def note_frame(self, arrival: float) -> None:
        if self._last_arrival is not None:
            self._gaps.append(arrival - self._last_arrival)
            self._watched_seconds += self._gaps[-1]
        self._last_arrival = arrival

    @property
    def patience_seconds(self) -> float:
        """How long the source may be silent before it is taken to have stopped."""
        if len(self._gaps) < _LEAST_GAPS or self._watched_seconds < _LEAST_WATCHED_SECONDS:
            return max(self._least_seconds, _UNKNOWN_PACE_SECONDS)
        return max(self._least_seconds, _STALL_GAPS * max(self._gaps))


class Playout:
    """Spreads out frames that come in bursts, by their timestamps."""

    def __init__(self) -> None:
        self._last_timestamp: float | None = None
        self._last_due = 0.0
        self._clock_offset = 0.0  # the clock's time at the stream's time zero

    def seconds_until(self, timestamp: float) -> float:
        """Returns how long to hold back the next frame."""
        now = time.perf_counter()
        step = None if self._last_timestamp is None else timestamp - self._last_timestamp
        is_late = now > timestamp + self._clock_offset + _LATE_SECONDS
        if step is None or is_late or abs(step) > _JUMP_SECONDS:
            self._clock_offset = now - timestamp
            step = 0.0
        self._last_timestamp = timestamp
        self._last_due = max(now, timestamp + self._clock_offset, self._last_due + _CATCH_UP_SHARE * step)
        return self._last_due - now
