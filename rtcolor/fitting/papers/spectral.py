"""Lo, Perng and Shen: a spectrum from RGB through a basis of reflectances, and so XYZ under any light.

They work from 400 to 700 nm by 10. Spectra here may be rows of those 31 values, or of the 81 from 380 to 780 by 5.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from rtcolor.color import Floats
from rtcolor.errors import InputError, require_choice
from rtcolor.fitting.papers import summary
from rtcolor.fitting.spectra import colorimetry

Recovery = Literal["pseudo_inverse", "wiener"]
RECOVERIES: tuple[Recovery, ...] = ("pseudo_inverse", "wiener")
BANDS = colorimetry.WAVELENGTHS[colorimetry.PAPER_BANDS]
LIGHTS = ("D65", "D50", "A", "F2", "F8", "F11")


def in_bands(spectra: ArrayLike) -> Floats:
    values = np.atleast_1d(np.asarray(spectra, float))
    if values.shape[-1] not in (len(BANDS), len(colorimetry.WAVELENGTHS)) or not np.isfinite(values).all():
        raise InputError(f"a spectrum is a row of 31 or 81 finite values, not of shape {values.shape}")
    return values if values.shape[-1] == len(BANDS) else values[..., colorimetry.PAPER_BANDS]


class GaussianSensors(NamedTuple):
    """Red, green and blue; by default those of their table 2."""

    peaks_nm: Sequence[float] = (581, 551, 450)
    widths_nm: Sequence[float] = (40, 38, 25)
    flat_shares: Sequence[float] = (0.0, 0.05, 0.12)
    responses: Sequence[float] = (0.56939, 0.65399, 1.0)

    def sensitivities(self) -> Floats:
        """Equations 12 and 13. As printed, 12 squares its 2 too, and then the tables do not follow."""
        peak, width, flat, response = np.array(self, float)[..., None]
        bell = np.exp(-((BANDS - peak) ** 2) / (2 * width**2))
        shaped: Floats = response * ((1 - flat) * bell + flat * (abs(BANDS - peak) <= width / 2))
        return shaped


class SpectralBasis:
    """The singular vectors of a set of reflectances, not centred."""

    def __init__(self, reflectances: ArrayLike) -> None:
        self._reflectances = np.atleast_2d(in_bands(reflectances))
        _, self.singular_values, self.vectors = np.linalg.svd(self._reflectances, full_matrices=False)

    def explained_share(self, k: int) -> float:
        """Their en(k): one less the root-sum-square of what `k` vectors leave out, over that of the whole."""
        return float(1 - np.linalg.norm(self.singular_values[k:]) / np.linalg.norm(self.singular_values))

    def spectrum(self, rgb: ArrayLike, sensors: ArrayLike, method: Recovery = "wiener", k: int = 3) -> Floats:
        """The radiance that gave `rgb`, whatever the light. Over the light's spectrum, it is the reflectance."""
        require_choice("method", method, RECOVERIES)
        if not 1 <= k <= len(self.vectors):
            raise InputError(f"k must be from 1 to {len(self.vectors)}, not {k}")
        seen = in_bands(sensors) @ self.vectors[:k].T
        # Equation 10. The coefficients' correlation is diagonal, and holds the singular values' squares.
        weights = self.singular_values[:k] if method == "wiener" else np.ones(k)
        recovered: Floats = np.asarray(rgb, float) @ np.linalg.pinv(seen * weights).T * weights @ self.vectors[:k]
        return recovered

    def xyz(self, rgb: ArrayLike, sensors: ArrayLike, method: Recovery = "wiener", k: int = 3) -> Floats:
        xyz: Floats = self.spectrum(rgb, sensors, method, k) @ in_bands(colorimetry.observer()).T
        return xyz

    def optimise_sensors(self, method: Recovery = "wiener", k: int = 3) -> GaussianSensors:
        """The peaks, widths and flat shares with the least mean ΔE00 on its surfaces, in equal-energy light."""
        surfaces, start = self._reflectances, GaussianSensors()

        def error(values: Floats) -> float:
            sensors = GaussianSensors(*values.reshape(3, 3)).sensitivities()
            return float(_delta_e(self.xyz(surfaces @ sensors.T, sensors, method, k), surfaces, BANDS**0).mean())

        bounds = [(400, 700)] * 3 + [(10, 80)] * 3 + [(0, 1)] * 3
        best = minimize(error, np.ravel(start[:3]), method="Nelder-Mead", bounds=bounds, options={"maxfev": 800}).x
        return GaussianSensors(*map(tuple, best.reshape(3, 3).round(3).tolist()))


def _delta_e(xyz: Floats, reflectances: Floats, light: Floats) -> Floats:
    observer = in_bands(colorimetry.observer())
    labs = (colorimetry.xyz_to_lab(values, observer @ light) for values in (xyz, reflectances * light @ observer.T))
    return colorimetry.delta_e00(*labs)


def evaluate_spectral(reflectances: Floats, sensors: Floats, lights: dict[str, Floats], k: int = 3) -> dict[str, Any]:
    """Their tables 1, 5 and 6. As there, the errors are of the surfaces that the basis and matrices came from."""
    surfaces, sensors, observer = map(in_bands, (reflectances, sensors, colorimetry.observer()))
    basis = SpectralBasis(surfaces)

    def matrix_under(light: Floats) -> Floats:
        return np.linalg.lstsq(surfaces * light @ sensors.T, surfaces * light @ observer.T)[0]

    errors = {}
    for name, light in zip(lights, map(in_bands, lights.values()), strict=True):
        rgb = surfaces * light @ sensors.T
        estimates: dict[str, Floats] = {
            "regression": rgb @ matrix_under(light),
            "regression_d50": rgb @ matrix_under(in_bands(colorimetry.standard_spectrum("D50"))),
        }
        estimates.update((method, basis.xyz(rgb, sensors, method, k)) for method in RECOVERIES)
        errors[name] = {method: summary(_delta_e(xyz, surfaces, light)) for method, xyz in estimates.items()}
    first = range(1, min(len(basis.vectors), 5) + 1)
    return {
        "singular_values": basis.singular_values[:5].tolist(),
        "explained_shares": [basis.explained_share(count) for count in first],
        "errors": errors,
    }
