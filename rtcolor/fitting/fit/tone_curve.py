"""Fits a processed camera's tone curve together with its CCM and the chart's shading."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rtcolor.color import Floats, Pixels
from rtcolor.color.transfer import ToneCurve, linearise
from rtcolor.fitting.charts.shading import fit_field
from rtcolor.fitting.charts.shots import Shot
from rtcolor.fitting.papers.als import dct_bases

FOLDS = 6
_STEPS = 5
"""Between the control points. Black, mid grey and white are held, which leaves three degrees of freedom."""
_MID_GREY = 0.46
_LEAST_STEP = 0.03
_STIFFNESS, _ANCHORING = 1.0, 1000.0
_WORTH_SHARE, _WORTH_DELTA_E = 0.95, 0.1
_FIELD_BASES = 3
_MOST_SHOTS = 8


class FittedCurve(NamedTuple):
    curve: ToneCurve
    held_out: tuple[ToneCurve, ...]
    """For each fold of the patches, the curve as the others give it."""


def fit_tone_curve(shots: list[Shot], black_level: float) -> FittedCurve | None:
    """None unless it predicts patches that it has not seen better than sRGB's curve does."""
    shots = shots[:: 1 + (len(shots) - 1) // _MOST_SHOTS]
    folds = np.arange(len(shots[0].signal)) % FOLDS
    curves = tuple(_fit(shots, black_level, folds != fold) for fold in range(FOLDS))

    def mean_error(by_fold: tuple[ToneCurve, ...]) -> float:
        errors = (
            np.linalg.norm(_errors(shot, curve, black_level, shot.usable), axis=1)[shot.usable & (folds == fold)]
            for shot in shots
            for fold, curve in enumerate(by_fold)
        )
        return float(np.concatenate(list(errors)).mean())

    plain = mean_error((_curve(np.zeros(_STEPS - 1)),) * FOLDS)
    if mean_error(curves) > min(_WORTH_SHARE * plain, plain - _WORTH_DELTA_E):
        return None
    points = _fit(shots, black_level, folds >= 0).points
    return FittedCurve(ToneCurve(tuple(round(point, 4) for point in points)), curves)


def _curve(log_steps: Floats) -> ToneCurve:
    """Any numbers give a rising curve, and zeros a straight line."""
    steps = np.exp(np.append(log_steps, -log_steps.sum()).clip(-10, 10))
    steps = _LEAST_STEP + (1 - _STEPS * _LEAST_STEP) * steps / steps.sum()
    return ToneCurve(tuple(np.cumsum(steps)[:-1].tolist()))


def _errors(shot: Shot, curve: ToneCurve, black_level: float, used: Pixels) -> Floats:
    chart = shot.found.chart
    light = linearise(shot.signal, curve, black_level)
    return fit_field(light, chart, used + 1e-6, dct_bases(chart.shape, _FIELD_BASES)).errors


def _fit(shots: list[Shot], black_level: float, patches: Pixels) -> ToneCurve:
    def residuals(log_steps: Floats) -> Floats:
        curve = _curve(log_steps)
        errors = np.vstack([_errors(it, curve, black_level, it.usable & patches)[it.usable & patches] for it in shots])
        # So that each counts by its size and not by its square, as in the mean ΔE00.
        errors = errors / (1 + (errors**2).sum(axis=1, keepdims=True)) ** 0.25 / len(shots) ** 0.5
        exposure = np.polyval(curve.polynomial, _MID_GREY) - _MID_GREY
        return np.array([*errors.ravel(), *(_STIFFNESS * log_steps), _ANCHORING * exposure])

    return _curve(least_squares(residuals, np.zeros(_STEPS - 1), diff_step=1e-4, ftol=1e-3, max_nfev=20).x)
