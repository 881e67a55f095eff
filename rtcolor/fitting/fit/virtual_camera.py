"""A virtual camera has the sensitivities that most likely made a chart's RGBs.

As in Lo et al., a few smooth spectra stand for all. So these curves need not be the camera's own: they need only
answer as it does to smooth surfaces under smooth illuminants, and then they can be shown ones that it never saw.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.special import expit

from rtcolor.color import Floats
from rtcolor.fitting.spectra import colorimetry

_SMOOTHNESS_NM = 30
"""The distance over which a camera's departure from the usual curves is correlated."""

_DEPARTURES = (0.01, 0.03, 0.1, 0.3, 1.0)
"""The sizes that are tried for a camera's departure from the usual sensitivities."""

_NOISES = (0.003, 0.006, 0.012, 0.025, 0.05, 0.1)
"""The levels of noise that are tried, as shares of a patch's value."""

_FAMILY_SIZE = 600
"""The prior is made from this many random sensors."""


def virtual_sensors(reflectances: Floats, rgb: Floats, illuminant: Floats) -> Floats:
    """Estimates sensitivities, as the mean of a Gaussian process. `rgb` is roughly balanced, with white near 1.

    The kind of camera, its departure from the usual, and the noise are those that make the shot likeliest.
    """
    stimuli = reflectances * illuminant / (illuminant @ colorimetry.observer()[1])
    variances = np.eye(len(rgb)) * (np.maximum(rgb.T, 0)[..., None] + 0.03) ** 2
    noise_covariances = np.square(_NOISES)[:, None, None, None] * variances  # noises × channels × patches × patches
    least_cost = np.inf
    sensors = np.zeros((3, len(illuminant)))
    for prior, departure in product(_priors(), _DEPARTURES):
        cross_covariance = (prior + departure**2 * _smooth_curve_covariance()) @ stimuli.T
        covariances = stimuli @ cross_covariance + noise_covariances
        solved = np.linalg.solve(covariances, rgb.T[..., None])
        # For each level of noise, this is twice the negative log likelihood, less a constant.
        costs = np.linalg.slogdet(covariances).logabsdet.sum(axis=1) + (rgb.T * solved[..., 0]).sum(axis=(1, 2))
        if costs.min() < least_cost:
            least_cost = costs.min()
            sensors = (cross_covariance @ solved[costs.argmin()])[..., 0]
    return sensors


@cache
def _priors() -> tuple[Floats, Floats]:
    """Gives each channel's second moments: for a raw sensor, and for a camera whose CCM has mixed its channels."""
    family = _sensor_family()
    raw = family.mT @ family / _FAMILY_SIZE
    known = np.vstack([colorimetry.observer(), colorimetry.nikon_d5100()])
    known /= known.max(axis=1, keepdims=True)
    mixed = raw.sum(axis=0) + known.T @ known
    return raw, np.array([mixed] * 3)


def _sensor_family() -> Floats:
    """Makes 3 × cameras × wavelengths: filters of the usual shapes, with leaks, between a UV and an infrared cut."""
    nm = colorimetry.WAVELENGTHS
    random = np.random.default_rng(0)

    def between(low: float, high: float) -> Floats:
        return random.uniform(low, high, (_FAMILY_SIZE, 1))

    def bell(peak_nm: Floats | float, left_nm: Floats | float, right_nm: Floats | float) -> Floats:
        curve: Floats = np.exp(-0.5 * ((nm - peak_nm) / np.where(nm < peak_nm, left_nm, right_nm)) ** 2)
        return curve

    ultraviolet_cut = expit((nm - between(385, 425)) / between(2, 8))
    infrared_cut = expit((between(625, 685) - nm) / between(4, 20))

    red_edge = expit((nm - between(565, 590)) / between(4, 10))
    red_decay = np.exp(-np.maximum(nm - 595, 0) * between(0, 0.02))
    red_lobe_in_green = between(0, 0.12) * bell(between(510, 550), between(15, 150), 30)
    red_lobe_in_violet = between(0, 0.1) * bell(400, 30, 30)
    red = red_edge * red_decay + (red_lobe_in_green + red_lobe_in_violet)

    green = bell(between(515, 550), between(25, 50), between(25, 55))
    green += between(0, 0.25) * bell(between(470, 500), 15, 15)
    blue = bell(between(440, 475), between(25, 60), between(20, 40))
    # Green and blue leak a little at every wavelength.
    green += between(0, 0.12) * between(0, 1)
    blue += between(0, 0.12) * between(0, 1)

    curves = np.array([red, green, blue]) * (ultraviolet_cut * infrared_cut) * expit((720 - nm) / 6)
    family: Floats = curves / curves.sum(axis=2, keepdims=True) * colorimetry.observer()[1].sum()
    return family


@cache
def _smooth_curve_covariance() -> Floats:
    """Gives the covariance of any smooth curve that vanishes outside the visible."""
    nm = colorimetry.WAVELENGTHS
    window = np.interp(nm, (385, 420, 650, 720), (0, 1, 1, 0))
    covariance: Floats = np.outer(window, window) * np.exp(-0.5 * ((nm[:, None] - nm) / _SMOOTHNESS_NM) ** 2)
    return covariance
