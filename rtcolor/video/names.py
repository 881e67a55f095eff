"""What kind of thing the name of a source or an output stands for."""

import os
import re
from pathlib import Path
from typing import Literal, NamedTuple

from rtcolor.errors import InputError
from rtcolor.video.address import Address, has_scheme, is_url, mistyped, resembles_address

VIDEO_SUFFIXES = (".mp4", ".mov", ".mkv", ".webm", ".avi", ".m4v", ".ts")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".ppm")
RAW_SUFFIXES = (".raw", ".bgr", ".rgb", ".yuv", ".yuyv", ".nv12", ".i420")

Kind = Literal["video", "picture", "pictures", "raw", "camera", "network"]
"""The kinds of output. `pictures` is a folder or a numbered series, and `camera` a virtual one."""

LIBCAMERA = "libcamera:"
"""What the name of a camera starts with if it is read through libcamera."""
_CAMERA_DEVICES = ("/dev/video", "/dev/v4l/")
_OUTPUT_SCHEMES = ("rtsp", "rtsps", "rtmp", "rtmps", "srt", "udp", "tcp")
_PADDED_NUMBER = re.compile(r"%(0\d{1,2})d")
_PLAIN_NUMBER = re.compile(r"%(1?\d?)d(?![^\W_])")
"""Matches `%d` or `%4d` in a series' name, unless a letter or a digit follows, as in `50%discount` or `%d0%b0`."""
_URL_ESCAPE = re.compile(r"%[2-9A-Fa-f][\dA-Fa-f]")


class Series(NamedTuple):
    """A file name with a number in it, written as `%d` or `%04d`."""

    before: str
    digits: int
    """The number is padded with zeros to this length."""
    after: str

    @classmethod
    def of(cls, name: str) -> "Series | None":
        """Parses a name as a series. Returns None if it has no such number, or if its `%` is plainly something else."""
        found = _PADDED_NUMBER.search(name) or _PLAIN_NUMBER.search(name)
        if not found:
            return None
        before = name[: found.start()]
        after = name[found.end() :]
        # In a name that was saved from the web, such as `a%20b%3d1`, this is one more escape.
        if found.re is _PLAIN_NUMBER and _URL_ESCAPE.fullmatch(found[0]) and _URL_ESCAPE.search(before + after):
            return None
        return cls(before, int(found[1] or 0), after)

    def name(self, number: int) -> str:
        return f"{self.before}{number:0{self.digits}d}{self.after}"

    def includes(self, name: str) -> bool:
        number = rf"\d{{{max(self.digits, 1)},}}"
        return bool(re.fullmatch(re.escape(self.before) + number + re.escape(self.after), name))


def without_file_scheme(name: str) -> str:
    """Returns the path in a `file://` address, and any other name as it is."""
    return re.sub(r"(?i)^file://", "", name)


def is_camera(name: str) -> bool:
    return name.isdecimal() or name.startswith(_CAMERA_DEVICES) or is_libcamera(name)


def is_libcamera(name: str) -> bool:
    return name.startswith(LIBCAMERA)


def file_behind(name: str | None) -> Path | None:
    """Returns the file that a source would read, so that no output overwrites it."""
    if name is None or name.isdecimal() or is_libcamera(name):
        return None
    name = without_file_scheme(name)
    if is_url(name):
        return None
    return Path("/dev/stdin" if name == "-" else name)


def kind_of(name: str) -> Kind:
    """Tells what kind of output a name asks for, or refuses the name."""
    path = Path(name)
    suffix = path.suffix.lower()
    if name == "virtual" or name.startswith(_CAMERA_DEVICES):
        return "camera"
    if is_url(name):
        address = Address(name)
        if address.scheme not in _OUTPUT_SCHEMES:
            raise InputError(f"{address}: rtcolor sends by rtsp, rtmp, srt, udp or tcp; for HTTP, use --serve")
        return "network"
    if has_scheme(name):
        raise mistyped("output")
    if name.endswith(("/", os.sep)) or (name and path.is_dir()):
        return "pictures"
    if suffix in VIDEO_SUFFIXES:
        return "video"
    if suffix in PICTURE_SUFFIXES:
        return "pictures" if Series.of(path.name) else "picture"
    if name == "-" or suffix in RAW_SUFFIXES or path.is_fifo() or path.is_char_device():
        return "raw"
    if resembles_address(name):
        raise mistyped("output")
    suffixes = " ".join((*VIDEO_SUFFIXES, *PICTURE_SUFFIXES, *RAW_SUFFIXES))
    raise InputError(f"{name}: unknown kind of output; end its name with one of {suffixes}, or with / for a folder")
