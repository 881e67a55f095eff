"""Finds overlays in one frame: captions, timestamps, logos and banners.

What is drawn on a picture has sharp edges, and the same level in every cell that it touches. What is lit has shading.
So cells whose peaks, or brightest pixels, agree are gathered into a patch. The patch is an overlay if it stands apart
from the cells around it, and has the shape of a line of text or lies where logos do. A patch starts from a seed,
which is one of three kinds of cell:

    Kind          The cell                                         The patch may be
    _RARE_WHITE   is whiter than nearly all of the picture         text, or a logo in a corner
    _STROKE       holds a sharp edge, in any bright colour         text, if it is very plain
    _FILL         is flat, and unlike what is above it             a grey logo, or a banner

The first kind sways an estimate most, so it needs the least proof. Levels are square roots of linear light, in which
0.004 is about one 8-bit code.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from rtcolor.balance import SIDE
from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import array_type
from rtcolor.simd.scalar import ScalarKernel, kernel_part

_RARE_WHITE, _STROKE, _FILL, _NO_KIND = range(4)

_LUMINANCE, _LUMINANCE_TROUGH, _WEAKEST, _WEAKEST_TROUGH = range(4)
"""A cell's extremes. White text on a bright colour stands out only in the weakest channel."""

# The seed

_SHARP = 0.12
"""Threshold: a cell whose pixels span this much, about 30 codes, holds an edge."""

_EXACT = 0.012
"""Threshold: levels that lie this near to each other, about three codes, are the same."""

_DARKEST_STROKE = 0.55
"""Threshold: the least level of a stroke or a rare white. A darker one hardly sways an estimate, and is not sought."""

_NEARLY_WHITE = 0.1
"""Threshold: the weakest channel of white text lies this near to its luminance, even if the picture shows through."""

_RARE_SHARE = 0.08
"""Threshold: a white is rare if no more than this share of the cells comes within `_STEP` of it."""

_STEP = 0.06
"""Threshold: the least step from an overlay to what lies around it, about 15 codes. Smaller steps are shading."""

_HISTOGRAM_BINS = 64
"""The number of bins in which the cells' levels are counted. Each is a quarter of `_STEP` wide."""

# The patch

_TOLERANCE = 0.05
"""Tolerance: compression and thin strokes leave a cell's peak this far from its overlay's level."""

_MOST_SHADING = (0.7, 0.15, 0.15)
"""Thresholds, by kind of seed: the most shading cells in and around a patch, for each cell of its own.
A shading cell misses the tolerance by less than `_STEP`. Thin white text leaves many, so it is allowed more."""

_GAP = 3
"""Distance, in cells, that a patch reaches along a row from a sharp cell. It bridges the spaces between words."""

_TALLEST = 16
"""Limit on the rows of a caption or a logo. A taller patch, such as a printed page, is part of the scene."""

_FEWEST_TEXT_CELLS = 6
"""Threshold: text has at least this many sharp cells, which is a short word. Fewer may be a glint."""

_FEWEST_LOGO_CELLS = 4
"""Threshold: a logo has at least this many cells. Fewer may be a glint."""

_MARGIN = 18
"""Limit, in cells: a logo or a banner lies this near to the top or the bottom, and a white logo to a side as well."""

_LOGO_SPREAD = 0.022
"""Threshold on the mean distance of a white logo's peaks from its level. A lamp or a window is less even."""

_NARROWEST_BANNER = 20
"""Threshold: a coloured fill must be this many cells wide. A smaller one may be a chart's patch, and sways little."""

_FILL_SPREAD = 0.008
"""Threshold on the mean distance of a fill's peaks from its level, about two codes. A wall or a desk is less even."""


class _Seed(NamedTuple):
    """The cell from which a patch starts."""

    kind: int
    row: int
    column: int
    luminance: float
    weakest: float


