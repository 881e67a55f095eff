"""Whether anyone wants the picture: a reader of a virtual camera, or a viewer of the page."""

import math
import os
import select
import threading
import time
from collections.abc import Sequence

from rtcolor.errors import DeviceError
from rtcolor.video.v4l2.readers import Readers

LINGER_SECONDS = 3.0
"""The picture stays wanted for this long after the last reader, since a call closes and reopens its camera at times."""


class Demand:
    """Follows the readers on a thread of its own, which sleeps while nothing happens."""

    def __init__(self, cameras: Sequence[Readers]) -> None:
        """Takes over the readers of each virtual camera."""
        self._cameras = cameras
        self.is_read = False
        """Whether a program reads a virtual camera."""
        self._wanted_at = -math.inf
        self._failure: OSError | None = None
        self._changed = threading.Event()
        self._closing = os.eventfd(0)
        self._thread = threading.Thread(target=self._follow, name="rtcolor-readers", daemon=True)
        self._thread.start()

    @property
    def is_wanted(self) -> bool:
        if self._failure:  # to go on would be to leave the webcam on, or off, for good
            raise DeviceError(f"the virtual camera's readers can no longer be followed ({self._failure.strerror})")
        return self.is_read or time.perf_counter() < self._wanted_at + LINGER_SECONDS

    @property
    def has_holders(self) -> bool:
        """Whether another program has a virtual camera open, and may be looking for signs of life."""
        return any(readers.is_open for readers in self._cameras)

    def note_viewer(self) -> None:
        """Any thread calls this, each time that a viewer asks for a picture."""
        self._wanted_at = time.perf_counter()
        self._changed.set()

    def wait(self, timeout: float) -> None:
        """Returns once something may have changed, or after `timeout` seconds."""
        if self._changed.wait(timeout):
            self._changed.clear()

    def close(self) -> None:
        os.eventfd_write(self._closing, 1)
        self._thread.join()
        os.close(self._closing)
        for readers in self._cameras:
            readers.close()

    def _follow(self) -> None:
        poll = select.poll()
        poll.register(self._closing, select.POLLIN)
        for readers in self._cameras:
            poll.register(readers.descriptor, readers.poll_mask)
        ready: dict[int, int] = {}
        try:
            while self._closing not in ready:
                self._update()
                ready = dict(poll.poll(self._recheck_ms()))
        except OSError as error:
            self._failure = error

    def _update(self) -> None:
        had_holders = self.has_holders
        for readers in self._cameras:
            readers.update()
        is_read = any(readers.is_read for readers in self._cameras)
        if is_read != self.is_read:
            self._wanted_at = time.perf_counter()
            self.is_read = is_read
            self._changed.set()
        elif self.has_holders != had_holders:
            self._changed.set()

    def _recheck_ms(self) -> float | None:
        wishes = [1000 * readers.recheck_seconds for readers in self._cameras if readers.recheck_seconds]
        return min(wishes, default=None)
