"""Accumulates the votes of the cells in a histogram of chroma. tests/balance/vote_in_numpy.py says it in NumPy."""

from collections.abc import Iterable
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numba import int64

from rtcolor.balance import CLIPPED_SHARE, SIDE, Sample
from rtcolor.balance.estimators.vote import bins
from rtcolor.balance.estimators.vote.bins import COLUMNS, KINDS, OWN_COLOUR_KINDS, ROWS, STEP
from rtcolor.balance.plane import ROOT_HALF
from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index, Lanes
from rtcolor.simd.memory import Accumulator, Plane, Row

_CELLS = SIDE * SIDE
_KINDS = len(KINDS)

_FIRST_VOTER = SIDE + 1
"""The index of the first cell that has neighbours on all sides."""

_VOTING_ROWS = SIDE - 2
"""The number of rows of cells that have neighbours above and below."""

_FIELDS = 3
"""The rows of cells form this many interlaced fields. Successive frames are much alike, so each votes with only one."""

_NEIGHBOURS = [down * SIDE + across for down, across in product((-1, 0, 1), repeat=2) if (down, across) != (0, 0)]
"""The offsets from a cell to its eight neighbours."""

_LOGS = 3
"""The first of the three rows of `cells` that hold the logs of R, G and B. The rows before it hold R, G and B."""

_TRUST = 6
"""The row of `cells` that says how far each can be trusted, from 0 if it is dark or clipped to 1."""

_CENTRE = 7
"""The row of `cells` that holds each cell's weight in the kind of vote named "central"."""

_COLOURS = 1 + _KINDS - OWN_COLOUR_KINDS
"""The number of colours that a cell votes for. `votes` has a row of weights for each kind, then three rows for each
colour."""

_OUTSIDE = (ROWS + 1) * COLUMNS + 1
"""The row of `shares` for votes that miss the grid. It comes after the grid and its margin."""


class Histogram:
    """The histogram of the votes of one or more samples. All rows of cells count alike, however many samples it has."""

    def __init__(self, to_typical: Floats, origin: complex) -> None:
        self._to_typical = to_typical
        # The scale that brings a sample's mean green to 1, which each `add` sets; then the origin, in grid steps.
        self._constants = np.array([1, origin.real / STEP.real, origin.imag / STEP.imag], np.float32)
        self._cells = np.zeros((8, _CELLS + 8), np.float32)  # the last vector reads a little past the end
        self._cells[_CENTRE, :_CELLS] = _centre_weights().ravel()
        self._votes = np.zeros((_KINDS + 3 * _COLOURS, SIDE), np.float32)  # of one row of cells
        # A vote's four shares are added as one vector, at its first grid point, and sorted out when they are taken.
        self._shares = np.zeros((_OUTSIDE + 1, _KINDS * 4), np.float32)
        self._histogram = np.zeros((ROWS, COLUMNS, _KINDS), np.float32)
        self._next_field = 0
        self._kernels = _compiled_kernels()

    def add(self, sample: Sample) -> None:
        """Adds the votes of a sample's next field."""
        self._kernels.read(sample.reshape(-1), self._to_typical, self._constants, self._cells)
        self._add_next_field()

    def take(self) -> Floats:
        """Returns the histogram as shares of each kind's votes, and starts a new one. The next call overwrites it."""
        while self._next_field != 0:  # the last sample supplies the fields that have yet to vote
            self._add_next_field()
        self._kernels.take(self._shares, self._histogram.reshape(-1, _KINDS))
        return self._histogram

    def forget(self) -> None:
        self._shares[...] = 0
        self._next_field = 0

    @property
    def usable_share(self) -> float:
        """The share of the last sample's cells that are neither dark nor clipped."""
        return float(self._cells[_TRUST].sum()) / _CELLS

    def cells_near(self, point: complex, radius: float) -> Pixels:
        """Which cells of the last sample could vote, and have nearly this colour."""
        red, green, blue, trust = self._cells[_LOGS : _TRUST + 1, :_CELLS]
        warmth = (red - blue) * ROOT_HALF - point.real
        tint = (2 * green - red - blue) * ROOT_HALF - point.imag
        near: Pixels = (warmth**2 + tint**2 / 2 < radius**2) & (trust > 0.5)
        return near.reshape(SIDE, SIDE)

    def _add_next_field(self) -> None:
        self._kernels.add_field(self._cells, self._next_field, self._constants, self._votes, self._shares)
        self._next_field = (self._next_field + 1) % _FIELDS


