"""The sensitivities that most likely made a chart's RGBs.

As in Lo et al., a few smooth spectra stand for all. So these curves need not be the camera's own: they need only
answer as it does to smooth surfaces under smooth lights, and then they can be shown lights that it never saw.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.special import expit

from rtcolor.color import Floats
from rtcolor.fitting.spectra import colorimetry

_SMOOTHNESS_NM = 30
_NOISES = (0.003, 0.006, 0.012, 0.025, 0.05, 0.1)
_ODDNESSES = (0.01, 0.03, 0.1, 0.3, 1.0)
_FAMILY_SIZE = 600


def virtual_sensors(reflectances: Floats, rgb: Floats, light: Floats) -> Floats:
    """The mean of a Gaussian process. `rgb` is roughly balanced, with a perfect white near 1.

    The kind of camera, how odd it is, and the noise are those that make the shot likeliest.
    """
    stimuli = reflectances * light / (light @ colorimetry.observer()[1])
    variances = np.eye(len(rgb)) * (np.maximum(rgb.T, 0)[..., None] + 0.03) ** 2
    best = np.inf, np.zeros((3, len(light)))
    for kind, oddness in product(_kinds(), _ODDNESSES):
        reach = (kind + oddness**2 * _any_smooth_curve()) @ stimuli.T
        covariances = stimuli @ reach + np.square(_NOISES)[:, None, None, None] * variances
        solved = np.linalg.solve(covariances, rgb.T[..., None])
        surprise = np.linalg.slogdet(covariances)[1].sum(axis=1) + (rgb.T * solved[..., 0]).sum(axis=(1, 2))
        if surprise.min() < best[0]:
            best = surprise.min(), (reach @ solved[surprise.argmin()])[..., 0]
    return best[1]


@cache
def _kinds() -> tuple[Floats, Floats]:
    """Each channel's second moments: for a raw sensor, and for a camera whose matrix has mixed its channels."""
    family = _sensor_family()
    raw = family.mT @ family / _FAMILY_SIZE
    known = np.vstack([colorimetry.observer(), colorimetry.nikon_d5100()])
    known /= known.max(axis=1, keepdims=True)
    return raw, np.array([raw.sum(axis=0) + known.T @ known] * 3)


def _sensor_family() -> Floats:
    """3 × cameras × wavelengths: colour filters of the usual shapes, with leaks, between a UV and an infrared cut."""
    nm, random = colorimetry.WAVELENGTHS, np.random.default_rng(0)

    def between(low: float, high: float) -> Floats:
        return random.uniform(low, high, (_FAMILY_SIZE, 1))

    def bell(peak: Floats | float, left: Floats | float, right: Floats | float) -> Floats:
        curve: Floats = np.exp(-0.5 * ((nm - peak) / np.where(nm < peak, left, right)) ** 2)
        return curve

    cut = expit((nm - between(385, 425)) / between(2, 8)) * expit((between(625, 685) - nm) / between(4, 20))
    red = expit((nm - between(565, 590)) / between(4, 10)) * np.exp(-np.maximum(nm - 595, 0) * between(0, 0.02))
    red += between(0, 0.12) * bell(between(510, 550), between(15, 150), 30) + between(0, 0.1) * bell(400, 30, 30)
    green = bell(between(515, 550), between(25, 50), between(25, 55)) + between(0, 0.25) * bell(
        between(470, 500), 15, 15
    )
    blue = bell(between(440, 475), between(25, 60), between(20, 40))
    leaks = np.array([0 * cut, *(between(0, 0.12) * between(0, 1) + 0 * cut for _ in "gb")])
    curves = (np.array([red, green, blue]) + leaks) * cut * expit((720 - nm) / 6)
    family: Floats = curves / curves.sum(axis=2, keepdims=True) * colorimetry.observer()[1].sum()
    return family


@cache
def _any_smooth_curve() -> Floats:
    nm = colorimetry.WAVELENGTHS
    window = np.interp(nm, (385, 420, 650, 720), (0, 1, 1, 0))
    covariance: Floats = np.outer(window, window) * np.exp(-0.5 * ((nm[:, None] - nm) / _SMOOTHNESS_NM) ** 2)
    return covariance
