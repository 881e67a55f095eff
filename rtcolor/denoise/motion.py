"""Finds motion in blocks of luma, by comparing a frame with the last result.

Noise averages out over a block. So a faint ghost, which no single pixel shows, still stands out in the block's mean.
Thresholds are in standard deviations of the noise.
"""

import math
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.denoise.planes import WORD_MAX, Samples, SourcePlane
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Lanes, totals
from rtcolor.simd.memory import Plane, Row

BLOCK = 8
"""The number of pixels along each side of a block."""

_ROWS_READ = (0, 2, 5, 7)
"""The rows of a block that are compared. Half are enough, and even and odd ones are both taken, for a mosaic's sake."""

_MEAN_CHANGE = (0.9, 1.8)
"""Soft threshold: a block is moving if its mean has changed by this much."""

_RMS_CHANGE = (2.0, 3.2)
"""Soft threshold: it is also moving if its pixels have changed by this much, as they do where texture moves."""

_NEIGHBOUR_SHARE = 0.4
"""A block counts as moving by at least this share of a neighbour's motion, as a hand's edge may just reach into it."""


class Blocks(NamedTuple):
    """What is known of each block of a frame."""

    motion: Floats
    """0 where it is still, up to 1 where it is moving."""
    noise: Floats
    """The noise at its level, as a multiple of the plane's deviation."""


def compare_blocks(luma: SourcePlane, last_result: Pixels, deviation: float, profile: Floats) -> Blocks:
    """Compares a frame's luma, whose noise has this deviation and this profile, with the last result."""
    height, width = last_result.shape
    means = np.empty((3, math.ceil(height / BLOCK), math.ceil(width / BLOCK)), np.float32)
    scale = np.array([luma.scale], np.float32)
    _change_kernel(luma.samples)(luma.rows, scale, last_result, means.reshape(-1, means.shape[2]))
    levels, changes, squares = means

    noise = profile.take((levels * ((len(profile) - 1) / WORD_MAX)).astype(np.intp))
    per_deviation = 1 / (noise * deviation)
    by_mean = _rising(abs(changes) * per_deviation, _MEAN_CHANGE)
    by_rms = _rising(np.sqrt(squares) * per_deviation, _RMS_CHANGE)
    motion: Floats = np.maximum(by_mean, by_rms).clip(0, 1)

    spread = motion * _NEIGHBOUR_SHARE
    np.maximum(motion[1:], spread[:-1], out=motion[1:])
    np.maximum(motion[:-1], spread[1:], out=motion[:-1])
    np.maximum(motion[:, 1:], spread[:, :-1], out=motion[:, 1:])
    np.maximum(motion[:, :-1], spread[:, 1:], out=motion[:, :-1])
    return Blocks(motion, noise)


def _rising(values: Floats, ends: tuple[float, float]) -> Floats:
    """Returns a straight line through 0 at the first end and 1 at the second."""
    start, stop = ends
    return (values - start) * (1 / (stop - start))


@traced(width=BLOCK)
def _measure_blocks(samples: Samples, luma: Plane, scale: Row, last_result: Plane, means: Plane) -> None:
    """Fills three planes, one below the other, with each block's mean level, change, and square of change."""
    rows = means.rows // 3
    with rows.count_up() as row, means.columns.count_up() as column:
        x = (column * BLOCK).at_most(last_result.columns - BLOCK)
        top = (row * BLOCK).at_most(last_result.rows - BLOCK)
        levels = [samples.load(luma[top + down], x, scale[0]) for down in _ROWS_READ]
        changes = [level - (last_result[top + down] + x).load() for down, level in zip(_ROWS_READ, levels, strict=True)]
        squares = [change.squared() for change in changes]
        level, change, square = (reduce(Lanes.__add__, terms) for terms in (levels, changes, squares))
        found = totals(level, change, square, square) * (1 / (BLOCK * len(_ROWS_READ)))
        for number in range(3):
            (means[rows * number + row] + column).store(found.pick([number]))


@cache
def _change_kernel(samples: Samples) -> Kernel:
    def measure_blocks(luma: Pixels, scale: Floats, last_result: Pixels, means: Floats) -> None:
        _measure_blocks(samples, luma, scale, last_result, means)

    return compile_kernel(
        measure_blocks,
        array_type(samples.dtype, 2, strided=True, readonly=True),  # luma
        array_type("float32", 1),  # scale
        array_type("uint16", 2),  # last_result
        array_type("float32", 2),  # means
    )
