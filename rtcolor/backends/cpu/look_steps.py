"""The kernel's steps for a look, as `color/look.py` has them, and the table that they read.

Look-ups from memory are most of the cost. So each point of a cube is packed into 32 bits, and a pixel needs only four.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.look import CURVE_POINTS, Look
from rtcolor.simd.lanes import Lanes
from rtcolor.simd.memory import Row
from rtcolor.simd.ycbcr import ENCODED_ZERO

_FIELDS = (0x3FF, 0x7FF << 10, 0x3FF << 21)
"""The bits of a packed point that hold red, green and blue. Ten are exact to an eighth of a code value."""

_SIDE_AT = 12
"""The table starts with the four numbers of a `_Channel` for R, G and B. The cube's side comes next."""

_CURVES_START = 16

_CURVE_LENGTH = CURVE_POINTS + 1
"""Each of the three curves repeats its last point, so that every point has one after it."""

_CUBE_START = _CURVES_START + 3 * _CURVE_LENGTH

NO_LOOK = np.zeros(1, np.float32)
"""A placeholder for a kernel that does not read the table."""


class LookParts(NamedTuple):
    """Which of its two parts a look has. It is compiled into the kernel."""

    has_curves: bool
    has_cube: bool


class _Channel(NamedTuple):
    """How a channel's code values become places in the cube, and the cube's bits become code values."""

    place_scale: Lanes
    place_offset: Lanes
    value_scale: Lanes
    value_offset: Lanes


@lru_cache(maxsize=4)
def look_table(look: Look) -> Floats:
    """Returns the array that `LookSteps` reads."""
    cube_points = 0 if look.cube is None else look.cube.size // 3
    table = np.zeros(_CUBE_START + cube_points, np.float32)
    if look.curves is not None:
        table[_CURVES_START:_CUBE_START] = 255 * np.vstack([look.curves, look.curves[-1:]]).T.ravel()
    if look.cube is None:
        return table

    packed = table[_CUBE_START:].view(np.int32)
    for channel, field in enumerate(_FIELDS):
        values = look.cube[..., channel].ravel()
        least = float(values.min())
        span = max(float(values.max()) - least, 1e-6)
        lowest_bit = field & -field
        packed |= np.rint((values - least) / span * (field // lowest_bit)).astype(np.int32) * lowest_bit
        scale = look.cube_scale[channel]
        offset = -look.cube_domain[0, channel] * scale
        table[4 * channel : 4 * channel + 4] = scale / 255, offset, 255 * span / field, 255 * least
    table[_SIDE_AT] = len(look.cube)
    return table


class LookSteps:
    """Applies a look. It is traced, and is made outside the kernel's loops."""

    def __init__(self, parts: LookParts, table: Row) -> None:
        self._parts = parts
        self._table = table
        self._channels = [_Channel(*(table[4 * channel + at] for at in range(4))) for channel in range(3)]
        self._side = table[_SIDE_AT]

    def apply(self, encoded: Sequence[Lanes]) -> list[Lanes]:
        """Takes and gives R'G'B' as the `Encoder` gives it."""
        codes = [channel - ENCODED_ZERO for channel in encoded]
        if self._parts.has_curves:
            codes = [self._through_curve(channel, code) for channel, code in enumerate(codes)]
        if self._parts.has_cube:
            codes = self._through_cube(codes)
        return [code.clip(0, 255) + ENCODED_ZERO for code in codes]

    def _through_curve(self, channel: int, code: Lanes) -> Lanes:
        curve = self._table + (_CURVES_START + channel * _CURVE_LENGTH)
        place = code.clip(0, 255) * ((CURVE_POINTS - 1) / 255)
        point = place.function("floor")
        below = curve.gather(point)
        above = (curve + 1).gather(point)
        return (above - below) * (place - point) + below

    def _through_cube(self, codes: list[Lanes]) -> list[Lanes]:
        cells = []
        fractions = []
        for code, channel in zip(codes, self._channels, strict=True):
            place = (code * channel.place_scale + channel.place_offset).clip(0, self._side - 1)
            cell = place.function("floor").at_most(self._side - 2)
            cells.append(cell)
            fractions.append(place - cell)
        darkest = (cells[2] * self._side + cells[1]) * self._side + cells[0]

        corners, weights = self._tetrahedron(darkest, fractions)
        points = [(self._table + _CUBE_START).gather(corner) for corner in corners]
        results = []
        for field, channel in zip(_FIELDS, self._channels, strict=True):
            total = points[0].bit_field(field) * weights[0]
            for point, weight in zip(points[1:], weights[1:], strict=True):
                total = point.bit_field(field) * weight + total
            results.append(total * channel.value_scale + channel.value_offset)
        return results

    def _tetrahedron(self, darkest: Lanes, fractions: list[Lanes]) -> tuple[list[Lanes], list[Lanes]]:
        """Returns the places of the four corners around each pixel, and their weights."""
        red, green, blue = fractions
        largest = red.at_least(green).at_least(blue)
        smallest = red.at_most(green).at_most(blue)
        middle = red + green + blue - largest - smallest

        row = self._side
        plane = self._side.squared()
        first_step = (red < largest).select((green < largest).select(plane, row), 1)
        last_step = (blue > smallest).select((green < red).select(row, 1), plane)
        brightest = darkest + (plane + row + 1)
        corners = [darkest, darkest + first_step, brightest - last_step, brightest]
        return corners, [1 - largest, largest - middle, middle - smallest, smallest]
