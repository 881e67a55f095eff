"""What the window of `rtcolor run` shows, and what its keys do."""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.model import curve_of
from rtcolor.color import Pixels
from rtcolor.color.transfer import decode
from rtcolor.color.white import white_of
from rtcolor.errors import InputError, RtcolorError
from rtcolor.live.canvas import Canvas
from rtcolor.live.lettering import AMBER
from rtcolor.live.meter import Meter, Record
from rtcolor.live.window import panels
from rtcolor.live.window.keeper import Recording, save_snapshot
from rtcolor.live.window.plot import Plot
from rtcolor.live.window.window import Box, Event, Pointer, Window
from rtcolor.video.frame import Frame
from rtcolor.video.sources import Source

_log = logging.getLogger(__name__)
_VIEWS = ("corrected", "original", "split")
_PLOT_SECONDS, _STATUS_SECONDS, _MESSAGE_SECONDS, _APPEAR_SECONDS = 0.08, 0.25, 2.5, 1.0
_STEP_MIREDS = 8
_GRIP = 14  # pixels either side of the split that drag it
_HIGHLIGHT = np.array([(0, 0, 0, 0), (150, 130, 0, 150)], np.uint8)
_DIVIDER = np.full((1, 1, 4), 255, np.uint8)


class _Key(NamedTuple):
    label: str
    meaning: str
    action: Callable[[], str | None]
    """Returns a message to show, if there is one."""


