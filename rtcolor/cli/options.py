"""Options that several commands share, and values as people type them."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from rtcolor import limits
from rtcolor.cli.addresses import AddressGuard
from rtcolor.cli.own_estimator import parse_estimator
from rtcolor.color.pixel_format import LAYOUTS
from rtcolor.errors import InputError, require_choice

if TYPE_CHECKING:
    from rtcolor.color.transfer import Encoding
    from rtcolor.controls.locks import Lock

_NAMED_SIZES = {
    "480p": (640, 480),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "1440p": (2560, 1440),
    "2160p": (3840, 2160),
    "4k": (3840, 2160),
}
_LAST_PANEL = "Calibration and files"
_FOR_CALLERS = ("auto_tone", "denoise", "faces", "warmth", "exposure", "output", "serve", "on_demand", "remember")
_BITRATE_UNITS = {"": 1, "k": 10**3, "m": 10**6}
_LEAST_BITRATE = 10**4
_MOST_BITRATE = 5 * 10**8


class _BareFlags:
    """Newer versions of Typer would print <bool> beside each flag, as if it took a value."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if isinstance(parameter, TyperOption) and parameter.is_flag:
                parameter.metavar = ""
        return parameters


class Command(_BareFlags, AddressGuard, TyperCommand): ...


class CallersFirstCommand(Command):
    """Its help starts with the options that a caller needs. Panels come in the order of their first options."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)
        by_name = {parameter.name: parameter for parameter in parameters}
        first = [by_name[name] for name in _FOR_CALLERS]
        others = [parameter for parameter in parameters if parameter not in first]
        for parameter in others:
            if isinstance(parameter, TyperOption) and parameter.rich_help_panel is None:
                parameter.rich_help_panel = _LAST_PANEL
        for parameter in first:
            parameter.rich_help_panel = None
        return first + sorted(others, key=_is_in_the_last_panel)


def _is_in_the_last_panel(parameter: object) -> bool:
    return isinstance(parameter, TyperOption) and parameter.rich_help_panel == _LAST_PANEL


class Group(_BareFlags, AddressGuard, TyperGroup): ...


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
ChartName = Annotated[
    str,
    option(
        "--chart",
        metavar="NAME|FILE",
        panel="Chart",
        help="classic, mini, passport or sg, each also with `-pre2014`; or a file of CGATS, CxF3 or spectra.",
    ),
]
Json = Annotated[bool, option("--json", help="Print the result as JSON.")]
Kelvin = Annotated[
    str | None,
    option("--kelvin", metavar="K", panel="White balance", help="Lock the white balance: 3200, or a name such as D65."),
]
WhiteText = Annotated[
    str | None, option("--white", metavar="GR,GB", panel="White balance", help="Lock the gains: G/R and G/B of white.")
]
BlackLevel = Annotated[
    str | None,
    option("--black-level", metavar="B", panel="Source", help="Black, as a share of full scale: 0.0625 or 64/1023."),
]
Layout = Annotated[
    str | None,
    option(
        "--layout",
        metavar="L",
        panel="Source",
        help=f"One of {', '.join(LAYOUTS)}.",
    ),
]
Size = Annotated[str | None, option("--size", metavar="WxH", panel="Source", help="Of a camera or of raw frames.")]
Bits = Annotated[
    int | None, option("--bits", metavar="N", panel="Source", min=8, max=16, help="The used bits of each sample.")
]
Stride = Annotated[
    int | None, option("--stride", metavar="BYTES", min=1, panel="Source", help="Of raw frames whose rows are padded.")
]
Packed = Annotated[bool, option("--packed", panel="Source", help="Raw frames are MIPI RAW10 or RAW12, by --bits.")]
Demosaic = Annotated[
    str | None,
    option("--demosaic", metavar="bilinear|fine", panel="Raw sensors", help="fine is sharper, with less false colour."),
]
Fps = Annotated[
    str | None,
    option(
        "--fps", metavar="F", panel="Source", help="Of a camera or of raw frames; or how often to fetch a snapshot."
    ),
]


def choice(what: str, text: str, choices: tuple[str, ...]) -> Any:
    """Returns the choice that was typed, in whatever case."""
    name = text.strip().lower()
    require_choice(what, name, choices)
    return name


def plot_format(path: Path | None) -> str:
    """Returns the format that a plot's suffix asks for, or "" if no plot is wanted."""
    if path is None:
        return ""
    return str(choice("kind of plot", path.suffix[1:], ("png", "svg", "pdf")))