class _Patch(NamedTuple):
    """Neighbouring cells whose peaks agree. The last row and column are part of it."""

    top: int
    bottom: int
    left: int
    right: int
    cells: int
    sharp_cells: int
    spread: float
    """The mean distance of the peaks from the seed's."""


def find_overlays(extremes: Floats) -> Pixels:
    """Returns a mask of the cells that hold an overlay or lie beside one, given the result of `Sampler.extremes`."""
    has_overlay = np.zeros((SIDE, SIDE), np.bool_)
    # Kernels allocate nothing, so this one is lent room for its work.
    histogram = np.zeros(_HISTOGRAM_BINS, np.int64)
    is_taken = np.zeros((_NO_KIND, SIDE, SIDE), np.bool_)
    queue = np.empty((SIDE * SIDE, 2), np.int64)
    _scalar_kernel().run(extremes, histogram, is_taken, queue, has_overlay)
    return has_overlay


@kernel_part
def _least_rare_white(extremes: Floats, histogram: Pixels) -> float:
    """Returns the level of the weakest channel above which a white is rare."""
    for row in range(SIDE):
        for column in range(SIDE):
            level = int(extremes[row, column, _WEAKEST] * _HISTOGRAM_BINS)
            histogram[min(max(level, 0), _HISTOGRAM_BINS - 1)] += 1
    level = _HISTOGRAM_BINS
    cells_above = 0
    while cells_above <= _RARE_SHARE * SIDE * SIDE:
        level -= 1
        cells_above += histogram[level]
    return max(level / _HISTOGRAM_BINS + _STEP, _DARKEST_STROKE)


@kernel_part
def _span(extremes: Floats, row: int, column: int) -> float:
    luminance: float = extremes[row, column, _LUMINANCE] - extremes[row, column, _LUMINANCE_TROUGH]
    weakest: float = extremes[row, column, _WEAKEST] - extremes[row, column, _WEAKEST_TROUGH]
    return max(luminance, weakest)


@kernel_part
def _distance(extremes: Floats, row: int, column: int, seed: _Seed) -> float:
    """Returns how far a cell's peak lies from the seed's."""
    by_luminance: float = abs(extremes[row, column, _LUMINANCE] - seed.luminance)
    by_weakest: float = abs(extremes[row, column, _WEAKEST] - seed.weakest)
    if seed.kind == _FILL:
        return max(by_luminance, by_weakest)
    if seed.luminance - seed.weakest < _NEARLY_WHITE:
        return by_weakest
    return by_luminance


@kernel_part
def _kind_of(extremes: Floats, row: int, column: int, least_rare_white: float) -> int:
    """Returns the kind of patch that may start from a cell."""
    luminance = extremes[row, column, _LUMINANCE]
    weakest = extremes[row, column, _WEAKEST]
    if weakest > least_rare_white and luminance - weakest < _NEARLY_WHITE:
        return _RARE_WHITE
    # The tests below spare work: each seed costs a flood fill, and few cells of a natural picture pass them.
    if abs(extremes[row, column + 1, _LUMINANCE] - luminance) > _EXACT:
        return _NO_KIND
    span = _span(extremes, row, column)
    if span > _SHARP and luminance > _DARKEST_STROKE:
        return _STROKE
    above = max(row - 2, 0)
    step = max(abs(extremes[above, column, _LUMINANCE] - luminance), abs(extremes[above, column, _WEAKEST] - weakest))
    if span < _EXACT and step > _STEP:
        return _FILL
    return _NO_KIND


