"""How backlit a person is, and how much gain faces can take.

Dark skin is not a shadow. So a person's light is judged by their brightest parts, which are the eyes, teeth, sheen and
clothes, against the brightest parts of the room. Levels are in balanced linear light, with the glare off.
"""

import math
from typing import NamedTuple

from rtcolor.balance.smoothing import Ramp
from rtcolor.color import Floats
from rtcolor.color.orientation import Area
from rtcolor.tone.levels import percentile

_EYES_PERCENTILE = 99
"""This percentile of a face's cells is its brightest part. Eyes and teeth are about that small."""

_CLOTHES_PERCENTILE = 95
"""This percentile of a body's cells is its brightest part. The few above it may show the room."""

_ROOM_PERCENTILE = 98
"""This percentile of the room's cells is its brightest part. A window fills that much, and a bulb does not."""

_USUAL_RATIO = 0.9
"""In one light, a person's brightest parts are about this share of the room's."""

_BACKLIT_STOPS = Ramp(0.6, 1.2)
"""Soft threshold: a person is backlit if their brightest parts are this many stops darker than `_USUAL_RATIO` says."""

_WELL_LIT = 0.54
"""The highest linear level to which a backlit person's brightest parts are raised."""

_MOST_LIFT_STOPS = 2.0

_FACE_PERCENTILE = 95
"""This percentile of a face's cells is the level that must not be blown out."""

_BRIGHTEST_FACE = 0.75
"""The highest linear level to which exposure takes a face's `_FACE_PERCENTILE`. It is just into the shoulder."""


class People(NamedTuple):
    """Where the people are in a frame."""

    faces: tuple[Area, ...]
    """Their faces in the upright picture, the largest first."""
    body: Floats
    """3×N cells of linear camera RGB that surely show the neck and clothes that go with the largest face."""
    room: Floats
    """Cells that surely show nobody."""


def backlit_stops(face: Floats, body: Floats, room: Floats) -> float:
    """Returns the stops by which a person should be lifted, given the brightest channel of each part's cells."""
    if not room.size:
        return 0.0
    brightest = max(percentile(face, _EYES_PERCENTILE), 1e-4)
    if body.size:
        brightest = max(brightest, percentile(body, _CLOTHES_PERCENTILE))
    stops = math.log2(max(percentile(room, _ROOM_PERCENTILE), 1e-4) * _USUAL_RATIO / brightest)
    return max(min(stops * _BACKLIT_STOPS.at(stops), math.log2(_WELL_LIT / brightest), _MOST_LIFT_STOPS), 0)


def headroom_stops(face: Floats) -> float:
    """Returns the exposure that a face can take, given the brightest channel of its cells."""
    return max(math.log2(_BRIGHTEST_FACE / max(percentile(face, _FACE_PERCENTILE), 1e-4)), 0)
