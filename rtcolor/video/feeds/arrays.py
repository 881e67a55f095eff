"""Feeds for the caller's own arrays. An iterable cannot be opened again, so it is never taken for lost."""

import threading
from contextlib import closing

from rtcolor.video.frame import Frame
from rtcolor.video.sources.arrays import ArraySource


class DirectFeed:
    """Gives every frame. It reads on the caller's thread, and only when a frame is wanted."""

    startup_gaps = 0
    trouble = None

    def __init__(self, source: ArraySource) -> None:
        self.source = source
        self.ended = False
        self._waiting: Frame | None = None

    def peek(self, timeout: float) -> Frame | None:
        if self._waiting is None and not self.ended:
            self._waiting = self.source.read()
            if self._waiting is None:
                self.ended = True
        return self._waiting

    def take(self) -> Frame | None:
        frame = self._waiting
        self._waiting = None
        return None if self.ended else frame

    def close(self) -> None:
        """Ends the feed. If the source is being read, it closes when that read returns."""
        self.ended = True
        self._waiting = None
        self.source.close()


class DrainingFeed:
    """Gives the newest frame. A thread reads the source as fast as it gives frames."""

    startup_gaps = 0
    trouble = None

    def __init__(self, source: ArraySource) -> None:
        self.source = source
        self._changed = threading.Condition()
        self._newest: Frame | None = None
        self._draining = True
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._own, name="rtcolor-source", daemon=True)
        self._thread.start()

    @property
    def ended(self) -> bool:
        with self._changed:
            return not self._draining and self._newest is None and self._error is None

    def peek(self, timeout: float) -> Frame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or not self._draining, timeout)
            if self._newest is None and self._error:
                raise self._error
            return self._newest

    def take(self) -> Frame | None:
        with self._changed:
            frame = self._newest
            self._newest = None
            return frame

    def close(self) -> None:
        """Stops draining. If the thread is waiting for a frame, it closes the source when that comes."""
        with self._changed:
            self._draining = False
            self._newest = None
            self._error = None
            self._changed.notify_all()
        if self._thread is not threading.current_thread():
            self._thread.join(self.source.closing_seconds)

    def _own(self) -> None:
        error = None
        try:
            with closing(self.source):
                self._drain()
        except BaseException as raised:
            error = raised
        with self._changed:
            if self._draining:
                self._error = error
            self._draining = False
            self._changed.notify_all()

    def _drain(self) -> None:
        while self._draining:
            frame = self.source.read()
            with self._changed:
                if frame is None or not self._draining:
                    return
                if self._newest:
                    frame.replaces(self._newest)
                self._newest = frame
                self._changed.notify_all()
