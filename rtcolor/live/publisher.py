"""All that a view may see of a running stream. Views run on threads of their own, and never hold up the loop."""

import threading
import time
from collections.abc import Callable

from rtcolor.balance.metering import Statistics
from rtcolor.controls import ARGUMENTS, Controls
from rtcolor.live.call import Call
from rtcolor.pipeline import Balance
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.loop import FrameLoop

_WAKING_SECONDS = 15.0
"""Timeout: a viewer waits this long for a camera to be opened and to give its first frame."""
_REMINDER_SECONDS = 0.2


class Publisher:
    """Keeps the latest frame, and wakes the views that wait for another."""

    def __init__(self, loop: FrameLoop) -> None:
        self.latest: BalancedFrame | None = None
        self.on_viewer: Callable[[], None] | None = None
        """Under --on-demand, this is called whenever a viewer asks for a picture."""
        self.call = Call()
        self.pixel_aspect = float(loop.source.pixel_aspect)
        self._loop = loop
        self._feed = loop.feed
        self._pipeline = loop.pipeline
        self._changed = threading.Condition()

    @property
    def source_name(self) -> str:
        return self._loop.source.name

    @property
    def controls(self) -> Controls:
        """What the user has set. A live source's frames may lag behind that, while kernels are compiled."""
        return self._pipeline.controls

    @property
    def is_preparing(self) -> bool:
        return self._pipeline.controls is not self._pipeline.controls_in_force

    @property
    def balance(self) -> Balance:
        return self._pipeline.balance

    @property
    def trouble(self) -> str | None:
        """Why a live source gives no frames just now."""
        return self._feed.trouble

    def changed_controls(self) -> list[str]:
        """Returns the names of the controls that a reset would change."""
        given = self._loop.given_controls
        changed = []
        for name, control in ARGUMENTS.items():
            if control.shown(getattr(self.controls, name)) != control.shown(getattr(given, name)):
                changed.append(name)
        return changed

    def statistics(self) -> Statistics:
        return self._pipeline.statistics()

    def announce_viewer(self) -> None:
        """Under --on-demand, has the camera switched on or kept on, and waits for its first frame if one can come."""
        if self.on_viewer is None:
            return
        deadline = time.perf_counter() + _WAKING_SECONDS
        self.on_viewer()
        while self.latest is None and self.trouble is None and time.perf_counter() < deadline:
            self.frame_after(None, _REMINDER_SECONDS)
            self.on_viewer()

    def frame_after(self, seen: BalancedFrame | None, timeout: float) -> BalancedFrame | None:
        """Returns the latest frame, once that is no longer `seen` or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: self.latest is not seen, timeout)
            return self.latest

    def publish(self, frame: BalancedFrame) -> None:
        """Makes this the latest frame, under the controls as they are now."""
        with self._changed:
            if frame.balance.controls is not self._pipeline.controls_in_force:
                self._pipeline.catch_up(frame.picture, frame.source.orientation)
                frame = frame.rebalanced(self._pipeline.balance)
            self.latest = frame
            self._changed.notify_all()

    def withdraw(self) -> None:
        """Leaves the views with no frame, until the next is published."""
        with self._changed:
            self.latest = None
            self._changed.notify_all()

    def refresh(self) -> None:
        """Shows a change of the controls at once, even while no frame comes."""
        with self._changed:
            if self.latest:
                self.publish(self.latest)
