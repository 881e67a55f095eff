"""Which transfer function and black level a camera has, from its pictures of the chart."""

import logging
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize

from rtcolor.color import Floats
from rtcolor.color.transfer import NAMED_ENCODINGS, Encoding, linearise
from rtcolor.errors import InputError
from rtcolor.fitting.charts.shading import fit_field
from rtcolor.fitting.charts.shots import Shot
from rtcolor.fitting.fit.tone_curve import fit_tone_curve
from rtcolor.fitting.papers.als import dct_bases

_log = logging.getLogger(__name__)
_GREY_WEIGHT = 4
_PLAINLY_BETTER, _BETTER = 0.65, 0.93


class Tone(NamedTuple):
    encoding: Encoding
    black_level: float
    held_out: tuple[Encoding, ...] = ()
    """For a fitted tone curve: what it would be without each fold of the patches."""

    def light(self, signal: Floats) -> Floats:
        return linearise(signal, self.encoding, self.black_level)


def choose_tone(shots: list[Shot], encoding: Encoding | Literal["auto"] | None, black_level: float | None) -> Tone:
    """Unless the encoding is given, a processed camera gets a tone curve of its own, if that is the better."""
    tone = _plain_tone(shots, encoding, black_level)
    if encoding in (None, "auto") and tone.encoding != "linear":
        # A fitted black level and gamma would stand in for the curve's toe, and change the exposure.
        black = tone.black_level if black_level is not None else 0.0
        fitted = fit_tone_curve(shots, black)
        if fitted and (tone == ("srgb", black, ()) or _misfit(shots, Tone(fitted.curve, black)) < _misfit(shots, tone)):
            _log.info("the camera has a tone curve of its own, which is taken out; --encoding srgb would leave it")
            return Tone(fitted.curve, black, fitted.held_out)
    if encoding == "auto":
        _log.info("the grey ramp fits encoding %s with black level %.4f", tone.encoding, tone.black_level)
    return tone


def _plain_tone(shots: list[Shot], encoding: Encoding | Literal["auto"] | None, black_level: float | None) -> Tone:
    """What was not given is taken as is customary for such files, unless the chart plainly says otherwise."""
    if black_level is None:
        black_level = next((shot.sensor.black_level for shot in shots if shot.sensor), None)
    if encoding == "auto":
        return _fitted(shots, black_level)

    customs = {shot.customary_encoding for shot in shots}
    if encoding is None and len(customs) > 1:
        raise InputError("some shots are 8-bit and some are deeper or raw; use one kind, or state --encoding")
    tone = Tone(encoding or customs.pop(), black_level or 0.0)
    if black_level is None and all(shot.is_mosaic for shot in shots):
        rival = _with_best_black(shots, tone.encoding)
        if rival.black_level > 0.004 and _misfit(shots, rival) < _PLAINLY_BETTER * _misfit(shots, tone):
            _log.warning("black level %.4f was estimated from the chart; state it with --black-level", rival[1])
            return rival
    if encoding is None and not any(shot.is_mosaic for shot in shots):
        rival = tone._replace(encoding="srgb" if tone.encoding == "linear" else "linear")
        if _misfit(shots, rival) < _PLAINLY_BETTER * _misfit(shots, tone):
            _log.warning("the grey ramp is %s, not %s, and is taken so; --encoding overrides this", rival[0], tone[0])
            return rival
    return tone


def _misfit(shots: list[Shot], tone: Tone) -> float:
    """Mostly of the grey ramp. The colours count too, as the ramp alone cannot tell a curve from a slope of light."""
    errors = []
    for shot in shots:
        chart = shot.found.chart
        weights = np.where(chart.neutral, _GREY_WEIGHT, 1) * shot.usable + 1e-6
        fit = fit_field(tone.light(shot.signal), chart, weights, dct_bases(chart.shape, 6), outlier_delta_e=20)
        errors.append(np.average(np.linalg.norm(fit.errors, axis=1), weights=weights))
    return float(np.mean(errors))


def _black_bounds(shots: list[Shot]) -> tuple[float, float]:
    darkest = min(float(shot.signal[shot.usable & shot.found.chart.neutral].min()) for shot in shots)
    return 0, max(min(darkest, 0.9), 1e-4)


def _with_best_black(shots: list[Shot], encoding: Encoding) -> Tone:
    bounds = [_black_bounds(shots)]
    best = minimize(lambda x: _misfit(shots, Tone(encoding, x[0])), [0], bounds=bounds, method="Powell", tol=1e-3)
    return Tone(encoding, round(float(best.x[0]), 4) if best.x[0] > 0.002 else 0.0)  # the search stops short of 0


def _fitted(shots: list[Shot], black_level: float | None) -> Tone:
    """A named curve, unless a pure gamma is better."""
    named = [
        _with_best_black(shots, name) if black_level is None else Tone(name, black_level)  # type: ignore[arg-type]
        for name in NAMED_ENCODINGS
    ]
    best = min(named, key=lambda tone: _misfit(shots, tone))
    blacks = _black_bounds(shots) if black_level is None else (black_level, black_level)
    start = [1.0 if best.encoding == "linear" else 2.0, (blacks[0] + blacks[1]) / 2]
    gamma, black = minimize(
        lambda x: _misfit(shots, Tone(*x)), start, bounds=[(0.7, 3.5), blacks], method="Nelder-Mead", tol=1e-3
    ).x
    rival = Tone(round(float(gamma), 2), round(float(black), 4) if black_level is None else black_level)
    return rival if _misfit(shots, rival) < _BETTER * _misfit(shots, best) else best
