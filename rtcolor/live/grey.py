"""Measures what a user has picked as grey, and refuses what cannot be."""

import numpy as np

from rtcolor.balance.plane import ChromaPlane
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.orientation import Area
from rtcolor.color.transfer import decode
from rtcolor.color.white import white_of
from rtcolor.errors import InputError
from rtcolor.stream.frame import BalancedFrame

_DARKEST_GREY = 0.004
"""Threshold, in linear light: a grey needs this much in every channel, or noise would set its colour."""
_BRIGHTEST_GREY = 0.93
"""Threshold, in linear light: a grey may have no more in any channel, or clipping would set its colour."""
_SPOT_REACH = 1 / 150
"""The half-width of the square that is averaged around a picked spot, as a share of the picture's shorter side."""
_FARTHEST_FROM_ESTIMATE = 0.55
"""Threshold, in the chroma plane: 120 mired. An estimate is hardly ever that far from a grey under the same light."""
_FARTHEST_FROM_MEAN = 0.3
"""Threshold, in the chroma plane: a spot this near the frame's mean colour shares its cast, however strong that is."""
_SAMPLES_A_SIDE = 64


def white_at(frame: BalancedFrame, x: float, y: float) -> White:
    """Returns the white of a spot, whose place is in shares of the upright picture."""
    spot = frame.area.shares(Area(x, y, 0, 0))
    if not (0 <= spot.left <= 1 and 0 <= spot.top <= 1):
        raise InputError("that is outside the corrected picture; pick a grey within it")
    return white_in(frame, spot)


def white_in(frame: BalancedFrame, area: Area) -> White:
    """Returns the white of an area of the source's upright frame. It raises `InputError` unless that can be grey."""
    camera_bgr = frame.render(frame.correction.without_colour()._replace(peak=1.0))
    rgb = _mean_rgb(_part(camera_bgr, frame.source.orientation.stored_area(area)))
    if rgb.max() > _BRIGHTEST_GREY:
        raise InputError("too bright there to balance on; pick a mid grey")
    if rgb.mean() < 2 * _DARKEST_GREY:
        raise InputError("too dark there to balance on; pick a mid grey")
    if any(_holds_middle_of(face, area) for face in frame.balance.faces):
        raise InputError("that is not grey, but a face; pick something white or grey")
    if not _may_be_grey(rgb, _mean_rgb(camera_bgr), frame):
        raise InputError("that is not grey; pick something white or grey, such as paper or a wall")
    if rgb.min() < _DARKEST_GREY:
        raise InputError("too dark there to balance on; pick a mid grey")
    return white_of(rgb)


def _may_be_grey(rgb: Floats, frames_rgb: Floats, frame: BalancedFrame) -> bool:
    plane = ChromaPlane(frame.balance.calibration)

    def point_of(colour: Floats) -> complex:
        return plane.point(white_of(np.maximum(colour, _DARKEST_GREY / 10)))

    point = point_of(rgb)
    if abs(point - point_of(frames_rgb)) < _FARTHEST_FROM_MEAN:
        return True
    return abs(point - plane.point(frame.balance.light.white)) < _FARTHEST_FROM_ESTIMATE


def _part(picture: Pixels, area: Area) -> Pixels:
    """Returns an area of a picture. A spot is widened to a small square."""
    height, width, _ = picture.shape
    reach = 0 if area.width else max(int(min(width, height) * _SPOT_REACH), 1)
    left = min(int(area.left * width), width - 1)
    top = min(int(area.top * height), height - 1)
    right = left + max(int(area.width * width), 1)
    bottom = top + max(int(area.height * height), 1)
    return picture[max(top - reach, 0) : bottom + reach, max(left - reach, 0) : right + reach]


def _mean_rgb(bgr: Pixels) -> Floats:
    step = max(min(bgr.shape[:2]) // _SAMPLES_A_SIDE, 1)
    rgb: Floats = decode(bgr[::step, ::step, ::-1] / 255, "srgb").mean(axis=(0, 1))
    return rgb


def _holds_middle_of(outer: Area, inner: Area) -> bool:
    middle = outer.shares(inner.part(Area(0.5, 0.5, 0, 0)))
    return 0 < middle.left < 1 and 0 < middle.top < 1
