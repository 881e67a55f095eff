"""What the window of `rtcolor run` shows: the latest frame, with panels of text and the plot over it."""

import logging
import time
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from rtcolor import timeline
from rtcolor.color import Pixels
from rtcolor.color.orientation import WHOLE_PICTURE
from rtcolor.controls import DECLARED, Controls
from rtcolor.controls.kinds import Number
from rtcolor.errors import InputError, RtcolorError
from rtcolor.live import panels
from rtcolor.live.commands import Commands
from rtcolor.live.lettering import AMBER
from rtcolor.live.meter import Meter
from rtcolor.live.plot import Plot
from rtcolor.live.publisher import Publisher
from rtcolor.live.recorder import Recorder
from rtcolor.live.window.canvas import Canvas
from rtcolor.live.window.keys import HELP, Keys
from rtcolor.live.window.window import POLL_SECONDS, Box, Event, Window
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.pacing import Pacer

_log = logging.getLogger(__name__)
_PLOT_SECONDS = 0.08
_STATUS_SECONDS = 0.25
"""The least time between two changes of the status line, as figures that change on every frame cannot be read."""
_MESSAGE_SECONDS = 2.5
_APPEAR_SECONDS = 1.0
"""The window waits this long for a first frame to take its size from, and then appears without one."""
_CLEAR_AND_CYAN = np.array([(0, 0, 0, 0), (150, 130, 0, 150)], np.uint8)
_WHITE = np.full((1, 1, 4), 255, np.uint8)
_AMBER = np.array([[AMBER]], np.uint8)

_Value = TypeVar("_Value")


