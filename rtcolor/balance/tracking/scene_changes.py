"""Measures how the view and the light have changed, since the last frame and since the anchor.

The anchor is the scene as it was before anything came into it. It is kept up with the light, and is replaced when too
little of it is left in view. Each frame gives an `Observation`, and the tracker decides what follows from that.

    From               When                                           Event                To
    (start), any       `forget_view`                                                       NO_ANCHOR
    any                the frame is black or blown; or of one colour  BLANK; FLAT          the same
    NO_ANCHOR          any other frame                                FIRST_VIEW           ANCHORED, on this frame
    ANCHORED, MOVING   the anchor is lost at a stroke                 NEW_SCENE            MOVING, on this frame
    ANCHORED, MOVING   the anchor is lost little by little            PANNED               MOVING, on this frame
    ANCHORED           the view is plainly richer than the anchor     UNCOVERED            MOVING, on this frame
    ANCHORED, MOVING   the light jumps, with most of the anchor seen  SWITCHED             the same
    ANCHORED, MOVING   the light jumps, with less of it seen          SWITCHED_OFF_ANCHOR  the same
    MOVING             the anchor has lasted a second                                      ANCHORED
"""

from enum import Enum, auto
from typing import NamedTuple

from rtcolor.balance import Sample
from rtcolor.balance.smoothing import smoothing_share
from rtcolor.balance.tracking.fades import FadeDetector
from rtcolor.balance.tracking.zones import Change, FrameSummary, Zones
from rtcolor.color import Floats

# Frames that say nothing

_LEAST_USABLE_SHARE = 0.1
"""With a smaller share of its zones usable, a frame is black or blown."""

_DARK_LEVEL = 0.02
"""A frame that is darker than this, in linear light, may hold nothing but noise."""

_LEAST_STRUCTURE = 3.0
"""A dark frame must vary this many times more than its noise would."""

_LEAST_CONTRAST = 0.03
"""A flat frame has a smaller spread of log brightness than this."""

LEAST_COLOURFULNESS = 0.02
"""A flat frame also has a smaller spread of chroma than this."""

# Since the last frame

_JUMP_SHIFT = 0.04
"""A greater shift in chroma, from one frame to the next, means that a light was switched."""

_LEAST_AGREEMENT = 0.7
"""The share of the zones that must take a shift for it to be the light's."""

_SAME_SCENE_CORRELATION = 0.6
"""The brightness of two views of one scene correlates better than this."""

_STEADY_CORRELATION = 0.8
"""Successive frames correlate better than this, unless the camera is swung about."""

_STEADINESS_SECONDS = 0.2
"""The time constant over which that correlation is averaged."""

# Since the anchor

_AT_REST_CORRELATION = 0.95
"""A view correlates with the anchor better than this if the camera is at rest."""

_ANCHOR_REFRESH_SECONDS = 3.0
"""The anchor takes up small changes of the scene in this time."""

_ANCHOR_REFRESH_SHIFT = 0.1
"""The anchor also takes them up over this much change of light."""

_MOVING_SECONDS = 1.0
"""How long the camera counts as moving once the anchor has been replaced."""

_MATCH_LOST = 0.15
"""With a smaller share of the zones matching it, the anchor is lost."""

_MATCH_PART = 0.3
"""With this share matching, a part of the anchor is in view. With less after a cut, it is lost."""

_MATCH_MOST = 0.6
"""With this share matching, most of the anchor is in view, and the camera must be still."""

_MATCH_INTACT = 0.7
"""An anchor that matched by this share on one frame, and is lost on the next, was lost at a stroke."""

_MATCH_NEARLY_ALL = 0.85
"""With this share matching, what differs from the anchor may be noise alone."""

_MATCH_ALL = 0.9
"""With this share matching, nothing has been uncovered."""

_STILL_TURNOVER = 0.015
"""Under a still camera, a smaller share of the matching zones is new on each frame.
Under a moving one they match by chance, and so keep changing."""

_TURNOVER_SECONDS = 0.3
"""The time constant over which that share is averaged."""

