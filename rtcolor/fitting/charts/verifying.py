"""Judges a corrected picture of a chart: its colours, its white balance and its noise."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from rtcolor.color import Floats
from rtcolor.color.transfer import LUMINANCE_WEIGHTS
from rtcolor.color.white import degrees_between
from rtcolor.fitting.charts.grid import SQUARE
from rtcolor.fitting.charts.inspection import HALF_SPOT
from rtcolor.fitting.charts.shading import fit_shading
from rtcolor.fitting.charts.shots import Shot
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.spectra import colorimetry
from rtcolor.opencv import cv2

_HIGHEST_SNR_DB = 99.0
"""This stands for the signal-to-noise ratio of a patch with no noise."""

_WORST_FIT_DELTA_E = 6.0
"""Threshold: if a matrix and a field of light leave a greater mean error, as under a wrong transfer function, the field
cannot be told from errors of colour. A sound camera leaves about 3."""


@dataclass(frozen=True)
class Verification:
    """A chart's patches as a correction renders them."""

    shot: Shot
    colours: Floats
    """Each patch's linear sRGB, with the exposure and uneven light taken out."""
    exposure_stops: float
    """How much brighter than its targets the chart is."""
    shading_ratio: float
    snr_db: Floats
    """Each patch's luminance over the standard deviation of that."""

    @property
    def delta_e(self) -> Floats:
        return colorimetry.srgb_delta_e00(self.colours, self.shot.chart.targets)

    @property
    def white_error_degrees(self) -> float:
        """The angle in linear sRGB between the greys and their targets, which are not quite neutral."""
        chart = self.shot.chart
        greys = chart.neutral & self.shot.usable
        seen = self.colours[greys].sum(axis=0) / chart.targets[greys].sum(axis=0)
        return float(degrees_between(seen, np.ones(3)))

    def describe(self) -> str:
        """Sums it up for people."""
        return (
            f"The mean ΔE00 is {self.delta_e.mean():.2f}, and the worst {self.delta_e.max():.2f}. "
            f"The white balance is {self.white_error_degrees:.1f}° off. "
            f"An exposure of {self.exposure_stops:+.1f} stops "
            f"and uneven light of {self.shading_ratio:.2f}:1 were taken out."
        )

    def as_dict(self) -> dict[str, object]:
        """Gives what `rtcolor verify --json` prints."""
        chart = self.shot.chart
        greys = np.flatnonzero(chart.neutral)
        return {
            "file": self.shot.name,
            "chart": chart.name,
            "mean_delta_e": round(float(self.delta_e.mean()), 3),
            "max_delta_e": round(float(self.delta_e.max()), 3),
            "white_error_degrees": round(self.white_error_degrees, 3),
            "exposure_stops": round(self.exposure_stops, 2),
            "shading_ratio": round(self.shading_ratio, 2),
            "noise": [{"name": chart.labels[grey], "snr_db": round(float(self.snr_db[grey]), 1)} for grey in greys],
            "patches": patch_entries(chart, self.colours),
            "warnings": self.shot.advice,
        }


def patch_entries(chart: Chart, colours: Floats) -> list[dict[str, object]]:
    """Gives each patch's entry in JSON, from its linear sRGB. Lab is under D65."""
    labs = colorimetry.srgb_to_lab(colours)
    errors = colorimetry.delta_e00(labs, chart.lab)
    return [
        {"name": name, "lab": lab.round(3).tolist(), "target_lab": target.round(3).tolist(), "delta_e": round(error, 3)}
        for name, lab, target, error in zip(chart.labels, labs, chart.lab, errors.tolist(), strict=True)
    ]


def verify(shot: Shot, corrected: Floats) -> Verification:
    """Reads the chart that was found in a shot, in that same frame corrected: H×W×3 linear sRGB."""
    chart = shot.chart
    zoom = corrected.shape[1] / shot.working_width
    spots = (shot.found.grid.points(chart.cells[:, None] + HALF_SPOT * SQUARE) + 0.5) * zoom - 0.5
    readings = [_read_spot(corrected, corners) for corners in spots]
    means, snr_db = map(np.array, zip(*readings, strict=True))

    # The field is fitted beside a free matrix, so that it takes up no error of colour.
    weights = shot.usable + 1e-6
    shading = fit_shading(means, chart, weights, "dct")
    if shading.mean_error(weights) > _WORST_FIT_DELTA_E:
        shading = fit_shading(means, chart, weights, "none")
    even = means / shading.field[:, None]

    def mean_error(stops: float) -> float:
        return float(colorimetry.srgb_delta_e00(even / 2**stops, chart.targets)[shot.usable].mean())

    roughly = np.log2(max(even[shot.usable].sum(), 1e-6) / chart.targets[shot.usable].sum())
    stops = float(minimize_scalar(mean_error, bounds=(roughly - 1.5, roughly + 1.5)).x)
    return Verification(shot, even / 2**stops, stops, shading.ratio, snr_db)


def _read_spot(picture: Floats, corners: Floats) -> tuple[Floats, float]:
    """Gives the mean colour of the pixels within four corners, and the signal-to-noise ratio of their luminance."""
    corners = corners.round().astype(np.int32).clip(0, np.subtract(picture.shape[1::-1], 1))
    left, top = corners.min(axis=0)
    mask = np.zeros(np.ptp(corners, axis=0)[::-1] + 1, np.uint8)
    cv2.fillConvexPoly(mask, (corners - (left, top)).astype(np.int32), 1)
    rows, columns = np.nonzero(mask)
    pixels = picture[rows + top, columns + left].astype(float)

    # A slope of light across the spot is no noise.
    luminance = pixels @ LUMINANCE_WEIGHTS
    plane = np.column_stack([np.ones(len(rows)), rows, columns])
    noise = (luminance - plane @ np.linalg.lstsq(plane, luminance)[0]).std()
    snr_db = 20 * np.log10(max(luminance.mean(), 1e-6) / max(noise, 1e-12))
    return pixels.mean(axis=0), min(float(snr_db), _HIGHEST_SNR_DB)