class Preview:
    def __init__(self, window: Window, source: Source, balancer: Balancer, canvas: Canvas, meter: Meter) -> None:
        self.closed = self.paused = False
        self._window, self._source, self._balancer, self._canvas, self._meter = window, source, balancer, canvas, meter
        self._frame: Frame | None = None
        self._box = Box(0, 0, 1, 1)
        self._view, self._split, self._dragging = "corrected", 0.5, False
        self._shown: set[str] = set()
        self._plot: Plot | None = None
        self._plot_until = 0.0
        self._recording: Recording | None = None
        self._trouble: str | None = None
        self._status, self._status_until = "", 0.0
        self._message, self._message_until = "", 0.0
        self._opened = time.monotonic()
        self._keys = {
            "v": _Key("V", "corrected, original, or a split to drag", self._next_view),
            "m": _Key("M", "NSRM or linear", self._switch_model),
            "l": _Key("L", "lock or unlock the light", self._toggle_lock),
            "up": _Key("↑", "warmer", lambda: balancer.warm_up(_STEP_MIREDS)),
            "down": _Key("↓", "cooler", lambda: balancer.warm_up(-_STEP_MIREDS)),
            "click": _Key("Click", "balance on a grey thing", lambda: None),
            "p": _Key("P", "plot G/R against G/B", lambda: self._toggle("plot")),
            "w": _Key("W", "highlight what counts as white", lambda: self._toggle("whites")),
            "s": _Key("S", "save a snapshot", self._snapshot),
            "r": _Key("R", "start or stop recording", self._toggle_recording),
            " ": _Key("Space", "pause", self._toggle_pause),
            "f": _Key("F", "fullscreen", window.toggle_fullscreen),
            "h": _Key("H", "these keys", lambda: self._toggle("help")),
            "q": _Key("Q, Esc", "quit", self._quit),
        }

    def show(self, frame: Frame) -> None:
        self._frame = frame
        self._draw()

    def record(self, done: Record) -> None:
        """After the swap, so that recording adds no latency."""
        if self._recording and self._frame:
            try:
                self._recording.sink.write(self._canvas.bgr(), self._frame)
            except RtcolorError as error:
                recording, self._recording = self._recording, None
                recording.sink.close("failed")
                self._say(str(error), logging.WARNING)

    def attend(self, trouble: str | None) -> None:
        events, now = self._window.events(), time.monotonic()
        for event in events:
            try:
                if message := self._act(event):
                    self._say(message)
            except RtcolorError as error:
                self._say(str(error), logging.WARNING)
        expired = bool(self._message) and now > self._message_until
        overdue = not self._window.visible and now > self._opened + _APPEAR_SECONDS
        if events or expired or overdue or trouble != self._trouble:
            self._trouble, self._status_until, self._plot_until = trouble, 0, 0
            if frame := self._frame:
                self._canvas.correct(frame, self._balancer.update(frame.pixels, frame.format, float(frame.time)))
            self._draw()

    def _act(self, event: Event) -> str | None:
        if isinstance(event, Pointer):
            return self._point(event)
        key = self._keys.get("q" if event == "escape" else event)
        return key.action() if key else None

    def _say(self, message: str, level: int = logging.DEBUG) -> None:
        _log.log(level, message)
        self._message, self._message_until = message, time.monotonic() + _MESSAGE_SECONDS

    # Keys and clicks

    def _quit(self) -> None:
        self.closed = True

    def _toggle(self, panel: str) -> None:
        self._shown ^= {panel}

    def _toggle_pause(self) -> None:
        self.paused = not self.paused

    def _next_view(self) -> None:
        self._view = _VIEWS[(_VIEWS.index(self._view) + 1) % len(_VIEWS)]

    def _switch_model(self) -> str:
        self._balancer.model = "linear" if self._balancer.model == "nsrm" else "nsrm"
        return "Linear matrix" if self._balancer.model == "linear" else "NSRM"

    def _toggle_lock(self) -> None:
        self._balancer.unlock() if self._balancer.locked else self._balancer.lock()

    def _snapshot(self) -> None:
        if self._frame:
            self._say(f"saved {save_snapshot(self._canvas.bgr(), self._frame)}", logging.INFO)

    def _toggle_recording(self) -> None:
        if self._recording:
            self.stop_recording()
        elif self._source.frame_count == 1:
            raise InputError("a picture cannot be recorded; press S to save it")
        else:
            self._recording = Recording(self._source)

    def stop_recording(self) -> None:
        recording, self._recording = self._recording, None
        if recording:
            recording.sink.close("finished")
            self._say(f"saved {recording.path}" if recording.path.exists() else "nothing was recorded", logging.INFO)

    def _point(self, pointer: Pointer) -> str | None:
        x, _ = self._box.shares(pointer.x, pointer.y)
        if pointer.action == "press":
            near = abs(x - self._split) * self._box.width < _GRIP * self._window.scale
            self._dragging = self._view == "split" and near
        if self._dragging:
            self._split = min(max(x, 0), 1)
        elif pointer.action == "press" and self._frame:
            x, y = self._box.part(*self._canvas.frame_box).shares(pointer.x, pointer.y)
            if 0 <= x < 1 and 0 <= y < 1:
                return self._balance_on(*self._frame.orientation.stored_place(x, y))
        return None

    def _balance_on(self, x: float, y: float) -> str:
        camera = self._canvas.bgr(self._balancer.correction().without_colour())
        height, width, _ = camera.shape
        column, row = (
            int(value) for value in Box(0, 0, width, height).part(*self._canvas.frame_box).part(x, y, 0, 0)[:2]
        )
        reach = max(min(width, height) // 150, 1)
        patch = camera[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1, ::-1]
        rgb = decode(patch / 255, "srgb").mean(axis=(0, 1))
        if rgb.max() > 0.93 or rgb.min() < 0.004:
            return f"Too {'bright' if rgb.max() > 0.93 else 'dark'} there to balance on; click a mid grey"
        self._balancer.lock(white_of(rgb))
        return "Balanced on that spot; L unlocks"

    # Drawing

    def _draw(self) -> None:
        if self._frame:
            self._draw_picture(self._frame)
        else:
            if not self._window.visible:
                self._window.appear()
            self._window.clear()
        self._draw_panels()
        self._window.swap()

    def _draw_panels(self) -> None:
        window, frame, scale, now = self._window, self._frame, self._window.scale, time.monotonic()
        if frame and "plot" in self._shown:
            window.pin("plot", self._plot_panel(now), 1, 0)
        if "help" in self._shown:
            window.pin("help", panels.table(tuple(key[:2] for key in self._keys.values()), scale), 0, 0)
        self._message = self._message if now < self._message_until else ""
        if notice := self._message or (self._trouble and f"{self._trouble}; retrying"):
            window.pin("notice", panels.line(notice, scale, AMBER), 0.5, 0)
        if now > self._status_until:  # figures that change on every frame cannot be read
            self._status, self._status_until = self._status_text(), now + _STATUS_SECONDS
        window.pin("status", panels.line(self._status, scale), 0, 1)

    def _plot_panel(self, now: float) -> Pixels:
        balancer, scale = self._balancer, self._window.scale
        if self._plot is None or self._plot.scale != scale:
            self._plot = Plot(curve_of(balancer.calibration), scale)
        if now > self._plot_until:
            self._plot_until = now + _PLOT_SECONDS
            self._plot.update(balancer.sample, balancer.white_points(), balancer.light.white)
        return self._plot.panel

    def _draw_picture(self, frame: Frame) -> None:
        window, canvas, turn = self._window, self._canvas, frame.orientation
        corrected = canvas.texture()
        original = None if self._view == "corrected" else canvas.texture(self._balancer.correction().without_colour())
        width, height = corrected.size[0] * float(self._source.pixel_aspect), corrected.size[1]
        size = (height, width) if turn.quarter_turns % 2 else (width, height)
        if not window.visible:
            window.appear(size)
        self._box = box = window.fit(size)
        window.clear()
        if self._view != "original":
            window.draw(corrected, box, turn)
        if original:
            window.draw(original, box, turn, up_to=self._split if self._view == "split" else 1)
        if "whites" in self._shown:
            mask = _HIGHLIGHT[self._balancer.white_points().view(np.uint8)]
            window.overlay("whites", mask, box.part(*canvas.frame_box), turn)
        if self._view == "split":
            divider = box.part(self._split, 0, 0, 1)
            window.overlay(
                "divider", _DIVIDER, divider._replace(left=divider.left - window.scale, width=2 * window.scale)
            )

    def _status_text(self) -> str:
        if self._frame is None:
            return f"Waiting for {self._source.name}"
        light, (fps, latency) = self._balancer.light, self._meter.recent()
        parts = [
            "● REC" if self._recording else "",
            "paused" if self.paused else "",
            {"original": "original", "split": "original | corrected"}.get(self._view, ""),
            f"{round(light.kelvin, -1):.0f} K",
            "locked" if self._balancer.locked else f"confidence {light.confidence:.0%}",
            *((f"{fps:.1f} fps", f"latency {latency:.1f} ms", f"{self._meter.dropped} dropped") if fps else ()),
            "H for keys",
        ]
        return "  ·  ".join(filter(None, parts))
