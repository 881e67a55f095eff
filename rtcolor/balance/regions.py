"""A coarse view of a frame, and how it differs from an earlier one. The tracker decides what that means."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rtcolor.balance import SIDE, Sample
from rtcolor.balance.plane import ROOT_HALF
from rtcolor.color import Floats
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index, Lanes, totals
from rtcolor.simd.memory import Accumulator, Plane, Row

_ACROSS = 16
_REGIONS, _CELLS = _ACROSS**2, (SIDE // _ACROSS) ** 2
"""In a view; and in each region."""
_WARMTH, _TINT, _BRIGHTNESS, _USABLE = range(4)
"""The rows of a view. Warmth and tint mean something only where a region is usable: neither dark nor clipped."""
_DARK = 0.05
"""Of a channel's own mean, so that a strong cast does not make every region dark."""
_CLIPPED_MARK, _CLIPPED_CELLS = 512, 2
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
_WIDTH = 8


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
        self._now, self._before, self._anchor = np.zeros((3, 4, _REGIONS), np.float32)
        self._matched, self._all = np.ones((2, _REGIONS), np.float32)
        self._sums = np.zeros((_ACROSS, 4 * _ACROSS), np.float32)
        self._results = np.zeros(len(Look._fields), np.float32)
        self._look, self._compare, self._match = _kernels()

    def look(self, sample: Sample) -> Look:
        self._look(sample.reshape(SIDE, -1), self._to_typical, self._sums, self._now, self._results)
        return Look(*self._results.tolist())

    def advance(self) -> None:
        """Makes the present view the one before."""
        self._now, self._before = self._before, self._now

    def since_last_frame(self) -> Change:
        return self._since(self._before, self._all)

    def since_anchor(self) -> Change:
        """In the regions that matched it last time."""
        return self._since(self._anchor, self._matched)

    def _since(self, then: Floats, chosen: Floats) -> Change:
        self._compare(self._now, then, chosen, self._results)
        warmth, tint, agreement, likeness, *_ = self._results.tolist()
        return Change(complex(warmth, tint), agreement, likeness)

    def match(self, shift: complex, refresh: float) -> tuple[float, float]:
        """Moves the anchor by `shift`. Returns the share of the regions that match it, and of those, the newcomers.

        The matching regions of the anchor also move `refresh` of the way to what they are now.
        """
        self._results[:3] = shift.real, shift.imag, refresh
        self._match(self._now, self._anchor, self._matched, self._results)
        return float(self._results[0]), float(self._results[1])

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


def _over_regions(view: Plane, count: int, terms: Callable[[Index], Sequence[Lanes]]) -> list[Lanes]:
    """The sums of `count` terms over all the regions, in every lane."""
    sums = [Accumulator(view.trace) for _ in range(count)]
    with view.columns.count_up(_WIDTH) as at:
        for total, value in zip(sums, terms(at), strict=True):
            total.add(value)
    return [it.total for it in sums]


def _read(view: Plane, at: Index) -> list[Lanes]:
    return [(view[row] + at).load() for row in range(4)]


def _report(results: Row, *values: Lanes) -> None:
    for at, value in enumerate(values):
        (results + at).store(value.pick([0]))


@traced(width=_WIDTH)
def _make_view(sums: Plane, matrix: Plane, view: Plane, results: Row) -> None:
    def region(at: Index) -> list[Lanes]:
        return [(sums[0] + at * 4).load(first=part, step=4) for part in range(4)]

    def mixed(rgb: Sequence[Lanes]) -> list[Lanes]:
        return [
            (rgb[0] * row[0] + rgb[1] * row[1] + rgb[2] * row[2]).at_least(1e-12)
            for row in (matrix[at] for at in range(3))
        ]

    means = [it * (1 / _REGIONS) + 1e-20 for it in _over_regions(view, 3, lambda at: region(at)[:3])]
    level, least = means[1], mixed([it * _DARK for it in means])

    def describe(at: Index) -> list[Lanes]:
        red, green, blue, squares = region(at)
        r, g, b = mixed([red, green, blue])
        lit = (r - least[0]).at_most(g - least[1]).at_most(b - least[2]) > 1e-9
        usable = (lit & (squares < _CLIPPED_CELLS * _CLIPPED_MARK)).as_lanes()
        facts = (r / b).log() * ROOT_HALF, (g / r * g / b).log() * ROOT_HALF, (green / level + _DARK).log()
        for row, values in enumerate((*facts, usable)):
            (view[row] + at).store(values)
        within = (squares - green * green * (1 / _CELLS)) * (_CELLS / (_CELLS - 1))
        unclipped = (squares < _CLIPPED_MARK / _CELLS).as_lanes()  # the mark is no noise, and a lamp no structure
        return [
            *(unclipped * it for it in (1, green - level, (green - level).squared(), within)),
            usable,
            *(usable * it for it in (*facts, *map(Lanes.squared, facts))),
        ]

    unclipped, offset, squares, within, usable, *moments = _over_regions(view, 11, describe)
    between = squares - offset.squared() / (unclipped + 1e-6)
    count = usable + 1e-6
    warmth, tint, brightness = (
        (moments[at + 3] / count - (moments[at] / count).squared()).at_least(0) for at in range(3)
    )
    spreads = brightness.function("sqrt"), (warmth + tint).function("sqrt")
    _report(
        results,
        level * (1 / _CELLS),
        count * (1 / _REGIONS),
        between / within.at_least(1e-20),
        *spreads,
        _richness(view),
    )


