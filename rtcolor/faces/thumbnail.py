"""A frame as a small upright picture. Nothing else in this package sees a frame's pixels."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rtcolor.balance.statistics.sampling import Sampler
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.orientation import Orientation
from rtcolor.color.pixel_format import PixelFormat, Planes

_DETECTION_GREY = 0.18
"""The mean linear light to which a dark picture is raised for the detector."""
_MOST_DETECTION_GAIN = 8.0
_SHADOW_LEVEL = 0.25
"""Added to a cell's level, a square root of light, before its chroma is divided by that. So chroma counts for less in
the shadows, where it is mostly noise."""
_LEAST_COLOUR = 0.004
"""Threshold: a picture is monochrome if the standard deviations of √R − √G and √B − √G are both below this."""


class Box(NamedTuple):
    """A rectangle on a thumbnail, in cells."""

    x: float
    y: float
    """`x` and `y` are those of its centre."""
    width: float
    height: float

    @property
    def side(self) -> float:
        """The side of a square of the same area, which changes little as a head turns."""
        return math.sqrt(self.width * self.height)

    def toward(self, other: "Box", share: float) -> "Box":
        return Box(*(mine + (theirs - mine) * share for mine, theirs in zip(self, other, strict=True)))

    def scaled(self, factor: float) -> "Box":
        return Box(*(value * factor for value in self))


class Thumbnail:
    """A frame reduced to a small upright grid of linear light.

    Its arrays have the channel first, as whole planes are quicker to work on.
    """

    def __init__(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        orientation: Orientation,
        correction: Correction,
        long_side: int,
    ) -> None:
        """`correction` is the room's, and says how the frame is decoded and balanced."""
        width, height = format.size(pixels)
        scale = long_side / max(width, height)
        size = (max(round(width * scale), 1), max(round(height * scale), 1))
        sampler = Sampler(correction.encoding, correction.black_level, size)
        sample = orientation.apply(sampler.sample(pixels, format, correction.shading))
        planes = np.ascontiguousarray(sample.transpose(2, 0, 1))
        red_gain, blue_gain = correction.gains
        self.correction = correction
        self.camera_rgb: Floats = np.maximum(planes[:3], 0)
        self.clipped: Floats = planes[3]
        """The share of each cell's pixels that the sensor clipped."""
        self.balanced: Floats = self.camera_rgb * np.array([red_gain, 1, blue_gain], np.float32)[:, None, None]
        self.shape: tuple[int, int] = self.clipped.shape

    @cached_property
    def features(self) -> Floats:
        """Each cell's lightness, red against blue, and green against magenta. Exposure hardly changes them."""
        white_level = 4 * float(self.balanced.mean()) + 0.02
        red, green, blue = np.sqrt(self.balanced / white_level + 0.002)
        level = (red + green + blue) / 3
        divisor = level + _SHADOW_LEVEL
        return np.stack([2 * level / (1 + level), (red - blue) / divisor, (2 * green - red - blue) / divisor])

    @cached_property
    def log_rgb(self) -> Floats:
        logs: Floats = np.log(self.balanced * self.correction.peak + 0.003)
        return logs

    @property
    def is_monochrome(self) -> bool:
        red, green, blue = np.sqrt(self.camera_rgb)
        return bool(max((red - green).std(), (blue - green).std()) < _LEAST_COLOUR)

    def for_detector(self) -> Pixels:
        """Returns the thumbnail as 8-bit BGR, in a gamma of 2, and brightened if it is dark."""
        gain = np.clip(_DETECTION_GREY / max(float(self.balanced.mean()), 1e-6), 1, _MOST_DETECTION_GAIN)
        codes = 255 * np.sqrt(np.minimum(self.balanced * np.float32(gain), 1))
        return np.ascontiguousarray(codes.astype(np.uint8)[::-1].transpose(1, 2, 0))
