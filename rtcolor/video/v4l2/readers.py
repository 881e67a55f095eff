"""Whether any program reads a v4l2loopback device. One that only lists cameras opens it too, and does not count."""

import select
from contextlib import suppress
from typing import Protocol

from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.device import Device
from rtcolor.video.v4l2.inferred_readers import InferredReaders

_CLIENT_USAGE = abi.PRIVATE_EVENTS + 0x08E00000 + 1
"""From version 0.13, the driver sends this event whenever a reader starts or stops streaming."""


class Readers(Protocol):
    """One thread polls `descriptor` for `poll_mask`, for at most `recheck_seconds`, and then calls `update`."""

    descriptor: int
    poll_mask: int
    recheck_seconds: float | None
    """The longest wait before `update` is due, or None if nothing changes until the descriptor says so."""
    is_read: bool
    is_open: bool
    """Whether another program is known to have the device open, though it may not read."""

    def update(self) -> None: ...

    def close(self) -> None: ...


def watch_readers(device: Device) -> Readers:
    """Returns the best way that the driver offers. `device` is the writer's own, and must stay open."""
    try:
        return _ReportedReaders(device)
    except OSError:
        return InferredReaders(device.path.resolve())


class _ReportedReaders:
    """Follows the driver's own event."""

    poll_mask = select.POLLPRI
    recheck_seconds: float | None = None

    def __init__(self, device: Device) -> None:
        device.ask(abi.SUBSCRIBE_EVENT, abi.Subscription(type=_CLIENT_USAGE, flags=abi.SEND_INITIAL))
        self._device = device
        self.descriptor = device.descriptor
        self.is_read = False
        self.is_open = False

    def update(self) -> None:
        with suppress(FileNotFoundError):  # no event waits
            event = self._device.ask(abi.DQEVENT, abi.Event())  # the driver keeps only the newest
            self.is_read = event.payload.first_word != 0
            self.is_open = self.is_read

    def close(self) -> None:
        """The subscription ends with the device."""
