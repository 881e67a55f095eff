"""What the kernels behind `Zones` compute, said once in NumPy and in float64. It is slow, and meant to be read."""

from typing import NamedTuple

import numpy as np

from rtcolor.balance import SIDE, Sample
from rtcolor.balance.plane import ROOT_HALF
from rtcolor.balance.tracking import zone_grid as grid
from rtcolor.balance.tracking.zone_grid import ACROSS, BRIGHTNESS, CELLS, TINT, USABLE, WARMTH, ZONES
from rtcolor.balance.tracking.zones import AnchorMatch, Change, FrameSummary
from rtcolor.color import Floats


class UpdatedAnchor(NamedTuple):
    """The anchor after a frame has been matched with it."""

    anchor: Floats
    matched: Floats
    """1 for each zone that matches, else 0."""
    shares: AnchorMatch


def zone_map_of(sample: Sample, to_typical: Floats) -> Floats:
    """The warmth, tint, brightness and usability of each zone, as four rows."""
    cells = _cells_by_zone(sample)
    camera_rgb = cells[..., :3].sum(axis=1)
    mean_rgb = camera_rgb.mean(axis=0) + 1e-20

    rgb = np.maximum(camera_rgb @ to_typical.T, 1e-12)
    dark_rgb = np.maximum(to_typical @ mean_rgb * grid.DARK_SHARE, 1e-12)
    is_lit = (rgb - dark_rgb > 1e-9).all(axis=1)
    usable = is_lit & (_marked_squares(cells) < grid.CLIPPED_CELLS * grid.CLIPPED_MARK)

    red, green, blue = np.log(rgb).T
    warmth = (red - blue) * ROOT_HALF
    tint = (2 * green - red - blue) * ROOT_HALF
    brightness = np.log(camera_rgb[:, 1] / mean_rgb[1] + grid.DARK_SHARE)
    return np.array([warmth, tint, brightness, usable])


def summary_of(sample: Sample, to_typical: Floats) -> FrameSummary:
    """What `Zones.read` returns."""
    zone_map = zone_map_of(sample, to_typical)
    usable = zone_map[:, zone_map[USABLE] == 1]
    variances = usable.var(axis=1) if usable.size else np.zeros(len(zone_map))
    return FrameSummary(
        level=float(sample[..., 1].mean(dtype=float)),
        usable_share=float(zone_map[USABLE].mean()),
        structure=_structure(_cells_by_zone(sample)),
        contrast=float(np.sqrt(variances[BRIGHTNESS])),
        colourfulness=float(np.sqrt(variances[WARMTH] + variances[TINT])),
        richness=_richness(zone_map),
    )


def change_between(present: Floats, earlier: Floats, chosen: Floats) -> Change:
    """How one zone map differs from another. The shift is that of the zones where `chosen` is 1."""
    shifts = _chroma(present) - _chroma(earlier)
    weights = chosen * present[USABLE] * earlier[USABLE]
    common = _mode(shifts, weights, grid.SHIFT_SCALES)

    tolerance = abs(common) * grid.SHIFT_TOLERANCE_SHARE + grid.SHIFT_NOISE
    agrees = abs(shifts - common) < tolerance
    agreement = weights[agrees].sum() / (weights.sum() + grid.ASSUMED_DISSENTERS)

    new = present[BRIGHTNESS] - present[BRIGHTNESS].mean()
    old = earlier[BRIGHTNESS] - earlier[BRIGHTNESS].mean()
    correlation = new @ old / np.sqrt(max((new @ new) * (old @ old), 1e-6))
    return Change(common, float(agreement), float(correlation))


def match_anchor(
    present: Floats, anchor: Floats, matched_before: Floats, light_shift: complex, refresh_share: float
) -> UpdatedAnchor:
    """What `Zones.match_anchor` returns, and what it leaves of the anchor."""
    # Brightness is relative to the frame's mean, which whatever came in has moved.
    exposure = _mode(present[BRIGHTNESS] - anchor[BRIGHTNESS], matched_before, grid.EXPOSURE_SCALES).real
    expected = anchor + np.array([[light_shift.real], [light_shift.imag], [exposure], [0]])
    gap = present - expected

    slack = abs(light_shift) * grid.SHIFT_TOLERANCE_SHARE
    hysteresis = 1 + matched_before * grid.HYSTERESIS
    colour_gap = abs(_chroma(gap)) * np.sqrt(present[USABLE] * anchor[USABLE])
    same_colour = colour_gap < (slack + grid.SAME_COLOUR) * hysteresis
    same_brightness = abs(gap[BRIGHTNESS]) < (slack + grid.SAME_BRIGHTNESS) * hysteresis
    matched = (same_colour & same_brightness).astype(float)
    refreshed = expected + matched * refresh_share * gap

    # A zone that is unusable in both would match in any two night scenes, and so does not count.
    weights = np.maximum(present[USABLE], refreshed[USABLE])
    matched_share = (weights @ matched + 1e-6) / (weights.sum() + 1e-6)
    new_share = matched @ (1 - matched_before) / (matched.sum() + 1e-6)
    return UpdatedAnchor(refreshed, matched, AnchorMatch(float(matched_share), float(new_share)))


def _cells_by_zone(sample: Sample) -> Floats:
    """Rearranges a sample as zones × cells × 4."""
    side = SIDE // ACROSS
    blocks = sample.astype(float).reshape(ACROSS, side, ACROSS, side, 4)
    return blocks.swapaxes(1, 2).reshape(ZONES, CELLS, 4)


def _marked_squares(cells: Floats) -> Floats:
    """Each zone's sum of green's squares, with a large mark added for each clipped cell."""
    squares: Floats = (cells[..., 1] ** 2 + cells[..., 3] * grid.CLIPPED_MARK).sum(axis=1)
    return squares


def _structure(cells: Floats) -> float:
    """Green's variance between the zones, over what the variance within them would give by itself."""
    squares = _marked_squares(cells)
    unclipped = squares < grid.CLIPPED_MARK / CELLS  # the marker would pass for noise, and a lone lamp for a scene
    if not unclipped.any():
        return 0.0
    greens = cells[unclipped, :, 1].sum(axis=1)
    between = ((greens - greens.mean()) ** 2).sum()
    within = (squares[unclipped] - greens**2 / CELLS).sum() * CELLS / (CELLS - 1)
    return float(between / max(within, 1e-20))


def _richness(zone_map: Floats) -> float:
    """Rényi's entropy: minus the log of the chance that two zones look alike."""
    gaps = zone_map[:, :, None] - zone_map[:, None, :: grid.RICHNESS_STRIDE]
    colour_gaps = abs(_chroma(gaps)) / grid.UNLIKE_COLOUR
    brightness_gaps = gaps[BRIGHTNESS] / grid.UNLIKE_BRIGHTNESS
    alike = np.maximum(1 - colour_gaps**2 - brightness_gaps**2, 0)
    return float(-np.log(alike.mean()))


def _chroma(zone_map: Floats) -> Floats:
    """Each zone's point in the chroma plane, as a complex number."""
    points: Floats = zone_map[WARMTH] + 1j * zone_map[TINT]
    return points


def _mode(values: Floats, weights: Floats, scales: tuple[float, ...]) -> complex:
    """The value that most lie near: a mean that is taken again and again, under ever narrower Cauchy weights."""
    mode = 0j
    for scale in scales:
        cauchy = weights / (abs(values - mode) ** 2 + scale**2)
        mode = complex(cauchy @ values / (cauchy.sum() + 1e-12))
    return mode
