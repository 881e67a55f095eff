"""The kinds of control. One instance declares all that the flags, the page and a camera's file know of a control."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from rtcolor.color.orientation import Area, checked_area
from rtcolor.errors import InputError, checked_number, require_choice

Group = Literal["White balance", "Tone", "People", "Colour", "Camera"]
"""A panel of the command's help, and a section of the page."""


@dataclass(frozen=True, kw_only=True)
class Control(ABC):
    """What every kind of control declares."""

    label: str
    """What the page calls it."""
    help: str
    """A sentence for the command's help, and for the page's tooltip."""
    group: Group
    file_version: int | None = None
    """The version of a camera's file that began to store it, or None if it is not remembered."""
    compiles: bool = False
    """Whether switching it on or off, or to another choice, may need kernels that have not been compiled."""
    is_basic: bool = False
    """Whether a caller needs it. The page folds all others under "Advanced"."""
    is_exported: bool = False
    """Whether it treats all pixels of all frames alike, so that `rtcolor export` can put it in a look-up table."""

    # These three are taken from the field of `Controls` that is declared.
    name: str = ""
    type: Any = None
    default: Any = None

    is_argument: ClassVar[bool] = True
    """Whether users give its value, as an argument, a flag or a key of `POST /control`."""

    @abstractmethod
    def checked(self, value: object) -> Any:
        """Returns the value in the form in which `Controls` holds it, or raises `InputError`."""

    def describe(self, value: Any) -> str:
        """Returns a few words for a value, such as "warmth 12"."""
        return f"{self.words} {value}"

    def file_version_for(self, value: object) -> int:
        """Returns the first version of a camera's file that can hold this value."""
        return self.file_version or 1

    def kernel_choice(self, value: object) -> object:
        """Returns the part of a value that can choose a kernel: a name, or else whether it is off the default."""
        if isinstance(value, str):
            return value
        return value != self.default

    # Most values are the same to a program, in a camera's file and on the page. These four are for any that is not.

    def given(self, value: Any) -> Any:
        """Returns a value of `Controls` as a program gives and reads it."""
        return value

    def shown(self, value: Any) -> Any:
        """Returns a value of `Controls` as the status shows it."""
        return value

    def stored(self, value: Any) -> Any:
        """Returns a value of `Controls` as a camera's file holds it, and stores whatever else that needs."""
        return value

    def from_json(self, value: Any) -> Any:
        """Returns what a value from the page or a camera's file stands for, in a form that `checked` takes."""
        return value

    @property
    def words(self) -> str:
        """The name, as it is written in a sentence."""
        return self.name.replace("_", " ")

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True, kw_only=True)
class Number(Control):
    """A number in a range, for which the page has a slider."""

    low: float
    high: float
    step: float
    """The slider's step. Any number in the range is allowed."""
    unit: str = ""
    is_factor: bool = False
    """Whether people are shown it as a percentage."""
    may_be_auto: bool = False
    """Whether "auto" is taken too."""
    auto_label: str = ""
    """If the page has a switch for "auto", what it calls that."""

    def checked(self, value: object) -> float | str:
        if self.may_be_auto and isinstance(value, str) and value == "auto":
            return value
        return checked_number(self.with_unit(self.name), value, self.low, self.high)

    def describe(self, value: float | str) -> str:
        if isinstance(value, str):
            return f"{self.words} {value}"
        return f"{self.words} {value:g}"

    def kernel_choice(self, value: Any) -> object:
        if isinstance(value, str):
            return value
        return value < self.default, value > self.default

    def with_unit(self, name: str) -> str:
        """Returns the subject of an error message, such as "warmth, in mired,"."""
        remarks = []
        if self.unit:
            remarks.append(f"in {self.unit}")
        if self.may_be_auto:
            remarks.append('unless it is "auto"')
        if not remarks:
            return name
        return f"{name}, {' '.join(remarks)},"


@dataclass(frozen=True, kw_only=True)
class Switch(Control):
    """Something that is on or off."""

    def checked(self, value: object) -> bool:
        if value not in (False, True):
            raise InputError(f"{self.name} must be True or False, not {value!r:.40}")
        return bool(value)

    def describe(self, value: bool) -> str:
        return self.words if value else f"no {self.words}"


@dataclass(frozen=True, kw_only=True)
class PageSwitch(Switch):
    """A switch that only makes sense while someone watches, and so is no argument and has no flag."""

    is_argument = False


@dataclass(frozen=True, kw_only=True)
class Choice(Control):
    """One of a few names."""

    labels: Mapping[str, str]
    """What the page calls each of the names."""

    def checked(self, value: object) -> object:
        require_choice(self.name, value, self.labels)
        return value


@dataclass(frozen=True, kw_only=True)
class Rectangle(Control):
    """A left, top, width and height, as shares of the upright picture, or None. It is drawn on the picture."""

    named: Mapping[str, str] = field(default_factory=dict)
    """The names that are taken in place of a rectangle, and what the page calls each."""
    named_file_version: int = 1
    """The version of a camera's file that began to store those names."""

    def file_version_for(self, value: object) -> int:
        return self.named_file_version if isinstance(value, str) else super().file_version_for(value)

    def checked(self, value: object) -> Area | str | None:
        if value is None:
            return None
        if self.named and isinstance(value, str) and value.isalpha():
            require_choice(f"{self.name}, unless it is a rectangle,", value, self.named)
            return value
        return checked_area(self.name, value, "picture")

    def describe(self, value: object) -> str:
        if isinstance(value, str):
            return f"{self.words} {value}"
        return f"a {self.words}" if value else f"no {self.words}"


@dataclass(frozen=True, kw_only=True)
class MeasuredColour(Control):
    """A colour in linear sRGB, or None. rtcolor measures it when the user asks, so it has no flag."""

    is_argument = False

    def checked(self, value: object) -> tuple[float, ...] | None:
        if value is None:
            return None
        if not isinstance(value, list | tuple) or len(value) != 3:
            raise InputError(f"{self.words} is a red, a green and a blue, not {value!r:.40}")
        return tuple(checked_number(f"each channel of {self.words}", channel, 1e-4, 1) for channel in value)

    def describe(self, value: object) -> str:
        return self.label.lower() if value else f"no {self.words}"
