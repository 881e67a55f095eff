"""Options that several commands share, and values as people type them."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer.core import TyperCommand, TyperGroup

from rtcolor import limits
from rtcolor.errors import InputError, require_choice

if TYPE_CHECKING:
    from rtcolor.color import White
    from rtcolor.color.transfer import Encoding


class _BareFlags:
    """Newer versions of Typer would print <bool> beside each flag, as if it took a value."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            parameter.metavar = "" if getattr(parameter, "is_flag", False) else parameter.metavar
        return parameters


class Command(_BareFlags, TyperCommand): ...


class Group(_BareFlags, TyperGroup): ...


def option(*names: str, metavar: str | None = None, panel: str | None = None, help: str, **settings: Any) -> Any:
    return typer.Option(*names, metavar=metavar, rich_help_panel=panel, help=help, **settings)


CalibrationName = Annotated[
    str | None,
    option(
        "-c",
        "--calibration",
        metavar="NAME|FILE",
        help="`webcam`, `video`, a calibration file, or a Raspberry Pi tuning or sensor name.",
    ),
]
Json = Annotated[bool, option("--json", help="Print the result as JSON.")]
Model = Annotated[
    str, option("--model", metavar="nsrm|linear", panel="Colour", help="NSRM is truer, the linear CCM faster.")
]
Kelvin = Annotated[
    str | None,
    option("--kelvin", metavar="K", panel="Colour", help="Lock the white balance: 3200, or a name such as D65."),
]
Strength = Annotated[
    str | None,
    option("--strength", metavar="0..1", panel="Colour", help="The share of the cast to take out. By default all."),
]
Warmth = Annotated[
    str | None,
    option("--warmth", metavar="MIRED", panel="Colour", help="Warmer than neutral, or if negative cooler. Try 15."),
]
WhiteText = Annotated[
    str | None, option("--white", metavar="GR,GB", panel="Colour", help="Lock the gains: G/R and G/B of white.")
]
BlackLevel = Annotated[
    str | None,
    option("--black-level", metavar="B", panel="Source", help="Black, as a share of full scale: 0.0625 or 64/1023."),
]
Layout = Annotated[
    str | None,
    option("--layout", metavar="L", panel="Source", help="bgr, rgb, yuyv, nv12, i420, rggb, bggr, grbg or gbrg."),
]
Size = Annotated[str | None, option("--size", metavar="WxH", panel="Source", help="Of a camera or of raw frames.")]
Bits = Annotated[
    int | None, option("--bits", metavar="N", panel="Source", min=8, max=16, help="The used bits of each sample.")
]
Stride = Annotated[
    int | None, option("--stride", metavar="BYTES", min=1, panel="Source", help="Of raw frames whose rows are padded.")
]
Packed = Annotated[bool, option("--packed", panel="Source", help="Raw frames are MIPI RAW10 or RAW12, by --bits.")]
Exposure = Annotated[
    str | None,
    option("--exposure", metavar="auto|STOPS", panel="Raw sensors", help="Digital gain, with a soft shoulder."),
]
Demosaic = Annotated[
    str | None,
    option("--demosaic", metavar="bilinear|fine", panel="Raw sensors", help="fine is sharper, with less false colour."),
]
Fps = Annotated[str | None, option("--fps", metavar="F", panel="Source", help="Of a camera or of raw frames.")]


def choice(what: str, text: str, choices: tuple[str, ...]) -> Any:
    require_choice(what, text.strip().lower(), choices)
    return text.strip().lower()


def plot_format(path: Path | None) -> str:
    return str(choice("kind of plot", path.suffix[1:], ("png", "svg", "pdf"))) if path else ""


def number(text: str, what: str, low: float, high: float) -> float:
    """From `0.5`, `0,5`, `50%` or `1/2`."""
    top, _, bottom = text.replace(",", ".").replace("%", "/100").partition("/")
    try:
        value = float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{what} must be a number from {low:g} to {high:g}, not {text!r}")
    return value


def numbers(text: str, what: str, count: int, example: str) -> list[float]:
    try:
        values = [float(part) for part in re.split(r"[\s,;]+", text.strip(" ()[]"))]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise InputError(f"{what} takes {count} numbers, as in {example}, not {text!r}")
    return values


def parse_size(text: str) -> tuple[int, int]:
    from rtcolor.color.pixel_format import check_frame_size

    heights = {"480p": 640, "720p": 1280, "1080p": 1920, "1440p": 2560, "2160p": 3840}
    name = text.strip().lower().replace("4k", "2160p")
    found = re.fullmatch(r"(\d{1,9})\s*[x×*]\s*(\d{1,9})", f"{heights[name]}x{name[:-1]}" if name in heights else name)
    if not found:
        raise InputError(f"--size must be like 1280x720 or 720p, not {text!r}")
    check_frame_size(int(found[1]), int(found[2]))
    return int(found[1]), int(found[2])


def parse_light(kelvin: str | None, white: str | None) -> "tuple[float | None, White | None]":
    from rtcolor.balance import checked_white
    from rtcolor.color.kelvin import parse_kelvin

    if kelvin is not None and white is not None:
        raise InputError("give --kelvin or --white, not both")
    gains = None if white is None else checked_white(numbers(white, "--white", 2, "1.8,1.6"))
    return None if kelvin is None else parse_kelvin(kelvin), gains


def parse_fps(text: str) -> float:
    return number(text, "--fps", *limits.FPS)


def parse_exposure(text: str) -> float | str:
    return "auto" if text.strip().lower() == "auto" else number(text, "--exposure, unless it is auto,", *limits.STOPS)


def parse_crop(text: str) -> tuple[float, ...]:
    shares = re.split(r"[\s,;]+", text.strip(" ()[]"))
    if len(shares) != 4:
        raise InputError(
            f"--sensor-crop takes a left, top, width and height, as in 0.2,0.25,0.6,1080/2464, not {text!r}"
        )
    return tuple(number(share, "each share in --sensor-crop", 0, 1) for share in shares)


def parse_black_level(text: str | None) -> float | None:
    return None if text is None else number(text, "--black-level, a share of full scale such as 64/1023,", 0, 0.9)


def parse_encoding(text: str) -> "Encoding | Literal['auto']":
    from rtcolor.color.transfer import NAMED_ENCODINGS

    name = text.strip().lower().replace(".", "", text[:1].isalpha())
    if name in ("auto", *NAMED_ENCODINGS):
        return name  # type: ignore[return-value]
    return number(text, "--encoding, unless it is auto, linear, srgb or bt709,", *limits.GAMMA)


def parse_address(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[?([\w.:-]*?)\]?:)?(\d{1,5})", text.strip(), re.ASCII)
    if not found or int(found[2]) > 65_535:
        raise InputError(f"--serve takes a port or an address, as in 8080 or 0.0.0.0:8080, not {text!r}")
    return found[1] or "127.0.0.1", int(found[2])


def parsed(name: str, value: Any) -> Any:
    """A flag's value as the library takes it. The library checks a choice, which may be typed in any case."""
    if not isinstance(value, str) or name == "calibration":
        return value
    return _PARSERS[name](value) if name in _PARSERS else value.strip().lower()


_PARSERS: dict[str, Callable[[str], Any]] = {
    "size": parse_size,
    "black_level": parse_black_level,
    "fps": parse_fps,
    "strength": lambda text: number(text, "--strength", 0, 1),
    "warmth": lambda text: number(text, "--warmth, in mired,", *limits.WARMTH_MIREDS),
    "exposure": parse_exposure,
    "sensor_crop": parse_crop,
}
