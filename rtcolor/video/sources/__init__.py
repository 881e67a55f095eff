"""Cameras, streams, video files, pictures and raw frames, behind one small class."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from rtcolor.calibration.model import Calibration
from rtcolor.color.pixel_format import Layout
from rtcolor.color.ycbcr import Standard
from rtcolor.video.controls import BalanceLock
from rtcolor.video.frame import Frame

STALL_SECONDS = 1.5
"""A live source that gives no frame for this long is taken to have stopped."""
START_SECONDS = 8.0
"""The first frame may take this long."""


@dataclass(frozen=True)
class Request:
    """What the user said about a source. A camera takes it as a wish, and raw frames as a description."""

    layout: Layout | None = None
    size: tuple[int, int] | None = None
    bits: int | None = None
    fps: float | None = None
    stride: int | None = None
    """Bytes from one row of a raw frame to the next."""
    ycbcr: Standard | None = None
    full_range: bool | None = None
    calibration: Calibration | None = None


class Source(ABC):
    name: str
    live = False
    """Whether frames come at their own time, so that a late reader must skip some."""
    endless = False
    """Whether it goes on until it is stopped, though it is not live."""
    paced = True
    """Whether a viewer needs the frames held back to their times. Those in a pipe come at their own."""
    fps: float = 30.0
    frame_count: int | None = None
    start = Fraction(0)
    """The time of its first frame or sound."""
    time_base = Fraction(1, 90_000)
    pixel_aspect = Fraction(1)
    audio_streams: tuple[Any, ...] = ()
    lock: BalanceLock | None = None
    """A camera's hold on its own white balance."""
    calibration: str | Calibration = "video"
    """What suits this source if the user names none."""

    @abstractmethod
    def read(self) -> Frame | None:
        """None at the end. A live source raises `DeviceError` instead."""

    def reopen(self) -> "Source":
        """The same source from its start, or connected anew. This one is closed, or stuck."""
        raise NotImplementedError

    def restore(self) -> None:  # noqa: B027
        """Gives a camera its settings back. Closing does too, but this is safe while a read is stuck."""

    def close(self) -> None:  # noqa: B027
        """May be called twice."""


def is_url(name: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+.-]+://", name))


def is_camera(name: str) -> bool:
    return name.isdecimal() or bool(re.match(r"/dev/(video|v4l/)", name))


def file_behind(name: str | None) -> Path | None:
    """The file that a source would read, for keeping outputs off it."""
    if name is None or is_url(name) or name.isdecimal():
        return None
    return Path("/dev/stdin" if name == "-" else name)


def open_source(name: str | None, request: Request) -> Source:
    """Imports only what this source needs."""
    if name is None or is_camera(name):
        from rtcolor.video.sources.camera import open_camera

        return open_camera(name, request)

    from rtcolor.video.pictures import is_picture
    from rtcolor.video.sources.raw import RawSource, is_headerless

    if name == "-" or (not is_url(name) and is_headerless(Path(name), request)):
        return RawSource(name, request)
    if not is_url(name) and is_picture(Path(name)):
        from rtcolor.video.sources.still import StillSource

        return StillSource(Path(name), request)

    from rtcolor.video.sources.movie import MovieSource

    return MovieSource(name, request)
