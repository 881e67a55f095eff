"""Transfer functions between code values and linear light, both in 0..1."""

from functools import lru_cache
from math import comb
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from rtcolor.color import Floats


class ToneCurve(NamedTuple):
    """A camera's own contrast, on top of sRGB. It is undone by a Bézier curve from (0, 0) to (1, 1)."""

    points: tuple[float, ...]
    """The heights of the evenly spaced control points between. As they rise, so does the curve."""

    @property
    def polynomial(self) -> Floats:
        """From the camera's signal to sRGB's; the highest power first."""
        return _bezier(self.points)

    def describe(self) -> str:
        codes = 255 * np.polyval(self.polynomial, np.array([32, 64, 128, 192, 224]) / 255)
        return "the camera's 32, 64, 128, 192 and 224 are sRGB's {:.0f}, {:.0f}, {:.0f}, {:.0f} and {:.0f}".format(
            *codes
        )


@lru_cache(maxsize=16)
def _bezier(points: tuple[float, ...]) -> Floats:
    x, degree = Polynomial([0, 1]), len(points) + 1
    terms = (comb(degree, at) * y * x**at * (1 - x) ** (degree - at) for at, y in enumerate([*points, 1], 1))
    coefficients = np.array(sum(terms, 0 * x).coef, float)
    return np.pad(coefficients, (0, degree + 1 - len(coefficients)))[::-1]


Encoding = Literal["linear", "srgb", "bt709"] | float | ToneCurve
"""A named transfer function, the exponent of a pure gamma, or a measured one."""
NAMED_ENCODINGS = ("linear", "srgb", "bt709")


class CurveShape(NamedTuple):
    """Up to the knee, light is signal × slope. Above it, ((signal + offset) / (1 + offset)) ^ exponent."""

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
    """For a tone curve, of what is left once that is undone."""
    if isinstance(encoding, ToneCurve):
        return _SHAPES["srgb"]
    return _SHAPES[encoding] if isinstance(encoding, str) else CurveShape(0.0, 0.0, 0.0, float(encoding))


def decode(signal: Floats, encoding: Encoding) -> Floats:
    """Linear light from a signal in 0..1."""
    if encoding == "linear":
        return signal
    if isinstance(encoding, ToneCurve):
        signal = np.polyval(encoding.polynomial, signal)
    knee, slope, offset, exponent = curve_shape(encoding)
    return np.where(signal <= knee, signal * slope, ((signal + offset) / (1 + offset)) ** exponent)


def linearise(signal: Floats, encoding: Encoding, black_level: float) -> Floats:
    """Linear light from a signal that still holds its black level. NaN counts as black."""
    return decode(np.fmin(np.fmax((signal - black_level) / (1 - black_level), 0), 1), encoding)


def encode_srgb(light: Floats) -> Floats:
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
