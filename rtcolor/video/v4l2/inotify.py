"""Linux's inotify, for the opens, reads and closes of one file."""

import ctypes
import os
import struct
from pathlib import Path

from rtcolor.errors import DeviceError

ACCESS = 0x01
CLOSE = 0x08 | 0x10
"""These are the closes of a file that was open for writing, and of one that was not."""
OPEN = 0x20

_EVENT = struct.Struct("iIII")
"""This is struct inotify_event: the watch, the mask, a cookie, and the length of a name, which only a folder's has."""
_MOST_EVENTS = 1024


class FileWatch:
    def __init__(self, path: Path) -> None:
        libc = ctypes.CDLL(None, use_errno=True)
        self.descriptor: int = libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        """The inotify file descriptor, which is readable while events wait."""
        if self.descriptor < 0:
            raise _refusal(path)
        if libc.inotify_add_watch(self.descriptor, bytes(path), ACCESS | CLOSE | OPEN) < 0:
            self.close()
            raise _refusal(path)

    def take_events(self) -> list[int]:
        """Returns the masks of the events that wait. The kernel merges a run of equal ones into one."""
        try:
            data = os.read(self.descriptor, _MOST_EVENTS * _EVENT.size)
        except BlockingIOError:
            return []
        return [mask for _, mask, _, _ in _EVENT.iter_unpack(data)]

    def close(self) -> None:
        os.close(self.descriptor)


def _refusal(path: Path) -> DeviceError:
    reason = os.strerror(ctypes.get_errno())
    return DeviceError(
        f"{path}: its readers cannot be watched ({reason}); "
        "raise fs.inotify.max_user_instances and fs.inotify.max_user_watches with sysctl"
    )
