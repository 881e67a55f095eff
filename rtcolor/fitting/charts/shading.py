"""The light's unevenness across a chart, for calibration.

It is Finlayson, Darrodi and Mackiewicz's problem (`papers/als.py` has their algorithms as published), with
the error measured in ΔE00. Each round solves for the matrix and for the change to the field together, which
takes a few rounds where alternating takes hundreds, and gives leave-one-out errors in closed form.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtcolor.color import Floats
from rtcolor.fitting.charts.reference import Chart
from rtcolor.fitting.papers.als import dct_bases

Shading = Literal["dct", "diagonal", "none"]
SHADINGS = ("dct", "diagonal", "none")

_COUNTS = (3, 6, 10, 15, 21, 28)
_ROUNDS = 7
_WORTH_IT = 0.95  # a richer field must cut the cross-validated error to this share


@dataclass(frozen=True)
class ShadedFit:
    field: Floats
    """The light on each patch, with a geometric mean of 1."""
    errors: Floats
    """N×3, in units of ΔE00, had each patch been left out."""
    predicted: Floats


def fit_shading(rgb: Floats, chart: Chart, weights: Floats, method: Shading) -> ShadedFit:
    """Patches of no weight are ignored. For "dct", cross-validation chooses how many bases the field has."""
    if method == "diagonal":
        return fit_field(rgb, chart, weights, np.eye(len(rgb)))

    def score(fit: ShadedFit) -> float:
        return float(np.average(np.linalg.norm(fit.errors, axis=1), weights=weights))

    best = fit_field(rgb, chart, weights, dct_bases(chart.shape, 1))
    for count in _COUNTS if method == "dct" else ():
        # A lamp's falloff is smooth in its logarithm, and a window's or a shadow's often in itself.
        fits = (
            fit_field(rgb, chart, weights, dct_bases(chart.shape, count), logarithmic=kind) for kind in (True, False)
        )
        rival = min(fits, key=score)
        best = rival if score(rival) < _WORTH_IT * score(best) else best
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
    """`bases` is patches × functions, and spans the constant. Errors beyond `outlier_delta_e` count less and less."""
    targets, metrics = chart.targets, chart.metrics
    ratios = np.maximum(rgb[:, 1], 1e-6) / np.maximum(targets @ (0.2, 0.7, 0.1), 0.01)
    plane = dct_bases(chart.shape, min(bases.shape[1], 3))
    trust = weights * np.sqrt(np.maximum(targets[:, 1], 0.01))
    start = plane @ np.linalg.lstsq(plane * trust[:, None], np.log(ratios) * trust)[0]
    field, level = np.exp(start - start.mean()), np.exp(start.mean())
    wanted, robust = np.einsum("nij,nj->ni", metrics, targets), weights.astype(float)

    for _ in range(_ROUNDS):
        # The field is held within its bases, which a first guess or a large step may have left.
        values = np.log(field) if logarithmic else field
        values = bases @ np.linalg.lstsq(bases, values)[0]
        field = np.exp(np.clip(values, -4, 4)) if logarithmic else np.maximum(values, 0.02)
        field /= np.exp(np.log(field).mean())
        inputs = rgb / level / field[:, None]
        inputs = np.insert(inputs, 3, 1, axis=1) if flare else inputs
        slopes = bases if logarithmic else bases / field[:, None]
        slopes = slopes - np.average(slopes, axis=0, weights=weights)  # the matrix alone sets the scale
        design = np.concatenate(
            [np.einsum("nij,nk->nijk", metrics, inputs).reshape(len(rgb), 3, -1), -wanted[..., None] * slopes[:, None]],
            axis=2,
        )
        weighted = design * robust[:, None, None]
        normal = np.tensordot(weighted, design, ([0, 1], [0, 1]))
        inverse = np.linalg.inv(normal + 1e-3 * np.eye(len(normal)))
        solution = inverse @ np.tensordot(weighted, wanted, ([0, 1], [0, 1]))
        residuals = design @ solution - wanted
        matrix, change = solution[: 3 * inputs.shape[1]].reshape(3, -1), slopes @ solution[3 * inputs.shape[1] :]
        change = np.clip(change, -0.6, 1.5)
        field = field * (1 + change)
        robust = weights / (1 + (np.linalg.norm(residuals, axis=1) / outlier_delta_e) ** 2)

    errors = np.linalg.solve(np.eye(3) * (1 + 1e-9) - design @ inverse @ weighted.mT, residuals[..., None])[..., 0]
    predicted = inputs @ matrix.T / (1 + change[:, None])
    return ShadedFit(field, errors, predicted)
