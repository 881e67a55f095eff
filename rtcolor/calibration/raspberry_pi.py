"""Raspberry Pi camera tuning files, as libcamera installs them."""

import re
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from rtcolor import limits
from rtcolor.calibration.lens_shading import shading_table
from rtcolor.calibration.schema import FORMAT, Gain, ShadingTable
from rtcolor.calibration.tuning import DEFAULT_BLACK_LEVEL, AnyKelvin, Ccm, as_calibration
from rtcolor.color import Floats
from rtcolor.errors import InputError
from rtcolor.files.json_text import parse_json, without_trailing_commas

_INSTALL_ROOTS = (Path("/usr/local/share/libcamera/ipa"), Path("/usr/share/libcamera/ipa"))
_BOARD_MODEL = Path("/proc/device-tree/model")
_GRID_SHAPES = {192: (12, 16), 1024: (32, 32)}  # up to the Pi 4, and from the Pi 5 on
_USUAL_KELVIN = 4500


class _ColourTable(msgspec.Struct):
    ct: AnyKelvin
    table: list[Gain]


_ColourTables = Annotated[list[_ColourTable], Meta(max_length=limits.LIGHTS // 2)]


class _Alsc(msgspec.Struct):
    red: _ColourTables = msgspec.field(default_factory=list, name="calibrations_Cr")
    blue: _ColourTables = msgspec.field(default_factory=list, name="calibrations_Cb")
    luminance_lut: list[Gain] = msgspec.field(default_factory=list)
    luminance_strength: Annotated[float, Meta(ge=0, le=10)] = 1.0
    corner_strength: Annotated[float, Meta(gt=1, le=100)] | None = None
    asymmetry: Annotated[float, Meta(ge=0, le=100)] = 1.0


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
    points = msgspec.convert([flat[at : at + 3] for at in range(0, len(flat), 3)], list[tuple[AnyKelvin, Gain, Gain]])
    data = as_calibration(
        f"{name} (Raspberry Pi tuning)",
        [(kelvin, (1 / red, 1 / blue)) for kelvin, red, blue in points],
        msgspec.convert(algorithms.get("rpi.ccm", {}).get("ccms", []), list[Ccm]),
        msgspec.convert(algorithms.get("rpi.black_level", {}).get("black_level", DEFAULT_BLACK_LEVEL), float),
    )
    tables = _lens_shading(msgspec.convert(algorithms.get("rpi.alsc", {}), _Alsc))
    return data | {"version": 2, "lens_shading": msgspec.to_builtins(tables)} if tables else data


def _lens_shading(alsc: _Alsc) -> list[ShadingTable]:
    """As libcamera has it before it adapts to the scene. The curve was measured with each table's least gain at 1."""
    lengths = {len(it) for it in (alsc.luminance_lut, *(it.table for it in alsc.red + alsc.blue))} - {0}
    if len(lengths) > 1 or not lengths <= set(_GRID_SHAPES):
        raise InputError(f"rpi.alsc's tables must all have 192 or all 1024 numbers, not {sorted(lengths)}")
    shape = _GRID_SHAPES[min(lengths, default=192)]
    luminance = np.reshape(alsc.luminance_lut or np.ones(shape), shape)
    if alsc.corner_strength:  # the cosine-fourth law
        down, across = np.indices(shape) - (np.reshape(shape, (2, 1, 1)) - 1) / 2
        squares = (down**2 + (across * alsc.asymmetry) ** 2) / (luminance.size / 4 * (1 + alsc.asymmetry**2))
        luminance = (1 + squares * (alsc.corner_strength**0.5 - 1)) ** 2
    green = 1 + (luminance - 1) * alsc.luminance_strength

    def colour(tables: list[_ColourTable], kelvin: float) -> Floats:
        tables = sorted((it for it in tables if it.table), key=lambda it: it.ct)
        weights = [np.interp(kelvin, [it.ct for it in tables], unit) for unit in np.eye(len(tables))]
        table = np.dot(weights, [it.table for it in tables]).reshape(shape) if tables else np.ones(shape)
        gains: Floats = green * table / table.min()
        return gains

    kelvins = np.unique(np.clip([it.ct for it in alsc.red + alsc.blue] or [_USUAL_KELVIN], *limits.KELVIN))
    grids = {kelvin: np.dstack([colour(alsc.red, kelvin), green, colour(alsc.blue, kelvin)]) for kelvin in kelvins}
    return [shading_table(*pair) for pair in grids.items()] if any((it != 1).any() for it in grids.values()) else []
