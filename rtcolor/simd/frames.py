"""Reads a vector of pixels from a frame of any layout, as linear camera RGB.

The correction kernel and the sampler both start here, so they cannot disagree about a frame.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.chroma import Interpolation, interpolation
from rtcolor.color.pixel_format import (
    BAYER_LAYOUTS,
    PACKED_422_LAYOUTS,
    PLANAR_LAYOUTS,
    RGB_LAYOUTS,
    SEMI_PLANAR_LAYOUTS,
    YCBCR_LAYOUTS,
    Layout,
    PixelFormat,
    Planar,
    Planes,
    channels_of,
    has_cr_first,
    has_red_first,
)
from rtcolor.color.transfer import Encoding, ToneCurve, curve_shape, linearise
from rtcolor.simd import curves
from rtcolor.simd.compile import Variant, array_type
from rtcolor.simd.lanes import Index, Lanes, Triple, halves
from rtcolor.simd.memory import Plane
from rtcolor.simd.mosaic import Mosaic
from rtcolor.simd.target import target
from rtcolor.simd.triples import ByteTable, byte_table, load_triples
from rtcolor.simd.ycbcr import CHROMA_SCALE, i420_line, joined, read_chroma, read_shared_chroma

NARROWEST = 32
"""Limit, in pixels: a kernel reads no frame narrower than the widest vector. `as_planes` pads one that is."""
_WIDENED = NARROWEST + 4
"""The width, in pixels, to which a frame narrower than `NARROWEST` is padded."""
_PREFETCH_DISTANCE = 768
"""How far ahead of the current vector RGB is prefetched, in pixels."""
_PREFETCH_STEP = 16
"""The distance between prefetches, in pixels. At three bytes each, that is a little less than a cache line."""


class Decoding(Enum):
    """How the transfer function is undone."""

    NONE = auto()
    LOOK_UP = auto()
    PIECES = auto()
    SRGB_POLYNOMIAL = auto()
    POWER = auto()


@dataclass(frozen=True)
class Input(Variant):
    layout: Layout
    dtype: str
    decoding: Decoding
    clips: bool
    packed_bits: int | None = None
    tone_terms: int = 0
    """The number of coefficients in the polynomial that undoes a camera's tone curve, or 0 if it has none."""
    planar: Interpolation | None = None


class Reading(NamedTuple):
    """What a kernel needs in order to read one kind of frame."""

    variant: Input
    to_signal: Floats
    """Rows 0 to 2 are the matrix from samples to the signal that is decoded, with the black level taken off. Row 3
    holds that signal's bounds, and row 4 the polynomial that undoes a tone curve."""
    decoding: Floats


def frame_types(dtype: str) -> tuple[Any, ...]:
    """The types of a kernel's first arguments: three planes, `to_signal` and `decoding`."""
    table = array_type("float32", 2)
    return *[array_type(dtype, 2, strided=True, readonly=True)] * 3, table, table


@lru_cache(maxsize=64)
def reading(
    format: PixelFormat,
    dtype: np.dtype[np.generic],
    encoding: Encoding,
    black_level: float,
    amplified: bool = False,
    output: PixelFormat | None = None,
) -> Reading:
    """Chooses how a kernel reads and decodes this kind of frame.

    Light that will be `amplified` needs more than the 16 bits that the quickest decodings give. With no `output`,
    chroma is not interpolated.
    """
    curved = Decoding.PIECES if curves.pieces_suit(encoding) else Decoding.POWER
    decoding = Decoding.NONE if encoding in ("linear", 1) else curved
    is_8_bit_rgb = dtype == np.uint8 and format.layout in RGB_LAYOUTS
    if decoding is curved and is_8_bit_rgb and target().permutes_bytes and not amplified:
        table = byte_table(linearise(np.arange(256) / 255, encoding, black_level))
        return Reading(Input(format.layout, dtype.name, Decoding.LOOK_UP, False), np.zeros((4, 4), np.float32), table)
    if target().name == "avx2" and curve_shape(encoding) == curve_shape("srgb") and not amplified:
        decoding = Decoding.SRGB_POLYNOMIAL
    # Bytes with no black level to take off cannot leave 0..1, which saves the clip.
    safe = dtype == np.uint8 and black_level == 0 and format.layout not in YCBCR_LAYOUTS
    ranges = {Decoding.PIECES: (curves.LOW, curves.decoding_span(encoding)), Decoding.SRGB_POLYNOMIAL: (0.0, 255.0)}
    low, span = ranges.get(decoding, (0.0, 1.0))
    tone_curve: Floats = np.zeros(0)
    if isinstance(encoding, ToneCurve):
        tone_curve = np.polyadd(encoding.polynomial * span, [low])
        low = 0
        span = 1
    to_signal = np.zeros((5, max(len(tone_curve), 4)), np.float32)
    to_signal[:3, :4] = (format.to_signal(dtype) - [0, 0, 0, black_level]) * span / (1 - black_level) + [0, 0, 0, low]
    to_signal[3, :2] = (low, low + span)
    to_signal[4, : len(tone_curve)] = tone_curve
    packed_bits = format.bits if format.packed else None
    planar = None
    if isinstance(format, Planar):
        planar = interpolation(format, output) if output else Interpolation(format.subsampling)
        to_signal[:3, 1:3] /= CHROMA_SCALE
    variant = Input(
        format.layout, dtype.name, decoding, not safe or format.packed, packed_bits, len(tone_curve), planar
    )
    table = curves.srgb_polynomial() if decoding is Decoding.SRGB_POLYNOMIAL else curves.decoding_table(encoding)
    return Reading(variant, to_signal, table)


