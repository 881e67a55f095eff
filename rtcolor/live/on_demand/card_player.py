"""Keeps a card on the virtual cameras. Chromium ends a call whose camera is silent for 10 s, and restarts it after 1 s.

The loop cannot do that itself, as it is held up by a webcam that is slow to open, and by kernels that are compiled.
"""

import threading
from collections.abc import Sequence

from rtcolor.errors import DeviceError
from rtcolor.live.on_demand.card import draw_card
from rtcolor.video.sinks.loopback import Loopback

_PERIOD_SECONDS = 0.1


class CardPlayer:
    """Repeats a card on a thread of its own, which sleeps while there is none."""

    def __init__(self, cameras: Sequence[Loopback], size: tuple[int, int]) -> None:
        """Fixes the cameras' size, to this one if their drivers grant it."""
        self._sizes = {camera: camera.settle_size(size) for camera in cameras}
        self._changed = threading.Condition()
        self._headline: str | None = None
        self._is_closed = False
        self._thread = threading.Thread(target=self._repeat, name="rtcolor-cards", daemon=True)
        self._thread.start()

    def play(self, headline: str) -> None:
        """Has this card repeated from now on."""
        with self._changed:
            if headline != self._headline:
                self._headline = headline
                self._changed.notify()

    def replace_all(self, headline: str) -> None:
        """Plays a card, and leaves no earlier picture for anyone to read."""
        with self._changed:
            for camera, size in self._sizes.items():
                camera.show_alone(draw_card(headline, size))
            self.play(headline)

    def stop(self) -> None:
        """No card is written once this has returned."""
        with self._changed:
            self._headline = None

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join()

    def _repeat(self) -> None:
        with self._changed:
            while not self._is_closed:
                if self._headline is None:
                    self._changed.wait()
                else:
                    self._show(self._headline)
                    self._changed.wait(_PERIOD_SECONDS)

    def _show(self, headline: str) -> None:
        for camera, size in self._sizes.items():
            try:
                camera.show(draw_card(headline, size))
            except DeviceError:
                continue  # the loop meets the same failure with its next write, and reports it
