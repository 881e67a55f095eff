"""Tells MIPI's packing of raw samples from GenICam's, which has rows of the same length.

Under the wrong one, a sample's low bits are taken for its high ones, and so the picture is noise.
"""

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import PixelFormat

_ROWS = 32
"""About this many rows of a frame are looked at."""
_ROUGHER = 2.0
_LEAST_NOISE = 0.02
"""Thresholds: MIPI's is not the packing if it is this many times as rough as another, plus this much of full scale."""


def other_packing(rows: Pixels, format: PixelFormat) -> str | None:
    """Returns the name of the GenICam packing that a frame is plainly in, if it is not in this MIPI format."""
    bits = format.bits or 0
    rows = rows[:: len(rows) // _ROWS + 1]
    candidates = {f"Bayer{bits}p": _low_bits_first(rows, bits)}
    if bits == 12:
        candidates["Bayer12Packed"] = np.delete(rows, np.s_[1::3], axis=1) * 16.0  # the low bits lie between the two
    as_mipi = _roughness(format.unpacked(rows)[0])
    for name, samples in candidates.items():
        if as_mipi > _ROUGHER * _roughness(samples) + _LEAST_NOISE * 2**bits:
            return name
    return None


def _low_bits_first(rows: Pixels, bits: int) -> Floats:
    stream = np.unpackbits(rows, axis=1, bitorder="little")
    samples: Floats = stream.reshape(len(rows), -1, bits) @ 2.0 ** np.arange(bits)
    return samples


def _roughness(mosaic: Pixels) -> float:
    """Returns the mean step between neighbouring samples of one colour."""
    steps = abs(mosaic[:, 2:] - mosaic[:, :-2].astype(float))
    return float(steps.sum() / max(steps.size, 1))
