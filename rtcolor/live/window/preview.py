"""What the window of `rtcolor run` shows, and what its keys do."""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtcolor import limits
from rtcolor.color import Pixels
from rtcolor.errors import InputError, RtcolorError
from rtcolor.live import panels
from rtcolor.live.lettering import AMBER
from rtcolor.live.meter import Meter
from rtcolor.live.plot import Plot
from rtcolor.live.recorder import Recorder
from rtcolor.live.window.canvas import Canvas
from rtcolor.live.window.window import POLL_SECONDS, Box, Event, Pointer, Window
from rtcolor.stream.commands import Adjust, Lock, PickGrey, ShiftKelvin, Unlock
from rtcolor.stream.frame import CorrectedFrame
from rtcolor.stream.stream import Stream

_log = logging.getLogger(__name__)
_VIEWS = ("corrected", "original", "split")
_PLOT_SECONDS, _STATUS_SECONDS, _MESSAGE_SECONDS, _APPEAR_SECONDS = 0.08, 0.25, 2.5, 1.0
_STEP_MIREDS, _STEP_WARMTH, _STEP_STRENGTH = 8, 5, 0.1
_GRIP = 14  # pixels either side of the split that drag it
_HIGHLIGHT = np.array([(0, 0, 0, 0), (150, 130, 0, 150)], np.uint8)
_DIVIDER = np.full((1, 1, 4), 255, np.uint8)


class _Key(NamedTuple):
    label: str
    meaning: str
    action: Callable[[], str | None]
    """Returns a message to show, if there is one."""


