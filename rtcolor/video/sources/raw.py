"""Frames with no header, from standard input or a file."""

import io
import logging
import os
import stat
from pathlib import Path

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, PixelFormat
from rtcolor.errors import InputError
from rtcolor.files.text import first_bytes, unreadable
from rtcolor.video.decoding.packings import other_packing
from rtcolor.video.decoding.raw_layout import RawLayout
from rtcolor.video.frame import Frame
from rtcolor.video.pipes import widen_if_pipe
from rtcolor.video.source import Request, Source
from rtcolor.video.sources.headers import has_header

_log = logging.getLogger(__name__)
_SUFFIXES = {".raw", ".yuv", ".bin", ".bayer", ".rgb", ".bgr", ".dat", ".raw10", ".raw12"}
_SUFFIXES |= {".bgra", ".rgba", ".yuyv", ".uyvy", ".nv12", ".nv21", ".i420", ".yv12"}
"""Files with these suffixes have no header."""
_HEADED_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".dng", ".pgm", ".mp4", ".mov", ".mkv", ".avi", ".webm"}
"""Files with these suffixes have a header, even if the user gives a size and a layout."""


def is_headerless(path: Path, request: Request) -> bool:
    suffix = path.suffix.lower()
    if suffix in _SUFFIXES:
        return True
    is_described = bool(request.size and request.layout)
    return is_described and suffix not in _HEADED_SUFFIXES and not has_header(first_bytes(path))


def open_bytes(name: str) -> io.FileIO:
    """Opens a file, or for `-` standard input."""
    try:
        # Unbuffered, as a thread that waits on a buffered standard input stops Python from exiting.
        return io.FileIO(0 if name == "-" else name, closefd=name != "-")
    except OSError as error:
        raise unreadable(Path(_shown(name)), error) from None


def undescribed(name: str) -> InputError:
    """The error to raise for raw frames whose size is not given."""
    message = f"{_shown(name)}: raw frames have no header; describe them, as in --size 1280x720 --layout yuyv"
    if name == "-":
        message += "; for a piped video of a rare kind, name /dev/stdin instead"
    return InputError(message)


def _shown(name: str) -> str:
    return "standard input" if name == "-" else name


class RawSource(Source):
    """Reads frames of the size and layout that the request gives. The name `-` is standard input."""

    def __init__(self, name: str, request: Request, file: io.FileIO | None = None) -> None:
        """`file` is the named one, if that is open already."""
        self.name = _shown(name)
        self._name = name
        self._request = request
        self._file = file or open_bytes(name)
        self._head = b""
        try:
            self._layout = self._layout_from(request)
        except InputError:
            self.close()
            raise
        self.fps = request.fps or 30.0
        self._count = 0
        widen_if_pipe(self._file)
        status = os.fstat(self._file.fileno())
        is_file = stat.S_ISREG(status.st_mode)
        self.paced = is_file
        self.endless = not is_file  # a pipe may well be a camera, whose frames cannot be had again
        self.frame_count = status.st_size // self._layout.frame_bytes if is_file else None

    def _layout_from(self, request: Request) -> RawLayout:
        if request.size is None:
            raise undescribed(self._name)
        layout = request.layout or "bgr"
        if layout in YCBCR_LAYOUTS and (request.bits or 8) > 8:
            raise InputError(f"layout {layout} has 8 bits, not {request.bits}")
        standard = request.ycbcr or "bt601"
        format = PixelFormat(layout, request.bits, standard, bool(request.full_range), request.packed)
        return RawLayout(format, request.size, request.stride)

    def put_back(self, head: bytes) -> None:
        """Takes the bytes that were read from the file to see what it holds."""
        self._head = head

    def read(self) -> Frame | None:
        data = np.empty(self._layout.frame_bytes, np.uint8)
        filled = self._fill(data)
        if filled < len(data):
            self._report_short_read(filled)
            return None
        frame = Frame(self._layout.pixels(data), self._layout.format, self._count * self.period)
        if self._count == 0 and frame.format.packed:
            self._require_mipi(frame)
        self._count += 1
        return frame

    def _require_mipi(self, frame: Frame) -> None:
        if packing := other_packing(frame.pixels, frame.format):
            raise InputError(
                f"{self.name}: these frames are in GenICam's packing {packing}, and --packed reads only MIPI's; "
                f"have the camera give them unpacked, as Bayer{frame.format.bits}, and leave --packed out"
            )

    def _fill(self, data: Pixels) -> int:
        """Reads until `data` is full or the input ends, and returns the number of bytes."""
        filled = min(len(self._head), len(data))
        data.data[:filled] = self._head[:filled]
        self._head = self._head[filled:]
        while filled < len(data):
            try:
                count = self._file.readinto(data.data[filled:])
            except OSError as error:
                raise unreadable(Path(self.name), error) from None
            if not count:
                break
            filled += count
        return filled

    def _report_short_read(self, filled: int) -> None:
        """Raises if there was no whole frame at all, and warns if the last is cut off."""
        frame_bytes = self._layout.frame_bytes
        shortfall = f"{filled} bytes of a frame of {frame_bytes}; check --size, --layout, --bits and --stride"
        if self._count == 0:
            problem = f"only {shortfall}" if filled else "empty, with no frames"
            raise InputError(f"{self.name}: {problem}")
        if filled:
            _log.warning("%s is cut off, ending with %s", self.name, shortfall)

    def reopen(self) -> Source:
        return RawSource(self._name, self._request)

    def close(self) -> None:
        self._file.close()
