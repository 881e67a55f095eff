"""The map from a chart's (column, row) to a picture's pixels, and its refinement against the picture."""

from dataclasses import dataclass, field, replace

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.fitting.charts.layout import Shape, cells_of
from rtcolor.opencv import cv2

SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
"""The corners of a square around the origin, clockwise from the top left."""

_CELL_SAMPLES = 20
"""The side of a cell in the straightened picture, in samples."""

_REACH_SAMPLES = 7
"""How far a patch's centre may move in one round of refinement."""

_FLAT_SAMPLES = 9
"""The side of the square that should be flat around a patch's centre."""

_ROUNDS = 3
"""The number of rounds in which the grid is refined."""

_BEND_TERMS = 10
"""The number of terms in the bend, which is a cubic in x and y."""

_STIFFNESS = 0.3
"""The weight of the ridge penalty on the bend's coefficients."""

_HINGE_CHANGES = np.linspace(-0.4, 0.4, 17)
"""The changes to a hinge's width, in cells, that a round of refinement tries."""

_OUTLIER_CELLS = 0.08
"""The scale of the robust fit: a centre that lies this far from the bent grid gets half of its weight."""


@dataclass(frozen=True)
class Grid:
    """A homography, after a smooth bend that takes up lens distortion and a curled card."""

    homography: Floats
    shape: Shape = (1, 1)
    bend: Floats = field(default_factory=lambda: np.zeros((_BEND_TERMS, 2)))
    hinge: float = 0.0
    """The gap between the chart's left and right halves, in cells, beyond the usual one between patches."""

    @classmethod
    def through(cls, cells: Floats, points: Floats, shape: Shape = (1, 1)) -> "Grid | None":
        """Fits a grid with no bend that takes `cells` to `points`, if there is one."""
        homography: Pixels | None = cv2.findHomography(cells.astype(float), points.astype(float))[0]
        return None if homography is None else cls(homography, shape)

    def points(self, cells: Floats) -> Floats:
        """Gives the (x, y) in the picture of each (column, row), which may be fractional."""
        return project(self.homography, self._spread(cells) + _cubic_terms(cells, self.shape) @ self.bend)

    def _spread(self, cells: Floats) -> Floats:
        """Moves the cells of the right half on by the hinge."""
        is_right = cells[..., :1] > (self.shape[1] - 1) / 2
        spread: Floats = cells + is_right * np.array([self.hinge, 0])
        return spread

    def pitch(self, cells: Floats) -> float:
        """Gives the distance between neighbouring patches in pixels: across or down, whichever is less."""
        centres = self.points(cells)
        pitches = []
        for direction in np.eye(2):
            distances = np.linalg.norm(self.points(cells + direction) - centres, axis=-1)
            pitches.append(float(np.median(distances)))
        return min(pitches)

    def refined(self, view: Floats) -> "Grid":
        """Moves each centre to the middle of its flat patch, as far as a smooth map lets it."""
        grid = self
        cells = cells_of(self.shape)
        for _ in range(_ROUNDS):
            offsets, confidence = _flattest_offsets(_straightened(view, grid), self.shape)
            wanted = grid.points(cells + offsets)
            trusted = confidence > 0.2
            if trusted.sum() < len(cells) / 2:
                break
            unbent = grid._refitted(cells[trusted], wanted[trusted])
            if unbent is None or not np.isfinite(np.linalg.cond(unbent.homography)):
                break
            residuals = project(np.linalg.pinv(unbent.homography), wanted) - unbent._spread(cells)
            bend = _fit_bend(_cubic_terms(cells, self.shape), residuals, confidence)
            grid = Grid(unbent.homography, self.shape, bend, unbent.hinge)
        return grid

    def _refitted(self, cells: Floats, points: Floats) -> "Grid | None":
        """Fits a grid with no bend anew, and with it the width of the hinge if there is one."""
        grids = []
        for hinge in (self.hinge + _HINGE_CHANGES) if self.hinge else [0.0]:
            hinged = replace(self, hinge=hinge)
            if grid := Grid.through(hinged._spread(cells), points, self.shape):
                grids.append(replace(grid, hinge=hinge))
        return min(grids, key=lambda grid: abs(grid.points(cells) - points).sum(), default=None)


