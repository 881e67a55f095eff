"""Finds lattices among a picture's flat areas: from a seed and two of its neighbours, outward ring by ring."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rtcolor.color import Floats, Pixels
from rtcolor.fitting.charts.grid import Grid, project
from rtcolor.fitting.charts.layout import Shape
from rtcolor.opencv import cv2

_FEWEST_CELLS = 7
"""Threshold: fewer blobs than this make no lattice."""

_MOST_SEEDS = 30
"""No more blobs than this are tried as the start of a lattice."""

_NEIGHBOURS = 12
"""Each blob is compared with this many of the nearest."""

_SMALLEST_AREA = 12
"""Threshold, in pixels: a smaller flat area is not taken for a patch."""


class Lattice(NamedTuple):
    """Points in a picture, each with its whole-numbered (column, row)."""

    cells: Floats
    points: Floats


class _Blobs(NamedTuple):
    """The flat areas that are shaped like a patch."""

    centres: Floats
    covariances: Floats


class _Neighbours(NamedTuple):
    """Each blob's nearest others, as blobs × neighbours, measured so that the blob itself is a unit square."""

    indices: Pixels
    steps: Floats
    """The offset to each neighbour."""
    distances: Floats
    unlikeness: Floats
    """How much each neighbour's shape differs from a unit square, and so from the blob's own."""
    alike: Pixels
    """Whether each neighbour could be a patch of the same chart."""


def lattices_in(flat: Pixels, shape: Shape) -> Iterator[Lattice]:
    """Gives the lattices in a mask of flat pixels, for a chart of this shape. The likeliest come first."""
    patch_count = shape[0] * shape[1]
    blobs = _blobs(flat, largest_area=flat.size / patch_count)
    centres = blobs.centres
    if len(centres) < _FEWEST_CELLS:
        return
    log_sizes = np.log(np.linalg.det(blobs.covariances)) / 4
    neighbours = _neighbours(blobs)
    promise = (neighbours.alike / (0.3 + neighbours.unlikeness)).sum(axis=1)
    used = np.zeros(len(centres), bool)
    for seed in np.argsort(-promise)[:_MOST_SEEDS]:
        pair = _perpendicular_neighbours(neighbours, seed)
        if used[seed] or pair is None:
            continue
        across, down = centres[pair] - centres[seed]
        homography = np.vstack([np.column_stack([across, down, centres[seed]]), [0, 0, 1]])
        members, cells = _grow(homography, centres, log_sizes - log_sizes[seed], max(shape))
        if len(members) >= _FEWEST_CELLS and np.ptp(cells, axis=0).min() >= 1:
            if len(members) > patch_count / 2:
                used[members] = True
            yield Lattice(cells, centres[members])


def _blobs(flat: Pixels, largest_area: float) -> _Blobs:
    mask = cv2.morphologyEx(flat.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    outlines, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    centres = []
    covariances = []
    for index, outline in enumerate(outlines):
        is_hole = hierarchy[0, index, 3] >= 0  # it has a parent
        if is_hole:
            continue
        area = cv2.contourArea(outline)
        if not _SMALLEST_AREA <= area <= largest_area:
            continue
        moments = cv2.moments(outline)
        xx, xy, yy = (moments[name] / area for name in ("mu20", "mu11", "mu02"))
        root = max(xx * yy - xy * xy, 1e-9) ** 0.5
        # A parallelogram's area is 12 times that root; anything ragged has less.
        is_solid = area > 11.2 * root
        is_squat = xx + yy < 4.5 * root
        if is_solid and is_squat:
            centres.append((moments["m10"] / area, moments["m01"] / area))
            covariances.append(((xx, xy), (xy, yy)))
    return _Blobs(np.reshape(centres, (-1, 2)), np.reshape(covariances, (-1, 2, 2)))


def _neighbours(blobs: _Blobs) -> _Neighbours:
    centres, covariances = blobs
    _, nearest = KDTree(centres).query(centres, min(len(centres), 1 + _NEIGHBOURS))
    indices = nearest[:, 1:]  # the nearest of all is the blob itself
    to_square = np.linalg.inv(np.linalg.cholesky(12 * covariances))
    steps = np.einsum("nij,nkj->nki", to_square, centres[indices] - centres[:, None])
    distances = np.linalg.norm(steps, axis=-1)
    shapes = to_square[:, None] @ (12 * covariances[indices]) @ to_square.mT[:, None]
    unlikeness = np.linalg.norm(shapes - np.eye(2), axis=(2, 3))
    # On a chart, a patch's neighbours lie one to three units away.
    alike = (unlikeness < 0.9) & (distances < 3.6)
    return _Neighbours(indices, steps, distances, unlikeness, alike)


def _perpendicular_neighbours(neighbours: _Neighbours, seed: int) -> Pixels | None:
    """Picks the seed's nearest like neighbour, and one about as near at right angles to it, if there are such."""
    steps = neighbours.steps[seed]
    distances = neighbours.distances[seed]
    candidates = sorted(np.flatnonzero(neighbours.alike[seed]).tolist(), key=lambda index: distances[index])
    if not candidates:
        return None
    first, *others = candidates
    cosines = steps @ steps[first] / (distances * distances[first] + 1e-9)
    second = next((index for index in others if abs(cosines[index]) < 0.35), None)
    if second is None or distances[second] > 1.6 * distances[first]:
        return None
    return neighbours.indices[seed, [first, second]]


def _grow(homography: Floats, centres: Floats, log_size_ratios: Floats, rings: int) -> tuple[Pixels, Floats]:
    """Takes in the blobs that lie on the lattice, ring by ring. Gives their indices and their cells."""
    like_in_size = abs(log_size_ratios) < 0.5
    for ring in range(1, rings + 1):
        places = project(np.linalg.pinv(homography), centres)
        nearest_cells = places.round()
        on_lattice = abs(places - nearest_cells).max(axis=1) < 0.22
        within_ring = abs(nearest_cells).max(axis=1) <= ring
        members = np.flatnonzero(on_lattice & within_ring & like_in_size)
        cells = nearest_cells[members]
        if len(members) < min(2 * ring + 1, _FEWEST_CELLS):
            break
        homography = _homography_through(cells, centres[members])
    return members, cells


def _homography_through(cells: Floats, points: Floats) -> Floats:
    """Fits a map from cells to points. It is affine until the points are spread widely enough to show perspective."""
    if len(cells) >= 8 and np.ptp(cells, axis=0).min() >= 2:
        grid = Grid.through(cells, points)
        if grid:
            return grid.homography
    affine = np.linalg.lstsq(np.insert(cells, 2, 1, axis=1), points)[0].T
    return np.vstack([affine, [0, 0, 1]])
