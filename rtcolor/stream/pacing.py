"""When the next frame is due: a viewer needs a file's frames held back to their times, and may pause them."""

import time

from rtcolor.stream.loop import FrameLoop

_LATE_SECONDS = 0.25
"""Threshold: after a longer pause or hold-up, a file plays on from where it is rather than rush to catch up."""


class Pacer:
    def __init__(self, loop: FrameLoop, *, real_time: bool) -> None:
        """Without `real_time`, a file is played as fast as it can be."""
        self.paused = False
        self._loop = loop
        self._holds_frames_back = real_time and loop.source.paced and not loop.source.live
        self._clock_offset: float | None = None  # the clock's time at the file's time zero

    def wait_for_frame(self, timeout: float) -> bool:
        """Returns True once the loop has a frame that is due, or False after about `timeout` seconds."""
        if self.paused:
            self._loop.idle(timeout)
            return False
        upcoming = self._loop.peek(timeout)
        if upcoming is None:
            return False
        if not self._holds_frames_back:
            return True
        early_seconds = self._seconds_until(float(upcoming.time))
        time.sleep(min(max(early_seconds, 0), timeout))
        return early_seconds <= timeout

    def _seconds_until(self, frame_time: float) -> float:
        offset = time.perf_counter() - frame_time
        if self._clock_offset is None or offset > self._clock_offset + _LATE_SECONDS:
            self._clock_offset = offset
        return self._clock_offset - offset
