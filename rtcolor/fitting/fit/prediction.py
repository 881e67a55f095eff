"""Predicts the camera's response to illuminants that were not photographed, from those that were.

Here a response is one vector, of its log white, its CCM and its NSRM, so that responses can be added and blended.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtcolor.calibration.schema import CalibratedLight
from rtcolor.color import Floats
from rtcolor.color.kelvin import mired
from rtcolor.color.terms import linear_as_nsrm
from rtcolor.color.white import rgb_of
from rtcolor.fitting.fit.ccm import Fit
from rtcolor.fitting.fit.grouping import SAME_MIREDS
from rtcolor.fitting.fit.synthesis import KELVINS, Response, simulate
from rtcolor.fitting.fit.virtual_camera import virtual_sensors
from rtcolor.fitting.spectra import colorimetry
from rtcolor.fitting.spectra.illuminants import Illuminant

_log = logging.getLogger(__name__)

_NEAR_MIREDS = 14
"""Threshold: no illuminant is predicted this near to a measured one."""

_REACH_MIREDS = 120
"""The distance over which a prediction's correction by a measured illuminant fades out."""

_SPIKY_PENALTY_MIREDS = 200
"""A distance that is added, in quadrature, to a fluorescent or LED illuminant's when predictions are weighted. Its
spectrum shows the camera few wavelengths, and so predicts less well."""


@dataclass(frozen=True)
class MeasuredLight:
    """A photographed illuminant, with the camera's response to it."""

    illuminant: Illuminant
    response: Response
    sensors: Floats
    """The sensitivities of the virtual camera that its shots suggest."""

    @classmethod
    def of(cls, illuminant: Illuminant, response: Response) -> "MeasuredLight":
        """Makes one with no chart's shots: the virtual camera is that whose colours the response's CCM would mend."""
        surfaces = colorimetry.classic_reflectances()
        ccm = response.fit.linear / response.fit.exposure
        balanced = colorimetry.true_srgb(surfaces) @ np.linalg.pinv(ccm).T
        sensors = virtual_sensors(surfaces, balanced, illuminant.spectrum) * rgb_of(response.white)[:, None]
        return cls(illuminant, response, sensors)

    def predict(self, kelvin: float) -> Floats | None:
        """Predicts the response to a blackbody or daylight, unless that leaves a channel with next to nothing."""
        simulated = simulate(self.sensors, Illuminant.at(kelvin), quick=True)
        if simulated is None:
            return None
        return _as_vector(simulated) + self._residual * _fading(kelvin, self.illuminant.kelvin, _REACH_MIREDS)

    @cached_property
    def _residual(self) -> Floats | float:
        """What the virtual camera misses of the measurement, if that was under a blackbody or daylight."""
        if not self.illuminant.is_natural:
            return 0.0
        simulated = simulate(self.sensors, Illuminant.at(self.illuminant.kelvin), quick=True)
        if simulated is None:
            return 0.0
        return _as_vector(self.response) - _as_vector(simulated)


def all_lights(
    measured: Sequence[MeasuredLight], earlier: Sequence[CalibratedLight], *, predict: bool
) -> tuple[CalibratedLight, ...]:
    """Gives a calibration's lights: those just measured, the `earlier` that they do not replace, and predictions."""
    lights = [light.response.as_light(light.illuminant, "measured") for light in measured]
    kept = [light for light in earlier if not _is_replaced(light, lights)]
    if not predict:
        return (*lights, *kept)
    known = [*measured, *map(_measured_again, kept)]
    exposure = measured[0].response.fit.exposure
    predicted = []
    for illuminant, response in predict_lights(known):
        exposed = Response(response.white, response.fit.times(exposure))
        predicted.append(exposed.as_light(illuminant, "predicted"))
    return (*lights, *kept, *predicted)


