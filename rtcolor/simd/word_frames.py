"""Reads 8-bit RGB, packed 4:2:2 or a JPEG's planes as linear light in 16 bits. Traced, for AVX2."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from rtcolor.color.chroma import Interpolation, Taps
from rtcolor.color.pixel_format import PACKED_422_LAYOUTS, RGB_LAYOUTS, PixelFormat, Planar
from rtcolor.simd.frames import Decoding, Input
from rtcolor.simd.lanes import Index
from rtcolor.simd.memory import Plane, Row, on_stack
from rtcolor.simd.target import BYTE, Value, call, constants, join, opaque, shuffle
from rtcolor.simd.words import COUNT, PIXEL_ORDER, Q15, Q16, WORDS, Words, WordTriple

_SRGB_KNEE = 2561
"""The signal, in Q16, above which the fit adds `_SRGB_SERIES` to sRGB's linear toe."""
_SRGB_SLOPE = 5056
"""The slope of sRGB's linear toe in that fit, in Q16."""
_SRGB_SERIES = (38734, 41037, 19171, 5685)
"""The magnitudes of the coefficients, from the square to the fifth power, of a minimax fit to sRGB's decoding in Q16.
The fit allows for truncation, and its error is within 2 × (1 + 2√light) units in the last place."""

_WINDOW = 16
"""The number of a plane's samples that are loaded at once. AVX2 shuffles bytes only within groups of this many."""
_BYTES = ir.VectorType(BYTE, 32)
_REGISTER_FLOATS = 8
_ZERO_BYTE = 128
"""In a shuffle of bytes, this index gives zero."""

WEIGHT_COUNT = 6

_HALF = Q16 // 2
"""Adding this to a word in Q16, or taking it away, changes between 0..1 and the signed −½..½."""


def suits_words(variant: Input, format: PixelFormat, black_level: float) -> bool:
    """Tells whether frames have 8 bits, sRGB's transfer function and nothing else to undo, on AVX2."""
    if variant.decoding is not Decoding.SRGB_POLYNOMIAL or variant.tone_terms or black_level:
        return False
    if isinstance(format, Planar):
        return format.full_range and variant.dtype == "uint8"
    return format.layout in RGB_LAYOUTS + PACKED_422_LAYOUTS and variant.dtype == "uint8"


@cache
def ycbcr_weights(format: PixelFormat) -> tuple[float, ...]:
    """Returns `WEIGHT_COUNT` numbers in Q15. The weights among them are for 128 codes.

    They are the weights of Cr in red, of Cb and Cr in green, of Cb in blue, and of luma; and then by how much the
    signal of a luma of 128 lies above a half.
    """
    matrix = format.to_signal(np.dtype(np.uint8))
    weights = 128 * Q15 * matrix[(0, 1, 1, 2, 0), (2, 1, 2, 1, 0)]
    if format.layout in PACKED_422_LAYOUTS:
        weights[3] -= Q15  # in the limited range it is over 1, so `read_packed_422` adds that much itself
    mid_grey = matrix[0] @ (128, 128, 128, 1)
    return (*weights.tolist(), Q15 * (mid_grey - 0.5))