class _Throttled(Generic[_Value]):
    """A value that is made anew only so often."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._value: _Value | None = None
        self._until = 0.0

    def get(self, make: Callable[[], _Value]) -> _Value:
        now = time.perf_counter()
        if self._value is None or now > self._until:
            self._value = make()
            self._until = now + self._seconds
        return self._value

    def expire(self) -> None:
        self._value = None


class Preview:
    def __init__(
        self,
        window: Window,
        publisher: Publisher,
        commands: Commands,
        pacer: Pacer,
        meter: Meter,
        recorder: Recorder,
        *,
        shader: bool,
    ) -> None:
        self._window = window
        self._publisher = publisher
        self._pacer = pacer
        self._meter = meter
        self._recorder = recorder
        self._keys = Keys(window, publisher, commands, pacer, recorder)
        self._display = self._keys.display
        self._canvas = Canvas(window.version, shader=shader)
        self._plot = Plot()
        self._appear_by = time.perf_counter() + _APPEAR_SECONDS

        # What is on show
        self._frame: BalancedFrame | None = None
        self._picture_box: Box | None = None
        self._plot_panel = _Throttled[Pixels](_PLOT_SECONDS)
        self._status = _Throttled[str](_STATUS_SECONDS)
        self._trouble: str | None = None
        self._message = ""
        self._message_until = 0.0

    def run(self, until: Callable[[], bool]) -> None:
        """Shows the stream's latest frame, until the user quits or `until` returns True."""
        while not self._display.is_closed and not until():
            self._publisher.frame_after(self._frame, POLL_SECONDS)
            has_events = self._handle_events()
            has_news = self._update_notices()
            is_overdue = not self._window.visible and time.perf_counter() > self._appear_by
            if has_events or has_news or is_overdue:
                self._status.expire()
                self._plot_panel.expire()
                self._draw()
            elif self._publisher.latest is not self._frame:
                self._draw()

    def _handle_events(self) -> bool:
        """Deals with the keys and the mouse, and returns whether anything happened."""
        events = self._window.events()
        for event in events:
            self._say(self._act(event))
        return bool(events)

    def _act(self, event: Event) -> str | None:
        try:
            return self._keys.act(event, self._picture_box)
        except InputError as error:
            return str(error)
        except RtcolorError as error:
            _log.warning("%s", error)
            return str(error)

    def _update_notices(self) -> bool:
        """Brings the message and the source's trouble up to date, and returns whether either has changed."""
        before = (self._message, self._trouble)
        self._say(self._recorder.take_news())
        if time.perf_counter() > self._message_until:
            self._message = ""
        self._trouble = self._publisher.trouble
        return (self._message, self._trouble) != before

    def _say(self, message: str | None) -> None:
        if message:
            self._message = message
            self._message_until = time.perf_counter() + _MESSAGE_SECONDS

    # Drawing

    def _draw(self) -> None:
        self._frame = self._publisher.latest
        with timeline.span("show"):
            if self._frame:
                self._draw_picture(self._frame)
            else:
                self._window.appear()
                self._window.clear()
            self._draw_panels()
            self._window.swap()
        if self._frame and not self._frame.stamps.shown:
            self._frame.stamps.shown = time.perf_counter()

    def _draw_picture(self, frame: BalancedFrame) -> None:
        window = self._window
        display = self._display
        orientation = frame.source.orientation
        # Making a texture can change what OpenGL draws into, so both are made before the window is cleared.
        corrected = self._canvas.corrected(frame)
        original = None if display.view == "corrected" else self._canvas.original(frame)

        size = self._upright_size(frame)
        window.appear(size)
        window.clear()
        box = window.fit(size)
        self._picture_box = box
        if display.view != "original":
            window.draw(corrected, box, orientation)
        if original:
            window.draw(original, box, orientation, up_to=display.split if display.view == "split" else 1)
        if display.shows_white_points:
            white_points = self._publisher.statistics().white_points
            highlight = _CLEAR_AND_CYAN[white_points.view(np.uint8)]
            measured = box.part(*frame.area).part(*frame.balance.controls.marked_region or WHOLE_PICTURE)
            window.overlay("whites", highlight, measured, orientation)
        self._draw_marks(frame, box)
        if display.view == "split":
            middle = box.left + display.split * box.width
            window.overlay("white", _WHITE, Box(middle - window.scale, box.top, 2 * window.scale, box.height))

    def _draw_marks(self, frame: BalancedFrame, picture: Box) -> None:
        controls = frame.balance.controls
        source = picture.part(*frame.area)
        if controls.marked_region:
            self._outline(source.part(*controls.marked_region), "white", _WHITE)
        if controls.reference:
            self._outline(source.part(*controls.reference), "amber", _AMBER)
        if self._display.dragged:
            self._outline(picture.part(*self._display.dragged), "white", _WHITE)

    def _outline(self, box: Box, name: str, colour: Pixels) -> None:
        thickness = round(2 * self._window.scale)
        sides = [
            box._replace(height=thickness),
            box._replace(width=thickness),
            box._replace(top=box.top + box.height - thickness, height=thickness),
            box._replace(left=box.left + box.width - thickness, width=thickness),
        ]
        for side in sides:
            self._window.overlay(name, colour, side)

    def _upright_size(self, frame: BalancedFrame) -> tuple[float, float]:
        """Returns the picture's size on a screen of square pixels."""
        stored_width, height = frame.stored_size
        width = stored_width * self._publisher.pixel_aspect
        if frame.source.orientation.quarter_turns % 2:
            return height, width
        return width, height

    def _draw_panels(self) -> None:
        window = self._window
        if self._frame and self._display.shows_plot:
            window.pin("plot", self._plot_panel.get(self._draw_plot), 1, 0)
        if self._display.shows_help:
            window.pin("help", panels.table(HELP, window.scale), 0, 0)
        notice = self._notice()
        if notice:
            across = 1 if self._display.shows_help else 0.5
            window.pin("notice", panels.line(notice, window.scale, AMBER), across, 0)
        window.pin("status", panels.line(self._status.get(self._status_text), window.scale), 0, 1)

    def _draw_plot(self) -> Pixels:
        return self._plot.draw(self._publisher.balance, self._publisher.statistics(), self._window.scale)

    def _notice(self) -> str:
        if self._message:
            return self._message
        if self._publisher.is_preparing:
            return "Compiling for the new settings, once"
        if self._trouble:
            return f"{self._trouble}; retrying"
        return ""

    def _status_text(self) -> str:
        if self._frame is None:
            return f"Waiting for {self._publisher.source_name}"
        light = self._frame.balance.light
        controls = self._frame.balance.controls
        pace = self._meter.recent()
        parts = []
        if self._recorder.is_recording:
            parts.append("● REC")
        if self._pacer.paused:
            parts.append("paused")
        if self._display.view == "original":
            parts.append("original")
        if self._display.view == "split":
            parts.append("original | corrected")
        parts.append(f"{round(light.kelvin, -1):.0f} K")
        parts.append("locked" if controls.locked else f"confidence {light.confidence:.0%}")
        if controls.auto_tone:
            parts.append("auto tone")
        parts += _adjusted_numbers(controls)
        if self._frame.balance.reference_state:
            parts.append(f"reference {self._frame.balance.reference_state}")
        if controls.faces:
            count = len(self._frame.balance.faces)
            parts.append("1 face" if count == 1 else f"{count} faces")
        if pace.fps:
            parts += [f"{pace.fps:.1f} fps", f"latency {pace.latency_ms:.1f} ms", f"{self._frame.dropped} dropped"]
        parts.append("H for keys")
        return "  ·  ".join(parts)


def _adjusted_numbers(controls: Controls) -> list[str]:
    """Returns a few words for each numeric control that is off its default."""
    parts = []
    for name, control in DECLARED.items():
        value = getattr(controls, name)
        if not isinstance(control, Number) or value == control.default:
            continue
        if value == "auto":
            parts.append(control.describe(value))
        elif control.is_factor:
            parts.append(f"{control.words} {value:.0%}")
        else:
            parts.append(f"{control.words} {value:+.3g}")
    return parts
