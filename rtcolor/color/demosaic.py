"""The filters of Malvar, He and Cutler, "High-quality linear interpolation for demosaicing" (2004)."""

from functools import cache

import numpy as np

from rtcolor.color import Floats

TAPS = (
    ((0, 0),),
    ((0, -1), (0, 1)),
    ((-1, 0), (1, 0)),
    ((0, -2), (0, 2)),
    ((-2, 0), (2, 0)),
    ((-1, -1), (-1, 1), (1, -1), (1, 1)),
)
"""(down, across) of the samples that share each weight."""
_OWN = 8, 0, 0, 0, 0, 0
_GREEN = 4, 2, 2, -1, -1, 0
_FROM_ROW = 5, 4, 0, -1, 0.5, -1
_FROM_COLUMN = 5, 0, 4, 0.5, -1, -1
_FROM_DIAGONALS = 6, 0, 0, -1.5, -1.5, 2


@cache
def malvar_weights(layout: str) -> Floats:
    """For a pixel's row and column in the 2×2, and each channel: the weight of each of `TAPS`."""

    def weights(site: int, channel: str) -> tuple[float, ...]:
        if layout[site] == channel:
            return _OWN
        if channel == "g":
            return _GREEN
        return {1: _FROM_ROW, 2: _FROM_COLUMN, 3: _FROM_DIAGONALS}[site ^ layout.index(channel)]

    eighths = np.array([weights(site, channel) for site in range(4) for channel in "rgb"], float)
    return np.reshape(eighths / 8, (2, 2, 3, -1))


def site_gains(layout: str, gains: tuple[float, float]) -> Floats:
    """The white balance gain of each pixel in the 2×2."""
    return np.reshape([{"r": gains[0], "g": 1.0, "b": gains[1]}[channel] for channel in layout], (2, 2))
