"""Lens shading correction: gains that vary over the frame."""

from dataclasses import dataclass

import numpy as np

from rtcolor.color import Floats, Pixels

Crop = tuple[float, float, float, float]
"""The left, top, width and height of a frame, as shares of the whole sensor."""
WHOLE_SENSOR: Crop = 0.0, 0.0, 1.0, 1.0


@dataclass(frozen=True, eq=False)
class ShadingGrid:
    """Each gain holds at the centre of its cell. It is interpolated between the centres, and held beyond them."""

    gains: Floats
    """Rows × columns × RGB, over the whole sensor."""
    crop: Crop = WHOLE_SENSOR

    def at(self, shares_across: Floats, shares_down: Floats) -> Floats:
        """Down × across × RGB, for places that are given as shares of the frame."""
        rows, weights = self.rows_at(shares_down)
        across = self.across(shares_across)
        gains: Floats = across[rows] + (across[rows + 1] - across[rows]) * weights[:, None, None]
        return gains

    def for_frame(self, width: int, height: int) -> Floats:
        return self.at(pixel_centres(width), pixel_centres(height))

    def across(self, shares: Floats) -> Floats:
        """Each row of the grid at these places, and the last one again."""
        padded = np.pad(self.gains, ((0, 1), (0, 1), (0, 0)), mode="edge")
        columns, weights = _cells(self.crop[0] + shares * self.crop[2], self.gains.shape[1])
        gains: Floats = padded[:, columns] + np.diff(padded, axis=1)[:, columns] * weights[:, None]
        return gains

    def rows_at(self, shares: Floats) -> tuple[Pixels, Floats]:
        """The row of the grid above each place, and the weight of the one below."""
        return _cells(self.crop[1] + shares * self.crop[3], len(self.gains))


def pixel_centres(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _cells(shares: Floats, count: int) -> tuple[Pixels, Floats]:
    places = np.clip(shares * count - 0.5, 0, count - 1)
    return places.astype(np.intp), places % 1
