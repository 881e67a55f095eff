"""Reads a placed chart's patches, and judges each: good, clipped, glaring, hidden or out of the picture."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL
from rtcolor.fitting.charts.grid import Grid, sampled
from rtcolor.fitting.charts.layout import cells_of
from rtcolor.fitting.charts.shading import fit_field
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.papers.als import dct_bases
from rtcolor.fitting.spectra import colorimetry

HALF_SPOT = 0.2
"""The half-width of the spot in which a patch is read, in cells."""

_CLIPPED_SHARE = 0.1
"""Threshold: a patch is clipped if more than this share of its pixels are, in any channel."""

_GAMMAS = (1.0, 1.6, 2.3)
"""The gammas that are tried. The picture's transfer function is not known yet, so the best one stands in for it."""

_WORST_MEDIAN_DELTA_E = 9.0
"""Threshold: with a median error above this, the patches are not those of the chart."""

_ODD_DELTA_E = 15.0
"""Threshold: a patch with a greater error may be an outlier. A real camera's worst, a vivid one under tungsten, errs by
up to 12."""

_GLARE_DELTA_E = 5.0
"""Threshold: a patch with a greater error may be an outlier, if glare (added white) would explain that error."""

_ODD_TIMES_MEDIAN = 4.0
"""Threshold: to be an outlier, a patch must also have this many times the median error."""

_UNEVEN_SHARE = 0.25
"""Threshold: a patch may be an outlier if its parts differ by this share of its level."""

_MOST_HIDDEN_SHARE = 0.17
"""This share of the patches may be hidden if the chart's corners were given. Otherwise none may."""

_LEAST_USABLE_SHARE = 0.58
"""A chart with a smaller share of usable patches is refused."""

_MOST_NAMES = 6
"""A message names no more patches than this."""


@dataclass(frozen=True)
class Inspection:
    """A chart's patches as they were read. Each array has an entry for each patch."""

    chart: Chart
    signal: Floats
    """Each patch's mean, as the picture encodes it."""
    errors: Floats
    """Each patch's ΔE00 under a rough and forgiving fit."""
    cut: Pixels
    clipped: Pixels
    glaring: Pixels
    hidden: Pixels

    @property
    def usable(self) -> Pixels:
        usable: Pixels = ~(self.cut | self.clipped | self.glaring | self.hidden)
        return usable

    @property
    def matches(self) -> bool:
        """Whether this is the chart at all."""
        judged = ~(self.cut | self.clipped)
        if judged.sum() < 9:
            return False
        return bool(np.median(self.errors[judged]) < _WORST_MEDIAN_DELTA_E and self.hidden.mean() < 0.4)

    @property
    def misfit(self) -> float:
        """A score by which placements are compared. The least is the best."""
        score = float(np.minimum(self.errors, 20).mean() + 10 * (self.cut | self.hidden).mean())
        return score if self.matches else score + 100

    def fault(self, *, corners_given: bool = False) -> str | None:
        """Says why the chart cannot be used. If the user has pointed it out, a few odd patches are just left out."""
        if not self.matches:
            return "its colours do not match"
        if self.cut.any():
            return f"the chart is cut off by the picture's edge, at {self.names(self.cut)}; show all of it"
        if corners_given:
            most_hidden = _MOST_HIDDEN_SHARE
            way_out = "light it evenly"
        else:
            most_hidden = 0
            way_out = "light it evenly, or give --corners to leave those patches out"
        if self.hidden.mean() > most_hidden:
            where = self.names(self.hidden)
            return f"the chart is partly hidden or in shadow, or differs from the reference, at {where}; {way_out}"
        if self.usable.mean() < _LEAST_USABLE_SHARE or not (self.usable & self.chart.neutral).any():
            return f"{(~self.usable).sum()} patches are clipped or glaring; lower the exposure, or tilt the chart"
        return None

    def names(self, chosen: Pixels) -> str:
        """Lists the labels of the patches in a mask, for a message."""
        labels = [self.chart.labels[index] for index in np.flatnonzero(chosen)]
        listed = ", ".join(labels[:_MOST_NAMES])
        if len(labels) > _MOST_NAMES:
            return f"{listed} and {len(labels) - _MOST_NAMES} more"
        return listed


class _RoughFit(NamedTuple):
    errors: Floats
    """Each patch's ΔE00."""
    washed_out: Pixels
    """Whether added white would explain each patch's error."""


def inspect(signal: Floats, grid: Grid, chart: Chart) -> Inspection:
    """Reads and judges the patches of a chart that lies at `grid`."""
    side = 3 * int(np.clip(2 * HALF_SPOT * grid.pitch(chart.cells) / 3, 1, 20))  # in samples, to split into thirds
    spot = ((cells_of((side, side)) + 0.5) / side - 0.5) * 2 * HALF_SPOT
    points = grid.points(chart.cells[:, None] + spot)
    pixels = sampled(signal, points).astype(float)  # patches × samples × RGB
    medians = np.median(pixels, axis=1)
    means = _means_without_specks(pixels, medians)
    cut = _outside(points, signal)
    clipped = _clipped(pixels, medians)

    fit = _best_rough_fit(means, chart, weights=1.0 - 0.999 * (cut | clipped))
    odd = _odd(fit, _unevenness(pixels, means, side))
    covered = _frameless(signal, grid, chart, means) & ~cut
    # One or two blown patches may be a reflection; more, with the frame between them gone too, are a sheet of paper.
    if covered.sum() <= 2:
        covered &= ~clipped

    hidden = covered | (odd & ~fit.washed_out & ~clipped & ~cut)
    clipped &= ~cut & ~hidden
    glaring = odd & ~(cut | clipped | hidden)
    return Inspection(chart, means, fit.errors, cut, clipped, glaring, hidden)


