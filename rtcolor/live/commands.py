"""All that a view may ask of a running stream. A key in the window and a POST from the page both end here."""

import threading
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from rtcolor.color import Floats
from rtcolor.color.orientation import Area
from rtcolor.color.transfer import decode
from rtcolor.color.white import white_of
from rtcolor.controls import Controls
from rtcolor.controls.locks import WhiteLock
from rtcolor.errors import InputError
from rtcolor.live.publisher import Publisher
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.loop import FrameLoop
from rtcolor.stream.memory import Remembered, memory_of
from rtcolor.video.cameras.camera import Camera

_DARKEST_GREY = 0.004
"""Threshold, in linear light: a picked grey needs this much in every channel, or noise would set its colour."""
_BRIGHTEST_GREY = 0.93
"""Threshold, in linear light: a picked grey may have no more in any channel, or clipping would set its colour."""
_SPOT_REACH = 1 / 150
"""The half-width of the square that is averaged around a picked spot, as a share of the picture's shorter side."""


class Commands:
    """Changes the controls, from any thread."""

    def __init__(self, loop: FrameLoop, publisher: Publisher) -> None:
        self._loop = loop
        self._pipeline = loop.pipeline
        self._selector = loop.selector
        self._source_name = loop.source.name
        self._identity = loop.source.identity if isinstance(loop.source, Camera) else None
        self._publisher = publisher
        self._one_at_a_time = threading.Lock()

    @property
    def can_remember(self) -> bool:
        return self._identity is not None

    def change(self, *, remember: bool = False, **changes: Any) -> Future[None]:
        """Changes these fields of `Controls`, and perhaps stores the result for the camera. It does all or nothing.

        The result is done once the change is in force, which on live video may be after kernels have been compiled.
        """
        changes = self._pipeline.checked(**changes)  # this may download the face detector, and so takes no lock
        with self._one_at_a_time:
            if remember:
                self._remember(replace(self._pipeline.controls, **changes), self._loop.stated_controls | changes.keys())
            in_force = self._pipeline.change(**changes)
            self._loop.stated_controls.update(changes)
            self._publisher.refresh()
        if not in_force.done():
            in_force.add_done_callback(lambda _: self._publisher.refresh())
        return in_force

    def present_lock(self, warmer_mireds: float = 0) -> WhiteLock:
        """Returns a lock that holds the picture as it is, or makes it this much warmer."""
        # Balancing for a cooler illuminant makes a warmer picture.
        return WhiteLock(self._pipeline.shifted_white(-warmer_mireds))

    def grey_lock(self, x: float, y: float) -> WhiteLock:
        """Returns the lock under which a spot is grey. Its place is in shares of the upright picture."""
        frame = self._publisher.latest
        if frame is None:
            raise InputError("there is no picture yet to pick a grey from")
        rgb = _camera_rgb_at(frame, x, y)
        if rgb.max() > _BRIGHTEST_GREY:
            raise InputError("too bright there to balance on; pick a mid grey")
        if rgb.min() < _DARKEST_GREY:
            raise InputError("too dark there to balance on; pick a mid grey")
        return WhiteLock(white_of(rgb))

    def within_frame(self, area: Area) -> Area:
        """Returns a rectangle that was drawn on the picture, as shares of the source's frame."""
        frame = self._publisher.latest
        return frame.area.shares(area) if frame else area

    def changes_to_keep_skin(self) -> dict[str, Any]:
        return self._pipeline.changes_to_keep_skin()

    def _remember(self, controls: Controls, stated: set[str]) -> None:
        memory = memory_of(self._source_name, self._identity)
        memory.store(Remembered.of(self._selector.to_remember(), controls, stated))


def _camera_rgb_at(frame: BalancedFrame, x: float, y: float) -> Floats:
    """Returns the mean linear RGB, before white balance, around a place in the upright picture."""
    x = (x - frame.area.left) / frame.area.width
    y = (y - frame.area.top) / frame.area.height
    if not (0 <= x <= 1 and 0 <= y <= 1):
        raise InputError("that is outside the corrected picture; pick a grey within it")
    x, y = frame.source.orientation.stored_place(x, y)
    width, height = frame.source.size
    column = min(int(x * width), width - 1)
    row = min(int(y * height), height - 1)
    reach = max(int(min(width, height) * _SPOT_REACH), 1)
    rows = slice(max(row - reach, 0), row + reach + 1)
    columns = slice(max(column - reach, 0), column + reach + 1)

    bgr = frame.render(frame.correction.without_colour()._replace(peak=1.0))
    rgb: Floats = decode(bgr[rows, columns, ::-1] / 255, "srgb").mean(axis=(0, 1))
    return rgb
