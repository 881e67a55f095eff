"""The small network that scores each candidate illuminant. tests/balance/vote_in_numpy.py says it in NumPy.

It asks the same question at every candidate: how likely is the histogram around here, if this is white? So what it
has learnt under one illuminant and of one camera holds for all. tools/train/vote.py trains it.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.balance.estimators.vote.bins import CANDIDATES, COLUMNS, FLOOR, KINDS, LEVELS, ROWS, STENCIL
from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index, totals
from rtcolor.simd.memory import Plane, Row, on_stack
from rtcolor.simd.target import target

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
UNITS = 32
"""The number of units in each of the two hidden layers."""

_KINDS = len(KINDS)
_ROW = COLUMNS * _KINDS  # the floats in a row of the grid
_MARGIN = 2 ** (LEVELS - 1)  # as far as the widest blur reaches
_TOGETHER = 3  # candidates that share each load of weights; their sums fill AVX2's registers
"""The number of candidates that the kernel scores together."""
PLACES = (CANDIDATES @ (COLUMNS, 1)) * _KINDS
"""The index of each candidate in the flattened maps."""
OFFSETS = (STENCIL @ (ROWS * COLUMNS, COLUMNS, 1)) * _KINDS
"""The offset of each place of the stencil from a candidate's index."""


class Weights(NamedTuple):
    """The weights of one network, named as in the file."""

    stencil: Floats
    """The first layer's weights for the maps, at each place of the stencil and of each kind."""
    context: Floats
    """The first layer's weights for what the calibration says of a candidate."""
    hidden: Floats
    hidden_bias: Floats
    output: Floats


@cache
def shipped_weights() -> tuple[Weights, ...]:
    """Two networks, trained apart. On an ambiguous scene each may jump between answers, and their mean is steadier."""
    with np.load(WEIGHTS_FILE) as arrays:
        stacked = [np.ascontiguousarray(arrays[name], np.float32) for name in Weights._fields]
    return tuple(Weights(*layers) for layers in zip(*stacked, strict=True))


def log_maps(histogram: Floats) -> Floats:
    """The network's input: the logarithms of the histogram at each level of blur."""
    maps = np.empty((LEVELS, ROWS, COLUMNS, _KINDS), np.float32)
    padded = np.zeros((ROWS + 2 * _MARGIN + 1, _ROW + 2 * _MARGIN * _KINDS), np.float32)
    _kernels().blur_and_log(histogram.reshape(ROWS, _ROW), maps.reshape(-1, _ROW), padded)
    return maps


class Network:
    """One network, set up for one calibration's candidates."""

    def __init__(self, context: Floats, weights: Weights) -> None:
        """`context` has a row for each candidate, of what the calibration says of it."""
        self._score = _kernels().score
        self._stencil = weights.stencil
        self._bias = np.ascontiguousarray(context @ weights.context, np.float32)
        self._later_layers = np.vstack([weights.hidden, weights.hidden_bias, weights.output.T])

    def scores(self, maps: Floats) -> Floats:
        """For each candidate, the log odds that it is the illuminant, and that a picture balanced there has no cast."""
        scores = np.empty((len(CANDIDATES), 2), np.float32)
        self._score(maps.reshape(-1), PLACES, OFFSETS, self._stencil, self._bias, self._later_layers, scores)
        return scores


@traced(width=32)
def _blur_levels(histogram: Plane, maps: Plane, padded: Plane) -> None:
    """Fills `maps`. `padded` is scratch with margins of zeros: the rows of the grid, and after them one more."""
    rows = histogram.rows
    columns = histogram.columns
    line = padded[ROWS + 2 * _MARGIN] + _MARGIN * _KINDS
    for level in range(LEVELS):
        reach = 2**level
        source = histogram if level == 0 else maps.from_row((level - 1) * ROWS)
        with rows.count_up() as row:
            with columns.count_up(32) as at:
                (line + at).store((source[row] + at).load())
            with columns.count_up(32) as at:
                left, middle, right = ((line + at + step * reach * _KINDS).load() for step in (-1, 0, 1))
                (padded[row + _MARGIN] + at).store(middle * 2 + left + right)
        with rows.count_up() as row, columns.count_up(32) as at:
            above, middle, below = ((padded[row + (_MARGIN + step * reach)] + at).load() for step in (-1, 0, 1))
            (maps[row + level * ROWS] + at).store((middle * 2 + above + below) * (1 / 16))
    with maps.rows.count_up() as row, columns.count_up(32) as at:
        (maps[row] + at).store(((maps[row] + at).load() * (1 / FLOOR) + 1).log())


def _blur_and_log(histogram: Floats, maps: Floats, padded: Floats) -> None:
    _blur_levels(histogram, maps, padded)


@traced(width=UNITS)
def _score_candidates(
    maps: Row, places: Row, offsets: Row, stencil: Plane, bias: Plane, later: Plane, scores: Plane
) -> None:
    """Runs the network. The rows of `later` are the second layer's weights, its bias, and the two outputs' weights."""
    group = range(_TOGETHER)
    first_layer = [on_stack(maps.trace, UNITS) for _ in group]
    second_layer = [on_stack(maps.trace, UNITS) for _ in group]
    with bias.rows.count_up(_TOGETHER) as first:
        starts = [maps + places.index(first + member) for member in group]
        for member in group:
            first_layer[member].store(bias[first + member].load())
        with (stencil.rows // _KINDS).count_up() as place:
            offset = offsets.index(place)
            _add_products(first_layer, [start + offset for start in starts], stencil, place * _KINDS)

        for member in group:
            first_layer[member].store(first_layer[member].load().at_least(0))
            second_layer[member].store(later[UNITS].load())
        with later.columns.count_up(_KINDS) as unit:
            _add_products(second_layer, [units + unit for units in first_layer], later, unit)

        for member in group:
            units = second_layer[member].load().at_least(0)
            scores[first + member].store(totals(*(units * later[UNITS + 1 + output].load() for output in range(2))))


def _add_products(sums: list[Row], inputs: list[Row], weights: Plane, first_row: Index) -> None:
    """Adds to each candidate's sums eight of its inputs, each times a row of the weights."""
    # Taken a register at a time, the sums, the inputs and the weights just fit into the sixteen that AVX2 has.
    lanes = target().register_lanes
    parts = range(0, UNITS, lanes)
    held = {part: [(row + part).load(count=lanes) for row in sums] for part in parts}
    for step in range(_KINDS):
        values = [row[step].pick(range(lanes)) for row in inputs]
        for part in parts:
            row = (weights[first_row + step] + part).load(count=lanes)
            held[part] = [total + value * row for total, value in zip(held[part], values, strict=True)]
    for part in parts:
        for place, total in zip(sums, held[part], strict=True):
            (place + part).store(total)


def _score(
    maps: Floats, places: Pixels, offsets: Pixels, stencil: Floats, bias: Floats, later: Floats, out: Floats
) -> None:
    _score_candidates(maps, places, offsets, stencil, bias, later, out)


class _Kernels(NamedTuple):
    blur_and_log: Kernel
    score: Kernel


@cache
def _kernels() -> _Kernels:
    row = array_type("float32", 1)
    table = array_type("float32", 2)
    indices = array_type("int64", 1)
    return _Kernels(
        blur_and_log=compile_kernel(_blur_and_log, table, table, table, fastmath=True),
        score=compile_kernel(_score, row, indices, indices, table, table, table, table, fastmath=True),
    )
