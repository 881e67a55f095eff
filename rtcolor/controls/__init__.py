"""What a user can change while it runs. What is fixed for a run is in `settings.py`.

Each control is declared here, once. Its check, its flag, its key in `POST /control`, the status and a camera's file,
and its widget on the page all follow from that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal, get_args, get_origin

from rtcolor.color.correction import Model
from rtcolor.color.lens_shading import Crop
from rtcolor.color.look import Look
from rtcolor.controls.kinds import Choice, Control, MeasuredColour, Number, PageSwitch, Rectangle, Switch
from rtcolor.controls.locks import Lock
from rtcolor.controls.look_file import LookFile

NumberOrAuto = float | Literal["auto"]

Region = Crop | Literal["people"]

KeptSkin = tuple[float, float, float]
"""The colour of a person's cheeks when they look right, in linear sRGB."""


@dataclass(frozen=True, kw_only=True)
class Controls:
    """All that the user has set. Making one checks it, so a change that is refused has changed nothing."""

    lock: Lock | None = None
    """The white balance that is held, or None to follow the illuminant. There are several ways to ask for one."""

    strength: Annotated[
        float,
        Number(
            label="Strength",
            help="The share of the cast to take out. By default all.",
            group="White balance",
            low=0,
            high=1,
            step=0.01,
            is_factor=True,
            file_version=1,
            is_exported=True,
        ),
    ] = 1

    warmth: Annotated[
        float,
        Number(
            label="Warmth",
            is_basic=True,
            help="Warmer than neutral, or if negative cooler. Try 15.",
            group="White balance",
            low=-100,
            high=100,
            step=1,
            unit="mired",
            file_version=1,
            is_exported=True,
        ),
    ] = 0

    tint: Annotated[
        float,
        Number(
            label="Tint",
            help="Greener, or if negative more magenta. Try -0.03.",
            group="White balance",
            low=-0.3,
            high=0.3,
            step=0.005,
            file_version=3,
            is_exported=True,
        ),
    ] = 0

    auto_tone: Annotated[
        bool,
        Switch(
            label="Fix a dim or hazy picture",
            is_basic=True,
            help="Take off haze, raise a dim picture, and lift shadows.",
            group="Tone",
            file_version=3,
            compiles=True,
        ),
    ] = False

    exposure: Annotated[
        NumberOrAuto,
        Number(
            label="Brightness",
            is_basic=True,
            help="Digital gain, with a soft shoulder. It adds to auto tone.",
            group="Tone",
            low=-6,
            high=6,
            step=0.05,
            unit="stops",
            may_be_auto=True,
            file_version=3,
            compiles=True,
            is_exported=True,
        ),
    ] = 0

    shadows: Annotated[
        float,
        Number(
            label="Shadows",
            help="Raise the darkest tones. White stays.",
            group="Tone",
            low=-2,
            high=3,
            step=0.05,
            unit="stops",
            file_version=3,
            compiles=True,
            is_exported=True,
        ),
    ] = 0

    contrast: Annotated[
        float,
        Number(
            label="Contrast",
            help="The slope at mid grey. Try 1.2.",
            group="Tone",
            low=0.5,
            high=2,
            step=0.01,
            is_factor=True,
            file_version=3,
            compiles=True,
            is_exported=True,
        ),
    ] = 1

    denoise: Annotated[
        NumberOrAuto,
        Number(
            label="Noise reduction",
            help="Reduce noise. With auto, only where there is some.",
            group="Tone",
            low=0,
            high=1,
            step=0.05,
            is_factor=True,
            may_be_auto=True,
            auto_label="Reduce noise",
            file_version=3,
            compiles=True,
        ),
    ] = 0

    faces: Annotated[
        bool,
        Switch(
            label="Natural skin",
            is_basic=True,
            help="Balance people by their faces, apart from the room.",
            group="People",
            file_version=2,
            compiles=True,
        ),
    ] = False

    fill: Annotated[
        float,
        Number(
            label="Light on you",
            is_basic=True,
            help="A fill light on people, for a window behind them.",
            group="People",
            low=0,
            high=2,
            step=0.05,
            unit="stops",
            file_version=2,
            compiles=True,
        ),
    ] = 0

    kept_skin: Annotated[
        KeptSkin | None,
        MeasuredColour(
            label="How you look",
            help="The target for the largest face. With none, the target is the nearest natural skin tone.",
            group="People",
            file_version=2,
        ),
    ] = None

    reference: Annotated[
        Crop | None,
        Rectangle(
            label="A grey to follow",
            help="Follow something grey there, in shares of the picture.",
            group="White balance",
            file_version=2,
            compiles=True,
        ),
    ] = None

    region: Annotated[
        Region | None,
        Rectangle(
            label="Balance on",
            help="Estimate and expose from this part alone. With people, a coloured room keeps its colour.",
            named={"people": "People: the room keeps its colour"},
            named_file_version=3,
            group="White balance",
            file_version=2,
            compiles=True,
        ),
    ] = None

    saturation: Annotated[
        float,
        Number(
            label="Saturation",
            help="From grey, at 0, to twice as colourful.",
            group="Colour",
            low=0,
            high=2,
            step=0.01,
            is_factor=True,
            file_version=3,
            is_exported=True,
        ),
    ] = 1

    lut: Annotated[
        Look | None,
        LookFile(
            label="Look",
            help="A .cube file, which is applied last.",
            group="Colour",
            file_version=3,
            compiles=True,
            is_exported=True,
        ),
    ] = None

    model: Annotated[
        Model,
        Choice(
            label="Model",
            labels={"nsrm": "NSRM", "linear": "Linear CCM"},
            help="NSRM, the default, is truer, and the linear CCM faster.",
            group="Colour",
            compiles=True,
            is_exported=True,
        ),
    ] = "nsrm"

    bypass: Annotated[
        bool,
        PageSwitch(
            label="Bypass",
            help="Pass the picture on as it comes, and give a webcam its own white balance back.",
            group="Colour",
            compiles=True,
        ),
    ] = False

    def __post_init__(self) -> None:
        for name, control in DECLARED.items():
            object.__setattr__(self, name, control.checked(getattr(self, name)))

    @property
    def locked(self) -> bool:
        return self.lock is not None

    @property
    def follows_people(self) -> bool:
        return self.faces or self.fill > 0 or self.balances_on_people

    @property
    def balances_on_people(self) -> bool:
        """Whether the white balance comes from the people. A grey reference overrules them."""
        return self.region == "people" and self.reference is None

    @property
    def marked_region(self) -> Crop | None:
        """The region, if it is a rectangle."""
        return None if isinstance(self.region, str) else self.region

    @property
    def adjusts_white(self) -> bool:
        """Whether the picture is balanced for anything but the illuminant's own white."""
        return self.strength != 1 or self.warmth != 0 or self.tint != 0

    @cached_property
    def kernel_choices(self) -> tuple[object, ...]:
        """A key that is equal for two sets of controls if they need the same kernels."""
        return tuple(control.kernel_choice(getattr(self, name)) for name, control in _COMPILING.items())

    def with_kernels_of(self, other: "Controls") -> "Controls":
        """Returns these controls, with the other's values for all that choose kernels."""
        return replace(self, **{name: getattr(other, name) for name in _COMPILING})


def _declarations() -> dict[str, Control]:
    declared = {}
    for field in fields(Controls):
        if get_origin(field.type) is Annotated:
            value_type, control = get_args(field.type)
            declared[field.name] = replace(control, name=field.name, type=value_type, default=field.default)
    return declared


DECLARED = _declarations()
"""Every control but the lock, by its name."""

ARGUMENTS = {name: control for name, control in DECLARED.items() if control.is_argument}
"""The controls whose values users give."""

_COMPILING = {name: control for name, control in DECLARED.items() if control.compiles}


def controls_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Returns those of a function's arguments that are controls."""
    return {name: value for name, value in arguments.items() if name in ARGUMENTS}
