"""The lights that were not photographed, from the virtual cameras of those that were."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtcolor.color import Floats
from rtcolor.color.kelvin import mired
from rtcolor.fitting.lamps import Lamp
from rtcolor.fitting.perceptual import Fit
from rtcolor.fitting.synthesis import KELVINS, Response, simulate

_NEAR_MIREDS = 14  # a measured light makes a predicted one this near needless
_LAMP_REACH_MIREDS = 120


@dataclass(frozen=True)
class MeasuredLight:
    lamp: Lamp
    response: Response
    sensors: Floats

    def predict(self, kelvin: float) -> Floats | None:
        """For natural light, as `_flat`. At this light's own temperature it is what was measured.

        What sets the measurement apart, be it noise or a fluorescent lamp's tint, fades out with distance.
        """
        there, here = (simulate(self.sensors, Lamp.at(k), quick=True) for k in (kelvin, self.lamp.kelvin))
        if there is None or here is None:
            return None
        distance = min(abs(mired(kelvin) - mired(self.lamp.kelvin)) / _LAMP_REACH_MIREDS, 1)
        return _flat(there) + (_flat(self.response) - _flat(here)) * np.cos(distance * np.pi / 2) ** 2  # type: ignore[no-any-return]


def _flat(response: Response) -> Floats:
    """Log white, linear and NSRM in one vector, in which responses can be added and blended."""
    return np.concatenate([np.log(response.white), response.fit.linear.ravel(), response.fit.nsrm.ravel()])


def _response(flat: Floats) -> Response:
    return Response(
        (float(np.exp(flat[0])), float(np.exp(flat[1]))), Fit(flat[2:11].reshape(3, 3), flat[11:].reshape(3, 10), {})
    )


def predict_lights(measured: Sequence[MeasuredLight]) -> list[tuple[Lamp, Response]]:
    """Between two measured lights both predict, each the more the nearer it is. Beyond the ends, the last does."""
    measured = sorted(measured, key=lambda light: -light.lamp.kelvin)
    mireds = np.array([mired(light.lamp.kelvin) for light in measured])
    predicted = []
    for kelvin in KELVINS:
        if np.abs(mireds - mired(kelvin)).min() < _NEAR_MIREDS:
            continue
        shares = [np.interp(mired(kelvin), mireds, unit) for unit in np.eye(len(measured))]
        parts = [(share, light.predict(kelvin)) for share, light in zip(shares, measured, strict=True) if share > 0]
        known = [(share, flat) for share, flat in parts if flat is not None]
        if known:
            blend = np.average([flat for _, flat in known], axis=0, weights=[share for share, _ in known])
            predicted.append((Lamp.at(kelvin), _response(blend)))
    return predicted
