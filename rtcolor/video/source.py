"""What every source of frames is, and what may be asked of one."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

from rtcolor import limits
from rtcolor.calibration.model import Calibration
from rtcolor.color.pixel_format import Layout, PixelFormat, check_frame_size
from rtcolor.color.ycbcr import Standard
from rtcolor.errors import InputError, require_whole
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
    packed: bool = False
    """Whether raw frames are MIPI CSI-2's RAW10 or RAW12."""
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        PixelFormat(self.layout or "bgr", self.bits, self.ycbcr or "bt601")
        require_whole("stride", self.stride, 1, 2**31)
        if self.fps is not None and not (isinstance(self.fps, Real) and limits.FPS[0] <= self.fps <= limits.FPS[1]):
            raise InputError("fps must be a number from {:g} to {:g}, not {!r}".format(*limits.FPS, self.fps))
        if self.size is not None:
            try:
                width, height = (side.__index__() for side in self.size)
            except (TypeError, ValueError, AttributeError):
                raise InputError(f"size is a width and a height, such as (1280, 720), not {self.size!r}") from None
            check_frame_size(width, height)
            object.__setattr__(self, "size", (width, height))


class Source(ABC):
    """One thread opens, starts, reads and closes it."""

    name: str
    live = False
    """Whether frames come at their own time, so that a late reader must skip some."""
    endless = False
    """Whether it goes on until it is stopped, though it is not live."""
    paced = True
    """Whether a viewer needs the frames held back to their times. Those in a pipe come at their own."""
    fps: float = 30.0
    frame_count: int | None = None
    start_time = Fraction(0)
    """Of its first frame or sound, by the file's own clock. Frames are timed from there."""
    time_base = Fraction(1, 90_000)
    pixel_aspect = Fraction(1)
    container: Any = None
    """PyAV's, of a video file, for its tags and chapters."""
    tracks: tuple[Any, ...] = ()
    """Its sound, subtitles, data and attachments."""
    unread_tags: Sequence[str] = ()
    """The names of what else it says of itself, which no output can have."""
    paths: Sequence[Path] = ()
    unread = 0
    """Of pictures: their files, and how many of those could not be read."""
    closing_seconds = 0.5
    """How long closing may wait for a read in progress."""
    calibration: str | Calibration = "video"
    """What suits this source if the user names none."""

    @property
    def period(self) -> Fraction:
        """Seconds from frame to frame, exact at NTSC's rates too."""
        return 1 / Fraction(self.fps).limit_denominator(1001)

    def start(self, dismissed: threading.Event) -> None:  # noqa: B027
        """Sets a camera's controls, unless `dismissed` is set. Once it is, a read may give up and return None."""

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
