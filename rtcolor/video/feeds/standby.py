"""A feed whose camera is open only for a while at a time, as `--on-demand` needs."""

import time
from collections.abc import Callable

from rtcolor.video.cameras.camera import Camera
from rtcolor.video.feeds.feed import ThreadedFeed
from rtcolor.video.frame import Frame
from rtcolor.video.modes import USUAL_FPS
from rtcolor.video.source import Request, Source


class Standby(Source):
    """Stands in for a camera that is closed. A `Stream` with this as its source gets a `StandbyFeed`."""

    live = True
    calibration = "webcam"

    def __init__(self, name: str, fps: float | None) -> None:
        self.name = name
        self.fps = fps or USUAL_FPS

    def read(self) -> None:
        """A closed camera gives no frame."""


class StandbyFeed:
    """Gives a camera's frames from `connect` to `disconnect`, and none in between. Only the loop's thread uses it."""

    startup_gaps = ThreadedFeed.startup_gaps
    ended = False

    def __init__(self, standby: Standby, request: Request, *, reconnect: bool) -> None:
        self.request = request
        """What the user asked of the camera."""
        self.reconnect = reconnect
        """Whether a camera that fails is waited for."""
        self._standby = standby
        self._feed: ThreadedFeed | None = None
        self._refusal: str | None = None
        self._settled_at = 0.0

    @property
    def source(self) -> Source:
        feed = self._feed
        return feed.source if feed else self._standby

    @property
    def trouble(self) -> str | None:
        feed = self._feed
        return feed.trouble if feed else self._refusal

    def connect(self, open_camera: Callable[[], Camera]) -> None:
        """Returns once the camera is open and set, or raises the reason why it cannot be."""
        self._feed = ThreadedFeed(open_camera, reconnect=self.reconnect)
        # Frames that were under way while the controls were set still have the camera's own white balance.
        self._settled_at = time.perf_counter() + float(self.source.period)

    def disconnect(self, refusal: str | None = None) -> None:
        """Closes the camera, which gets its settings back. A `refusal` is why it is closed though it is wanted."""
        feed = self._feed
        self._feed = None
        self._refusal = refusal
        if feed:
            feed.close()

    def peek(self, timeout: float) -> Frame | None:
        if self._feed is None:
            return None
        frame = self._feed.peek(timeout)
        if frame and frame.captured and frame.captured < self._settled_at:
            self._feed.take()
            return None
        return frame

    def take(self) -> Frame | None:
        return self._feed.take() if self._feed else None

    def close(self) -> None:
        self.disconnect()
