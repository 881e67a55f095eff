"""The caller's own arrays as a source: frames from picamera2, an industrial camera's SDK, or a test."""

import math
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from numbers import Real

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import InputError, naming
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request, Source

Arrays = Iterable[Pixels] | Iterable[tuple[Pixels, float]]
"""Frames, each alone or with its time in seconds."""

_END = object()


class ArraySource(Source):
    name = "the arrays"

    def __init__(self, arrays: Arrays, request: Request, *, live: bool, loop: bool) -> None:
        if request.stride is not None:
            raise InputError("stride is for raw frames in a file or pipe; of an array, slice the padding off")
        if loop and isinstance(arrays, Iterator):
            raise InputError("an iterator cannot be read twice, so it cannot loop; give a list")
        self.live = live
        self.fps = request.fps or self.fps
        self._format = _format_for(request)
        _refuse_single_frame(arrays, self._format)
        self._size = request.size
        self._arrays = arrays
        self._loop = loop
        self._items: Iterator[object] = iter(arrays)
        self._count = 0
        self._last_time = 0.0
        self._time_offset = 0.0
        self._is_closed = False
        self._in_use = threading.Lock()  # held while the caller's code runs

    def read(self) -> Frame | None:
        try:
            with self._in_use:
                return None if self._is_closed else self._next_frame()
        finally:
            if self._is_closed:
                self.close()

    def _next_frame(self) -> Frame | None:
        item = next(self._items, _END)
        repeats = item is _END and self._loop and self._count > 0
        if repeats:
            self._items = iter(self._arrays)
            item = next(self._items, _END)
        if item is _END or self._is_closed:
            return None
        captured = time.perf_counter()
        with naming(f"frame {self._count}"):
            given, given_time = _unpacked(item)
            pixels, format = self._format.picture_of(given)
            self._check_size(format.size(pixels))
        frame_time = self._time_of(given_time, repeats)
        self._count += 1
        # The caller may fill its array again, and the frame outlives that.
        return Frame(np.array(pixels, order="C"), format, frame_time, captured)

    def close(self) -> None:
        """Closes a generator, so that its own clean-up runs.

        A generator that is running cannot be closed, and a signal handler cannot wait for it, so then `read` does it.
        """
        self._is_closed = True
        if not self._in_use.acquire(blocking=False):
            return
        try:
            if isinstance(self._items, Generator):
                self._items.close()
        finally:
            self._in_use.release()

    def _check_size(self, size: tuple[int, int]) -> None:
        if self._size not in (None, size):
            width, height = size
            raise InputError(f"it is {width}×{height}, but size is {self._size}; arrays need no size")

    def _time_of(self, given_time: float | None, repeats: bool) -> float:
        if given_time is None:
            self._last_time = self._count / self.fps
            return self._last_time
        if repeats:  # time runs on through each repeat
            self._time_offset = self._last_time + 1 / self.fps - given_time
        self._last_time = given_time + self._time_offset
        return self._last_time


def _format_for(request: Request) -> PixelFormat:
    width = None
    if request.packed and request.size:  # only that tells packed pixels from the padding after them
        width = request.size[0]
    layout = request.layout or "bgr"
    standard = request.ycbcr or "bt601"
    return PixelFormat(layout, request.bits, standard, bool(request.full_range), request.packed, width)


def _refuse_single_frame(arrays: Arrays, format: PixelFormat) -> None:
    """Refuses one frame in place of many, whose rows would else be taken for frames."""
    frame_dimensions = len(format.shape(4, 4))
    if isinstance(arrays, np.ndarray) and arrays.ndim <= frame_dimensions:
        raise InputError("a source is several frames, not one array; put it in a list, or use Corrector")


def _unpacked(item: object) -> tuple[object, float | None]:
    """Returns an item's frame, and its time if it has one."""
    if not isinstance(item, tuple | list):
        return item, None
    match item:
        case (frame, Real() as seconds) if math.isfinite(seconds):
            return frame, float(seconds)
        case (np.ndarray(), seconds):
            raise InputError(f"its time must be a finite number of seconds, not {seconds!r:.40}")
    raise InputError(f"it must be a NumPy array or an (array, seconds) pair, not {type(item).__name__}")
