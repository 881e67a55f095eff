"""Fits a processed camera's tone curve together with its CCM and the chart's shading."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rtcolor.color import Floats, Pixels
from rtcolor.color.transfer import ToneCurve, linearise
from rtcolor.fitting.charts.shading import fit_field
from rtcolor.fitting.charts.shots import Shot
from rtcolor.fitting.papers.als import dct_bases

_FOLDS = 6
"""The number of folds in cross-validation."""

_STEPS = 5
"""The number of steps between the control points. Black, mid grey and white are held, which leaves three degrees of
freedom."""

_LEAST_STEP = 0.03
"""The least rise from one control point to the next, as a share of full scale."""

_MID_GREY = 0.46
"""Mid grey, as sRGB encodes it."""

_STIFFNESS = 1.0
"""The weight of the pull toward a straight line."""

_ANCHORING = 1000.0
"""The weight that holds mid grey in place, so that the curve does not change the exposure."""

_WORTHWHILE_SHARE = 0.95
"""Threshold: a curve is used only if it cuts the cross-validated error to this share of that without one."""

_WORTHWHILE_DELTA_E = 0.1
"""Threshold: a curve is used only if it also cuts the cross-validated error by this much."""

_FIELD_BASES = 3
"""The number of cosines in the chart's shading, which make it a plain slope."""

_MOST_SHOTS = 8
"""Limit on the shots that are fitted. Of more, an evenly spaced selection is used."""


class FittedCurve(NamedTuple):
    curve: ToneCurve
    held_out: tuple[ToneCurve, ...]
    """For each fold of the patches, the curve as the others give it."""


def fit_tone_curve(shots: list[Shot], black_level: float) -> FittedCurve | None:
    """Gives a tone curve only if it predicts patches that it has not seen better than sRGB's transfer function does."""
    shots = shots[:: 1 + (len(shots) - 1) // _MOST_SHOTS]
    folds = np.arange(len(shots[0].signal)) % _FOLDS
    held_out = tuple(_fit(shots, black_level, folds != fold) for fold in range(_FOLDS))

    def mean_error(curve_for_fold: tuple[ToneCurve, ...]) -> float:
        errors = []
        for shot in shots:
            for fold, curve in enumerate(curve_for_fold):
                delta_e = np.linalg.norm(_errors(shot, curve, black_level, shot.usable), axis=1)
                errors.append(delta_e[shot.usable & (folds == fold)])
        return float(np.concatenate(errors).mean())

    straight = _curve(np.zeros(_STEPS - 1))
    plain_error = mean_error((straight,) * _FOLDS)
    if mean_error(held_out) > min(_WORTHWHILE_SHARE * plain_error, plain_error - _WORTHWHILE_DELTA_E):
        return None
    every_patch = np.ones(len(folds), bool)
    points = _fit(shots, black_level, every_patch).points
    return FittedCurve(ToneCurve(tuple(round(point, 4) for point in points)), held_out)


def _curve(log_steps: Floats) -> ToneCurve:
    """Makes a rising curve of any numbers. Zeros give a straight line."""
    steps = np.exp(np.append(log_steps, -log_steps.sum()).clip(-10, 10))
    steps = _LEAST_STEP + (1 - _STEPS * _LEAST_STEP) * steps / steps.sum()
    return ToneCurve(tuple(np.cumsum(steps)[:-1].tolist()))


def _errors(shot: Shot, curve: ToneCurve, black_level: float, used: Pixels) -> Floats:
    """Gives every patch's error as N×3 in ΔE00, after a CCM and shading are fitted to the `used` ones."""
    light = linearise(shot.signal, curve, black_level)
    return fit_field(light, shot.chart, used + 1e-6, dct_bases(shot.chart.shape, _FIELD_BASES)).errors


def _fit(shots: list[Shot], black_level: float, patches: Pixels) -> ToneCurve:
    """Fits a curve to the patches in a mask."""

    def residuals(log_steps: Floats) -> Floats:
        curve = _curve(log_steps)
        by_shot = []
        for shot in shots:
            used = shot.usable & patches
            by_shot.append(_errors(shot, curve, black_level, used)[used])
        errors = np.vstack(by_shot)
        # So that each counts by its size and not by its square, as in the mean ΔE00.
        errors = errors / (1 + (errors**2).sum(axis=1, keepdims=True)) ** 0.25 / len(shots) ** 0.5
        mid_grey_shift = np.polyval(curve.polynomial, _MID_GREY) - _MID_GREY
        return np.array([*errors.ravel(), *(_STIFFNESS * log_steps), _ANCHORING * mid_grey_shift])

    return _curve(least_squares(residuals, np.zeros(_STEPS - 1), diff_step=1e-4, ftol=1e-3, max_nfev=20).x)
