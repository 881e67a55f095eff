"""Finlayson, Darrodi and Mackiewicz: a CCM from a chart under uneven light, by alternating least squares (ALS)."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.fitting.papers import Summary, checked_colours, summary
from rtcolor.fitting.spectra import colorimetry

_MOST_ROUNDS = 1000

_SETTLED = 1e-6
"""Tolerance: the alternation ends when no patch's factor changes by this much."""

_TRIALS = 20
"""The number of shadings under which the experiment is run."""


class ShadedMatrix(NamedTuple):
    """A matrix, and the uneven light under which it was fitted."""

    matrix: Floats
    """The 3×3 for which XYZ is `matrix @ (rgb / shading)`."""
    shading: Floats
    """The light on each patch. The two share a free scale, which is fixed by giving this a mean of 1."""


@cache
def dct_bases(shape: tuple[int, int], count: int) -> Floats:
    """Gives patches × the first `count` cosines in zigzag order, less those that so small a grid cannot tell apart.

    The chart lies in the middle half of their period. Over all of it, as in the paper, each would be flat at
    the chart's edges, and a plain slope would need many.
    """
    rows, columns = shape
    row, column = np.indices(shape).reshape(2, -1)
    y = np.pi * (0.25 + (row + 0.5) / rows / 2)
    x = np.pi * (0.25 + (column + 0.5) / columns / 2)
    waves = [
        np.cos(down * y) * np.cos(across * x) for down, across in _zigzag(count) if down < rows and across < columns
    ]
    return np.linalg.qr(np.transpose(waves)).Q


def _zigzag(count: int) -> list[tuple[int, int]]:
    """Gives the first frequencies (down, across) in JPEG's order."""
    frequencies = []
    for total in range(count):
        diagonal = [(down, total - down) for down in range(total + 1)]
        if total % 2 == 0:
            diagonal.reverse()
        frequencies += diagonal
    return frequencies[:count]


def als_diagonal(rgb: ArrayLike, xyz: ArrayLike) -> ShadedMatrix:
    """Fits a matrix with a free factor for each patch, by the paper's algorithm 1."""
    camera, true = checked_colours(rgb, xyz)

    def best_factors(mapped: Floats) -> Floats:
        factors: Floats = (mapped * true).sum(axis=1) / np.maximum((mapped**2).sum(axis=1), 1e-30)
        return factors

    return _alternate(camera, true, best_factors)


def als_dct(rgb: ArrayLike, xyz: ArrayLike, shape: tuple[int, int], count: int = 21) -> ShadedMatrix:
    """Fits a matrix with a smooth field of `count` cosines, by the paper's algorithm 2.

    The patches come row by row, in a grid of `shape`.
    """
    camera, true = checked_colours(rgb, xyz)
    if len(camera) != shape[0] * shape[1] or count < 1:
        raise InputError(f"{len(camera)} patches do not fill a grid of {shape}, or {count} bases are too few")
    bases = dct_bases((shape[0], shape[1]), count)  # a list could not be cached

    def best_field(mapped: Floats) -> Floats:
        normal = bases.T * (mapped**2).sum(axis=1) @ bases
        field: Floats = bases @ np.linalg.lstsq(normal, bases.T @ (mapped * true).sum(axis=1))[0]
        return field

    return _alternate(camera, true, best_field)


def minimise_angles(rgb: ArrayLike, xyz: ArrayLike) -> ShadedMatrix:
    """Fits the matrix that best matches directions, whatever the lengths: the baseline, after Funt and Bastani."""
    camera, true = checked_colours(rgb, xyz)
    start = np.linalg.lstsq(camera, true)[0]
    true_directions = true / _lengths(true)

    def residuals(entries: Floats) -> Floats:
        mapped = camera @ entries.reshape(3, 3)
        chords = mapped / _lengths(mapped) - true_directions
        drift_of_scale = np.linalg.norm(entries) - np.linalg.norm(start)
        return np.append(chords, drift_of_scale)

    matrix = least_squares(residuals, start.ravel(), loss="soft_l1", f_scale=1e-3).x.reshape(3, 3)
    shading = (_lengths(camera @ matrix) / _lengths(true)).ravel()
    return ShadedMatrix(matrix.T / shading.mean(), shading / shading.mean())


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    return lengths


