"""Makes the calibration under which a camera gives a reference picture's colours, or says why it cannot."""

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtcolor.backends.reference import correct
from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats
from rtcolor.color.correction import Correction
from rtcolor.color.transfer import ToneCurve, encode_srgb
from rtcolor.controls import Controls
from rtcolor.errors import InputError
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.fit.grouping import typical_curve
from rtcolor.fitting.fit.prediction import MeasuredLight, all_lights
from rtcolor.fitting.fit.synthesis import Response
from rtcolor.fitting.fit.tone import Tone
from rtcolor.fitting.match.pairs import Pairs, find_pairs, reduced
from rtcolor.fitting.match.regression import Regression, regress
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import Illuminant
from rtcolor.settings import Settings
from rtcolor.video.frame import Frame
from rtcolor.video.pictures.contents import Sensor

HUES = {"red": 35, "orange": 65, "yellow": 100, "green": 140, "cyan": 200, "blue": 280, "purple": 330}
"""The hues whose coverage is reported, each with its angle in Lab, in degrees."""

WHAT_TO_HOLD_UP = (
    "Hold up something flat and colourful, such as a magazine or a cereal box, large in both, and from the same side"
)

_FEWEST_SURFACES = 18
_FEWEST_COLOURS = 12
"""Thresholds: with fewer surfaces, or fewer different colours among them, the pictures share too little."""
_LEAST_LIGHTNESS_RANGE = 25
"""Threshold, in L*: the shared surfaces must span this much, or the contrast would be a guess."""
_WORST_DELTA_E = 6.0
"""Threshold: with a greater cross-validated error, the surfaces are not the same ones, or are lit differently."""
_ALIKE_DELTA_E = 2.0
"""Threshold: a match with a greater error must be plainly better than no correction."""
_PLAINLY_BETTER_SHARE = 0.8
_COLOURFUL_CHROMA = 15
"""Threshold, in Lab: a surface with more chroma covers its hue."""
_LEAST_CONFIDENCE = 0.25
"""Threshold: a less confident estimate of the illuminant moves when the view does, and takes the match with it."""

_log = logging.getLogger(__name__)


class View(NamedTuple):
    """The camera's picture that is to be matched."""

    name: str
    frame: Frame
    signal: Floats
    """The frame as camera R'G'B', or the mean of several such."""
    illuminant: Illuminant | None = None
    sensor: Sensor | None = None


@dataclass(frozen=True)
class Match:
    """A correction for one view, and the evidence for it."""

    view: View
    reference: Floats
    """The reference picture, as sRGB in 0..1."""
    pairs: Pairs
    regression: Regression

    @property
    def correction(self) -> Correction:
        tone, white, fit, _ = self.regression
        return Correction(tone.encoding, tone.black_level, white, fit.nsrm)

    @property
    def delta_e(self) -> float:
        """The mean cross-validated error."""
        return self._mean(self.regression.fit.delta_e["nsrm"])

    @property
    def delta_e_before(self) -> float:
        return self._mean(self.regression.delta_e_before)

    @property
    def hue_counts(self) -> dict[str, int]:
        """The number of colourful surfaces of each hue."""
        _, a, b = colorimetry.srgb_to_lab(self.pairs.reference).T
        chroma = (a + 1j * b)[np.hypot(a, b) > _COLOURFUL_CHROMA]
        directions = np.exp(1j * np.radians(list(HUES.values())))
        nearest = abs(np.angle(chroma[:, None] / directions)).argmin(axis=1)
        return dict(zip(HUES, np.bincount(nearest, minlength=len(HUES)).tolist(), strict=True))

    @property
    def advice(self) -> list[str]:
        advice = []
        if missing := [hue for hue, count in self.hue_counts.items() if not count]:
            advice.append(f"the pictures share no {', '.join(missing)}; such colours are matched less well")
        if self.regression.tone.encoding == "linear":
            advice.append("linear frames stay linear, so the reference's contrast is not matched")
        return advice

    def preview(self) -> Floats:
        """Returns a small copy of the view with no correction, as sRGB in 0..1."""
        signal = reduced(self.view.signal)
        tone = self.regression.tone
        return encode_srgb(tone.light(signal)) if tone.encoding == "linear" else signal

    def matched_preview(self) -> Floats:
        """Returns a small copy of the view under the correction, as sRGB in 0..1."""
        return correct(reduced(self.view.signal), self.correction)

    def as_dict(self) -> dict[str, object]:
        """Gives the entry in the output of `rtcolor calibrate --json`."""
        return {
            "file": self.view.name,
            "surfaces": len(self.pairs.bins),
            "hues": self.hue_counts,
            "delta_e_before": round(self.delta_e_before, 2),
            "delta_e": round(self.delta_e, 2),
            "warnings": self.advice,
        }

    def _mean(self, errors: Floats) -> float:
        return float(np.average(errors, weights=self.pairs.weights))


