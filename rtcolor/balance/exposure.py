"""Auto exposure, by digital gain."""

import math

import numpy as np

from rtcolor.balance import Sample
from rtcolor.color import White

_TARGET = 0.47
"""The mean level of the picture, in a gamma of 2.2: about mid grey."""
_STOPS = 0.001, 4.0
"""The most is where a sensor's noise shows. The least is not 0, so that one kernel serves throughout."""
_BLACK = 0.01, 0.05
"""Mean levels. In a frame this dark there is little but noise, so the gain fades out."""
_SECONDS = 0.6
_SLACK_STOPS = 0.15
"""The gain is left alone until it is this far off, so that things that move do not make it pump."""
_LUMA = np.array([0.2126, 0.7152, 0.0722])


class AutoExposure:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.stops = _STOPS[0]
        self._aim: float | None = None

    def update(self, sample: Sample, white: White, peak: float, seconds: float) -> None:
        """`peak` is the sample's full scale, in units of white."""
        wanted = _wanted_stops(sample[::2, ::2, :3] @ (_LUMA * (white[0], 1, white[1]) * peak))
        if self._aim is None:
            self._aim = self.stops = wanted
        slack = min(_SLACK_STOPS, wanted - _STOPS[0])
        self._aim = min(max(self._aim, wanted - slack), wanted + slack)
        self.stops += (self._aim - self.stops) * -math.expm1(-seconds / _SECONDS)


def _wanted_stops(luminances: Sample) -> float:
    levels = np.maximum(luminances, 0) ** (1 / 2.2)
    mean = max(float(levels.mean()), 1e-6)
    gain = _TARGET / mean
    for _ in range(2):  # what the gain takes to white counts for no more
        gain *= _TARGET / max(float(np.minimum(levels * gain, 1).mean()), 1e-6)
    most = float(np.interp(mean, _BLACK, _STOPS))
    return min(max(2.2 * math.log2(gain), _STOPS[0]), most)