def _is_replaced(earlier: CalibratedLight, lights: Sequence[CalibratedLight]) -> bool:
    for light in lights:
        if _mireds_apart(light.kelvin, earlier.kelvin) < SAME_MIREDS:
            _log.info("the light %s replaces %s, which was measured before", light.name, earlier.name)
            return True
    return False


def _measured_again(light: CalibratedLight) -> MeasuredLight:
    linear = np.array(light.linear)
    nsrm = np.array(light.nsrm) if light.nsrm else linear_as_nsrm(linear)
    response = Response(light.white, Fit(linear, nsrm, {}))
    return MeasuredLight.of(Illuminant.as_recorded(light.name, light.kelvin), response)


def predict_lights(measured: Sequence[MeasuredLight]) -> list[tuple[Illuminant, Response]]:
    """Predicts blackbodies and daylight, from 2300 to 10000 K.

    A measured illuminant with a spiky spectrum, such as a fluorescent one, draws those near it toward itself.
    """
    departures = [_departure_from_natural(light, measured) for light in measured]
    predicted = []
    for kelvin in KELVINS:
        if min(_mireds_apart(light.illuminant.kelvin, kelvin) for light in measured) < _NEAR_MIREDS:
            continue
        vector = _blended_prediction(measured, kelvin)
        if vector is None:
            continue
        shares = _interpolation_shares(measured, kelvin)
        for light, departure, share in zip(measured, departures, shares, strict=True):
            if departure is not None:
                pull = share * _fading(kelvin, light.illuminant.kelvin, _REACH_MIREDS / 2)
                vector = vector + pull * departure
        predicted.append((Illuminant.at(kelvin), _as_response(vector)))
    return predicted


def _departure_from_natural(light: MeasuredLight, measured: Sequence[MeasuredLight]) -> Floats | None:
    """Gives how the response to a spiky illuminant differs from that to a natural one of its temperature."""
    if light.illuminant.is_natural:
        return None
    natural = _blended_prediction(measured, light.illuminant.kelvin)
    if natural is None:
        return None
    return _as_vector(light.response) - natural


def _blended_prediction(lights: Sequence[MeasuredLight], kelvin: float) -> Floats | None:
    """Averages every measured light's prediction, each weighted by how far it has to reach."""
    vectors = []
    weights = []
    for light in lights:
        vector = light.predict(kelvin)
        if vector is not None:
            penalty = 1 if light.illuminant.is_natural else _SPIKY_PENALTY_MIREDS
            vectors.append(vector)
            weights.append(1 / (_mireds_apart(kelvin, light.illuminant.kelvin) ** 2 + penalty**2))
    return np.average(vectors, axis=0, weights=weights) if vectors else None


def _interpolation_shares(lights: Sequence[MeasuredLight], kelvin: float) -> list[float]:
    """Gives each light's weight in a linear interpolation at `kelvin`, in mired."""
    mireds = np.array([mired(light.illuminant.kelvin) for light in lights])
    order = np.argsort(mireds)
    return [float(np.interp(mired(kelvin), mireds[order], unit[order])) for unit in np.eye(len(lights))]


def _fading(kelvin: float, origin_kelvin: float, reach_mireds: float) -> float:
    """Falls from 1 at the origin to 0 at the reach, and is level at both ends."""
    share = min(_mireds_apart(kelvin, origin_kelvin) / reach_mireds, 1)
    return float(np.cos(share * np.pi / 2) ** 2)


def _mireds_apart(kelvin: float, other_kelvin: float) -> float:
    return abs(mired(kelvin) - mired(other_kelvin))


def _as_vector(response: Response) -> Floats:
    fit = response.fit.times(1 / response.fit.exposure)
    return np.concatenate([np.log(response.white), fit.linear.ravel(), fit.nsrm.ravel()])


def _as_response(vector: Floats) -> Response:
    white = (float(np.exp(vector[0])), float(np.exp(vector[1])))
    linear = vector[2:11].reshape(3, 3)
    nsrm = vector[11:].reshape(3, 10)
    return Response(white, Fit(linear, nsrm, {}))
