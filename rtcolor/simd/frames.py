"""Reads a vector of pixels from a frame of any layout, as linear camera RGB.

The correction kernel and the sampler both start here, so they cannot disagree about a frame.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, RGB_LAYOUTS, YCBCR_LAYOUTS, Layout, PixelFormat
from rtcolor.color.transfer import Encoding, linearise
from rtcolor.simd import curves
from rtcolor.simd.compile import Variant, array_type
from rtcolor.simd.lanes import Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.target import FLOAT, target
from rtcolor.simd.triples import ByteTable, byte_table, load_triples

NARROWEST = 32
"""A frame must be as wide as the widest vector; `as_plane` widens one that is not."""


class Decoding(Enum):
    """How the transfer function is undone."""

    NONE = auto()
    LOOK_UP = auto()
    PIECES = auto()
    POWER = auto()


@dataclass(frozen=True)
class Input(Variant):
    layout: Layout
    dtype: str
    decoding: Decoding
    clips: bool


class Reading(NamedTuple):
    """What a kernel needs in order to read one kind of frame."""

    variant: Input
    to_signal: Floats
    """Three rows from samples to what the decoding takes, black level included; then that signal's bounds."""
    decoding: Floats


def frame_types(dtype: str) -> tuple[Any, ...]:
    """The types of a kernel's first arguments: the plane, `to_signal` and `decoding`."""
    table = array_type("float32", 2)
    return array_type(dtype, 2, strided=True, readonly=True), table, table


@lru_cache(maxsize=64)
def reading(format: PixelFormat, dtype: np.dtype[np.generic], encoding: Encoding, black_level: float) -> Reading:
    curved = Decoding.PIECES if curves.pieces_suit(encoding) else Decoding.POWER
    decoding = Decoding.NONE if encoding in ("linear", 1) else curved
    if decoding is curved and dtype == np.uint8 and format.layout in RGB_LAYOUTS and target().permutes_bytes:
        table = byte_table(linearise(np.arange(256) / 255, encoding, black_level))
        return Reading(Input(format.layout, dtype.name, Decoding.LOOK_UP, False), np.zeros((4, 4), np.float32), table)
    # Bytes with no black level to take off cannot leave 0..1, which saves the clip.
    safe = dtype == np.uint8 and black_level == 0 and format.layout not in YCBCR_LAYOUTS
    low, span = (curves.LOW, curves.decoding_span(encoding)) if decoding is Decoding.PIECES else (0, 1)
    matrix = (format.to_signal(dtype) - [0, 0, 0, black_level]) * span / (1 - black_level) + [0, 0, 0, low]
    to_signal = np.vstack([matrix, [low, low + span, 0, 0]]).astype(np.float32)
    return Reading(Input(format.layout, dtype.name, decoding, not safe), to_signal, curves.decoding_table(encoding))


def as_plane(pixels: Pixels, format: PixelFormat) -> Pixels:
    """The frame as rows of samples side by side. Only an unusual array is copied."""
    if pixels.shape[1] < NARROWEST:
        pixels = _widened(pixels, format)
    plane = pixels.reshape(len(pixels), -1)
    return plane if plane.strides[1] == plane.itemsize else np.ascontiguousarray(plane)


