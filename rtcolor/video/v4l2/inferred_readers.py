"""The readers of a v4l2loopback device before version 0.13, which does not report them.

A reader is a holder that has mapped the buffers, one that calls read(), or one that /proc hides and that stays.
"""

import math
import os
import select
import time
from pathlib import Path

from rtcolor.video.v4l2 import inotify, loopback
from rtcolor.video.v4l2.holders import Holder, holders_of_each

_STARTING_SECONDS = 2.0
"""A reader usually starts within this long of opening the device, so meanwhile it is checked often."""
_QUICK_CHECK_SECONDS = 0.02
_SLOW_CHECK_SECONDS = 0.5
_READ_SECONDS = 1.5
"""A program that has called read() counts as reading for this long."""
_HIDDEN_SECONDS = 1.0
"""A holder that /proc hides counts as a reader after this long. Listing cameras takes far less."""
_OWN_OPENS = 1
"""How many of the driver's counted opens are rtcolor's own."""


class InferredReaders:
    """Hears of the node's opens, reads and closes from inotify, and looks at what its holders do."""

    poll_mask = select.POLLIN

    def __init__(self, node: Path) -> None:
        self._node = node
        self._watch = inotify.FileWatch(node)
        self._holders = _Holders(node)
        self._opened_at = time.perf_counter()
        self._read_at = -math.inf
        self._hidden_since: float | None = None
        self.descriptor = self._watch.descriptor
        self.recheck_seconds: float | None = None
        self.is_read = False
        self.is_open = False

    def update(self) -> None:
        now = time.perf_counter()
        self._take_events(now)
        is_starting = now < self._opened_at + _STARTING_SECONDS
        # An open is announced a moment before it shows in /proc, so a holder that seems hidden is sought again.
        self._holders.update(look_again=is_starting and self._hidden_since is not None)
        if not self._holders.has_hidden:
            self._hidden_since = None
        elif self._hidden_since is None:
            self._hidden_since = now

        self.is_open = bool(self._holders.visible) or self._holders.has_hidden
        self.is_read = self.is_open and self._has_reader(now)
        if not self.is_open:
            self._read_at = -math.inf  # or the next program to open the device would pass for the one that read
            self.recheck_seconds = None
        elif is_starting and not self.is_read:
            self.recheck_seconds = _QUICK_CHECK_SECONDS
        else:
            self.recheck_seconds = _SLOW_CHECK_SECONDS

    def close(self) -> None:
        self._watch.close()

    def _take_events(self, now: float) -> None:
        for mask in self._watch.take_events():
            if mask & inotify.OPEN:
                self._holders.count_open()
                self._opened_at = now
            elif mask & inotify.CLOSE:
                self._holders.count_close()
            elif mask & inotify.ACCESS:
                self._read_at = now

    def _has_reader(self, now: float) -> bool:
        if now < self._read_at + _READ_SECONDS:
            return True
        if self._hidden_since is not None and now > self._hidden_since + _HIDDEN_SECONDS:
            return True
        return any(holder.has_mapped(self._node) for holder in self._holders.visible)


class _Holders:
    """The other programs that have the node open. An open that none in /proc accounts for is a hidden holder's."""

    def __init__(self, node: Path) -> None:
        self._node = node
        self._opens = 0  # that inotify has told of, less the closes
        self._opens_of_all: int | None = None
        self._is_stale = True
        self.visible: list[Holder] = []
        self.has_hidden = False

    def count_open(self) -> None:
        self._opens += 1
        self._is_stale = True

    def count_close(self) -> None:
        self._opens = max(self._opens - 1, 0)
        self._is_stale = True

    def update(self, *, look_again: bool) -> None:
        """Walks through /proc, which is slow, only if something has changed or it is told to."""
        opens_of_all = loopback.opens_of_all()
        if self._is_stale or look_again or opens_of_all != self._opens_of_all:
            self._is_stale = False
            self._opens_of_all = opens_of_all
            self._look()

    def _look(self) -> None:
        holders_by_node = holders_of_each({self._node, *loopback.loopback_paths()})
        here = holders_by_node.pop(self._node)
        self.visible = [holder for holder in here if holder.pid != os.getpid()]
        holders_elsewhere = sum(len(holders) for holders in holders_by_node.values())
        opens = self._corrected_opens(holders_elsewhere)
        self.has_hidden = opens > sum(holder.descriptors for holder in self.visible)

    def _corrected_opens(self, holders_elsewhere: int) -> int:
        """Returns the count of this node's opens, by the driver's own count as far as that tells.

        inotify merges opens or closes that come together, and knows nothing of a program that came first. The driver's
        count is exact if it has one device. With more it is only a limit, and in doubt the webcam stays off.
        """
        if self._opens_of_all is None:
            return self._opens
        most_opens = self._opens_of_all - _OWN_OPENS - holders_elsewhere
        if loopback.device_count() == 1:
            self._opens = max(most_opens, 0)
        elif most_opens <= 0:
            self._opens = 0  # any other correction could count a close twice, as its event may be yet to come
        return min(self._opens, most_opens)
