"""A grid of gains, interpolated across a frame, so that the kernel has only to blend two of its rows.

People's gains change with every frame, so this is part of a frame's cost, and has a small kernel of its own.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.lens_shading import Crop, ShadingGrid, pixel_centres
from rtcolor.simd.compile import Kernel, array_type, compile_kernel
from rtcolor.simd.frames import read_width
from rtcolor.simd.lanes import Condition, Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.scalar import kernel_part
from rtcolor.simd.ycbcr import joined

_UNSEEN_GAIN = 1e-3
"""Threshold: a gain that is this near to 1 moves no pixel by more than a tenth of a code value."""


class GainTables(NamedTuple):
    gains: Floats
    """For each row of the grid, and for the last one again: a row of gains for each channel."""
    positions: Floats
    """For each row of the frame: the row of the grid above it, the weight of the one below, and the start and the
    end of the columns whose gains are not all 1."""


NO_TABLES = GainTables(np.ones((1, 1), np.float32), np.ones((1, 1), np.float32))
"""Placeholders for a kernel that does not read them."""


class RowGains:
    """Traced code that reads the `GainTables` for one row of the frame. It is made outside the loops along that row."""

    def __init__(self, gains: Plane, position: Row, in_pairs: bool) -> None:
        first_row = position.index(0) * 3
        self._rows = [(gains[first_row + channel], gains[first_row + channel + 3]) for channel in range(3)]
        self._weight = position[1]
        self._start = position.index(2)
        self._end = position.index(3)
        self._first_odd_column = gains.columns // 2 if in_pairs else None

    def has_gains(self, x: Index) -> Condition:
        """Tells whether any gain of a vector is not 1. People fill a part of the frame, and the rest need not pay."""
        return (self._start < x + x.trace.width) & (x < self._end)

    def read(self, x: Index) -> Triple:
        """Returns the gains of R, G and B, blended between two rows of their grid."""

        def blended(channel: int) -> Lanes:
            above, below = (self._load(row, x) for row in self._rows[channel])
            return (below - above) * self._weight + above

        return blended(0), blended(1), blended(2)

    def _load(self, row: Row, x: Index) -> Lanes:
        if self._first_odd_column is None:
            return (row + x).load()
        half = x.trace.width // 2
        even = row + x // 2
        return joined(even.load(count=half), (even + self._first_odd_column).load(count=half))


class _Geometry(NamedTuple):
    """Where a frame's pixels lie on a grid. It is the same for every grid of one shape."""

    runs: Pixels
    """For each run of the table's columns between the same two cells: its start, its end, and the left cell."""
    weights: Floats
    """For each of the table's columns: the weight of the right cell."""
    rows: Pixels
    """For each row of the frame: the row of the grid above it."""
    positions: Floats
    """`GainTables.positions`, without the columns."""
    reaches: Pixels
    """For each column of the grid: the start and the end of the frame's columns that it has a share in."""


@lru_cache(maxsize=2)
def gain_tables(grid: ShadingGrid, width: int, height: int, in_pairs: bool) -> GainTables:
    """Returns the tables for a frame of this size. With `in_pairs`, the even columns come first and then the odd."""
    rows, columns, _ = grid.gains.shape
    geometry = _geometry(rows, columns, grid.crop, width, height, in_pairs)
    cells = np.ascontiguousarray(grid.gains, np.float32)
    spans = np.empty((rows, 2), np.float32)
    gains = np.empty((3 * (rows + 1), len(geometry.weights)), np.float32)
    _kernel()(cells, geometry.reaches, geometry.runs, geometry.weights, spans, gains)
    positions = geometry.positions.copy()
    positions[:, 2:] = spans.take(geometry.rows, axis=0)
    return GainTables(gains, positions)


@lru_cache(maxsize=4)
def _geometry(rows: int, columns: int, crop: Crop, width: int, height: int, in_pairs: bool) -> _Geometry:
    grid = ShadingGrid(np.empty((rows, columns, 3)), crop)
    cells, weights = grid.columns_at((np.arange(read_width(width)) + 0.5) / width)
    grid_columns = np.arange(columns)
    reaches = np.column_stack([np.searchsorted(cells, grid_columns - 1), np.searchsorted(cells, grid_columns + 1)])
    if in_pairs:
        cells = np.concatenate([cells[0::2], cells[1::2]])
        weights = np.concatenate([weights[0::2], weights[1::2]])
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    ends = np.append(starts[1:], len(cells))
    runs = np.column_stack([starts, ends, cells[starts]])
    frame_rows, row_weights = grid.rows_at(pixel_centres(height))
    positions = np.column_stack([frame_rows, row_weights, np.zeros((height, 2))]).astype(np.float32)
    return _Geometry(
        runs.astype(np.uint64), weights.astype(np.float32), frame_rows, positions, reaches.astype(np.int64)
    )


@kernel_part
def _find_spans(grid: Floats, reaches: Pixels, spans: Floats) -> None:
    """Gives each row of the grid, with the one below it, the frame's columns in which they change anything."""
    rows, columns, _ = grid.shape
    for row in range(rows):
        below = min(row + 1, rows - 1)
        start = 0
        end = 0
        for column in range(columns):
            if _matters(grid, row, column) or _matters(grid, below, column):
                if end == 0:
                    start = reaches[column, 0]
                end = reaches[column, 1]
        spans[row, 0] = start
        spans[row, 1] = end


@kernel_part
def _matters(grid: Floats, row: int, column: int) -> bool:
    off_one = max(abs(grid[row, column, 0] - 1), abs(grid[row, column, 1] - 1), abs(grid[row, column, 2] - 1))
    return bool(off_one > _UNSEEN_GAIN)


@kernel_part
def _interpolate(grid: Floats, runs: Pixels, weights: Floats, table: Floats) -> None:
    rows, columns, _ = grid.shape
    for line in range(len(table)):
        row = min(line // 3, rows - 1)
        channel = line % 3
        for run in range(len(runs)):
            cell = np.int64(runs[run, 2])
            left = grid[row, cell, channel]
            step = grid[row, min(cell + 1, columns - 1), channel] - left
            for x in range(runs[run, 0], runs[run, 1]):  # unsigned, so that numba need not wrap the index
                table[line, x] = left + step * weights[x]


@cache
def _kernel() -> Kernel:
    def tabulate(grid: Floats, reaches: Pixels, runs: Pixels, weights: Floats, spans: Floats, table: Floats) -> None:
        _find_spans(grid, reaches, spans)
        _interpolate(grid, runs, weights, table)

    return compile_kernel(
        tabulate,
        array_type("float32", 3),
        array_type("int64", 2),
        array_type("uint64", 2),
        array_type("float32", 1),
        array_type("float32", 2),
        array_type("float32", 2),
    )
