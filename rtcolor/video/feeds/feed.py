"""The owner of a source: one thread that opens it, reads it and closes it, however the run ends.

A file is read a few frames ahead, and keeps every frame. A live source is drained, and keeps only the newest.

| From          | When                                                        | To      |
|---------------|-------------------------------------------------------------|---------|
| OPENING       | the source is open and set                                  | RUNNING |
| OPENING       | it cannot be opened                                         | REFUSED |
| RUNNING       | a live source fails or falls silent, and may be reconnected | LOST    |
| LOST          | a frame comes                                               | RUNNING |
| RUNNING       | a file has no more frames, and is not looped                | ENDED   |
| RUNNING, LOST | there is any other error                                    | FAILED  |
| any           | the feed is closed                                          | CLOSED  |
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from enum import Enum, auto
from fractions import Fraction
from typing import Protocol

from rtcolor import timeline
from rtcolor.errors import DeviceError, RtcolorError
from rtcolor.packages import explained
from rtcolor.video.feeds.late_decoder import LateDecoder
from rtcolor.video.frame import CodedFrame, Frame
from rtcolor.video.source import START_SECONDS, Source

_log = logging.getLogger(__name__)

POLL_SECONDS = 0.1
"""Limit on any single wait, since on Windows Ctrl-C does not interrupt one."""
_READ_AHEAD_FRAMES = 3
_RETRY_SECONDS = 0.3
_GRACE_SECONDS = 0.2
"""Margin on a source's own timeout, since a source that notices its own stall has the better message."""


class Feed(Protocol):
    """What the frame loop takes its frames from."""

    startup_gaps: int
    """How many of the first frames come after a gap that is no drop, as kernels were being compiled."""

    @property
    def source(self) -> Source:
        """The present connection to the source."""

    @property
    def ended(self) -> bool:
        """Whether no frame is left to take, and none will come."""

    @property
    def trouble(self) -> str | None:
        """Why a live source or a pipe gives no frames just now."""

    def peek(self, timeout: float) -> Frame | None:
        """Waits for a frame, and leaves it there. Returns None if none came in time, or at the end."""

    def take(self) -> Frame | None:
        """Removes and returns the waiting frame, if there is one."""

    def close(self) -> None: ...


class _State(Enum):
    OPENING = auto()
    REFUSED = auto()
    RUNNING = auto()
    LOST = auto()
    ENDED = auto()
    FAILED = auto()
    CLOSED = auto()


_FINAL_STATES = (_State.REFUSED, _State.ENDED, _State.FAILED, _State.CLOSED)


