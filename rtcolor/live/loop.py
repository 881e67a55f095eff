"""The frame loop."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from rtcolor.balance.balancer import Balancer
from rtcolor.live.canvas import Canvas
from rtcolor.live.meter import Meter, Record, Timing
from rtcolor.video.feeds import Feed
from rtcolor.video.frame import Frame
from rtcolor.video.sinks import Sink

_WINDOW_POLL_SECONDS, _SIGNAL_POLL_SECONDS = 0.02, 0.1
_LATE_SECONDS = 0.25


class Viewer(Protocol):
    closed: bool
    paused: bool

    def show(self, frame: Frame) -> None:
        """Returns after the buffer swap."""

    def attend(self, trouble: str | None) -> None:
        """Deals with input, and redraws if there is cause."""


@dataclass
class Loop:
    feed: Feed
    balancer: Balancer
    canvas: Canvas
    meter: Meter
    stopping: Callable[[], bool]
    viewer: Viewer | None = None
    sinks: list[Sink] = field(default_factory=list)
    observers: list[Callable[[Record], None]] = field(default_factory=list)
    paced: bool = False
    """Whether frames are held back until their time."""
    _clock_offset: float | None = None

    def run(self, frames: int | None = None) -> None:
        """Until the source ends, `frames` are done, the window closes or a signal comes."""
        while self.meter.frames != frames and not self.feed.ended and self._attend():
            if self.viewer and self.viewer.paused:
                time.sleep(_WINDOW_POLL_SECONDS)
            elif frame := self.feed.next(self._poll_seconds):
                if self.paced:
                    self._wait_until(float(frame.time))
                self._process(frame)

    def linger(self) -> None:
        """Keeps the last frame on show."""
        while self._attend():
            time.sleep(self._poll_seconds)

    @property
    def _poll_seconds(self) -> float:
        return _WINDOW_POLL_SECONDS if self.viewer else _SIGNAL_POLL_SECONDS

    def _attend(self) -> bool:
        """Whether to go on."""
        if self.viewer:
            self.viewer.attend(self.feed.trouble)
        return not (self.stopping() or (self.viewer and self.viewer.closed))

    def _wait_until(self, stream_time: float) -> None:
        now = time.monotonic()
        # After a pause or a hold-up, play on from here rather than rush to catch up.
        if self._clock_offset is None or now - stream_time > self._clock_offset + _LATE_SECONDS:
            self._clock_offset = now - stream_time
        while (left := stream_time + self._clock_offset - time.monotonic()) > 0 and self._attend():
            time.sleep(min(left, self._poll_seconds))

    def _process(self, frame: Frame) -> None:
        taken = time.monotonic()
        correction = self.balancer.update(frame.pixels, frame.format, float(frame.time))
        balanced = time.monotonic()
        self.canvas.correct(frame, correction)
        shown = corrected = time.monotonic()
        if self.viewer:
            self.viewer.show(frame)
            shown = time.monotonic()
        for sink in self.sinks:
            sink.write(self.canvas.bgr(), frame)
        written = time.monotonic()

        captured = taken if frame.captured is None else frame.captured
        latency = (shown if self.viewer else written) - captured
        timing = Timing(
            taken - captured, balanced - taken, corrected - balanced, shown - corrected, written - shown, latency
        )
        meter = self.meter
        # What a camera gave while the first frame waited for the compiler was never going to be shown.
        meter.dropped += frame.dropped_before if meter.frames > 1 else 0
        record = Record(
            meter.frames, float(frame.time), self.balancer.light, self.balancer.locked, meter.dropped, timing
        )
        meter.add(record, written)
        for observe in self.observers:
            observe(record)
