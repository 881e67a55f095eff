"""A frame of any size and layout as a grid of cells of linear light, at a cost that does not grow with it."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, reduce

import numpy as np

from rtcolor.balance import SIDE, Sample
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.pixel_format import BAYER_LAYOUTS, YCBCR_LAYOUTS, LinearLight, PixelFormat, Planes
from rtcolor.color.transfer import Encoding
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.frames import FrameReader, Input, as_planes, frame_types, read_width, reading
from rtcolor.simd.lanes import Lanes, greatest, totals
from rtcolor.simd.memory import Plane, Row

_RUN = 16
"""Limit on the pixels that are read for each cell, as one run through its middle."""
_ALIGNMENTS = dict.fromkeys(YCBCR_LAYOUTS, 2) | dict.fromkeys(BAYER_LAYOUTS, 4)
"""The multiple of pixels on which a run starts, by layout: a pair that shares its chroma, or a packed mosaic's
group."""
_NOISE_FLOOR = 0.002
"""Added to both sides of a ratio of greens, in linear light, so that noise in the dark cannot sway it."""


class Sampler:
    """Reduces the frames of one camera to samples."""

    def __init__(self, encoding: Encoding, black_level: float, size: tuple[int, int] = (SIDE, SIDE)) -> None:
        """`size` is the number of cells across and down."""
        columns, rows = size
        self._size = size
        self._encoding = encoding
        self._black_level = black_level
        self._sample = np.empty((rows, columns, 4), np.float32)
        self._rows = self._sample.reshape(rows, -1)

    def sample(self, pixels: Pixels | Planes, format: PixelFormat, shading: ShadingGrid | None = None) -> Sample:
        """Samples a frame, with its lens shading corrected. The result is overwritten by the next call."""
        self._read(_sampling_kernel, pixels, format, self._rows)
        if shading:
            self._sample *= _cell_gains(shading, self._size)
        return self._sample

    def extremes(self, pixels: Pixels | Planes, format: PixelFormat) -> Floats:
        """For each cell, the peak and the trough of its pixels' luminance, and then of their weakest channel.

        They are square roots of linear light. The frame must not be a mosaic.
        """
        extremes = np.empty_like(self._rows)
        self._read(_extremes_kernel, pixels, format, extremes)
        return extremes.reshape(self._sample.shape)

    def _read(
        self, kernel_for: Callable[[Input], Kernel], pixels: Pixels | Planes, format: PixelFormat, out: Floats
    ) -> None:
        if isinstance(format, LinearLight):
            source = reading(format, pixels.dtype, "linear", 0.0)
        else:
            source = reading(format, pixels.dtype, self._encoding, self._black_level)
        width, _ = format.size(pixels)
        starts, shares = _runs(width, self._size[0], _ALIGNMENTS.get(format.layout, 1))
        kernel = kernel_for(source.variant)
        kernel(*as_planes(pixels, format), source.to_signal, source.decoding, starts, shares, out)


@lru_cache(maxsize=4)
def _cell_gains(shading: ShadingGrid, size: tuple[int, int]) -> Sample:
    """The lens shading gains at each cell, with a gain of 1 for its share of clipped pixels."""
    columns, rows = size
    return np.dstack([shading.for_frame(columns, rows), np.ones((rows, columns))]).astype(np.float32)


@lru_cache(maxsize=16)
def _runs(width: int, cells: int, alignment: int) -> tuple[Pixels, Floats]:
    """Where each run starts, and each of its pixels' share in the cell's mean: none, outside the cell."""
    edges = np.arange(cells + 1) * width // cells
    left = edges[:-1]
    right = np.maximum(edges[1:], left + 1)
    starts = np.maximum((left + right - _RUN) // 2, left)
    starts = np.minimum(starts - starts % alignment, read_width(width) - _RUN)
    columns = starts[:, None] + np.arange(_RUN)
    inside = (left[:, None] <= columns) & (columns < right[:, None])
    shares = inside / inside.sum(axis=1, keepdims=True)
    return starts.astype(np.int64), shares.astype(np.float32)


@traced(width=_RUN)
def _sample_cells(
    variant: Input,
    frame: Plane,
    cb: Plane,
    cr: Plane,
    to_signal: Plane,
    decoding: Plane,
    starts: Row,
    shares: Plane,
    out: Plane,
) -> None:
    """Fills `out` with the mean R, G and B of each cell's run of pixels, and the share of them that is clipped."""
    reader = FrameReader(variant, (frame, cb, cr), to_signal, decoding)
    with out.rows.count_up() as row, shares.rows.count_up() as cell:
        x = starts.index(cell)
        y = (row * 2 + 1) * reader.height // (out.rows * 2)
        next_y = (row * 2 + 3) * reader.height // (out.rows * 2)
        reader.prefetch(next_y, x)
        reader.prefetch(next_y, x + _RUN)
        share = shares[cell].load()
        if variant.layout in BAYER_LAYOUTS:
            channels = [reader.to_light(samples) for samples in reader.mosaic.by_rows(y, x)]
            clipped = (reduce(Lanes.at_least, channels) > HIGHLIGHT_FULL).select(share, 0)
            rgb = _without_false_colour(totals(*(channel * share for channel in channels)))
            (out[row] + cell * 4).store(rgb.pick([0, 1, 2, 4], totals(clipped).pick([0] * 4)))
        else:
            red, green, blue = reader.read(y, x)
            clipped = (red.at_least(green).at_least(blue) > HIGHLIGHT_FULL).select(share, 0)
            (out[row] + cell * 4).store(totals(red * share, green * share, blue * share, clipped))


