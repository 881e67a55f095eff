"""Tells when a picture has no colour, as from a camera in its night mode. It then says nothing of the illuminant.

From          When                                         To
(start)                                                    COLOUR
COLOUR        nearly all that is lit is grey               MONOCHROME
MONOCHROME    more is coloured than that, and plainly so   COLOUR
any           the frame is black or blown                  the same

Colours are compared as square roots of linear light, in which 0.004 is about one 8-bit code.
"""

import math
from enum import Enum, auto
from functools import cache

from numba import float64

from rtcolor.balance import CLIPPED_SHARE, SIDE, Sample
from rtcolor.simd.compile import array_type
from rtcolor.simd.scalar import ScalarKernel

_BLOCK = 4
"""Side, in cells, of the square blocks that are judged. Noise averages out in them."""

_BLOCKS = (SIDE // _BLOCK) ** 2

_DARKEST = 0.08
"""Threshold: a block that is darker than this, about code 20, would look grey under any illuminant."""

_FEWEST_LIT = 8
"""Threshold: with fewer blocks that are neither dark nor clipped, a frame is black or blown."""

_COLOURED_SHARE = 0.05
"""Threshold: this share of a monochrome picture's lit blocks may have colour, such as a camera's own overlay."""


class Chroma(Enum):
    """Whether a picture has colour."""

    COLOUR = auto()
    MONOCHROME = auto()


_GREY_TOLERANCES = {Chroma.COLOUR: 0.01, Chroma.MONOCHROME: 0.015}
"""Thresholds: how far a grey block's red and blue may lie from its green. Codecs leave grey a code or two off.
The second is wider, so that a picture near the first does not flick between the states."""


class MonochromeDetector:
    """Follows whether a stream's frames have colour."""

    def __init__(self) -> None:
        self.state = Chroma.COLOUR
        self._count_blocks = _scalar_kernel()

    def update(self, sample: Sample) -> None:
        coloured, lit = self._count_blocks.run(sample, _GREY_TOLERANCES[self.state])
        if lit >= _FEWEST_LIT:
            self.state = Chroma.COLOUR if coloured > lit * _COLOURED_SHARE else Chroma.MONOCHROME


def _count_blocks(sample: Sample, tolerance: float) -> tuple[int, int]:
    """Counts the coloured blocks and the lit ones. It stops as soon as too many are coloured."""
    coloured = 0
    lit = 0
    for top in range(0, SIDE, _BLOCK):
        for left in range(0, SIDE, _BLOCK):
            red = 0.0
            green = 0.0
            blue = 0.0
            clipped = 0.0
            for row in range(top, top + _BLOCK):
                for column in range(left, left + _BLOCK):
                    red += sample[row, column, 0]
                    green += sample[row, column, 1]
                    blue += sample[row, column, 2]
                    clipped += sample[row, column, 3]
            red = math.sqrt(max(red, 0)) / _BLOCK
            green = math.sqrt(max(green, 0)) / _BLOCK
            blue = math.sqrt(max(blue, 0)) / _BLOCK
            if max(red, green, blue) < _DARKEST:
                continue
            if max(abs(red - green), abs(blue - green)) > tolerance:
                coloured += 1
                lit += 1
            elif clipped < CLIPPED_SHARE * _BLOCK**2:
                lit += 1
            if coloured > _BLOCKS * _COLOURED_SHARE:
                return coloured, lit
    return coloured, lit


@cache
def _scalar_kernel() -> ScalarKernel:
    return ScalarKernel(_count_blocks, array_type("float32", 3), float64)
