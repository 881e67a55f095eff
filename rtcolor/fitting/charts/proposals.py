"""Places where a chart may be. Each is a lattice; which of its cells are which patches is settled later."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rtcolor.color import Floats, Pixels
from rtcolor.fitting.charts.grid import Grid, project
from rtcolor.fitting.charts.reference import cells_of
from rtcolor.video.opencv import cv2

_MCC_TYPES = {(4, 6): cv2.mcc.MCC24, (10, 14): cv2.mcc.SG140}
_FLATNESSES = (0.1, 0.2, 0.05, 0.4)  # the most that a patch's log values may change over three pixels
_FEWEST_CELLS = 7
_MOST_SEEDS = 30


class Lattice(NamedTuple):
    cells: Floats
    points: Floats


def log_view(signal: Floats) -> Floats:
    """In logs, a cast and a change of exposure only add a constant, and a transfer function only scales."""
    level = np.maximum(signal[::4, ::4].mean(axis=(0, 1)), 1e-6)
    view: Floats = np.log(np.maximum(signal, 0) / level + 0.08, dtype=np.float32)
    return view


def _resized(picture: Floats, across: float, down: float) -> tuple[Pixels, Floats]:
    """The picture, and the zoom that it really got."""
    size = max(round(picture.shape[1] * across), 16), max(round(picture.shape[0] * down), 16)
    method = cv2.INTER_AREA if across < 1 else cv2.INTER_CUBIC
    return cv2.resize(picture, size, interpolation=method), np.divide(size, picture.shape[1::-1])


def proposals(signal: Floats, shape: tuple[int, int]) -> Iterator[Lattice]:
    """The cheap and likely ones first."""
    longest = max(signal.shape[:2])
    yield from _from_opencv(signal, shape, 900 / longest, 1)
    for side in 800, 1700, 400, min(max(longest, 2 * min(longest, 1200)), 3600):
        small, zoom = _resized(signal, *[min(side / longest, 4)] * 2)
        view = cv2.GaussianBlur(log_view(small), (0, 0), 0.9)
        change = cv2.morphologyEx(view, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        change = np.maximum(np.maximum(change[..., 0], change[..., 1]), change[..., 2])
        for flatness in _FLATNESSES:
            for cells, points in _lattices(*_blobs(change < flatness, shape), shape):
                yield Lattice(cells, (points + 0.5) / zoom - 0.5)
    for aspect in 0.6, 1.6:  # OpenCV wants patches that are nearly square
        yield from _from_opencv(signal, shape, 900 / longest, aspect)


def _from_opencv(signal: Floats, shape: tuple[int, int], scale: float, aspect: float) -> Iterator[Lattice]:
    if shape not in _MCC_TYPES:
        return
    small, zoom = _resized(signal, scale * aspect**0.5, scale / aspect**0.5)
    # Balanced, stretched, and with the median near mid grey, which suits dark and linear pictures too.
    small = np.clip(small / np.maximum(np.percentile(small[::4, ::4], 99.5, axis=(0, 1)), 1e-6), 0, 1)
    gamma = np.clip(np.log(0.4) / np.log(np.clip(np.median(small[::4, ::4]), 0.01, 0.4)), 0.4, 1)
    detector = cv2.mcc.CCheckerDetector.create()
    detector.setColorChartType(_MCC_TYPES[shape])
    try:
        found = (
            detector.getListColorChecker()
            if detector.process((255 * small[..., ::-1] ** gamma).astype(np.uint8))
            else ()
        )
    except cv2.error:
        return
    for checker in found:
        centres = np.reshape(checker.getColorCharts(), (-1, 4, 2)).mean(axis=1)
        yield Lattice(cells_of(shape), (centres + 0.5) / zoom - 0.5)


def _blobs(flat: Pixels, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """The centres and covariances of the flat areas that are shaped like a patch."""
    mask = cv2.morphologyEx(flat.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    outlines, nesting = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    centres, covariances = [], []
    for outline, (*_, parent) in zip(outlines, nesting[0] if outlines else (), strict=True):
        if parent < 0 and 12 <= (area := cv2.contourArea(outline)) <= flat.size / (shape[0] * shape[1]):
            moments = cv2.moments(outline)
            xx, xy, yy = (moments[name] / area for name in ("mu20", "mu11", "mu02"))
            root = max(xx * yy - xy * xy, 1e-9) ** 0.5
            # A parallelogram's area is 12 times that root; anything ragged has less.
            if area > 11.2 * root and xx + yy < 4.5 * root:
                centres.append((moments["m10"] / area, moments["m01"] / area))
                covariances.append(((xx, xy), (xy, yy)))
    return np.reshape(centres, (-1, 2)), np.reshape(covariances, (-1, 2, 2))


def _lattices(centres: Floats, covariances: Floats, shape: tuple[int, int]) -> Iterator[Lattice]:
    if len(centres) < _FEWEST_CELLS:
        return
    sizes = np.log(np.linalg.det(covariances)) / 4
    near = KDTree(centres).query(centres, min(len(centres), 13))[1][:, 1:]
    # Measured so that each blob is a unit square, its neighbours on a chart lie one to three units away.
    to_square = np.linalg.inv(np.linalg.cholesky(12 * covariances))
    steps = np.einsum("nij,nkj->nki", to_square, centres[near] - centres[:, None])
    lengths = np.linalg.norm(steps, axis=-1)
    unlikeness = np.linalg.norm(
        to_square[:, None] @ (12 * covariances[near]) @ to_square.mT[:, None] - np.eye(2), axis=(2, 3)
    )
    alike = (unlikeness < 0.9) & (lengths < 3.6)
    used = np.zeros(len(centres), bool)
    for seed in np.argsort(-(alike / (0.3 + unlikeness)).sum(axis=1))[:_MOST_SEEDS]:
        first, *others = sorted(np.flatnonzero(alike[seed]).tolist(), key=lambda index: lengths[seed, index]) or [0]
        cosines = steps[seed] @ steps[seed, first] / (lengths[seed] * lengths[seed, first] + 1e-9)
        second = next((index for index in others if abs(cosines[index]) < 0.35), None)
        if used[seed] or second is None or lengths[seed, second] > 1.6 * lengths[seed, first]:
            continue
        axes = centres[near[seed, [first, second]]] - centres[seed]
        members, cells = _grow(
            np.vstack([np.column_stack([*axes, centres[seed]]), [0, 0, 1]]), centres, sizes - sizes[seed], shape
        )
        if len(members) >= _FEWEST_CELLS and np.ptp(cells, axis=0).min() >= 1:
            used[members] |= len(members) > shape[0] * shape[1] / 2
            yield Lattice(cells, centres[members])


def _grow(homography: Floats, centres: Floats, sizes: Floats, shape: tuple[int, int]) -> tuple[Pixels, Floats]:
    """Takes in the blobs that lie on the lattice, ring by ring. Returns their indices and their cells."""
    for ring in range(1, max(shape) + 1):
        places = project(np.linalg.pinv(homography), centres)
        cells = places.round()
        fits = (abs(places - cells).max(axis=1) < 0.22) & (abs(cells).max(axis=1) <= ring) & (abs(sizes) < 0.5)
        members = np.flatnonzero(fits)
        cells = cells[members]
        if len(members) < min(2 * ring + 1, _FEWEST_CELLS):
            break
        spread_out = len(members) >= 8 and np.ptp(cells, axis=0).min() >= 2
        grid = Grid.through(cells, centres[members]) if spread_out else None
        affine = np.linalg.lstsq(np.insert(cells, 2, 1, axis=1), centres[members])[0].T
        homography = grid.homography if grid else np.vstack([affine, [0, 0, 1]])
    return members, cells
