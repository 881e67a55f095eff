"""Frames with no header, to standard output, a named pipe or a file."""

import errno
import io
import logging
import os
import select
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtcolor.color import Pixels
from rtcolor.errors import InputError
from rtcolor.files.output import Draft, Ending, unwritable
from rtcolor.video.frame import Frame
from rtcolor.video.sink import ReaderGone, Sink, fitted

_log = logging.getLogger(__name__)
_PATIENCE_SECONDS = 0.5


class RawSink(Sink):
    def __init__(self, name: str, *, rgb: bool, stopping: Callable[[], bool]) -> None:
        if name == "-" and os.isatty(1):
            raise InputError("`-o -` writes raw frames, and standard output is a terminal; pipe it to a program")
        self._name = "standard output" if name == "-" else name
        self.order = "rgb" if {".rgb": True, ".bgr": False}.get(Path(name).suffix.lower(), rgb) else "bgr"
        self._stopping = stopping
        self._size: tuple[int, int] | None = None
        self._draft = None if name == "-" else Draft(Path(name))
        try:
            self._file = io.FileIO(self._draft.path, "w") if self._draft else io.FileIO(1, "w", closefd=False)
        except OSError as error:
            raise unwritable(self._name, error) from None

    def write(self, picture: Pixels, frame: Frame) -> None:
        picture = frame.orientation.apply(picture)
        if self._size is None:
            self._size = picture.shape[1], picture.shape[0]
            _log.info("%s: raw %s24, %dx%d", self._name, self.order, *self._size)
        data = np.ascontiguousarray(fitted(picture, self._size)).reshape(-1).data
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
