"""Frames with no header, from standard input or a file."""

import io
import logging
import os
import stat
from pathlib import Path

import numpy as np

from rtcolor.color.pixel_format import YCBCR_LAYOUTS, PixelFormat
from rtcolor.color.ycbcr import customary_standard
from rtcolor.errors import InputError
from rtcolor.files.text import unreadable
from rtcolor.video.frame import Frame
from rtcolor.video.raw_layout import RawLayout
from rtcolor.video.source import Request, Source

_log = logging.getLogger(__name__)
_SUFFIXES = {".raw", ".yuv", ".bin", ".bayer", ".rgb", ".bgr", ".nv12", ".yuyv", ".i420", ".dat", ".raw10", ".raw12"}
_HEADED_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".dng", ".pgm", ".mp4", ".mov", ".mkv", ".avi", ".webm"}


def is_headerless(path: Path, request: Request) -> bool:
    suffix = path.suffix.lower()
    return suffix in _SUFFIXES or (bool(request.size and request.layout) and suffix not in _HEADED_SUFFIXES)


class RawSource(Source):
    def __init__(self, name: str, request: Request) -> None:
        self.name = "standard input" if name == "-" else name
        self._name, self._request = name, request
        try:
            # Unbuffered, as a thread that waits on a buffered standard input stops Python from exiting.
            self._file = io.FileIO(0 if name == "-" else name, closefd=name != "-")
        except OSError as error:
            raise unreadable(Path(self.name), error) from None
        try:
            self._layout = self._described(request)
        except InputError:
            self.close()
            raise
        self.fps = request.fps or 30.0
        self._count = 0
        status = os.fstat(self._file.fileno())
        self.paced = stat.S_ISREG(status.st_mode)
        self.endless = not self.paced  # a pipe may well be a camera, whose frames cannot be had again
        self.frame_count = status.st_size // self._layout.frame_bytes if self.paced else None

    def _described(self, request: Request) -> RawLayout:
        if request.size is None:
            raise InputError(
                f"{self.name}: raw frames have no header; describe them, as in --size 1280x720 --layout yuyv"
                + "; for a piped video file, name /dev/stdin instead" * (self._name == "-")
            )
        layout = request.layout or "bgr"
        if layout in YCBCR_LAYOUTS and (request.bits or 8) > 8:
            raise InputError(f"layout {layout} has 8 bits, not {request.bits}")
        standard = request.ycbcr or customary_standard(*request.size)
        return RawLayout(
            PixelFormat(layout, request.bits, standard, bool(request.full_range), request.packed),
            request.size,
            request.stride,
        )

    def read(self) -> Frame | None:
        data = np.empty(self._layout.frame_bytes, np.uint8)
        filled = 0
        try:
            while filled < len(data) and (count := self._file.readinto(data.data[filled:])):
                filled += count
        except OSError as error:
            raise unreadable(Path(self.name), error) from None
        if filled < len(data):
            shortfall = f"{filled} bytes of a frame of {len(data)}; check --size, --layout, --bits and --stride"
            if not self._count:
                raise InputError(f"{self.name}: " + (f"only {shortfall}" if filled else "empty, with no frames"))
            if filled:
                _log.warning("%s is cut off, ending with %s", self.name, shortfall)
            return None
        self._count += 1
        return Frame(self._layout.pixels(data), self._layout.format, (self._count - 1) * self.period)

    def reopen(self) -> Source:
        return RawSource(self._name, self._request)

    def close(self) -> None:
        self._file.close()
