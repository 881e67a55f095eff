"""A coarse view of a frame, and how it differs from an earlier one. The tracker decides what that means."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import register_jitable

from rtcolor.balance import SIDE, Sample
from rtcolor.balance.plane import ROOT_HALF
from rtcolor.color import Floats
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import totals
from rtcolor.simd.memory import Plane

_ACROSS = 16
_REGIONS, _CELLS = _ACROSS**2, (SIDE // _ACROSS) ** 2
"""In a view; and in each region."""
_WARMTH, _TINT, _BRIGHTNESS, _USABLE = range(4)
"""The rows of a view. Warmth and tint mean something only where a region is usable: neither dark nor clipped."""
_DARK = 0.05
"""Of a channel's own mean, so that a strong cast does not make every region dark."""
_CLIPPED_MARK, _CLIPPED_CELLS = 100, 2
"""A clipped cell adds the first to its region's sum of squares, which is otherwise at most 16. Two spoil a region."""
_SAME_COLOUR, _SAME_BRIGHTNESS = 0.05, 0.11
"""In the chroma plane, and in log units. Within these a region still shows what the anchor did, with its noise."""
_HYSTERESIS = 0.5
"""A region that matched may stray this much further, or noise would flick regions in and out."""
_ALIKE, _STEP_NOISE = 0.35, 0.018
"""Surfaces follow a new light to within this share of its step, plus this much in the chroma plane."""
_FEWEST_AGREEING = 4
"""Regions that count as dissenters from the start, since a handful cannot agree on anything."""
_STEP_SCALES, _EXPOSURE_SCALES = (1e3, 0.1, 0.03, 0.02), (0.3, 0.1, 0.05)
"""Of Cauchy weights, narrowed round by round from the plain mean toward the mode: of chroma, and of log brightness."""
_UNLIKE_COLOUR, _UNLIKE_BRIGHTNESS = 0.18, 0.45
"""Two regions this far apart, in the chroma plane or in log brightness, show different things."""
_RICHNESS_STRIDE = 5
"""Comparing every fifth region with all the others is as telling as comparing every pair."""

f32: Any = np.float32  # numba widens any sum with a plain float to float64, at half the speed


class Look(NamedTuple):
    """What one frame holds."""

    level: float
    """The mean of linear green."""
    usable: float
    """The share of the regions that are neither dark nor clipped."""
    structure: float
    """The variance between regions over what noise would give: about 1 where there is nothing but noise."""
    contrast: float
    colourfulness: float
    """The spreads of the regions' log brightness and of their chroma."""
    richness: float
    """The log of how many unlike regions there are, in effect."""


class Change(NamedTuple):
    """How a view differs from an earlier one."""

    shift: complex
    """The step in chroma that most regions took."""
    agreement: float
    """The share of them that took it."""
    likeness: float
    """The correlation of their brightness."""


class Regions:
    """Holds the present view, the one before it, and an anchor: the scene as it was before anything came in."""

    def __init__(self, to_typical: Floats) -> None:
        self._to_typical = to_typical
        self._now, self._before, self._anchor = np.zeros((3, 4, _REGIONS), f32)
        self._matched, self._all = np.ones((2, _REGIONS), f32)
        self._sums = np.zeros((_ACROSS, 4 * _ACROSS), f32)
        self._look, self._compare, self._match = _kernels()

    def look(self, sample: Sample) -> Look:
        return Look(*self._look(sample.reshape(SIDE, -1), self._to_typical, self._sums, self._now))

    def advance(self) -> None:
        """Makes the present view the one before."""
        self._now, self._before = self._before, self._now

    def since_last_frame(self) -> Change:
        return Change(*self._compare(self._now, self._before, self._all))

    def since_anchor(self) -> Change:
        """In the regions that matched it last time."""
        return Change(*self._compare(self._now, self._anchor, self._matched))

    def match(self, shift: complex, refresh: float) -> tuple[float, float]:
        """Moves the anchor by `shift`. Returns the share of the regions that match it, and of those, the newcomers.

        The matching regions of the anchor also move `refresh` of the way to what they are now.
        """
        return self._match(self._now, self._anchor, self._matched, shift, refresh)  # type: ignore[no-any-return]

    def drop_anchor(self) -> None:
        self._anchor[...] = self._now
        self._matched[...] = 1


