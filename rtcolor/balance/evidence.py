"""What each cell of a sample says about the light, tallied on a grid over the chroma plane.

There are four kinds of white point. `edges` is the colour of the differences around a cell, and `glints` the
colour by which a cell outshines its neighbours. `greys` is the colour of a cell whose surroundings vary alike
in all three channels, as a grey surface's do, and `whites` that of the brightest cells.
"""

from functools import cache
from itertools import product

import numpy as np

from rtcolor.balance import SIDE, Sample
from rtcolor.balance.plane import ROOT_HALF
from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index, Lanes
from rtcolor.simd.memory import Plane, Row

KINDS = ("edges", "glints", "greys", "whites")
WARMTHS, TINTS = 64, 16
"""The grid's rows and columns."""
ORIGIN, STEP = complex(-1.4, -0.42), complex(0.05, 0.06)

_CELLS = SIDE * SIDE
_FIRST, _COUNT = SIDE + 1, _CELLS - 2 * SIDE - 16  # the cells with neighbours all round, in whole vectors
_NEIGHBOURS = [down * SIDE + across for down, across in product((-1, 0, 1), repeat=2) if down or across]
_OUTSIDE = (WARMTHS + 1) * TINTS + 1  # where votes that miss the grid go, after it and its margin
_CLIPPED_SHARE = 0.1
_NOISE_FLOOR = 1 / 30  # of the frame's mean; a cell whose weakest channel is darker fades out
_FAINT_CONTRAST = 0.02
_GREY_TOLERANCE = 0.1
_FLAT_WEIGHT = 0.002  # lets a frame with no contrast at all vote for its own colour


def grid_points() -> Floats:
    points: Floats = ORIGIN + np.arange(WARMTHS)[:, None] * STEP.real + np.arange(TINTS) * STEP.imag * 1j
    return points


class Evidence:
    def __init__(self, to_typical: Floats) -> None:
        self._to_typical = to_typical
        self._cells = np.zeros((7, _CELLS), np.float32)
        self._votes = np.zeros((4 * len(KINDS), _COUNT), np.float32)
        self._corners = np.zeros((len(KINDS), 4 * (_OUTSIDE + 1)), np.float32)
        self.tallies = np.zeros((len(KINDS) * WARMTHS, TINTS), np.float32)
        """A grid for each kind, one under the other. With the votes that fell outside it, each adds up to 1."""
        self._kernel = _tally_kernel()

    def tally(self, sample: Sample) -> float:
        """Fills `tallies`, and returns the share of the cells that could vote."""
        return float(self._kernel(sample, self._to_typical, self._cells, self._votes, self._corners, self.tallies))

    def cells_near(self, point: complex, radius: float) -> Pixels:
        """Which cells of the last sample could vote, and have nearly this colour."""
        red, green, blue, trust = self._cells[3:]
        warmth, tint = (red - blue) * ROOT_HALF - point.real, (2 * green - red - blue) * ROOT_HALF - point.imag
        near: Pixels = (warmth**2 + tint**2 / 2 < radius**2) & (trust > 0.5)
        return near.reshape(SIDE, SIDE)


@traced(width=16)
def _prepare(sample: Row, matrix: Plane, scale: Row, cells: Plane) -> None:
    """Rows of `cells`: the typical sensor's R, G, B at a mean of 1; their logs; and how far each can be trusted."""
    rows = [[matrix[row][column] * scale[0] for column in range(3)] for row in range(3)]
    with cells.columns.count_up(16) as at:
        red, green, blue, clipped = ((sample + at * 4).load(first=channel, step=4) for channel in range(4))
        rgb = [(red * a + green * b + blue * c).at_least(1e-5) for a, b, c in rows]
        trust = (rgb[0].at_most(rgb[1]).at_most(rgb[2]) * (1 / _NOISE_FLOOR) - 0.01).clip(0, 1)
        trust = (clipped < _CLIPPED_SHARE).select(trust, 0)
        for row, values in enumerate((*rgb, *(channel.log() for channel in rgb), trust)):
            (cells[row] + at).store(values)


