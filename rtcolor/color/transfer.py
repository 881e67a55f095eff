"""Transfer curves between code values and linear light, both in 0..1."""

from typing import Literal

import numpy as np

from rtcolor.color import Floats

Encoding = Literal["linear", "srgb", "bt709"] | float
"""A named curve, or the exponent of a pure gamma."""
NAMED_ENCODINGS = ("linear", "srgb", "bt709")
KNEES: dict[Encoding, float] = {"srgb": 0.04045, "bt709": 0.081}
"""The signal at which a curve turns from a straight line into a power."""


def decode(signal: Floats, encoding: Encoding) -> Floats:
    """Linear light from a signal in 0..1."""
    match encoding:
        case "linear":
            return signal
        case "srgb":  # IEC 61966-2-1
            return np.where(signal <= KNEES["srgb"], signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
        case "bt709":  # the inverse of ITU-R BT.709's camera curve
            return np.where(signal < KNEES["bt709"], signal / 4.5, ((signal + 0.099) / 1.099) ** (1 / 0.45))
        case gamma:
            return signal**gamma


def linearise(signal: Floats, encoding: Encoding, black_level: float) -> Floats:
    """Linear light from a signal that still holds its black level. NaN counts as black."""
    return decode(np.fmin(np.fmax((signal - black_level) / (1 - black_level), 0), 1), encoding)


def encode_srgb(light: Floats) -> Floats:
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
