"""`calibrate --camera`: takes the shots in a window, one light after another."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import reduce

import numpy as np

from rtcolor.backends import open_backend
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import BAYER_LAYOUTS
from rtcolor.errors import InputError
from rtcolor.fitting.charts.finding import FoundChart, find_chart
from rtcolor.fitting.charts.reference import Chart
from rtcolor.fitting.lamps import Lamp, parse_lamp
from rtcolor.fitting.shots import Shot, shot_of, working_signal
from rtcolor.live.canvas import CpuCanvas
from rtcolor.live.lettering import AMBER
from rtcolor.live.window import panels
from rtcolor.live.window.window import Window
from rtcolor.video.feeds import Feed
from rtcolor.video.frame import Frame
from rtcolor.video.opencv import cv2

_log = logging.getLogger(__name__)
_AVERAGED_FRAMES = 16
_GREEN, _RED = (90, 230, 90, 255), (70, 70, 255, 255)
_OUTLINE = 0.3 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])

Sighting = tuple[str, Pixels | None]
"""What to tell the user about the chart, and its outline as an overlay."""


class Guide:
    def __init__(self, window: Window, feed: Feed, chart: Chart, black_level: float | None, period: float) -> None:
        """A file's frames are shown `period` seconds apart."""
        self._window, self._feed, self._chart, self._black_level, self._period = (
            window,
            feed,
            chart,
            black_level,
            period,
        )
        self._canvas = CpuCanvas(open_backend("numba"))
        self._shots: list[Shot] = []
        self._typed, self._news = "", ""
        self._sighting: Sighting = "Looking for the chart", None
        self._lamp: Lamp | None = None
        self._gathered: list[Frame] | None = None
        self._frame: Frame | None = None
        self._searching: Future[Sighting] | None = None
        self._measuring: Future[Shot] | None = None

    def take_shots(self) -> list[Shot]:
        """Until the user finishes. Searches run on another thread, so that the picture stays live."""
        finished = False
        with ThreadPoolExecutor(1, "rtcolor-finder") as finder:
            while self._measuring or not (finished and (self._gathered is None or self._feed.trouble)):
                if frame := self._feed.next(0.02):
                    self._take(frame, finder)
                    time.sleep(self._period)
                self._collect()
                for event in self._window.events():
                    finished |= event in ("enter", "escape", "q")
                    self._type(event if isinstance(event, str) else "")
                self._draw()
        return self._shots

    def _type(self, key: str) -> None:
        if key == " " and self._gathered is None and not self._measuring:
            try:
                self._lamp, self._gathered = parse_lamp(self._typed) if self._typed else None, []
            except InputError:
                self._news = f"Unknown light {self._typed!r}: type kelvin, or D65, D50, A, TL84, CWF"
        elif key == "backspace":
            self._typed = self._typed[:-1]
        elif len(key) == 1 and (key.isalnum() or key == "-") and len(self._typed) < 12:
            self._typed += key.upper()

    def _take(self, frame: Frame, finder: ThreadPoolExecutor) -> None:
        self._frame = frame
        raw = frame.format.layout in BAYER_LAYOUTS
        self._canvas.correct(frame, Correction("linear" if raw else "srgb", self._black_level or 0, (1, 1), np.eye(3)))
        if self._gathered is not None:
            self._gathered = [*(other for other in self._gathered if other.pixels.shape == frame.pixels.shape), frame]
            if len(self._gathered) == _AVERAGED_FRAMES:
                self._measuring, self._gathered = finder.submit(self._measure, self._gathered), None
        elif not self._searching and not self._measuring:
            self._searching = finder.submit(self._search, frame)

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

    def _measure(self, frames: list[Frame]) -> Shot:
        mean = reduce(np.add, map(working_signal, frames)) / len(frames)
        name = f"shot {len(self._shots) + 1}"
        return shot_of(name, frames[-1], self._lamp, self._chart, black_level=self._black_level, signal=mean)

    def _search(self, frame: Frame) -> Sighting:
        signal, black = working_signal(frame), self._black_level or 0
        try:
            found = find_chart((signal - black) / (1 - black), self._chart)
        except InputError as error:
            reason = str(error)
            return "Looking for the chart" if reason.startswith("no chart") else reason[0].upper() + reason[1:], None
        patches = found.patches
        if patches.clipped.any():
            return f"Clipped: {patches.names(patches.clipped)}. Lower the exposure", _outline(found, signal)
        return "Glare: tilt the chart" if patches.glaring.any() else "", _outline(found, signal)

    def _draw(self) -> None:
        window, frame = self._window, self._frame
        if not window.visible:
            window.appear(*[frame.size] if frame else ())
        window.clear()
        warning, outline = self._sighting
        if frame:
            box = window.fit(frame.size[:: -1 if frame.orientation.quarter_turns % 2 else 1])  # type: ignore[arg-type]
            window.draw(self._canvas.texture(), box, frame.orientation)
            if outline is not None:
                window.overlay("outline", outline, box, frame.orientation)
        if warning := self._feed.trouble or warning:
            window.pin("warning", panels.line(warning, window.scale, AMBER), 0.5, 0)
        busy = self._gathered is not None or self._measuring
        rows = (
            ("", "Hold still" if busy else self._news or "Show the whole chart, evenly lit"),
            (
                f"Light {len(self._shots) + 1}",
                f"{self._typed}_" if self._typed else "type its kelvin or name, if known",
            ),
            ("Space", "take the shot"),
            ("Enter", "finish"),
        )
        window.pin("prompt", panels.table(rows, window.scale), 0, 1)
        window.swap()


def _outline(found: FoundChart, signal: Pixels) -> Pixels:
    overlay = np.zeros((*signal.shape[:2], 4), np.uint8)
    squares = found.grid.points(found.chart.cells[:, None] + _OUTLINE).round().astype(np.int32)
    for square, usable in zip(squares, found.patches.usable, strict=True):
        cv2.polylines(overlay, [square], True, _GREEN if usable else _RED, 1 + len(overlay) // 400, cv2.LINE_AA)
    return overlay