def _widened(pixels: Pixels, format: PixelFormat) -> Pixels:
    width, height = format.size(pixels)
    if format.layout == "i420":
        chroma = np.pad(pixels[height:].reshape(height, -1), ((0, 0), (0, (NARROWEST - width) // 2)))
        return np.vstack([np.pad(pixels[:height], ((0, 0), (0, NARROWEST - width))), chroma.reshape(-1, NARROWEST)])
    padding = [(0, 0), (0, NARROWEST - width), (0, 0)][: pixels.ndim]
    return np.pad(pixels, padding, mode="reflect")  # which is what demosaicing sees past an edge


class FrameReader:
    """Traced. Made outside a kernel's loops, so that its constants stay in registers."""

    def __init__(self, variant: Input, plane: Plane, to_signal: Plane, decoding: Plane) -> None:
        self.layout, self._decoding, self._clips = variant.layout, variant.decoding, variant.clips
        self._plane = plane
        self._matrix = [[to_signal[row][column] for column in range(4)] for row in range(3)]
        self._bounds = to_signal[3][0], to_signal[3][1]
        self._table = decoding
        self._samples_per_pixel = {"bgr": 3, "rgb": 3, "yuyv": 2}.get(self.layout, 1)
        self.width = plane.columns // self._samples_per_pixel
        self.height = plane.rows * 2 // 3 if self.layout in ("nv12", "i420") else plane.rows
        self._load_triples = ByteTable(decoding).load_triples if self._decoding is Decoding.LOOK_UP else load_triples
        if self._decoding is Decoding.PIECES:
            self._curve = curves.Curve(decoding, curves.decoding_degree())

    def start_of_vector(self, x: Index) -> Index:
        """`x`, moved left if a vector from there would pass the edge. The overlap is done twice."""
        last = self.width - x.trace.width
        return x.choose(x < last, last)

    def prefetch(self, y: Index, x: Index) -> None:
        """For reading that skips rows, which the processor cannot foresee."""
        (self._plane[y] + x * self._samples_per_pixel).prefetch()

    def read(self, y: Index, x: Index) -> Triple:
        """Linear R, G and B from pixel `x` on. For YCbCr, `x` is even."""
        if self._decoding is Decoding.LOOK_UP:
            return self._rgb(y, x)
        if self.layout in YCBCR_LAYOUTS:
            luma, cb, cr = self._ycbcr(y, x)
            r, g, b = self._matrix
            red = cr * r[2] + (luma * r[0] + r[3])
            green = cb * g[1] + (cr * g[2] + (luma * r[0] + g[3]))
            blue = cb * b[1] + (luma * r[0] + b[3])
        else:
            scale, _, _, offset = self._matrix[0]
            samples = self._demosaic(y, x) if self.layout in BAYER_LAYOUTS else self._rgb(y, x)
            red, green, blue = (channel * scale + offset for channel in samples)
        return self._decode(red), self._decode(green), self._decode(blue)

    def _decode(self, signal: Lanes) -> Lanes:
        if self._clips:
            signal = signal.clip(*self._bounds)
        if self._decoding is Decoding.PIECES:
            return self._curve(signal)
        return signal if self._decoding is Decoding.NONE else curves.power(signal, self._table[0][0])

    def _rgb(self, y: Index, x: Index) -> Triple:
        triple = self._load_triples(self._plane[y] + x * 3)
        return triple if self.layout == "rgb" else triple[::-1]

    def _ycbcr(self, y: Index, x: Index) -> Triple:
        plane, height = self._plane, self.height
        if self.layout == "yuyv":
            row = plane[y] + x * 2
            return row.load(step=2), row.load(first=1, step=4, repeat=2), row.load(first=3, step=4, repeat=2)
        luma = (plane[y] + x).load()
        if self.layout == "nv12":
            pairs = plane[height + y // 2] + x
            return luma, pairs.load(step=2, repeat=2), pairs.load(first=1, step=2, repeat=2)

        def chroma(line: Index) -> Lanes:  # two lines of chroma share each row of the array
            return (plane[height + line // 2] + (line % 2 * self.width + x) // 2).load(repeat=2)

        return luma, chroma(y // 2), chroma((height + y) // 2)

    def _demosaic(self, y: Index, x: Index) -> Triple:
        above = (y + 1).choose(y < 1, y - 1)
        below = (y + 1).choose(y + 1 < self.height, y - 1)
        (up, up_sides), (own, sides), (down, down_sides) = (
            self._with_sides(self._plane[row], x) for row in (above, y, below)
        )
        ends = up + down
        cross, diagonals = (sides + ends) * 0.25, (up_sides + down_sides) * 0.25
        # A row holds green and one other colour, "near"; the third, "far", lies in the rows around it.
        red_y, red_x = divmod(self.layout.index("r"), 2)
        odd_lanes = x.trace.lanes(lane % 2 for lane in range(x.trace.width))
        on_green = abs(((x + y + red_y + red_x) % 2).as_lanes() - odd_lanes) > 0.5
        near, far = on_green.select(sides * 0.5, own), on_green.select(ends * 0.5, diagonals)
        red_row = (y + red_y) % 2 < 1
        return red_row.select(near, far), on_green.select(own, cross), red_row.select(far, near)

    def _with_sides(self, row: Row, x: Index) -> tuple[Lanes, Lanes]:
        """A vector of samples, and the sum of each one's left and right neighbours, mirrored at the edges."""
        width = x.trace.width
        before = (x + 1).choose(x < 1, x - 1)
        after = (x + width).choose(x + width < self.width, x + width - 2)
        own, first, last = (row + x).load(), (row + before).load(count=1), (row + after).load(count=1)
        if row.element == FLOAT:  # keeps a NaN from spreading to its neighbours
            own, first, last = own.clip(0, 1), first.clip(0, 1), last.clip(0, 1)
        left = own.pick([width, *range(width - 1)], first.pick([0] * width))
        right = own.pick(range(1, width + 1), last.pick([0] * width))
        return own, left + right
