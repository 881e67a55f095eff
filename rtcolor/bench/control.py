"""The benchmark's control: fixed work that a busy machine slows as much as it slows rtcolor.

The peers cannot serve for that, as they may be left out or upgraded, and a neighbour slows their look-up tables by
other amounts. Times are comparable only while this work stays exactly as it is.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from rtcolor.color import Pixels
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index
from rtcolor.simd.memory import Plane
from rtcolor.simd.scalar import kernel_part
from rtcolor.simd.triples import as_bytes
from rtcolor.simd.workers import BAND_ROWS, claim_band, new_progress

_LANES = 32
_PREFETCH_SAMPLES = 2048
_INTEGER_ROUNDS = 3
_SMALL_CALLS = 40


class Control:
    """Reads a frame, and writes three bytes of vector arithmetic a pixel. It also makes some small calls in Python."""

    def __init__(self, size: tuple[int, int], threads: int) -> None:
        width, height = size
        whole_vectors = width // _LANES  # so that no layout's row is narrower than a vector that is read
        self._out = np.empty((height, 3 * whole_vectors * _LANES), np.uint8)
        self._helper_count = threads - 1
        self._pool = ThreadPoolExecutor(threads)

    def __call__(self, frame: Pixels) -> Pixels:
        samples = frame.reshape(len(frame), -1)
        helpers = []
        progress = new_progress()
        for _ in range(self._helper_count):
            helpers.append(self._pool.submit(_kernel(), samples, self._out, progress))
        vector = np.ones(256)
        for _ in range(_SMALL_CALLS):
            vector = np.minimum(vector / vector.sum(), 1)
        _kernel()(samples, self._out, progress)
        for helper in helpers:
            helper.result()
        return self._out

    def close(self) -> None:
        self._pool.shutdown()


@traced(width=_LANES)
def _work_in_floats(samples: Plane, out: Plane, top: Index) -> None:
    """This does so little that it feels a neighbour's use of the caches and the memory."""
    last_x = samples.columns - _LANES
    rows = (out.rows - top).at_most(BAND_ROWS)
    with rows.count_up() as row, out.columns.count_up(_LANES) as x:
        place = samples[top + row] + x.at_most(last_x)
        (place + _PREFETCH_SAMPLES).prefetch()
        value = place.load()
        product = (value * value + 0.5) * value + 0.5
        least = (value - 3 + value).at_most(product)
        (out[top + row] + x).store_vector(as_bytes(product * least + value))


@kernel_part
def _work_in_integers(row: Pixels) -> None:
    """This keeps every vector unit busy, so it feels a neighbour on the same core."""
    for x in range(np.uint64(len(row))):  # unsigned, so that numba need not wrap the index
        value = np.uint16(row[x])
        first = value
        second = np.uint16(value + 7)
        third = np.uint16(value ^ 77)
        for _ in range(_INTEGER_ROUNDS):
            first = np.uint16(np.uint16(first * second) + third)
            second = max(second, np.uint16(first - value))
            third = np.uint16(np.uint16(third * value) ^ second)
        row[x] = np.uint8(first + third)


@cache
def _kernel() -> Kernel:
    def work(samples: Pixels, out: Pixels, progress: Pixels) -> None:
        top = claim_band(progress)
        while top < len(out):
            _work_in_floats(samples, out, top)
            for y in range(top, min(top + BAND_ROWS, len(out))):
                _work_in_integers(out[y])
            top = claim_band(progress)

    return compile_kernel(work, array_type("uint8", 2), array_type("uint8", 2), array_type("int64", 1))
