"""Runs programs in the background, with no display."""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

RTCOLOR = [sys.executable, "-m", "rtcolor"]


def environment(**added: str) -> dict[str, str]:
    """Returns this process's environment, with no display and with a fixed width of terminal."""
    kept = {key: value for key, value in os.environ.items() if key not in ("DISPLAY", "WAYLAND_DISPLAY")}
    return kept | {"COLUMNS": "160"} | added


@contextmanager
def running(
    command: Iterable[object], env: dict[str, str] | None = None, **options: Any
) -> Iterator[subprocess.Popen[Any]]:
    """Runs a command until the block ends, and then kills it. `env` is added to the environment."""
    process = subprocess.Popen(list(map(str, command)), env=environment(**env or {}), **options)
    with process:
        try:
            yield process
        finally:
            process.kill()


def piped(stream: IO[Any] | None) -> IO[Any]:
    """Returns a process's standard input or output, which must have been opened as a pipe."""
    assert stream is not None, "it is not a pipe"
    return stream
