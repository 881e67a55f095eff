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
"""Every spectrum in `fitting` is a row of values at these wavelengths, in nanometres."""

PAPER_BANDS = slice(4, 65, 2)
"""The slice of `WAVELENGTHS` from 400 to 700 nm by 10, as Finlayson et al. and Lo et al. sample."""


def resample(wavelengths: Floats, spectra: Floats, outside: float | None = None) -> Floats:
    """Resamples rows from rising `wavelengths` to `WAVELENGTHS`. The ends are held, unless `outside` is given."""
    # Finer data is averaged over each band, so that a narrow line between two bands is not lost.
    fine = np.median(np.diff(wavelengths)) < 4
    offsets_nm = np.arange(-2.0, 3.0) if fine else np.zeros(1)
    points = WAVELENGTHS[:, None] + offsets_nm
    rows = [np.interp(points, wavelengths, row, outside, outside).mean(axis=1) for row in np.atleast_2d(spectra)]
    return np.array(rows)


def as_rows(distribution: Any) -> Floats:
    """Turns one of colour-science's spectral distributions into rows."""
    return resample(distribution.wavelengths, distribution.values.T)


@cache
def observer() -> Floats:
    """Gives the CIE 1931 colour matching functions."""
    functions: Floats = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][WAVELENGTHS].T
    return functions


def is_standard(name: str) -> bool:
    """Tells whether colour-science has an illuminant of exactly this name."""
    return name in colour.SDS_ILLUMINANTS or name in colour.SDS_LIGHT_SOURCES


@cache
def standard_spectrum(name: str) -> Floats:
    """Gives an illuminant's spectrum, by its name in colour-science."""
    table = colour.SDS_ILLUMINANTS if name in colour.SDS_ILLUMINANTS else colour.SDS_LIGHT_SOURCES
    spectrum: Floats = as_rows(table[name])[0]
    return spectrum


@cache
def nikon_d5100() -> Floats:
    """Gives the Nikon D5100's sensitivities, which Darrodi et al. measured at the National Physical Laboratory."""
    return as_rows(colour.MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"])


@cache
def classic_reflectances() -> Floats:
    """Gives BabelColor's average of thirty ColorChecker Classic charts."""
    return np.vstack([as_rows(patch) for patch in colour.SDS_COLOURCHECKERS["BabelColor Average"].values()])


@cache
def cie_reflectances() -> Floats:
    """Gives the 99 evaluation samples of CIE 224:2017."""
    return as_rows(colour.quality.cfi2017.load_TCS_CIE2017(colour.SpectralShape(380, 780, 5)))


@cache
def training_reflectances() -> Floats:
    """Gives the CIE's 99 samples, and the 190 surfaces of the Academy's RAW to ACES."""
    return np.vstack([cie_reflectances(), as_rows(colour.characterisation.read_training_data_rawtoaces_v1())])


def responses(reflectances: Floats, illuminant: Floats, sensors: Floats) -> Floats:
    """Gives what three sensors see of each surface, scaled so that the second gives 1 for a perfect white."""
    seen: Floats = reflectances @ (illuminant * sensors).T / (illuminant @ sensors[1])
    return seen


def white_response(illuminant: Floats, sensors: Floats) -> Floats:
    """Gives what three sensors see of a perfect white."""
    return responses(np.ones_like(illuminant), illuminant, sensors)


@cache
def srgb_to_xyz() -> Floats:
    """Gives sRGB's matrix, for the white that D65 has on `WAVELENGTHS`, so that a flat spectrum is exactly grey."""
    white = colour.XYZ_to_xy(white_response(standard_spectrum("D65"), observer()))
    matrix: Floats = colour.normalised_primary_matrix(colour.RGB_COLOURSPACES["sRGB"].primaries, white)
    return matrix


def true_srgb(reflectances: Floats) -> Floats:
    """Gives the linear sRGB that surfaces have under D65, which is what every correction aims at."""
    srgb: Floats = responses(reflectances, standard_spectrum("D65"), observer()) @ np.linalg.inv(srgb_to_xyz()).T
    return srgb


def xyz_to_lab(xyz: Floats, white: Floats) -> Floats:
    lab: Floats = colour.XYZ_to_Lab(xyz / white[1], colour.XYZ_to_xy(white))
    return lab


def lab_to_xyz(lab: Floats, illuminant_name: str) -> Floats:
    white = white_response(standard_spectrum(illuminant_name), observer())
    xyz: Floats = colour.Lab_to_XYZ(lab, colour.XYZ_to_xy(white))
    return xyz


def srgb_to_lab(srgb: Floats) -> Floats:
    return xyz_to_lab(srgb @ srgb_to_xyz().T, srgb_to_xyz().sum(axis=1))


def delta_e00(first_lab: Floats, second_lab: Floats) -> Floats:
    difference: Floats = colour.difference.delta_E_CIE2000(first_lab, second_lab)
    return difference


def srgb_delta_e00(first: Floats, second: Floats) -> Floats:
    """Gives the ΔE00 between colours in linear sRGB."""
    return delta_e00(srgb_to_lab(first), srgb_to_lab(second))


def delta_e_metrics(targets: Floats) -> Floats:
    """Gives for each target the 3×3 M for which ΔE00 ≈ |M · error|, with the error in linear sRGB."""
    step = 1e-4
    axes = np.eye(3)
    # Near a target, ΔE00 squared is a quadratic form. Its entries come from finite differences, and M is its root.
    forms = np.empty((len(targets), 3, 3))
    for i, j in combinations_with_replacement(range(3), 2):
        along_sum = srgb_delta_e00(targets, targets + step * (axes[i] + axes[j]))
        along_difference = srgb_delta_e00(targets, targets + step * (axes[i] - axes[j]))
        forms[:, i, j] = (along_sum**2 - along_difference**2) / (4 * step**2)
        forms[:, j, i] = forms[:, i, j]
    values, vectors = np.linalg.eigh(forms)
    metrics: Floats = np.sqrt(np.maximum(values, 1.0))[..., None] * vectors.transpose(0, 2, 1)
    return metrics
