"""A frame as the white balance reads it, whole or in the part that the user has marked."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtcolor.balance import SIDE
from rtcolor.color import Pixels
from rtcolor.color.cropping import cropped
from rtcolor.color.lens_shading import Crop, ShadingGrid, pixel_centres
from rtcolor.color.orientation import WHOLE_PICTURE, Area, Orientation
from rtcolor.color.pixel_format import PixelFormat, Planes


class ShadedFrame(NamedTuple):
    """A frame, with the lens shading correction that is to be applied to its samples."""

    pixels: Pixels | Planes
    format: PixelFormat
    shading: ShadingGrid | None
    """The lens shading correction for these pixels."""

    def part(self, area: Crop | None, orientation: Orientation) -> "ShadedFrame":
        """Returns the part of this frame that lies in an area of the upright picture. With None, that is all of it."""
        if area is None:
            return self
        stored = orientation.stored_area(Area(*area))
        pixels, format = cropped(self.pixels, self.format, stored)
        if self.shading is None:
            return ShadedFrame(pixels, format, None)
        return ShadedFrame(pixels, format, _shading_within(self.shading, stored))


@lru_cache(maxsize=4)
def cells_of_reference(reference: Crop, region: Crop | None, orientation: Orientation) -> Pixels:
    """Returns a mask of the cells, in a sample of the region, whose centres lie in the reference."""
    sampled = orientation.stored_area(Area(*region or WHOLE_PICTURE))
    card = sampled.shares(orientation.stored_area(Area(*reference)))
    centres = pixel_centres(SIDE)
    in_columns = (card.left <= centres) & (centres <= card.left + card.width)
    in_rows = (card.top <= centres) & (centres <= card.top + card.height)
    return np.outer(in_rows, in_columns)


@lru_cache(maxsize=4)
def _shading_within(shading: ShadingGrid, area: Area) -> ShadingGrid:
    return ShadingGrid(shading.gains, Area(*shading.crop).part(area))