_UNCOVERED_RICHNESS = 0.4
"""The gain in richness which shows that something was in the way when the anchor was set."""


class ViewState(Enum):
    NO_ANCHOR = auto()
    """There is no earlier frame to compare with."""
    ANCHORED = auto()
    """The anchor has lasted, so the light can be measured against it."""
    MOVING = auto()
    """The anchor was replaced a moment ago, so the camera is probably moving."""


class Event(Enum):
    """What a frame brought."""

    BLANK = auto()
    """The frame is black, blown, or nothing but noise."""
    FLAT = auto()
    """The frame is of one flat colour."""
    FIRST_VIEW = auto()
    """The frame is the first that shows a scene."""
    NO_NEWS = auto()
    """The scene goes on, though things may move in it and its light may fade."""
    PANNED = auto()
    """The camera has moved away from the anchor."""
    UNCOVERED = auto()
    """Something that hid the scene has gone."""
    NEW_SCENE = auto()
    """This is another shot, or the camera was jerked away."""
    SWITCHED = auto()
    """A light was switched."""
    SWITCHED_OFF_ANCHOR = auto()
    """A light was switched while much of the anchor was hidden or out of view."""


class Observation(NamedTuple):
    """What was measured in one frame."""

    event: Event
    colourfulness: float
    """The spread of the frame's chroma."""
    light_shift: complex = 0j
    """How far the light has moved in the chroma plane since the last observation."""
    is_fading: bool = False
    matched_share: float = 0.0
    """The share of the zones that match the anchor, if the two were compared."""


