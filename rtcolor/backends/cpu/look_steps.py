"""The kernel's steps for a look, as `color/look.py` has them, and the table that they read.

Look-ups from memory are most of the cost. So each point of a cube is packed into 32 bits, and the four corners of each
tetrahedron are stored side by side. A pixel then needs one load.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.look import CURVE_POINTS, Look
from rtcolor.simd.lanes import Index, Lanes
from rtcolor.simd.memory import Row
from rtcolor.simd.stages import Step
from rtcolor.simd.ycbcr import ENCODED_ZERO

_FIELDS = (0x3FF, 0x7FF << 10, 0x3FF << 21)
"""The bits of a packed point that hold red, green and blue. Ten are exact to an eighth of a code value."""

_CELLS_AT = 12
"""The table's index of the number of cells along the cube's side. Before it lie three `_Channel`s of four numbers."""

_CURVES_START = 16

_CURVE_LENGTH = CURVE_POINTS + 3
"""The number of entries in each of the three curves. The last point is repeated, so four can be loaded from any
point."""

_CUBE_START = _CURVES_START + 3 * _CURVE_LENGTH

_PATHS = ("bgr", "gbr", "grb", "brg", "rbg", "rgb")
"""The tetrahedra of a cell, by the order of their fractions from the largest. `_tetrahedron` numbers them so."""

_CELL_LENGTH = 4 * len(_PATHS)

_INSET = 1e-4
"""Margin, in cells: a place is kept this far inside the cube's far side, so that it always lies in a cell."""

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


@lru_cache(maxsize=2)
def look_table(look: Look) -> Floats:
    """Returns the array that `LookSteps` reads."""
    cells = 0 if look.cube is None else len(look.cube) - 1
    table = np.zeros(_CUBE_START + cells**3 * _CELL_LENGTH, np.float32)
    if look.curves is not None:
        table[_CURVES_START:_CUBE_START] = 255 * np.pad(look.curves, ((0, 3), (0, 0)), "edge").T.ravel()
    if look.cube is None:
        return table

    packed = np.zeros(look.cube.shape[:3], np.int32)
    for channel, field in enumerate(_FIELDS):
        values = look.cube[..., channel]
        least = float(values.min())
        span = max(float(values.max()) - least, 1e-6)
        lowest_bit = field & -field
        packed |= np.rint((values - least) / span * (field // lowest_bit)).astype(np.int32) * lowest_bit
        scale = look.cube_scale[channel] / 255
        offset = -(255 * look.cube_domain[0, channel] + ENCODED_ZERO) * scale
        table[4 * channel : 4 * channel + 4] = scale, offset, 255 * span / field, 255 * least + ENCODED_ZERO
    table[_CELLS_AT] = cells
    _lay_out(packed, table[_CUBE_START:].view(np.int32).reshape(cells, cells, cells, len(_PATHS), 4))
    return table


def _lay_out(points: Pixels, tetrahedra: Pixels) -> None:
    """Gives each tetrahedron of each cell its corners, along its path from the cell's darkest to its brightest."""
    cells = len(tetrahedra)
    for number, path in enumerate(_PATHS):
        for corner in range(4):
            blue, green, red = (int(axis in path[:corner]) for axis in "bgr")
            tetrahedra[..., number, corner] = points[blue : blue + cells, green : green + cells, red : red + cells]


class LookSteps:
    """Applies a look. It is traced, and is made outside the kernel's loops."""

    def __init__(self, parts: LookParts, table: Row) -> None:
        self._parts = parts
        self._table = table
        self._channels = [_Channel(*(table[4 * channel + at] for at in range(4))) for channel in range(3)]
        self._cells = table[_CELLS_AT]

    def stages(self) -> list[list[Step]]:
        """Returns the stages, which take and give R'G'B' as the `Encoder` gives it."""
        stages: list[list[Step]] = []
        if self._parts.has_curves:
            stages.append([self._through_curves])
        if self._parts.has_cube:
            stages.append([self._locate])
            stages.append([self._interpolate])
        stages[-1].append(_clipped)
        return stages

    def _through_curves(self, x: Index, *encoded: Lanes) -> list[Lanes]:
        return [self._through_curve(channel, code) for channel, code in enumerate(encoded)]

    def _through_curve(self, channel: int, code: Lanes) -> Lanes:
        curve = self._table + (_CURVES_START + channel * _CURVE_LENGTH)
        place = (code - ENCODED_ZERO).clip(0, 255) * ((CURVE_POINTS - 1) / 255)
        point = place.function("floor")
        below, above, _, _ = curve.gather_fours(point)
        return (above - below) * (place - point) + (below + ENCODED_ZERO)

    def _locate(self, x: Index, *encoded: Lanes) -> list[Lanes]:
        """Returns where each pixel's tetrahedron starts in the table, and its fractions from the largest down."""
        cell = []
        fractions = []
        for code, channel in zip(encoded, self._channels, strict=True):
            place = (code * channel.place_scale + channel.place_offset).clip(0, self._cells - _INSET)
            cell.append(place.function("floor"))
            fractions.append(place - cell[-1])
        number = (cell[2] * self._cells + cell[1]) * self._cells + cell[0]
        return [number * _CELL_LENGTH + _tetrahedron(fractions), *_descending(fractions)]

    def _interpolate(self, x: Index, start: Lanes, largest: Lanes, middle: Lanes, smallest: Lanes) -> list[Lanes]:
        corners = (self._table + _CUBE_START).gather_fours(start)
        weights = [1 - largest, largest - middle, middle - smallest, smallest]
        results = []
        for field, channel in zip(_FIELDS, self._channels, strict=True):
            total = corners[0].bit_field(field) * weights[0]
            for corner, weight in zip(corners[1:], weights[1:], strict=True):
                total = corner.bit_field(field) * weight + total
            results.append(total * channel.value_scale + channel.value_offset)
        return results


def _tetrahedron(fractions: list[Lanes]) -> Lanes:
    """Returns where in its cell's part of the table each pixel's tetrahedron starts."""
    red, green, blue = fractions
    # In `_PATHS`, the last three have red before green. Within each three, blue comes first, second and last.
    return (red > green).as_lanes() * 12 + ((red > blue).as_lanes() + (green > blue).as_lanes()) * 4


def _descending(fractions: list[Lanes]) -> list[Lanes]:
    red, green, blue = fractions
    greater = red.at_least(green)
    lesser = red.at_most(green)
    return [greater.at_least(blue), blue.clip(lesser, greater), lesser.at_most(blue)]


def _clipped(x: Index, *encoded: Lanes) -> list[Lanes]:
    return [code.clip(ENCODED_ZERO, ENCODED_ZERO + 255) for code in encoded]
