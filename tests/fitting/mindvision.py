"""A real camera under lights that its calibration never saw."""

from pathlib import Path

import cv2
import numpy as np

from rtcolor import Light
from rtcolor.color.terms import nsrm_terms
from rtcolor.color.white import degrees_between, rgb_of, white_of
from rtcolor.fitting.charts.shots import read_shot
from rtcolor.fitting.charts.targets import load_chart
from rtcolor.fitting.fit.calibrating import calibrate_shots
from rtcolor.fitting.fit.tone import Tone
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.video.source import Request

CHART = load_chart("classic")
LIGHTS = {"D65": "D65", "CWF": "CWF", "warm": "A"}
GREYS = np.s_[19:22]


def shots_of(data):
    path = str(data / "charts/mindvision_{}.jpg")
    return {
        name: read_shot(Path(path.format(name)), parse_illuminant(light), CHART, Request())
        for name, light in LIGHTS.items()
    }


def balanced(shot):
    """Every method is given the same white and exposure, from the mid greys."""
    return shot.signal * CHART.targets[GREYS, 1].sum() / shot.signal[GREYS].sum(axis=0)


def error(corrected):
    return round(float(colorimetry.srgb_delta_e00(np.clip(corrected, 0, 1), np.clip(CHART.targets, 0, 1)).mean()), 2)


def compare(known, unknown):
    calibration = calibrate_shots(known, Tone("linear", 0), name="")[0]
    white = white_of(unknown.signal[GREYS].sum(axis=0))
    ours = nsrm_terms(balanced(unknown)) @ calibration.at(Light(white, 0)).ccm.T

    seen = np.concatenate([balanced(shot) for shot in known]).clip(0, 1)
    wanted = np.tile(CHART.targets, (len(known), 1)).clip(0, 1)
    model = cv2.ccm.ColorCorrectionModel(seen[:, None], wanted[:, None], cv2.ccm.COLOR_SPACE_SRGBL)
    model.setLinearization(cv2.ccm.LINEARIZATION_IDENTITY)
    theirs = balanced(unknown) @ model.compute()

    curve = rgb_of([calibration.curve.white_at(kelvin) for kelvin in np.geomspace(2300, 10_000, 500)])
    off_curve = round(float(degrees_between(curve, rgb_of(white)).min()), 2)
    return {
        "rtcolor": error(ours),
        "cv2.ccm": error(theirs),
        "balance alone": error(balanced(unknown)),
        "degrees off the curve": off_curve,
    }


def leave_one_out(data):
    shots = shots_of(data)
    return {name: compare([shots[other] for other in shots if other != name], shots[name]) for name in shots}


def from_daylight_alone(data):
    shots = shots_of(data)
    return {name: compare([shots["D65"]], shots[name]) for name in ("CWF", "warm")}
