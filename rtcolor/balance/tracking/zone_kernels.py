"""The vector code behind `Zones`. Read `tests/balance/zones_in_numpy.py` first: it says the same in NumPy."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

from rtcolor.balance.plane import ROOT_HALF
from rtcolor.balance.tracking import zone_grid as grid
from rtcolor.balance.tracking.zone_grid import BRIGHTNESS, CELLS, TINT, WARMTH, ZONES
from rtcolor.color import Floats
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.lanes import Index, Lanes, totals
from rtcolor.simd.memory import Accumulator, Plane, Row

_WIDTH = 8
"""The number of zones in a vector."""


class _Zones(NamedTuple):
    """One vector's worth of a zone map."""

    warmth: Lanes
    tint: Lanes
    brightness: Lanes
    usable: Lanes


def _load(zone_map: Plane, at: Index) -> _Zones:
    return _Zones(*[(zone_map[row] + at).load() for row in range(4)])


def _sum_over_zones(zone_map: Plane, count: int, terms: Callable[[Index], Sequence[Lanes]]) -> list[Lanes]:
    """Sums each of the `count` terms over all the zones. Each sum stands in every lane."""
    sums = [Accumulator(zone_map.trace) for _ in range(count)]
    with zone_map.columns.count_up(_WIDTH) as at:
        for accumulator, term in zip(sums, terms(at), strict=True):
            accumulator.add(term)
    return [accumulator.total for accumulator in sums]


def _store_results(results: Row, *values: Lanes) -> None:
    for at, value in enumerate(values):
        (results + at).store(value.pick([0]))


def _length(warmth: Lanes, tint: Lanes) -> Lanes:
    return (warmth.squared() + tint.squared()).function("sqrt")


# Making a zone map


@traced(width=16)
def _sum_cells(sample: Plane, sums: Plane) -> None:
    """Gives each zone four sums: of R, of G, of B, and of green's square with the marks of clipped cells."""
    with sums.rows.count_up() as row, sums.rows.count_up() as column:
        lines = [(sample[row * 4 + line] + column * 16).load() for line in range(4)]
        red, green, blue, clipped = (_channel_of(lines, channel) for channel in range(4))
        marked_squares = green * green + clipped * grid.CLIPPED_MARK
        (sums[row] + column * 4).store(totals(red, green, blue, marked_squares))


def _channel_of(lines: list[Lanes], channel: int) -> Lanes:
    """Picks one channel of a zone's 16 cells from its four lines, in which the channels are interleaved."""
    upper = lines[0].pick(range(channel, 32, 4), lines[1])
    lower = lines[2].pick(range(channel, 32, 4), lines[3])
    return upper.pick(range(16), lower)


@traced(width=_WIDTH)
def _make_zone_map(sums: Plane, to_typical: Plane, zone_map: Plane, results: Row) -> None:
    """Fills `zone_map` from the zones' sums, and `results` with the fields of a `FrameSummary`."""

    def load_sums(at: Index) -> list[Lanes]:
        return [(sums[0] + at * 4).load(first=part, step=4) for part in range(4)]

    rgb_totals = _sum_over_zones(zone_map, 3, lambda at: load_sums(at)[:3])
    rgb_means = [total * (1 / ZONES) + 1e-20 for total in rgb_totals]
    mean_green = rgb_means[1]
    dark_red, dark_green, dark_blue = _transformed(to_typical, [mean * grid.DARK_SHARE for mean in rgb_means])

    def store_zones(at: Index) -> list[Lanes]:
        """Writes these zones of the zone map, and returns their terms of the frame's statistics."""
        *camera_rgb, marked_squares = load_sums(at)
        camera_green = camera_rgb[1]
        red, green, blue = _transformed(to_typical, camera_rgb)
        is_lit = (red - dark_red).at_most(green - dark_green).at_most(blue - dark_blue) > 1e-9
        usable = (is_lit & (marked_squares < grid.CLIPPED_CELLS * grid.CLIPPED_MARK)).as_lanes()
        warmth = (red / blue).log() * ROOT_HALF
        tint = (green / red * green / blue).log() * ROOT_HALF
        brightness = (camera_green / mean_green + grid.DARK_SHARE).log()
        for row, values in enumerate(_Zones(warmth, tint, brightness, usable)):
            (zone_map[row] + at).store(values)

        noise = (marked_squares - camera_green * camera_green * (1 / CELLS)) * (CELLS / (CELLS - 1))
        # Clipped zones are left out: their marker would pass for noise, and a lone lamp for a scene.
        unclipped = (marked_squares < grid.CLIPPED_MARK / CELLS).as_lanes()
        offset = camera_green - mean_green
        structure_terms = [unclipped * term for term in (1, offset, offset.squared(), noise)]
        measures = [warmth, tint, brightness]
        squares = [measure.squared() for measure in measures]
        return [*structure_terms, usable, *[usable * term for term in measures + squares]]

    unclipped, offsets, squared_offsets, noise, usable, *moments = _sum_over_zones(zone_map, 11, store_zones)
    between_zones = squared_offsets - offsets.squared() / (unclipped + 1e-6)
    usable_count = usable + 1e-6

    def variance(row: int) -> Lanes:
        mean_square = moments[row + 3] / usable_count
        mean = moments[row] / usable_count
        return (mean_square - mean.squared()).at_least(0)

    colour_variance = variance(WARMTH) + variance(TINT)
    contrast = variance(BRIGHTNESS).function("sqrt")
    colourfulness = colour_variance.function("sqrt")
    level = mean_green * (1 / CELLS)
    usable_share = usable_count * (1 / ZONES)
    structure = between_zones / noise.at_least(1e-20)
    _store_results(results, level, usable_share, structure, contrast, colourfulness, _richness(zone_map))


