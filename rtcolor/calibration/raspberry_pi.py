"""Raspberry Pi camera tuning files, as libcamera installs them."""

import re
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from rtcolor import limits
from rtcolor.calibration.lens_shading import interpolation_weights, shading_table
from rtcolor.calibration.schema import FORMAT, Gain, ShadingTable
from rtcolor.calibration.tuning import DEFAULT_BLACK_LEVEL, AnyKelvin, Ccm, CurvePoint, as_calibration
from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.files.json_text import parse_json, without_trailing_commas

_INSTALL_ROOTS = (Path("/usr/local/share/libcamera/ipa"), Path("/usr/share/libcamera/ipa"))
"""Where libcamera keeps its tuning files, if it was built by hand and if it came in a package."""

_BOARD_MODEL = Path("/proc/device-tree/model")
"""The file in which Linux names the board."""

_GRID_SHAPES = {192: (12, 16), 1024: (32, 32)}
"""The rows and columns of a lens shading table, by its length: up to the Pi 4, and from the Pi 5 on."""

_USUAL_KELVIN = 4500
"""The temperature that is given to a lens shading correction which does not depend on the illuminant."""


class _BlackLevels(msgspec.Struct):
    """The parameters of rpi.black_level. A channel's own level overrules the common one."""

    black_level: float = DEFAULT_BLACK_LEVEL
    black_level_r: float | None = None
    black_level_g: float | None = None
    black_level_b: float | None = None


class _Sensitivities(msgspec.Struct):
    """The parameters of rpi.awb that say how this sensor differs from the standard one."""

    sensitivity_r: Gain = 1.0
    sensitivity_b: Gain = 1.0


class _ColourTable(msgspec.Struct):
    """The gains of red or of blue against green, row by row, at the colour temperature `ct`."""

    ct: AnyKelvin
    table: list[Gain]


