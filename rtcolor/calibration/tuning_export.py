"""Writes a calibration into a copy of a Raspberry Pi tuning file, in the form that libcamera's readers demand."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from rtcolor.calibration import raspberry_pi, schema
from rtcolor.calibration.model import CalibrationModel
from rtcolor.calibration.schema import CalibratedLight
from rtcolor.color import Floats
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_text

_log = logging.getLogger(__name__)

_DECIMALS = 5
"""The number of decimals in ratios and coefficients. libcamera takes two ratios within 1e-6 for the same."""

_LARGEST_COEFFICIENT = 8
"""libcamera clips a CCM's coefficients to this, either way."""

_SAME_BLACK_LEVEL = 0.005
"""Two black levels within this share of full scale are taken for measurements of one sensor."""

_SAME_SHADING = 0.02
"""Two lens shading corrections whose colour differs by less than this share, on average, give the same whites."""

_NETWORK_KELVIN = 5000
"""The temperature of the CCM with which rpi.nn.awb renders the picture that its network sees."""

_FLAT_PRIORS = [{"lux": 0, "prior": [2000, 0.0, 13000, 0.0]}]
"""These priors favour no temperature. libcamera ignores the curve of a tuning that has none."""


class _Point(NamedTuple):
    """A light as `ct_curve` gives it."""

    kelvin: int
    r_over_g: float
    b_over_g: float
    light: CalibratedLight

    def can_follow(self, warmer: "_Point") -> bool:
        """Whether libcamera can invert a curve on which this point comes after `warmer`."""
        return self.kelvin > warmer.kelvin and self.r_over_g < warmer.r_over_g and self.b_over_g > warmer.b_over_g


class _Mode(msgspec.Struct):
    """The temperatures between which one of libcamera's white balance modes searches."""

    lo: float
    hi: float


def tuning_text(calibration: CalibrationModel, base_path: Path) -> str:
    """The text of the tuning at `base_path`, with the calibration's curve, CCMs and black level for its own."""
    require_raw(calibration)
    if not calibration.has_curve:
        raise InputError(f"the calibration {calibration.name!r} has no curve of whites to put in a tuning")
    text = read_text(base_path)
    if not raspberry_pi.is_tuning(text):
        raise InputError(f"{base_path}: this is not a Raspberry Pi tuning file, such as libcamera's imx219.json")
    base = CalibrationModel.load(base_path)  # which checks it
    document = raspberry_pi.parse_tuning(text)
    algorithms = raspberry_pi.algorithms_in(document)

    awb_name = raspberry_pi.awb_in_use(algorithms)
    if awb_name not in algorithms:
        raise InputError(f"{base_path}: this tuning has no rpi.awb, as for a monochrome sensor; give the camera's own")
    awb = algorithms[awb_name]
    curve = _curve(calibration, raspberry_pi.sensitivities(awb))
    with naming(base_path):
        awb = _awb_with(curve, awb)
    if awb_name == "rpi.nn.awb":
        awb["ccm"] = _coefficients(calibration.at(calibration.curve.white_at(_NETWORK_KELVIN), "linear").ccm)
    else:
        awb["bayes"] = 1
        awb["priors"] = awb.get("priors") or _FLAT_PRIORS

    _put(document, "rpi.black_level", _black_level_with(calibration, algorithms.get("rpi.black_level", {})))
    _put(document, awb_name, awb)
    ccms = ccm_entries([*calibration.lights, *(point.light for point in curve)])
    _put(document, "rpi.ccm", algorithms.get("rpi.ccm", {}) | {"ccms": ccms})
    _warn_of_another_black_level(calibration, base)
    _warn_of_other_shading(calibration, base, base_path)
    return schema.to_text(document)


def require_raw(calibration: CalibrationModel) -> None:
    if calibration.transfer not in ("linear", 1) or calibration.light_prior:
        raise InputError(
            f"the calibration {calibration.name!r} is of processed pictures, and an ISP works on the sensor's raw "
            "samples; calibrate from a DNG, as `rpicam-still --raw` or `cam --stream role=raw` writes, and give "
            "that calibration with -c"
        )


def _curve(calibration: CalibrationModel, sensitivities: tuple[float, float]) -> list[_Point]:
    """The points of `ct_curve`. They describe the standard sensor, from which this one differs by `sensitivities`."""
    red, blue = sensitivities
    points = []
    for light in calibration.lights:
        g_over_r, g_over_b = light.white
        points.append(
            _Point(round(light.kelvin), round(red / g_over_r, _DECIMALS), round(blue / g_over_b, _DECIMALS), light)
        )
    curve = _best_invertible_run(points)
    if len(curve) < 2:
        raise InputError(
            "libcamera needs at least two lights, with R/G falling and B/G rising from the warmer to the cooler; "
            "add a shot under another light, or calibrate without --no-predict"
        )
    left_out = [point.light.name or f"{point.kelvin} K" for point in points if point not in curve]
    if left_out:
        _log.warning("libcamera needs R/G to fall and B/G to rise, so the curve leaves out: %s", ", ".join(left_out))
    return curve


