"""Frames with no header, to standard output, a named pipe or a file."""

import errno
import io
import logging
import os
import select
import sys
from collections.abc import Callable
from pathlib import Path

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, DeepRgb, Layout, PixelFormat
from rtcolor.errors import InputError
from rtcolor.files.output import Draft, Ending, unwritable
from rtcolor.video.frame import Frame
from rtcolor.video.pipes import is_pipe, widen_if_pipe
from rtcolor.video.sink import Form, ReaderGone, Sink

_log = logging.getLogger(__name__)
_PATIENCE_SECONDS = 0.5
"""How long a write waits for room in the pipe before it checks whether the run is ending."""
_UNBLOCKING_BYTES = 4096
"""The size of a write that cannot block on a pipe that has any room."""
_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)
"""These errors mean that the other end has closed. The last is Windows' word for it."""
FFMPEG_NAMES: dict[Layout, str] = {"bgr": "bgr24", "rgb": "rgb24", "yuyv": "yuyv422", "nv12": "nv12", "i420": "yuv420p"}
"""FFmpeg's name for each layout that can be written."""
_DEEP_SUFFIXES = {"uint8": "24", "uint16": "48le", "float32": "f32le"}
_LAYOUT_BY_SUFFIX = {f".{layout}": layout for layout in FFMPEG_NAMES}


def raw_layout(name: str, asked: Layout | None, usual: Layout) -> Layout:
    """Chooses the layout of an output: the one that was asked for, or that its suffix names, or the usual one."""
    suffix = Path(name).suffix.lower()
    named = _LAYOUT_BY_SUFFIX.get(suffix)
    if asked and named and asked != named:
        raise InputError(f"{name}: its name says {named}, but --output-layout says {asked}; change one")
    default = "i420" if suffix == ".yuv" else usual
    return asked or named or default


class RawSink(Sink):
    """Writes every frame at the size of the first."""

    def __init__(self, name: str, *, format: PixelFormat, stopping: Callable[[], bool]) -> None:
        if name == "-" and os.isatty(1):
            raise InputError("`-o -` writes raw frames, and standard output is a terminal; pipe it to a program")
        self._name = "standard output" if name == "-" else name
        self._format = format
        self._stopping = stopping
        self._size: tuple[int, int] | None = None
        self._draft = None if name == "-" else Draft(Path(name))
        try:
            self._file = io.FileIO(self._draft.path, "w") if self._draft else io.FileIO(1, "w", closefd=False)
        except OSError as error:
            raise unwritable(self._name, error) from None
        widen_if_pipe(self._file)
        self._is_pipe = is_pipe(self._file)

    @property
    def takes_parts(self) -> bool:
        return self._is_pipe and self._size is not None  # the first picture comes whole, as it sets the size

    def form_for(self, frame: Frame, size: tuple[int, int]) -> Form:
        return Form(self._format, frame.orientation, self._size)

    def write(self, picture: Pixels, frame: Frame) -> None:
        if self._size is None:
            self._size = self._format.size(picture)
            self._announce(self._size)
        try:
            self._write_all(picture.reshape(-1).data.cast("B"))
        except OSError as error:
            if error.errno in _READER_GONE:
                raise ReaderGone from None
            raise unwritable(self._name, error) from None

    def _announce(self, size: tuple[int, int]) -> None:
        """Says what a reader has to know, as the frames have no header."""
        format = self._format
        coding = ""
        if format.layout in YCBCR_LAYOUTS:
            coding = f", {format.ycbcr} {'full' if format.full_range else 'limited'} range"
        name = FFMPEG_NAMES[format.layout]
        if isinstance(format, DeepRgb):
            name = f"{format.layout}{_DEEP_SUFFIXES[format.dtype]}"
            coding = f", {format.encoding}"
        _log.info("%s: raw %s, %dx%d%s", self._name, name, *size, coding)

    def _write_all(self, data: memoryview) -> None:
        """Writes in such a way that a reader who has stopped reading cannot keep a signal from ending the run."""
        while data:
            if self._wait_for_room():
                piece = data[:_UNBLOCKING_BYTES] if self._stopping() else data
                written = self._file.write(piece) or 0
                data = data[written:]
            elif self._stopping():
                raise ReaderGone

    def _wait_for_room(self) -> bool:
        if sys.platform == "win32":  # where select takes only sockets
            return True
        _, writable, _ = select.select([], [self._file], [], _PATIENCE_SECONDS)
        return bool(writable)

    def close(self, ending: Ending) -> None:
        self._file.close()
        if self._draft:
            self._draft.end("failed" if self._size is None else ending)
