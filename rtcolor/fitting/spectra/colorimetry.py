"""Spectra to XYZ, Lab and sRGB, and colour differences. colour-science supplies the data and the formulae."""

import warnings
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from rtcolor.color import Floats

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it warns of each optional package that is absent
    _print_options = np.get_printoptions()
    import colour as colour

    np.set_printoptions(**_print_options)  # which importing it changes

WAVELENGTHS: Floats = np.arange(380.0, 781.0, 5.0)
"""In nanometres. Every spectrum in `fitting` is a row of values at these."""
PAPER_BANDS = slice(4, 65, 2)
"""400 to 700 nm by 10, as Finlayson et al. and Lo et al. sample."""


def resample(wavelengths: Floats, spectra: Floats, outside: float | None = None) -> Floats:
    """Rows sampled at rising `wavelengths`, onto `WAVELENGTHS`. The ends are held, or else `outside` is used."""
    # Finer data is averaged over each band, so that a narrow line between two bands is not lost.
    fine = np.median(np.diff(wavelengths)) < 4
    points = WAVELENGTHS[:, None] + (np.arange(-2.0, 3.0) if fine else np.zeros(1))
    rows = [np.interp(points, wavelengths, row, outside, outside).mean(axis=1) for row in np.atleast_2d(spectra)]
    return np.array(rows)


def from_colour(distribution: Any) -> Floats:
    """The rows of one of colour-science's spectral distributions."""
    return resample(distribution.wavelengths, distribution.values.T)


@cache
def observer() -> Floats:
    """The CIE 1931 colour matching functions."""
    functions: Floats = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][WAVELENGTHS].T
    return functions


@cache
def standard_spectrum(name: str) -> Floats:
    """By its name in colour-science."""
    table = colour.SDS_ILLUMINANTS if name in colour.SDS_ILLUMINANTS else colour.SDS_LIGHT_SOURCES
    spectrum: Floats = from_colour(table[name])[0]
    return spectrum


@cache
def nikon_d5100() -> Floats:
    """Measured by Darrodi et al. at the National Physical Laboratory."""
    return from_colour(colour.MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"])


@cache
def classic_reflectances() -> Floats:
    """BabelColor's average of thirty ColorChecker Classic charts."""
    return np.vstack([from_colour(patch) for patch in colour.SDS_COLOURCHECKERS["BabelColor Average"].values()])


@cache
def cie_reflectances() -> Floats:
    """The 99 evaluation samples of CIE 224:2017."""
    return from_colour(colour.quality.cfi2017.load_TCS_CIE2017(colour.SpectralShape(380, 780, 5)))


@cache
def training_reflectances() -> Floats:
    """Those, and the 190 surfaces of the Academy's RAW to ACES."""
    return np.vstack([cie_reflectances(), from_colour(colour.characterisation.read_training_data_rawtoaces_v1())])


def responses(reflectances: Floats, light: Floats, sensors: Floats) -> Floats:
    """What three sensors see, scaled so that the second gives 1 for a perfect white."""
    seen: Floats = reflectances @ (light * sensors).T / (light @ sensors[1])
    return seen


def white_response(light: Floats, sensors: Floats) -> Floats:
    return responses(np.ones_like(light), light, sensors)


@cache
def srgb_to_xyz() -> Floats:
    """With the white that D65 has on `WAVELENGTHS`, so that a flat spectrum is exactly grey."""
    white = colour.XYZ_to_xy(white_response(standard_spectrum("D65"), observer()))
    matrix: Floats = colour.normalised_primary_matrix(colour.RGB_COLOURSPACES["sRGB"].primaries, white)
    return matrix


def true_srgb(reflectances: Floats) -> Floats:
    """The colours that surfaces have under D65, which is what every correction aims at."""
    srgb: Floats = responses(reflectances, standard_spectrum("D65"), observer()) @ np.linalg.inv(srgb_to_xyz()).T
    return srgb


def xyz_to_lab(xyz: Floats, white: Floats) -> Floats:
    lab: Floats = colour.XYZ_to_Lab(xyz / white[1], colour.XYZ_to_xy(white))
    return lab


def lab_to_xyz(lab: Floats, light_name: str) -> Floats:
    xyz: Floats = colour.Lab_to_XYZ(lab, colour.XYZ_to_xy(white_response(standard_spectrum(light_name), observer())))
    return xyz


def srgb_to_lab(srgb: Floats) -> Floats:
    return xyz_to_lab(srgb @ srgb_to_xyz().T, srgb_to_xyz().sum(axis=1))


def delta_e00(first_lab: Floats, second_lab: Floats) -> Floats:
    difference: Floats = colour.difference.delta_E_CIE2000(first_lab, second_lab)
    return difference


def srgb_delta_e00(first: Floats, second: Floats) -> Floats:
    """Between colours in linear sRGB."""
    return delta_e00(srgb_to_lab(first), srgb_to_lab(second))


def delta_e_metrics(targets: Floats) -> Floats:
    """For each target, the 3×3 M for which ΔE00 ≈ |M · error|."""
    step = 1e-4
    squares = np.empty((len(targets), 3, 3))
    for i, j in combinations_with_replacement(range(3), 2):
        plus, minus = (
            srgb_delta_e00(targets, targets + step * (np.eye(3)[i] + sign * np.eye(3)[j])) for sign in (1, -1)
        )
        squares[:, i, j] = squares[:, j, i] = (plus**2 - minus**2) / (4 * step**2)
    values, vectors = np.linalg.eigh(squares)
    metrics: Floats = np.sqrt(np.maximum(values, 1.0))[..., None] * vectors.transpose(0, 2, 1)
    return metrics
