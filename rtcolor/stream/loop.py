"""The one frame loop: it takes a frame from the feed, has its illuminant estimated, and hands it on."""

import time
import weakref
from collections.abc import Mapping
from typing import Any

from rtcolor import timeline
from rtcolor.color.orientation import Orientation
from rtcolor.color.pixel_format import Picture
from rtcolor.controls import Controls
from rtcolor.controls.of_source import turn_asked_by
from rtcolor.errors import InputError
from rtcolor.pipeline import Pipeline
from rtcolor.settings import Settings
from rtcolor.stream.frame import BalancedFrame, Stamps
from rtcolor.stream.relock import relock_for
from rtcolor.stream.selection import CalibrationSelector
from rtcolor.video.cameras.camera import Camera
from rtcolor.video.feeds.feed import POLL_SECONDS, Feed
from rtcolor.video.frame import Frame

_READING_SECONDS = 0.003
"""Delay before work on the next frame begins, as the program that reads the last one may need the same core."""


class FrameLoop:
    """The frame loop behind a `Stream`. One thread drives it, by calling `poll`."""

    def __init__(
        self, feed: Feed, selector: CalibrationSelector, settings: Settings, controls: Controls, *, relock: bool
    ) -> None:
        """Takes over the feed, and closes it if anything here fails."""
        self.feed = feed
        self.source = feed.source
        """The source as it was first opened. After a repeat or a reconnection, the feed has another."""
        self.selector = selector
        self.stated_controls: set[str] = set()
        """The names of the controls that the user has chosen a value for, even if that is the default."""
        self.given_controls = controls
        """The controls as the program or the flags gave them, without what is remembered. A reset gives these."""
        self.source_options: Mapping[str, Any] = {}
        """Those of `SOURCE_OPTIONS` that the user has chosen a value for."""
        # This also runs when the loop is collected and when Python exits, so a camera is always given back.
        self._close_feed = weakref.finalize(self, feed.close)
        try:
            self.pipeline = Pipeline(selector.for_source(self.source), settings, controls)
        except BaseException:
            self._close_feed()
            raise
        self._may_relock = relock
        self._relock = relock_for(self.source, selector, self.pipeline) if relock else None
        self._may_work_ahead = False
        self._dropped = 0
        self._excused_gaps = feed.startup_gaps
        self._size: tuple[int, int] | None = None

    @property
    def turn(self) -> Orientation:
        """What the user wants done to each upright frame."""
        return turn_asked_by(self.source_options)

    def peek(self, timeout: float) -> Frame | None:
        """Waits for a frame, and leaves it there. Meanwhile, it does what it can of that frame's estimate."""
        if self._may_work_ahead:
            self._may_work_ahead = False
            self.feed.peek(min(timeout, _READING_SECONDS))
            self.pipeline.work_ahead()
        return self.feed.peek(timeout)

    def poll(self, timeout: float) -> BalancedFrame | None:
        """Takes the next frame and balances it. Returns None if none comes within `timeout` seconds, or at the end."""
        self.peek(timeout)
        frame = self.feed.take()
        if frame is None:
            return None
        taken = time.perf_counter()
        self._count_drops(frame)
        frame.turn(self.turn)
        self._size = frame.upright_size
        if frame.path:
            self._select_calibration(frame)
        picture = self.pipeline.admit(frame.picture, float(frame.time), live=self.source.live)
        is_bypassed = self.pipeline.controls_in_force.bypass
        if isinstance(self.source, Camera):
            self.source.lock.wants_suspension = is_bypassed
        if not is_bypassed:
            self._estimate(picture, frame)
        stamps = Stamps(captured=frame.captured or taken, taken=taken, balanced=time.perf_counter())
        return BalancedFrame(frame, picture, self.pipeline.balance, self.pipeline, self._dropped, stamps)

    def _estimate(self, picture: Picture, frame: Frame) -> None:
        self.pipeline.estimate(picture, frame.orientation)
        self._may_work_ahead = True
        if self._relock:
            self._relock.update(float(frame.time))

    def start_afresh(self) -> None:
        """Treats the feed's present source as a new one, and forgets all that was learnt. The controls stay."""
        self.source = self.feed.source
        self.pipeline.recalibrate(self.selector.for_source(self.source))
        self._relock = relock_for(self.source, self.selector, self.pipeline) if self._may_relock else None
        self._excused_gaps = self.feed.startup_gaps

    def idle(self, seconds: float) -> None:
        """Takes no frame for a while. What a live source gives meanwhile is not counted as dropped."""
        self._excused_gaps = max(self._excused_gaps, 1)
        time.sleep(seconds)

    def size(self) -> tuple[int, int]:
        """Returns the width and height of the last frame, upright. Before the first one, this waits for it."""
        while self._size is None:
            self.require_open()
            if self.feed.ended:
                raise InputError(f"{self.source.name}: no frame came, so there is no size")
            upcoming = self.feed.peek(POLL_SECONDS)
            if upcoming:
                self._size = self.turn.size_after(upcoming.upright_size)
        return self._size

    def require_open(self) -> None:
        if not self._close_feed.alive:
            raise InputError("this Stream is closed; make a new one")

    def close(self) -> None:
        self._close_feed()
        self.pipeline.close()

    def _count_drops(self, frame: Frame) -> None:
        if self._excused_gaps:
            self._excused_gaps -= 1
        elif frame.dropped_before:
            self._dropped += frame.dropped_before
            timeline.mark("drop", frames=frame.dropped_before)

    def _select_calibration(self, picture: Frame) -> None:
        calibration = self.selector.for_picture(picture)
        if calibration:
            self.pipeline.recalibrate(calibration)
