"""The glare, exposure and shadows that one picture needs, from its darkest, brightest and mean levels.

A good picture has something near black and something near white. Each change fades in only as a picture plainly lacks
that, so a good one gets none. Levels are in balanced linear light.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtcolor.balance.smoothing import Ramp
from rtcolor.color import Floats
from rtcolor.color.transfer import LUMINANCE_WEIGHTS

# Glare

_BLACK_PERCENTILE = 0.7
"""This percentile of the cells' luminance is the picture's black."""

_SHADOW_PERCENTILE = 15
"""This percentile of the cells' luminance is the top of its shadows."""

_CROWDED_SHADOWS = Ramp(0.38, 0.58)
"""Soft threshold on the black over the shadows' percentile. Glare brings all dark things to about one level, and so
raises that ratio."""

_RAISED_BLACK = Ramp(0.025, 0.05)
"""Soft threshold: the veil shows if the black is this share of the white."""

_FLAT_BLACK = Ramp(0.45, 0.7)
"""Soft threshold: with a black that is this share of its white, a picture shows a wall or a page, and has no black."""

_BRIGHT_BLACK = Ramp(0.11, 0.22)
"""Soft threshold: a black at this level is more than a lens's glare, and so is fog, snow or a pale scene."""

_MOST_GLARE_ON_PUPILS = 1.5
"""Limit on the glare, as a multiple of a face's darkest cells. It is over 1, as noise and sharpening darken those."""

_MOST_GLARE_ON_SKIN = 0.3
"""Glare is at most this share of a face's median luminance, so that dark skin is never taken for the black."""

_GLARE_SHARE = 0.92
"""The share of the black that is glare. The rest keeps the darkest detail from being crushed."""

# Exposure

_WHITE_PERCENTILE = 99
"""This percentile of the cells' brightest channel is the picture's white."""

_USUAL_WHITE = 0.8
"""The white of a typical photograph."""

_USUAL_MEAN = 0.18
"""The mean level of a typical photograph, taken under a gamma so that it follows lightness."""

_WHITE_WEIGHT = 0.8
"""The weight of the white in judging how dim a picture is. The mean has the rest, as it depends more on the subject."""

_DIM_STOPS = Ramp(0.62, 1.22)
"""Soft threshold: a picture that is this many stops darker than a typical one is dim. With less, it may be meant so."""

_CLEARED_MEAN = 0.12
"""The mean level toward which a picture is raised once its glare is off, since the camera counted that as light."""

_MOST_HAZE_STOPS = 0.35
"""The most exposure that is given to make up for glare."""

_BRIGHTEST_WHITE = 1.2
"""Exposure takes the white no higher than this, which the shoulder brings back with its detail."""

MOST_STOPS = 2.5
"""The greatest exposure. With more, noise shows, and night looks like day."""

# Shadows

_DARK_MEAN = 0.07
"""Threshold: shadows are lifted if the mean level is still under this after the exposure."""

_DARK_CALL_MEAN = 0.1
"""Threshold: `_DARK_MEAN` for a call. A photograph is often dark on purpose, and a caller's room seldom."""

_SHADOW_STOPS_PER_STOP = 1.7
"""It takes this many stops of shadows to raise the mean level of a dark picture by one."""

MOST_SHADOW_STOPS = 1.5
"""The greatest lift of the shadows. With more, blacks look grey."""

_NOISE_MEAN = Ramp(0.0005, 0.003)
"""Soft threshold: under this mean level, a frame holds little but noise, and is not raised."""

_GAMMA = 2.2
_TINY = 1e-6


class Levels(NamedTuple):
    """What auto tone does to a picture. The defaults change nothing."""

    glare: float = 0.0
    """The veiling glare, which is taken to have the illuminant's colour."""
    stops: float = 0.0
    """The exposure."""
    shadow_stops: float = 0.0
    """The lift of the darkest tones."""

    def toward(self, other: "Levels", share: float) -> "Levels":
        return Levels(*(mine + (theirs - mine) * share for mine, theirs in zip(self, other, strict=True)))


def levels_for(cells: Floats, faces: Sequence[Floats] = ()) -> Levels:
    """Chooses the levels for a picture. It, and each face in it, is 3×N cells. A face makes it a call."""
    luminances = np.maximum(LUMINANCE_WEIGHTS @ cells, 0)
    white = max(percentile(cells.max(axis=0), _WHITE_PERCENTILE), _TINY)
    black = percentile(luminances, _BLACK_PERCENTILE)
    if faces:  # whose pupils and hair show that the scene has black in it
        black = min(black, *map(_most_glare_on, faces))
        haze = _haze(black, white)
    else:
        shadows = max(percentile(luminances, _SHADOW_PERCENTILE), _TINY)
        haze = _haze(black, white) * _CROWDED_SHADOWS.at(black / shadows)
    glare = _GLARE_SHARE * haze * black

    white = (white - glare) / (1 - glare)
    mean = max(float(np.mean(without_glare(luminances, glare) ** (1 / _GAMMA))) ** _GAMMA, _TINY)
    stops = _exposure_stops(white, mean, haze)
    # Shadows get what a bright window or lamp kept from the exposure. They do not add to the most that it may be.
    dark_stops = math.log2((_DARK_CALL_MEAN if faces else _DARK_MEAN) / mean) - stops
    shadow_stops = max(min(_SHADOW_STOPS_PER_STOP * dark_stops, MOST_SHADOW_STOPS, MOST_STOPS - stops), 0)

    signal = _NOISE_MEAN.at(mean)
    return Levels(glare, signal * stops, signal * shadow_stops)


def without_glare(levels: Floats, glare: float) -> Floats:
    clear: Floats = np.maximum(levels - glare, 0) / (1 - glare)
    return clear


def percentile(values: Floats, percent: float) -> float:
    """Returns the value nearest to a percentile. It takes a fifth of the time of NumPy's own."""
    rank = round((len(values) - 1) * percent / 100)
    return float(np.partition(values, rank)[rank])


def _most_glare_on(face: Floats) -> float:
    """Returns the most glare that a face can lie under, going by its skin and by its pupils."""
    luminances = np.maximum(LUMINANCE_WEIGHTS @ face, 0)
    pupils = percentile(luminances, _BLACK_PERCENTILE)
    return min(_MOST_GLARE_ON_SKIN * percentile(luminances, 50), _MOST_GLARE_ON_PUPILS * pupils)


def _haze(black: float, white: float) -> float:
    """Returns 1 if a picture's black is plainly glare, and down to 0 if it is plainly the scene's own."""
    has_black = (1 - _FLAT_BLACK.at(black / white)) * (1 - _BRIGHT_BLACK.at(black))
    return _RAISED_BLACK.at(black / white) * has_black


def _exposure_stops(white: float, mean: float, haze: float) -> float:
    """Returns the exposure for a picture that has this white and this mean once its glare is off."""
    under = _WHITE_WEIGHT * math.log2(_USUAL_WHITE / white) + (1 - _WHITE_WEIGHT) * math.log2(_USUAL_MEAN / mean)
    for_dimness = under * _DIM_STOPS.at(under)
    for_haze = haze * min(math.log2(_CLEARED_MEAN / mean), _MOST_HAZE_STOPS)
    headroom = math.log2(_BRIGHTEST_WHITE / white)
    return max(min(max(for_dimness, for_haze), headroom, MOST_STOPS), 0)
