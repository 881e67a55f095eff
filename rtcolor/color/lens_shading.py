"""Gains that vary over the frame: the lens shading correction, and the local gains for people."""

from dataclasses import dataclass

import numpy as np

from rtcolor.color import Floats, Pixels

Crop = tuple[float, float, float, float]
"""The left, top, width and height of a frame, as shares of the whole sensor."""

WHOLE_SENSOR: Crop = 0.0, 0.0, 1.0, 1.0


@dataclass(frozen=True, eq=False)
class ShadingGrid:
    """A coarse grid of gains over the sensor.

    Each gain holds at the centre of its cell. It is interpolated between the centres, and held beyond them.
    The methods take positions as shares of the frame, from 0 at its left or top to 1.
    """

    gains: Floats
    """The gains over the whole sensor, as rows × columns × RGB."""
    crop: Crop = WHOLE_SENSOR
    """The part of the sensor that the frame shows."""

    def at(self, shares_across: Floats, shares_down: Floats) -> Floats:
        """The gains at every pair of these positions, as down × across × RGB."""
        rows, weights = self.rows_at(shares_down)
        across = self.across(shares_across)
        above = across[rows]
        below = across[rows + 1]
        gains: Floats = above + (below - above) * weights[:, None, None]
        return gains

    def for_frame(self, width: int, height: int) -> Floats:
        """The gains of every pixel in a frame, as H×W×3."""
        return self.at(pixel_centres(width), pixel_centres(height))

    def times(self, other: "ShadingGrid") -> "ShadingGrid":
        """The product of this grid, which must cover just the frame, and a smoother one."""
        rows, columns, _ = self.gains.shape
        return ShadingGrid(self.gains * other.for_frame(columns, rows))

    def across(self, shares: Floats) -> Floats:
        """Interpolates each row of the grid at these positions. The last row is repeated, so each has one below."""
        columns, weights = self.columns_at(shares)
        padded = np.pad(self.gains, ((0, 1), (0, 1), (0, 0)), mode="edge")
        steps = np.diff(padded, axis=1)
        gains: Floats = padded[:, columns] + steps[:, columns] * weights[:, None]
        return gains

    def columns_at(self, shares: Floats) -> tuple[Pixels, Floats]:
        """The column of the grid to the left of each position, and the weight of the next."""
        left, _, width, _ = self.crop
        return cells_at(left + shares * width, self.gains.shape[1])

    def rows_at(self, shares: Floats) -> tuple[Pixels, Floats]:
        """The row of the grid above each position, and the weight of the row below."""
        _, top, _, height = self.crop
        return cells_at(top + shares * height, len(self.gains))


def pixel_centres(count: int) -> Floats:
    """The centres of a line of `count` pixels, as shares of its length."""
    return (np.arange(count) + 0.5) / count


def cells_at(shares: Floats, count: int) -> tuple[Pixels, Floats]:
    """For each position along `count` cells: the cell whose centre comes before it, and the weight of the next."""
    positions = np.clip(shares * count - 0.5, 0, count - 1)
    return positions.astype(np.intp), positions % 1
