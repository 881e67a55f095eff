"""Fits the shading of a chart: the field of uneven light across it.

It is Finlayson, Darrodi and Mackiewicz's problem (`papers/als.py` has their algorithms as published), with
the error measured in ΔE00. Each round solves for the matrix and for the change to the field together, which
takes a few rounds where alternating takes hundreds, and gives leave-one-out errors in closed form.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtcolor.color import Floats
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.papers.als import dct_bases

Shading = Literal["dct", "diagonal", "none"]
SHADINGS = ("dct", "diagonal", "none")

_BASIS_COUNTS = (3, 6, 10, 15, 21, 28)
"""The numbers of cosines that are tried for a smooth field."""

_RICHER_FIELD_SHARE = 0.95
"""Threshold: a field with more cosines is taken only if it cuts the cross-validated error to this share."""

_ROUNDS = 7

_PATCHES_AND_CHANNELS = ([0, 1], [0, 1])
"""The axes that the normal equations sum over."""


@dataclass(frozen=True)
class ShadedFit:
    """A fit of a matrix and a field of light to a chart's patches."""

    field: Floats
    """The light on each patch, with a geometric mean of 1."""
    errors: Floats
    """Each patch's error had it been left out of the fit: N×3, in units of ΔE00."""
    predicted: Floats
    """Each patch's corrected colour, in linear sRGB."""

    @property
    def ratio(self) -> float:
        """The brightest light on any patch over the dimmest."""
        return float(self.field.max() / self.field.min())

    def mean_error(self, weights: Floats) -> float:
        """Gives the weighted mean of the cross-validated ΔE00."""
        return float(np.average(np.linalg.norm(self.errors, axis=1), weights=weights))


def fit_shading(rgb: Floats, chart: Chart, weights: Floats, method: Shading) -> ShadedFit:
    """Fits the field to the patches that have weight. For "dct", cross-validation chooses how many bases it has."""
    if method == "diagonal":
        return fit_field(rgb, chart, weights, np.eye(len(rgb)))
    best = fit_field(rgb, chart, weights, dct_bases(chart.shape, 1))
    if method == "none":
        return best
    for count in _BASIS_COUNTS:
        bases = dct_bases(chart.shape, count)
        # The falloff from a point source is smooth in its logarithm, and a window's or a shadow's often in itself.
        logarithmic = fit_field(rgb, chart, weights, bases, logarithmic=True)
        linear = fit_field(rgb, chart, weights, bases, logarithmic=False)
        richer = min(logarithmic, linear, key=lambda fit: fit.mean_error(weights))
        if richer.mean_error(weights) < _RICHER_FIELD_SHARE * best.mean_error(weights):
            best = richer
    return best


def fit_field(
    rgb: Floats,
    chart: Chart,
    weights: Floats,
    bases: Floats,
    *,
    logarithmic: bool = True,
    flare: bool = False,
    outlier_delta_e: float = 4.0,
) -> ShadedFit:
    """Fits a matrix together with a field, or the field's logarithm, that is a sum of `bases`.

    `bases` is patches × functions, and spans the constant. With `flare`, the matrix has an offset too.
    Errors beyond `outlier_delta_e` count less and less.
    """
    field, level = _first_guess(rgb, chart, weights, bases.shape[1])
    wanted = np.einsum("nij,nj->ni", chart.metrics, chart.targets)
    robust_weights = weights.astype(float)

    for _ in range(_ROUNDS):
        field = _held_within(bases, field, logarithmic=logarithmic)
        inputs = rgb / level / field[:, None]
        if flare:
            inputs = np.insert(inputs, 3, 1, axis=1)
        # Each basis changes the field by these shares. Their mean is taken out, as the matrix alone sets the scale.
        slopes = bases if logarithmic else bases / field[:, None]
        slopes = slopes - np.average(slopes, axis=0, weights=weights)

        # The unknowns are the matrix's entries, and then an amount of each basis.
        matrix_columns = np.einsum("nij,nk->nijk", chart.metrics, inputs).reshape(len(rgb), 3, -1)
        field_columns = -wanted[..., None] * slopes[:, None]
        design = np.concatenate([matrix_columns, field_columns], axis=2)
        weighted = design * robust_weights[:, None, None]
        normal = np.tensordot(weighted, design, _PATCHES_AND_CHANNELS)
        inverse = np.linalg.inv(normal + 1e-3 * np.eye(len(normal)))
        solution = inverse @ np.tensordot(weighted, wanted, _PATCHES_AND_CHANNELS)

        entry_count = matrix_columns.shape[2]
        matrix = solution[:entry_count].reshape(3, -1)
        change = np.clip(slopes @ solution[entry_count:], -0.6, 1.5)
        field = field * (1 + change)
        residuals = design @ solution - wanted
        robust_weights = weights / (1 + (np.linalg.norm(residuals, axis=1) / outlier_delta_e) ** 2)

    leverage = design @ inverse @ weighted.mT
    left_out_errors = np.linalg.solve(np.eye(3) * (1 + 1e-9) - leverage, residuals[..., None])[..., 0]
    predicted = inputs @ matrix.T / (1 + change[:, None])
    return ShadedFit(field, left_out_errors, predicted)


def _first_guess(rgb: Floats, chart: Chart, weights: Floats, basis_count: int) -> tuple[Floats, float]:
    """Guesses a plain slope of light, from green over the targets' luminance. Gives the field and its level."""
    luminance = chart.targets @ (0.2, 0.7, 0.1)
    ratios = np.maximum(rgb[:, 1], 1e-6) / np.maximum(luminance, 0.01)
    plane = dct_bases(chart.shape, min(basis_count, 3))
    trust = weights * np.sqrt(np.maximum(chart.targets[:, 1], 0.01))
    logs = plane @ np.linalg.lstsq(plane * trust[:, None], np.log(ratios) * trust)[0]
    return np.exp(logs - logs.mean()), np.exp(logs.mean())


def _held_within(bases: Floats, field: Floats, *, logarithmic: bool) -> Floats:
    """Brings the field back within its bases, which a first guess or a large step may have left."""
    if logarithmic:
        logs = bases @ np.linalg.lstsq(bases, np.log(field))[0]
        field = np.exp(np.clip(logs, -4, 4))
    else:
        field = np.maximum(bases @ np.linalg.lstsq(bases, field)[0], 0.02)
    normalised: Floats = field / np.exp(np.log(field).mean())
    return normalised
