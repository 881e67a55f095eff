"""The kernel's steps in 16-bit fixed point, which AVX2 does in half the multiplications. See `fixed_point.py`."""

from collections.abc import Iterable, Sequence
from functools import partial

from rtcolor.backends.cpu.gain_tables import RowGains
from rtcolor.backends.cpu.highlights import brightest, raised_toward_neutral
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START
from rtcolor.color.pixel_format import PACKED_422_LAYOUTS, channels_of, has_red_first
from rtcolor.simd.frames import Input
from rtcolor.simd.lanes import Index
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.stages import Step
from rtcolor.simd.word_frames import WEIGHT_COUNT, PlanesReader, decode_srgb_words, load_word_triples, read_packed_422
from rtcolor.simd.words import Q15, Q16, Words, WordTriple

_HIGHLIGHT_SLOPE = round(1 / (HIGHLIGHT_FULL - HIGHLIGHT_START))


class FixedPointSteps:
    """Traced steps that read a frame and do what `color/develop.py` does. The last gives linear sRGB in Q15."""

    def __init__(
        self, input: Input, planes: tuple[Plane, Plane, Plane], parameters: Row, *, nsrm: bool, in_pairs: bool
    ) -> None:
        """`parameters` are the `fixed_point_parameters`."""
        self._nsrm = nsrm
        self._is_rgb = has_red_first(input.layout)
        self._channels = channels_of(input.layout)
        self._frame = planes[0]
        self._layout = input.layout
        self._weights = _words(parameters, WEIGHT_COUNT)
        self._planes = PlanesReader(planes, input.planar, self._weights, in_pairs) if input.planar else None
        colour = parameters + WEIGHT_COUNT
        self._gains = colour[0], colour[1], colour[2]
        self._red_gain, self._green_gain, self._blue_gain, self._highlight_start = _words(colour, 4)
        terms = 9 if nsrm else 2
        self._coefficients = [_words(colour + (4 + channel * terms), terms) for channel in range(3)]

    def stages(self, y: Index, grid: RowGains | None) -> list[list[Step]]:
        """Returns the steps for a row, in groups of which none is much longer than the others."""
        stages: list[list[Step]] = []
        if self._planes:
            stages.append([partial(self._planes.read, y)])
            stages.append([_decode])
        else:
            stages.append([partial(self._read_triples, y), _decode])
        white_balance = partial(self._white_balance, grid)
        if self._nsrm:
            stages.append([white_balance, _with_chromaticity])
            stages.append([self._apply_nsrm])
        else:
            stages.append([white_balance, self._apply_matrix])
        return stages

    def _read_triples(self, y: Index, x: Index) -> WordTriple:
        row = self._frame[y] + x * self._channels
        if self._layout in PACKED_422_LAYOUTS:
            return read_packed_422(row, self._layout, self._weights)
        triple = load_word_triples(row, self._channels)
        return triple if self._is_rgb else triple[::-1]

    def _gains_at(self, grid: RowGains, x: Index) -> WordTriple:
        """Returns the white balance gains times those of the grid, in Q15."""

        def with_grid() -> WordTriple:
            pairs = zip(self._gains, grid.read(x), strict=True)
            red, green, blue = (Words.from_lanes(gain * local_gain) for gain, local_gain in pairs)
            return red, green, blue

        return grid.has_gains(x).if_any(with_grid, otherwise=(self._red_gain, self._green_gain, self._blue_gain))

    def _white_balance(self, grid: RowGains | None, x: Index, *light: Words) -> WordTriple:
        """Applies the white balance to linear light in Q16, and returns it in Q15."""
        if grid:
            red, green, blue = map(_amplified, light, self._gains_at(grid, x))
        else:
            red = _amplified(light[0], self._red_gain)
            green = light[1] >> 1
            blue = _amplified(light[2], self._blue_gain)

        def repaired() -> WordTriple:
            slope = _HIGHLIGHT_SLOPE * Q15 // Q16
            ceilings = [channel.saturating_subtract(self._highlight_start) * slope for channel in light]
            return raised_toward_neutral((red, green, blue), ceilings)

        return (brightest(light) > self._highlight_start).if_any(repaired, otherwise=(red, green, blue))

    def _apply_matrix(self, x: Index, *balanced: Words) -> list[Words]:
        return _mixed(balanced, self._coefficients)

    def _apply_nsrm(self, x: Index, red: Words, green: Words, blue: Words, u: Words, v: Words) -> list[Words]:
        def shares(c: Sequence[Words]) -> tuple[Words, Words]:
            """Splits the terms u, v, u², uv, v², u³, u²v, uv² and v³ into a multiple of u and a multiple of v."""
            with_u2 = c[2] + u.signed_times_q15(c[5]) + v.signed_times_q15(c[6])
            with_v2 = c[4] + u.signed_times_q15(c[7]) + v.signed_times_q15(c[8])
            with_u = c[0] + v.signed_times_q15(c[3]) + u.signed_times_q15(with_u2)
            with_v = c[1] + v.signed_times_q15(with_v2)
            return with_u, with_v

        return _mixed((red, green, blue), map(shares, self._coefficients))


def _words(numbers: Row, count: int) -> list[Words]:
    return [Words.from_scalar(numbers, offset) for offset in range(count)]


def _amplified(light: Words, gain: Words) -> Words:
    return light.times_q16(gain).at_most(Q15 - 1)


def _decode(x: Index, *signal: Words) -> list[Words]:
    return [decode_srgb_words(channel) for channel in signal]


def _with_chromaticity(x: Index, red: Words, green: Words, blue: Words) -> list[Words]:
    """Returns the three channels, and then u and v. For black those mean nothing, but are multiplied by zero."""
    half_total = (red + green).mean_with(blue)
    # One division serves both. Its numerator undoes the half, and the 2¹⁶ of `signed_as_lanes`.
    inverse = (Q15 / 2 / Q16) / half_total.as_lanes(1)
    u = Words.from_lanes((red - green).signed_as_lanes() * inverse, signed=True)
    v = Words.from_lanes((blue - green).signed_as_lanes() * inverse, signed=True)
    return [red, green, blue, u, v]


def _mixed(balanced: Sequence[Words], shares: Iterable[Sequence[Words]]) -> list[Words]:
    """Adds to each channel its shares of R − G and of B − G, and clips the sum to 0..1."""
    red, green, blue = balanced
    red_difference = red - green
    blue_difference = blue - green
    srgb = []
    for channel, (red_share, blue_share) in zip(balanced, shares, strict=True):
        added = red_difference.signed_times_q15(red_share) + blue_difference.signed_times_q15(blue_share)
        srgb.append(channel.signed_saturating_add(added).signed_at_least(0))
    return srgb
