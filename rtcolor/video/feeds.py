"""Reads a source on a thread of its own: a file keeps every frame, and a camera only the newest."""

import logging
import queue
import threading
import time
from contextlib import suppress
from fractions import Fraction
from typing import Protocol

from rtcolor.errors import DeviceError, RtcolorError
from rtcolor.video.frame import Frame
from rtcolor.video.sources import STALL_SECONDS, START_SECONDS, Source

_log = logging.getLogger(__name__)
_READ_AHEAD = 3
_RETRY_SECONDS = 0.3
_GRACE_SECONDS = 0.2  # a source that notices its own stall has the better message
_CLOSING_SECONDS = 0.5


class Feed(Protocol):
    ended: bool
    trouble: str | None
    """Why a live source gives no frames just now."""

    def next(self, timeout: float) -> Frame | None:
        """None if no frame came in time, or at the end."""

    def close(self) -> None:
        """Closes the source too, and never waits on a stuck read."""


def open_feed(source: Source, *, loop: bool = False, reconnect: bool = True) -> Feed:
    return LiveFeed(source, reconnect) if source.live else FileFeed(source, loop)


class FileFeed:
    trouble: str | None = None

    def __init__(self, source: Source, loop: bool) -> None:
        self.ended = False
        self._source, self._loop = source, loop
        self._closing = threading.Event()
        self._queue: queue.Queue[Frame | Exception | None] = queue.Queue(_READ_AHEAD)
        self._thread = threading.Thread(target=self._read, name="rtcolor-reader", daemon=True)
        self._thread.start()

    def _read(self) -> None:
        offset: Fraction | float = 0
        end: Fraction | float | None = None
        restarted = False
        try:
            while not self._closing.is_set():
                if frame := self._source.read():
                    if restarted and end is not None:  # time runs on through each repeat
                        offset, restarted = end - frame.time, False
                    frame.time += offset
                    end = frame.time + (frame.duration or 1 / Fraction(self._source.fps).limit_denominator(1001))
                    self._queue.put(frame)
                elif self._loop and not restarted:
                    self._source.close()
                    self._source, restarted = self._source.reopen(), True
                else:
                    self._queue.put(None)
                    return
        except Exception as error:
            self._queue.put(error)

    def next(self, timeout: float) -> Frame | None:
        try:
            item = self._queue.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(item, Exception):
            raise item
        self.ended = item is None
        return item

    def close(self) -> None:
        self._closing.set()
        with suppress(queue.Empty):
            while True:
                self._queue.get_nowait()
        self._thread.join(_CLOSING_SECONDS)
        if not self._thread.is_alive():
            self._source.close()


class LiveFeed:
    ended = False

    def __init__(self, source: Source, reconnect: bool) -> None:
        self.trouble: str | None = None
        self._source, self._reconnect = source, reconnect
        self._changed = threading.Condition()
        self._newest: Frame | None = None
        self._failure: Exception | None = None
        self._first_captured: float | None = None
        self._start_reader(connected=True)

    def _start_reader(self, connected: bool) -> None:
        self._deadline = time.monotonic() + START_SECONDS + _GRACE_SECONDS if connected else None
        self._dismissed = threading.Event()
        self._thread = threading.Thread(
            target=self._read, args=(self._dismissed, connected), name="rtcolor-capture", daemon=True
        )
        self._thread.start()

    def _read(self, dismissed: threading.Event, connected: bool) -> None:
        while not dismissed.is_set():
            try:
                source = self._source if connected else self._source.reopen()
                self._source = source
                try:
                    while (frame := source.read()) and not dismissed.is_set():
                        self._deliver(frame)
                finally:
                    source.close()
            except Exception as error:
                if dismissed.is_set():
                    return
                self._report(error)
            connected = False
            dismissed.wait(_RETRY_SECONDS)

    def _deliver(self, frame: Frame) -> None:
        assert frame.captured is not None
        with self._changed:
            if self._first_captured is None:
                self._first_captured = frame.captured
            frame.time = frame.captured - self._first_captured
            if self._newest:
                frame.dropped_before += 1 + self._newest.dropped_before
            if self.trouble:
                _log.info("%s is back", self._source.name)
            self._newest, self.trouble = frame, None
            self._deadline = time.monotonic() + max(STALL_SECONDS, 3 / self._source.fps) + _GRACE_SECONDS
            self._changed.notify()

    def _report(self, error: Exception) -> None:
        with self._changed:
            self._deadline = None
            if self.trouble and isinstance(error, RtcolorError):
                return
            if self._reconnect and isinstance(error, DeviceError):
                self.trouble = str(error)
                _log.warning("%s; retrying until it is back", error)
            else:
                self._failure = error
                self._dismissed.set()
                self._changed.notify()

    def next(self, timeout: float) -> Frame | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._failure, timeout)
            frame, self._newest = self._newest, None
            if frame is None and self._deadline is not None and time.monotonic() > self._deadline:
                self._report(DeviceError(f"{self._source.name}: frozen, with no frame for {STALL_SECONDS:g} s"))
                self._dismissed.set()  # that thread is stuck in a read, and may stay so
                if self._reconnect:
                    self._start_reader(connected=False)
            if frame is None and self._failure:
                raise self._failure
            return frame

    def close(self) -> None:
        self._dismissed.set()
        self._thread.join(_CLOSING_SECONDS)
        self._source.restore()