def shortfall(pairs: Pairs) -> str | None:
    """Says what the shared surfaces lack, if they are too few for a match."""
    if len(pairs.bins) < _FEWEST_SURFACES:
        return "the pictures share too little"
    lightness = colorimetry.srgb_to_lab(pairs.reference)[:, 0]
    if pairs.colour_count < _FEWEST_COLOURS or np.ptp(lightness) < _LEAST_LIGHTNESS_RANGE:
        return "what the pictures share has too few colours"
    return None


def match(view: View, reference: Floats, chart: Chart, tone: Tone, *, fits_tone: bool) -> Match:
    """Matches a view to an H×W×3 picture in sRGB. `tone` is the view's, unless `fits_tone` lets that be fitted."""
    pairs = find_pairs(view.signal, reference, chart)
    if lack := shortfall(pairs):
        raise InputError(f"{lack}. {WHAT_TO_HOLD_UP}")
    result = Match(view, reduced(reference), pairs, regress(pairs, tone, fits_tone=fits_tone))
    limit = np.clip(_PLAINLY_BETTER_SHARE * result.delta_e_before, _ALIKE_DELTA_E, _WORST_DELTA_E)
    if not result.delta_e < limit:
        raise InputError(
            f"no one correction makes the pictures agree: their ΔE00 of {result.delta_e_before:.1f} would become "
            f"{result.delta_e:.1f}. Take both under the same light, with no glare. {WHAT_TO_HOLD_UP}"
        )
    return result


def calibration_of(
    result: Match, *, name: str, predict: bool, controls: dict[str, float] | None, base: CalibrationModel | None
) -> CalibrationModel:
    """Makes an ordinary calibration of a match. A `base`'s measured lights are kept."""
    tone, white, fit, _ = result.regression
    illuminant = result.view.illuminant
    if illuminant is None:
        illuminant = Illuminant.estimated_at(typical_curve(result.view.sensor, tone).locate(white).kelvin)
    encoding = tone.encoding
    if isinstance(encoding, ToneCurve):
        encoding = ToneCurve(tuple(round(point, 5) for point in encoding.points))
    measured = MeasuredLight.of(illuminant, Response(white, fit))
    fields = {
        "name": name,
        "encoding": encoding,
        "black_level": round(tone.black_level, 6),
        "camera_controls": controls or None,
        "made_from": {"method": "match"},
        "lights": all_lights([measured], base.measured_lights if base else [], predict=predict),
    }
    estimated = _first_estimate(CalibrationModel.of(**fields), result.view.frame)
    if estimated.confidence < _LEAST_CONFIDENCE:
        _log.warning("this scene says little of its light, so auto may drift; `run --white %.3f,%.3f` holds it", *white)
    trim = np.divide(white, estimated.white).round(5).tolist()
    return CalibrationModel.of(**fields, estimate_trim=trim)


def _first_estimate(calibration: CalibrationModel, frame: Frame) -> Light:
    """Returns the illuminant that a run would start with on this frame."""
    controls = Controls()
    balancer = Balancer(calibration, Settings(), controls)
    balancer.update(*frame.picture, frame.orientation, 0.0, controls)
    return balancer.light
