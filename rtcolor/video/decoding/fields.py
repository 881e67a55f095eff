"""Weaves the two fields of an interlaced camera's frame together."""

from dataclasses import replace

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PLANAR_LAYOUTS, SEMI_PLANAR_LAYOUTS, PixelFormat, Planes
from rtcolor.video.frame import Frame


def woven(top: Frame, bottom: Frame) -> Frame:
    """Returns the frame of two fields that were decoded apart."""
    if isinstance(top.pixels, Planes):
        return replace(top, pixels=Planes(*map(_interleaved, top.pixels, bottom.pixels)))
    return replace(top, pixels=_interleaved(top.pixels, bottom.pixels))


def woven_in_sequence(pixels: Pixels, format: PixelFormat, *, is_bottom_first: bool) -> Pixels:
    """Returns a frame from an array in which each plane holds all of one field, and then all of the other."""
    frame = np.array(pixels)
    has_planes = format.layout in PLANAR_LAYOUTS + SEMI_PLANAR_LAYOUTS
    for plane in format.planes_of(frame) if has_planes else [frame]:
        stored = plane.copy()
        first_field = plane[int(is_bottom_first) :: 2]
        first_field[...] = stored[: len(first_field)]
        plane[1 - is_bottom_first :: 2] = stored[len(first_field) :]
    return frame


def _interleaved(top: Pixels, bottom: Pixels) -> Pixels:
    return np.stack([top, bottom], axis=1).reshape(-1, *top.shape[1:])
