"""The small network that scores each candidate illuminant. `reference.py` says what it must equal.

It asks the same question at every candidate: how likely are the tallies around here, if this is white? So what it
has learnt under one illuminant and of one camera holds for all. tools/train_vote.py trains it.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.balance.grid import CANDIDATES, COLUMNS, FLOOR, KINDS, LEVELS, ROWS, VIEWS
from rtcolor.color import Floats, Pixels
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Lanes, totals
from rtcolor.simd.memory import Plane, Row

WEIGHTS_FILE = Path(__file__).with_name("vote_weights.npz")
UNITS = 32
"""In each of the two hidden layers."""

_KINDS = len(KINDS)
_ROW = COLUMNS * _KINDS
_MARGIN = 2 ** (LEVELS - 1)  # as far as the widest blur reaches
_TOGETHER = 3  # candidates that share each load of weights; their sums fill AVX2's registers
PLACES = (CANDIDATES @ (COLUMNS, 1)) * _KINDS
OFFSETS = (VIEWS @ (ROWS * COLUMNS, COLUMNS, 1)) * _KINDS
"""Of each candidate in the flattened maps, and of each view from there."""


class Weights(NamedTuple):
    views: Floats
    context: Floats
    hidden: Floats
    hidden_bias: Floats
    output: Floats


@cache
def shipped_weights() -> tuple[Weights, ...]:
    """Two networks, trained apart. On an ambiguous scene each may jump between answers, and their mean is steadier."""
    with np.load(WEIGHTS_FILE) as arrays:
        return tuple(map(Weights, *(np.ascontiguousarray(arrays[name], np.float32) for name in Weights._fields)))


def log_maps(tallies: Floats) -> Floats:
    maps = np.empty((LEVELS, ROWS, COLUMNS, _KINDS), np.float32)
    _kernels()[0](tallies.reshape(ROWS, _ROW), maps.reshape(LEVELS, ROWS, _ROW))
    return maps


class Network:
    def __init__(self, context: Floats, weights: Weights) -> None:
        """`context` has a row for each candidate, of what the calibration says of it."""
        bias = np.ascontiguousarray(context @ weights.context, np.float32)
        later = np.vstack([weights.hidden, weights.hidden_bias, weights.output.T])
        self._arguments = PLACES, OFFSETS, weights.views, bias, later

    def scores(self, maps: Floats) -> Floats:
        scores = np.empty((len(CANDIDATES), 2), np.float32)
        _kernels()[1](maps.reshape(-1), *self._arguments, scores)
        return scores


@traced(width=32)
def _log_row(row: Row, out: Row) -> None:
    for at in range(0, _ROW, 32):
        (out + at).store(((row + at).load() * (1 / FLOOR) + 1).log())


def _blur_and_log(tallies: Floats, maps: Floats) -> None:
    padded = np.zeros((ROWS + 2 * _MARGIN, _ROW), np.float32)
    line = np.zeros(_ROW + 2 * _MARGIN * _KINDS, np.float32)
    blurred = tallies
    for level in range(LEVELS):
        reach, out = 2**level, maps[level]
        for row in range(ROWS):
            source, target = blurred[row], padded[_MARGIN + row]
            left, middle, right = (
                line[(_MARGIN - reach) * _KINDS :],
                line[_MARGIN * _KINDS :],
                line[(_MARGIN + reach) * _KINDS :],
            )
            for at in range(_ROW):
                middle[at] = source[at]
            for at in range(_ROW):
                target[at] = left[at] + middle[at] + middle[at] + right[at]
        for row in range(ROWS):
            above, middle, below = padded[_MARGIN + row - reach], padded[_MARGIN + row], padded[_MARGIN + row + reach]
            target = out[row]
            for at in range(_ROW):
                target[at] = (above[at] + middle[at] + middle[at] + below[at]) * np.float32(1 / 16)
        blurred = out
    rows = maps.reshape(-1, _ROW)
    for row in range(len(rows)):
        _log_row(rows[row], rows[row])


@traced(width=UNITS)
def _score_candidates(
    maps: Row, places: Row, offsets: Row, views: Plane, bias: Plane, later: Plane, units: Plane, scores: Plane
) -> None:
    """`units` is scratch: a vector cannot be carried round a traced loop, nor be read lane by lane."""
    group = range(_TOGETHER)
    with bias.rows.count_up(_TOGETHER) as first:
        starts = [maps + places.index(first + member) for member in group]
        for member in group:
            units[member].store(bias[first + member].load())
        with (views.rows // _KINDS).count_up() as view:
            offset = offsets.index(view)
            sums = [units[member].load() for member in group]
            for kind in range(_KINDS):
                sums = _add_products(sums, [start[offset + kind] for start in starts], views[view * _KINDS + kind])
            for member in group:
                units[member].store(sums[member])

        for member in group:
            units[member].store(units[member].load().at_least(0))
        sums = [later[UNITS].load()] * _TOGETHER
        for unit in range(UNITS):
            sums = _add_products(sums, [units[member][unit] for member in group], later[unit])
        for member in group:
            outputs = (sums[member].at_least(0) * later[UNITS + 1 + output].load() for output in range(2))
            scores[first + member].store(totals(*outputs))


def _add_products(sums: list[Lanes], inputs: list[Lanes], weights: Row) -> list[Lanes]:
    row = weights.load()
    return [total + value * row for total, value in zip(sums, inputs, strict=True)]


def _score(
    maps: Floats, places: Pixels, offsets: Pixels, views: Floats, bias: Floats, later: Floats, out: Floats
) -> None:
    _score_candidates(maps, places, offsets, views, bias, later, np.empty((_TOGETHER, UNITS), np.float32), out)


@cache
def _kernels() -> tuple[Kernel, Kernel]:
    row, table, cube = (array_type("float32", dimensions) for dimensions in (1, 2, 3))
    whole = array_type("int64", 1)
    return (
        compile_kernel(_blur_and_log, table, cube, fastmath=True),
        compile_kernel(_score, row, whole, whole, *[table] * 4, fastmath=True),
    )
