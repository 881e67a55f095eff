"""What every source of frames is, and what may be asked of one."""

import operator
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any, get_args

from rtcolor import limits
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import LAYOUTS, Layout, check_frame_size
from rtcolor.color.ycbcr import Standard
from rtcolor.errors import InputError, require_choice, require_whole
from rtcolor.video.address import is_url
from rtcolor.video.frame import CodedFrame, Frame

STALL_SECONDS = 1.5
"""Timeout: a live source that gives no frame for this long is taken to have stopped."""
START_SECONDS = 8.0
"""Timeout for a live source's first frame."""
_STALL_FRAMES = 3
"""Limit: a slow source may miss this many frames before it is taken to have stopped, even beyond `STALL_SECONDS`."""


@dataclass(frozen=True)
class Request:
    """What the user said about a source. A camera takes it as a wish, and raw frames as a description."""

    layout: Layout | None = None
    size: tuple[int, int] | None = None
    bits: int | None = None
    fps: float | None = None
    stride: int | None = None
    """The bytes from one row of a raw frame to the next."""
    ycbcr: Standard | None = None
    full_range: bool | None = None
    packed: bool = False
    """Whether raw frames are MIPI CSI-2's RAW10 or RAW12."""
    lens_shading: bool = True
    """Whether a DNG's own lens shading correction is applied. A calibration's takes its place."""
    verify_tls: bool = False
    """Whether a server's certificate must be one that the system trusts."""
    mains: int | None = None
    """The frequency of the mains in hertz, for a camera's anti-flicker control."""
    calibration: CalibrationModel | None = None
    """The calibration that the user chose, which says how a camera is to be set and how a picture is to be read."""

    def __post_init__(self) -> None:
        if self.layout is not None:
            require_choice("layout", self.layout, LAYOUTS)
        if self.ycbcr is not None:
            require_choice("YCbCr standard", self.ycbcr, get_args(Standard))
        require_whole("bits", self.bits, 8, 16)
        require_whole("stride", self.stride, 1, 2**31)
        if self.fps is not None:
            _check_fps(self.fps)
        if self.size is not None:
            object.__setattr__(self, "size", _checked_size(self.size))


def _check_fps(fps: float) -> None:
    low, high = limits.FPS
    if not isinstance(fps, Real) or not low <= fps <= high:
        raise InputError(f"fps must be a number from {low:g} to {high:g}, not {fps!r}")


def _checked_size(size: Any) -> tuple[int, int]:
    try:
        width, height = map(operator.index, size)
    except (TypeError, ValueError):
        raise InputError(f"size is a width and a height, such as (1280, 720), not {size!r}") from None
    check_frame_size(width, height)
    return width, height


class Source(ABC):
    """Something that gives frames. One thread opens, starts, reads and closes it."""

    name: str
    """What messages call it. That of a network source is the text of its `Address`, which holds no secret."""
    live = False
    """Whether frames come at their own time, so that a late reader must skip some."""
    endless = False
    """Whether it goes on until it is stopped, though it is not live."""
    paced = True
    """Whether a viewer needs the frames held back to their times. Those in a pipe come at their own."""
    fps: float = 30.0
    frame_count: int | None = None
    calibration: str | CalibrationModel = "video"
    """The calibration for this source if the user names none: a shipped one's name, or a raw file's stand-in."""
    closing_seconds = 0.5
    """How long closing may wait for a read in progress."""

    # What a video file has, and a recording of it keeps
    start_time = Fraction(0)
    """The time of its first frame or sound, by the file's own clock. Frames are timed from there."""
    time_base = Fraction(1, 90_000)
    pixel_aspect = Fraction(1)
    container: Any = None
    """PyAV's container, which holds the file's tags and chapters."""
    tracks: tuple[Any, ...] = ()
    """PyAV's streams of its sound, subtitles, data and attachments."""
    unread_tags: Sequence[str] = ()
    """The names of what else it says of itself, which no output can have."""

    # What a series of pictures has
    paths: Sequence[Path] = ()
    unread = 0
    """How many of the pictures could not be read."""

    @property
    def period(self) -> Fraction:
        """The seconds from frame to frame, which are exact at NTSC's rates too."""
        return 1 / Fraction(self.fps).limit_denominator(1001)

    @property
    def short_name(self) -> str:
        """A file's name without its folder, or an address as it may be shown."""
        return self.name if is_url(self.name) else Path(self.name).name

    @property
    def patience_seconds(self) -> float:
        """How long a live source may now give no frame before it is taken to have stopped."""
        return max(STALL_SECONDS, _STALL_FRAMES / self.fps)

    def start(self, dismissed: threading.Event) -> None:  # noqa: B027
        """Sets a camera's controls, unless `dismissed` is set. Once it is, a read may give up and return None."""

    @abstractmethod
    def read(self) -> Frame | CodedFrame | None:
        """Returns the next frame, or None at the end. Only a live source may leave it coded.

        A camera or stream that is lost raises `DeviceError`.
        """

    def reopen(self) -> "Source":
        """Returns the same source from its start, or connected anew. This one is closed by then, or stuck."""
        raise NotImplementedError

    def restore(self) -> None:  # noqa: B027
        """Gives a camera its settings back. Closing does too, but this is safe while a read is stuck."""

    def close(self) -> None:  # noqa: B027
        """Releases the source. It may be called twice."""
