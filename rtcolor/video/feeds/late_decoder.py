"""Decodes a live source's frames only once they are sure to be taken, so that none is decoded and then dropped.

The source's own thread then does nothing but read, and no frames queue up in a driver or a socket, however slow the
decoder or the frame loop is.
"""

import threading
import time
import weakref
from collections import deque
from collections.abc import Callable

from rtcolor.video.frame import CodedFrame, Frame


class LateDecoder:
    """Keeps the newest coded frame, and decodes it into a feed's queue on a thread of its own.

    It decodes when the loop asks for a frame. It also decodes ahead, while the loop is still at work on the last frame,
    if the loop has been quick enough to take them all. Its methods are called with the feed's condition held.
    """

    def __init__(
        self, changed: threading.Condition, decoded: deque[Frame], on_error: Callable[[Exception], None]
    ) -> None:
        self._changed = changed
        self._decoded = decoded
        # A strong reference would make a cycle, and a closed feed's buffers would wait for the garbage collector.
        self._on_error = weakref.WeakMethod(on_error)
        self._newest: CodedFrame | None = None
        self._thread: threading.Thread | None = None
        self._is_decoding = False
        self._is_closed = False
        self._period_seconds = 0.0
        self._taken_at: float | None = None  # when the loop took its last frame, until it asks for the next
        self._loop_is_quick = True
        self._decoded_at = 0.0
        self._dropped = 0  # since the last frame that was queued

    @property
    def is_busy(self) -> bool:
        """Whether a frame may yet come of what was offered."""
        return self._is_decoding or self._newest is not None

    def offer(self, frame: CodedFrame, period_seconds: float) -> None:
        """Takes a frame in place of any that is not yet being decoded."""
        self._drop_newest()
        self._newest = frame
        self._period_seconds = period_seconds
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, name="rtcolor-decoder", daemon=True)
            self._thread.start()
        self._changed.notify_all()

    def overtake(self, frame: Frame) -> None:
        """Queues a frame that needs no decoding, in place of all that are older."""
        self._drop_newest()
        self._queue(frame)

    def note_taking(self) -> None:
        self._taken_at = time.perf_counter()

    def note_asking(self, *, can_wait: bool) -> None:
        """Notes that the loop wants a frame. If it can wait, a decoded one that has gone stale makes way."""
        now = time.perf_counter()
        if self._taken_at is not None:
            self._loop_is_quick = now - self._taken_at < self._period_seconds
            self._taken_at = None
        if can_wait and self._newest and self._decoded and now - self._decoded_at > self._period_seconds:
            self._dropped += self._decoded.pop().dropped_before + 1
        if self._may_decode():
            self._changed.notify_all()

    def close(self) -> None:
        """Ends the thread. Call `join` next, with the condition released."""
        self._is_closed = True
        self._newest = None
        self._changed.notify_all()

    def join(self) -> None:
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join()

    def _may_decode(self) -> bool:
        loop_is_waiting = self._taken_at is None
        return self._newest is not None and not self._decoded and (loop_is_waiting or self._loop_is_quick)

    def _drop_newest(self) -> None:
        if self._newest:
            self._dropped += self._newest.dropped_before + 1
        self._newest = None

    def _queue(self, frame: Frame) -> None:
        frame.dropped_before += self._dropped
        self._dropped = 0
        if self._decoded:
            frame.replaces(self._decoded.pop())
        self._decoded.append(frame)
        self._decoded_at = time.perf_counter()
        self._changed.notify_all()

    def _serve(self) -> None:
        while coded := self._next_to_decode():
            frame = None
            try:
                frame = coded.decoded()
            except Exception as error:
                self._report(error)
            with self._changed:
                self._is_decoding = False
                if frame is None or self._decoded or self._is_closed:  # it is damaged, or has been overtaken
                    self._dropped += coded.dropped_before + 1
                    self._changed.notify_all()
                else:
                    self._queue(frame)

    def _report(self, error: Exception) -> None:
        on_error = self._on_error()
        if on_error:
            on_error(error)

    def _next_to_decode(self) -> CodedFrame | None:
        """Waits for a frame that is wanted. Returns None once this is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or self._may_decode())
            coded = self._newest
            self._newest = None
            if coded:
                self._is_decoding = True
                coded.dropped_before += self._dropped
                self._dropped = 0
            return coded
