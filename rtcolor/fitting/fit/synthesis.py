"""A whole calibration from a sensor's spectral sensitivities, with no chart."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from rtcolor.calibration.model import Calibration
from rtcolor.calibration.schema import CalibratedLight, Errors
from rtcolor.color import Floats, White
from rtcolor.color.transfer import Encoding
from rtcolor.color.white import white_of
from rtcolor.fitting.fit.ccm import Fit, fit_models, fit_to_many
from rtcolor.fitting.spectra.colorimetry import (
    delta_e_metrics,
    responses,
    training_reflectances,
    true_srgb,
    white_response,
)
from rtcolor.fitting.spectra.illuminants import Illuminant

KELVINS = (2300, 2550, 2856, 3300, 4000, 5000, 6504, 8000, 10_000)
_DIMMEST_CHANNEL = 0.03
_FEWEST_SURFACES = 40


@dataclass(frozen=True)
class Response:
    """A camera's white under one illuminant, and the CCM and NSRM that correct it there."""

    white: White
    fit: Fit

    def as_light(self, illuminant: Illuminant, source: str) -> CalibratedLight:
        def rounded(values: object) -> object:
            return (np.round(np.asarray(values), 6) + 0.0).tolist()

        errors = {
            model: Errors(round(float(values.mean()), 2), round(float(values.max()), 2))
            for model, values in self.fit.delta_e.items()
        }
        arrays = {"white": self.white, "linear": self.fit.linear, "nsrm": self.fit.nsrm}
        fields = {name: rounded(values) for name, values in arrays.items()}
        fields |= {"name": illuminant.name, "kelvin": illuminant.kelvin}
        return CalibratedLight(source=source, delta_e=errors or None, **fields)  # type: ignore[arg-type]


def simulate(
    sensors: Floats, illuminant: Illuminant, targets: Floats | None = None, *, quick: bool = False
) -> Response | None:
    """Fits to what `sensors` would see of the training surfaces; `targets` default to their true colours.

    None if the illuminant leaves a channel with next to nothing, as a very warm one does to processed sRGB.
    `quick` skips the cross-validation.
    """
    surfaces, spectrum = training_reflectances(), illuminant.spectrum
    white = white_response(spectrum, sensors)
    if not white.min() > _DIMMEST_CHANNEL * white.max():
        return None
    balanced = responses(surfaces, spectrum, sensors) / white
    recorded = balanced.min(axis=1) > 0  # a camera clips the rest, and no matrix brings them back
    if recorded.sum() < _FEWEST_SURFACES:
        return None
    pairs = balanced[recorded], (true_srgb(surfaces) if targets is None else targets)[recorded]
    return Response(white_of(white), fit_to_many(*pairs, _true_metrics()[recorded]) if quick else fit_models(*pairs))


@cache
def _true_metrics() -> Floats:
    return delta_e_metrics(true_srgb(training_reflectances()))


def computed_lights(
    sensors: Floats, kelvins: Iterable[float] = KELVINS, targets: Floats | None = None
) -> tuple[CalibratedLight, ...]:
    simulated = ((illuminant, simulate(sensors, illuminant, targets)) for illuminant in map(Illuminant.at, kelvins))
    return tuple(response.as_light(illuminant, "computed") for illuminant, response in simulated if response)


def calibration_from_sensitivities(
    sensors: Floats, name: str, encoding: Encoding = "linear", black_level: float = 0.0
) -> Calibration:
    """`sensors` holds red, green and blue as rows on `WAVELENGTHS`."""
    return Calibration.of(
        name=name,
        encoding=encoding,
        black_level=black_level,
        made_from={"method": "spectral sensitivities"},
        lights=computed_lights(sensors),
    )
