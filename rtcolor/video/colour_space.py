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
_CODES, _GAIN_STEPS = 2**16, 8192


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
        _kernel()(red, green, blue, *_tables(self), np.ones((4, red.shape[1]), np.float32), out.reshape(len(out), -1))
        return out, LinearLight(peak=_PEAK_NITS / _WHITE_NITS if self.is_hdr else 1.0)


def to_xyz(primaries: Primaries) -> Floats:
    *colours, white = (np.array([x, y, 1 - x - y]) / y for x, y in primaries)
    matrix: Floats = np.transpose(colours) * np.linalg.solve(np.transpose(colours), white)
    return matrix


@lru_cache(maxsize=4)
def _tables(space: ColourSpace) -> tuple[Floats, Floats, Floats]:
    """Light for each code; the matrix to sRGB, over a row for luminance; and any gain by the root of luminance."""
    signal = np.linspace(0, 1, _CODES)
    gains: Floats = np.ones(0)
    light: Floats
    if space.transfer == "pq":  # SMPTE ST 2084
        root = signal ** (32 / 2523)
        light = (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305) * 1e4 / _PEAK_NITS
    elif space.transfer == "hlg":  # ITU-R BT.2100: the scene's light, and then the display's gamma on its luminance
        light = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)
        gains = np.linspace(0, 1, _GAIN_STEPS + 1) ** (2 * (_HLG_SYSTEM_GAMMA - 1))
    else:
        light = decode(signal, space.transfer)
    own, srgb = to_xyz(space.primaries), to_xyz(SRGB)
    adapting = np.linalg.solve(
        _BRADFORD, np.diag((_BRADFORD @ srgb.sum(axis=1)) / (_BRADFORD @ own.sum(axis=1))) @ _BRADFORD
    )
    matrix = np.vstack([np.linalg.solve(srgb, adapting @ own), own[1]])
    return light.astype(np.float32), matrix.astype(np.float32), gains.astype(np.float32)


def _convert(
    red: Pixels, green: Pixels, blue: Pixels, light: Floats, m: Floats, gains: Floats, scratch: Floats, out: Pixels
) -> None:
    """The look-ups have loops of their own, so that those of the arithmetic are vectorised."""
    zero, one, half, width = np.float32(0), np.float32(1), np.float32(0.5), out.shape[1] // 3
    r, g, b, gain = scratch[0], scratch[1], scratch[2], scratch[3]
    rr, rg, rb, gr, gg, gb = m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2]
    br, bg, bb, yr, yg, yb = m[2, 0], m[2, 1], m[2, 2], m[3, 0], m[3, 1], m[3, 2]
    for y in range(len(out)):
        for x in range(width):
            r[x], g[x], b[x] = light[red[y, x]], light[green[y, x]], light[blue[y, x]]
        if len(gains):
            for x in range(width):
                gain[x] = (
                    np.sqrt(min(max(yr * r[x] + yg * g[x] + yb * b[x], zero), one)) * np.float32(_GAIN_STEPS) + half
                )
            for x in range(width):
                gain[x] = gains[np.uint32(gain[x])]
        row = out[y]
        for x in range(width):
            new_r = max((rr * r[x] + rg * g[x] + rb * b[x]) * gain[x], zero)
            new_g = max((gr * r[x] + gg * g[x] + gb * b[x]) * gain[x], zero)
            new_b = max((br * r[x] + bg * g[x] + bb * b[x]) * gain[x], zero)
            scale = np.float32(_CODES - 1) / max(new_r, new_g, new_b, one)  # what is too bright keeps its hue
            row[3 * x] = np.int32(new_b * scale + half)
            row[3 * x + 1] = np.int32(new_g * scale + half)
            row[3 * x + 2] = np.int32(new_r * scale + half)


@cache
def _kernel() -> Kernel:
    plane = array_type("uint16", 2, strided=True, readonly=True)
    row, table = array_type("float32", 1), array_type("float32", 2)
    return compile_kernel(_convert, *[plane] * 3, row, table, row, table, array_type("uint16", 2), fastmath=True)
