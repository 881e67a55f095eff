"""Tells systemd that a service is ready and still at work, by the protocol of sd_notify(3)."""

import os
import socket
import time
from contextlib import suppress

_FEEDS_IN_A_TIMEOUT = 4
"""The watchdog is fed this many times within its timeout."""


class Notifier:
    """Does nothing unless systemd has started this very process, and asked for its news."""

    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        self._watchdog_seconds = _watchdog_seconds()
        self._feed_at = 0.0

    def say_ready(self) -> None:
        self._send(b"READY=1")

    def feed_watchdog(self) -> None:
        """Call this on every turn of the loop. systemd restarts a service whose loop has stopped."""
        if self._watchdog_seconds and time.perf_counter() >= self._feed_at:
            self._feed_at = time.perf_counter() + self._watchdog_seconds / _FEEDS_IN_A_TIMEOUT
            self._send(b"WATCHDOG=1")

    def _send(self, message: bytes) -> None:
        if not self._address:
            return
        address = self._address
        if address.startswith("@"):  # a name in Linux's abstract namespace
            address = f"\0{address[1:]}"
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
            connection.sendto(message, socket.MSG_DONTWAIT, address)


def _watchdog_seconds() -> float:
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    is_for_this_process = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
    if not microseconds.isdecimal() or not is_for_this_process:
        return 0.0
    return int(microseconds) / 1e6
