"""Filters one plane: in space, and then in time. tests/denoise/test_filters.py says it in NumPy.

The spatial filter takes from each sample its difference from a 3×3 blur, as far as noise could account for that. A
greater difference is an edge, and is left alone. The temporal filter is a running mean. The longer a block has been
still, the more weight the past has there, and the less the spatial filter does, so skin and hair keep their texture.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types

from rtcolor.color import Floats, Pixels
from rtcolor.denoise.planes import LANES, Samples, SourcePlane
from rtcolor.simd.compile import Kernel, Variant, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.workers import BAND_ROWS, Bands, claim_band, finish_band, threads_for, wait_for_bands

_MARGIN = 2
"""A row of scratch has this many places before and after its samples, for the neighbours of those at its ends."""


class PlaneFilter(NamedTuple):
    """How one plane is filtered. Levels are on the 16-bit scale."""

    reach: int
    """The distance between the blur's taps."""
    block: tuple[int, int]
    """The samples across and down that share a weight."""
    most_removed: float
    """The most that the spatial filter changes a sample."""
    fading: float
    """The spatial filter does 1 − fading × weight of its work, where the past has that weight."""
    gate: tuple[float, float]
    """Between these differences from the last result, a sample's own past loses its weight."""
    weights: Floats
    """The weight of the last result in each block."""
    noise: Floats
    """For each block, a factor on `most_removed` and on `gate`."""


@dataclass(frozen=True)
class _FilterVariant(Variant):
    samples: Samples
    reach: int
    block: tuple[int, int]


def filtered(plane: SourcePlane, how: PlaneFilter, last_result: Pixels | None, threads: int) -> Pixels:
    """Returns a plane with less noise, in 16 bits."""
    height, width = plane.array.shape
    result = np.empty((height, width), np.uint16)
    if last_result is None:
        last_result = result  # whatever that holds has no weight
    gate_start, gate_end = how.gate
    gate_slope = 1 / (gate_end - gate_start)
    parameters = np.array([plane.scale, how.most_removed, how.fading, gate_slope, gate_end * gate_slope], np.float32)
    kernel = _filter_kernel(_FilterVariant(plane.samples, how.reach, how.block))
    arguments = (plane.rows, parameters, how.weights, how.noise, last_result, result)
    Bands(kernel, arguments, range(height), (2, width + 2 * _MARGIN), threads_for(width * height, threads)).finish()
    return result


@traced(width=LANES)
def _filter_band(
    variant: _FilterVariant,
    source: Plane,
    parameters: Row,
    weights: Plane,
    noise: Plane,
    last_result: Plane,
    result: Plane,
    scratch: Plane,
    top: Index,
    rows: Index,
) -> None:
    """Filters `rows` rows, from the row `top` down."""
    scale, most_removed, fading, gate_slope, gate_top = (parameters[at] for at in range(5))
    peak_limit = most_removed * 1.5
    reach = variant.reach
    block_width, block_height = variant.block
    width = result.columns
    own_row = scratch[0] + _MARGIN
    blurred_row = scratch[1] + _MARGIN

    with rows.count_up() as row_in_band:
        y = top + row_in_band
        above = y.choose(y < reach, y - reach)
        below = (y + reach).choose(y + reach < result.rows, y)
        with width.count_up(LANES) as column:
            x = column.at_most(width - LANES)
            upper, own, lower = (variant.samples.load(source[at], x, scale) for at in (above, y, below))
            (own_row + x).store(own)
            (blurred_row + x).store(own * 2 + upper + lower)
        (blurred_row + -reach).store(blurred_row.load(count=reach))
        (blurred_row + width).store((blurred_row + (width - reach)).load(count=reach))

        with width.count_up(LANES) as column:
            x = column.at_most(width - LANES)
            own = (own_row + x).load()
            left, middle, right = ((blurred_row + (x + step)).load() for step in (-reach, 0, reach))
            detail = own - (middle * 2 + left + right) * (1 / 16)
            factor = (noise[y // block_height] + x // block_width).load(repeat=block_width)
            # This limit equals the detail at `most_removed`, and falls to nothing at three times that.
            limit = (factor * peak_limit - abs(detail) * 0.5).at_least(0)
            removed = detail.clip(0 - limit, limit)

            past = (last_result[y] + x).load()
            gate = (gate_top - abs(own - removed - past) * gate_slope / factor).clip(0, 1)
            weight = (weights[y // block_height] + x // block_width).load(repeat=block_width) * gate
            present = own - removed * (1 - fading * weight)
            (result[y] + x).store_rounded((past - present) * weight + present)


@cache
def _filter_kernel(variant: _FilterVariant) -> Kernel:
    """Compiles a kernel that filters bands of rows until none is left, as `Bands` wants it."""

    def filter_plane(
        source: Pixels,
        parameters: Floats,
        weights: Floats,
        noise: Floats,
        last_result: Pixels,
        result: Pixels,
        height: int,
        progress: Pixels,
        scratch: Floats,
        wait: bool,
    ) -> bool:
        top = claim_band(progress)
        while top < height:
            rows = BAND_ROWS if top + BAND_ROWS < height else height - top
            _filter_band(variant, source, parameters, weights, noise, last_result, result, scratch, top, rows)
            finish_band(progress, rows)
            top = claim_band(progress)
        if not wait:
            return False
        finished: bool = wait_for_bands(progress, height)
        return finished

    return compile_kernel(
        filter_plane,
        array_type(variant.samples.dtype, 2, strided=True, readonly=True),  # source
        array_type("float32", 1),  # parameters
        array_type("float32", 2),  # weights
        array_type("float32", 2),  # noise
        array_type("uint16", 2),  # last_result
        array_type("uint16", 2),  # result
        types.int64,  # height
        array_type("int64", 1),  # progress
        array_type("float32", 2),  # scratch
        types.boolean,  # wait
    )
