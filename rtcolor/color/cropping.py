"""A part of a frame in any layout, as a frame of its own."""

import math
from dataclasses import replace

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.orientation import Area
from rtcolor.color.pixel_format import PLANAR_LAYOUTS, RGB_LAYOUTS, SEMI_PLANAR_LAYOUTS, PixelFormat, Planar, Planes


def cropped(pixels: Pixels | Planes, format: PixelFormat, area: Area) -> tuple[Pixels | Planes, PixelFormat]:
    """Returns the pixels within an area of the stored frame, and their format. Only NV12 and NV21 are copied."""
    width, height = format.size(pixels)
    # A cut must not part the pixels that share chroma, a Bayer pattern or a packed group.
    step = 1 if format.layout in RGB_LAYOUTS else 2
    columns = _span(area.left, area.width, width, 4 if format.packed else step)
    rows = _span(area.top, area.height, height, step)

    if isinstance(pixels, Planes):
        return _cropped_planes(pixels, format, rows, columns), format
    if format.layout in PLANAR_LAYOUTS:
        planar = Planar(ycbcr=format.ycbcr, full_range=format.full_range)
        planes = Planes(*map(np.ascontiguousarray, format.planes_of(pixels)))
        return _cropped_planes(planes, planar, rows, columns), planar
    if format.layout in SEMI_PLANAR_LAYOUTS:
        chroma = pixels[height:][_divided(rows, 2), columns]
        return np.vstack([pixels[rows, columns], chroma]), format
    if format.packed:
        _, start = format.shape(columns.start, 1)
        _, stop = format.shape(columns.stop, 1)
        return pixels[rows, start:stop], replace(format, width=None)
    return pixels[rows, columns], format


def _span(start_share: float, length_share: float, length: int, step: int) -> slice:
    """Returns the whole steps that lie within a part of a side, and at least one."""
    steps = max(length // step, 1)
    # The margin keeps a share such as 0.3 × 10 from falling just short of 3.
    first = min(math.ceil(start_share * length / step - 1e-6), steps - 1)
    last = min(math.floor((start_share + length_share) * length / step + 1e-6), steps)
    return slice(first * step, max(last, first + 1) * step)


def _divided(span: slice, divisor: int) -> slice:
    return slice(span.start // divisor, span.stop // divisor)


def _cropped_planes(planes: Planes, format: PixelFormat, rows: slice, columns: slice) -> Planes:
    across, down = format.subsampling
    chroma = (_divided(rows, down), _divided(columns, across))
    return Planes(planes.luma[rows, columns], planes.cb[chroma], planes.cr[chroma])