@kernel_part
def _gather(extremes: Floats, seed: _Seed, is_taken: Pixels, queue: Pixels) -> _Patch:
    """Returns the patch that a seed belongs to, by a flood fill, and marks its cells in `is_taken`."""
    top = seed.row
    bottom = seed.row
    left = seed.column
    right = seed.column
    sharp_cells = 0
    distances = 0.0
    is_taken[seed.kind, seed.row, seed.column] = True
    queue[0, 0], queue[0, 1] = seed.row, seed.column
    cells = 1
    done = 0
    while done < cells:
        row, column = queue[done, 0], queue[done, 1]
        done += 1
        top = min(top, row)
        bottom = max(bottom, row)
        left = min(left, column)
        right = max(right, column)
        distances += _distance(extremes, row, column, seed)
        reach = 1
        if _span(extremes, row, column) > _SHARP:
            sharp_cells += 1
            reach = _GAP
        for y in range(max(row - 1, 0), min(row + 2, SIDE)):
            for x in range(max(column - reach, 0), min(column + reach + 1, SIDE)):
                if not is_taken[seed.kind, y, x] and _distance(extremes, y, x, seed) < _TOLERANCE:
                    is_taken[seed.kind, y, x] = True
                    queue[cells, 0], queue[cells, 1] = y, x
                    cells += 1
    return _Patch(top, bottom, left, right, cells, sharp_cells, distances / cells)


@kernel_part
def _has_shape_of_overlay(seed: _Seed, patch: _Patch) -> bool:
    width = patch.right - patch.left + 1
    height = patch.bottom - patch.top + 1
    if height > _TALLEST:
        return False
    is_text = width > 2 * height and patch.sharp_cells >= max(_FEWEST_TEXT_CELLS, patch.cells // 4)
    is_in_margin = patch.bottom < _MARGIN or patch.top >= SIDE - _MARGIN
    is_logo = is_in_margin and patch.cells >= _FEWEST_LOGO_CELLS
    if seed.kind == _RARE_WHITE:
        is_in_corner = patch.right < _MARGIN or patch.left >= SIDE - _MARGIN
        return is_text or (is_logo and is_in_corner and patch.spread < _LOGO_SPREAD)
    if seed.kind == _STROKE:
        return is_text
    is_grey = seed.luminance - seed.weakest < _EXACT
    return is_logo and patch.spread < _FILL_SPREAD and (is_grey or width >= _NARROWEST_BANNER)


@kernel_part
def _around(patch: _Patch) -> tuple[range, range]:
    """Returns the rows and columns of a patch's bounding box, and a margin for its soft edges and its outline."""
    rows = range(max(patch.top - 1, 0), min(patch.bottom + 2, SIDE))
    columns = range(max(patch.left - 2, 0), min(patch.right + 3, SIDE))
    return rows, columns


@kernel_part
def _stands_apart(extremes: Floats, seed: _Seed, patch: _Patch) -> bool:
    """Returns whether a patch ends at once, where a lit surface would shade off."""
    shading = 0
    rows, columns = _around(patch)
    for row in rows:
        for column in columns:
            if _TOLERANCE <= _distance(extremes, row, column, seed) < _TOLERANCE + _STEP:
                shading += 1
    return shading <= patch.cells * _MOST_SHADING[seed.kind]


def _mark_overlays(extremes: Floats, histogram: Pixels, is_taken: Pixels, queue: Pixels, has_overlay: Pixels) -> None:
    least_rare_white = _least_rare_white(extremes, histogram)
    for row in range(SIDE):
        for column in range(SIDE - 1):
            kind = _kind_of(extremes, row, column, least_rare_white)
            if kind == _NO_KIND or is_taken[kind, row, column]:
                continue
            seed = _Seed(kind, row, column, extremes[row, column, _LUMINANCE], extremes[row, column, _WEAKEST])
            patch = _gather(extremes, seed, is_taken, queue)
            if _has_shape_of_overlay(seed, patch) and _stands_apart(extremes, seed, patch):
                rows, columns = _around(patch)
                for y in rows:
                    for x in columns:
                        has_overlay[y, x] = True


@cache
def _scalar_kernel() -> ScalarKernel:
    room = array_type("int64", 1), array_type("boolean", 3), array_type("int64", 2)
    return ScalarKernel(_mark_overlays, array_type("float32", 3), *room, array_type("boolean", 2))
