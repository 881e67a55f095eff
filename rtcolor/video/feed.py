"""The owner of a source: one thread that opens it, reads it and closes it, however the run ends.

A file is read a few frames ahead, and keeps every frame. A live source is drained, and keeps only the newest.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from fractions import Fraction

from rtcolor.errors import DeviceError, RtcolorError
from rtcolor.video.frame import Frame
from rtcolor.video.source import STALL_SECONDS, START_SECONDS, Source

_log = logging.getLogger(__name__)
_READ_AHEAD = 3
_RETRY_SECONDS = 0.3
_GRACE_SECONDS = 0.2  # a source that notices its own stall has the better message
POLL_SECONDS = 0.1
"""The longest that anything waits at once, since on Windows Ctrl-C ends no wait."""


class Feed:
    source: Source
    """The present connection."""

    def __init__(self, connect: Callable[[], Source], *, loop: bool = False, reconnect: bool = True) -> None:
        """Returns once the source is open, or raises the reason why it cannot be."""
        self.trouble: str | None = None
        """Why a live source gives no frames just now."""
        self._loop, self._reconnect = loop, reconnect
        self._changed = threading.Condition()
        self._frames: deque[Frame] = deque()
        self._opened = self._exhausted = False
        self._failure: Exception | None = None
        self._deadline: float | None = None
        self._first_captured: float | None = None
        self._end_time: Fraction | float | None = None
        self._start_owner(connect)
        try:
            with self._changed:
                while not self._opened:
                    if self._failure:
                        raise self._failure
                    self._changed.wait(POLL_SECONDS)
        except BaseException:
            self.close()
            raise

    @property
    def ended(self) -> bool:
        return self._exhausted and not self._frames

    def peek(self, timeout: float) -> Frame | None:
        """The frame that `take` will give. None if none came in time, or at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._failure or self._exhausted, timeout)
            if self._frames:
                return self._frames[0]
            if self._deadline is not None and time.perf_counter() > self._deadline:
                self._report(DeviceError(f"{self.source.name}: frozen, with no frame for {STALL_SECONDS:g} s"))
                self._dismissed.set()  # that thread is stuck in a read, and may stay so
                if self._reconnect:
                    self._start_owner(self.source.reopen)
            if self._failure:
                raise self._failure
            return None

    def take(self) -> Frame | None:
        with self._changed:
            self._changed.notify_all()
            return self._frames.popleft() if self._frames else None

    def close(self) -> None:
        """Has the owner close the source, and never waits on a stuck read."""
        with self._changed:
            self._dismissed.set()
            self._frames.clear()
            self._exhausted, self._deadline, self._failure = True, None, None
            self._changed.notify_all()
        # The garbage collector may call this on any thread. A source that is still opening has changed nothing.
        if self._owner is not threading.current_thread():
            source: Source | None = getattr(self, "source", None)
            self._owner.join((source or Source).closing_seconds)
            if source and self._owner.is_alive():
                source.restore()

    # The owner's side

    def _start_owner(self, connect: Callable[[], Source]) -> None:
        self._dismissed = dismissed = threading.Event()
        self._owner = threading.Thread(target=self._own, args=(connect, dismissed), name="rtcolor-source", daemon=True)
        self._owner.start()

    def _own(self, connect: Callable[[], Source], dismissed: threading.Event) -> None:
        while not (dismissed.is_set() or self._failure):
            try:
                with closing(connect()) as source:
                    connect = source.reopen
                    self.source = source
                    source.start(dismissed)
                    with self._changed:
                        self._opened = True
                        self._changed.notify_all()
                    (self._drain if source.live else self._read_ahead)(source, dismissed)
            except Exception as error:
                if not dismissed.is_set():
                    self._report(error)
                dismissed.wait(0 if self._failure else _RETRY_SECONDS)

    def _read_ahead(self, source: Source, dismissed: threading.Event) -> None:
        offset = None
        try:
            while not dismissed.is_set() and (frame := source.read()):
                if offset is None:  # time runs on through each repeat
                    offset = 0 if self._end_time is None else self._end_time - frame.time
                frame.time += offset
                self._end_time = frame.time + (frame.duration or source.period)
                with self._changed:
                    self._changed.wait_for(lambda: len(self._frames) < _READ_AHEAD)
                    self._frames.extend([] if dismissed.is_set() else [frame])
                    self._changed.notify_all()
        except Exception as error:
            self._report(error)
        if self._failure or offset is None or not self._loop:
            with self._changed:
                self._exhausted |= not self._failure
                self._changed.notify_all()
            dismissed.wait()  # the outputs use the file's audio streams until they close

    def _drain(self, source: Source, dismissed: threading.Event) -> None:
        self._deadline = time.perf_counter() + START_SECONDS + _GRACE_SECONDS
        while not dismissed.is_set() and (frame := source.read()) and not dismissed.is_set():
            assert frame.captured is not None
            with self._changed:
                self._first_captured = self._first_captured or frame.captured
                frame.time = frame.captured - self._first_captured
                if self._frames:
                    frame.dropped_before += 1 + self._frames.pop().dropped_before
                if self.trouble:
                    _log.info("%s is back", source.name)
                self._frames.append(frame)
                self.trouble = None
                self._deadline = time.perf_counter() + max(STALL_SECONDS, 3 / source.fps) + _GRACE_SECONDS
                self._changed.notify_all()

    def _report(self, error: Exception) -> None:
        with self._changed:
            self._deadline = None
            if self.trouble and isinstance(error, RtcolorError):
                return
            if self._reconnect and self._opened and self.source.live and isinstance(error, DeviceError):
                self.trouble = str(error)
                _log.warning("%s; retrying until it is back", error)
            else:
                self._failure = error
                self._changed.notify_all()
