"""How one frame lies in a run of bytes, as from a pipe or a driver."""

import math

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PLANAR_LAYOUTS, PixelFormat
from rtcolor.errors import InputError

_MOST_PADDING_BYTES = 2**16
"""A stride that leaves more than this after a row is taken for a mistake."""


class RawLayout:
    """The format, size and stride of frames that have no header."""

    def __init__(self, format: PixelFormat, size: tuple[int, int], stride: int | None = None) -> None:
        format.check_size(*size)
        self.format = format
        self._shape = format.shape(*size)
        has_two_bytes = (format.bits or 8) > 8 and not format.packed
        self._dtype = np.dtype("<u2" if has_two_bytes else "u1")
        self._row_bytes = math.prod(self._shape[1:]) * self._dtype.itemsize
        self._stride = stride or self._row_bytes
        padding = self._stride - self._row_bytes
        if not 0 <= padding <= _MOST_PADDING_BYTES or self._stride % self._dtype.itemsize:
            raise InputError(f"a stride of {self._stride} bytes does not suit rows of {self._row_bytes} bytes")
        self.frame_bytes = self._stride * self._shape[0]

    def pixels(self, data: Pixels) -> Pixels:
        """Returns the frame in the first `frame_bytes` of `data`. Only padded I420 or YV12 is copied."""
        rows = data[: self.frame_bytes].reshape(self._shape[0], self._stride)
        if self.format.layout in PLANAR_LAYOUTS and self._stride != self._row_bytes:
            return self._unpadded_i420(rows)
        return rows[:, : self._row_bytes].view(self._dtype).reshape(self._shape)

    def _unpadded_i420(self, rows: Pixels) -> Pixels:
        row_count, width = self._shape
        height = row_count * 2 // 3
        luma = rows[:height, :width]
        chroma = rows[height:].reshape(height, -1)[:, : width // 2]  # its rows have half the stride
        return np.vstack([luma, chroma.reshape(-1, width)])