def _transformed(matrix: Plane, rgb: Sequence[Lanes]) -> list[Lanes]:
    """Multiplies `rgb` by a 3×3 matrix, and keeps the result above zero."""
    red, green, blue = rgb
    rows = (matrix[row] for row in range(3))
    return [(red * row[0] + green * row[1] + blue * row[2]).at_least(1e-12) for row in rows]


def _richness(zone_map: Plane) -> Lanes:
    """Returns the zones' Rényi entropy: minus the log of the chance that two zones look alike."""
    alike = Accumulator(zone_map.trace)
    with zone_map.columns.count_up(grid.RICHNESS_STRIDE) as one, zone_map.columns.count_up(_WIDTH) as at:
        warmth_gap, tint_gap, brightness_gap = (
            (_load(zone_map, at)[row] - zone_map[row][one]).squared() for row in (WARMTH, TINT, BRIGHTNESS)
        )
        alike_in_colour = 1 - (warmth_gap + tint_gap) * grid.UNLIKE_COLOUR**-2
        alike.add((alike_in_colour - brightness_gap * grid.UNLIKE_BRIGHTNESS**-2).at_least(0))
    compared_zones = len(range(0, ZONES, grid.RICHNESS_STRIDE))
    return 0 - (alike.total * (1 / ZONES / compared_zones)).log()


# Comparing two zone maps


class _Shifts(NamedTuple):
    """How far one vector's worth of zones has moved in the chroma plane."""

    weight: Lanes
    """1 where the zone is chosen, and usable in both zone maps."""
    warmth: Lanes
    tint: Lanes
    squared_error: Lanes
    """The square of the distance from the common shift."""


@traced(width=_WIDTH)
def _compare_maps(present: Plane, earlier: Plane, chosen: Row, results: Row) -> None:
    """Fills `results` with the common shift's warmth and tint, the agreement on it, and the correlation."""
    common_warmth = present.trace.lanes([0] * _WIDTH)
    common_tint = present.trace.lanes([0] * _WIDTH)

    def load_shifts(at: Index) -> _Shifts:
        new = _load(present, at)
        old = _load(earlier, at)
        warmth = new.warmth - old.warmth
        tint = new.tint - old.tint
        weight = (chosen + at).load() * new.usable * old.usable
        squared_error = (warmth - common_warmth).squared() + (tint - common_tint).squared()
        return _Shifts(weight, warmth, tint, squared_error)

    def cauchy_terms(scale: float, at: Index) -> list[Lanes]:
        shifts = load_shifts(at)
        weight = shifts.weight / (shifts.squared_error + scale**2)
        return [weight, weight * shifts.warmth, weight * shifts.tint]

    for scale in grid.SHIFT_SCALES:
        weight_sum, warmth_sum, tint_sum = _sum_over_zones(present, 3, partial(cauchy_terms, scale))
        common_warmth = warmth_sum / (weight_sum + 1e-12)
        common_tint = tint_sum / (weight_sum + 1e-12)
    tolerance = _length(common_warmth, common_tint) * grid.SHIFT_TOLERANCE_SHARE + grid.SHIFT_NOISE
    squared_tolerance = tolerance.squared()

    def agreement_terms(at: Index) -> list[Lanes]:
        shifts = load_shifts(at)
        new = _load(present, at).brightness
        old = _load(earlier, at).brightness
        agrees = (shifts.squared_error < squared_tolerance).select(shifts.weight, 0)
        return [shifts.weight, agrees, new, old, new * new, old * old, new * old]

    count, agreeing, *brightness_sums = _sum_over_zones(present, 7, agreement_terms)
    correlation = _correlation(*brightness_sums)
    agreement = agreeing / (count + grid.ASSUMED_DISSENTERS)
    _store_results(results, common_warmth, common_tint, agreement, correlation)


