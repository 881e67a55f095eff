"""Transfer functions between code values and linear light, both in 0..1."""

from functools import lru_cache
from math import comb
from typing import Literal, NamedTuple

import numpy as np

from rtcolor.color import Floats

LUMINANCE_WEIGHTS = np.array([0.2126, 0.7152, 0.0722])
"""The shares of linear sRGB's red, green and blue in luminance."""


class ToneCurve(NamedTuple):
    """A camera's own contrast, on top of sRGB. It is undone by a Bézier curve from (0, 0) to (1, 1)."""

    points: tuple[float, ...]
    """The heights of the evenly spaced inner control points. If they rise from each to the next, so does the curve."""

    @property
    def polynomial(self) -> Floats:
        """The polynomial from the camera's signal to sRGB's, with the highest power first."""
        return _bezier(self.points)

    def describe(self) -> str:
        """Says, for people, what the curve does to a few code values."""
        codes = 255 * np.polyval(self.polynomial, np.array([32, 64, 128, 192, 224]) / 255)
        *others, last = (f"{code:.0f}" for code in codes)
        return f"the camera's 32, 64, 128, 192 and 224 are sRGB's {', '.join(others)} and {last}"


@lru_cache(maxsize=16)
def _bezier(points: tuple[float, ...]) -> Floats:
    """Expands a Bézier curve with these inner control points into a polynomial, with the highest power first."""
    degree = len(points) + 1
    coefficients = np.zeros(degree + 1)
    for index, height in enumerate([*points, 1], 1):
        # This control point's term is x ** index * (1 - x) ** rest, expanded by the binomial theorem.
        rest = degree - index
        for power in range(rest + 1):
            coefficients[index + power] += comb(degree, index) * height * ((-1) ** power * comb(rest, power))
    return coefficients[::-1]


Encoding = Literal["linear", "srgb", "bt709"] | float | ToneCurve
"""A named transfer function, the exponent of a pure gamma, or a measured one."""

NAMED_ENCODINGS = ("linear", "srgb", "bt709")


class CurveShape(NamedTuple):
    """The parameters of a transfer function.

    Up to the knee, light is signal × slope. Above it, light is ((signal + offset) / (1 + offset)) ^ exponent.
    """

    knee: float
    slope: float
    offset: float
    exponent: float


_SHAPES = {
    "linear": CurveShape(1.0, 1.0, 0.0, 1.0),
    "srgb": CurveShape(0.04045, 1 / 12.92, 0.055, 2.4),  # IEC 61966-2-1
    "bt709": CurveShape(0.081, 1 / 4.5, 0.099, 1 / 0.45),  # the inverse of ITU-R BT.709's camera curve
}


def curve_shape(encoding: Encoding) -> CurveShape:
    """The parameters of an encoding's transfer function. Once a tone curve is undone, what is left is sRGB."""
    if isinstance(encoding, ToneCurve):
        return _SHAPES["srgb"]
    if isinstance(encoding, str):
        return _SHAPES[encoding]
    return CurveShape(knee=0.0, slope=0.0, offset=0.0, exponent=float(encoding))


def decode(signal: Floats, encoding: Encoding) -> Floats:
    """Turns a signal in 0..1 into linear light."""
    if encoding == "linear":
        return signal
    if isinstance(encoding, ToneCurve):
        signal = np.polyval(encoding.polynomial, signal)
    knee, slope, offset, exponent = curve_shape(encoding)
    return np.where(signal <= knee, signal * slope, ((signal + offset) / (1 + offset)) ** exponent)


def linearise(signal: Floats, encoding: Encoding, black_level: float) -> Floats:
    """Turns a signal that still holds its black level into linear light. NaN counts as black."""
    above_black = (signal - black_level) / (1 - black_level)
    clipped = np.fmin(np.fmax(above_black, 0), 1)  # np.clip would let NaN through
    return decode(clipped, encoding)


def encode_srgb(light: Floats) -> Floats:
    """Clips linear light to 0..1, and turns it into an sRGB signal."""
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