def number(text: str, what: str, low: float, high: float) -> float:
    """Parses a number in a range, written as `0.5`, `0,5`, `50%` or `1/2`."""
    numerator, _, denominator = text.replace(",", ".").replace("%", "/100").partition("/")
    try:
        value = float(numerator) / float(denominator or 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{what} must be a number from {low:g} to {high:g}, not {text!r}")
    return value


def numbers(text: str, what: str, count: int, example: str) -> list[float]:
    try:
        values = [float(part) for part in _items(text)]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise InputError(f"{what} takes {count} numbers, as in {example}, not {text!r}")
    return values


def parse_size(text: str) -> tuple[int, int]:
    from rtcolor.color.pixel_format import check_frame_size

    name = text.strip().lower()
    if name in _NAMED_SIZES:
        return _NAMED_SIZES[name]
    found = re.fullmatch(r"(\d{1,9})\s*[x×*]\s*(\d{1,9})", name)
    if not found:
        raise InputError(f"--size must be like 1280x720 or 720p, not {text!r}")
    width, height = map(int, found.groups())
    check_frame_size(width, height)
    return width, height


def parse_lock(kelvin: str | None, white: str | None) -> "Lock | None":
    """Returns the lock that --kelvin or --white asks for."""
    from rtcolor.color.kelvin import parse_kelvin
    from rtcolor.controls.locks import KelvinLock, WhiteLock

    if kelvin is not None and white is not None:
        raise InputError("give --kelvin or --white, not both")
    if kelvin is not None:
        return KelvinLock(parse_kelvin(kelvin))
    if white is not None:
        g_over_r, g_over_b = numbers(white, "--white", 2, "1.8,1.6")
        return WhiteLock((g_over_r, g_over_b))
    return None


def parse_fps(text: str) -> float:
    return number(text, "--fps", *limits.FPS)


def parse_bitrate(text: str | None) -> int | None:
    """Parses bits a second, written as `800k`, `2.5M`, `4 Mbit/s` or `800000`."""
    if text is None:
        return None
    found = re.fullmatch(r"(\d{1,12}(?:[.,]\d+)?) *([km]?)(?:bps|bits?(?:/s)?|b/s)?", text.strip().lower())
    if found:
        bits_per_second = round(float(found[1].replace(",", ".")) * _BITRATE_UNITS[found[2]])
        if _LEAST_BITRATE <= bits_per_second <= _MOST_BITRATE:
            return bits_per_second
    raise InputError(f"--bitrate must be from 10k to 500M bits a second, as in 800k or 2.5M, not {text!r}")


def parse_area(flag: str, text: str) -> tuple[float, ...]:
    shares = _items(text)
    if len(shares) != 4:
        raise InputError(f"{flag} takes a left, top, width and height, as in 0.2,0.25,0.6,1080/2464, not {text!r}")
    return tuple(number(share, f"each share in {flag}", 0, 1) for share in shares)


def parse_black_level(text: str | None) -> float | None:
    if text is None:
        return None
    return number(text, "--black-level, a share of full scale such as 64/1023,", 0, 0.9)


def parse_black_levels(text: str) -> float | list[float] | None:
    """Parses one black level, in which a comma is a decimal one, or a list of three or four."""
    items = _items(text)
    if len(items) < 3:
        return parse_black_level(text)
    return [parse_black_level(item) or 0.0 for item in items]


def parse_encoding(text: str) -> "Encoding | Literal['auto']":
    from rtcolor.color.transfer import NAMED_ENCODINGS

    name = text.strip().lower().replace("bt.", "bt")
    if name in ("auto", *NAMED_ENCODINGS):
        return name  # type: ignore[return-value]
    return number(text, "--encoding, unless it is auto, linear, srgb or bt709,", *limits.GAMMA)


def parse_address(text: str) -> tuple[str, int]:
    """Parses `PORT`, `HOST:PORT` or `[IPV6]:PORT`. With no host it is loopback."""
    found = re.fullmatch(r"(?:\[?(?P<host>[\w.:-]*?)\]?:)?(?P<port>\d{1,5})", text.strip(), re.ASCII)
    if not found or int(found["port"]) > 65_535:
        raise InputError(f"--serve takes a port or an address, as in 8080 or 0.0.0.0:8080, not {text!r}")
    return found["host"] or "127.0.0.1", int(found["port"])


def parsed(name: str, value: Any) -> Any:
    """Returns a flag's value as the library takes it."""
    if not isinstance(value, str) or name == "calibration":
        return value
    if name in _PARSERS:
        return _PARSERS[name](value)
    return value.strip().lower()  # a choice, which may be typed in any case, and which the library checks


def _items(text: str) -> list[str]:
    """Splits a list at its commas, semicolons or spaces, with or without brackets around it."""
    return re.split(r"[\s,;]+", text.strip(" ()[]"))


_PARSERS: dict[str, Callable[[str], Any]] = {
    "size": parse_size,
    "black_level": parse_black_levels,
    "estimator": parse_estimator,
    "fps": parse_fps,
    "sensor_crop": lambda text: parse_area("--sensor-crop", text),
}
