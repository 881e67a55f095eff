"""Frames with no header, to standard output, a named pipe or a file."""

import errno
import io
import logging
import os
import select
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, Layout, PixelFormat
from rtcolor.errors import InputError
from rtcolor.files.output import Draft, Ending, unwritable
from rtcolor.video.frame import Frame
from rtcolor.video.sink import Form, ReaderGone, Sink

_log = logging.getLogger(__name__)
_PATIENCE_SECONDS = 0.5
_PIPE_BYTES = 2**20
FFMPEG_NAMES = {"bgr": "bgr24", "rgb": "rgb24", "yuyv": "yuyv422", "nv12": "nv12", "i420": "yuv420p"}


def raw_layout(name: str, asked: Layout | None, usual: Layout) -> Layout:
    """A file's suffix may name it too."""
    suffix = Path(name).suffix.lower()[1:]
    named: Any = suffix if suffix in FFMPEG_NAMES else None
    if asked and named not in (None, asked):
        raise InputError(f"{name}: its name says {named}, but --output-layout says {asked}; change one")
    return asked or named or ("i420" if suffix == "yuv" else usual)


class RawSink(Sink):
    def __init__(self, name: str, *, format: PixelFormat, stopping: Callable[[], bool]) -> None:
        if name == "-" and os.isatty(1):
            raise InputError("`-o -` writes raw frames, and standard output is a terminal; pipe it to a program")
        self._name = "standard output" if name == "-" else name
        self._format, self._stopping = format, stopping
        self._size: tuple[int, int] | None = None
        self._draft = None if name == "-" else Draft(Path(name))
        try:
            self._file = io.FileIO(self._draft.path, "w") if self._draft else io.FileIO(1, "w", closefd=False)
        except OSError as error:
            raise unwritable(self._name, error) from None
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):  # through the usual 64 KiB, a frame would take a hundred turns of both programs
                fcntl.fcntl(self._file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        return Form(self._format, frame.orientation, self._size)

    def write(self, picture: Pixels, frame: Frame) -> None:
        if self._size is None:
            format, self._size = self._format, self._format.size(picture)
            coding = f", {format.ycbcr} {'full' if format.full_range else 'limited'} range" * (
                format.layout in YCBCR_LAYOUTS
            )
            _log.info("%s: raw %s, %dx%d%s", self._name, FFMPEG_NAMES[format.layout], *self._size, coding)
        data = picture.reshape(-1).data
        try:
            while data:
                # A reader that has stopped reading must not keep a signal from ending the run.
                if sys.platform == "win32" or select.select([], [self._file], [], _PATIENCE_SECONDS)[1]:
                    data = data[self._file.write(data[:4096] if self._stopping() else data) or 0 :]
                elif self._stopping():
                    raise ReaderGone
        except OSError as error:
            if error.errno in (errno.EPIPE, errno.ECONNRESET, errno.EINVAL):  # the last is Windows' word for it
                raise ReaderGone from None
            raise unwritable(self._name, error) from None

    def close(self, ending: Ending) -> None:
        self._file.close()
        if self._draft:
            self._draft.end("failed" if self._size is None else ending)
