"""What the raw source and the raw sink share."""

import io
import os
import stat
import sys
from contextlib import suppress

_PIPE_BYTES = 2**20
"""The capacity that is asked for a pipe. It is the most that Linux gives an ordinary user."""


def is_pipe(file: io.FileIO) -> bool:
    """Tells whether another program is at the other end."""
    mode = os.fstat(file.fileno()).st_mode
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def widen_if_pipe(file: io.FileIO) -> None:
    """Lets a pipe hold more. Through the usual 64 KiB, a frame would take a hundred turns of both programs."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # it may be no pipe
            fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