_ColourTables = Annotated[list[_ColourTable], Meta(max_length=limits.LIGHTS // 2)]


class _Alsc(msgspec.Struct):
    """The parameters of rpi.alsc, the automatic lens shading correction."""

    red: _ColourTables = msgspec.field(default_factory=list, name="calibrations_Cr")
    blue: _ColourTables = msgspec.field(default_factory=list, name="calibrations_Cb")
    luminance_lut: list[Gain] = msgspec.field(default_factory=list)
    luminance_strength: Annotated[float, Meta(ge=0, le=10)] = 1.0
    corner_strength: Annotated[float, Meta(gt=1, le=100)] | None = None
    asymmetry: Annotated[float, Meta(ge=0, le=100)] = 1.0


def installed_tuning(sensor: str) -> Path | None:
    """Finds the tuning for a sensor such as "imx219", for this board's image processor if there are several."""
    is_pi_5 = _BOARD_MODEL.exists() and re.search(rb"(Pi|Module) 5", _BOARD_MODEL.read_bytes())
    processors = ("rpi/pisp", "rpi/vc4") if is_pi_5 else ("rpi/vc4", "rpi/pisp")
    for root in _INSTALL_ROOTS:
        for folder in (*processors, "raspberrypi"):
            path = root / folder / f"{sensor}.json"
            if path.is_file():
                return path
    return None


def is_tuning(text: str) -> bool:
    """Whether a file's text looks like a Raspberry Pi tuning."""
    return bool(re.search(r'"rpi\.\w+"\s*:', text)) and FORMAT not in text


def parse_tuning(text: str) -> Any:
    """Parses a tuning file's JSON as leniently as libcamera does."""
    return parse_json(without_trailing_commas(text))


def tuning_as_calibration(text: str, name: str) -> dict[str, Any]:
    """Turns a tuning file's text into the data of a calibration file."""
    document = parse_tuning(text)
    try:
        return _convert(algorithms_in(document), name)
    except msgspec.ValidationError as error:
        raise InputError(f"invalid Raspberry Pi tuning: {error}") from None


def algorithms_in(document: object) -> dict[str, dict[str, Any]]:
    """A copy of the parameters of each algorithm, by its name."""
    top = msgspec.convert(document, dict[str, Any])
    # Version 2 lists objects of one key; version 1 has the same keys at the top.
    entries = msgspec.convert(top.get("algorithms", [top]), list[dict[str, Any]])
    found = {}
    for entry in entries:
        found.update({name: parameters for name, parameters in entry.items() if name.startswith("rpi.")})
    return msgspec.convert(found, dict[str, dict[str, Any]])


def awb_in_use(algorithms: dict[str, dict[str, Any]]) -> str:
    """The name of the white balance algorithm that libcamera runs. Newer tunings offer a neural network too."""
    if "rpi.nn.awb" in algorithms and algorithms["rpi.nn.awb"].get("enabled", True):
        return "rpi.nn.awb"
    return "rpi.awb"


def sensitivities(awb: dict[str, Any]) -> tuple[float, float]:
    """The factors from the red and blue gains of the standard sensor, which `ct_curve` describes, to this one's."""
    factors = msgspec.convert(awb, _Sensitivities)
    return factors.sensitivity_r, factors.sensitivity_b


def _convert(algorithms: dict[str, dict[str, Any]], name: str) -> dict[str, Any]:
    points = _curve_points(algorithms.get(awb_in_use(algorithms), {}))
    matrices = msgspec.convert(algorithms.get("rpi.ccm", {}).get("ccms", []), list[Ccm])
    black_level = _black_level(algorithms.get("rpi.black_level", {}))
    data = as_calibration(f"{name} (Raspberry Pi tuning)", points, matrices, black_level)
    tables = _lens_shading(msgspec.convert(algorithms.get("rpi.alsc", {}), _Alsc))
    if tables:
        data["version"] = 2
        data["lens_shading"] = msgspec.to_builtins(tables)
    return data


def _curve_points(awb: dict[str, Any]) -> list[CurvePoint]:
    """Reads `ct_curve`, which is one flat list of kelvin, R/G and B/G, over and over."""
    if awb.get("bayes") in (0, "0"):  # libcamera then balances by grey world, whatever curve there is
        return []
    numbers = msgspec.convert(awb.get("ct_curve", []), list[float])
    triples = [numbers[start : start + 3] for start in range(0, len(numbers), 3)]
    checked = msgspec.convert(triples, list[tuple[AnyKelvin, Gain, Gain]])
    red, blue = sensitivities(awb)
    return [CurvePoint(kelvin, (red / r_over_g, blue / b_over_g)) for kelvin, r_over_g, b_over_g in checked]


def _black_level(parameters: dict[str, Any]) -> float:
    """The mean black level of the channels, on a scale of 16 bits."""
    given = msgspec.convert(parameters, _BlackLevels)
    channels = given.black_level_r, given.black_level_g, given.black_level_b
    return sum(given.black_level if level is None else level for level in channels) / len(channels)


def _lens_shading(alsc: _Alsc) -> list[ShadingTable]:
    """The tables that libcamera has before it adapts them to the scene. There are none if all gains are 1."""
    green = _green_gains(alsc, _grid_shape(alsc))
    kelvins = [table.ct for table in alsc.red + alsc.blue] or [_USUAL_KELVIN]
    grids = {}
    for kelvin in np.unique(np.clip(kelvins, *limits.KELVIN)):
        red = _colour_gains(alsc.red, kelvin, green)
        blue = _colour_gains(alsc.blue, kelvin, green)
        grids[kelvin] = np.dstack([red, green, blue])
    if all((grid == 1).all() for grid in grids.values()):
        return []
    return [shading_table(kelvin, grid) for kelvin, grid in grids.items()]


def _grid_shape(alsc: _Alsc) -> tuple[int, int]:
    """The rows and columns that all the tables have."""
    tables = [alsc.luminance_lut, *(entry.table for entry in alsc.red + alsc.blue)]
    lengths = {len(table) for table in tables if table}
    if len(lengths) > 1 or not lengths <= set(_GRID_SHAPES):
        raise InputError(f"rpi.alsc's tables must all have 192 or all 1024 numbers, not {sorted(lengths)}")
    return _GRID_SHAPES[min(lengths, default=192)]


def _green_gains(alsc: _Alsc, shape: tuple[int, int]) -> Floats:
    """The gains that undo vignetting, which are all that green gets."""
    if alsc.corner_strength:
        luminance = _cosine_fourth_gains(shape, alsc.corner_strength, alsc.asymmetry)
    elif alsc.luminance_lut:
        luminance = np.reshape(alsc.luminance_lut, shape)
    else:
        luminance = np.ones(shape)
    return 1 + (luminance - 1) * alsc.luminance_strength


def _cosine_fourth_gains(shape: tuple[int, int], corner_strength: float, asymmetry: float) -> Floats:
    """The gains that undo the cosine-fourth law of vignetting, and reach `corner_strength` at the corners."""
    rows, columns = shape
    centre = (np.reshape(shape, (2, 1, 1)) - 1) / 2
    down, across = np.indices(shape) - centre
    corner_squared = rows * columns / 4 * (1 + asymmetry**2)
    radii_squared = (down**2 + (across * asymmetry) ** 2) / corner_squared
    gains: Floats = (1 + radii_squared * (corner_strength**0.5 - 1)) ** 2
    return gains


def _colour_gains(tables: list[_ColourTable], kelvin: float, green: Floats) -> Floats:
    """The gains of red or of blue at a colour temperature, from that channel's tables."""
    tables = sorted((entry for entry in tables if entry.table), key=lambda entry: entry.ct)
    if not tables:
        return green
    weights = interpolation_weights(kelvin, [entry.ct for entry in tables])
    against_green = np.dot(weights, [entry.table for entry in tables]).reshape(green.shape)
    # The white balance curve was measured with each table's least gain at 1.
    gains: Floats = green * against_green / against_green.min()
    return gains