@traced(width=16)
def _sum_regions(sample: Plane, sums: Plane) -> None:
    """Each region's sums of R, G and B, and of green's square, marked if it is clipped."""
    with sums.rows.count_up() as row, sums.rows.count_up() as column:
        lines = [(sample[row * 4 + line] + column * 16).load() for line in range(4)]
        red, green, blue, clipped = (
            lines[0].pick(range(c, 32, 4), lines[1]).pick(range(16), lines[2].pick(range(c, 32, 4), lines[3]))
            for c in range(4)
        )
        (sums[row] + column * 4).store(totals(red, green, blue, green * green + clipped * _CLIPPED_MARK))


def _look(sample: Floats, matrix: Floats, sums: Floats, view: Floats) -> tuple[float, ...]:
    _sum_regions(sample, sums)
    regions = sums.reshape(_REGIONS, 4)
    mean_red = level = mean_blue = between = within = f32(1e-20)
    for at in range(_REGIONS):
        mean_red += regions[at, 0] / _REGIONS
        level += regions[at, 1] / _REGIONS
        mean_blue += regions[at, 2] / _REGIONS
    least_r, least_g, least_b = _mixed(matrix, _DARK * mean_red, _DARK * level, _DARK * mean_blue)
    for at in range(_REGIONS):
        red, green, blue, squares = regions[at, 0], regions[at, 1], regions[at, 2], regions[at, 3]
        between += (green - level) ** 2
        within += (squares - green * green / _CELLS) * f32(_CELLS / (_CELLS - 1))
        view[_BRIGHTNESS, at] = math.log(green / level + f32(_DARK))
        r, g, b = _mixed(matrix, red, green, blue)
        view[_WARMTH, at] = math.log(r / b) * ROOT_HALF
        view[_TINT, at] = math.log(g / r * g / b) * ROOT_HALF
        lit = min(r - least_r, g - least_g, b - least_b) > 1e-9
        view[_USABLE, at] = lit and squares < _CLIPPED_CELLS * _CLIPPED_MARK
    usable = _total(view[_USABLE])
    colourfulness = math.hypot(_spread(view[_WARMTH], view[_USABLE]), _spread(view[_TINT], view[_USABLE]))
    contrast = _spread(view[_BRIGHTNESS], view[_USABLE])
    return level / _CELLS, usable / _REGIONS, between / max(within, 1e-20), contrast, colourfulness, _richness(view)


@register_jitable(fastmath=True)  # type: ignore[untyped-decorator]
def _mixed(matrix: Floats, red: float, green: float, blue: float) -> tuple[float, float, float]:
    """Kept above zero."""
    return (
        max(matrix[0, 0] * red + matrix[0, 1] * green + matrix[0, 2] * blue, f32(1e-12)),
        max(matrix[1, 0] * red + matrix[1, 1] * green + matrix[1, 2] * blue, f32(1e-12)),
        max(matrix[2, 0] * red + matrix[2, 1] * green + matrix[2, 2] * blue, f32(1e-12)),
    )


@register_jitable(fastmath=True)  # type: ignore[untyped-decorator]
def _total(values: Floats) -> float:
    total = f32(1e-6)
    for at in range(_REGIONS):
        total += values[at]
    return float(total)


@register_jitable(fastmath=True)  # type: ignore[untyped-decorator]
def _spread(values: Floats, weights: Floats) -> float:
    first = second = f32(0)
    for at in range(_REGIONS):
        first += weights[at] * values[at]
        second += weights[at] * values[at] * values[at]
    count = _total(weights)
    return math.sqrt(max(second / count - (first / count) ** 2, 0))


@register_jitable(fastmath=True, error_model="numpy")  # type: ignore[untyped-decorator]
def _richness(view: Floats) -> float:
    """Rényi's entropy: minus the log of the chance that two regions look alike."""
    alike = f32(0)
    for one in range(0, _REGIONS, _RICHNESS_STRIDE):
        warmth, tint, brightness = view[_WARMTH, one], view[_TINT, one], view[_BRIGHTNESS, one]
        for at in range(_REGIONS):
            colour = (view[_WARMTH, at] - warmth) ** 2 + (view[_TINT, at] - tint) ** 2
            shade = (view[_BRIGHTNESS, at] - brightness) ** 2
            alike += max(f32(1) - colour * f32(_UNLIKE_COLOUR**-2) - shade * f32(_UNLIKE_BRIGHTNESS**-2), f32(0))
    return -math.log(alike / _REGIONS / len(range(0, _REGIONS, _RICHNESS_STRIDE)))


