"""Auto tone for a stream. A change of light moves most of the picture; a person who moves does not.

So the levels follow quickly while most of the picture is changing, hardly at all while it is not, and at once after a
cut. A face that would be blown out never waits.
"""

import math
from collections.abc import Callable

import numpy as np

from rtcolor.balance import IGNORED_CELL, Sample
from rtcolor.balance.masks.letterbox import Borders
from rtcolor.balance.masks.overlays import find_overlays
from rtcolor.balance.smoothing import Ramp, smoothing_share
from rtcolor.balance.statistics.parts import ShadedFrame
from rtcolor.balance.statistics.sampling import Sampler
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.orientation import Area, Orientation
from rtcolor.color.pixel_format import BAYER_LAYOUTS, LinearLight
from rtcolor.controls import Controls
from rtcolor.tone.levels import MOST_SHADOW_STOPS, MOST_STOPS, Levels, levels_for, percentile, without_glare
from rtcolor.tone.people import People, backlit_stops, headroom_stops

_PERIOD_SECONDS = 0.15
"""The time between measurements, unless the picture changes at a stroke."""

_FEWEST_CELLS = 256
"""Threshold: if the masks of letterboxes and captions leave fewer cells than this, they are ignored."""

_FACE_CELLS = (32, 32)
"""A face is sampled this finely, so that its eyes and teeth have cells of their own."""

_INNER_FACE = Area(0.15, 0.15, 0.7, 0.75)
"""The part of a face's box that holds nothing of the room."""

# Telling a change of light from movement

_PEDESTAL = 0.004
"""This is added to linear light before its logarithm is taken, so that noise in the dark is no change."""

_BLACK_STOPS = math.log2(1.1 * _PEDESTAL)
"""Threshold: a place whose logarithm, with the pedestal, is under this is black."""

_CUT_STOPS = 0.5
"""Threshold: if half of the picture changes by this much between two frames, that is a cut or a switched light."""

_CHANGING_STOPS = Ramp(0.06, 0.15)
"""Soft threshold: the light or the framing is changing if half of the picture is this far from its running mean."""

_MEAN_SECONDS = 1.5
"""The time constant of the running mean of the picture."""

# Easing

_CHANGING_SECONDS = 0.5
"""The time constant with which the levels follow a changing picture."""

_STEADY_SECONDS = 30.0
"""The time constant with which the levels follow a steady picture, in which things only move."""

_ARRIVAL_SECONDS = 2.0
"""A picture counts as changing for this long after a face appears in it, which makes it a call."""

_PERSON_SECONDS = 1.0
"""The time constant of the lift for a backlit person, and of the rise in exposure once faces allow more."""

_LIMIT_SECONDS = 0.1
"""The time constant with which the exposure falls to what a face can take."""

_SLACK_STOPS = 0.4
"""The dead band of the lift for a backlit person, whose measure varies with each turn of their head."""

_LIMIT_SLACK_STOPS = (0.8, 0.2)
"""The dead band of the limit on exposure: how far it may lie under what faces can take, and how far over."""

_UNSEEN_STOPS = 0.002
"""Levels that are this near to their aim are set to it, so that easing ends."""

_EXPOSURE_SHARE = 0.6
"""This share of a backlit person's lift is exposure. The rest lifts the shadows, and so spares the room."""

_SHADOW_EFFECT = 0.7
"""A stop of shadows raises a dim face by about this many stops."""


