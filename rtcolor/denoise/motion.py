"""Finds motion in blocks of luma, by comparing a frame with the last result.

Noise averages out over a block. So a faint ghost, which no single pixel shows, still stands out in the block's mean.
Thresholds are in standard deviations of the noise.
"""

import math
from functools import cache, reduce

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.denoise.planes import Samples, SourcePlane
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Lanes, totals
from rtcolor.simd.memory import Plane, Row

BLOCK = 8
"""The number of pixels along each side of a block."""

_ROWS_READ = (0, 2, 5, 7)
"""Half of a block's rows say enough. These are even and odd alike, as a mosaic's differ."""

_MEAN_CHANGE = (0.9, 1.8)
"""Soft threshold: a block is moving if its mean has changed by this much."""

_RMS_CHANGE = (1.7, 2.6)
"""Soft threshold: it is also moving if its pixels have changed by this much, as they do where texture moves."""

_NEIGHBOUR_SHARE = 0.4
"""A block counts as moving by at least this share of a neighbour's motion, as a hand's edge may just reach into it."""


def motion_of_blocks(luma: SourcePlane, last_result: Pixels, deviation: float) -> Floats:
    """Returns for each block 0 if it is still, up to 1 if it is moving."""
    height, width = last_result.shape
    rows = math.ceil(height / BLOCK)
    sums = np.empty((rows, math.ceil(width / BLOCK), 2), np.float32)
    _change_kernel(luma.samples)(luma.rows, np.array([luma.scale], np.float32), last_result, sums.reshape(rows, -1))

    count = BLOCK * len(_ROWS_READ)
    by_mean = _rising(abs(sums[..., 0]) * (1 / (count * deviation)), _MEAN_CHANGE)
    by_rms = _rising(np.sqrt(sums[..., 1] * (1 / (count * deviation**2))), _RMS_CHANGE)
    motion: Floats = np.maximum(by_mean, by_rms).clip(0, 1)

    spread = motion * _NEIGHBOUR_SHARE
    np.maximum(motion[1:], spread[:-1], out=motion[1:])
    np.maximum(motion[:-1], spread[1:], out=motion[:-1])
    np.maximum(motion[:, 1:], spread[:, :-1], out=motion[:, 1:])
    np.maximum(motion[:, :-1], spread[:, 1:], out=motion[:, :-1])
    return motion


def _rising(values: Floats, ends: tuple[float, float]) -> Floats:
    """Returns a straight line through 0 at the first end and 1 at the second."""
    start, stop = ends
    return (values - start) * (1 / (stop - start))


@traced(width=BLOCK)
def _sum_changes(samples: Samples, luma: Plane, scale: Row, last_result: Plane, sums: Plane) -> None:
    """Gives each block two sums: of its pixels' changes, and of their squares."""
    with sums.rows.count_up() as row, (sums.columns // 2).count_up() as column:
        x = (column * BLOCK).at_most(last_result.columns - BLOCK)
        top = (row * BLOCK).at_most(last_result.rows - BLOCK)
        read = [top + down for down in _ROWS_READ]
        changes = [samples.load(luma[y], x, scale[0]) - (last_result[y] + x).load() for y in read]
        total = reduce(Lanes.__add__, changes)
        squares = reduce(Lanes.__add__, map(Lanes.squared, changes))
        (sums[row] + column * 2).store(totals(total, squares))


@cache
def _change_kernel(samples: Samples) -> Kernel:
    def sum_changes(luma: Pixels, scale: Floats, last_result: Pixels, sums: Floats) -> None:
        _sum_changes(samples, luma, scale, last_result, sums)

    return compile_kernel(
        sum_changes,
        array_type(samples.dtype, 2, strided=True, readonly=True),  # luma
        array_type("float32", 1),  # scale
        array_type("uint16", 2),  # last_result
        array_type("float32", 2),  # sums
    )
