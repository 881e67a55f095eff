"""What the keys and the mouse do in the window of `rtcolor run`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from rtcolor.color.orientation import Area
from rtcolor.controls import DECLARED
from rtcolor.controls.kinds import Number
from rtcolor.live.commands import Commands
from rtcolor.live.publisher import Publisher
from rtcolor.live.recorder import Recorder
from rtcolor.live.window.window import Box, Event, Pointer, Window
from rtcolor.stream.pacing import Pacer

View = Literal["corrected", "original", "split"]

_NEXT_VIEW: dict[View, View] = {"corrected": "original", "original": "split", "split": "corrected"}
_LOCK_STEP_MIREDS = 8
_WARMTH_STEP_MIREDS = 5
_STRENGTH_STEP = 0.1
_FILL_STEP_STOPS = 0.25
_EXPOSURE_STEP_STOPS = 0.25
_GRIP_PIXELS = 14
"""Threshold: a press this near the line between the original and the corrected picture drags that line."""
_LEAST_DRAG_PIXELS = 5
"""Threshold: a smaller movement with the button down counts as a click, and not as a drag."""


@dataclass
class Display:
    """What the user has chosen to see."""

    view: View = "corrected"
    split: float = 0.5
    """Where the original ends and the corrected picture begins, as a share of the width."""
    dragged: Area | None = None
    """The rectangle that is being drawn."""
    shows_help: bool = False
    shows_plot: bool = False
    shows_white_points: bool = False
    is_closed: bool = False


class _Key(NamedTuple):
    label: str
    meaning: str
    action: Callable[[], str | None]
    """Does what the key does, and returns a message to show, if there is one."""


class Keys:
    def __init__(
        self, window: Window, publisher: Publisher, commands: Commands, pacer: Pacer, recorder: Recorder
    ) -> None:
        self.display = Display()
        self._window = window
        self._publisher = publisher
        self._commands = commands
        self._pacer = pacer
        self._recorder = recorder
        self._drags_split = False
        self._pressed_at: tuple[float, float] | None = None
        self._keys = {
            "v": _Key("V", "corrected, original, or a split to drag", self._next_view),
            "m": _Key("M", "NSRM or linear", self._switch_model),
            "l": _Key("L", "lock or unlock the white balance", self._toggle_lock),
            "right": _Key("→", "more warmth", lambda: self._step("warmth", _WARMTH_STEP_MIREDS)),
            "left": _Key("←", "less warmth", lambda: self._step("warmth", -_WARMTH_STEP_MIREDS)),
            ".": _Key(".", "more strength", lambda: self._step("strength", _STRENGTH_STEP)),
            ",": _Key(",", "less strength", lambda: self._step("strength", -_STRENGTH_STEP)),
            "t": _Key("T", "auto tone", self._toggle_auto_tone),
            "n": _Key("N", "reduce noise", self._toggle_denoise),
            "=": _Key("=", "more exposure", lambda: self._step("exposure", _EXPOSURE_STEP_STOPS)),
            "-": _Key("-", "less exposure", lambda: self._step("exposure", -_EXPOSURE_STEP_STOPS)),
            "a": _Key("A", "balance people by their faces", self._toggle_faces),
            "i": _Key("I", "this is how I look, or forget that", self._toggle_kept_skin),
            "]": _Key("]", "more fill light on people", lambda: self._step("fill", _FILL_STEP_STOPS)),
            "[": _Key("[", "less fill light", lambda: self._step("fill", -_FILL_STEP_STOPS)),
            "k": _Key("K", "keep these settings for this camera", self._remember),
            "up": _Key("↑", "lock, warmer", lambda: self._lock_warmer(_LOCK_STEP_MIREDS)),
            "down": _Key("↓", "lock, cooler", lambda: self._lock_warmer(-_LOCK_STEP_MIREDS)),
            # These three are only for the list; see `_on_pointer`.
            "click": _Key("Click", "balance on a grey thing", lambda: None),
            "drag": _Key("Drag", "mark a grey thing to follow", lambda: None),
            "right drag": _Key("Right drag", "mark the region to measure", lambda: None),
            "c": _Key("C", "clear both marks", self._clear_marks),
            "p": _Key("P", "plot G/R against G/B", self._toggle_plot),
            "w": _Key("W", "highlight what counts as white", self._toggle_white_points),
            "s": _Key("S", "save a snapshot", self._snapshot),
            "r": _Key("R", "start or stop recording", recorder.toggle),
            " ": _Key("Space", "pause", self._toggle_pause),
            "f": _Key("F", "fullscreen", window.toggle_fullscreen),
            "h": _Key("H", "these keys", self._toggle_help),
            "q": _Key("Q, Esc", "quit", self._quit),
        }

    def help(self) -> tuple[tuple[str, str], ...]:
        return tuple((key.label, key.meaning) for key in self._keys.values())

    def act(self, event: Event, picture: Box | None) -> str | None:
        """Carries out an event, and returns a message to show, if there is one. `picture` is where that is drawn."""
        if isinstance(event, Pointer):
            return self._on_pointer(event, picture) if picture else None
        if event == "escape":
            event = "q"
        if event not in self._keys:
            return None
        return self._keys[event].action()

    # The mouse

    def _on_pointer(self, pointer: Pointer, picture: Box) -> str | None:
        x, y = picture.shares(pointer.x, pointer.y)
        place = (_clamped(x, 0, 1), _clamped(y, 0, 1))
        if pointer.action == "press":
            pixels_from_split = abs(x - self.display.split) * picture.width
            self._drags_split = self.display.view == "split" and pixels_from_split < _GRIP_PIXELS * self._window.scale
            self._pressed_at = place if place == (x, y) else None
        if self._drags_split:
            self.display.split = place[0]
            return None
        if self._pressed_at is None:
            return None

        area = Area.between(self._pressed_at, place)
        sides = (area.width * picture.width, area.height * picture.height)
        least = _LEAST_DRAG_PIXELS * self._window.scale
        if pointer.action != "release":
            self.display.dragged = area if max(sides) > least else None
            return None
        self.display.dragged = None
        if min(sides) > least:
            return self._mark(area, is_reference=pointer.button == "left")
        if max(sides) <= least and pointer.button == "left":
            self._commands.change(lock=self._commands.grey_lock(*self._pressed_at))
            return "Balanced on that spot; L unlocks"
        return None

    def _mark(self, area: Area, *, is_reference: bool) -> str:
        if is_reference:
            self._commands.change(reference=self._commands.within_frame(area), lock=None)
            return "The white balance follows that grey; C clears"
        self._commands.change(region=self._commands.within_frame(area))
        return "Only that region is measured; C clears"

    def _clear_marks(self) -> None:
        self._commands.change(reference=None, region=None)

    # The stream's controls

    def _switch_model(self) -> str:
        if self._publisher.controls.model == "nsrm":
            self._commands.change(model="linear")
            return "Linear CCM"
        self._commands.change(model="nsrm")
        return "NSRM"

    def _toggle_lock(self) -> None:
        if self._publisher.controls.locked:
            self._commands.change(lock=None)
        else:
            self._commands.change(lock=self._commands.present_lock())

    def _lock_warmer(self, mireds: float) -> None:
        self._commands.change(lock=self._commands.present_lock(mireds))

    def _step(self, name: str, amount: float) -> None:
        """Adds to a numeric control, as far as its range allows."""
        control = DECLARED[name]
        assert isinstance(control, Number)
        value = getattr(self._publisher.controls, name)
        if value == "auto":
            value = control.default
        value = round(value + amount, 6)
        changes: dict[str, Any] = {name: _clamped(value, control.low, control.high)}
        self._commands.change(**changes)

    def _toggle_auto_tone(self) -> str:
        if self._publisher.controls.auto_tone:
            self._commands.change(auto_tone=False)
            return "The tone is left as the camera has it"
        self._commands.change(auto_tone=True)
        return "Haze, exposure and shadows follow the picture"

    def _toggle_denoise(self) -> str:
        if self._publisher.controls.denoise:
            self._commands.change(denoise=0)
            return "Noise is left in"
        self._commands.change(denoise="auto")
        return "Noise is reduced, if there is any"

    def _toggle_faces(self) -> str:
        if self._publisher.controls.faces:
            self._commands.change(faces=False)
            return "People are balanced with the room"
        self._commands.change(faces=True)
        return "People are balanced by their faces"

    def _toggle_kept_skin(self) -> str:
        if self._publisher.controls.kept_skin:
            self._commands.change(kept_skin=None)
            return "How you look is forgotten"
        self._commands.change(**self._commands.changes_to_keep_skin())
        return "Your face is held to how it looks now; K remembers that"

    def _remember(self) -> str:
        self._commands.change(remember=True)
        return "Remembered for this camera"

    def _snapshot(self) -> None:
        if self._publisher.latest:
            self._recorder.snapshot(self._publisher.latest)

    def _toggle_pause(self) -> None:
        self._pacer.paused = not self._pacer.paused

    # What is shown

    def _next_view(self) -> None:
        self.display.view = _NEXT_VIEW[self.display.view]

    def _toggle_plot(self) -> None:
        self.display.shows_plot = not self.display.shows_plot

    def _toggle_white_points(self) -> None:
        self.display.shows_white_points = not self.display.shows_white_points

    def _toggle_help(self) -> None:
        self.display.shows_help = not self.display.shows_help

    def _quit(self) -> None:
        self.display.is_closed = True


def _clamped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
