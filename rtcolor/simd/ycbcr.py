"""Reads a decoder's chroma planes, and writes YUYV, NV12 and I420. Traced."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from llvmlite import ir

from rtcolor.color import Floats, Pixels
from rtcolor.color.chroma import Interpolation, Taps
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.color.ycbcr import from_rgb_matrix
from rtcolor.simd.compile import Variant
from rtcolor.simd.lanes import Index, Lanes, halves
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.target import BYTE, FLOAT, INT, Value, constants, shuffle
from rtcolor.simd.triples import BYTE_BIAS, as_bytes, interleaved_bytes

CHROMA_SCALE = 16
"""The factor by which `read_chroma` scales code values. Its filters use whole weights that sum to 4 on each axis."""
_WORD = ir.IntType(16)
ENCODED_ZERO = BYTE_BIAS + 0.5
"""What `curves.Encoder` gives for black: its bias, and the half that rounds to the nearest code value."""


def read_chroma(plane: Plane, how: Interpolation, y: Index, x: Index) -> Lanes:
    """Returns chroma at full resolution, times `CHROMA_SCALE`. If it is subsampled across, `x` must be even."""
    even, odd = _interpolated(plane, how, y, x)
    count = even.type.count
    width = x.trace.width
    picks = [at // 2 + at % 2 * count for at in range(width)]
    return _as_lanes(x, even if count == width else shuffle(x.trace.builder, even, picks, odd))


def read_shared_chroma(plane: Plane, how: Interpolation, y: Index, x: Index) -> Lanes:
    """Returns half a vector of chroma, times `CHROMA_SCALE`: one value for each pair of pixels."""
    return _as_lanes(x, _interpolated(plane, how, y, x)[0])


def _as_lanes(x: Index, words: Value) -> Lanes:
    builder = x.trace.builder
    count = words.type.count
    return Lanes(x.trace, builder.sitofp(builder.zext(words, ir.VectorType(INT, count)), ir.VectorType(FLOAT, count)))


def _sum_type(plane: Plane) -> Value:
    """Returns a type of whole number that holds sixteen times one of this plane's samples."""
    return _WORD if plane.first_row.element == BYTE else INT


def _interpolated(plane: Plane, how: Interpolation, y: Index, x: Index) -> tuple[Value, Value]:
    """Interpolates chroma as whole numbers. Returns one vector for the even pixels, and one for the odd ones."""
    builder = x.trace.builder
    width = x.trace.width
    count = width // how.steps[0]
    row = y // how.steps[1]
    column = x // how.steps[0]
    _, own_weight, _ = how.down[0]
    is_odd = y % 2
    other = (row + is_odd * 2 - 1).at_least(0).at_most(plane.rows - 1)

    def weighted(*terms: tuple[int, Value]) -> Value:
        return reduce(
            builder.add, (builder.mul(it, constants(_sum_type(plane), [tap] * count)) for tap, it in terms if tap)
        )

    def samples(step: int) -> Value:
        rows = [(own_weight, row), (4 - own_weight, other)]
        return weighted(*((tap, _neighbours(plane, at, column, step, count)) for tap, at in rows if tap))

    around = {step: samples(step) for step in (-1, 0, 1) if any(taps[step + 1] for taps in how.across)}
    even, odd = (weighted(*((taps[step + 1], it) for step, it in around.items())) for taps in how.across)
    return even, odd


def _neighbours(plane: Plane, y: Index, x: Index, step: int, count: int) -> Value:
    """Returns the samples that lie `step` from those at `x`, widened. The edge is repeated."""
    builder = x.trace.builder
    at_edge = x < 1 if step < 0 else plane.columns - count - 1 < x
    start = x.choose(at_edge, x + step) if step else x
    loaded = (plane[y] + start).load_vector(ir.VectorType(plane.first_row.element, count))
    if step:
        repeated = shuffle(builder, loaded, [min(max(at + step, 0), count - 1) for at in range(count)])
        loaded = builder.select(at_edge.value, repeated, loaded)
    return builder.zext(loaded, ir.VectorType(_sum_type(plane), count))


@dataclass(frozen=True)
class Packing(Variant):
    layout: str
    decimation: Taps


