"""How one frame lies in a run of bytes, as from a pipe or a driver."""

import math

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import InputError


class RawLayout:
    def __init__(self, format: PixelFormat, size: tuple[int, int], stride: int | None = None) -> None:
        format.check_size(*size)
        self.format = format
        self._shape = format.shape(*size)
        self._dtype = np.dtype("<u2" if (format.bits or 8) > 8 and not format.packed else "u1")
        self._row_bytes = math.prod(self._shape[1:]) * self._dtype.itemsize
        self._stride = stride or self._row_bytes
        if not self._row_bytes <= self._stride <= self._row_bytes + 2**16 or self._stride % self._dtype.itemsize:
            raise InputError(f"a stride of {self._stride} bytes does not suit rows of {self._row_bytes} bytes")
        self.frame_bytes = self._stride * self._shape[0]

    def pixels(self, data: Pixels) -> Pixels:
        """A view of `frame_bytes` bytes, unless padded I420 has to be packed."""
        rows = data[: self.frame_bytes].reshape(self._shape[0], self._stride)
        if self.format.layout == "i420" and self._stride != self._row_bytes:
            height, width = self._shape[0] * 2 // 3, self._shape[1]
            chroma = rows[height:].reshape(height, -1)[:, : width // 2]  # its rows have half the stride
            return np.vstack([rows[:height, :width], chroma.reshape(-1, width)])
        return rows[:, : self._row_bytes].view(self._dtype).reshape(self._shape)
