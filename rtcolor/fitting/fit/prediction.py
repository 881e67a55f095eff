"""The lights that were not photographed, from the virtual cameras of those that were."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.kelvin import mired
from rtcolor.fitting.fit.ccm import Fit
from rtcolor.fitting.fit.synthesis import KELVINS, Response, simulate
from rtcolor.fitting.spectra.illuminants import Illuminant

_NEAR_MIREDS = 14  # a measured light makes a predicted one this near needless
_REACH_MIREDS = 120
_SPIKY_PENALTY_MIREDS = 200  # a fluorescent lamp shows the camera few wavelengths, and so predicts less well


@dataclass(frozen=True)
class MeasuredLight:
    illuminant: Illuminant
    response: Response
    sensors: Floats

    def predict(self, kelvin: float) -> Floats | None:
        """For natural light, as `_flat`. What sets a natural measurement apart from it fades out with distance."""
        there = simulate(self.sensors, Illuminant.at(kelvin), quick=True)
        if there is None:
            return None
        return _flat(there) + self._apart * _fading(kelvin, self.illuminant.kelvin, _REACH_MIREDS)

    @cached_property
    def _apart(self) -> Floats | float:
        here = (
            simulate(self.sensors, Illuminant.at(self.illuminant.kelvin), quick=True)
            if self.illuminant.is_natural
            else None
        )
        return _flat(self.response) - _flat(here) if here else 0.0


def _flat(response: Response) -> Floats:
    """Log white, linear and NSRM in one vector, in which responses can be added and blended."""
    return np.concatenate([np.log(response.white), response.fit.linear.ravel(), response.fit.nsrm.ravel()])


def _response(flat: Floats) -> Response:
    return Response(
        (float(np.exp(flat[0])), float(np.exp(flat[1]))), Fit(flat[2:11].reshape(3, 3), flat[11:].reshape(3, 10), {})
    )


def predict_lights(measured: Sequence[MeasuredLight]) -> list[tuple[Illuminant, Response]]:
    """Natural lights, from 2300 to 10000 K. A measured fluorescent lamp draws those near it toward itself."""
    spiky = [
        (light, _blend(measured, light.illuminant.kelvin)) for light in measured if not light.illuminant.is_natural
    ]
    predicted = []
    for kelvin in KELVINS:
        nearest = min(abs(mired(light.illuminant.kelvin) - mired(kelvin)) for light in measured)
        if nearest < _NEAR_MIREDS or (flat := _blend(measured, kelvin)) is None:
            continue
        shares = dict(zip(map(id, measured), _neighbours_shares(measured, kelvin), strict=True))
        for light, there in spiky:
            if there is not None:
                pull = shares[id(light)] * _fading(kelvin, light.illuminant.kelvin, _REACH_MIREDS / 2)
                flat = flat + pull * (_flat(light.response) - there)
        predicted.append((Illuminant.at(kelvin), _response(flat)))
    return predicted


def _blend(lights: Sequence[MeasuredLight], kelvin: float) -> Floats | None:
    """Every light's prediction, each weighed by how far it has to reach."""
    flats, weights = [], []
    for light in lights:
        if (flat := light.predict(kelvin)) is not None:
            penalty = 1 if light.illuminant.is_natural else _SPIKY_PENALTY_MIREDS
            flats.append(flat)
            weights.append(1 / ((mired(kelvin) - mired(light.illuminant.kelvin)) ** 2 + penalty**2))
    return np.average(flats, axis=0, weights=weights) if flats else None


def _neighbours_shares(lights: Sequence[MeasuredLight], kelvin: float) -> list[float]:
    mireds = np.array([mired(light.illuminant.kelvin) for light in lights])
    order = np.argsort(mireds)
    return [float(np.interp(mired(kelvin), mireds[order], unit[order])) for unit in np.eye(len(lights))]


def _fading(kelvin: float, origin: float, reach: float) -> float:
    """From 1 at `origin` to 0 at `reach` mireds away, level at both ends."""
    return float(np.cos(min(abs(mired(kelvin) - mired(origin)) / reach, 1) * np.pi / 2) ** 2)