def read_packed_422(row: Row, layout: str, weights: Sequence[Words]) -> WordTriple:
    """Reads R'G'B' in Q16 from YUYV or UYVY. `weights` are the `ycbcr_weights`."""
    builder = row.trace.builder
    cr_in_red, cb_in_green, cr_in_green, cb_in_blue, luma_weight, luma_offset = weights
    quarters = row.load_vector(ir.VectorType(ir.IntType(64), 4))
    in_order = builder.bitcast(shuffle(builder, quarters, [pixel // 4 for pixel in PIXEL_ORDER[::4]]), _BYTES)
    signed = opaque(builder, builder.xor(in_order, constants(BYTE, [128] * _BYTES.count)))

    def high_bytes(places: list[int]) -> Words:
        """Returns these bytes as signed words, with 128 codes as 1 in Q15."""
        picks = constants(BYTE, [byte for place in places for byte in (_ZERO_BYTE, place % 16)])
        return Words(row.trace, builder.bitcast(call(builder, "llvm.x86.avx2.pshuf.b", _BYTES, signed, picks), WORDS))

    luma = high_bytes([2 * lane + layout.index("y") for lane in range(COUNT)])
    cb, cr = (high_bytes([4 * (lane // 2) + layout.index(letter) for lane in range(COUNT)]) for letter in "uv")
    grey = luma.signed_times_q15(luma_weight) + luma_offset
    red = grey.signed_saturating_add(cr.signed_times_q15(cr_in_red))
    green = grey.signed_saturating_add(cb.signed_times_q15(cb_in_green) + cr.signed_times_q15(cr_in_green))
    blue = (grey + cb.signed_times_q15(cb_in_blue)).signed_saturating_add(cb)
    # These are the signal less a half, in Q15. Doubling them with saturation clips the signal to 0..1.
    red, green, blue = (centred.signed_saturating_add(centred) + _HALF for centred in (red, green, blue))
    return red, green, blue


class PlanesReader:
    """Reads R'G'B' in Q16 from a JPEG's planes. It is made outside a kernel's loops."""

    def __init__(
        self, planes: tuple[Plane, Plane, Plane], how: Interpolation, weights: Sequence[Words], in_pairs: bool
    ) -> None:
        """`weights` are the `ycbcr_weights`. With `in_pairs`, a vector holds its even pixels first."""
        self._luma, self._cb, self._cr = planes
        self._how = how
        self._weights = weights
        columns = [*range(0, COUNT, 2), *range(1, COUNT, 2)] if in_pairs else range(COUNT)
        self._columns = [columns[pixel] for pixel in PIXEL_ORDER]
        self._taps = [_two_taps(how.across[column % 2]) for column in self._columns]
        self._chroma_picks = self._tabulate_chroma_picks()

    def read(self, y: Index, x: Index) -> WordTriple:
        """Reads from pixel `x` on, which is even."""
        cr_in_red, cb_in_green, cr_in_green, cb_in_blue, *_ = self._weights
        luma = self._read_luma(y, x)
        cb = self._read_chroma(self._cb, y, x)
        cr = self._read_chroma(self._cr, y, x)
        red = _with_chroma(luma, cr.signed_times_q15(cr_in_red))
        green = _with_chroma(luma, cb.signed_times_q15(cb_in_green) + cr.signed_times_q15(cr_in_green))
        blue = _with_chroma(luma, cb.signed_times_q15(cb_in_blue))
        return red, green, blue

    def _read_luma(self, y: Index, x: Index) -> Words:
        """Returns luma in Q16. A byte fills both halves of its word, so 255 becomes 1."""
        picks = constants(BYTE, [column for column in self._columns for _ in range(2)])
        return Words(x.trace, x.trace.builder.bitcast(_picked_bytes(self._luma[y] + x, picks), WORDS))

    def _read_chroma(self, plane: Plane, y: Index, x: Index) -> Words:
        """Returns interpolated chroma, signed, with 128 codes as 1 in Q15."""
        across, down = self._how.steps
        first = x // across
        # One load takes in the sample before the first, and never passes the plane's edge.
        start = (first - (across - 1)).at_least(0).at_most(plane.columns - _WINDOW)
        picks = (self._chroma_picks + (first - start) * _REGISTER_FLOATS).load_vector(_BYTES)
        own_row = y // down
        _, own_weight, _ = self._how.down[0]
        chroma = self._filtered(plane[own_row] + start, picks, own_weight)
        if own_weight == 4:
            return chroma
        other_row = (own_row + y % 2 * 2 - 1).at_least(0).at_most(plane.rows - 1)
        return chroma + self._filtered(plane[other_row] + start, picks, 4 - own_weight)

    def _filtered(self, window: Row, picks: Value, quarters: int) -> Words:
        """Filters a row of chroma horizontally, and multiplies it by the row's vertical weight, in `quarters`."""
        builder = window.trace.builder
        signed = builder.xor(_picked_bytes(window, picks), constants(BYTE, [128] * _BYTES.count))
        weights = constants(BYTE, [16 * quarters * tap.quarters for taps in self._taps for tap in taps])
        return Words(window.trace, call(builder, "llvm.x86.avx2.pmadd.ub.sw", WORDS, weights, signed))

    def _tabulate_chroma_picks(self) -> Row:
        """Tabulates the byte shuffles that give each lane the two chroma samples of its filter.

        There is one shuffle for each place that the vector's first sample may have among those that are loaded.
        """
        table = on_stack(self._luma.trace, _WINDOW * _REGISTER_FLOATS)
        across, _ = self._how.steps
        lanes = zip(self._columns, self._taps, strict=True)
        offsets = np.array([column // across + tap.step for column, taps in lanes for tap in taps])
        for first in range(_WINDOW - COUNT // across + 1):
            places = np.clip(first + offsets, 0, _WINDOW - 1)  # which repeats the plane's edges
            (table + first * _REGISTER_FLOATS).store_vector(constants(BYTE, places.tolist()))
        return table


class _Tap(NamedTuple):
    step: int
    """The offset of the tap's chroma sample from the pixel's own: −1, 0 or 1."""
    quarters: int


def _two_taps(taps: Taps) -> list[_Tap]:
    """Returns a filter as exactly two taps, which one instruction multiplies and adds."""
    used = [_Tap(step, quarters) for step, quarters in enumerate(taps, -1) if quarters]
    if len(used) == 2:
        return used
    return [_Tap(0, 2), _Tap(0, 2)]


def _picked_bytes(window: Row, picks: Value) -> Value:
    """Loads sixteen bytes, and returns the 32 that `picks` names."""
    builder = window.trace.builder
    loaded = window.load_vector(ir.VectorType(BYTE, _WINDOW))
    return call(builder, "llvm.x86.avx2.pshuf.b", _BYTES, opaque(builder, join(builder, [loaded, loaded])), picks)


def _with_chroma(luma: Words, term: Words) -> Words:
    """Adds a term in Q15 to luma in Q16, and so adds it twice. Saturation clips the sum to 0..1."""
    centred = luma - _HALF
    return centred.signed_saturating_add(term).signed_saturating_add(term) + _HALF


def load_word_triples(row: Row, channels: int) -> WordTriple:
    """Loads pixels of three or four bytes. A byte fills both halves of its word, so 255 becomes 1 in Q16."""
    builder = row.trace.builder
    # Bytes move only within a half of a register, so each half is loaded with four pixels of its own. The second half
    # starts early, or the last would pass the end of the frame.
    early = 16 - 4 * channels
    registers = []
    for start in (row, row + 8 * channels):
        halves = [part.load_vector(ir.VectorType(BYTE, 16)) for part in (start, start + (4 * channels - early))]
        registers.append(opaque(builder, join(builder, halves)))

    def gathered(register: Value, first_channel: int, second_channel: int) -> Value:
        """Returns four quadwords: in each half, four pixels of one channel and then of the other."""
        picks = []
        for half in (0, 16 + early):
            for channel in (first_channel, second_channel):
                picks += [half + channels * (byte // 2) + channel for byte in range(8)]
        return builder.bitcast(opaque(builder, shuffle(builder, register, picks)), ir.VectorType(ir.IntType(64), 4))

    def merged(pair: list[Value], picks: list[int]) -> Words:
        return Words(row.trace, builder.bitcast(shuffle(builder, pair[0], picks, pair[1]), WORDS))

    first_and_second = [gathered(register, 0, 1) for register in registers]
    third_twice = [gathered(register, 2, 2) for register in registers]
    first = merged(first_and_second, [0, 4, 2, 6])
    second = merged(first_and_second, [1, 5, 3, 7])
    third = merged(third_twice, [0, 5, 2, 7])
    return first, second, third


def decode_srgb_words(signal: Words) -> Words:
    """Decodes an sRGB signal in Q16 to linear light in Q16."""
    square_term, cube_term, fourth_term, fifth_term = _SRGB_SERIES
    above_knee = signal.saturating_subtract(_SRGB_KNEE)
    # The signs are so arranged that every partial sum is positive.
    series = fourth_term - above_knee.times_q16(fifth_term)
    series = cube_term - above_knee.times_q16(series)
    series = above_knee.times_q16(series) + square_term
    excess = above_knee.times_q16(above_knee).times_q16(series)
    return signal.times_q16(_SRGB_SLOPE).saturating_add(excess)
