"""A frame of any layout as planes to filter: luma and chroma, or one Bayer mosaic."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import (
    BAYER_LAYOUTS,
    PACKED_422_LAYOUTS,
    RGB_LAYOUTS,
    SEMI_PLANAR_LAYOUTS,
    WORDS_PER_CODE,
    LinearLight,
    LinearPlanar,
    Picture,
    PixelFormat,
    Planar,
    Planes,
    has_cr_first,
    has_red_first,
)
from rtcolor.color.ycbcr import from_rgb_matrix
from rtcolor.simd.compile import Kernel, Variant, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index, Lanes
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.triples import load_triples

LANES = 16
"""The samples in one of this package's vectors."""

WORD_MAX = 65_535

SMALLEST_SIDE = 2 * LANES
"""A frame with a shorter side is too small to have its noise measured, and its chroma too narrow for a vector."""


@dataclass(frozen=True)
class Samples(Variant):
    """How a plane's samples lie in the rows of an array. It is compiled into kernels."""

    dtype: str
    first: int = 0
    step: int = 1

    def load(self, row: Row, x: Index, scale: Lanes) -> Lanes:
        """Returns the samples from `x` on, on the 16-bit scale. It is traced."""
        words = (row + x * self.step).load(first=self.first, step=self.step) * scale
        return words if self.dtype == "uint8" else words.clip(0, WORD_MAX)


class SourcePlane(NamedTuple):
    """One plane of a frame."""

    rows: Pixels
    """The array that holds it, perhaps among the samples of other planes."""
    samples: Samples
    scale: float
    """The factor that takes its samples to the 16-bit scale."""

    @property
    def array(self) -> Pixels:
        """The plane's own samples."""
        return self.rows[:, self.samples.first :: self.samples.step]


def planes_of(picture: Picture) -> list[SourcePlane]:
    """Returns luma, Cb and Cr, or the one plane of a mosaic. Only RGB and packed mosaics are copied."""
    pixels, format = picture
    if isinstance(pixels, Planes):
        return [_plane(plane) for plane in pixels]
    _, height = format.size(pixels)
    if format.layout in RGB_LAYOUTS:
        return [_plane(plane, scale=1) for plane in _as_ycbcr(pixels, format)]
    if format.layout in BAYER_LAYOUTS:
        mosaic, format = format.unpacked(pixels)
        return [_plane(mosaic, scale=WORD_MAX * float(format.to_signal(mosaic.dtype)[0, 0]))]
    if format.layout in PACKED_422_LAYOUTS:
        rows = _with_adjacent_samples(pixels.reshape(height, -1))
        luma_place, cb_place, cr_place = map(format.layout.index, "yuv")
        return [_plane(rows, luma_place, 2), _plane(rows, cb_place, 4), _plane(rows, cr_place, 4)]
    if format.layout in SEMI_PLANAR_LAYOUTS:
        cr_place = 0 if has_cr_first(format.layout) else 1
        return [_plane(pixels[:height]), _plane(pixels[height:], 1 - cr_place, 2), _plane(pixels[height:], cr_place, 2)]
    return [_plane(plane) for plane in format.planes_of(pixels)]


def as_picture(planes: list[Pixels], source: PixelFormat) -> Picture:
    """Puts the 16-bit planes of a frame that came in the format `source` together."""
    if source.layout in BAYER_LAYOUTS:
        return Picture(planes[0], PixelFormat(source.layout))
    format = source
    if isinstance(source, LinearLight):
        format = LinearPlanar(full_range=True, chroma_steps=(1, 1), peak=source.peak)
    elif source.layout in RGB_LAYOUTS:
        format = Planar(full_range=True, chroma_steps=(1, 1))
    elif not isinstance(source, Planar):
        format = Planar(ycbcr=source.ycbcr, full_range=source.full_range, chroma_steps=source.subsampling)
    return Picture(Planes(*planes), format)


def _plane(rows: Pixels, first: int = 0, step: int = 1, scale: float = WORDS_PER_CODE) -> SourcePlane:
    return SourcePlane(_with_adjacent_samples(rows), Samples(rows.dtype.name, first, step), scale)


def _with_adjacent_samples(rows: Pixels) -> Pixels:
    return rows if rows.strides[1] == rows.itemsize else np.ascontiguousarray(rows)


def _as_ycbcr(pixels: Pixels, format: PixelFormat) -> Pixels:
    """Returns RGB as three 16-bit planes of full-range BT.601."""
    height, width, _ = pixels.shape
    full_scale = 1 / format.to_signal(pixels.dtype)[0, 0]
    matrix = from_rgb_matrix("bt601", True) * WORDS_PER_CODE / (full_scale, full_scale, full_scale, 1)
    if not has_red_first(format.layout):
        matrix = matrix[:, [2, 1, 0, 3]]
    parameters = np.append(matrix, full_scale).astype(np.float32)
    planes = np.empty((3, height, width), np.uint16)
    rows = _with_adjacent_samples(pixels.reshape(height, -1))
    _conversion_kernel(pixels.dtype.name, _Interleaving(format.channels))(rows, parameters, planes.reshape(-1, width))
    return planes


@dataclass(frozen=True)
class _Interleaving(Variant):
    channels: int


@traced(width=LANES)
def _convert_rows(interleaving: _Interleaving, rgb: Plane, parameters: Row, planes: Plane) -> None:
    """`parameters` is a 3×4 matrix and then the samples' full scale. The three planes lie one below the other."""
    matrix = [[parameters[4 * row + column] for column in range(4)] for row in range(3)]
    full_scale = parameters[12]
    with rgb.rows.count_up() as y, planes.columns.count_up(LANES) as column:
        x = column.at_most(planes.columns - LANES)
        samples = load_triples(rgb[y] + x * interleaving.channels, interleaving.channels)
        first, second, third = (channel.clip(0, full_scale) for channel in samples)
        for number, row in enumerate(matrix):
            words = first * row[0] + (second * row[1] + (third * row[2] + row[3]))
            (planes[rgb.rows * number + y] + x).store_rounded(words)


@cache
def _conversion_kernel(dtype: str, interleaving: _Interleaving) -> Kernel:
    def convert(rgb: Pixels, parameters: Floats, planes: Pixels) -> None:
        _convert_rows(interleaving, rgb, parameters, planes)

    rows = array_type(dtype, 2, strided=True, readonly=True)
    return compile_kernel(convert, rows, array_type("float32", 1), array_type("uint16", 2))