def _outside(points: Floats, signal: Floats) -> Pixels:
    """Tells which patches have any point beyond the picture's edge."""
    height, width = signal.shape[:2]
    beyond = (points < -0.5) | (points > np.array([width, height]) - 0.5)
    outside: Pixels = beyond.any(axis=(1, 2))
    return outside


def _clipped(pixels: Floats, medians: Floats) -> Pixels:
    """Tells which patches have a channel at full scale, or one at zero while the others are well above it."""
    at_ceiling = ((pixels > HIGHLIGHT_FULL**0.5).mean(axis=1) > _CLIPPED_SHARE).any(axis=1)
    at_floor = ((pixels <= 0).mean(axis=1) > 0.5).any(axis=1)
    well_lit = medians.max(axis=1) > 0.1 * medians.max()
    clipped: Pixels = at_ceiling | (at_floor & well_lit)
    return clipped


def _means_without_specks(pixels: Floats, medians: Floats) -> Floats:
    """Averages each patch without its dust and specks. The median counts as a pixel, so that one is always left."""
    deviations = abs(pixels - medians[:, None])
    noise = 1.48 * np.median(deviations, axis=1)  # a robust standard deviation
    kept = (deviations <= 4 * noise[:, None] + 0.01 * medians.max()).all(axis=2, keepdims=True)
    means: Floats = (medians + (pixels * kept).sum(axis=1)) / (1 + kept.sum(axis=1))
    return means


def _unevenness(pixels: Floats, means: Floats, side: int) -> Floats:
    """Gives the range among each patch's 3×3 parts, as a share of its level, in its worst channel."""
    third = side // 3
    ninths = pixels.reshape(len(pixels), 3, third, 3, third, 3).mean(axis=(2, 4)).reshape(-1, 9, 3)
    levels = means + 0.15 * means.max(axis=0) + 1e-9
    unevenness: Floats = (np.ptp(ninths, axis=1) / levels).max(axis=1)
    return unevenness


def _odd(fit: _RoughFit, unevenness: Floats) -> Pixels:
    """Tells which patches stand out from the rest, by their colour or by being uneven."""
    unusual_error = _ODD_TIMES_MEDIAN * float(np.median(fit.errors))
    discoloured = fit.errors > max(_ODD_DELTA_E, unusual_error)
    washed_out = fit.washed_out & (fit.errors > max(_GLARE_DELTA_E, unusual_error))
    uneven = unevenness > max(_UNEVEN_SHARE, 3 * float(np.median(unevenness)))
    odd: Pixels = discoloured | washed_out | uneven
    return odd


def _frameless(signal: Floats, grid: Grid, chart: Chart, means: Floats) -> Pixels:
    """Tells which patches' colour runs on across the frame around them, as that of something lying on top does."""
    sides = np.array([(0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5)])
    along_sides = np.linspace(-0.15, 0.15, 5)[:, None] * sides[:, None, ::-1] * 2
    spots = (sides[:, None] + along_sides).reshape(-1, 2)
    samples = sampled(signal, grid.points(chart.cells[:, None] + spots))
    frames = samples.reshape(-1, 4, 5, 3).mean(axis=2)  # patches × sides × RGB

    scale = np.maximum(means.mean(axis=0), 1e-9)
    expected_contrast = np.linalg.norm((means - np.median(frames, axis=(0, 1))) / scale, axis=-1)
    contrasts = np.linalg.norm((frames - means[:, None]) / scale, axis=-1)
    second_greatest = np.sort(contrasts, axis=1)[:, 2]
    shares = second_greatest / (expected_contrast + 1e-9)
    frameless: Pixels = (expected_contrast > 0.8) & (shares < 0.15 * np.median(shares))
    return frameless


def _best_rough_fit(means: Floats, chart: Chart, weights: Floats) -> _RoughFit:
    fits = [_rough_fit(means, gamma, chart, weights) for gamma in _GAMMAS]
    return min(fits, key=lambda fit: float(weights @ np.minimum(fit.errors, 15)))


def _rough_fit(means: Floats, gamma: float, chart: Chart, weights: Floats) -> _RoughFit:
    """Fits a matrix with flare and smooth shading."""
    rgb = (np.maximum(means, 0) / np.maximum(means.mean(axis=0), 1e-9)) ** gamma
    fit = fit_field(rgb, chart, weights, dct_bases(chart.shape, 6), flare=True, outlier_delta_e=7)
    seen = np.maximum(fit.predicted, chart.targets.min(axis=0).clip(max=0))
    # A shadow on one patch changes its lightness alone, so that counts for half.
    lab = colorimetry.srgb_to_lab(seen)
    lab[:, 0] = (lab[:, 0] + chart.lab[:, 0]) / 2
    errors = colorimetry.delta_e00(lab, chart.lab)

    added_white = (seen - chart.targets).mean(axis=1, keepdims=True)
    unexplained = colorimetry.srgb_delta_e00(seen, chart.targets + np.maximum(added_white, 0))
    washed_out = (added_white[:, 0] > 0) & (unexplained < np.maximum(0.5 * errors, 8))
    return _RoughFit(errors, washed_out)
