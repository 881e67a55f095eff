"""Finlayson, Darrodi and Mackiewicz: a colour matrix from a chart under uneven light."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.fitting.papers import summary, triples
from rtcolor.fitting.spectra import colorimetry

_MOST_ROUNDS, _SETTLED = 1000, 1e-6
_SHADINGS = 20


class ShadedMatrix(NamedTuple):
    matrix: Floats
    """3×3: XYZ is `matrix @ (rgb / shading)`."""
    shading: Floats
    """The light on each patch. The two share a free scale, which is fixed by giving this a mean of 1."""


@cache
def dct_bases(shape: tuple[int, int], count: int) -> Floats:
    """Patches × the first `count` cosines in zigzag order, less those that so small a grid cannot tell apart.

    The chart lies in the middle half of their period. Over all of it, as in the paper, each would be flat at
    the chart's edges, and a plain slope would need many.
    """
    orders = [(down, total - down) for total in range(count) for down in range(total + 1)[:: (-1) ** (total + 1)]]
    y, x = (
        np.pi * (0.25 + (places.ravel() + 0.5) / side / 2)
        for places, side in zip(np.indices(shape), shape, strict=True)
    )
    waves = [
        np.cos(down * y) * np.cos(across * x)
        for down, across in orders[:count]
        if down < shape[0] and across < shape[1]
    ]
    return np.linalg.qr(np.transpose(waves)).Q


def _alternate(rgb: Floats, xyz: Floats, best_factors: Callable[[Floats], Floats]) -> ShadedMatrix:
    factors: Floats = np.ones(len(rgb))
    for _ in range(_MOST_ROUNDS):
        matrix = np.linalg.lstsq(rgb * factors[:, None], xyz)[0]
        # Always from the photograph itself, so that the shading found so far is kept.
        previous, factors = factors, best_factors(rgb @ matrix)
        if np.abs(factors / factors.mean() - previous / previous.mean()).max() < _SETTLED:
            break
    shading = 1 / np.maximum(factors, 1e-9)
    return ShadedMatrix(matrix.T / shading.mean(), shading / shading.mean())


def als_diagonal(rgb: ArrayLike, xyz: ArrayLike) -> ShadedMatrix:
    """Their algorithm 1: alternating least squares with a factor for each patch."""
    camera, true = triples(rgb, xyz)
    return _alternate(
        camera, true, lambda mapped: (mapped * true).sum(axis=1) / np.maximum((mapped**2).sum(axis=1), 1e-30)
    )


def als_dct(rgb: ArrayLike, xyz: ArrayLike, shape: tuple[int, int], count: int = 21) -> ShadedMatrix:
    """Their algorithm 2: with a smooth field of `count` cosines. Patches come row by row, in `shape`."""
    camera, true = triples(rgb, xyz)
    if len(camera) != shape[0] * shape[1] or count < 1:
        raise InputError(f"{len(camera)} patches do not fill a grid of {shape}, or {count} bases are too few")
    bases = dct_bases((shape[0], shape[1]), count)

    def best_field(mapped: Floats) -> Floats:
        normal = bases.T * (mapped**2).sum(axis=1) @ bases
        field: Floats = bases @ np.linalg.lstsq(normal, bases.T @ (mapped * true).sum(axis=1))[0]
        return field

    return _alternate(camera, true, best_field)


def minimise_angles(rgb: ArrayLike, xyz: ArrayLike) -> ShadedMatrix:
    """Their baseline, after Funt and Bastani: the matrix that best matches directions, whatever the lengths."""
    camera, true = triples(rgb, xyz)

    def lengths(vectors: Floats) -> Floats:
        return np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)  # type: ignore[no-any-return]

    def chords(entries: Floats) -> Floats:
        mapped = camera @ entries.reshape(3, 3)
        return np.append(
            mapped / lengths(mapped) - true / lengths(true), np.linalg.norm(entries) - np.linalg.norm(start)
        )

    start = np.linalg.lstsq(camera, true)[0]
    matrix = least_squares(chords, start.ravel(), loss="soft_l1", f_scale=1e-3).x.reshape(3, 3)
    shading = (lengths(camera @ matrix) / lengths(true)).ravel()
    return ShadedMatrix(matrix.T / shading.mean(), shading / shading.mean())


def evaluate_shading(
    reflectances: Floats, shape: tuple[int, int], light: Floats, sensors: Floats, ratio: float | None = None
) -> dict[str, dict[str, float]]:
    """Their table I: ΔE*ab under uniform light, of matrices fitted under twenty Gaussian shadings.

    The shadings run from 1.7:1 to 13:1, or all have `ratio`. Each matrix is given its best overall scale.
    """
    bands = colorimetry.PAPER_BANDS
    rgb, xyz, white = (
        colorimetry.responses(surfaces[..., bands], light[bands], eyes[:, bands])
        for surfaces, eyes in (
            (reflectances, sensors),
            (reflectances, colorimetry.observer()),
            (light * 0 + 1, colorimetry.observer()),
        )
    )

    def errors(matrix: Floats) -> dict[str, float]:
        mapped = rgb @ matrix.T
        mapped *= (mapped * xyz).sum() / (mapped**2).sum()
        return summary(
            np.linalg.norm(colorimetry.xyz_to_lab(mapped, white) - colorimetry.xyz_to_lab(xyz, white), axis=1)
        )

    methods: dict[str, Callable[[Floats, Floats], ShadedMatrix]] = {
        "least_squares": partial(als_dct, shape=shape, count=1),
        "angle": minimise_angles,
        "als_diagonal": als_diagonal,
        **{f"als_dct_{count}": partial(als_dct, shape=shape, count=count) for count in (3, 6, 10, 15, 21)},
    }
    random, places = np.random.default_rng(0), np.indices(shape).reshape(2, -1).T
    photographs = []
    for strength in np.linspace(1.7, 13, _SHADINGS) if ratio is None else [ratio] * _SHADINGS:
        squares = ((places - random.uniform(0, 1, 2) * shape) ** 2).sum(axis=1)
        photographs.append(rgb * strength ** -((squares - squares.min()) / np.ptp(squares))[:, None])
    results = {}
    for name, method in methods.items():
        trials = [errors(method(photograph, xyz).matrix) for photograph in photographs]
        results[name] = {key: float(np.mean([trial[key] for trial in trials])) for key in trials[0]}
    return results | {"uniform": errors(np.linalg.lstsq(rgb, xyz)[0].T)}