def _centre_weights() -> Floats:
    """Returns each cell's weight in the kind "central": 1 in the middle of the frame, and less outward."""
    y, x = (np.mgrid[:SIDE, :SIDE] + 0.5) / SIDE - 0.5
    weights: Floats = (1 + (x * x + y * y) / bins.CENTRE_RADIUS**2) ** -2
    return weights


@traced(width=8)
def _prepare(sample: Row, matrix: Plane, constants: Row, cells: Plane) -> None:
    """Fills `cells` with the typical sensor's R, G and B at a mean of 1, their logs, and each cell's trust."""
    rows = [[matrix[row][column] * constants[0] for column in range(3)] for row in range(3)]
    with (cells.columns - 8).count_up(8) as at:
        red, green, blue, clipped = ((sample + at * 4).load(first=channel, step=4) for channel in range(4))
        rgb = [(red * a + green * b + blue * c).at_least(1e-5) for a, b, c in rows]
        trust = (_least(rgb) * (1 / bins.NOISE_FLOOR) - 0.01).clip(0, 1)
        trust = (clipped < CLIPPED_SHARE).select(trust, 0)
        logs = [channel.log() for channel in rgb]
        for row, values in enumerate([*rgb, *logs, trust]):
            (cells[row] + at).store(values)


@traced(width=8)
def _cast_votes(cells: Plane, voting_row: Index, constants: Row, votes: Plane) -> None:
    """Fills `votes` with the weights and colours of one row of cells."""
    with votes.columns.count_up(8) as at:
        cell = voting_row * SIDE + at + _FIRST_VOTER
        own = [(cells[row] + cell).load() for row in range(8)]
        around = [[(cells[row] + cell + step).load() for row in range(7)] for step in _NEIGHBOURS]
        changes = [[other[row] - own[row] for row in range(6)] for other in around]
        edge = [_mean([abs(change[channel]) for change in changes]) for channel in range(3)]
        excess = [0 - _mean([change[channel] for change in changes]) for channel in range(3)]
        contrast = _mean([abs(change[_LOGS + channel]) for change in changes for channel in range(3)])
        colouring = _mean([abs(red - green) + abs(blue - green) for _, _, _, red, green, blue in changes])

        trust = _away_from_the_sides(at, own[_TRUST])
        clean = trust
        for other in around:
            clean = (other[_TRUST] > 0).select(clean, 0)
        power = contrast * contrast
        varied = clean * power / (power + bins.FAINT_CONTRAST**2)
        flat = trust * bins.FLAT_WEIGHT
        greyness = (power + 1e-12) / (power + colouring * colouring * bins.GREY_TOLERANCE**-2 + 1e-12)
        shines = _least(excess) > 0
        brightness = _mean(own[:3])
        square = brightness * brightness

        weights = (
            trust,
            trust * square,
            trust * square * square * square,
            (varied + flat) * greyness * greyness * brightness,
            (varied + flat) * contrast.clip(bins.FAINT_CONTRAST, 1),
            trust * own[_CENTRE],
            varied + flat,
            shines.select(varied, 0) + flat,
        )
        colours = (
            own[_LOGS:_TRUST],
            [(edge[c] + own[c] * bins.FLAT_WEIGHT).log() for c in range(3)],
            [shines.select(excess[c] + own[c] * bins.FLAT_WEIGHT, own[c]).log() for c in range(3)],
        )
        places = [part for logs in colours for part in _place(logs, constants)]
        for row, values in enumerate([*weights, *places]):
            (votes[row] + at).store(values)


def _place(logs: list[Lanes], constants: Row) -> tuple[Lanes, Lanes, Lanes]:
    """Locates colours in the grid: the fractions past a grid point, down and across, and its offset in `shares`."""
    red, green, blue = logs
    down = (red - blue) * (ROOT_HALF / STEP.real) - constants[1]
    across = (green * 2 - red - blue) * (ROOT_HALF / STEP.imag) - constants[2]
    row = down.function("floor")
    column = across.function("floor")
    inside = (down > 0) & (down < ROWS - 1) & (across > 0) & (across < COLUMNS - 1)
    past_row = down - row
    past_column = across - column
    grid_point = inside.select(row * COLUMNS + column + (COLUMNS + 1), _OUTSIDE)
    return past_row, past_column, grid_point * (4 * _KINDS)


