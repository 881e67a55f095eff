"""Fits the correction under which the shot's surfaces have the reference's colours.

The model is the pixel's own steps: a black level, a tone curve, the gains and a CCM, whose rows add up to the gain in
exposure. A smooth shading between the two views is fitted with it, as in Finlayson's ALS, and then thrown away.

The fit is robust least squares in ΔE00, with a prior on each parameter that centres on no change. Errors count in units
of their own median. So the prior hardly matters where the pictures agree closely, and holds the correction near the
identity where they are noisy or have no colours.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rtcolor.color import Floats
from rtcolor.color.correction import Correction
from rtcolor.color.develop import develop
from rtcolor.color.transfer import ToneCurve, decode, encode_srgb, linearise
from rtcolor.fitting.fit.ccm import Fit, fit_bend
from rtcolor.fitting.fit.tone import Tone
from rtcolor.fitting.match.pairs import Pairs
from rtcolor.fitting.spectra import colorimetry

_CURVE_STEPS = 7
"""The steps between the tone curve's control points. A calibration can hold no more."""

# Where each part lies in the vector of parameters. All zeros mean no change.
_LOG_GAINS = slice(0, 2)
_LOG_EXPOSURE = 2
_MIXING = slice(3, 9)
_BLACK_LEVEL = 9
_LOG_GAMMA = 10
_LOG_STEPS = slice(11, 11 + _CURVE_STEPS)
_SHADING = slice(11 + _CURVE_STEPS, 16 + _CURVE_STEPS)

_PRIOR_SPREADS = np.array([1.0] * 3 + [0.2] * 6 + [0.03, 0.3] + [0.2] * _CURVE_STEPS + [0.05] * 5)
"""The standard deviation of each parameter among ordinary pairs of cameras."""
_RAW_MIXING_SPREAD = 0.6
"""The same for the CCM of a raw sensor, which lies far from the identity."""

_ROUNDS = 4
"""The rounds of reweighting."""
_OUTLIER_MEDIANS = 2.0
"""The scale of Cauchy's loss: a surface with this many times the median error gets half of its weight."""
_LEAST_NOISE_DELTA_E = 0.3
"""The median error is taken to be at least this, which is about what rounding to 8 bits leaves."""
_FOLDS = 4


class Regression(NamedTuple):
    """A fitted correction, and how well it does."""

    tone: Tone
    white: tuple[float, float]
    fit: Fit
    """The CCMs, whose rows add up to the gain in exposure, and each surface's cross-validated error."""
    delta_e_before: Floats
    """Each surface's error with no correction."""


