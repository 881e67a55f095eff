"""Raspberry Pi camera tuning files, as libcamera installs them."""

import re
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from rtcolor import limits
from rtcolor.calibration.curve import Curve
from rtcolor.calibration.schema import FORMAT, VERSION, Coefficient, Gain, Kelvin
from rtcolor.errors import InputError
from rtcolor.files.json_text import parse_json, without_trailing_commas

_INSTALL_ROOTS = (Path("/usr/local/share/libcamera/ipa"), Path("/usr/share/libcamera/ipa"))
_BOARD_MODEL = Path("/proc/device-tree/model")
_DEFAULT_BLACK_LEVEL = 4096  # libcamera's own, on the 16-bit scale that tuning files use
_NO_CURVE_KELVIN = 4500  # at which libcamera takes the CCM when it balances by grey world


class _Matrix(msgspec.Struct):
    ct: Kelvin
    ccm: Annotated[list[Coefficient], Meta(min_length=9, max_length=9)]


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
    has_curve = bool(flat)
    flat = flat or [_NO_CURVE_KELVIN, 1, 1]
    triples = [flat[at : at + 3] for at in range(0, len(flat), 3)]
    points = sorted(msgspec.convert(triples, list[tuple[Kelvin, Gain, Gain]]))
    curve = Curve([kelvin for kelvin, _, _ in points], [(1 / red, 1 / blue) for _, red, blue in points])

    matrices = msgspec.convert(algorithms.get("rpi.ccm", {}).get("ccms", []), list[_Matrix])
    matrices = sorted(matrices, key=lambda matrix: matrix.ct) or [_Matrix(6500, np.eye(3).ravel().tolist())]
    if len(points) + len(matrices) > limits.LIGHTS:
        raise InputError(f"this tuning has more than the limit of {limits.LIGHTS} lights")
    matrix_kelvins, entries = (
        [matrix.ct for matrix in matrices],
        np.array([matrix.ccm for matrix in matrices]).T,
    )

    # The matrices stand at temperatures of their own, so each becomes a light on the curve too.
    inside = {kelvin for kelvin in matrix_kelvins if curve.kelvins[0] < kelvin < curve.kelvins[-1]}
    lights = [
        {
            "name": f"{kelvin:g} K",
            "kelvin": kelvin,
            "white": list(curve.white_at(kelvin)),
            "linear": np.reshape([np.interp(kelvin, matrix_kelvins, entry) for entry in entries], (3, 3)).tolist(),
        }
        for kelvin in sorted(inside | set(curve.kelvins.tolist()))
    ]
    black = msgspec.convert(algorithms.get("rpi.black_level", {}).get("black_level", _DEFAULT_BLACK_LEVEL), float)
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": f"{name} (Raspberry Pi tuning)",
        "encoding": "linear",
        "black_level": black / 65536,
        **({} if has_curve else {"has_curve": False}),
        "lights": lights,
    }
