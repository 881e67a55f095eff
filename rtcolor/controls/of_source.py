"""The options that say how a camera is mounted and lit. They are fixed for a run, but remembered as controls are."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rtcolor.color.orientation import Orientation
from rtcolor.controls.kinds import Control, Switch
from rtcolor.errors import InputError


@dataclass(frozen=True, kw_only=True)
class _OneOf(Control):
    """One of a few whole numbers."""

    numbers: tuple[int, ...]

    def checked(self, value: Any) -> int:
        if isinstance(value, bool) or value not in self.numbers:
            *others, last = self.numbers
            raise InputError(f"{self.name} must be {', '.join(map(str, others))} or {last}, not {value!r:.40}")
        return int(value)


SOURCE_OPTIONS: dict[str, Control] = {
    "rotate": _OneOf(
        name="rotate",
        default=0,
        numbers=(0, 90, 180, 270),
        label="Rotate",
        help="Turn the picture clockwise, for a camera that is mounted askew.",
        group="Camera",
        file_version=3,
    ),
    "mirror": Switch(
        name="mirror",
        default=False,
        label="Mirror",
        help="Swap left and right, after any turn.",
        group="Camera",
        file_version=3,
    ),
    "mains": _OneOf(
        name="mains",
        numbers=(50, 60),
        label="Mains frequency",
        help="Set the webcam's anti-flicker control, against rolling bands under lamps.",
        group="Camera",
        file_version=3,
    ),
}


def turn_asked_by(options: Mapping[str, Any]) -> Orientation:
    """Returns what the options `rotate` and `mirror` do to an upright picture."""
    clockwise_turns = options.get("rotate", 0) // 90
    return Orientation(-clockwise_turns % 4, options.get("mirror", False))
