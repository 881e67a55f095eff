"""The YAML tuning files of libcamera's rkisp1 and simple pipelines."""

import logging
import re
from typing import Any

import msgspec

from rtcolor import limits
from rtcolor.calibration.schema import Gain
from rtcolor.calibration.tuning import DEFAULT_BLACK_LEVEL, AnyKelvin, Ccm, CurvePoint, as_calibration
from rtcolor.errors import InputError
from rtcolor.packages import naming_missing_packages

_log = logging.getLogger(__name__)

_SENSORS_BY_BLACK_LEVEL = {
    1024: ("ov4689", "ov5640"),
    2688: ("ar0144",),
    3200: ("imx283", "imx335"),
    3840: ("imx290", "imx327", "imx462"),
    4096: ("gc05a2", "gc08a3", "imx214", "imx219", "imx258", "imx708", "ov01a10", "ov5675"),
}
"""The black level that libcamera's camera_sensor_helper.cpp gives a sensor whose tuning states none."""

_LEAST_16_BIT_BLACK = 1024
"""A lower black level is taken to count in 12 bits, as older rkisp1 files do. A sensor's black is near 256 there."""

_BLACK_LEVEL_KEYS = ("R", "Gr", "Gb", "B", "blackLevel")
"""A file gives a black level for each channel, or one for all."""

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")


class _ColourGains(msgspec.Struct):
    """The red and blue gains at one colour temperature."""

    ct: AnyKelvin
    gains: tuple[Gain, Gain]


def is_tuning(text: str) -> bool:
    """Whether a file's text looks like a libcamera tuning in YAML."""
    return bool(re.search(r"(?m)^(algorithms\s*:|%YAML)", text))


def tuning_as_calibration(text: str, name: str) -> dict[str, Any]:
    """Turns a tuning file's text into the data of a calibration file."""
    algorithms = _with_numbers(algorithms_in(parse_tuning(text)))
    gains = _checked(algorithms.get("Awb", {}).get("colourGains") or [], list[_ColourGains])
    matrices = _checked(algorithms.get("Ccm", {}).get("ccms") or [], list[Ccm])
    black_level = _black_level(algorithms, name)
    if not (gains or matrices):
        raise InputError(
            "this libcamera tuning has no colour matrix (Ccm) and no white balance curve (Awb's colourGains); "
            "make a calibration with `rtcolor calibrate`"
        )
    points = [CurvePoint(entry.ct, entry.gains) for entry in gains]
    return as_calibration(f"{name} (libcamera tuning)", points, matrices, black_level)


def _checked(value: object, kind: Any) -> Any:
    """Converts a parsed value to the type `kind`, or refuses it."""
    try:
        return msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"invalid libcamera tuning: {error}") from None


def algorithms_in(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The parameters of each algorithm, by its name. The file lists them as mappings of one key."""
    algorithms = {}
    for entry in _checked(document.get("algorithms") or [], list[dict[str, Any]]):
        for name, parameters in entry.items():
            algorithms[name] = _checked(parameters or {}, dict[str, Any])
    return algorithms


def _black_level(algorithms: dict[str, dict[str, Any]], name: str) -> float:
    """The mean black level of the channels, on a scale of 16 bits. A file is named after its sensor."""
    parameters = algorithms.get("BlackLevelCorrection", {}) | algorithms.get("BlackLevel", {})
    levels: list[float] = [_checked(parameters[key], float) for key in _BLACK_LEVEL_KEYS if key in parameters]
    if not levels:
        return _sensors_black_level(name)
    mean = sum(levels) / len(levels)
    if "R" in parameters and mean < _LEAST_16_BIT_BLACK:
        return mean * 16
    return mean


def _sensors_black_level(name: str) -> float:
    for level, sensors in _SENSORS_BY_BLACK_LEVEL.items():
        if any(sensor in name.lower() for sensor in sensors):
            return level
    _log.warning(
        "the tuning %s gives no black level, and is not named after a sensor whose own is known; "
        "4096/65536 is assumed, and --black-level overrules that",
        name,
    )
    return DEFAULT_BLACK_LEVEL


def parse_tuning(text: str) -> dict[str, Any]:
    """Parses YAML into nothing but lists, dictionaries and strings."""
    with naming_missing_packages():
        import yaml

    try:
        _check_structure(text)
        document: dict[str, Any] = _checked(yaml.load(text, yaml.BaseLoader), dict[str, Any])
        return document
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise InputError(f"broken YAML{place}: {error.problem or 'a character is not allowed'}") from None
    except yaml.YAMLError:
        raise InputError("broken YAML: a character is not allowed") from None


def _check_structure(text: str) -> None:
    """Refuses deep nesting and aliases, with which a small file could take any time or memory to load."""
    import yaml

    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > limits.NESTING:
            raise InputError(f"the YAML is nested deeper than the limit of {limits.NESTING} levels")
        if isinstance(event, yaml.AliasEvent):
            raise InputError("the YAML uses an alias, which libcamera does not read either; write it out")


def _with_numbers(node: object) -> Any:
    """Turns each string that is a number into a float, since `yaml.BaseLoader` gives only strings."""
    if isinstance(node, dict):
        return {key: _with_numbers(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_with_numbers(value) for value in node]
    if isinstance(node, str) and _NUMBER.fullmatch(node):
        return float(node)
    return node
