"""All that a view may ask of a running stream. A key in the window and a POST from the page both end here."""

import threading
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from rtcolor.color.orientation import Area
from rtcolor.controls import Controls
from rtcolor.controls.locks import WhiteLock
from rtcolor.errors import InputError
from rtcolor.live import grey
from rtcolor.live.publisher import Publisher
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.loop import FrameLoop
from rtcolor.stream.memory import Remembered, memory_of
from rtcolor.video.cameras.camera import Camera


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
        return WhiteLock(grey.white_at(self._latest_frame(), x, y))

    def changes_to_follow_grey(self, area: Area) -> dict[str, Any]:
        """Returns the change that makes a rectangle of the upright picture the reference, if it shows a grey."""
        frame = self._latest_frame()
        area = self.within_frame(area)
        grey.white_in(frame, area)
        return {"reference": area, "lock": None}

    def changes_to_reset(self, names: Iterable[str]) -> dict[str, Any]:
        """Returns the change that puts these fields of `Controls` back as the run was given them."""
        return {name: getattr(self._loop.given_controls, name) for name in names}

    def choose_webcam(self, device: str) -> None:
        self._publisher.call.choose_webcam(device)

    def within_frame(self, area: Area) -> Area:
        """Returns the part of a rectangle on the picture that lies in the source's frame, as shares of that."""
        inside = self._latest_frame().area.shares(area).within_picture()
        if min(inside.width, inside.height) <= 0:
            raise InputError("that is outside the corrected picture; mark something within it")
        return inside

    def changes_to_keep_skin(self) -> dict[str, Any]:
        return self._pipeline.changes_to_keep_skin()

    def _remember(self, controls: Controls, stated: set[str]) -> None:
        memory = memory_of(self._source_name, self._identity)
        memory.store(Remembered.of(self._selector.to_remember(), controls, stated, self._loop.source_options))

    def _latest_frame(self) -> BalancedFrame:
        frame = self._publisher.latest
        if frame is None:
            raise InputError("there is no picture yet to pick from")
        return frame