class _Problem:
    """The surfaces, and how a vector of parameters corrects them."""

    def __init__(self, pairs: Pairs, tone: Tone, fits_tone: bool) -> None:
        self.pairs = pairs
        self._tone = tone
        self._fits_tone = fits_tone
        self._spreads = _PRIOR_SPREADS.copy()
        if tone.encoding == "linear":
            self._spreads[_MIXING] = _RAW_MIXING_SPREAD
        x, y = 2 * pairs.places.T - 1
        # Each term has a mean of zero over the frame, so the shading leaves the frame's exposure alone.
        self._shading_terms = np.column_stack([x, y, x * y, x * x - 1 / 3, y * y - 1 / 3])
        # ΔE00 is more nearly linear in the encoded signal than in light, above all in the shadows.
        self._targets = encode_srgb(pairs.reference)
        slopes = (decode(self._targets + 1e-4, "srgb") - decode(self._targets, "srgb")) / 1e-4
        self._metrics = colorimetry.delta_e_metrics(pairs.reference) * slopes[:, None]

    def first_guess(self) -> Floats:
        light = self._tone.light(self.pairs.shot)
        red, green, blue = np.median(np.log((self.pairs.reference + 1e-3) / (light + 1e-3)), axis=0)
        parameters = np.zeros(len(self._spreads))
        parameters[_LOG_GAINS] = red - green, blue - green
        parameters[_LOG_EXPOSURE] = green
        return parameters

    def correction(self, parameters: Floats) -> Correction:
        matrix = np.zeros((3, 3))
        matrix[~np.eye(3, dtype=bool)] = parameters[_MIXING]
        matrix += np.diag(1 - matrix.sum(axis=1))
        red_gain, blue_gain = np.exp(parameters[_LOG_GAINS]).tolist()
        tone = _tone_of(parameters) if self._fits_tone else self._tone
        ccm = matrix * np.exp(parameters[_LOG_EXPOSURE])
        return Correction(tone.encoding, tone.black_level, (red_gain, blue_gain), ccm)

    def balanced(self, parameters: Floats) -> Floats:
        """Returns each surface's RGB as the CCM gets it, with the shading taken out."""
        correction = self.correction(parameters)
        light = linearise(self.pairs.shot, correction.encoding, correction.black_level)
        shading = np.exp(self._shading_terms @ parameters[_SHADING])
        balanced: Floats = develop(light, correction._replace(ccm=np.eye(3))) * shading[:, None]
        return balanced

    def corrected(self, parameters: Floats) -> Floats:
        """Returns each surface's linear sRGB."""
        srgb: Floats = self.balanced(parameters) @ self.correction(parameters).ccm.T
        return srgb

    def errors(self, parameters: Floats) -> Floats:
        """Returns each surface's error as a vector whose length is about its ΔE00."""
        errors: Floats = np.einsum("nij,nj->ni", self._metrics, encode_srgb(self.corrected(parameters)) - self._targets)
        return errors

    def robust_weights(self, parameters: Floats) -> tuple[Floats, float]:
        """Returns each surface's weight, which is less for an outlier, and the median error."""
        sizes = np.linalg.norm(self.errors(parameters), axis=1)
        median = float(np.quantile(sizes, 0.5, weights=self.pairs.weights, method="inverted_cdf"))
        noise = max(median, _LEAST_NOISE_DELTA_E)
        return self.pairs.weights / (1 + (sizes / (_OUTLIER_MEDIANS * noise)) ** 2), noise

    def solved(self, start: Floats, weights: Floats, noise: float) -> Floats:
        scales = np.sqrt(weights)[:, None] / noise

        def residuals(parameters: Floats) -> Floats:
            return np.concatenate([(self.errors(parameters) * scales).ravel(), parameters / self._spreads])

        solution: Floats = least_squares(residuals, start, x_scale=self._spreads, method="lm", ftol=1e-3).x
        return solution


def regress(pairs: Pairs, tone: Tone, *, fits_tone: bool) -> Regression:
    """Fits the correction. `tone` is how the shot is decoded with none, and stays unless `fits_tone` is set."""
    problem = _Problem(pairs, tone, fits_tone)
    parameters = problem.first_guess()
    for _ in range(_ROUNDS):
        weights, noise = problem.robust_weights(parameters)
        parameters = problem.solved(parameters, weights, noise)

    # All the surfaces of one colour are left out together, so the errors are those of colours that were not seen.
    folds = pairs.bins % _FOLDS
    held_out = np.empty_like(pairs.reference)
    for fold in range(_FOLDS):
        without_fold = problem.solved(parameters, weights * (folds != fold), noise)
        held_out[folds == fold] = problem.corrected(without_fold)[folds == fold]

    correction = problem.correction(parameters)
    fit = fit_bend(correction.ccm, problem.balanced(parameters), pairs.reference, weights, folds, held_out)
    before = colorimetry.srgb_delta_e00(tone.light(pairs.shot), pairs.reference)
    return Regression(Tone(correction.encoding, correction.black_level), correction.gains, fit, before)


def _tone_of(parameters: Floats) -> Tone:
    """Makes a tone curve near a power law, which is what carries it on through tones that the pictures lack."""
    gamma = np.exp(np.clip(parameters[_LOG_GAMMA], -2, 2))
    steps = np.diff(np.linspace(0, 1, _CURVE_STEPS + 1) ** gamma) * np.exp(np.clip(parameters[_LOG_STEPS], -5, 5))
    points = np.cumsum(steps)[:-1] / steps.sum()
    return Tone(ToneCurve(tuple(points.tolist())), float(np.clip(parameters[_BLACK_LEVEL], 0, 0.5)))
