"""Converts HDR and wide gamuts to linear light with sRGB's primaries. Tone mapping follows the correction."""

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

_WHITE_NITS = 203
"""The luminance of diffuse white in HDR, by ITU-R BT.2408."""
_PEAK_NITS = 1000
"""The peak luminance of ITU-R BT.2100's standard display."""
_HLG_SYSTEM_GAMMA = 1.2
"""The gamma that BT.2100's standard display applies to the luminance of HLG."""
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
"""The matrix from XYZ to the cone responses in which one white is adapted to another."""
_CODES = 2**16
"""The number of code values in a sample, both before and after the conversion."""
_GAIN_STEPS = 8192
"""The number of steps in the look-up table of HLG's system gamma."""


class ColourSpace(NamedTuple):
    """What the RGB numbers of a picture mean."""

    primaries: Primaries = SRGB
    transfer: Transfer = "srgb"

    @property
    def is_srgb(self) -> bool:
        return self.primaries == SRGB and self.transfer == "srgb"

    @property
    def is_hdr(self) -> bool:
        return self.transfer in ("pq", "hlg")

    def to_linear(self, red: Pixels, green: Pixels, blue: Pixels) -> tuple[Pixels, LinearLight]:
        """Converts planes of uint16 to H×W×3 uint16 BGR, and gives that with its format."""
        height, width = red.shape
        bgr = np.empty((height, width, 3), np.uint16)
        scratch = np.ones((4, width), np.float32)
        _kernel()(red, green, blue, *_conversion(self), scratch, bgr.reshape(height, -1))
        peak = _PEAK_NITS / _WHITE_NITS if self.is_hdr else 1.0
        return bgr, LinearLight(peak=peak)


def to_xyz(primaries: Primaries) -> Floats:
    """Returns the matrix from linear RGB in these primaries to XYZ, with white at Y = 1."""
    *colours, white = (np.array([x, y, 1 - x - y]) / y for x, y in primaries)
    columns = np.transpose(colours)
    matrix: Floats = columns * np.linalg.solve(columns, white)
    return matrix


class _Conversion(NamedTuple):
    """All that the kernel knows of a colour space."""

    light: Floats
    """The look-up table from a code value to linear light."""
    matrix: Floats
    """Three rows that give sRGB, and a fourth that gives luminance."""
    gains: Floats
    """The look-up table from the square root of luminance to a gain. Only HLG has one; otherwise it is empty."""


@lru_cache(maxsize=4)
def _conversion(space: ColourSpace) -> _Conversion:
    signal = np.linspace(0, 1, _CODES)
    gains: Floats = np.ones(0)
    if space.transfer == "pq":
        light = _decode_pq(signal)
    elif space.transfer == "hlg":
        light = _decode_hlg(signal)
        gains = np.linspace(0, 1, _GAIN_STEPS + 1) ** (2 * (_HLG_SYSTEM_GAMMA - 1))
    else:
        light = decode(signal, space.transfer)
    matrix = _to_srgb_and_luminance(space.primaries)
    return _Conversion(light.astype(np.float32), matrix.astype(np.float32), gains.astype(np.float32))


def _decode_pq(signal: Floats) -> Floats:
    """Decodes PQ to the display's light by SMPTE ST 2084, as a share of `_PEAK_NITS`."""
    root = signal ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    nits: Floats = ratio ** (8192 / 1305) * 1e4
    return nits / _PEAK_NITS


def _decode_hlg(signal: Floats) -> Floats:
    """Gives the scene's light by ITU-R BT.2100. The display's gamma is still to be applied to its luminance."""
    shadows = signal**2 / 3
    highlights = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(signal <= 0.5, shadows, highlights)


def _to_srgb_and_luminance(primaries: Primaries) -> Floats:
    own_to_xyz = to_xyz(primaries)
    srgb_to_xyz = to_xyz(SRGB)
    cone_gains = (_BRADFORD @ srgb_to_xyz.sum(axis=1)) / (_BRADFORD @ own_to_xyz.sum(axis=1))
    adaptation = np.linalg.solve(_BRADFORD, np.diag(cone_gains) @ _BRADFORD)
    to_srgb = np.linalg.solve(srgb_to_xyz, adaptation @ own_to_xyz)
    return np.vstack([to_srgb, own_to_xyz[1]])


def _convert(
    red: Pixels, green: Pixels, blue: Pixels, light: Floats, matrix: Floats, gains: Floats, scratch: Floats, out: Pixels
) -> None:
    """This is the kernel. Its look-ups have loops of their own, so that the loops of arithmetic are vectorised."""
    zero = np.float32(0)
    one = np.float32(1)
    half = np.float32(0.5)
    width = out.shape[1] // 3
    r, g, b = scratch[0], scratch[1], scratch[2]
    gain = scratch[3]
    rr, rg, rb = matrix[0, 0], matrix[0, 1], matrix[0, 2]
    gr, gg, gb = matrix[1, 0], matrix[1, 1], matrix[1, 2]
    br, bg, bb = matrix[2, 0], matrix[2, 1], matrix[2, 2]
    yr, yg, yb = matrix[3, 0], matrix[3, 1], matrix[3, 2]
    for y in range(len(out)):
        for x in range(width):
            r[x], g[x], b[x] = light[red[y, x]], light[green[y, x]], light[blue[y, x]]
        if len(gains):
            for x in range(width):
                luminance = min(max(yr * r[x] + yg * g[x] + yb * b[x], zero), one)
                gain[x] = np.sqrt(luminance) * np.float32(_GAIN_STEPS) + half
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
    table = array_type("float32", 1)
    rows = array_type("float32", 2)
    out = array_type("uint16", 2)
    return compile_kernel(_convert, plane, plane, plane, table, rows, table, rows, out, fastmath=True)