class ThreadedFeed:
    """Feeds the frames of a camera, a stream, a file or a pipe."""

    startup_gaps = 2

    def __init__(self, connect: Callable[[], Source], *, loop: bool = False, reconnect: bool = True) -> None:
        """Returns once the source is open, or raises the reason why it cannot be."""
        self._loop = loop
        self._reconnect = reconnect
        self._changed = threading.Condition()
        self._state = _State.OPENING
        self._error: Exception | None = None  # the cause of REFUSED, LOST or FAILED
        self._source: Source | None = None
        self._frames: deque[Frame] = deque()
        self._decoder = LateDecoder(self._changed, self._frames, self._on_error)
        self._deadline: float | None = None  # by when a live source must give a frame
        self._patience_seconds = START_SECONDS  # from the last frame to that deadline
        self._reading_since: float | None = None  # while a file's or a pipe's frame is awaited
        self._first_captured: float | None = None
        self._end_time: Fraction | float | None = None  # of a file's last frame, from which a repeat runs on
        self._start_owner(connect)
        try:
            self._wait_until_open()
        except BaseException:
            self.close()
            raise

    # The reader's side

    @property
    def source(self) -> Source:
        assert self._source is not None
        return self._source

    @property
    def ended(self) -> bool:
        return self._state in (_State.ENDED, _State.CLOSED) and not self._frames

    @property
    def trouble(self) -> str | None:
        with self._changed:
            if self._state is _State.LOST:
                return str(self._error)
            return self._silence_of_pipe()

    def peek(self, timeout: float) -> Frame | None:
        with self._changed:
            self._decoder.note_asking(can_wait=timeout > 0)
            self._changed.wait_for(lambda: self._frames or self._has_no_more(), timeout)
            if self._frames:
                return self._frames[0]
            if self._deadline is not None and time.perf_counter() > self._deadline:
                self._abandon_owner()
            if self._state is _State.FAILED and self._error and self._has_no_more():
                raise self._error
            return None

    def take(self) -> Frame | None:
        with self._changed:
            if not self._frames:
                return None
            self._decoder.note_taking()
            self._changed.notify_all()
            return self._frames.popleft()

    def close(self) -> None:
        """Has the owner close the source, and never waits on a stuck read."""
        with self._changed:
            self._dismissed.set()
            self._frames.clear()
            self._decoder.close()
            self._enter(_State.CLOSED)
        if self._owner is threading.current_thread():  # the garbage collector may call this on any thread
            return
        self._decoder.join()
        if self._source is None:  # a source that is still opening has changed nothing
            self._owner.join(Source.closing_seconds)
            return
        self._owner.join(self._source.closing_seconds)
        if self._owner.is_alive():
            self._source.restore()

    def _silence_of_pipe(self) -> str | None:
        """Says so if a pipe's writer has hung. Nothing can be done but wait, as a pipe cannot be opened anew."""
        since = self._reading_since
        if since is None or self._state is not _State.RUNNING or not self.source.endless:
            return None
        if time.perf_counter() - since < self.source.patience_seconds:
            return None
        return f"{self.source.name}: the program that writes it gives no frames"

    def _has_no_more(self) -> bool:
        return self._state in _FINAL_STATES and not self._decoder.is_busy

    def _wait_until_open(self) -> None:
        with self._changed:
            while self._state is _State.OPENING:
                self._changed.wait(POLL_SECONDS)
            if self._state is _State.REFUSED and self._error:
                raise self._error

    def _abandon_owner(self) -> None:
        """Gives up on a thread that is stuck in a read, and may stay so, and starts another."""
        self._on_error(DeviceError(f"{self.source.name}: frozen, with no frame for {self._patience_seconds:.3g} s"))
        self._dismissed.set()
        if self._state is _State.LOST:
            self._start_owner(self.source.reopen)

    # Transitions

    def _enter(self, state: _State, error: Exception | None = None) -> None:
        with self._changed:
            self._state = state
            self._error = error
            self._deadline = None
            self._changed.notify_all()

    def _on_open(self) -> None:
        with self._changed:
            if self._state is _State.OPENING:
                self._enter(_State.RUNNING)

    def _on_end(self) -> None:
        with self._changed:
            if self._state is _State.RUNNING:
                self._enter(_State.ENDED)

    def _on_error(self, error: Exception) -> None:
        error = explained(error)
        with self._changed:
            if self._state in _FINAL_STATES:
                return
            if self._state is _State.OPENING:
                self._enter(_State.REFUSED, error)
            elif self._state is _State.LOST and isinstance(error, RtcolorError):
                self._deadline = None  # it is still lost, for the reason that was given first
            elif self._state is _State.RUNNING and self._can_retry(error):
                self._enter(_State.LOST, error)
                _log.warning("%s; retrying until it is back", error)
            else:
                self._enter(_State.FAILED, error)

    def _can_retry(self, error: Exception) -> bool:
        return self._reconnect and self.source.live and isinstance(error, DeviceError)

    # The owner's side

    def _start_owner(self, connect: Callable[[], Source]) -> None:
        # Each owner has an event of its own, so one that was abandoned stays dismissed.
        self._dismissed = threading.Event()
        self._owner = threading.Thread(
            target=self._own, args=(connect, self._dismissed), name="rtcolor-source", daemon=True
        )
        self._owner.start()

    def _own(self, connect: Callable[[], Source], dismissed: threading.Event) -> None:
        """Opens and reads the source, again for each repeat of a file and for each reconnection."""
        while not dismissed.is_set() and self._state not in _FINAL_STATES:
            try:
                with closing(connect()) as source:
                    connect = source.reopen
                    self._read(source, dismissed)
            except Exception as error:
                if not dismissed.is_set():
                    self._on_error(error)
                if self._state is _State.LOST:
                    dismissed.wait(_RETRY_SECONDS)

    def _read(self, source: Source, dismissed: threading.Event) -> None:
        self._source = source
        source.start(dismissed)
        self._on_open()
        if source.live:
            self._drain(source, dismissed)
            return
        try:
            has_frames = self._read_ahead(source, dismissed)
        except Exception as error:
            self._on_error(error)
        else:
            if has_frames and self._loop:
                return
            self._on_end()
        dismissed.wait()  # the outputs use the file's audio streams until they close

    def _read_ahead(self, source: Source, dismissed: threading.Event) -> bool:
        """Queues every frame of a file, and returns whether it had any."""
        offset = None
        while not dismissed.is_set():
            self._reading_since = time.perf_counter()
            with timeline.span("read"):
                frame = source.read()
            self._reading_since = None
            if frame is None:
                break
            assert isinstance(frame, Frame)
            if offset is None:  # time runs on through each repeat
                offset = 0 if self._end_time is None else self._end_time - frame.time
            frame.time += offset
            self._end_time = frame.time + (frame.duration or source.period)
            self._queue(frame, dismissed)
        return offset is not None

    def _queue(self, frame: Frame, dismissed: threading.Event) -> None:
        with self._changed:
            self._changed.wait_for(lambda: len(self._frames) < _READ_AHEAD_FRAMES)
            if not dismissed.is_set():
                self._frames.append(frame)
                self._changed.notify_all()

    def _drain(self, source: Source, dismissed: threading.Event) -> None:
        """Reads a live source as fast as it gives frames."""
        self._expect_frame_within(max(START_SECONDS, source.patience_seconds))
        while not dismissed.is_set():
            with timeline.span("read"):
                frame = source.read()
            with self._changed:
                if frame is None or dismissed.is_set():
                    return
                if self._state is _State.LOST:
                    _log.info("%s is back", source.name)
                    self._enter(_State.RUNNING)
                self._keep_newest(frame)
                self._expect_frame_within(source.patience_seconds)

    def _keep_newest(self, frame: Frame | CodedFrame) -> None:
        assert frame.captured is not None
        if self._first_captured is None:
            self._first_captured = frame.captured
        frame.time = frame.captured - self._first_captured
        if isinstance(frame, CodedFrame):
            self._decoder.offer(frame, 1 / self.source.fps)
        else:
            self._decoder.overtake(frame)

    def _expect_frame_within(self, seconds: float) -> None:
        self._patience_seconds = seconds
        self._deadline = time.perf_counter() + seconds + _GRACE_SECONDS