def project(homography: Floats, points: Floats) -> Floats:
    """Applies a homography to (x, y) points. Those on its horizon stay finite."""
    moved = points @ homography[:, :2].T + homography[:, 2]
    depth = moved[..., 2:]
    projected: Floats = moved[..., :2] / np.where(abs(depth) > 1e-12, depth, 1e-12)
    return projected


def sampled(picture: Pixels, points: Floats) -> Pixels:
    """Reads the picture at A×B×2 points, by bilinear interpolation."""
    places = np.clip(points, -1e4, 3e4).astype(np.float32)
    return cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _cubic_terms(cells: Floats, shape: Shape) -> Floats:
    """Gives the terms of the bend, with x and y scaled to about ±1 over the chart."""
    middle = np.subtract(shape[::-1], 1) / 2
    x, y = np.moveaxis((cells - middle) / max(shape) * 2, -1, 0)
    return np.stack([x**0, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y], axis=-1)


def _fit_bend(terms: Floats, residuals: Floats, confidence: Floats) -> Floats:
    """Fits the bend by reweighted least squares, so that a stray centre does not pull the rest."""
    weights = confidence
    for _ in range(4):
        weighted = terms.T * weights
        bend: Floats = np.linalg.solve(weighted @ terms + _STIFFNESS * np.eye(_BEND_TERMS), weighted @ residuals)
        misses = np.linalg.norm(terms @ bend - residuals, axis=1)
        weights = confidence / (1 + (misses / _OUTLIER_CELLS) ** 2)
    return bend


def _straightened(picture: Pixels, grid: Grid) -> Floats:
    """Gives the chart face on, with half a cell around it."""
    rows, columns = (np.arange((side + 1) * _CELL_SAMPLES + 1) / _CELL_SAMPLES - 1 for side in grid.shape)
    points = grid.points(np.stack(np.meshgrid(columns, rows), axis=-1))
    pixels_per_sample = grid.pitch(cells_of(grid.shape)) // _CELL_SAMPLES
    shrink = int(np.clip(pixels_per_sample, 1, min(picture.shape[:2])))
    if shrink > 1:  # or noise would alias
        picture = cv2.resize(picture, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    return sampled(picture, (points + 0.5) / shrink - 0.5)


def _local_spread(picture: Pixels) -> Floats:
    """Gives the standard deviation around each pixel, over all channels. It is never quite zero."""
    picture = cv2.GaussianBlur(picture, (0, 0), 0.8)
    window = (_FLAT_SAMPLES, _FLAT_SAMPLES)
    mean = cv2.blur(picture, window)
    mean_square = cv2.blur(picture * picture, window)
    spread: Floats = np.sqrt(np.maximum(mean_square - mean * mean, 0).sum(axis=-1)) + 0.004
    return spread


def _flattest_offsets(straightened: Pixels, shape: Shape) -> tuple[Floats, Floats]:
    """Gives the way from each cell to the middle of the flat area there, and the confidence in that.

    The confidence runs from 0 to 1, and says how plainly the flat area is enclosed.
    """
    steps = np.arange(-_REACH_SAMPLES, _REACH_SAMPLES + 1)
    x, y = ((cells_of(shape).astype(int) + 1) * _CELL_SAMPLES).T
    spread = _local_spread(straightened)
    around = spread[y[:, None, None] + steps[:, None], x[:, None, None] + steps]  # cells × down × across
    least = around.min(axis=(1, 2), keepdims=True)

    roughness = ((around - least) / (0.7 * least + 0.006)) ** 2
    remoteness = (steps[:, None] ** 2 + steps**2) / 200
    weights = np.exp(-roughness - remoteness)
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    offsets = np.column_stack([weights.sum(axis=1) @ steps, weights.sum(axis=2) @ steps]) / _CELL_SAMPLES

    top_and_bottom = around[:, [0, -1]]
    left_and_right = around[:, :, [0, -1]].transpose(0, 2, 1)
    rim = np.median(np.concatenate([top_and_bottom, left_and_right], axis=1), axis=(1, 2))
    return offsets, np.clip(np.log(rim / least.ravel()), 0.05, 1)
