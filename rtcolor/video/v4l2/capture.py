"""A capture node's format and buffers. The single-planar and the multi-planar API look alike from outside."""

import ctypes
import mmap
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtcolor.color import Pixels
from rtcolor.video.v4l2 import abi
from rtcolor.video.v4l2.device import Device

_BUFFERS = 4
"""The number of capture buffers. With fewer, a driver skips every other frame. They are drained, so add no delay."""


class GrantedFormat(NamedTuple):
    """The format that a driver has agreed to. The last four fields are its colour tags, in V4L2's numbers."""

    code: str
    size: tuple[int, int]
    strides: tuple[int, ...]
    """The bytes from row to row, for each plane that has a buffer of its own."""
    field: int
    """How the fields of interlaced video lie in a buffer."""
    space: int
    encoding: int
    range: int
    transfer: int


class FilledBuffer(NamedTuple):
    """A copy of what the driver put in a buffer."""

    data: Pixels
    captured: float
    """When the frame was taken, by `time.perf_counter`."""
    sequence: int
    is_damaged: bool


def set_format(device: Device, code: str, size: tuple[int, int]) -> GrantedFormat:
    """Asks for a format and a size, and returns what the driver grants."""
    format = device.ask(abi.G_FMT, abi.Format(type=device.capture_type))
    if device.is_multiplanar:
        format.multiplanar_picture = abi.MultiplanarPicture(*size, abi.fourcc(code), abi.FIELD_NONE)
        picture = device.ask(abi.S_FMT, format).multiplanar_picture
        strides = tuple(plane.stride for plane in picture.planes[: max(picture.plane_count, 1)])
    else:
        format.picture = abi.Picture(*size, abi.fourcc(code), abi.FIELD_NONE, private=abi.EXTENDED_FIELDS)
        picture = device.ask(abi.S_FMT, format).picture
        strides = (picture.stride,)
    return GrantedFormat(
        code=abi.fourcc_name(picture.fourcc),
        size=(picture.width, picture.height),
        strides=strides,
        field=picture.field,
        space=picture.space,
        encoding=picture.encoding,
        range=picture.range,
        transfer=picture.transfer,
    )


class BufferQueue:
    """The memory-mapped buffers that a node streams into. Its methods raise `OSError`."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._maps: list[list[mmap.mmap]] = []
        """For each buffer, the memory of each of its planes."""
        self._planes = (abi.Plane * abi.MOST_PLANES)()
        """Where a multi-planar driver describes the planes of the buffer that was last asked about."""

    def start(self) -> None:
        """Maps the buffers, queues them, and starts the stream."""
        device = self._device
        granted = device.ask(abi.REQBUFS, abi.BufferRequest(_BUFFERS, device.capture_type, abi.MEMORY_MAPPED))
        for index in range(granted.count):
            buffer = device.ask(abi.QUERYBUF, self._blank_buffer(index))
            self._maps.append([])
            for plane in self._planes_of(buffer):
                self._maps[index].append(mmap.mmap(device.descriptor, plane.length, offset=plane.offset & 0xFFFFFFFF))
            device.ask(abi.QBUF, buffer)
        device.ask(abi.STREAMON, ctypes.c_int32(device.capture_type))

    def take(self, copy_out: Callable[[list[Pixels]], Pixels]) -> FilledBuffer:
        """Has `copy_out` copy the planes of the oldest filled buffer, and gives that back to the driver."""
        buffer = self._device.ask(abi.DQBUF, self._blank_buffer())
        captured = time.perf_counter() - _age_of(buffer)
        planes = zip(self._maps[buffer.index], self._planes_of(buffer), strict=True)
        data = copy_out([np.frombuffer(memory, np.uint8)[plane.data_offset : plane.used] for memory, plane in planes])
        filled = FilledBuffer(data, captured, buffer.sequence, bool(buffer.flags & abi.BUFFER_ERROR))
        self._device.ask(abi.QBUF, buffer)  # which overwrites its fields
        return filled

    def _blank_buffer(self, index: int = 0) -> abi.Buffer:
        buffer = abi.Buffer(index=index, type=self._device.capture_type, memory=abi.MEMORY_MAPPED)
        if self._device.is_multiplanar:
            buffer.offset = ctypes.addressof(self._planes)
            buffer.length = len(self._planes)
        return buffer

    def _planes_of(self, buffer: abi.Buffer) -> list[abi.Plane]:
        if self._device.is_multiplanar:
            return list(self._planes[: buffer.length])
        return [abi.Plane(buffer.used, buffer.length, buffer.offset)]

    def close(self) -> None:
        while self._maps:
            for memory in self._maps.pop():
                memory.close()


def _age_of(buffer: abi.Buffer) -> float:
    if buffer.flags & abi.TIMESTAMP_MASK != abi.TIMESTAMP_MONOTONIC:
        return 0.0
    return age_seconds(buffer.seconds + buffer.microseconds / 1e6)


def age_seconds(timestamp: float) -> float:
    """Returns the time since a driver's timestamp by the monotonic clock, or 0 if that cannot be believed."""
    age = time.clock_gettime(time.CLOCK_MONOTONIC) - timestamp
    return age if 0 < age < 1 else 0.0