def _richness(view: Plane) -> Lanes:
    """Rényi's entropy: minus the log of the chance that two regions look alike."""
    alike = Accumulator(view.trace)
    with view.columns.count_up(_RICHNESS_STRIDE) as one, view.columns.count_up(_WIDTH) as at:
        warmth, tint, shade = ((_read(view, at)[row] - view[row][one]).squared() for row in range(3))
        alike.add((1 - (warmth + tint) * _UNLIKE_COLOUR**-2 - shade * _UNLIKE_BRIGHTNESS**-2).at_least(0))
    return 0 - (alike.total * (1 / _REGIONS / len(range(0, _REGIONS, _RICHNESS_STRIDE)))).log()


@traced(width=_WIDTH)
def _compare_views(now: Plane, then: Plane, chosen: Row, results: Row) -> None:
    warmth = tint = now.trace.lanes([0] * _WIDTH)

    def steps(at: Index) -> list[Lanes]:
        """Each region's weight, its step, and the square of that's distance from the common one."""
        new, old = _read(now, at), _read(then, at)
        x, y = new[_WARMTH] - old[_WARMTH], new[_TINT] - old[_TINT]
        return [(chosen + at).load() * new[_USABLE] * old[_USABLE], x, y, (x - warmth).squared() + (y - tint).squared()]

    def weighted(scale: float, at: Index) -> list[Lanes]:
        weight, x, y, distance = steps(at)
        weight = weight / (distance + scale**2)
        return [weight, weight * x, weight * y]

    for scale in _STEP_SCALES:
        total, *sums = _over_regions(now, 3, partial(weighted, scale))
        warmth, tint = (it / (total + 1e-12) for it in sums)
    reach = ((warmth.squared() + tint.squared()).function("sqrt") * _ALIKE + _STEP_NOISE).squared()

    def agreement(at: Index) -> list[Lanes]:
        (weight, _, _, distance), x, y = steps(at), _read(now, at)[_BRIGHTNESS], _read(then, at)[_BRIGHTNESS]
        return [weight, (distance < reach).select(weight, 0), x, y, x * x, y * y, x * y]

    count, agreeing, a, b, aa, bb, ab = _over_regions(now, 7, agreement)
    covariance, first, second = (
        product - x * y * (1 / _REGIONS) for product, x, y in ((ab, a, b), (aa, a, a), (bb, b, b))
    )
    likeness = covariance / (first * second).at_least(1e-6).function("sqrt")
    _report(results, warmth, tint, agreeing / (count + _FEWEST_AGREEING), likeness)


@traced(width=_WIDTH)
def _match_views(now: Plane, anchor: Plane, matched: Row, results: Row) -> None:
    """`results` comes with the shift's warmth and tint, and the refresh."""
    warmth, tint, refresh = (results[at] for at in range(3))
    # Brightness is relative to the frame's mean, which whatever came in has moved.
    exposure = now.trace.lanes([0] * _WIDTH)

    def weighted(scale: float, at: Index) -> list[Lanes]:
        change = _read(now, at)[_BRIGHTNESS] - _read(anchor, at)[_BRIGHTNESS]
        weight = (matched + at).load() / ((change - exposure).squared() + scale**2)
        return [weight, weight * change]

    for scale in _EXPOSURE_SCALES:
        total, change = _over_regions(now, 2, partial(weighted, scale))
        exposure = change / (total + 1e-12)
    slack = (warmth.squared() + tint.squared()).function("sqrt") * _ALIKE

    def match(at: Index) -> list[Lanes]:
        new, old, before = _read(now, at), _read(anchor, at), (matched + at).load()
        old[:3] = old[_WARMTH] + warmth, old[_TINT] + tint, old[_BRIGHTNESS] + exposure
        gaps, hysteresis = [it - other for it, other in zip(new, old, strict=True)], before * _HYSTERESIS + 1
        colour = (gaps[_WARMTH].squared() + gaps[_TINT].squared()) * new[_USABLE] * old[_USABLE]
        same_colour = colour < ((slack + _SAME_COLOUR) * hysteresis).squared()
        same = (same_colour & (abs(gaps[_BRIGHTNESS]) < (slack + _SAME_BRIGHTNESS) * hysteresis)).as_lanes()
        (matched + at).store(same)
        for row in range(4):
            old[row] = old[row] + same * refresh * gaps[row]
            (anchor[row] + at).store(old[row])
        # What was dark and is dark matches in any two pictures, and so does not count.
        weight = new[_USABLE].at_least(old[_USABLE])
        return [weight * same, weight, same * (1 - before), same]

    agreeing, telling, newcomers, count = _over_regions(now, 4, match)
    _report(results, (agreeing + 1e-6) / (telling + 1e-6), newcomers / (count + 1e-6))


def _look(sample: Floats, matrix: Floats, sums: Floats, view: Floats, results: Floats) -> None:
    _sum_regions(sample, sums)
    _make_view(sums, matrix, view, results)


def _compare(now: Floats, then: Floats, chosen: Floats, results: Floats) -> None:
    _compare_views(now, then, chosen, results)


def _match(now: Floats, anchor: Floats, matched: Floats, results: Floats) -> None:
    _match_views(now, anchor, matched, results)


@cache
def _kernels() -> tuple[Kernel, Kernel, Kernel]:
    row, table = array_type("float32", 1), array_type("float32", 2)
    return (
        compile_kernel(_look, table, table, table, table, row),
        compile_kernel(_compare, table, table, row, row),
        compile_kernel(_match, table, table, row, row),
    )