class AutoTone:
    """Follows the `levels` that a stream needs."""

    def __init__(self, calibration: CalibrationModel) -> None:
        self.levels = Levels()
        """What the last frame gets. Its glare is in balanced light, as a share of the frame's full scale."""
        self._is_linear = calibration.encoding == "linear"
        self._sampler = Sampler(calibration.transfer, calibration.black_level)
        self._face_sampler = Sampler(calibration.transfer, calibration.black_level, _FACE_CELLS)
        self._borders = Borders()
        self._change = _ChangeMeter()
        self._seconds_to_measurement = 0.0
        self._seconds_with_people = 0.0
        self._room = self.levels
        self._room_aim = self.levels
        self._lift = _Held(0.0)
        self._limit = _Held(MOST_STOPS)

    def update(
        self,
        frame: ShadedFrame,
        orientation: Orientation,
        sample: Sample,
        white: White,
        seconds: float,
        controls: Controls,
        find_people: Callable[[], People | None],
    ) -> bool:
        """Takes in a frame and the sample of its region. Returns whether the levels were set afresh, and not eased."""
        is_afresh = self._change.update(sample, seconds)
        self._seconds_to_measurement -= seconds
        if is_afresh or self._seconds_to_measurement <= 0:
            self._seconds_to_measurement = _PERIOD_SECONDS
            full_scale = frame.format.peak if isinstance(frame.format, LinearLight) else 1.0
            gains = np.array([[white[0]], [1], [white[1]]], np.float32) * full_scale
            cells = self._scene_cells(frame.part(controls.marked_region, orientation), sample)
            people = find_people()
            faces = [face * gains for face in self._face_cells(people, frame, orientation)]
            room = levels_for(cells * gains, faces)
            self._room_aim = room._replace(glare=room.glare / full_scale)
            if people:
                self._seconds_with_people += max(seconds, _PERIOD_SECONDS)
                self._aim_for_people(faces, people.body * gains, people.room * gains, room.glare, is_afresh)
            else:
                self._seconds_with_people = 0.0
                self._lift.aim = 0.0
                self._limit.aim = MOST_STOPS
        self._ease(seconds, is_afresh)
        return is_afresh

    def _scene_cells(self, frame: ShadedFrame, sample: Sample) -> Floats:
        """Returns the camera RGB of a sample's cells as 3×N, but for those of letterboxes and captions."""
        cells = sample.reshape(-1, 4)
        if not self._is_linear and frame.format.layout not in BAYER_LAYOUTS:
            picture = self._borders.remove(sample)
            is_border: Pixels = (picture[..., 1] == IGNORED_CELL[1]) & (picture[..., 3] == IGNORED_CELL[3])
            is_scene = ~(is_border | find_overlays(self._sampler.extremes(frame.pixels, frame.format)))
            if np.count_nonzero(is_scene) >= _FEWEST_CELLS:
                cells = cells.compress(is_scene.ravel(), axis=0)
        return np.ascontiguousarray(cells[:, :3].T)

    def _face_cells(self, people: People | None, frame: ShadedFrame, orientation: Orientation) -> list[Floats]:
        """Returns the camera RGB of each face, as 3×N fine cells."""
        faces = []
        for area in people.faces if people else ():
            sample = self._face_sampler.sample(*frame.part(area.part(_INNER_FACE).within_picture(), orientation))
            faces.append(sample.reshape(-1, 4)[:, :3].T.copy())
        return faces

    def _aim_for_people(self, faces: list[Floats], body: Floats, room: Floats, glare: float, is_afresh: bool) -> None:
        """Sets the aims of the lift and of the limit, from cells in balanced light."""

        def brightest_channel(cells: Floats) -> Floats:
            return without_glare(cells.max(axis=0), glare)

        lift = backlit_stops(brightest_channel(faces[0]), brightest_channel(body), brightest_channel(room))
        limit = min(MOST_STOPS, *(headroom_stops(brightest_channel(face)) for face in faces))
        if is_afresh:
            self._lift.aim = lift
            self._limit.aim = limit
        under, over = _LIMIT_SLACK_STOPS
        self._lift.keep_aim_within(lift - _SLACK_STOPS, lift + _SLACK_STOPS)
        self._limit.keep_aim_within(limit - under, limit + over)

    def _ease(self, seconds: float, is_afresh: bool) -> None:
        def share_for(time_constant_seconds: float) -> float:
            return 1.0 if is_afresh else smoothing_share(seconds, time_constant_seconds)

        steady_share = share_for(_STEADY_SECONDS)
        changing = _CHANGING_STOPS.at(self._change.stops)
        if 0 < self._seconds_with_people < _ARRIVAL_SECONDS:
            changing = 1.0
        share = steady_share + (share_for(_CHANGING_SECONDS) - steady_share) * changing
        self._room = self._room.toward(self._room_aim, share)
        self._lift.ease(share_for(_PERSON_SECONDS))
        self._limit.ease(share_for(_LIMIT_SECONDS if self._limit.aim < self._limit.stops else _PERSON_SECONDS))
        self.levels = _with_people(self._room, self._lift.stops, self._limit.stops)


def _with_people(room: Levels, lift_stops: float, limit_stops: float) -> Levels:
    """Adds to the room's levels what a backlit person still lacks. Exposure that a face cannot take goes to shadows."""
    lacking = max(lift_stops - room.stops - _SHADOW_EFFECT * room.shadow_stops, 0)
    wanted = room.stops + _EXPOSURE_SHARE * lacking
    stops = min(wanted, limit_stops)
    shadow_stops = room.shadow_stops + (1 - _EXPOSURE_SHARE) * lacking / _SHADOW_EFFECT + (wanted - stops) / 2
    return Levels(room.glare, stops, min(shadow_stops, MOST_SHADOW_STOPS))


class _Held:
    """A number of stops that eases toward its aim."""

    def __init__(self, stops: float) -> None:
        self.stops = stops
        self.aim = stops

    def keep_aim_within(self, low: float, high: float) -> None:
        self.aim = min(max(self.aim, low), high)

    def ease(self, share: float) -> None:
        self.stops += (self.aim - self.stops) * share
        if abs(self.aim - self.stops) < _UNSEEN_STOPS:
            self.stops = self.aim


class _ChangeMeter:
    """Measures how much most of the picture is changing."""

    def __init__(self) -> None:
        self.stops = 0.0
        """How far half of the picture is from its running mean."""
        self._last: Floats | None = None
        self._mean: Floats = np.zeros(0)

    def update(self, sample: Sample, seconds: float) -> bool:
        """Takes in a frame's sample, and returns whether it is the first, or follows a cut."""
        # Each level is the mean of four cells, at every fourth row and column.
        greens = sample[1::4, :, 1].reshape(-1, 4) @ np.full(4, 0.25, np.float32)
        stops = np.log2(greens + _PEDESTAL)
        last = self._last
        self._last = stops
        if last is None or _common_change(stops, last) > _CUT_STOPS:
            self._mean = stops
            self.stops = _CHANGING_STOPS.high
            return True
        self.stops = _common_change(stops, self._mean)
        self._mean = self._mean + (stops - self._mean) * smoothing_share(seconds, _MEAN_SECONDS)
        return False


def _common_change(stops: Floats, earlier: Floats) -> float:
    """Returns the median change between two frames, in the places that are not black in both, as a letterbox is."""
    changes = abs(stops - earlier)[np.maximum(stops, earlier) > _BLACK_STOPS]
    return percentile(changes, 50) if changes.size else 0.0
