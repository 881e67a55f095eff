"""Fits the CCM and NSRM for one illuminant: least ΔE00, grey kept grey, NSRM regularised by cross-validation.

Near a target, ΔE00 is the length of a linear map of the error. That makes every fit here a weighted least
squares in closed form, which is what lets cross-validation run inside each one.

A "bend" is the 3×10 by which NSRM's coefficients differ from those of the linear model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from rtcolor.color import Floats, Pixels
from rtcolor.color.terms import linear_as_nsrm, nsrm_terms
from rtcolor.fitting.spectra.colorimetry import delta_e_metrics, srgb_delta_e00

NO_BEND = np.zeros((3, 10))

_STRENGTHS = (3.0, 1.0, 0.3, 0.1, 0.03, 0.01)
"""The strengths of regularisation that cross-validation chooses among, strongest first."""

_MATCH_STRENGTHS = 4
"""A match tries only this many of those, since its surfaces may cover few hues."""

_WORTHWHILE_SHARE = 0.9
"""Threshold: a match uses NSRM only if that cuts the cross-validated error to this share."""

_NOISELESS_STRENGTH = 0.03
"""The strength of regularisation for simulated surfaces."""

_FOLDS = 24
"""The number of folds in cross-validation."""
_REWEIGHTINGS = 3

_SMALL_DELTA_E = 1.0
"""Threshold of the robust fit: errors under this count by their square, and larger ones by their size."""


@dataclass(frozen=True)
class Fit:
    """Both models' coefficients, from balanced camera RGB to linear sRGB."""

    linear: Floats
    nsrm: Floats
    delta_e: dict[str, Floats]
    """For each model, each surface's error when it was left out of the fit."""

    @property
    def bend(self) -> Floats:
        return self.nsrm - linear_as_nsrm(self.linear)

    @property
    def exposure(self) -> float:
        """The gain that grey gets. It is 1, except in a match."""
        return float(self.linear.sum() / 3)

    def times(self, gain: float) -> "Fit":
        return Fit(self.linear * gain, self.nsrm * gain, self.delta_e)


class _Regulariser(NamedTuple):
    """A pull on NSRM toward the linear model, with or without the expected bend."""

    strength: float
    bent: bool = False


def fit_models(
    balanced: Floats,
    targets: Floats,
    groups: Pixels | None = None,
    expected_bend: Callable[[Pixels], Floats] | None = None,
    balanced_without: Callable[[int], Floats] | None = None,
) -> Fit:
    """Fits both models from balanced camera RGB to linear sRGB. Each is N×3, at the same exposure.

    Rows of one group, such as a patch in several shots, are left out together. NSRM is pulled toward the linear
    model, or toward that plus `expected_bend(rows)`: how those rows suggest that NSRM differs from it. If `balanced`
    itself came of a fit, `balanced_without(group)` gives it as that fit would have without this group.
    """
    metrics = delta_e_metrics(targets)
    if groups is None:
        groups = np.arange(len(targets))
    folds = groups % _FOLDS
    candidates = [_Regulariser(strength) for strength in _STRENGTHS]
    if expected_bend:
        candidates += [_Regulariser(strength, bent=True) for strength in _STRENGTHS]

    def fit_rows(rgb: Floats, rows: Pixels, regularisers: list[_Regulariser]) -> list[Floats]:
        bend = expected_bend(rows) if expected_bend else NO_BEND
        return _fit_both(rgb[rows], targets[rows], metrics[rows], regularisers, bend)

    # Each row's colour by the fits that left it out: the linear model's, and then each candidate's.
    predictions = np.empty((1 + len(candidates), *targets.shape))
    for fold in np.unique(folds):
        left_out = folds == fold
        rgb = balanced_without(fold) if balanced_without else balanced
        models = np.array(fit_rows(rgb, ~left_out, candidates))
        predictions[:, left_out] = nsrm_terms(rgb[left_out]) @ models.mT
    errors = srgb_delta_e00(predictions, np.broadcast_to(targets, predictions.shape))
    linear_errors = errors[0]
    candidates_errors = errors[1:]

    best = int(np.argmin(candidates_errors.mean(axis=1)))
    every_row = np.ones(len(targets), bool)
    linear, nsrm = fit_rows(balanced, every_row, [candidates[best]])
    return Fit(_as_matrix(linear), nsrm, {"linear": linear_errors, "nsrm": candidates_errors[best]})


