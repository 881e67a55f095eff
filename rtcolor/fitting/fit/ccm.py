"""Fits the CCM and NSRM for one illuminant: least ΔE00, grey kept grey, NSRM regularised by cross-validation.

Near a target, ΔE00 is the length of a linear map of the error. That makes every fit here a weighted least
squares in closed form, which is what lets cross-validation run inside each one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import null_space

from rtcolor.color import Floats, Pixels
from rtcolor.color.terms import linear_as_nsrm, nsrm_terms
from rtcolor.fitting.spectra.colorimetry import delta_e_metrics, srgb_delta_e00

_PULLS = (3.0, 1.0, 0.3, 0.1, 0.03, 0.01)
"""Strengths of NSRM's pull toward the linear model, strongest first."""
_FOLDS = 24
_REWEIGHTINGS = 3
_SMALL_DELTA_E = 1.0  # errors under this count by their square, and larger ones by their size


@dataclass(frozen=True)
class Fit:
    linear: Floats
    nsrm: Floats
    delta_e: dict[str, Floats]
    """For each model, each surface's error when it was left out of the fit."""

    @property
    def bend(self) -> Floats:
        return self.nsrm - linear_as_nsrm(self.linear)


def fit_models(
    balanced: Floats,
    targets: Floats,
    groups: Pixels | None = None,
    expected_bend: Callable[[Pixels], Floats] | None = None,
    balanced_without: Callable[[int], Floats] | None = None,
) -> Fit:
    """From balanced camera RGB to linear sRGB. Both are N×3, at the same exposure.

    Rows of one group, such as a patch in several shots, are left out together. NSRM is pulled toward the linear
    model, or toward that plus `expected_bend(rows)`: how those rows suggest that NSRM differs from it. If `balanced`
    itself came of a fit, `balanced_without(group)` gives it as that fit would have without this group.
    """
    metrics = delta_e_metrics(targets)
    folds = (np.arange(len(targets)) if groups is None else groups) % _FOLDS
    settings = list(product([False, True] if expected_bend else [False], _PULLS))

    def fit(rgb: Floats, chosen: Pixels, settings: list[tuple[bool, float]]) -> list[Floats]:
        bend = expected_bend(chosen) if expected_bend else np.zeros((3, 10))
        return _fit_both(rgb[chosen], targets[chosen], metrics[chosen], [(bent * bend, p) for bent, p in settings])

    held_out = np.empty((1 + len(settings), *targets.shape))
    for fold in np.unique(folds):
        rgb = balanced_without(fold) if balanced_without else balanced
        held_out[:, folds == fold] = nsrm_terms(rgb[folds == fold]) @ np.array(fit(rgb, folds != fold, settings)).mT
    errors = srgb_delta_e00(held_out, np.broadcast_to(targets, held_out.shape))
    best = int(np.argmin(errors[1:].mean(axis=1)))
    linear, nsrm = fit(balanced, folds >= 0, settings[best : best + 1])
    return Fit(_as_matrix(linear), nsrm, {"linear": errors[0], "nsrm": errors[1 + best]})


def fit_to_many(balanced: Floats, targets: Floats, metrics: Floats) -> Fit:
    """For hundreds of noiseless surfaces, which need no cross-validation."""
    linear, nsrm = _fit_both(balanced, targets, metrics, [(np.zeros((3, 10)), _PULLS[-2])])
    return Fit(_as_matrix(linear), nsrm, {})


def _fit_both(balanced: Floats, targets: Floats, metrics: Floats, settings: list[tuple[Floats, float]]) -> list[Floats]:
    """The linear model, then NSRM for each (bend, pull); all as NSRM coefficients."""
    linear = linear_as_nsrm(_solve(np.eye(3), balanced, _grey_free(3), targets, metrics))
    terms = nsrm_terms(balanced)
    return [linear, *(_solve(linear + bend, terms, _grey_free(10), targets, metrics, pull) for bend, pull in settings)]


def _as_matrix(linear: Floats) -> Floats:
    matrix: Floats = linear @ nsrm_terms(np.eye(3)).T
    return matrix


def _solve(start: Floats, terms: Floats, free: Floats, targets: Floats, metrics: Floats, pull: float = 0) -> Floats:
    """`start` plus the change, within the directions `free`, that lowers the mean ΔE00 most."""
    design = np.einsum("nij,nk->nijk", metrics, terms @ free).reshape(len(terms), 3, -1)
    wanted = np.einsum("nij,nj->ni", metrics, targets - terms @ start.T)
    penalty = pull * _departure() if pull else 1e-6 * np.eye(design.shape[2])
    weights = np.ones(len(terms))
    for _ in range(_REWEIGHTINGS):
        weighted = (design * weights[:, None, None]).reshape(-1, design.shape[2]).T
        change = np.linalg.solve(weighted @ design.reshape(-1, design.shape[2]) + penalty, weighted @ wanted.ravel())
        weights = 1 / np.hypot(np.linalg.norm(design @ change - wanted, axis=1), _SMALL_DELTA_E)
    solved: Floats = start + change.reshape(3, -1) @ free.T
    return solved


@cache
def _grey_free(term_count: int) -> Floats:
    """The changes to a row of coefficients that do nothing to grey."""
    grey = np.ones((1, 3))
    basis: Floats = null_space(grey if term_count == 3 else nsrm_terms(grey))
    return basis


@cache
def _departure() -> Floats:
    """The mean square by which a change moves colours, over the whole chromaticity triangle.

    Most of the triangle holds no chart patch, so this is what keeps NSRM sane out to its corners.
    """
    steps = 12
    triangle = np.array([(r, g, steps - r - g) for r in range(steps + 1) for g in range(steps + 1 - r)]) / steps
    terms = nsrm_terms(triangle) @ _grey_free(10)
    # At this brightness a unit of linear light is about 100 ΔE00.
    return np.kron(np.eye(3), terms.T @ terms) * 100**2 / len(triangle)
