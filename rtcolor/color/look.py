"""A look: a user's look-up table, which is applied last, to encoded sRGB."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtcolor.color import Floats

CURVE_POINTS = 4 * 255 + 1
"""The number of points in a look's curves. Every 8-bit code falls on one, and all fit in a row of any GPU's texture."""


@dataclass(frozen=True, eq=False)
class Look:
    """A curve for each channel, a cube, or the first and then the second."""

    path: Path
    text: str = field(repr=False)
    """The content of the file at `path`, from which the look was read."""
    curves: Floats | None
    """The three curves, as CURVE_POINTS × RGB, over inputs from 0 to 1."""
    cube: Floats | None
    """The 3-D table, indexed by blue, green and red, with the output's RGB last."""
    cube_domain: Floats
    """The RGB at the cube's first point, and the RGB at its last."""

    @property
    def parts(self) -> tuple[bool, bool]:
        """Whether it has curves, and whether it has a cube."""
        return self.curves is not None, self.cube is not None

    @property
    def cube_scale(self) -> Floats:
        """The steps of the cube for each unit of input, in each channel."""
        assert self.cube is not None
        low, high = self.cube_domain
        scale: Floats = (len(self.cube) - 1) / (high - low)
        return scale

    def apply(self, rgb: Floats) -> Floats:
        """Returns encoded sRGB in 0..1 with this look."""
        if self.curves is not None:
            rgb = through_curves(rgb, self.curves, np.array([[0.0] * 3, [1.0] * 3]))
        if self.cube is not None:
            rgb = _tetrahedral(self.cube, (rgb - self.cube_domain[0]) * self.cube_scale)
        return np.clip(rgb, 0, 1)


def through_curves(rgb: Floats, curves: Floats, domain: Floats) -> Floats:
    """Interpolates each channel in its own curve, whose points are evenly spread over the domain."""
    low, high = domain
    inputs = np.linspace(low, high, len(curves))
    channels = [np.interp(rgb[..., at], inputs[:, at], curves[:, at]) for at in range(3)]
    return np.stack(channels, axis=-1)


def _tetrahedral(cube: Floats, places: Floats) -> Floats:
    """Interpolates between four corners of a cell, so that greys depend on the cube's own greys alone.

    The corners lie on a path from the cell's darkest to its brightest, which takes the largest fraction's axis first.
    """
    side = len(cube)
    points = cube.reshape(-1, 3)
    places = np.clip(places, 0, side - 1)
    cells = np.minimum(places.astype(np.intp), side - 2)
    fractions = places - cells
    strides = np.array([1, side, side * side])

    corner = cells @ strides
    result: Floats = points[corner].astype(float)
    for axis in np.moveaxis(np.argsort(-fractions), -1, 0):
        next_corner = corner + strides[axis]
        fraction = np.take_along_axis(fractions, axis[..., None], axis=-1)
        result += fraction * (points[next_corner] - points[corner])
        corner = next_corner
    return result
