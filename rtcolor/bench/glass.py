"""Glass to glass: the window flashes at a camera, and the time until that is seen and corrected is measured.

The loop is the one that a viewer has, entered at another place: screen, camera, transfer, rtcolor, screen.
"""

import random
import time
from collections.abc import Iterator
from typing import Any

from rtcolor.color import Floats
from rtcolor.errors import DeviceError
from rtcolor.live.meter import percentiles
from rtcolor.live.window.window import POLL_SECONDS, Window
from rtcolor.stream.stream import Stream
from rtcolor.video.source import START_SECONDS

_SETTLE_SECONDS = 1.2
_LONGEST_SECONDS = 2.0
_LEAST_CONTRAST = 0.03


class _Quit(Exception):
    pass


class GlassToGlass:
    def __init__(self, window: Window, stream: Stream) -> None:
        self._window, self._stream = window, stream
        self._lit = False

    def measure(self, flashes: int) -> dict[str, Any]:
        self._window.appear()
        trips: list[float] = []
        missed = 0
        try:
            self._flash(lit=False)
            next(self._views(START_SECONDS), None)  # which compiles
            screen, dark, contrast = self._find_screen()
            while len(trips) + missed < flashes:
                # At random times, so that the flashes do not fall in step with the camera's frames.
                self._last_view(random.uniform(0.1, 0.25))
                flashed = self._flash(lit=not self._lit)
                seen = any(
                    (view[screen].mean() > dark + contrast / 2) == self._lit for view in self._views(_LONGEST_SECONDS)
                )
                trips += [time.perf_counter() - flashed] * seen
                missed += not seen
        except _Quit:
            pass
        if not trips:
            raise DeviceError("the camera saw no flash; aim it at the window, and fix its exposure if you can")
        times = {"min": round(1e3 * min(trips), 3), **percentiles(trips)}
        return {
            "flashes": len(trips),
            "missed": missed,
            "round_trip_ms": times,
            "trips_ms": [round(1e3 * t, 1) for t in trips],
        }

    def _find_screen(self) -> tuple[Any, float, float]:
        """The cells of the camera's view that the window fills; their level when it is dark; and the step to lit."""
        levels = []
        for lit in False, True:
            self._flash(lit)
            levels.append(self._last_view(_SETTLE_SECONDS))
        dark, bright = levels
        if dark is None or bright is None or (change := bright - dark).max() < _LEAST_CONTRAST:
            raise DeviceError("the camera does not see the window flash; aim it at the window")
        screen = change > change.max() / 2
        return screen, float(dark[screen].mean()), float(change[screen].mean())

    def _flash(self, lit: bool) -> float:
        self._lit, started = lit, time.perf_counter()
        self._window.clear(float(lit))
        self._window.swap()
        return started

    def _views(self, seconds: float) -> Iterator[Floats]:
        """The brightness of each frame's cells, once it has been corrected."""
        deadline = time.perf_counter() + seconds
        while time.perf_counter() < deadline:
            events = self._window.events()
            if self._stream.ended or {"q", "escape"} & set(events):
                raise _Quit
            if "redraw" in events:
                self._flash(self._lit)
            if frame := self._stream.poll(POLL_SECONDS):
                frame.stored()
                yield self._stream.statistics().sample[..., 1]

    def _last_view(self, seconds: float) -> Floats | None:
        return [None, *self._views(seconds)][-1]
