"""`calibrate --camera`: takes the shots in a window, one illuminant after another."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, Protocol, TypeVar

from rtcolor.color import Pixels
from rtcolor.color.kelvin import parse_kelvin
from rtcolor.errors import InputError
from rtcolor.live import panels
from rtcolor.live.lettering import AMBER
from rtcolor.live.window.canvas import Canvas
from rtcolor.live.window.window import POLL_SECONDS, Window
from rtcolor.stream.stream import Stream
from rtcolor.video.frame import Frame

_log = logging.getLogger(__name__)
_AVERAGED_FRAMES = 16

Shot = TypeVar("Shot", covariant=True)
Sighting = tuple[str, Pixels | None]
"""What to tell the user about the chart, and its outline as an overlay."""


class Finder(Protocol[Shot]):
    def search(self, frame: Frame) -> Sighting: ...

    def measure(self, name: str, frames: list[Frame], illuminant: str) -> Shot: ...


class Guide(Generic[Shot]):
    def __init__(self, window: Window, stream: Stream, finder: Finder[Shot]) -> None:
        self._window, self._stream, self._finder = window, stream, finder
        self._canvas = Canvas(window.version)
        self._shots: list[Shot] = []
        self._typed = self._illuminant = self._news = ""
        self._sighting: Sighting = "Looking for the chart", None
        self._gathered: list[Frame] | None = None
        self._searching: Future[Sighting] | None = None
        self._measuring: Future[Shot] | None = None

    def take_shots(self) -> list[Shot]:
        """Until the user finishes. Searches run on another thread, so that the picture stays live."""
        finished, self._stream.real_time = False, True
        with ThreadPoolExecutor(1, "rtcolor-finder") as worker:
            while self._measuring or not (finished and (self._gathered is None or self._stream.trouble)):
                if frame := self._stream.poll(POLL_SECONDS):
                    self._take(frame.source, worker)
                self._collect()
                for event in self._window.events():
                    finished |= event in ("enter", "escape", "q")
                    self._type(event if isinstance(event, str) else "")
                self._draw()
        return self._shots

    def _type(self, key: str) -> None:
        if key == " " and self._gathered is None and not self._measuring:
            try:
                parse_kelvin(self._typed or "D65")
                self._illuminant, self._gathered = self._typed, []
            except InputError:
                self._news = f"Unknown light {self._typed!r}: type kelvin, or D65, D50, A, TL84, CWF"
        elif key == "backspace":
            self._typed = self._typed[:-1]
        elif len(key) == 1 and (key.isalnum() or key == "-") and len(self._typed) < 12:
            self._typed += key.upper()

    def _take(self, frame: Frame, worker: ThreadPoolExecutor) -> None:
        if self._gathered is not None:
            self._gathered = [*(other for other in self._gathered if other.size == frame.size), frame]
            if len(self._gathered) == _AVERAGED_FRAMES:
                name, frames, self._gathered = f"shot {len(self._shots) + 1}", self._gathered, None
                self._measuring = worker.submit(self._finder.measure, name, frames, self._illuminant)
        elif not self._searching and not self._measuring:
            self._searching = worker.submit(self._finder.search, frame)

    def _collect(self) -> None:
        if self._searching and self._searching.done():
            self._sighting, self._searching = self._searching.result(), None
        if self._measuring and self._measuring.done():
            measuring, self._measuring = self._measuring, None
            try:
                self._shots.append(measuring.result())
                self._typed, self._news = "", f"Shot {len(self._shots)} taken. Change to the next light, or finish"
            except InputError as error:
                self._news = f"Not taken: {str(error).split('. ')[0]}"
            _log.info("%s", self._news)

    def _draw(self) -> None:
        window, frame = self._window, self._stream.latest
        window.appear(frame.source.upright_size if frame else None)
        window.clear()
        warning, outline = self._sighting
        if frame:
            box, orientation = window.fit(frame.source.upright_size), frame.source.orientation
            window.draw(self._canvas.texture(frame, original=True), box, orientation)
            if outline is not None:
                window.overlay("outline", outline, box, orientation)
        if warning := self._stream.trouble or warning:
            window.pin("warning", panels.line(warning, window.scale, AMBER), 0.5, 0)
        busy = self._gathered is not None or self._measuring
        typed = f"{self._typed}_" if self._typed else "type its kelvin or name, if known"
        rows = (
            ("", "Hold still" if busy else self._news or "Show the whole chart, evenly lit"),
            (f"Light {len(self._shots) + 1}", typed),
            ("Space", "take the shot"),
            ("Enter", "finish"),
        )
        window.pin("prompt", panels.table(rows, window.scale), 0, 1)
        window.swap()