class YCbCrWriter:
    """Traced code that writes encoded R'G'B' as YUYV, NV12 or I420.

    Chroma is filtered horizontally, so a row of colour differences waits in `scratch` until `finish_row`.
    """

    SCRATCH_ROWS = 5
    """The number of rows that `scratch` needs."""
    MARGIN = 2
    """The number of floats before each row of colour differences, which the filter reads."""

    def __init__(self, packing: Packing, coding: Row, scratch: Plane, out: Plane, width: Index) -> None:
        self._layout = packing.layout
        self._taps = packing.decimation
        self._scratch = scratch
        self._out = out
        self._width = width
        self._rows = 1 if self._layout == "yuyv" else 2
        self._weights = [coding[at] for at in range(3)]
        self._luma_span = coding[3]
        self._luma_offset = coding[4] + ENCODED_ZERO - self._luma_span * ENCODED_ZERO
        self._chroma_spans = _in_turns(coding[5], coding[6]) * (1 / (4 * self._rows))

    def _differences(self, y: Index) -> tuple[Row, Row]:
        first = y % self._rows * 2 + 1
        return self._scratch[first] + self.MARGIN, self._scratch[first + 1] + self.MARGIN

    def write(self, y: Index, x: Index, encoded: Sequence[Lanes]) -> None:
        """Takes a vector of R'G'B', as `curves.Encoder` gives it, and stores its luma and its colour differences."""
        red, green, blue = encoded
        luma = red * self._weights[0] + (green * self._weights[1] + blue * self._weights[2])
        for row, channel in zip(self._differences(y), (blue, red), strict=True):
            (row + x).store(channel - luma)
        code = luma * self._luma_span + self._luma_offset
        if self._layout == "yuyv":
            (self._scratch[0] + x).store(code)
        else:
            (self._out[y] + x).store_vector(as_bytes(code))

    def finish_row(self, y: Index) -> None:
        trace = y.trace
        width = self._width
        for row in self._differences(y):
            (row + -1).store(row.load(count=1))
        with width.choose((y + 1) % self._rows < 1, 0).count_up(trace.width) as column:  # 4:2:0 waits for a second row
            x = column.at_most(width - trace.width)
            terms = (
                # An even lane holds the Cb of its own pixel, and an odd one the Cr of the pixel before.
                _in_turns((cb + (x + step)).load(), (cr + (x + step - 1)).load()) * tap
                for cb, cr in (self._differences(y - back) for back in range(self._rows))
                for step, tap in enumerate(self._taps, -1)
                if tap
            )
            chroma = reduce(Lanes.__add__, terms) * self._chroma_spans + (128 + ENCODED_ZERO)
            self._store(y, x, as_bytes(chroma.at_most(255 + ENCODED_ZERO)))

    def _store(self, y: Index, x: Index, chroma: Value) -> None:
        builder = x.trace.builder
        count = x.trace.width
        out = self._out
        if self._layout == "yuyv":
            luma = as_bytes((self._scratch[0] + x).load())
            picks = [at // 2 + at % 2 * count for at in range(2 * count)]
            (out[y] + x * 2).store_vector(shuffle(builder, luma, picks, chroma))
            return
        height = out.rows * 2 // 3
        if self._layout == "nv12":
            (out[height + y // 2] + x).store_vector(chroma)
            return
        for first, line in enumerate((y // 2, (height + y) // 2)):
            i420_line(out, height, self._width, line, x).store_vector(shuffle(builder, chroma, range(first, count, 2)))


class PairWriter(YCbCrWriter):
    """A writer for vectors that hold the even pixels and then the odd ones. Each pair gets the mean of its chroma."""

    def write(self, y: Index, x: Index, encoded: Sequence[Lanes]) -> None:
        red, green, blue = encoded
        luma = red * self._weights[0] + (green * self._weights[1] + blue * self._weights[2])
        even, odd = halves(luma * self._luma_span + self._luma_offset)
        count = x.trace.width
        chroma = []
        for at, channel in enumerate((blue, red)):
            total = Lanes.__add__(*halves(channel)) - Lanes.__add__(*halves(luma))
            if self._rows == 2:  # an even row writes too, from itself twice, and the next row overwrites that
                (self._scratch[y % 2 * 2 + at] + x // 2).store(total)
                total = total + (self._scratch[at] + x // 2).load(count=count // 2)
            span = self._chroma_spans.pick([at] * (count // 2)) * 2
            chroma.append((total * span + (128 + ENCODED_ZERO)).at_most(255 + ENCODED_ZERO))
        cb, cr = chroma
        if self._layout == "yuyv":
            (self._out[y] + x * 2).store_vector(interleaved_bytes(even, cb, odd, cr))
            return
        both = interleaved_bytes(even, odd, cb, cr)
        pairs = [at // 2 * 4 + at % 2 for at in range(count)]
        (self._out[y] + x).store_vector(shuffle(x.trace.builder, both, pairs))
        self._store(y, x, shuffle(x.trace.builder, both, [at + 2 for at in pairs]))

    def finish_row(self, y: Index) -> None:
        """Does nothing, since `write` has stored the chroma already."""


def joined(first: Lanes, second: Lanes) -> Lanes:
    return first.pick(range(2 * len(first)), second)


def i420_line(plane: Plane, height: Index, width: Index, line: Index, x: Index) -> Row:
    """Returns where the chroma of pixel `x` lies in a line of I420. Each row of the array holds two such lines."""
    return plane[height + line // 2] + (line % 2 * width + x) // 2


def _in_turns(even: Lanes, odd: Lanes) -> Lanes:
    return even.pick([at + at % 2 * len(even) for at in range(len(even))], odd)


def left_part(picture: Pixels, format: PixelFormat, width: int) -> Pixels:
    if format.layout != "i420" or picture.shape[1] == width:
        return picture[:, :width]
    height = format.size(picture)[1]
    return np.vstack(
        [picture[:height, :width], picture[height:].reshape(height, -1)[:, : width // 2].reshape(-1, width)]
    )


@lru_cache(maxsize=16)
def coding_of(output: PixelFormat) -> Floats:
    """Returns the numbers with which `YCbCrWriter` converts R'G'B' in 0..255.

    They are luma's three weights, its scale and its black level, and the scales of Cb and Cr.
    """
    (*luma, black), cb, cr = from_rgb_matrix(output.ycbcr, output.full_range)
    weights = np.divide(luma, sum(luma))
    spans = sum(luma) / 255, black, cb[2] / (1 - weights[2]) / 255, cr[0] / (1 - weights[0]) / 255
    return np.array([*weights, *spans], np.float32)