def fit_bend(
    linear: Floats, balanced: Floats, targets: Floats, weights: Floats, folds: Pixels, held_out: Floats
) -> Fit:
    """Adds NSRM to a CCM that is fitted already, if cross-validation plainly prefers it. Else NSRM is that CCM.

    `held_out` is each surface's colour by a CCM that was fitted without its fold.
    """
    start = linear_as_nsrm(linear)
    terms = nsrm_terms(balanced)
    metrics = delta_e_metrics(targets)

    def bent(strength: float, row_weights: Floats) -> Floats:
        return _solve(start, terms, targets, metrics, strength, row_weights)

    def errors_with(strength: float) -> Floats:
        predicted = held_out.copy()
        for fold in np.unique(folds):
            rows = folds == fold
            predicted[rows] += terms[rows] @ (bent(strength, weights * ~rows) - start).T
        return srgb_delta_e00(predicted.clip(0, 1), targets)

    linear_errors = srgb_delta_e00(held_out.clip(0, 1), targets)
    errors = {strength: errors_with(strength) for strength in _STRENGTHS[:_MATCH_STRENGTHS]}
    best = min(errors, key=lambda strength: float(errors[strength] @ weights))
    if errors[best] @ weights > _WORTHWHILE_SHARE * (linear_errors @ weights):
        return Fit(linear, start, {"linear": linear_errors, "nsrm": linear_errors})
    return Fit(linear, bent(best, weights), {"linear": linear_errors, "nsrm": errors[best]})


def fit_to_many(balanced: Floats, targets: Floats, metrics: Floats) -> Fit:
    """Fits both models to hundreds of noiseless surfaces, which need no cross-validation."""
    linear, nsrm = _fit_both(balanced, targets, metrics, [_Regulariser(_NOISELESS_STRENGTH)], NO_BEND)
    return Fit(_as_matrix(linear), nsrm, {})


def _fit_both(
    balanced: Floats, targets: Floats, metrics: Floats, regularisers: list[_Regulariser], bend: Floats
) -> list[Floats]:
    """Gives the linear model, and then NSRM under each regulariser; all as NSRM's coefficients."""
    linear = linear_as_nsrm(_solve(np.eye(3), balanced, targets, metrics))
    terms = nsrm_terms(balanced)
    models = [linear]
    for regulariser in regularisers:
        start = linear + bend if regulariser.bent else linear
        models.append(_solve(start, terms, targets, metrics, regulariser.strength))
    return models


def _as_matrix(linear: Floats) -> Floats:
    """Turns the linear model from NSRM's coefficients into a 3×3 CCM."""
    matrix: Floats = linear @ nsrm_terms(np.eye(3)).T
    return matrix


def _solve(
    start: Floats,
    terms: Floats,
    targets: Floats,
    metrics: Floats,
    strength: float = 0,
    row_weights: Floats | float = 1.0,
) -> Floats:
    """Gives `start` plus the change that lowers the mean ΔE00 most, and leaves grey alone."""
    directions = _grey_preserving_changes(terms.shape[1])
    design = np.einsum("nij,nk->nijk", metrics, terms @ directions).reshape(len(terms), 3, -1)
    wanted = np.einsum("nij,nj->ni", metrics, targets - terms @ start.T)
    unknowns = design.shape[2]
    penalty = strength * _nsrm_penalty() if strength else 1e-6 * np.eye(unknowns)
    weights = np.ones(len(terms)) * row_weights
    for _ in range(_REWEIGHTINGS):
        weighted = (design * weights[:, None, None]).reshape(-1, unknowns).T
        normal = weighted @ design.reshape(-1, unknowns)
        change = np.linalg.solve(normal + penalty, weighted @ wanted.ravel())
        errors = np.linalg.norm(design @ change - wanted, axis=1)
        weights = row_weights / np.hypot(errors, _SMALL_DELTA_E)
    solved: Floats = start + change.reshape(3, -1) @ directions.T
    return solved


@cache
def _grey_preserving_changes(term_count: int) -> Floats:
    """Gives a basis of the changes to a row of coefficients that do nothing to grey."""
    grey = np.ones((1, 3))
    basis: Floats = null_space(grey if term_count == 3 else nsrm_terms(grey))
    return basis


@cache
def _nsrm_penalty() -> Floats:
    """Gives the quadratic form for the mean square by which a change moves colours, over the chromaticity triangle.

    Most of the triangle holds no chart patch, so this is what keeps NSRM sane out to its corners.
    """
    steps = 12
    triangle = np.array([(r, g, steps - r - g) for r in range(steps + 1) for g in range(steps + 1 - r)]) / steps
    terms = nsrm_terms(triangle) @ _grey_preserving_changes(10)
    # At this brightness a unit of linear light is about 100 ΔE00.
    return np.kron(np.eye(3), terms.T @ terms) * 100**2 / len(triangle)
