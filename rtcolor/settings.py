"""The options of a correction. Each is declared here alone, and so reaches `Corrector`, `Stream` and its flag."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar, get_args, get_origin

from rtcolor import limits
from rtcolor.color.correction import Demosaic, Model
from rtcolor.color.lens_shading import Crop
from rtcolor.color.pixel_format import OutputLayout
from rtcolor.errors import InputError, checked_number, require_choice, require_whole

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Settings:
    model: Model = "nsrm"
    """NSRM is the truer, and the linear CCM the faster."""
    backend: Literal["numba", "glsl", "reference"] = "numba"
    """On the processor, on the GPU, or in float64 and slow."""
    estimator: Literal["vote", "band", "grey-world"] = "vote"
    """How the illuminant is estimated: by rtcolor's method, by Chiu and Fuh's, or with no regard to the curve."""
    strength: float = 1
    """The share of the cast that is taken out."""
    warmth: float = 0
    """In mired. Positive makes the picture warmer."""
    threads: int | None = None
    """The most that share a frame; by default one for each core."""
    lens_shading: bool = True
    """Whether a calibration's lens shading correction is used."""
    sensor_crop: Crop | None = None
    """The frame's left, top, width and height, as shares of the sensor that the lens shading was measured on."""
    demosaic: Demosaic = "bilinear"
    """For Bayer frames. `fine` is Malvar, He and Cutler's method: sharper, with less false colour."""
    exposure: float | Literal["auto"] = 0
    """Digital gain, in stops."""
    output_layout: OutputLayout | None = None
    """Of the corrected frame. By default RGB for the layout "rgb", and else BGR."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if get_origin(field.type) is Literal:
                require_choice(field.name, getattr(self, field.name), get_args(field.type))
        if self.output_layout is not None:
            require_choice("output_layout", self.output_layout, get_args(OutputLayout))
        checked_number("strength", self.strength, 0, 1)
        checked_number("warmth, in mired,", self.warmth, *limits.WARMTH_MIREDS)
        require_whole("threads", self.threads, 1, limits.THREADS)
        if not (isinstance(self.exposure, str) and self.exposure == "auto"):
            checked_number('exposure, unless it is "auto",', self.exposure, *limits.STOPS)
        if self.sensor_crop is not None:
            object.__setattr__(self, "sensor_crop", _checked_crop(self.sensor_crop))


def settings_from(caller: str, options: dict[str, Any]) -> Settings:
    if unknown := options.keys() - Settings.__annotations__:
        raise TypeError(f"{caller}() got an unexpected keyword argument {min(unknown)!r}")
    return Settings(**options)


def _checked_crop(crop: Any) -> Crop:
    with suppress(TypeError, ValueError):
        left, top, width, height = map(float, crop)
        if all(start >= 0 and side > 0 and start + side <= 1.001 for start, side in ((left, width), (top, height))):
            return left, top, width, height
    raise InputError(f"sensor_crop is a left, top, width and height that lie within 0..1 of the sensor, not {crop!r}")


def choices(option: str) -> tuple[Any, ...]:
    return get_args(Settings.__annotations__[option])


def takes(*groups: type) -> Callable[[Function], Function]:
    """Spells out a function's `**options` as the fields of these dataclasses, for `help` and for editors."""

    def decorate(function: Function) -> Function:
        *own, _ = inspect.signature(function).parameters.values()
        added = {name: it for group in groups for name, it in inspect.signature(group).parameters.items()}
        rest = [it.replace(kind=it.KEYWORD_ONLY) for it in added.values() if it.name not in {p.name for p in own}]
        function.__signature__ = inspect.Signature([*own, *rest])  # type: ignore[attr-defined]
        return function

    return decorate


def take_fields(group: type, options: dict[str, Any]) -> dict[str, Any]:
    """Removes from `options` those that are fields of the dataclass `group`, and returns them."""
    return {field.name: options.pop(field.name) for field in fields(group) if field.name in options}
