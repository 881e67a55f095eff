"""What libcamera's tuning files have in common: a curve of whites, CCMs at temperatures of their own, and black."""

from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from rtcolor import limits
from rtcolor.calibration.curve import Curve
from rtcolor.calibration.schema import FORMAT, Coefficient
from rtcolor.color import White
from rtcolor.errors import InputError

DEFAULT_BLACK_LEVEL = 4096  # libcamera's own, on the 16-bit scale that tuning files use
_NO_CURVE_KELVIN = 4500  # at which libcamera takes the CCM when it balances by grey world

AnyKelvin = Annotated[float, Meta(gt=0, le=1e9)]
"""libcamera takes any temperature, and only interpolates toward one that no light has."""


class Ccm(msgspec.Struct):
    ct: AnyKelvin
    ccm: Annotated[list[Coefficient], Meta(min_length=9, max_length=9)]


def as_calibration(name: str, points: list[tuple[float, White]], matrices: list[Ccm], black: float) -> dict[str, Any]:
    """The data of a calibration file."""
    has_curve, points = bool(points), sorted(points) or [(_NO_CURVE_KELVIN, (1, 1))]
    curve = Curve([kelvin for kelvin, _ in points], [white for _, white in points])
    matrices = sorted(matrices, key=lambda matrix: matrix.ct) or [Ccm(6500, np.eye(3).ravel().tolist())]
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
        for kelvin in np.unique(np.clip([*inside, *curve.kelvins], *limits.KELVIN)).tolist()
    ]
    return {
        "format": FORMAT,
        "version": 1,
        "name": name,
        "encoding": "linear",
        "black_level": black / 65536,
        **({} if has_curve else {"has_curve": False}),
        "lights": lights,
    }
