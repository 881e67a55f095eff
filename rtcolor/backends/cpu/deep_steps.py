"""The kernel's last steps for an output that is not 8-bit sRGB. They are traced."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rtcolor.color.pixel_format import DeepRgb
from rtcolor.color.transfer import curve_shape, encode_srgb
from rtcolor.simd import curves
from rtcolor.simd.lanes import Index, Lanes
from rtcolor.simd.memory import Row
from rtcolor.simd.ycbcr import ENCODED_ZERO, joined

_SRGB = curve_shape("srgb")
_KNEE_LIGHT = _SRGB.knee * _SRGB.slope
_DEGREE = 7
"""The degree of a polynomial in the fourth root of light that gives sRGB's curve to a tenth of a 16-bit code value."""


class DeepSteps:
    def __init__(self, output: DeepRgb, encoder: curves.Encoder) -> None:
        self._output = output
        self._encoder = encoder

    def to_signal(self, x: Index, *srgb: Lanes) -> list[Lanes]:
        """Takes light on the encoder's scale, and returns the output's signal in 0..1."""
        if self._output.encoding == "linear":
            return [self._light(channel) for channel in srgb]
        return [_encoded(self._light(channel)) for channel in srgb]

    def to_look(self, x: Index, *srgb: Lanes) -> list[Lanes]:
        """Takes light on the encoder's scale, and returns code values as a look takes them."""
        return [_encoded(self._light(channel)) * 255 + ENCODED_ZERO for channel in srgb]

    def from_look(self, x: Index, *codes: Lanes) -> list[Lanes]:
        """Takes what a look gives, and returns the output's signal in 0..1."""
        signals = [(code - ENCODED_ZERO) * (1 / 255) for code in codes]
        if self._output.encoding == "linear":
            return [_decoded(signal) for signal in signals]
        return signals

    def store(self, row: Row, channels: Sequence[Lanes]) -> None:
        """Interleaves three vectors of the output's signal."""
        first, second, third = (channel.clip(0, 1) * self._output.full_scale for channel in channels)
        count = len(first)
        order = [channel * count + lane for lane in range(count) for channel in range(3)]
        samples = joined(first, second).pick(order, joined(third, third))
        if self._output.dtype == "float32":
            row.store(samples)
        else:
            row.store_rounded(samples)

    def _light(self, scaled: Lanes) -> Lanes:
        return ((scaled - self._encoder.low) * (1 / self._encoder.span)).clip(0, 1)


@cache
def _series() -> list[float]:
    """Returns the polynomial's coefficients, with the highest power first."""
    nodes = (1 - np.cos(np.linspace(0, np.pi, 64))) / 2
    roots = np.interp(nodes, (0, 1), (1.0001 * _KNEE_LIGHT**0.25, 1))
    coefficients: list[float] = np.polyfit(roots, encode_srgb(roots**4), _DEGREE).tolist()
    return coefficients


def _encoded(light: Lanes) -> Lanes:
    root = light.function("sqrt").function("sqrt")
    highest, second, *rest = _series()
    curve = root * highest + second
    for coefficient in rest:
        curve = curve * root + coefficient
    return (light > _KNEE_LIGHT).select(curve, light * (1 / _SRGB.slope))


def _decoded(signal: Lanes) -> Lanes:
    base = (signal + _SRGB.offset) * (1 / (1 + _SRGB.offset))
    curve = (base.function("log2") * _SRGB.exponent).function("exp2")
    return (signal > _SRGB.knee).select(curve, signal * _SRGB.slope)
