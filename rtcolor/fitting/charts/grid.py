"""The map from a chart's (column, row) to a picture's pixels, and its refinement against the picture."""

from dataclasses import dataclass, field

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.fitting.charts.reference import cells_of
from rtcolor.video.opencv import cv2

_CELL = 20  # samples to a cell in the straightened picture
_REACH, _WINDOW = 7, 9  # how far a centre may move in one round, and the square that should be flat, in those
_STIFFNESS = 0.3


@dataclass(frozen=True)
class Grid:
    """A homography, after a smooth bend that takes up lens distortion and a curled card."""

    homography: Floats
    shape: tuple[int, int] = (1, 1)
    bend: Floats = field(default_factory=lambda: np.zeros((10, 2)))

    @classmethod
    def through(cls, cells: Floats, points: Floats, shape: tuple[int, int] = (1, 1)) -> "Grid | None":
        homography: Pixels | None = cv2.findHomography(cells.astype(float), points.astype(float))[0]
        return None if homography is None else cls(homography, shape)

    def points(self, cells: Floats) -> Floats:
        return project(self.homography, cells + self._terms(cells) @ self.bend)

    def _terms(self, cells: Floats) -> Floats:
        x, y = np.moveaxis((cells - np.subtract(self.shape[::-1], 1) / 2) / max(self.shape) * 2, -1, 0)
        return np.stack([x**0, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y], axis=-1)

    def pitch(self, cells: Floats) -> float:
        """The least distance between neighbouring patches, in pixels."""
        steps = (self.points(cells + step) - self.points(cells) for step in np.eye(2))
        return min(float(np.median(np.linalg.norm(step, axis=-1))) for step in steps)

    def refined(self, view: Floats, rounds: int = 3) -> "Grid":
        """Each centre moves to the middle of its flat patch, as far as a smooth map lets it."""
        grid, cells = self, cells_of(self.shape)
        for _ in range(rounds):
            offsets, sureness = _flattest_offsets(straightened(view, grid, _CELL), self.shape)
            wanted = grid.points(cells + offsets)
            sure = sureness > 0.2
            flat = Grid.through(cells[sure], wanted[sure], self.shape) if sure.sum() >= len(cells) / 2 else None
            if flat is None or not np.isfinite(np.linalg.cond(flat.homography)):
                break
            terms, rest, weights = (
                flat._terms(cells),
                project(np.linalg.pinv(flat.homography), wanted) - cells,
                sureness,
            )
            for _ in range(4):
                weighted = terms.T * weights
                bend = np.linalg.solve(weighted @ terms + _STIFFNESS * np.eye(10), weighted @ rest)
                weights = sureness / (1 + (np.linalg.norm(terms @ bend - rest, axis=1) / 0.08) ** 2)
            grid = Grid(flat.homography, self.shape, bend)
        return grid


def project(homography: Floats, points: Floats) -> Floats:
    moved = points @ homography[:, :2].T + homography[:, 2]
    projected: Floats = moved[..., :2] / np.where(abs(moved[..., 2:]) > 1e-12, moved[..., 2:], 1e-12)
    return projected


def sampled(picture: Pixels, points: Floats) -> Pixels:
    """Bilinear, at A×B×2 points."""
    places = np.clip(points, -1e4, 3e4).astype(np.float32)
    return cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def straightened(picture: Pixels, grid: Grid, samples: int) -> Floats:
    """The chart face on, with half a cell around it, at `samples` to a cell."""
    rows, columns = (np.arange((side + 1) * samples + 1) / samples - 1 for side in grid.shape)
    points = grid.points(np.stack(np.meshgrid(columns, rows), axis=-1))
    shrink = int(np.clip(grid.pitch(cells_of(grid.shape)) // samples, 1, min(picture.shape[:2])))
    if shrink > 1:  # or noise would alias
        picture = cv2.resize(picture, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    return sampled(picture, (points + 0.5) / shrink - 0.5)


def _flattest_offsets(face: Pixels, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """For each cell, the way to the middle of the flat area there; and from 0 to 1, how plainly that is enclosed."""
    face = cv2.GaussianBlur(face, (0, 0), 0.8)
    mean, square = (cv2.blur(values, (_WINDOW, _WINDOW)) for values in (face, face * face))
    spread = np.sqrt(np.maximum(square - mean * mean, 0).sum(axis=-1)) + 0.004
    steps = np.arange(-_REACH, _REACH + 1)
    x, y = ((cells_of(shape).astype(int) + 1) * _CELL).T
    around = spread[y[:, None, None] + steps[:, None], x[:, None, None] + steps]
    least = around.min(axis=(1, 2), keepdims=True)
    weights = np.exp(-(((around - least) / (0.7 * least + 0.006)) ** 2) - (steps[:, None] ** 2 + steps**2) / 200)
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    offsets = np.column_stack([weights.sum(axis=1) @ steps, weights.sum(axis=2) @ steps]) / _CELL
    rim = np.concatenate([around[:, [0, -1]], around[:, :, [0, -1]].transpose(0, 2, 1)], axis=1)
    return offsets, np.clip(np.log(np.median(rim, axis=(1, 2)) / least.ravel()), 0.05, 1)
