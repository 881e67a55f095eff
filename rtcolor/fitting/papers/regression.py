"""Wen, Wen and Lin: four regression models from camera RGB to XYZ, fitted by least squares."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rtcolor.color import Floats, terms
from rtcolor.errors import InputError, require_choice
from rtcolor.fitting.papers import summary, triples
from rtcolor.fitting.spectra import colorimetry

RegressionModel = Literal["lrm", "prm", "rprm", "nsrm"]
_TERMS = {
    "lrm": terms.linear_terms,
    "prm": terms.polynomial_terms,
    "rprm": terms.root_polynomial_terms,
    "nsrm": terms.nsrm_terms,
}


@dataclass(frozen=True)
class Regression:
    """Call it on RGB of shape (..., 3)."""

    model: RegressionModel
    coefficients: Floats
    """3 × terms: 3 for LRM, 19 for PRM, 13 for RPRM and 10 for NSRM."""

    def __call__(self, rgb: ArrayLike) -> Floats:
        result: Floats = _TERMS[self.model](np.asarray(rgb, float)) @ self.coefficients.T
        return result


def fit_regression(rgb: ArrayLike, targets: ArrayLike, model: RegressionModel = "nsrm") -> Regression:
    """From N×3 linear camera RGB to N×3 XYZ or linear sRGB."""
    require_choice("model", model, _TERMS)
    rgb, targets = triples(rgb, targets)
    design, scale = _design(rgb, model)
    return Regression(model, np.linalg.lstsq(design, targets / scale)[0].T)


def _design(rgb: Floats, model: str, spare: int = 0) -> tuple[Floats, Floats]:
    """The terms, and what each colour is divided by: NSRM is fitted to signals normalised by R+G+B."""
    total = rgb.sum(axis=1, keepdims=True)
    scale = np.where(total > 0, total, 1) if model == "nsrm" else np.ones_like(total)
    design = _TERMS[model](rgb) / scale
    if len(design) < design.shape[1] + spare:
        raise InputError(f"{model.upper()} needs at least {design.shape[1] + spare} surfaces, not {len(design)}")
    return design, scale


def evaluate_models(reflectances: Floats, light: Floats, sensors: Floats) -> dict[str, dict[str, float]]:
    """Their table 1: each model's ΔE00 on a surface that was left out of its fit."""
    rgb, xyz = (colorimetry.responses(reflectances, light, eyes) for eyes in (sensors, colorimetry.observer()))
    rgb /= colorimetry.white_response(light, sensors)  # NSRM, unlike the others, depends on the balance
    white = colorimetry.white_response(light, colorimetry.observer())
    results = {}
    for model in _TERMS:
        design, scale = _design(rgb, model, spare=1)
        basis = np.linalg.qr(design).Q
        leverage = np.minimum((basis**2).sum(axis=1, keepdims=True), 1 - 1e-9)
        left_out = xyz - (xyz - scale * (basis @ (basis.T @ (xyz / scale)))) / (1 - leverage)
        results[model] = summary(colorimetry.delta_e00(*(colorimetry.xyz_to_lab(v, white) for v in (left_out, xyz))))
    return results
