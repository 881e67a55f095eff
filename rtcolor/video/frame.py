"""A frame on its way from a source to the sinks."""

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtcolor.calibration.model import Calibration
from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat


class Orientation(NamedTuple):
    """What a viewer must do to a stored frame: turn it counter-clockwise, then perhaps mirror it."""

    quarter_turns: int = 0
    mirrored: bool = False

    def apply(self, picture: Pixels) -> Pixels:
        turned = np.rot90(picture, self.quarter_turns)
        return turned[:, ::-1] if self.mirrored else turned

    def size_after(self, size: tuple[int, int]) -> tuple[int, int]:
        return size[::-1] if self.quarter_turns % 2 else size

    def stored_place(self, x: float, y: float) -> tuple[float, float]:
        """Where a point of the upright picture lies in the stored one, both as shares of the sides."""
        x = 1 - x if self.mirrored else x
        for _ in range(self.quarter_turns):
            x, y = 1 - y, x
        return x, y


UPRIGHT = Orientation()
EXIF_ORIENTATIONS = {
    tag: Orientation(turns, tag in (2, 4, 5, 7)) for tag, turns in enumerate((0, 0, 2, 2, 3, 3, 1, 1), 1)
}


@dataclass(slots=True)
class Packet:
    """One of PyAV's, of sound, subtitles or data; and its samples once an output has had to decode it."""

    packet: Any
    samples: list[Any] | None = None

    @property
    def time(self) -> Fraction:
        return Fraction((self.packet.pts or 0) * self.packet.time_base)


@dataclass(slots=True)
class PictureMetadata:
    exif: bytes = b""
    """In TIFF's form."""
    xmp: bytes = b""
    iptc: bytes = b""
    """As in a JPEG's APP13 segment."""
    texts: dict[str, str] = field(default_factory=dict)
    dpi: tuple[float, float] | None = None
    unread: list[str] = field(default_factory=list)
    """What else the file held, which no output can have."""


@dataclass(slots=True)
class Frame:
    pixels: Any
    """An array, or `Planes` if the format is `Planar`."""
    format: PixelFormat
    time: Fraction | float = 0.0
    """Seconds into the source. A file's are exact."""
    captured: float | None = None
    """When a live source took it, by `time.perf_counter`."""
    dropped_before: int = 0
    """How many frames were lost between the last one and this."""
    duration: Fraction | None = None
    orientation: Orientation = UPRIGHT
    alpha: Pixels | None = None
    packets: list[Packet] = field(default_factory=list)
    """Those of the source's other tracks, up to the next frame."""
    path: Path | None = None
    metadata: PictureMetadata | None = None
    calibration: Calibration | None = None
    """Of a picture: its file, what that says of it, and for a raw one what suits its camera."""

    @property
    def size(self) -> tuple[int, int]:
        return self.format.size(self.pixels)

    @property
    def is_opaque(self) -> bool:
        return self.alpha is None or bool(self.alpha.min() == 255)

    @property
    def upright_size(self) -> tuple[int, int]:
        return self.orientation.size_after(self.size)