def _correlation(x: Lanes, y: Lanes, xx: Lanes, yy: Lanes, xy: Lanes) -> Lanes:
    """Returns Pearson's correlation, from the sums over all zones of x, y and their products."""
    covariance = xy - x * y * (1 / ZONES)
    x_variance = xx - x * x * (1 / ZONES)
    y_variance = yy - y * y * (1 / ZONES)
    return covariance / (x_variance * y_variance).at_least(1e-6).function("sqrt")


# Matching the anchor


@traced(width=_WIDTH)
def _match_maps(present: Plane, anchor: Plane, matched: Row, results: Row) -> None:
    """Updates `anchor` and `matched`, and fills `results` with the fields of an `AnchorMatch`.

    `results` comes in holding the warmth and tint of the light's shift, and the share by which to refresh the anchor.
    """
    light_warmth, light_tint, refresh_share = (results[at] for at in range(3))
    exposure = _exposure_shift(present, anchor, matched)
    slack = _length(light_warmth, light_tint) * grid.SHIFT_TOLERANCE_SHARE

    def match_zones(at: Index) -> list[Lanes]:
        """Writes these zones of `anchor` and `matched`, and returns their terms of the two shares."""
        new = _load(present, at)
        old = _load(anchor, at)
        was_same = (matched + at).load()
        expected = _Zones(old.warmth + light_warmth, old.tint + light_tint, old.brightness + exposure, old.usable)
        gap = _Zones(*[value - expectation for value, expectation in zip(new, expected, strict=True)])

        hysteresis = was_same * grid.HYSTERESIS + 1
        squared_colour_gap = (gap.warmth.squared() + gap.tint.squared()) * new.usable * old.usable
        same_colour = squared_colour_gap < ((slack + grid.SAME_COLOUR) * hysteresis).squared()
        same_brightness = abs(gap.brightness) < (slack + grid.SAME_BRIGHTNESS) * hysteresis
        same = (same_colour & same_brightness).as_lanes()
        (matched + at).store(same)

        refreshed = _Zones(*[expected[row] + same * refresh_share * gap[row] for row in range(4)])
        for row, values in enumerate(refreshed):
            (anchor[row] + at).store(values)
        # A zone that is unusable in both would match in any two night scenes, and so does not count.
        weight = new.usable.at_least(refreshed.usable)
        return [weight * same, weight, same * (1 - was_same), same]

    matched_weight, total_weight, new_count, matched_count = _sum_over_zones(present, 4, match_zones)
    matched_share = (matched_weight + 1e-6) / (total_weight + 1e-6)
    new_share = new_count / (matched_count + 1e-6)
    _store_results(results, matched_share, new_share)


def _exposure_shift(present: Plane, anchor: Plane, matched: Row) -> Lanes:
    """Returns the common shift in brightness. That is relative to the frame's mean, which any new object moves."""
    exposure = present.trace.lanes([0] * _WIDTH)

    def cauchy_terms(scale: float, at: Index) -> list[Lanes]:
        change = _load(present, at).brightness - _load(anchor, at).brightness
        weight = (matched + at).load() / ((change - exposure).squared() + scale**2)
        return [weight, weight * change]

    for scale in grid.EXPOSURE_SCALES:
        weight_sum, change_sum = _sum_over_zones(present, 2, partial(cauchy_terms, scale))
        exposure = change_sum / (weight_sum + 1e-12)
    return exposure


# What numba compiles. A traced function can only be called from such a function.


def _read(sample: Floats, to_typical: Floats, sums: Floats, zone_map: Floats, results: Floats) -> None:
    _sum_cells(sample, sums)
    _make_zone_map(sums, to_typical, zone_map, results)


def _compare(present: Floats, earlier: Floats, chosen: Floats, results: Floats) -> None:
    _compare_maps(present, earlier, chosen, results)


def _match(present: Floats, anchor: Floats, matched: Floats, results: Floats) -> None:
    _match_maps(present, anchor, matched, results)


class ZoneKernels(NamedTuple):
    read: Kernel
    compare: Kernel
    match: Kernel


@cache
def compiled_kernels() -> ZoneKernels:
    row = array_type("float32", 1)
    table = array_type("float32", 2)
    return ZoneKernels(
        read=compile_kernel(_read, table, table, table, table, row),
        compare=compile_kernel(_compare, table, table, row, row),
        match=compile_kernel(_match, table, table, row, row),
    )