class ChangeDetector:
    """Tells changes of light from changes of view, frame after frame."""

    def __init__(self, to_typical: Floats) -> None:
        """`to_typical` is the matrix of the camera's `ChromaPlane`."""
        self.state = ViewState.NO_ANCHOR
        self._zones = Zones(to_typical)
        self._fade = FadeDetector()
        self._moving_seconds_left = 0.0
        self._anchor_richness = 0.0
        self._matched_share = 1.0  # at the last comparison with the anchor
        self._turnover = 0.0  # the recent share of the matching zones that are new on each frame
        self._steadiness = 1.0  # the recent correlation of successive frames

    def forget_view(self) -> None:
        """Makes the next frame that shows a scene the first view."""
        self.state = ViewState.NO_ANCHOR

    def observe(self, sample: Sample, seconds: float, estimates_velocity: complex) -> Observation:
        """Measures a frame that comes `seconds` after the last. `estimates_velocity` serves to confirm a fade."""
        summary = self._zones.read(sample)
        if _is_blank(summary):
            return Observation(Event.BLANK, summary.colourfulness)
        if _is_flat(summary):
            return Observation(Event.FLAT, summary.colourfulness)

        if self.state is ViewState.NO_ANCHOR:
            self._set_anchor(summary)
            self.state = ViewState.ANCHORED
            observation = Observation(Event.FIRST_VIEW, summary.colourfulness)
        else:
            observation = self._compare(summary, seconds, estimates_velocity)
        self._zones.advance()
        return observation

    def _compare(self, summary: FrameSummary, seconds: float, estimates_velocity: complex) -> Observation:
        """Compares the frame with the last one, and then with the anchor."""
        self._count_down(seconds)
        step = self._zones.since_last_frame()
        is_jump = _is_jump(step)
        is_cut = step.correlation < _SAME_SCENE_CORRELATION and self._steadiness > _STEADY_CORRELATION
        self._steadiness += (step.correlation - self._steadiness) * smoothing_share(seconds, _STEADINESS_SECONDS)

        if is_jump:
            light_shift = step.shift
        elif is_cut:
            light_shift = 0j
        else:
            light_shift = self._slow_shift(step, seconds, estimates_velocity)

        was_intact = self.state is ViewState.ANCHORED and self._matched_share > _MATCH_INTACT
        self._match_anchor(light_shift, seconds)
        event = self._classify(summary, is_cut, is_jump, was_intact)
        if event in _ANCHOR_REPLACING_EVENTS:
            self._set_anchor(summary)
            self.state = ViewState.MOVING
            self._moving_seconds_left = _MOVING_SECONDS
        return Observation(event, summary.colourfulness, light_shift, self._fade.is_fading, self._matched_share)

    def _classify(self, summary: FrameSummary, is_cut: bool, is_jump: bool, was_intact: bool) -> Event:
        least_match = _MATCH_PART if is_cut else _MATCH_LOST
        if self._matched_share < least_match:
            at_a_stroke = is_cut or is_jump or was_intact
            return Event.NEW_SCENE if at_a_stroke else Event.PANNED
        is_richer = summary.richness > self._anchor_richness + _UNCOVERED_RICHNESS
        if is_richer and self._matched_share < _MATCH_ALL and self.state is ViewState.ANCHORED:
            return Event.UNCOVERED
        if is_jump:
            return Event.SWITCHED if self._matched_share > _MATCH_MOST else Event.SWITCHED_OFF_ANCHOR
        return Event.NO_NEWS

    def _slow_shift(self, step: Change, seconds: float, estimates_velocity: complex) -> complex:
        """The light's shift, if it did not jump: against the anchor where that is possible, else from the steps."""
        self._fade.update_velocity(step.shift, seconds)
        if self._is_camera_still():
            drift = self._zones.since_anchor()
            if drift.agreement > _LEAST_AGREEMENT or self._differs_by_noise_alone(drift):
                self._fade.drop_held_back()
                return drift.shift
        return self._fade.confirmed_shift(step.shift, seconds, estimates_velocity)

    def _is_camera_still(self) -> bool:
        if self.state is ViewState.MOVING:
            return False
        if self._matched_share > _MATCH_MOST:
            return True
        return self._matched_share > _MATCH_PART and self._turnover < _STILL_TURNOVER

    def _differs_by_noise_alone(self, drift: Change) -> bool:
        """Whether the view is plainly the anchor's, even if noise keeps its zones from agreeing on a shift."""
        return (
            self._matched_share > _MATCH_NEARLY_ALL
            and abs(drift.shift) < _JUMP_SHIFT
            and drift.correlation > _AT_REST_CORRELATION
        )

    def _match_anchor(self, light_shift: complex, seconds: float) -> None:
        """Brings the anchor up to date with the light, and finds how much of it is in view."""
        refresh_share = min(seconds / _ANCHOR_REFRESH_SECONDS + abs(light_shift) / _ANCHOR_REFRESH_SHIFT, 1)
        self._matched_share, new_share = self._zones.match_anchor(light_shift, refresh_share)
        self._turnover += (new_share - self._turnover) * smoothing_share(seconds, _TURNOVER_SECONDS)

    def _count_down(self, seconds: float) -> None:
        """Ends the state MOVING when its time is up."""
        if self.state is ViewState.MOVING:
            self._moving_seconds_left -= seconds
            if self._moving_seconds_left <= 0:
                self.state = ViewState.ANCHORED

    def _set_anchor(self, summary: FrameSummary) -> None:
        self._zones.set_anchor()
        self._anchor_richness = summary.richness


_ANCHOR_REPLACING_EVENTS = (Event.NEW_SCENE, Event.PANNED, Event.UNCOVERED)


def _is_blank(summary: FrameSummary) -> bool:
    if summary.usable_share < _LEAST_USABLE_SHARE:
        return True
    return summary.level < _DARK_LEVEL and summary.structure < _LEAST_STRUCTURE


def _is_flat(summary: FrameSummary) -> bool:
    return summary.contrast < _LEAST_CONTRAST and summary.colourfulness < LEAST_COLOURFULNESS


def _is_jump(step: Change) -> bool:
    """Whether most zones of the same scene took one large shift."""
    return (
        abs(step.shift) > _JUMP_SHIFT
        and step.agreement > _LEAST_AGREEMENT
        and step.correlation > _SAME_SCENE_CORRELATION
    )