def read_width(width: int) -> int:
    """Returns the width, in pixels, that a frame of this width has after `as_planes`, which pads a narrow one."""
    return width if width >= NARROWEST else _WIDENED


def as_planes(pixels: Pixels | Planes, format: PixelFormat) -> tuple[Pixels, ...]:
    """Returns the three 2-D arrays that a kernel reads: Y, Cb and Cr for `Planes`, and else the frame three times.

    A frame is copied only if it is too narrow, or if the samples of a row are not adjacent.
    """
    width, height = format.size(pixels)
    if isinstance(pixels, Planes):
        if width >= NARROWEST:
            return pixels
        widths = _WIDENED, *[_WIDENED // format.subsampling[0]] * 2
        return tuple(np.pad(it, ((0, 0), (0, to - it.shape[1])), "edge") for it, to in zip(pixels, widths, strict=True))
    if format.packed:
        pixels = pixels[:, : format.shape(width, height)[1]]
    if width < NARROWEST:
        pixels = _widened(pixels, format)
    plane = pixels.reshape(len(pixels), -1)
    return (plane if plane.strides[1] == plane.itemsize else np.ascontiguousarray(plane),) * 3


def _widened(pixels: Pixels, format: PixelFormat) -> Pixels:
    width, height = format.size(pixels)
    if format.layout in PLANAR_LAYOUTS:
        chroma = np.pad(pixels[height:].reshape(height, -1), ((0, 0), (0, (_WIDENED - width) // 2)))
        return np.vstack([np.pad(pixels[:height], ((0, 0), (0, _WIDENED - width))), chroma.reshape(-1, _WIDENED)])
    padding = [(0, 0), (0, _WIDENED - width), (0, 0)][: pixels.ndim]
    # A reflection is what demosaicing sees past an edge.
    widened = np.pad(format.unpacked(pixels)[0], padding, mode="reflect")
    return format.pack(widened) if format.packed else widened


class FrameReader:
    """Traced code that reads a frame as linear camera RGB, a vector of pixels at a time.

    It is made outside a kernel's loops, so that its constants stay in registers.
    """

    def __init__(self, variant: Input, planes: tuple[Plane, Plane, Plane], to_signal: Plane, decoding: Plane) -> None:
        plane, *self._chroma = planes
        self._planar = variant.planar
        self.layout = variant.layout
        self._decoding = variant.decoding
        self._clips = variant.clips
        self._plane = plane
        self._matrix = [[to_signal[row][column] for column in range(4)] for row in range(3)]
        self._bounds = to_signal[3][0], to_signal[3][1]
        self._table = decoding
        self._samples_per_pixel = channels_of(self.layout)
        self._tone_curve = [to_signal[4][term] for term in range(variant.tone_terms)]
        self._packed_bits = variant.packed_bits
        self.mosaic = Mosaic(plane, self.layout, variant.packed_bits)
        self.width = self.mosaic.width // self._samples_per_pixel
        has_chroma_below = self.layout in PLANAR_LAYOUTS + SEMI_PLANAR_LAYOUTS and not self._planar
        self.height = plane.rows * 2 // 3 if has_chroma_below else plane.rows
        self._load_triples = ByteTable(decoding).load_triples if self._decoding is Decoding.LOOK_UP else load_triples
        if self._decoding is Decoding.PIECES:
            self._curve = curves.Curve(decoding, curves.decoding_degree())
        if self._decoding is Decoding.SRGB_POLYNOMIAL:
            self._polynomial = [decoding[0][at] for at in range(curves.srgb_polynomial().size)]

    def prefetch(self, y: Index, x: Index) -> None:
        """Prefetches the samples at a pixel. This helps a reader that skips rows, which the processor cannot
        foresee."""
        (self._plane[y] + x * (self._packed_bits or 8 * self._samples_per_pixel) // 8).prefetch()
        if self._planar:
            for plane in self._chroma:
                (plane[y // self._planar.steps[1]] + x // self._planar.steps[0]).prefetch()

    def prefetch_ahead(self, y: Index, x: Index) -> None:
        """Prefetches RGB well ahead of a vector. At three bytes a pixel, the processor's own prefetching lags."""
        if self.layout in RGB_LAYOUTS:
            for offset in range(0, x.trace.width, _PREFETCH_STEP):
                self.prefetch(y, x + (_PREFETCH_DISTANCE + offset))

    def read(self, y: Index, x: Index) -> Triple:
        """Returns a vector each of linear R, G and B, from pixel `x` on. For YCbCr, `x` must be even."""
        if self._decoding is Decoding.LOOK_UP:
            return self._rgb(y, x)
        if self.layout in YCBCR_LAYOUTS:
            luma, cb, cr = self._ycbcr(y, x)
            r, g, b = self._matrix
            red = cr * r[2] + (luma * r[0] + r[3])
            green = cb * g[1] + (cr * g[2] + (luma * r[0] + g[3]))
            blue = cb * b[1] + (luma * r[0] + b[3])
            return self._decode(red), self._decode(green), self._decode(blue)
        if self.layout in BAYER_LAYOUTS:
            scale, _, _, offset = self._matrix[0]
            scale = scale * (1 / self.mosaic.bilinear_scale)
            red, green, blue = (self._decode(sums * scale + offset) for sums in self.mosaic.bilinear(y, x))
            return red, green, blue
        red, green, blue = self._rgb(y, x)
        return self.to_light(red), self.to_light(green), self.to_light(blue)

    def read_pairs(self, y: Index, x: Index) -> Triple:
        """Reads as `read` does, but with the even pixels first and then the odd ones.

        It is for planes in which two pixels share their chroma, whose terms are then computed once for both.
        """
        assert self._planar is not None
        luma = self._plane[y] + x
        count = x.trace.width // 2
        lumas = joined(*(luma.load(first=first, step=2, count=count) for first in (0, 1)))
        cb, cr = (read_shared_chroma(it, self._planar, y, x) for it in self._chroma)
        r, g, b = ([halves(it)[0] for it in row] for row in self._matrix)
        terms = cr * r[2] + r[3], cb * g[1] + (cr * g[2] + g[3]), cb * b[1] + b[3]
        red, green, blue = (self._decode(lumas * self._matrix[0][0] + joined(it, it)) for it in terms)
        return red, green, blue

    def to_light(self, samples: Lanes) -> Lanes:
        if self._decoding is Decoding.SRGB_POLYNOMIAL and not (self._clips or self._tone_curve):
            return self._decode(samples)  # bytes are what it takes
        scale, _, _, offset = self._matrix[0]
        return self._decode(samples * scale + offset)

    def _decode(self, signal: Lanes) -> Lanes:
        if self._clips:
            signal = signal.clip(*self._bounds)
        if self._tone_curve:
            signal = signal.polynomial(self._tone_curve)
        if self._decoding is Decoding.PIECES:
            return self._curve(signal)
        if self._decoding is Decoding.SRGB_POLYNOMIAL:
            return curves.decode_srgb(signal, self._polynomial)
        return signal if self._decoding is Decoding.NONE else curves.power(signal, self._table[0][0])

    def _rgb(self, y: Index, x: Index) -> Triple:
        triple = self._load_triples(self._plane[y] + x * self._samples_per_pixel, self._samples_per_pixel)
        return triple if has_red_first(self.layout) else triple[::-1]

    def _ycbcr(self, y: Index, x: Index) -> Triple:
        plane = self._plane
        height = self.height
        if self.layout in PACKED_422_LAYOUTS:
            row = plane[y] + x * 2
            cb, cr = (row.load(first=self.layout.index(letter), step=4, repeat=2) for letter in "uv")
            return row.load(first=self.layout.index("y"), step=2), cb, cr
        luma = (plane[y] + x).load()
        if self._planar:
            cb, cr = (read_chroma(it, self._planar, y, x) for it in self._chroma)
            return luma, cb, cr
        if self.layout in SEMI_PLANAR_LAYOUTS:
            pairs = plane[height + y // 2] + x
            first, second = (pairs.load(first=place, step=2, repeat=2) for place in (0, 1))
        else:
            lines = y // 2, (height + y) // 2
            first, second = (i420_line(plane, height, self.width, line, x).load(repeat=2) for line in lines)
        if has_cr_first(self.layout):
            return luma, second, first
        return luma, first, second