def _compare(now: Floats, then: Floats, chosen: Floats) -> tuple[complex, float, float]:
    warmth = tint = f32(0)
    for scale in _STEP_SCALES:
        total, warmth_sum, tint_sum = f32(1e-12), f32(0), f32(0)
        for at in range(_REGIONS):
            x, y = now[_WARMTH, at] - then[_WARMTH, at], now[_TINT, at] - then[_TINT, at]
            weight = chosen[at] * now[_USABLE, at] * then[_USABLE, at]
            weight /= f32(scale * scale) + (x - warmth) ** 2 + (y - tint) ** 2
            total, warmth_sum, tint_sum = total + weight, warmth_sum + weight * x, tint_sum + weight * y
        warmth, tint = warmth_sum / total, tint_sum / total

    reach = f32(_STEP_NOISE + _ALIKE * math.hypot(warmth, tint)) ** 2
    count, agreeing = f32(_FEWEST_AGREEING), f32(0)
    a = b = aa = bb = ab = f32(0)
    for at in range(_REGIONS):
        x, y = now[_WARMTH, at] - then[_WARMTH, at], now[_TINT, at] - then[_TINT, at]
        weight = chosen[at] * now[_USABLE, at] * then[_USABLE, at]
        count += weight
        agreeing += weight if (x - warmth) ** 2 + (y - tint) ** 2 < reach else f32(0)
        x, y = now[_BRIGHTNESS, at], then[_BRIGHTNESS, at]
        a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
    likeness = (ab - a * b / _REGIONS) / math.sqrt(max((aa - a * a / _REGIONS) * (bb - b * b / _REGIONS), 1e-6))
    return complex(warmth, tint), agreeing / count, likeness


def _match(now: Floats, anchor: Floats, matched: Floats, shift: complex, refresh: float) -> tuple[float, float]:
    # Brightness is relative to the frame's mean, which whatever came in has moved.
    exposure = f32(0)
    for scale in _EXPOSURE_SCALES:
        total, change_sum = f32(1e-12), f32(0)
        for at in range(_REGIONS):
            change = now[_BRIGHTNESS, at] - anchor[_BRIGHTNESS, at]
            weight = matched[at] / (f32(scale * scale) + (change - exposure) ** 2)
            total, change_sum = total + weight, change_sum + weight * change
        exposure = change_sum / total

    slack, newcomers = _ALIKE * abs(shift), f32(0)
    for at in range(_REGIONS):
        anchor[_WARMTH, at] += f32(shift.real)
        anchor[_TINT, at] += f32(shift.imag)
        anchor[_BRIGHTNESS, at] += exposure
        colour = (now[_WARMTH, at] - anchor[_WARMTH, at]) ** 2 + (now[_TINT, at] - anchor[_TINT, at]) ** 2
        hysteresis = f32(1) + f32(_HYSTERESIS) * matched[at]
        same_colour = colour * now[_USABLE, at] * anchor[_USABLE, at] < (f32(_SAME_COLOUR + slack) * hysteresis) ** 2
        same_brightness = (
            abs(now[_BRIGHTNESS, at] - anchor[_BRIGHTNESS, at]) < f32(_SAME_BRIGHTNESS + slack) * hysteresis
        )
        same = f32(1) if same_colour & same_brightness else f32(0)
        newcomers += same * (f32(1) - matched[at])
        matched[at] = same
    for row in range(4):
        for at in range(_REGIONS):
            anchor[row, at] += matched[at] * f32(refresh) * (now[row, at] - anchor[row, at])
    # What was dark and is dark matches in any two pictures, and so does not count.
    telling = agreeing = f32(1e-6)
    for at in range(_REGIONS):
        weight = max(now[_USABLE, at], anchor[_USABLE, at])
        telling, agreeing = telling + weight, agreeing + weight * matched[at]
    return float(agreeing / telling), newcomers / _total(matched)


@cache
def _kernels() -> tuple[Kernel, Kernel, Kernel]:
    row, table = array_type("float32", 1), array_type("float32", 2)
    return (
        compile_kernel(_look, table, table, table, table, fastmath=True),
        compile_kernel(_compare, table, table, row, fastmath=True),
        compile_kernel(_match, table, table, row, types.complex128, types.float64, fastmath=True),
    )