@traced(width=16)
def _cast_votes(cells: Plane, votes: Plane) -> None:
    """Four rows of `votes` for each kind: how far past a grid point, down and across; the weight; that point."""
    with votes.columns.count_up(16) as at:
        own = [(cells[row] + at + _FIRST).load() for row in range(7)]
        around = [[(cells[row] + at + _FIRST + step).load() for row in range(7)] for step in _NEIGHBOURS]
        changes = [[other[row] - own[row] for row in range(6)] for other in around]
        edge = [_mean([abs(change[channel]) for change in changes]) for channel in range(3)]
        glint = [0 - _mean([change[channel] for change in changes]) for channel in range(3)]
        contrast = _mean([abs(change[row]) for change in changes for row in (3, 4, 5)])
        colouring = _mean([abs(change[3] - change[4]) + abs(change[5] - change[4]) for change in changes])

        trust = _away_from_the_sides(at, own[6])
        clean = trust
        for other in around:
            clean = (other[6] > 0).select(clean, 0)
        strength = contrast * contrast
        varied, flat = clean * strength / (strength + _FAINT_CONTRAST**2), trust * _FLAT_WEIGHT
        greyness = (strength + 1e-12) / (strength + colouring * colouring * _GREY_TOLERANCE**-2 + 1e-12)
        shines = glint[0].at_most(glint[1]).at_most(glint[2]) > 0

        brilliance = own[1] * own[1]

        kinds = (
            ([(edge[c] + own[c] * _FLAT_WEIGHT).log() for c in range(3)], varied + flat),
            (
                [shines.select(glint[c] + own[c] * _FLAT_WEIGHT, own[c]).log() for c in range(3)],
                shines.select(varied, 0) + flat,
            ),
            (own[3:6], (varied + flat) * greyness * greyness * _mean(own[:3])),
            (own[3:6], trust * brilliance * brilliance),
        )
        for kind, ((red, green, blue), weight) in enumerate(kinds):
            down = (red - blue) * (ROOT_HALF / STEP.real) - ORIGIN.real / STEP.real
            across = (green * 2 - red - blue) * (ROOT_HALF / STEP.imag) - ORIGIN.imag / STEP.imag
            row, column = down.function("floor"), across.function("floor")
            inside = (down > 0) & (down < WARMTHS - 1) & (across > 0) & (across < TINTS - 1)
            place = inside.select(row * TINTS + column + (TINTS + 1), _OUTSIDE) * 4
            for offset, values in enumerate((down - row, across - column, weight, place)):
                (votes[4 * kind + offset] + at).store(values)


def _mean(values: list[Lanes]) -> Lanes:
    return sum(values[1:], values[0]) * (1 / len(values))


def _away_from_the_sides(at: Index, values: Lanes) -> Lanes:
    """Zero in the cells whose neighbours in memory lie at the frame's other side."""
    column = (at % SIDE).as_lanes() + at.trace.lanes(range(16))
    return (column < SIDE - 2).select(values, 0)


@traced(width=4)
def _share_out(votes: Plane, corners: Plane) -> None:
    """Splits each vote between the four grid points around it. All four go into one vector, at the first."""
    trace = votes.trace
    sides = trace.lanes([1, 1, 0, 0]), trace.lanes([1, 0, 1, 0])
    with votes.columns.count_up() as at:
        # The kinds take turns, as neighbouring cells mostly add to one place and must wait for each other.
        for kind in range(len(KINDS)):
            down, across, weight = (votes[4 * kind + row][at] for row in range(3))
            place = corners[kind] + votes[4 * kind + 3].index(at)
            place.store(place.load() + abs(sides[0] - down) * abs(sides[1] - across) * weight)


@cache
def _tally_kernel() -> Kernel:
    def tally(sample: Sample, matrix: Floats, cells: Floats, votes: Floats, corners: Floats, out: Floats) -> float:
        values = sample.reshape(-1)
        brightness = np.float32(0)
        for cell in range(_CELLS):
            brightness += values[4 * cell + 1]
        scale = votes[0]
        scale[0] = _CELLS / max(brightness, np.float32(1e-6))
        _prepare(values, matrix, scale, cells)
        _cast_votes(cells, votes)

        corners[:] = 0
        _share_out(votes, corners)
        for kind in range(len(KINDS)):
            total = np.float32(1e-20)
            for cell in range(_COUNT):
                total += votes[4 * kind + 2, cell]
            grid, bins = out.reshape(len(KINDS), -1)[kind], corners[kind].reshape(-1, 4)
            for at in range(WARMTHS * TINTS):
                grid[at] = (bins[at + TINTS + 1, 0] + bins[at + TINTS, 1] + bins[at + 1, 2] + bins[at, 3]) / total
        trusted = np.float32(0)
        for cell in range(_CELLS):
            trusted += cells[6, cell]
        return float(trusted) / _CELLS

    table, cube = array_type("float32", 2), array_type("float32", 3)
    return compile_kernel(tally, cube, *[table] * 5, fastmath=True)
