"""A frame of any size and layout as SIDE×SIDE cells of linear light, at a cost that does not grow with it."""

from functools import cache, lru_cache

import numpy as np

from rtcolor.balance import SIDE, Sample
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, LinearLight, PixelFormat
from rtcolor.color.transfer import Encoding
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.frames import NARROWEST, FrameReader, Input, as_plane, frame_types, reading
from rtcolor.simd.lanes import totals
from rtcolor.simd.memory import Plane, Row

_RUN = 16
"""Each cell is read as a run of up to this many pixels through its middle."""


class Sampler:
    def __init__(self, encoding: Encoding, black_level: float) -> None:
        self._encoding, self._black_level = encoding, black_level
        self._sample = np.empty((SIDE, SIDE, 4), np.float32)
        self._rows = self._sample.reshape(SIDE, -1)

    def sample(self, pixels: Pixels, format: PixelFormat) -> Sample:
        """The result is overwritten by the next call."""
        decoding = ("linear", 0.0) if isinstance(format, LinearLight) else (self._encoding, self._black_level)
        source = reading(format, pixels.dtype, *decoding)
        starts, shares = _runs(pixels.shape[1], 2 if format.layout in YCBCR_LAYOUTS else 1)
        kernel = _sampling_kernel(source.variant)
        kernel(as_plane(pixels, format), source.to_signal, source.decoding, starts, shares, self._rows)
        return self._sample


@lru_cache(maxsize=16)
def _runs(width: int, alignment: int) -> tuple[Pixels, Floats]:
    """Where each run starts, and each of its pixels' share in the cell's mean: none, outside the cell."""
    edges = np.arange(SIDE + 1) * width // SIDE
    left, right = edges[:-1], np.maximum(edges[1:], edges[:-1] + 1)
    starts = np.maximum((left + right - _RUN) // 2, left)
    starts = np.minimum(starts - starts % alignment, max(width, NARROWEST) - _RUN)
    columns = starts[:, None] + np.arange(_RUN)
    inside = (left[:, None] <= columns) & (columns < right[:, None])
    return starts.astype(np.int64), (inside / inside.sum(axis=1, keepdims=True)).astype(np.float32)


@traced(width=_RUN)
def _sample_cells(
    variant: Input, frame: Plane, to_signal: Plane, decoding: Plane, starts: Row, shares: Plane, out: Plane
) -> None:
    reader = FrameReader(variant, frame, to_signal, decoding)
    with out.rows.count_up() as row, shares.rows.count_up() as cell:
        x, (y, next_y) = starts.index(cell), ((row * 2 + step) * reader.height // (2 * SIDE) for step in (1, 3))
        reader.prefetch(next_y, x)
        reader.prefetch(next_y, x + _RUN)
        red, green, blue = reader.read(y, x)
        share = shares[cell].load()
        clipped = red.at_least(green).at_least(blue) > HIGHLIGHT_FULL
        (out[row] + cell * 4).store(totals(red * share, green * share, blue * share, clipped.select(share, 0)))


@cache
def _sampling_kernel(variant: Input) -> Kernel:
    def sample(frame: Pixels, to_signal: Floats, decoding: Floats, starts: Pixels, shares: Floats, out: Floats) -> None:
        _sample_cells(variant, frame, to_signal, decoding, starts, shares, out)

    table = array_type("float32", 2)
    return compile_kernel(sample, *frame_types(variant.dtype), array_type("int64", 1), table, table)
