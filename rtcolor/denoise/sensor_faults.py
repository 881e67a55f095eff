"""Mends a sensor's own samples before anything else reads them: unequal black levels, and hot and dead pixels."""

from dataclasses import replace
from functools import cache

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.black_level import BlackLevel, channel_levels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, Picture, PixelFormat, Planes, has_red_first
from rtcolor.errors import InputError
from rtcolor.simd.compile import Kernel, array_type, compile_kernel
from rtcolor.simd.scalar import kernel_part

_DEFECT_MARGIN = 0.02
"""Threshold, as a share of full scale: a defect lies at least this far outside the range of its like neighbours."""
_DEFECT_RANGES = 1.0
"""Threshold: it also lies outside by this many times that range, so that texture and noise are left alone."""
_WORD_SCALE = 65535


class SensorRepair:
    """Brings all channels to one black level, and replaces a mosaic's defective pixels if that is asked for."""

    def __init__(self, black_level: BlackLevel | None, repair_defects: bool) -> None:
        levels = channel_levels(0.0 if black_level is None else black_level)
        self._gains = (1 - levels.max()) / (1 - levels)
        self._offsets = 1 - self._gains  # so that full scale stays full scale
        self._has_unequal_levels = bool(np.ptp(levels))
        self._repairs_defects = repair_defects

    def apply(self, picture: Picture) -> Picture:
        """Returns the frame as it is if there is nothing to do, and else a mended copy, with at least 16 bits."""
        if not (self._has_unequal_levels or self._repairs_defects):
            return picture
        self._check(picture.format)
        assert not isinstance(picture.pixels, Planes)
        pixels, format = picture.format.unpacked(picture.pixels)
        is_float = pixels.dtype == np.float32
        full_scale = 1 if is_float else _WORD_SCALE
        channels = _channels_of_samples(format, pixels.shape[1])
        gains = self._gains[channels] * format.to_signal(pixels.dtype)[0, 0] * full_scale
        offsets = self._offsets[channels] * full_scale + (0 if is_float else 0.5)

        rows = np.ascontiguousarray(pixels).reshape(len(pixels), -1)
        mended = np.empty(rows.shape, np.float32 if is_float else np.uint16)
        scale = _scaling_kernel(rows.dtype.name, mended.dtype.name)
        scale(rows, gains.astype(np.float32), offsets.astype(np.float32), np.float32(full_scale), mended)
        if self._repairs_defects:
            levelled = mended.copy()
            _repairing_kernel(mended.dtype.name)(levelled, np.float32(_DEFECT_MARGIN * full_scale), mended)
        return Picture(mended.reshape(pixels.shape), replace(format, bits=None))

    def _check(self, format: PixelFormat) -> None:
        if format.layout in BAYER_LAYOUTS:
            return
        if self._repairs_defects:
            raise InputError(f"defective pixels are repaired in a Bayer mosaic, and these frames are {format.layout}")
        if format.layout not in RGB_LAYOUTS:
            raise InputError(f"frames of layout {format.layout} have one black level, not one for each channel")


def _channels_of_samples(format: PixelFormat, width: int) -> Pixels:
    """Returns each sample's index into R, Gr, Gb and B, for an even row and an odd one."""
    if format.layout in BAYER_LAYOUTS:
        red_row, red_column = format.red_site
        rows, columns = np.indices((2, width))
        channels: Pixels = 2 * (rows != red_row) + (columns % 2 != red_column)
        return channels
    pixel = [0, 1, 3, 1] if has_red_first(format.layout) else [3, 1, 0, 1]
    return np.tile(pixel[: format.channels], (2, width))


@cache
def _scaling_kernel(dtype: str, out_dtype: str) -> Kernel:
    def scale(rows: Pixels, gains: Floats, offsets: Floats, full_scale: float, out: Pixels) -> None:
        for y in range(rows.shape[0]):
            parity = y % 2
            for x in range(rows.shape[1]):
                out[y, x] = min(np.float32(rows[y, x]) * gains[parity, x] + offsets[parity, x], full_scale)

    factors = array_type("float32", 2)
    samples = array_type(dtype, 2, readonly=True)
    return compile_kernel(scale, samples, factors, factors, factors.dtype, array_type(out_dtype, 2))


@cache
def _repairing_kernel(dtype: str) -> Kernel:
    def repair(mosaic: Pixels, margin: float, out: Pixels) -> None:
        height, width = mosaic.shape
        if min(height, width) < 4:
            return
        for y in range(height):
            # At an edge, the neighbour on the other side stands in for the missing one.
            above = mosaic[y - 2 if y >= 2 else y + 2]
            below = mosaic[y + 2 if y + 2 < height else y - 2]
            row = mosaic[y]
            mended = out[y]
            for x in range(width - 4):
                mended[x + 2] = _repaired(above, row, below, x, x + 2, x + 4, margin)
            for x in range(2):
                mended[x] = _repaired(above, row, below, x + 2, x, x + 2, margin)
                last = width - 1 - x
                mended[last] = _repaired(above, row, below, last - 2, last, last - 2, margin)

    samples = array_type(dtype, 2)
    return compile_kernel(repair, samples, array_type("float32", 1).dtype, samples, fastmath=True)


@kernel_part
def _repaired(above: Pixels, row: Pixels, below: Pixels, left: int, x: int, right: int, margin: float) -> float:
    """Returns a sample, or its neighbours' mean if it lies far outside the eight nearest of its own colour."""
    ring = (above[left], above[x], above[right], row[left], row[right], below[left], below[x], below[right])
    least = np.float32(min(ring))
    most = np.float32(max(ring))
    value = np.float32(row[x])
    tolerance = margin + np.float32(_DEFECT_RANGES) * (most - least)
    # A dead pixel can lie no lower than zero, so half of its neighbours' level is enough.
    is_dead = value < min(least * np.float32(0.5), least - margin)
    is_defect = (value > most + tolerance) | (value < least - tolerance) | is_dead
    mean = (np.float32(above[x]) + np.float32(below[x]) + np.float32(row[left]) + np.float32(row[right])) / 4
    return mean if is_defect else value  # type: ignore[return-value]
