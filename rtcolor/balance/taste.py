"""The white that is applied, when the user wants less than a full correction, or a warmer picture."""

import numpy as np

from rtcolor.balance.plane import ChromaPlane
from rtcolor.calibration.model import Calibration
from rtcolor.color import White

_DAYLIGHT_KELVIN = 6504
_UNITY: White = 1.0, 1.0
_NEAR_THE_CURVE = 0.25


class Taste:
    def __init__(self, calibration: Calibration, plane: ChromaPlane) -> None:
        curve, self._plane = calibration.curve, plane
        is_balanced = calibration.encoding != "linear" and curve.distances(np.array([_UNITY]))[0] < _NEAR_THE_CURVE
        # A sensor's own numbers are green, so for those the least that can be done is to balance for daylight.
        self._uncorrected = _UNITY if is_balanced else curve.white_at(_DAYLIGHT_KELVIN)

    def applied(self, white: White, strength: float, warmth: float) -> White:
        """For an illuminant's `white`. A cast is a ratio, so a share of it is a power."""
        if strength != 1:
            (red, blue), (rest_red, rest_blue) = white, self._uncorrected
            white = rest_red * (red / rest_red) ** strength, rest_blue * (blue / rest_blue) ** strength
        return self._plane.shifted(white, -warmth)  # balancing for a cooler illuminant makes a warmer picture