@traced(width=_RUN)
def _find_extremes(
    variant: Input,
    frame: Plane,
    cb: Plane,
    cr: Plane,
    to_signal: Plane,
    decoding: Plane,
    starts: Row,
    shares: Plane,
    out: Plane,
) -> None:
    """Fills `out` with what `Sampler.extremes` returns."""
    reader = FrameReader(variant, (frame, cb, cr), to_signal, decoding)
    with out.rows.count_up() as row, shares.rows.count_up() as cell:
        y = (row * 2 + 1) * reader.height // (out.rows * 2)
        red, green, blue = reader.read(y, starts.index(cell))
        luminance = red * 0.2126 + green * 0.7152 + blue * 0.0722
        weakest = red.at_most(green).at_most(blue)
        is_inside = shares[cell].load() > 0
        # A trough is the peak of the negatives.
        signed = (luminance, 0 - luminance, weakest, 0 - weakest)
        peaks = greatest(*(is_inside.select(values, -math.inf) for values in signed))
        (out[row] + cell * 4).store(abs(peaks).function("sqrt"))


def _without_false_colour(by_rows: Lanes) -> Lanes:
    """Removes false colour at edges from the four channels that `Mosaic.by_rows` gives.

    Along an edge, red's rows and blue's are unequally bright. So each keeps its ratio to its own rows' green.
    """
    greens = by_rows.pick([1, 1, 3, 3])
    mean = (greens + greens.pick([2, 3, 0, 1])) * 0.5
    return by_rows * (mean + _NOISE_FLOOR) / (greens + _NOISE_FLOOR)


@cache
def _sampling_kernel(variant: Input) -> Kernel:
    def sample(
        frame: Pixels,
        cb: Pixels,
        cr: Pixels,
        to_signal: Floats,
        decoding: Floats,
        starts: Pixels,
        shares: Floats,
        out: Floats,
    ) -> None:
        _sample_cells(variant, frame, cb, cr, to_signal, decoding, starts, shares, out)

    return _compile_reader(sample, variant)


@cache
def _extremes_kernel(variant: Input) -> Kernel:
    def extremes(
        frame: Pixels,
        cb: Pixels,
        cr: Pixels,
        to_signal: Floats,
        decoding: Floats,
        starts: Pixels,
        shares: Floats,
        out: Floats,
    ) -> None:
        _find_extremes(variant, frame, cb, cr, to_signal, decoding, starts, shares, out)

    return _compile_reader(extremes, variant)


def _compile_reader(function: Callable[..., None], variant: Input) -> Kernel:
    table = array_type("float32", 2)
    return compile_kernel(function, *frame_types(variant.dtype), array_type("int64", 1), table, table)
