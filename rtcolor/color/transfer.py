"""Transfer functions between code values and linear light, both in 0..1."""

from typing import Literal, NamedTuple

import numpy as np

from rtcolor.color import Floats

Encoding = Literal["linear", "srgb", "bt709"] | float
"""A named curve, or the exponent of a pure gamma."""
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
    return _SHAPES[encoding] if isinstance(encoding, str) else CurveShape(0.0, 0.0, 0.0, float(encoding))


def decode(signal: Floats, encoding: Encoding) -> Floats:
    """Linear light from a signal in 0..1."""
    if encoding == "linear":
        return signal
    knee, slope, offset, exponent = curve_shape(encoding)
    return np.where(signal <= knee, signal * slope, ((signal + offset) / (1 + offset)) ** exponent)


def linearise(signal: Floats, encoding: Encoding, black_level: float) -> Floats:
    """Linear light from a signal that still holds its black level. NaN counts as black."""
    return decode(np.fmin(np.fmax((signal - black_level) / (1 - black_level), 0), 1), encoding)


def encode_srgb(light: Floats) -> Floats:
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