def _least(values: list[Lanes]) -> Lanes:
    return reduce(Lanes.at_most, values)


def _mean(values: list[Lanes]) -> Lanes:
    return _sum(values) * (1 / len(values))


def _sum(values: Iterable[Lanes]) -> Lanes:
    return reduce(Lanes.__add__, values)


def _away_from_the_sides(at: Index, values: Lanes) -> Lanes:
    """Zeroes `values` in the cells whose neighbours in memory lie at the frame's other side."""
    column = at.as_lanes() + at.trace.lanes(range(at.trace.width))
    return (column < SIDE - 2).select(values, 0)


@traced(width=4)
def _share_out(votes: Plane, shares: Plane) -> None:
    """Shares each vote between the four grid points around it, which are the four lanes."""
    is_upper = votes.trace.lanes([1, 1, 0, 0])
    is_left = votes.trace.lanes([1, 0, 1, 0])
    kinds_by_colour = [list(range(OWN_COLOUR_KINDS))]
    kinds_by_colour += [[kind] for kind in range(OWN_COLOUR_KINDS, _KINDS)]
    with votes.columns.count_up() as at:
        for colour, kinds in enumerate(kinds_by_colour):
            down, across, start = (votes[_KINDS + 3 * colour + row] for row in range(3))
            split = abs(is_upper - down[at]) * abs(is_left - across[at])
            point = shares[0] + start.index(at)
            for kind in kinds:
                (point + 4 * kind).store((point + 4 * kind).load() + split * votes[kind][at])


@traced(width=8)
def _normalise(sample: Row, constants: Row, cells: Plane) -> None:
    """Sets the first of `constants` to the scale that brings the sample's mean green to 1."""
    total = Accumulator(sample.trace)
    with (cells.columns - 8).count_up(8) as at:
        total.add((sample + at * 4).load(first=1, step=4))
    constants.store((_CELLS / total.total.at_least(1e-9 * _CELLS)).pick([0]))


@traced(width=4 * _KINDS)
def _sort_out(shares: Plane, histogram: Plane) -> None:
    """Each grid point gathers its shares from the four places where their votes were added."""
    total = Accumulator(shares.trace)
    with shares.rows.count_up() as at:
        total.add(shares[at].load())
    scales = 1 / (_sum(total.value.pick(range(part, 4 * _KINDS, 4)) for part in range(4)) + 1e-20)
    with histogram.rows.count_up() as at:
        places = enumerate((COLUMNS + 1, COLUMNS, 1, 0))
        parts = (shares[at + step].load(first=part, step=4, count=_KINDS) for part, step in places)
        histogram[at].store(_sum(parts) * scales)
    with shares.rows.count_up() as at:
        shares[at].store(shares.trace.lanes([0] * 4 * _KINDS))


def _read(sample: Floats, matrix: Floats, constants: Floats, cells: Floats) -> None:
    _normalise(sample, constants, cells)
    _prepare(sample, matrix, constants, cells)


def _add_field(cells: Floats, field: int, constants: Floats, votes: Floats, shares: Floats) -> None:
    voting_row = field
    while voting_row < _VOTING_ROWS:
        _cast_votes(cells, voting_row, constants, votes)
        _share_out(votes, shares)
        voting_row += _FIELDS


def _take(shares: Floats, histogram: Floats) -> None:
    _sort_out(shares, histogram)


class _Kernels(NamedTuple):
    read: Kernel
    add_field: Kernel
    take: Kernel


@cache
def _compiled_kernels() -> _Kernels:
    row = array_type("float32", 1)
    table = array_type("float32", 2)
    return _Kernels(
        read=compile_kernel(_read, row, table, row, table, fastmath=True),
        add_field=compile_kernel(_add_field, table, int64, row, table, table, fastmath=True),
        take=compile_kernel(_take, table, table, fastmath=True),
    )
