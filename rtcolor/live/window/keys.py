"""What the keys and the mouse do in the window of `rtcolor run`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from rtcolor.color.orientation import Area
from rtcolor.controls import DECLARED
from rtcolor.controls.kinds import Number
from rtcolor.live.commands import Commands
from rtcolor.live.publisher import Publisher
from rtcolor.live.recorder import Recorder
from rtcolor.live.window.window import Box, Event, Pointer, Window
from rtcolor.stream.pacing import Pacer

View = Literal["corrected", "original", "split"]

HELP = (
    ("← →", "cooler, warmer"),
    ("- =", "darker, brighter"),
    ("T  N", "auto tone; reduce noise"),
    ("A  I", "natural skin; this is how I look"),
    ("[ ]", "less, more fill light on people"),
    (", .", "less, more strength"),
    ("K", "keep these settings for this camera"),
    ("V", "corrected, original, or a split to drag"),
    ("Click", "balance on a grey thing, and lock"),
    ("L  ↑ ↓", "lock or unlock; lock at a higher, lower kelvin"),
    ("Drag", "mark a grey thing to follow"),
    ("Right drag", "mark the region to measure"),
    ("C", "clear both marks"),
    ("M  P  W", "NSRM or linear; plot; show what counts as white"),
    ("S  R", "save a snapshot; record"),
    ("Space  F", "pause; fullscreen"),
    ("H  Q", "these keys; quit"),
)
"""The rows of the help, which fit a window of 640×480 above its status line."""

_NEXT_VIEW: dict[View, View] = {"corrected": "original", "original": "split", "split": "corrected"}
_LOCK_STEP_MIREDS = 8
_WARMTH_STEP_MIREDS = 5
_STRENGTH_STEP = 0.1
_FILL_STEP_STOPS = 0.25
_EXPOSURE_STEP_STOPS = 0.25
_GRIP_PIXELS = 14
"""Threshold: a press this near the line between the original and the corrected picture drags that line."""
_LEAST_SIDE_PIXELS = 5
"""Threshold: a rectangle with a shorter side is too small to measure."""
_LEAST_DRAG_PIXELS = 16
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
        self._actions: dict[str, Callable[[], str | None]] = {
            "v": self._next_view,
            "m": self._switch_model,
            "l": self._toggle_lock,
            "right": lambda: self._step("warmth", _WARMTH_STEP_MIREDS),
            "left": lambda: self._step("warmth", -_WARMTH_STEP_MIREDS),
            ".": lambda: self._step("strength", _STRENGTH_STEP),
            ",": lambda: self._step("strength", -_STRENGTH_STEP),
            "t": self._toggle_auto_tone,
            "n": self._toggle_denoise,
            "=": lambda: self._step("exposure", _EXPOSURE_STEP_STOPS),
            "-": lambda: self._step("exposure", -_EXPOSURE_STEP_STOPS),
            "a": self._toggle_faces,
            "i": self._toggle_kept_skin,
            "]": lambda: self._step("fill", _FILL_STEP_STOPS),
            "[": lambda: self._step("fill", -_FILL_STEP_STOPS),
            "k": self._remember,
            "up": lambda: self._step_lock(_LOCK_STEP_MIREDS),
            "down": lambda: self._step_lock(-_LOCK_STEP_MIREDS),
            "c": self._clear_marks,
            "p": self._toggle_plot,
            "w": self._toggle_white_points,
            "s": self._snapshot,
            "r": recorder.toggle,
            " ": self._toggle_pause,
            "f": window.toggle_fullscreen,
            "h": self._toggle_help,
            "q": self._quit,
            "escape": self._escape,
        }
        """What each key does. An action returns a message to show, if there is one."""

    def act(self, event: Event, picture: Box | None) -> str | None:
        """Carries out an event, and returns a message to show, if there is one. `picture` is where that is drawn."""
        if isinstance(event, Pointer):
            return self._on_pointer(event, picture) if picture else None
        if event not in self._actions:
            return None
        return self._actions[event]()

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
        if max(sides) <= least and pointer.button == "left":
            self._commands.change(lock=self._commands.grey_lock(*self._pressed_at))
            return "Balanced on that spot; L unlocks"
        if max(sides) <= least or min(sides) <= _LEAST_SIDE_PIXELS * self._window.scale:
            return "That is too small to measure; drag from one corner to the other"
        return self._mark(area, is_reference=pointer.button == "left")

    def _mark(self, area: Area, *, is_reference: bool) -> str:
        if is_reference:
            self._commands.change(**self._commands.changes_to_follow_grey(area))
            return "The white balance follows that grey; C clears"
        self._commands.change(region=self._commands.within_frame(area), lock=None)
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

    def _step_lock(self, mireds: float) -> str:
        self._commands.change(lock=self._commands.present_lock(mireds))
        return f"Locked at {round(self._publisher.balance.light.kelvin, -1):.0f} K; L unlocks"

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

    def _escape(self) -> None:
        """Cancels the rectangle that is being drawn, or else quits."""
        if self.display.dragged:
            self.display.dragged = None
            self._pressed_at = None
        else:
            self._quit()

    def _quit(self) -> None:
        self.display.is_closed = True


def _clamped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
