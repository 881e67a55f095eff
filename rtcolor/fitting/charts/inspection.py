"""Reads a placed chart's patches, and judges each: good, clipped, glaring, hidden or out of the picture."""

from dataclasses import dataclass

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL
from rtcolor.fitting.charts.grid import Grid, sampled
from rtcolor.fitting.charts.reference import Chart, cells_of
from rtcolor.fitting.charts.shading import ShadedFit, fit_field
from rtcolor.fitting.papers.als import dct_bases
from rtcolor.fitting.spectra import colorimetry

HALF_SPOT = 0.2
"""A patch is read within this many cells of its centre."""
_CLIPPED_SHARE = 0.1
_GAMMAS = (1.0, 1.6, 2.3)
_WORST_MEDIAN = 9.0
_ODD_DELTA_E, _ODD_TIMES_MEDIAN = 15.0, 4.0
"""A real camera's worst patch, a vivid one under tungsten, errs by up to 12."""
_GLARE_DELTA_E = 5.0
_MOST_HIDDEN = 0.17  # even of a chart whose corners were given
_UNEVEN_SHARE = 0.25
_LEAST_USABLE = 0.58


@dataclass(frozen=True)
class Inspection:
    chart: Chart
    signal: Floats
    """Each patch's mean, as the picture encodes it."""
    errors: Floats
    """From a rough and forgiving fit, in ΔE00."""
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
        return bool(judged.sum() >= 9 and np.median(self.errors[judged]) < _WORST_MEDIAN and self.hidden.mean() < 0.4)

    @property
    def misfit(self) -> float:
        return float(
            np.minimum(self.errors, 20).mean() + 10 * (self.cut | self.hidden).mean() + 100 * (not self.matches)
        )

    def fault(self, *, vouched_for: bool = False) -> str | None:
        """Why the chart cannot be used. Of one that the user has pointed out, a few odd patches are just left out."""
        if not self.matches:
            return "its colours do not match"
        if self.cut.any():
            return f"the chart is cut off by the picture's edge, at {self.names(self.cut)}; show all of it"
        if self.hidden.mean() > _MOST_HIDDEN * vouched_for:
            way_out = "light it evenly" + ("" if vouched_for else ", or give --corners to leave those patches out")
            where = self.names(self.hidden)
            return f"the chart is partly hidden or in shadow, or differs from the reference, at {where}; {way_out}"
        if self.usable.mean() < _LEAST_USABLE or not (self.usable & self.chart.neutral).any():
            return f"{(~self.usable).sum()} patches are clipped or glaring; lower the exposure, or tilt the chart"
        return None

    def names(self, chosen: Pixels) -> str:
        names = [self.chart.labels[index] for index in np.flatnonzero(chosen)]
        return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if names[6:] else "")


def inspect(signal: Floats, grid: Grid, chart: Chart) -> Inspection:
    side = int(np.clip(2 * HALF_SPOT * grid.pitch(chart.cells) / 3, 1, 20)) * 3
    points = grid.points(chart.cells[:, None] + ((cells_of((side, side)) + 0.5) / side - 0.5) * 2 * HALF_SPOT)
    pixels = sampled(signal, points).astype(float)
    cut: Pixels = ((points < -0.5) | (points > np.subtract(signal.shape[1::-1], 0.5))).max(axis=(1, 2))
    # A channel at zero is as much cut short as one at the top, where the others are well above it.
    middle = np.median(pixels, axis=1)
    at_floor = ((pixels <= 0).mean(axis=1) > 0.5).any(axis=1) & (middle.max(axis=1) > 0.1 * middle.max())
    clipped = ((pixels > HIGHLIGHT_FULL**0.5).mean(axis=1) > _CLIPPED_SHARE).any(axis=1) | at_floor

    deviations = abs(pixels - middle[:, None])
    noise = 1.48 * np.median(deviations, axis=1)
    kept = (deviations <= 4 * noise[:, None] + 0.01 * middle.max()).all(axis=2, keepdims=True)  # dust and specks
    means = (middle + (pixels * kept).sum(axis=1)) / (1 + kept.sum(axis=1))
    ninths = pixels.reshape(len(pixels), 3, side // 3, 3, side // 3, 3).mean(axis=(2, 4)).reshape(-1, 9, 3)
    unevenness = (np.ptp(ninths, axis=1) / (means + 0.15 * means.max(axis=0) + 1e-9)).max(axis=1)

    weights = 1.0 - 0.999 * (cut | clipped)
    errors, brighter = min(
        (_rough_errors(means, gamma, chart, weights) for gamma in _GAMMAS), key=lambda e: weights @ np.minimum(e[0], 15)
    )
    typical = _ODD_TIMES_MEDIAN * float(np.median(errors))
    odd = (errors > max(_ODD_DELTA_E, typical)) | (unevenness > max(_UNEVEN_SHARE, 3 * float(np.median(unevenness))))
    odd |= brighter & (errors > max(_GLARE_DELTA_E, typical))
    covered = _frameless(signal, grid, chart, means) & ~cut
    # One or two blown patches may be a reflection; more, with the frame between them gone too, are a sheet of paper.
    covered &= ~clipped | (covered.sum() > 2)
    hidden = covered | (odd & ~brighter & ~clipped & ~cut)
    clipped &= ~cut & ~hidden
    return Inspection(chart, means, errors, cut, clipped, odd & ~(cut | clipped | hidden), hidden)


def _frameless(signal: Floats, grid: Grid, chart: Chart, means: Floats) -> Pixels:
    """The patches whose colour runs on across the frame around them, as that of something lying on top does."""
    sides = np.array([(0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5)])
    spots = (sides[:, None] + np.linspace(-0.15, 0.15, 5)[:, None] * sides[:, None, ::-1] * 2).reshape(-1, 2)
    frames = sampled(signal, grid.points(chart.cells[:, None] + spots)).reshape(-1, 4, 5, 3).mean(axis=2)
    scale = np.maximum(means.mean(axis=0), 1e-9)
    expected = np.linalg.norm((means - np.median(frames, axis=(0, 1))) / scale, axis=-1)
    steps = np.sort(np.linalg.norm((frames - means[:, None]) / scale, axis=-1), axis=1)[:, 2] / (expected + 1e-9)
    frameless: Pixels = (expected > 0.8) & (steps < 0.15 * np.median(steps))
    return frameless


def _rough_errors(means: Floats, gamma: float, chart: Chart, weights: Floats) -> tuple[Floats, Pixels]:
    """Each patch's error under a matrix with flare and smooth shading; and whether added white would explain it."""
    rgb = (np.maximum(means, 0) / np.maximum(means.mean(axis=0), 1e-9)) ** gamma
    fit: ShadedFit = fit_field(rgb, chart, weights, dct_bases(chart.shape, 6), flare=True, outlier_delta_e=7)
    seen = np.maximum(fit.predicted, chart.targets.min(axis=0).clip(max=0))
    # A shadow on one patch changes its lightness alone, so that counts for half.
    lab = colorimetry.srgb_to_lab(seen)
    lab[:, 0] = (lab[:, 0] + chart.lab[:, 0]) / 2
    errors = colorimetry.delta_e00(lab, chart.lab)

    added = (seen - chart.targets).mean(axis=1, keepdims=True)
    left = colorimetry.srgb_delta_e00(seen, chart.targets + np.maximum(added, 0))
    return errors, (added[:, 0] > 0) & (left < np.maximum(0.5 * errors, 8))
