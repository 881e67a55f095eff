"""The glare, exposure and shadows that one picture needs, from its darkest, brightest and mean levels.

A good picture has something near black and something near white. Each change fades in only as a picture plainly lacks
that, so a good one gets none. Levels are in balanced linear light.
"""

import math
from typing import NamedTuple

import numpy as np

from rtcolor.balance.smoothing import Ramp
from rtcolor.color import Floats
from rtcolor.color.transfer import LUMINANCE_WEIGHTS

# Glare

_BLACK_PERCENTILE = 0.5
"""This percentile of the cells' weakest channel is the picture's black."""

_HAZY_BLACK = Ramp(0.02, 0.05)
"""Soft threshold: a picture is hazy if its black is this share of its white. Most photographs have less than 0.02."""

_FLAT_BLACK = Ramp(0.35, 0.6)
"""Soft threshold: with a black that is this share of its white, a picture shows a wall or a page, and has no black."""

_BRIGHT_BLACK = Ramp(0.13, 0.25)
"""Soft threshold: a black at this level is more than a lens's glare, and so is fog, snow or a pale scene."""

_GLARE_SHARE = 0.92
"""The share of the black that is glare. The rest keeps the darkest detail from being crushed."""

_MOST_GLARE_COLOUR = 1.3
"""The most glare that one channel may have, as a multiple of the weakest's. More is the colour of a dark thing."""

# Exposure

_WHITE_PERCENTILE = 99
"""This percentile of the cells' brightest channel is the picture's white."""

_USUAL_WHITE = 0.85
"""The white of a typical photograph."""

_USUAL_MEAN = 0.18
"""The mean level of a typical photograph, taken under a gamma so that it follows lightness."""

_WHITE_WEIGHT = 0.7
"""The weight of the white in judging how dim a picture is. The mean has the rest, as it depends more on the subject."""

_DIM_STOPS = Ramp(0.4, 1.2)
"""Soft threshold: a picture that is this many stops under is dim. With less, it may be meant so."""

_BRIGHTEST_WHITE = 1.2
"""Exposure takes the white no higher than this, which the shoulder brings back with its detail."""

MOST_STOPS = 2.5
"""The greatest exposure. With more, noise shows, and night looks like day."""

# Shadows

_DARK_MEAN = 0.1
"""Threshold: shadows are lifted if the mean level is still under this after the exposure."""

MOST_SHADOW_STOPS = 1.5

_NOISE_MEAN = Ramp(0.0005, 0.003)
"""Soft threshold: under this mean level, a frame holds little but noise, and is not raised."""

_GAMMA = 2.2


class Levels(NamedTuple):
    """What auto tone does to a picture."""

    glare: Floats
    """The veiling glare of R, G and B."""
    stops: float
    shadow_stops: float

    def toward(self, other: "Levels", share: float) -> "Levels":
        return Levels(
            self.glare + (other.glare - self.glare) * share,
            self.stops + (other.stops - self.stops) * share,
            self.shadow_stops + (other.shadow_stops - self.shadow_stops) * share,
        )


def levels_for(cells: Floats) -> Levels:
    """Chooses the levels for a picture, given as 3×N cells."""
    white = percentile(cells.max(axis=0), _WHITE_PERCENTILE)
    glare = _glare_of(cells, white)
    clear = without_glare(cells, glare)
    white = max(percentile(clear.max(axis=0), _WHITE_PERCENTILE), 1e-6)
    mean = max(float(np.mean((LUMINANCE_WEIGHTS @ clear) ** (1 / _GAMMA))) ** _GAMMA, 1e-6)

    dim_stops = _WHITE_WEIGHT * math.log2(_USUAL_WHITE / white) + (1 - _WHITE_WEIGHT) * math.log2(_USUAL_MEAN / mean)
    headroom_stops = math.log2(_BRIGHTEST_WHITE / white)
    stops = max(min(dim_stops * _DIM_STOPS.at(dim_stops), headroom_stops, MOST_STOPS), 0)

    # Shadows get what a bright window or lamp kept from the exposure. They do not add to the most that it may be.
    dark_stops = math.log2(_DARK_MEAN / mean) - stops
    shadow_stops = max(min(dark_stops, MOST_SHADOW_STOPS, MOST_STOPS - stops), 0)

    signal = _NOISE_MEAN.at(mean)
    return Levels(glare, signal * stops, signal * shadow_stops)


def without_glare(cells: Floats, glare: Floats) -> Floats:
    """Takes the glare off 3×N cells."""
    clear: Floats = np.maximum(cells - glare[:, None], 0) / (1 - glare[1])
    return clear


def percentile(values: Floats, percent: float) -> float:
    """Returns the value nearest to a percentile. It takes a fifth of the time of NumPy's own."""
    rank = round((len(values) - 1) * percent / 100)
    return float(np.partition(values, rank)[rank])


def _glare_of(cells: Floats, white: float) -> Floats:
    black = max(percentile(cells.min(axis=0), _BLACK_PERCENTILE), 0)
    ratio = black / max(white, 1e-6)
    share = _GLARE_SHARE * _HAZY_BLACK.at(ratio) * (1 - _FLAT_BLACK.at(ratio)) * (1 - _BRIGHT_BLACK.at(black))
    if share == 0:
        return np.zeros(3)
    blacks = [percentile(channel, _BLACK_PERCENTILE) for channel in cells]
    glare: Floats = share * np.minimum(blacks, _MOST_GLARE_COLOUR * black)
    return glare