class Preview:
    def __init__(self, window: Window, stream: Stream, meter: Meter, recorder: Recorder, *, shader: bool) -> None:
        self._window, self._stream, self._meter, self._recorder = window, stream, meter, recorder
        self._canvas = Canvas(window.version, shader=shader)
        self._frame: CorrectedFrame | None = None
        self._closed = False
        self._box = Box(0, 0, 1, 1)
        self._view, self._split, self._dragging = "corrected", 0.5, False
        self._shown: set[str] = set()
        self._plot: Plot | None = None
        self._plot_until = 0.0
        self._trouble: str | None = None
        self._status, self._status_until = "", 0.0
        self._message, self._message_until = "", 0.0
        self._opened = time.perf_counter()
        self._keys = {
            "v": _Key("V", "corrected, original, or a split to drag", self._next_view),
            "m": _Key("M", "NSRM or linear", self._switch_model),
            "l": _Key("L", "lock or unlock the white balance", self._toggle_lock),
            "right": _Key("→", "more warmth", lambda: self._add_warmth(_STEP_WARMTH)),
            "left": _Key("←", "less warmth", lambda: self._add_warmth(-_STEP_WARMTH)),
            ".": _Key(".", "more strength", lambda: self._add_strength(_STEP_STRENGTH)),
            ",": _Key(",", "less strength", lambda: self._add_strength(-_STEP_STRENGTH)),
            "k": _Key("K", "keep these settings for this camera", self._remember),
            "up": _Key("↑", "lock, warmer", lambda: stream.send(ShiftKelvin(_STEP_MIREDS))),
            "down": _Key("↓", "lock, cooler", lambda: stream.send(ShiftKelvin(-_STEP_MIREDS))),
            "click": _Key("Click", "balance on a grey thing", lambda: None),
            "p": _Key("P", "plot G/R against G/B", lambda: self._toggle("plot")),
            "w": _Key("W", "highlight what counts as white", lambda: self._toggle("whites")),
            "s": _Key("S", "save a snapshot", self._snapshot),
            "r": _Key("R", "start or stop recording", recorder.toggle),
            " ": _Key("Space", "pause", self._toggle_pause),
            "f": _Key("F", "fullscreen", window.toggle_fullscreen),
            "h": _Key("H", "these keys", lambda: self._toggle("help")),
            "q": _Key("Q, Esc", "quit", self._quit),
        }

    def run(self, until: Callable[[], bool]) -> None:
        """Shows the stream's latest frame, until the user quits or `until` holds."""
        while not (self._closed or until()):
            self._stream.frame_after(self._frame, POLL_SECONDS)
            stale = self._attend()
            if stale or self._stream.latest is not self._frame:
                self._frame = self._stream.latest
                self._draw()

    def _attend(self) -> bool:
        """Deals with input, and returns whether what is on show is out of date."""
        events, now, trouble = self._window.events(), time.perf_counter(), self._stream.trouble
        for event in events:
            try:
                self._say(self._act(event))
            except RtcolorError as error:
                _log.log(logging.DEBUG if isinstance(error, InputError) else logging.WARNING, "%s", error)
                self._say(str(error))
        news, self._recorder.news = self._recorder.news, ""
        self._say(news)
        expired = bool(self._message) and now > self._message_until
        overdue = not self._window.visible and now > self._opened + _APPEAR_SECONDS
        if stale := bool(events or news or expired or overdue or trouble != self._trouble):
            self._trouble, self._status_until, self._plot_until = trouble, 0, 0
        return stale

    def _act(self, event: Event) -> str | None:
        if isinstance(event, Pointer):
            return self._point(event)
        key = self._keys.get("q" if event == "escape" else event)
        return key.action() if key else None

    def _say(self, message: str | None) -> None:
        if message:
            self._message, self._message_until = message, time.perf_counter() + _MESSAGE_SECONDS

    # Keys and clicks

    def _quit(self) -> None:
        self._closed = True

    def _toggle(self, panel: str) -> None:
        self._shown ^= {panel}

    def _toggle_pause(self) -> None:
        self._stream.paused = not self._stream.paused

    def _next_view(self) -> None:
        self._view = _VIEWS[(_VIEWS.index(self._view) + 1) % len(_VIEWS)]

    def _switch_model(self) -> str:
        to_linear = self._stream.corrector.awb.settings.model == "nsrm"
        self._stream.send(Adjust(model="linear" if to_linear else "nsrm"))
        return "Linear CCM" if to_linear else "NSRM"

    def _add_warmth(self, mireds: float) -> None:
        self._stream.send(Adjust(warmth=float(np.clip(self._stream.corrector.warmth + mireds, *limits.WARMTH_MIREDS))))

    def _add_strength(self, share: float) -> None:
        self._stream.send(Adjust(strength=min(max(round(self._stream.corrector.strength + share, 6), 0), 1)))

    def _remember(self) -> str:
        self._stream.send(remember=True)
        return "Remembered for this camera"

    def _toggle_lock(self) -> None:
        self._stream.send(Unlock() if self._stream.corrector.awb.locked else Lock())

    def _snapshot(self) -> None:
        if frame := self._stream.latest:
            self._recorder.snapshot(frame)

    def _point(self, pointer: Pointer) -> str | None:
        x, y = self._box.shares(pointer.x, pointer.y)
        if pointer.action == "press":
            near = abs(x - self._split) * self._box.width < _GRIP * self._window.scale
            self._dragging = self._view == "split" and near
        if self._dragging:
            self._split = min(max(x, 0), 1)
        elif pointer.action == "press" and self._frame and 0 <= x < 1 and 0 <= y < 1:
            self._stream.send(PickGrey(x, y))
            return "Balanced on that spot; L unlocks"
        return None

    # Drawing

    def _draw(self) -> None:
        if self._frame:
            self._draw_picture(self._frame)
        else:
            self._window.appear()
            self._window.clear()
        self._draw_panels()
        self._window.swap()
        if self._frame and not self._frame.stamps.shown:
            self._frame.stamps.shown = time.perf_counter()

    def _draw_panels(self) -> None:
        window, frame, scale, now = self._window, self._frame, self._window.scale, time.perf_counter()
        if frame and "plot" in self._shown:
            window.pin("plot", self._plot_panel(frame, now), 1, 0)
        if "help" in self._shown:
            window.pin("help", panels.table(tuple(key[:2] for key in self._keys.values()), scale), 0, 0)
        self._message = self._message if now < self._message_until else ""
        if notice := self._message or (self._trouble and f"{self._trouble}; retrying"):
            window.pin("notice", panels.line(notice, scale, AMBER), 1 if "help" in self._shown else 0.5, 0)
        if now > self._status_until:  # figures that change on every frame cannot be read
            self._status, self._status_until = self._status_text(), now + _STATUS_SECONDS
        window.pin("status", panels.line(self._status, scale), 0, 1)

    def _plot_panel(self, frame: CorrectedFrame, now: float) -> Pixels:
        drawn_for = self._window.scale, self._stream.corrector.awb.camera_mireds
        if self._plot is None or (self._plot.scale, self._plot.camera_mireds) != drawn_for:
            self._plot = Plot(self._stream.corrector.calibration.curve, *drawn_for)
        if now > self._plot_until:
            self._plot_until = now + _PLOT_SECONDS
            self._plot.update(*self._stream.statistics(), frame.light.white)
        return self._plot.panel

    def _draw_picture(self, frame: CorrectedFrame) -> None:
        window, turn = self._window, frame.source.orientation
        corrected = self._canvas.texture(frame)
        original = None if self._view == "corrected" else self._canvas.texture(frame, original=True)
        width, height = corrected.size[0] * float(self._stream.source.pixel_aspect), corrected.size[1]
        size = (height, width) if turn.quarter_turns % 2 else (width, height)
        window.appear(size)
        self._box = box = window.fit(size)
        window.clear()
        if self._view != "original":
            window.draw(corrected, box, turn)
        if original:
            window.draw(original, box, turn, up_to=self._split if self._view == "split" else 1)
        if "whites" in self._shown:
            mask = _HIGHLIGHT[self._stream.statistics().white_points.view(np.uint8)]
            window.overlay("whites", mask, box.part(*frame.box), turn)
        if self._view == "split":
            divider = box.part(self._split, 0, 0, 1)
            window.overlay(
                "divider", _DIVIDER, divider._replace(left=divider.left - window.scale, width=2 * window.scale)
            )

    def _status_text(self) -> str:
        if self._frame is None:
            return f"Waiting for {self._stream.source.name}"
        light, settings, (fps, latency) = self._frame.light, self._frame.settings, self._meter.recent()
        parts = [
            "● REC" if self._recorder.path else "",
            "paused" if self._stream.paused else "",
            {"original": "original", "split": "original | corrected"}.get(self._view, ""),
            f"{round(light.kelvin, -1):.0f} K",
            "locked" if self._frame.locked else f"confidence {light.confidence:.0%}",
            f"strength {settings.strength:.0%}" if settings.strength != 1 else "",
            f"warmth {settings.warmth:+.0f}" if settings.warmth else "",
            *((f"{fps:.1f} fps", f"latency {latency:.1f} ms", f"{self._frame.dropped} dropped") if fps else ()),
            "H for keys",
        ]
        return "  ·  ".join(filter(None, parts))