def _alternate(rgb: Floats, xyz: Floats, best_factors: Callable[[Floats], Floats]) -> ShadedMatrix:
    """Fits the matrix and the factors that undo the shading in turn, until they settle."""
    factors: Floats = np.ones(len(rgb))
    for _ in range(_MOST_ROUNDS):
        matrix = np.linalg.lstsq(rgb * factors[:, None], xyz)[0]
        previous = factors
        # Always from the photograph itself, so that the shading found so far is kept.
        factors = best_factors(rgb @ matrix)
        if np.abs(factors / factors.mean() - previous / previous.mean()).max() < _SETTLED:
            break
    shading = 1 / np.maximum(factors, 1e-9)
    return ShadedMatrix(matrix.T / shading.mean(), shading / shading.mean())


def evaluate_shading(
    reflectances: Floats, shape: tuple[int, int], illuminant: Floats, sensors: Floats, ratio: float | None = None
) -> dict[str, Summary]:
    """Computes the paper's table I: ΔE*ab under uniform light, of matrices fitted under twenty Gaussian shadings.

    The shadings run from 1.7:1 to 13:1, or all have `ratio`. Each matrix is given its best overall scale.
    """
    bands = colorimetry.PAPER_BANDS
    observer = colorimetry.observer()[:, bands]
    rgb = colorimetry.responses(reflectances[:, bands], illuminant[bands], sensors[:, bands])
    xyz = colorimetry.responses(reflectances[:, bands], illuminant[bands], observer)
    white = colorimetry.white_response(illuminant[bands], observer)
    true_lab = colorimetry.xyz_to_lab(xyz, white)

    def errors(matrix: Floats) -> Summary:
        mapped = rgb @ matrix.T
        mapped *= (mapped * xyz).sum() / (mapped**2).sum()
        return summary(np.linalg.norm(colorimetry.xyz_to_lab(mapped, white) - true_lab, axis=1))

    methods: dict[str, Callable[[Floats, Floats], ShadedMatrix]] = {
        "least_squares": partial(als_dct, shape=shape, count=1),
        "angle": minimise_angles,
        "als_diagonal": als_diagonal,
    }
    for count in (3, 6, 10, 15, 21):
        methods[f"als_dct_{count}"] = partial(als_dct, shape=shape, count=count)

    photographs = [rgb * shading[:, None] for shading in _gaussian_shadings(shape, ratio)]
    results = {}
    for name, method in methods.items():
        trials = [errors(method(photograph, xyz).matrix) for photograph in photographs]
        results[name] = {statistic: float(np.mean([trial[statistic] for trial in trials])) for statistic in trials[0]}
    results["uniform"] = errors(np.linalg.lstsq(rgb, xyz)[0].T)
    return results


def _gaussian_shadings(shape: tuple[int, int], ratio: float | None) -> list[Floats]:
    """Gives the light on each patch for each trial, from a spot at a random place."""
    random = np.random.default_rng(0)
    places = np.indices(shape).reshape(2, -1).T
    ratios = np.linspace(1.7, 13, _TRIALS) if ratio is None else np.full(_TRIALS, ratio)
    shadings = []
    for brightest_over_dimmest in ratios:
        spot = random.uniform(0, 1, 2) * shape
        squared_distances = ((places - spot) ** 2).sum(axis=1)
        remoteness = (squared_distances - squared_distances.min()) / np.ptp(squared_distances)
        shadings.append(brightest_over_dimmest**-remoteness)
    return shadings
