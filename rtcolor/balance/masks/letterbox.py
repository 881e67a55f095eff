"""Finds a letterbox, or other borders: bars of about one colour along a frame's sides, which end in a straight edge.

Colours are compared as square roots of linear light, in which 0.004 is about one 8-bit code.
"""

import math
from functools import cache

import numpy as np

from rtcolor.balance import IGNORED_CELL, SIDE, Sample
from rtcolor.color import Pixels
from rtcolor.simd.compile import array_type
from rtcolor.simd.scalar import ScalarKernel, kernel_part

_SAME_COLOUR = 0.025
"""Threshold: a border's cells lie this near to its colour in each channel, despite noise and compression."""

_PLAIN_SHARE = 0.85
"""Threshold: a line of cells is plain if this share of them has the border's colour. A logo may take the rest."""

_MOST_WRITTEN_LINES = 6
"""Limit on the successive lines of a border that are not plain. It is the height of a caption that is written on it."""

_DEEPEST = 28
"""Limit on the lines of one border. Those beside an upright phone's video have 22."""

_MOST_MIXED_LINES = 3
"""Limit on the lines that are part border and part picture, since compression smears colour."""

_EDGE_STEP = 0.045
"""Threshold: the least step from a border to the picture, for each mixed line. A sky or a wall changes more gently."""

_EDGE_SHARE = 0.45
"""Threshold: that step must show along this share of a border. Elsewhere the picture may be of its colour."""

_TOP, _BOTTOM, _LEFT, _RIGHT = range(4)
_OPPOSITES = (_BOTTOM, _TOP, _RIGHT, _LEFT)


class Borders:
    """Finds the borders of one stream's frames, and remembers them through scenes in which their edge is not seen."""

    def __init__(self) -> None:
        self._depths = np.zeros(4, np.int64)  # in lines of cells, on each side
        self._picture = np.zeros((SIDE, SIDE, 4), np.float32)
        self._kernel = _scalar_kernel()

    def remove(self, sample: Sample) -> Sample:
        """Returns `sample` if it has no border, and else a copy in which the borders' cells count for nothing."""
        depths_before = self._depths.tolist()
        self._kernel.run(sample, sample.swapaxes(0, 1), self._depths)
        depths = self._depths.tolist()
        if not any(depths):
            return sample
        if depths != depths_before:
            self._picture[...] = IGNORED_CELL
        top, bottom, left, right = depths
        inside = np.s_[top : SIDE - bottom, left : SIDE - right]
        self._picture[inside] = sample[inside]
        return self._picture


@kernel_part
def _root(light: float) -> float:
    return math.sqrt(max(light, 0.0))


@kernel_part
def _bounds(light: float) -> tuple[float, float]:
    """Returns the least and the most linear light that count as equal to `light`."""
    root = _root(light)
    # Decoding may leave black a hair below zero.
    least = (root - _SAME_COLOUR) ** 2 if root > _SAME_COLOUR else -1.0
    return least, (root + _SAME_COLOUR) ** 2


@kernel_part
def _within(light: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= light <= bounds[1]


@kernel_part
def _is_plain(line: Sample, colour: Sample) -> bool:
    """Returns whether nearly all of a line's cells have this colour."""
    red = _bounds(colour[0])
    green = _bounds(colour[1])
    blue = _bounds(colour[2])
    misses_left = int(len(line) * (1 - _PLAIN_SHARE))
    for at in range(len(line)):
        if not (_within(line[at, 0], red) and _within(line[at, 1], green) and _within(line[at, 2], blue)):
            misses_left -= 1
            if misses_left < 0:
                return False
    return True


@kernel_part
def _is_edge(outer: Sample, inner: Sample, least_step: float) -> bool:
    """Returns whether the colour takes a step from one line to the other, along much of their length."""
    steps = 0
    for at in range(len(outer)):
        step = 0.0
        for channel in range(3):
            step = max(step, abs(_root(outer[at, channel]) - _root(inner[at, channel])))
        if step > least_step:
            steps += 1
    return steps >= len(outer) * _EDGE_SHARE


@kernel_part
def _plain_depth(lines: Sample, colour: Sample) -> int:
    """Returns the number of lines from the top that have this colour, including any with a caption among them."""
    if not _is_plain(lines[0], colour):
        return 0
    depth = 1
    for line in range(1, _DEEPEST):
        if _is_plain(lines[line], colour):
            depth = line + 1
        elif line - depth >= _MOST_WRITTEN_LINES:
            break
    return depth


@kernel_part
def _border_depth(lines: Sample, expected_depth: int) -> int:
    """Returns the number of lines that hold some of a top border. One of the expected depth needs no visible edge."""
    length = lines.shape[1]
    for place in (length // 2, length // 8):  # either may hold a caption
        colour = lines[0, place]
        depth = _plain_depth(lines, colour)
        if depth == 0:
            continue
        if _is_plain(lines[SIDE // 2], lines[SIDE // 2, place]):
            return min(expected_depth, depth + 1)  # the frame is of stripes, or its picture has gone blank
        for mixed_lines in range(1, _MOST_MIXED_LINES + 1):
            if _is_edge(lines[depth - 1], lines[depth + mixed_lines], _EDGE_STEP * mixed_lines):
                return depth + mixed_lines
        if 0 < expected_depth <= depth + _MOST_MIXED_LINES:
            return expected_depth
    return 0


def _measure_borders(sample: Sample, transposed: Sample, depths: Pixels) -> None:
    """Brings `depths` up to date with a sample, which is also given with its rows and columns exchanged."""
    # The top and the bottom come again, as a new border there may run only between those at the sides.
    for turn, side in enumerate((_TOP, _BOTTOM, _LEFT, _RIGHT, _TOP, _BOTTOM)):
        if turn > _RIGHT and (depths[side] or depths[_LEFT] + depths[_RIGHT] == 0):
            continue
        # The sample is turned so that this side is at the top, and the borders that meet it are cut off.
        inward = 1 if side in (_TOP, _LEFT) else -1
        if side in (_TOP, _BOTTOM):
            lines = sample[::inward, depths[_LEFT] : SIDE - depths[_RIGHT]]
        else:
            lines = transposed[::inward, depths[_TOP] : SIDE - depths[_BOTTOM]]
        # A picture is usually centred, so a border is also expected opposite another.
        expected_depth = depths[side] if depths[side] else depths[_OPPOSITES[side]]
        depths[side] = _border_depth(lines, expected_depth)


@cache
def _scalar_kernel() -> ScalarKernel:
    cells = array_type("float32", 3)
    transposed = array_type("float32", 3, strided=True)
    return ScalarKernel(_measure_borders, cells, transposed, array_type("int64", 1))
