"""From HDR and wide gamuts to linear light with sRGB's primaries. Tone mapping comes later, after the correction."""

from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import LinearLight
from rtcolor.color.transfer import Encoding, decode
from rtcolor.simd.compile import Kernel, array_type, compile_kernel

Primaries = tuple[tuple[float, float], ...]
"""The chromaticities (x, y) of red, green, blue and white."""
Transfer = Encoding | Literal["pq", "hlg"]

D65 = 0.3127, 0.3290
SRGB: Primaries = (0.64, 0.33), (0.30, 0.60), (0.15, 0.06), D65
DISPLAY_P3: Primaries = (0.68, 0.32), (0.265, 0.69), (0.15, 0.06), D65
ADOBE_RGB: Primaries = (0.64, 0.33), (0.21, 0.71), (0.15, 0.06), D65
BT2020: Primaries = (0.708, 0.292), (0.170, 0.797), (0.131, 0.046), D65

_WHITE_NITS, _PEAK_NITS = 203, 1000  # ITU-R BT.2408's reference white, on BT.2100's reference display
_HLG_SYSTEM_GAMMA = 1.2
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_CODES, _GAIN_STEPS = 2**16, 1024


class ColourSpace(NamedTuple):
    primaries: Primaries = SRGB
    transfer: Transfer = "srgb"

    @property
    def is_srgb(self) -> bool:
        return self == (SRGB, "srgb")

    @property
    def is_hdr(self) -> bool:
        return self.transfer in ("pq", "hlg")

    def to_linear(self, red: Pixels, green: Pixels, blue: Pixels) -> tuple[Pixels, LinearLight]:
        """From planes of uint16 to H×W×3 uint16 BGR."""
        out = np.empty((*red.shape, 3), np.uint16)
        _kernel()(red, green, blue, *_tables(self), out)
        return out, LinearLight(peak=_PEAK_NITS / _WHITE_NITS if self.is_hdr else 1.0)


def to_xyz(primaries: Primaries) -> Floats:
    *colours, white = (np.array([x, y, 1 - x - y]) / y for x, y in primaries)
    matrix: Floats = np.transpose(colours) * np.linalg.solve(np.transpose(colours), white)
    return matrix


@lru_cache(maxsize=4)
def _tables(space: ColourSpace) -> tuple[Floats, Floats, Floats]:
    """Light for each code; the matrix to sRGB, over a row for luminance; and a gain by the root of luminance."""
    signal = np.linspace(0, 1, _CODES)
    gains: Floats = np.ones(_GAIN_STEPS + 2)
    light: Floats
    if space.transfer == "pq":  # SMPTE ST 2084
        root = signal ** (32 / 2523)
        light = (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305) * 1e4 / _PEAK_NITS
    elif space.transfer == "hlg":  # ITU-R BT.2100: the scene's light, and then the display's gamma on its luminance
        light = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        gains = (np.arange(len(gains)) / _GAIN_STEPS) ** (2 * (_HLG_SYSTEM_GAMMA - 1))
    else:
        light = decode(signal, space.transfer)
    own, srgb = to_xyz(space.primaries), to_xyz(SRGB)
    adapting = np.linalg.solve(
        _BRADFORD, np.diag((_BRADFORD @ srgb.sum(axis=1)) / (_BRADFORD @ own.sum(axis=1))) @ _BRADFORD
    )
    matrix = np.vstack([np.linalg.solve(srgb, adapting @ own), own[1]])
    return light.astype(np.float32), matrix.astype(np.float32), gains.astype(np.float32)


def _convert(red: Pixels, green: Pixels, blue: Pixels, light: Floats, m: Floats, gains: Floats, out: Pixels) -> None:
    zero, one, half = np.float32(0), np.float32(1), np.float32(0.5)
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            r, g, b = light[red[y, x]], light[green[y, x]], light[blue[y, x]]
            place = np.sqrt(min(max(m[3, 0] * r + m[3, 1] * g + m[3, 2] * b, zero), one)) * np.float32(_GAIN_STEPS)
            step = np.uint32(place)
            gain = gains[step] + (gains[step + 1] - gains[step]) * (place - np.float32(step))
            r, g, b = (
                max((m[0, 0] * r + m[0, 1] * g + m[0, 2] * b) * gain, zero),
                max((m[1, 0] * r + m[1, 1] * g + m[1, 2] * b) * gain, zero),
                max((m[2, 0] * r + m[2, 1] * g + m[2, 2] * b) * gain, zero),
            )
            scale = np.float32(_CODES - 1) / max(r, g, b, one)  # what is too bright keeps its hue
            out[y, x, 0], out[y, x, 1], out[y, x, 2] = b * scale + half, g * scale + half, r * scale + half


@cache
def _kernel() -> Kernel:
    plane, row = array_type("uint16", 2, strided=True, readonly=True), array_type("float32", 1)
    return compile_kernel(
        _convert, *[plane] * 3, row, array_type("float32", 2), row, array_type("uint16", 3), fastmath=True
    )
