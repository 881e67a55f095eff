"""Raspberry Pi camera tuning files, as libcamera installs them."""

import re
from pathlib import Path
from typing import Any

import msgspec

from rtcolor.calibration.schema import FORMAT, Gain, Kelvin
from rtcolor.calibration.tuning import DEFAULT_BLACK_LEVEL, Ccm, as_calibration
from rtcolor.errors import InputError
from rtcolor.files.json_text import parse_json, without_trailing_commas

_INSTALL_ROOTS = (Path("/usr/local/share/libcamera/ipa"), Path("/usr/share/libcamera/ipa"))
_BOARD_MODEL = Path("/proc/device-tree/model")


def installed_tuning(sensor: str) -> Path | None:
    """The tuning for a sensor such as "imx219", for this board's image processor if there are several."""
    newer_board = _BOARD_MODEL.exists() and re.search(rb"(Pi|Module) 5", _BOARD_MODEL.read_bytes())
    folders = ("rpi/pisp", "rpi/vc4") if newer_board else ("rpi/vc4", "rpi/pisp")
    paths = (root / folder / f"{sensor}.json" for root in _INSTALL_ROOTS for folder in (*folders, "raspberrypi"))
    return next((path for path in paths if path.is_file()), None)


def is_tuning(text: str) -> bool:
    return bool(re.search(r'"rpi\.\w+"\s*:', text)) and FORMAT not in text


def tuning_as_calibration(text: str, name: str) -> dict[str, Any]:
    """The data of a calibration file."""
    data = parse_json(without_trailing_commas(text))
    try:
        return _convert(_algorithms(data), name)
    except msgspec.ValidationError as error:
        raise InputError(f"invalid Raspberry Pi tuning: {error}") from None


def _algorithms(data: Any) -> dict[str, dict[str, Any]]:
    """Version 2 lists one-key objects; version 1 has the same keys at the top."""
    top = msgspec.convert(data, dict[str, Any])
    entries = msgspec.convert(top.get("algorithms", [top]), list[dict[str, Any]])
    found = {key: value for entry in entries for key, value in entry.items() if key.startswith("rpi.")}
    return msgspec.convert(found, dict[str, dict[str, Any]])


def _convert(algorithms: dict[str, dict[str, Any]], name: str) -> dict[str, Any]:
    flat = msgspec.convert(algorithms.get("rpi.awb", {}).get("ct_curve", []), list[float])
    points = msgspec.convert([flat[at : at + 3] for at in range(0, len(flat), 3)], list[tuple[Kelvin, Gain, Gain]])
    return as_calibration(
        f"{name} (Raspberry Pi tuning)",
        [(kelvin, (1 / red, 1 / blue)) for kelvin, red, blue in points],
        msgspec.convert(algorithms.get("rpi.ccm", {}).get("ccms", []), list[Ccm]),
        msgspec.convert(algorithms.get("rpi.black_level", {}).get("black_level", DEFAULT_BLACK_LEVEL), float),
    )
