"""Strength, warmth and tint: the white to balance for, when the user wants a picture that is not neutral."""

import math

import numpy as np

from rtcolor.balance.plane import ChromaPlane
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import White
from rtcolor.controls import Controls

_DAYLIGHT_KELVIN = 6504
UNITY_GAINS: White = (1.0, 1.0)
_NEAR_THE_CURVE = 0.25
"""Threshold, in the G/R–G/B plane: this near the curve, unity gains count as the white balance for some illuminant."""


class Adjustment:
    """Applies strength, warmth and tint to the whites of one calibration."""

    def __init__(self, calibration: CalibrationModel, plane: ChromaPlane) -> None:
        self._plane = plane
        self._uncorrected = _uncorrected_white(calibration)

    def adjusted(self, white: White, controls: Controls) -> White:
        """Returns the white to balance for, when the illuminant's white is `white`."""
        if controls.strength != 1:
            white = self._weakened(white, controls.strength)
        return self.offset(white, controls)

    def offset(self, white: White, controls: Controls) -> White:
        """Applies warmth and tint alone."""
        # Balancing for a cooler illuminant makes a warmer picture, and for a more magenta one a greener picture.
        red, blue = self._plane.shifted(white, -controls.warmth)
        tint_gain = math.exp(-controls.tint / math.sqrt(2))
        return red * tint_gain, blue * tint_gain

    def _weakened(self, white: White, strength: float) -> White:
        # A cast is a ratio, so a share of it is a power.
        red, blue = white
        uncorrected_red, uncorrected_blue = self._uncorrected
        red = uncorrected_red * (red / uncorrected_red) ** strength
        blue = uncorrected_blue * (blue / uncorrected_blue) ** strength
        return red, blue


def _uncorrected_white(calibration: CalibrationModel) -> White:
    """Returns the white that a strength of 0 balances for."""
    distance = calibration.curve.distances(np.array([UNITY_GAINS]))[0]
    if calibration.encoding != "linear" and distance < _NEAR_THE_CURVE:
        return UNITY_GAINS
    # A sensor's own numbers are green, so for those the least that can be done is to balance for daylight.
    return calibration.curve.white_at(_DAYLIGHT_KELVIN)
