"""Frames that come with a buffer for each plane, as V4L2's NV12M and YUV420M do."""

from typing import NamedTuple

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import SEMI_PLANAR_LAYOUTS
from rtcolor.errors import DeviceError


class _Plane(NamedTuple):
    rows: int
    row_bytes: int
    stride: int


class SeparatePlanes:
    """Joins the planes of one camera's frames into one array."""

    def __init__(self, name: str, layout: str, size: tuple[int, int], strides: tuple[int, ...]) -> None:
        """`name` is the camera's, for messages. `strides` has the bytes from row to row of each plane."""
        width, height = size
        if layout in SEMI_PLANAR_LAYOUTS:
            shapes = [(height, width), (height // 2, width)]
        else:
            shapes = [(height, width), (height // 2, width // 2), (height // 2, width // 2)]
        if len(strides) != len(shapes):
            raise DeviceError(f"{name}: the driver gives {layout} in {len(strides)} planes, not {len(shapes)}")
        self._planes = []
        for (rows, row_bytes), stride in zip(shapes, strides, strict=True):
            if 0 < stride < row_bytes:
                raise DeviceError(f"{name}: the driver gives a stride of {stride} bytes for rows of {row_bytes}")
            self._planes.append(_Plane(rows, row_bytes, stride or row_bytes))
        self._frame_bytes = width * height * 3 // 2

    def joined(self, buffers: list[Pixels]) -> Pixels:
        """Copies the planes end to end, without their padding. If one is cut short, so is the result."""
        frame = np.empty(self._frame_bytes, np.uint8)
        start = 0
        for buffer, (rows, row_bytes, stride) in zip(buffers, self._planes, strict=True):
            if len(buffer) < rows * stride:
                break
            end = start + rows * row_bytes
            padded = buffer[: rows * stride].reshape(rows, stride)
            frame[start:end].reshape(rows, row_bytes)[...] = padded[:, :row_bytes]
            start = end
        return frame[:start]
