"""Auto exposure, by digital gain."""

import math

import numpy as np

from rtcolor.balance import Sample
from rtcolor.balance.smoothing import smoothing_share
from rtcolor.color import White
from rtcolor.color.transfer import LUMINANCE_WEIGHTS

_GAMMA = 2.2
"""Levels are luminances under this gamma."""

_TARGET_LEVEL = 0.47
"""The mean level that the picture is brought to: about mid grey."""

_LEAST_STOPS = 0.001
"""The least gain. It is not 0, so that one kernel serves throughout."""

_MOST_STOPS = 4.0
"""The greatest gain, at which a sensor's noise shows."""

_BLACK_LEVELS = (0.01, 0.05)
"""Between these mean levels the gain fades in. In a darker frame there is little but noise."""

_EASING_SECONDS = 0.6
"""The time constant with which the gain follows the scene."""

_SLACK_STOPS = 0.15
"""The gain is left alone until it is this far off, so that things that move do not make it pump."""


class AutoExposure:
    """Finds the gain, `stops`, that brings a stream's mean level to mid grey."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forgets the past, so that the next frame's gain is not eased into."""
        self.stops = _LEAST_STOPS
        self._aim_stops: float | None = None

    def update(self, sample: Sample, white: White, peak: float, seconds: float) -> None:
        """Takes in a frame that comes `seconds` after the last. `peak` is its full scale, in units of white."""
        g_over_r, g_over_b = white
        weights = LUMINANCE_WEIGHTS * (g_over_r, 1, g_over_b) * peak
        wanted = _wanted_stops(sample[::2, ::2, :3] @ weights)
        if self._aim_stops is None:
            self._aim_stops = wanted
            self.stops = wanted
        slack = min(_SLACK_STOPS, wanted - _LEAST_STOPS)
        self._aim_stops = min(max(self._aim_stops, wanted - slack), wanted + slack)
        self.stops += (self._aim_stops - self.stops) * smoothing_share(seconds, _EASING_SECONDS)


def _wanted_stops(luminances: Sample) -> float:
    """The gain that would bring these luminances to the target level, within its limits."""
    levels = np.maximum(luminances, 0) ** (1 / _GAMMA)
    mean = max(float(levels.mean()), 1e-6)
    gain = _TARGET_LEVEL / mean
    for _ in range(2):  # what the gain takes to white counts for no more
        clipped_mean = float(np.minimum(levels * gain, 1).mean())
        gain *= _TARGET_LEVEL / max(clipped_mean, 1e-6)
    stops = _GAMMA * math.log2(gain)
    most_stops = float(np.interp(mean, _BLACK_LEVELS, (_LEAST_STOPS, _MOST_STOPS)))
    return min(max(stops, _LEAST_STOPS), most_stops)
