"""Changes the layout of a finished BGR picture, for one that had to be turned or resized first."""

from functools import cache

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.chroma import decimation
from rtcolor.color.pixel_format import BGR, PixelFormat
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.frames import as_planes, read_width
from rtcolor.simd.lanes import Index, Lanes, Triple
from rtcolor.simd.memory import Plane, Row
from rtcolor.simd.stages import along_row, vector_width
from rtcolor.simd.triples import load_triples
from rtcolor.simd.ycbcr import ENCODED_ZERO, Packing, YCbCrWriter, coding_of, left_part


def recoded(bgr: Pixels, output: PixelFormat) -> Pixels:
    """The same picture in the format `output`, as a contiguous array."""
    if output.layout == "bgr":
        return np.ascontiguousarray(bgr)
    if output.layout == "rgb":
        return np.ascontiguousarray(bgr[..., ::-1])
    width, height = BGR.size(bgr)
    output.check_size(width, height)
    bgr_rows, _, _ = as_planes(bgr, BGR)
    out = np.empty(output.shape(read_width(width), height), np.uint8)
    scratch = np.empty((YCbCrWriter.SCRATCH_ROWS, read_width(width) + 2 * YCbCrWriter.MARGIN), np.float32)
    kernel = _recoding_kernel(Packing(output.layout, decimation(BGR)))
    kernel(bgr_rows, coding_of(output), scratch, out.reshape(len(out), -1))
    return np.ascontiguousarray(left_part(out, output, width))


@traced(width=lambda packing: vector_width())
def _recode_rows(packing: Packing, bgr: Plane, coding: Row, scratch: Plane, out: Plane) -> None:
    width = bgr.columns // 3
    writer = YCbCrWriter(packing, coding, scratch, out, width)

    def read(x: Index) -> Triple:
        return load_triples(bgr[y] + x * 3)

    def write(x: Index, blue: Lanes, green: Lanes, red: Lanes) -> None:
        writer.write(y, x, [channel + ENCODED_ZERO for channel in (red, green, blue)])

    with bgr.rows.count_up() as y:
        along_row(width, [[read, write]])
        writer.finish_row(y)


@cache
def _recoding_kernel(packing: Packing) -> Kernel:
    def recode(bgr: Pixels, coding: Floats, scratch: Floats, out: Pixels) -> None:
        _recode_rows(packing, bgr, coding, scratch, out)

    return compile_kernel(
        recode,
        array_type("uint8", 2, strided=True, readonly=True),  # bgr
        array_type("float32", 1),  # coding
        array_type("float32", 2),  # scratch
        array_type("uint8", 2),  # out
    )
