"""What a fitted tone curve does for the chart photos that cameras have processed."""

import numpy as np

from rtcolor.fitting.charts.shots import read_shot
from rtcolor.fitting.fit.calibrating import calibrate_shots
from rtcolor.fitting.fit.tone import Tone, choose_tone
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.video.source import Request
from tests.fitting.simulation import CHART

_SRGB_PHOTOS = (
    "calibrite",
    "canon50d",
    "embedded",
    "infiniteisp",
    "iphone",
    "passport_tiny",
    "pixel",
    "plantcv",
    "xiaomi",
)


def errors_without_and_with(data):
    """Photos × (sRGB, the fitted curve) × (linear, NSRM): the mean cross-validated ΔE00."""
    rows = []
    for path in sorted(it for it in (data / "charts").iterdir() if it.name.startswith(_SRGB_PHOTOS)):
        shots = [read_shot(path, parse_illuminant("D65"), CHART, Request())]
        tones = Tone("srgb", 0), choose_tone(shots, None, None)
        results = (calibrate_shots(shots, tone, name="", predict=False)[1][0] for tone in tones)
        rows.append([[errors.mean() for errors in result.delta_e.values()] for result in results])
    return np.array(rows)
