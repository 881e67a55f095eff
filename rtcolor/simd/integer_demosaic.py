"""Demosaics bilinearly by adding samples as integers, and makes floats only of the sums. Traced.

Each neighbour is loaded from its own place, which is cheaper than moving floats between lanes.
"""

from dataclasses import dataclass
from typing import NamedTuple

from llvmlite import ir

from rtcolor.simd.lanes import Condition, Index, Lanes, Triple
from rtcolor.simd.memory import Row
from rtcolor.simd.target import FLOAT, INT, Value, constants, shuffle

SCALE = 4
"""The factor by which the results exceed the samples. It saves dividing the sums."""


class Neighbourhood(NamedTuple):
    """The row of a mosaic that is demosaiced, and those on either side of it."""

    above: Row
    own: Row
    below: Row
    width: Index


@dataclass(frozen=True)
class _Sums:
    """A vector of integers, each twice as wide as a sample."""

    builder: Value
    value: Value

    def wrap(self, value: Value) -> "_Sums":
        return _Sums(self.builder, value)

    def __add__(self, other: "_Sums") -> "_Sums":
        return self.wrap(self.builder.add(self.value, other.value))

    def __mul__(self, factor: int) -> "_Sums":
        factors = constants(self.value.type.element, [factor] * self.value.type.count)
        return self.wrap(self.builder.mul(self.value, factors))

    def where(self, condition: Condition, otherwise: "_Sums") -> "_Sums":
        return self.wrap(self.builder.select(condition.value, self.value, otherwise.value))

    def pick(self, lanes: list[int]) -> "_Sums":
        return self.wrap(shuffle(self.builder, self.value, lanes))


class _Column(NamedTuple):
    """A vector of samples, and the sums of those above and below them."""

    own: _Sums
    ends: _Sums


def demosaic(rows: Neighbourhood, x: Index, starts_on_red_or_blue: Condition, is_red_row: Condition) -> Triple:
    """Returns R, G and B from pixel `x` on, times `SCALE`."""
    middle = _load_column(rows, x)
    own, sides, diagonals = _with_sides(rows, x, middle)
    is_green = _green_lanes(x, starts_on_red_or_blue)
    green = (own * 4).where(is_green, sides + middle.ends)
    in_this_row = (sides * 2).where(is_green, own * 4)
    in_other_rows = (middle.ends * 2).where(is_green, diagonals)
    red = in_this_row.where(is_red_row, in_other_rows)
    blue = in_other_rows.where(is_red_row, in_this_row)
    return _as_lanes(x, red), _as_lanes(x, green), _as_lanes(x, blue)


def _load_column(rows: Neighbourhood, x: Index) -> _Column:
    return _Column(_load(rows.own, x), _load(rows.above, x) + _load(rows.below, x))


def _load(row: Row, x: Index) -> _Sums:
    builder = x.trace.builder
    samples = (row + x).load_vector(ir.VectorType(row.element, x.trace.width))
    twice_as_wide = ir.VectorType(ir.IntType(2 * row.element.width), x.trace.width)
    return _Sums(builder, builder.zext(samples, twice_as_wide))


def _with_sides(rows: Neighbourhood, x: Index, middle: _Column) -> tuple[_Sums, _Sums, _Sums]:
    """Returns the samples, the sums of those to their left and right, and the sums of those on their diagonals."""
    count = x.trace.width
    last_x = rows.width - count
    left = _load_column(rows, (x - 1).at_least(0))
    right = _load_column(rows, (x + 1).at_most(last_x))

    def mirrored_sum(centre: _Sums, before: _Sums, after: _Sums) -> _Sums:
        before = centre.pick([1, *range(count - 1)]).where(x < 1, before)
        after = after.where(x < last_x, centre.pick([*range(1, count), count - 2]))
        return before + after

    def at_an_edge() -> tuple[_Sums, _Sums, _Sums]:
        sides = mirrored_sum(middle.own, left.own, right.own)
        diagonals = mirrored_sum(middle.ends, left.ends, right.ends)
        return middle.own, sides, diagonals

    is_at_an_edge = x.at_most(last_x - x) < 1
    return is_at_an_edge.if_any(at_an_edge, otherwise=(middle.own, left.own + right.own, left.ends + right.ends))


def _green_lanes(x: Index, starts_on_red_or_blue: Condition) -> Condition:
    builder = x.trace.builder
    odd_lanes = constants(ir.IntType(1), [lane % 2 for lane in range(x.trace.width)])
    return Condition(x.trace, builder.select(starts_on_red_or_blue.value, odd_lanes, builder.not_(odd_lanes)))


def _as_lanes(x: Index, sums: _Sums) -> Lanes:
    builder = x.trace.builder
    widened = builder.zext(sums.value, ir.VectorType(INT, x.trace.width))
    return Lanes(x.trace, builder.sitofp(widened, ir.VectorType(FLOAT, x.trace.width)))
