"""A frame on its way from a source to the sinks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Pixels
from rtcolor.color.orientation import UPRIGHT, Orientation
from rtcolor.color.pixel_format import Picture, PixelFormat

EXIF_ORIENTATIONS = {
    1: Orientation(0),
    2: Orientation(0, mirrored=True),
    3: Orientation(2),
    4: Orientation(2, mirrored=True),
    5: Orientation(3, mirrored=True),
    6: Orientation(3),
    7: Orientation(1, mirrored=True),
    8: Orientation(1),
}


@dataclass(slots=True)
class Packet:
    """A piece of a file's sound, subtitles or data, on its way to a recording."""

    packet: Any
    """PyAV's packet."""
    samples: list[Any] | None = None
    """Its decoded sound, once an output has had to decode it."""

    @property
    def time(self) -> Fraction:
        return Fraction((self.packet.pts or 0) * self.packet.time_base)


@dataclass(slots=True)
class PictureMetadata:
    """What a picture file says of itself."""

    exif: bytes = b""
    """The EXIF block, in TIFF's form."""
    xmp: bytes = b""
    iptc: bytes = b""
    """The IPTC block, as in a JPEG's APP13 segment."""
    texts: dict[str, str] = field(default_factory=dict)
    dpi: tuple[float, float] | None = None
    unread: list[str] = field(default_factory=list)
    """What else the file held, which no output can have."""


@dataclass(slots=True)
class Frame:
    """A frame as its source gave it, before any correction."""

    pixels: Any
    """The pixels are an array, or `Planes` if the format is `Planar`."""
    format: PixelFormat
    time: Fraction | float = 0.0
    """The seconds into the source. A file's are exact."""
    captured: float | None = None
    """When a live source took it, by `time.perf_counter`."""
    dropped_before: int = 0
    """How many frames were lost between the last one and this."""
    duration: Fraction | None = None
    orientation: Orientation = UPRIGHT
    is_turned_by_user: bool = False
    """Whether the user has added to the orientation. An output then turns the pixels, where it could set a tag."""
    alpha: Pixels | None = None
    packets: list[Packet] = field(default_factory=list)
    """The packets of the source's other tracks, up to the next frame."""
    path: Path | None = None
    """The file, if the frame is a picture."""
    metadata: PictureMetadata | None = None
    calibration: CalibrationModel | None = None
    """The stand-in calibration for a raw file's camera."""

    @property
    def picture(self) -> Picture:
        return Picture(self.pixels, self.format)

    @property
    def size(self) -> tuple[int, int]:
        return self.format.size(self.pixels)

    @property
    def is_opaque(self) -> bool:
        return self.alpha is None or bool(self.alpha.min() == 255)

    @property
    def upright_size(self) -> tuple[int, int]:
        return self.orientation.size_after(self.size)

    def turn(self, turn: Orientation) -> None:
        """Adds the user's own turn to the orientation."""
        if turn != UPRIGHT:
            self.orientation = self.orientation.then(turn)
            self.is_turned_by_user = True

    def replaces(self, skipped: "Frame") -> None:
        """Counts a frame that nobody took, and those that were lost before it, as dropped before this one."""
        self.dropped_before += skipped.dropped_before + 1


@dataclass(slots=True)
class CodedFrame:
    """A live source's frame that is not yet decoded, as it may be dropped. Its other fields are those of `Frame`."""

    decode: Callable[[], Frame | None]
    time: float = 0.0
    captured: float | None = None
    dropped_before: int = 0

    def decoded(self) -> Frame | None:
        """Decodes the frame, or returns None if it is damaged."""
        frame = self.decode()
        if frame:
            frame.time = self.time
            frame.captured = self.captured
            frame.dropped_before = self.dropped_before
        return frame