def _best_invertible_run(points: list[_Point]) -> list[_Point]:
    """Picks points that libcamera can invert: as many measured ones as there can be, and then as many others."""
    runs: list[list[_Point]] = []  # for each point, the best run that ends with it
    for point in points:
        before = [run for run in runs if point.can_follow(run[-1])]
        runs.append([*max(before, key=_merit, default=[]), point])
    return max(runs, key=_merit)


def _merit(run: list[_Point]) -> tuple[int, int]:
    return sum(point.light.source == "measured" for point in run), len(run)


def _awb_with(curve: list[_Point], awb: dict[str, Any]) -> dict[str, Any]:
    """The white balance's parameters with this curve, and with every mode's search held within it."""
    warmest = curve[0].kelvin
    coolest = curve[-1].kelvin
    modes = awb.get("modes") or {"auto": {"lo": warmest, "hi": coolest}}
    try:
        msgspec.convert(modes, dict[str, _Mode])
    except msgspec.ValidationError as error:
        raise InputError(f"invalid Raspberry Pi tuning: in the white balance's modes: {error}") from None
    held = {}
    for name, mode in modes.items():
        held[name] = mode | {end: min(max(mode[end], warmest), coolest) for end in ("lo", "hi")}
    numbers = [number for point in curve for number in (point.kelvin, point.r_over_g, point.b_over_g)]
    return awb | {"modes": held, "ct_curve": numbers}


def ccm_entries(lights: Iterable[CalibratedLight]) -> list[dict[str, Any]]:
    """The entries of `ccms`, one for each temperature. Of two lights at one, the later is taken."""
    by_kelvin = {round(light.kelvin): light for light in lights}
    return [{"ct": kelvin, "ccm": _coefficients(np.array(by_kelvin[kelvin].linear))} for kelvin in sorted(by_kelvin)]


def _coefficients(matrix: Floats) -> list[float]:
    """A 3×3 matrix, row by row."""
    largest = np.abs(matrix).max()
    if largest > _LARGEST_COEFFICIENT:
        raise InputError(
            f"a matrix has a coefficient of {largest:.3g}, and libcamera takes {_LARGEST_COEFFICIENT} at most"
        )
    coefficients: list[float] = np.ravel(matrix).round(_DECIMALS).tolist()
    return coefficients


def _black_level_with(calibration: CalibrationModel, parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters of rpi.black_level, with the calibration's level under every key that gives one."""
    keys = ["black_level", *(key for key in parameters if key.startswith("black_level_"))]
    return parameters | dict.fromkeys(keys, in_16_bits(calibration.black_level))


def in_16_bits(share: float) -> int:
    return round(share * 65536)


def _put(document: dict[str, Any], name: str, parameters: dict[str, Any]) -> None:
    """Replaces an algorithm's parameters where they stand, or adds the algorithm after the others."""
    if "algorithms" not in document:  # version 1
        document[name] = parameters
        return
    entries = [entry for entry in document["algorithms"] if name in entry]
    for entry in entries:
        entry[name] = parameters
    if not entries:
        document["algorithms"].append({name: parameters})


def _warn_of_another_black_level(calibration: CalibrationModel, base: CalibrationModel) -> None:
    if abs(calibration.black_level - base.black_level) > _SAME_BLACK_LEVEL:
        _log.warning(
            "the black level changes from %d to %d; that is wrong unless the shots held the sensor's own samples",
            in_16_bits(base.black_level),
            in_16_bits(calibration.black_level),
        )


def _warn_of_other_shading(calibration: CalibrationModel, base: CalibrationModel, base_path: Path) -> None:
    """The ISP corrects the lens shading before it applies the gains, so whites must be measured behind that."""
    if np.abs(_mean_shading_colour(calibration) / _mean_shading_colour(base) - 1).max() > _SAME_SHADING:
        _log.warning(
            "the calibration was not measured behind this tuning's lens shading, so its whites will be off; "
            "make it with `rtcolor calibrate --from %s`, and with no --flat",
            base_path,
        )


def _mean_shading_colour(calibration: CalibrationModel) -> Floats:
    """The lens shading's red, green and blue gains against green's, averaged over the sensor and the tables."""
    if calibration.lens_shading is None:
        return np.ones(3)
    grids = calibration.lens_shading.grids
    colour: Floats = (grids / grids[..., 1:2]).mean(axis=(0, 1, 2))
    return colour
