"""Photographs of a chart, computed from spectra."""

import cv2
import numpy as np

from rtcolor import Light
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.color.terms import nsrm_terms
from rtcolor.color.white import rgb_of
from rtcolor.fitting.charts.shots import shot_of
from rtcolor.fitting.charts.targets import load_chart
from rtcolor.fitting.fit.calibrating import calibrate_shots
from rtcolor.fitting.fit.tone import Tone
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import parse_illuminant
from rtcolor.video.frame import Frame

CHART = load_chart("classic")
NIKON = colorimetry.nikon_d5100()

PITCH = 40
"""The distance between patches in a photograph, in pixels."""


def patch_colours(chart, sensors, light="D65"):
    return colorimetry.responses(chart.reflectances, parse_illuminant(light).spectrum, sensors)


def true_white(sensors, light):
    return colorimetry.white_response(parse_illuminant(light).spectrum, sensors)


def photograph(colours, shape=(4, 6), *, noise=0.0, shading=1.0, kind="ramp", seed=0):
    """Gives a chart on a grey wall in linear RGB, with `noise` on each patch's value; and the patches' centres."""
    random = np.random.default_rng(seed)
    rows, columns = shape
    picture = np.ones(((rows + 3) * PITCH, (columns + 3) * PITCH, 3)) * colours.mean(axis=0)
    picture[PITCH + 12 : -PITCH - 12, PITCH + 12 : -PITCH - 12] *= 0.08
    centres = (np.indices(shape)[::-1].reshape(2, -1).T + 2) * PITCH
    for (x, y), colour in zip(centres, colours * random.normal(1, noise, colours.shape), strict=True):
        picture[y - 16 : y + 17, x - 16 : x + 17] = colour
    y, x = (np.indices(picture.shape[:2]) / PITCH - 2) / np.reshape([rows - 1, columns - 1], (2, 1, 1))
    if kind == "ramp":
        field = 1 + (shading - 1) * np.clip(0.7 * x + 0.3 * y, -0.1, 1.1)
    else:
        field = shading ** -(((x - 0.2) ** 2 + (y - 0.3) ** 2) / 1.13)
    picture *= np.maximum(field, 0.05)[..., None]
    brightest_patch = picture[centres[:, 1], centres[:, 0]].max()
    return np.clip(picture * 0.85 / brightest_patch, 0, 1), centres


def save(path, rgb, dtype=np.uint16):
    assert cv2.imwrite(str(path), np.rint(rgb[..., ::-1] * np.iinfo(dtype).max).astype(dtype))
    return path


def errors_on(surfaces, calibration, sensors, light, model="nsrm"):
    """Gives each surface's ΔE00 after correction at the true white."""
    white = true_white(sensors, light)
    correction = calibration.at(Light((1 / white[0], 1 / white[2]), 0), model)
    balanced = colorimetry.responses(surfaces, parse_illuminant(light).spectrum, sensors) / rgb_of(correction.gains)
    terms = nsrm_terms(balanced) if correction.is_nsrm else balanced
    return colorimetry.srgb_delta_e00(terms @ correction.ccm.T, colorimetry.true_srgb(surfaces))


def calibrated(sensors, lights=("D65",), method="dct", predict=True, **options):
    """Calibrates a camera from one noisy photograph under each illuminant. `options` are those of `photograph`."""
    shots = []
    for light in lights:
        picture, _ = photograph(patch_colours(CHART, sensors, light), noise=0.01, **options)
        frame = Frame(picture.astype(np.float32), PixelFormat("rgb"))
        shots.append(shot_of(light, frame, parse_illuminant(light), CHART))
    calibration, _ = calibrate_shots(shots, Tone("linear", 0), name="test", shading=method, predict=predict)
    return calibration
