"""Measures how the scene and the illuminant have changed, since the last frame and since the anchor.

The anchor is a stored frame: the scene before anything came into it. It follows the illuminant, and is replaced when
too few zones still match it. Each frame gives an `Observation`, and the tracker decides what follows from that.

    From               When                                           Event        To
    (start), any       `forget_anchor`                                             NO_ANCHOR
    any                the frame is black or blown; or of one colour  BLANK; FLAT  the same
    NO_ANCHOR          any other frame                                FIRST_SCENE  ANCHORED, on this frame
    ANCHORED, MOVING   the anchor stops matching in one frame         NEW_SCENE    MOVING, on this frame
    ANCHORED, MOVING   the anchor stops matching little by little     PANNED       MOVING, on this frame
    ANCHORED           the frame is much more varied than the anchor  REVEALED     MOVING, on this frame
    ANCHORED, MOVING   the illuminant jumps                           SWITCHED     the same
    MOVING             the anchor has lasted a second                              ANCHORED
"""

from enum import Enum, auto
from typing import NamedTuple

from rtcolor.balance import Sample
from rtcolor.balance.smoothing import smoothing_share
from rtcolor.balance.tracking.fades import FadeDetector
from rtcolor.balance.tracking.zones import Change, FrameSummary, Zones
from rtcolor.color import Floats

# Frames that say nothing about the illuminant

_LEAST_USABLE_SHARE = 0.1
"""Threshold: with a smaller share of its zones usable, a frame is black or blown."""

_DARK_LEVEL = 0.02
"""Threshold, in linear light: only a darker frame is tested for being noise, which a fine texture resembles."""

_LEAST_STRUCTURE = 3.0
"""Threshold: a dark frame shows a scene if its zones' variance is this many times what noise would give."""

_LEAST_CONTRAST = 0.03
"""Threshold: a flat frame has a smaller standard deviation of log brightness. A page of text has more."""

LEAST_COLOURFULNESS = 0.02
"""Threshold: a flat frame also has a smaller standard deviation of chroma, about half a degree."""

# Since the last frame

_JUMP_SHIFT = 0.04
"""Threshold, in chroma: a greater shift from one frame to the next, about a degree, is a switched light."""

_LEAST_AGREEMENT = 0.7
"""Threshold: a shift is the illuminant's if this share of the zones takes it. An object seldom fills so many."""

_SAME_SCENE_CORRELATION = 0.6
"""Threshold: two frames show one scene if their zones' brightness correlates better than this, under any illuminant."""

_STEADY_CORRELATION = 0.8
"""Threshold on the running mean of that correlation. Below it the camera is being swung, and no frame is a cut."""

_STEADINESS_SECONDS = 0.2
"""Time constant of that running mean. It is short, so that a cut soon after another is still found."""

# Since the anchor

_ANCHOR_REFRESH_SECONDS = 3.0
"""Time constant with which the anchor's matching zones follow the frame, so that creeping shadows still match."""

_ANCHOR_REFRESH_SHIFT = 0.1
"""Distance in chroma: over this much of a fade they follow in full, since each surface fades a little differently."""

_MOVING_SECONDS = 1.0
"""Duration for which the camera counts as moving after the anchor is replaced. It bridges the anchors of one pan."""

_MATCH_LOST = 0.15
"""Threshold: the anchor is dropped if fewer than this share of the zones still match it. So many match by chance."""

_MATCH_PART = 0.3
"""Threshold: with a smaller share of the zones matching, the anchor is not used to measure a fade.
After a cut it is then dropped, since two shots may have this much in common."""

_MATCH_MOST = 0.6
"""Threshold: if a greater share of the zones matches the anchor, the camera is still, however noisy the frames are."""

_MATCH_INTACT = 0.7
"""Threshold: if a greater share matched just before the anchor is dropped, that is a cut.
It finds cuts between shots of like composition, whose brightness still correlates."""

_MATCH_NEARLY_ALL = 0.85
"""Threshold: if a greater share of the zones matches the anchor, noise alone may account for the rest."""

_STILL_TURNOVER = 0.015
"""Threshold on the turnover, which is the share of the matching zones that did not match one frame before.
It is lower under a still camera. Under a moving one, zones match by chance and so keep changing."""

_TURNOVER_SECONDS = 0.3
"""Time constant of the turnover's running mean, which spans enough frames to be steady."""

_REVEALED_RICHNESS = 0.4
"""Threshold, in natural log units: with half as many unlike zones again as the anchor, an occlusion has ended."""


class AnchorState(Enum):
    """Whether there is an anchor, and whether it has lasted."""

    NO_ANCHOR = auto()
    """There is no earlier frame to compare with."""
    ANCHORED = auto()
    """The anchor has lasted, so the illuminant can be measured against it."""
    MOVING = auto()
    """The anchor was replaced a moment ago, so the camera is probably moving."""


class Event(Enum):
    """The kind of change that a frame shows."""

    BLANK = auto()
    """The frame is black, blown, or nothing but noise."""
    FLAT = auto()
    """The frame is of one flat colour."""
    FIRST_SCENE = auto()
    """The frame is the first that shows a scene."""
    SAME_SCENE = auto()
    """The scene goes on, though things may move in it and its light may fade."""
    PANNED = auto()
    """The camera has moved away from the anchor."""
    REVEALED = auto()
    """An occlusion that was in the anchor has gone."""
    NEW_SCENE = auto()
    """This is another shot, or the camera was jerked away."""
    SWITCHED = auto()
    """A light was switched."""


class Observation(NamedTuple):
    """What was measured in one frame."""

    event: Event
    colourfulness: float
    """The spread of the frame's chroma."""
    light_shift: complex = 0j
    """How far the illuminant has moved in the chroma plane since the last observation."""
    matched_share: float = 0.0
    """The share of the zones that match the anchor, if the two were compared."""


class ChangeDetector:
    """Tells changes of the illuminant from changes of the scene, frame after frame."""

    def __init__(self, to_typical: Floats) -> None:
        """`to_typical` is the matrix of the camera's `ChromaPlane`."""
        self.state = AnchorState.NO_ANCHOR
        self._zones = Zones(to_typical)
        self._fade = FadeDetector()
        self._moving_seconds_left = 0.0
        self._anchor_richness = 0.0
        self._matched_share = 1.0  # at the last comparison with the anchor
        self._turnover = 0.0  # running mean of the share of the matching zones that are new on each frame
        self._steadiness = 1.0  # running mean of the correlation of successive frames

    def forget_anchor(self) -> None:
        """Makes the next frame that shows a scene the anchor."""
        self.state = AnchorState.NO_ANCHOR

    def observe(self, sample: Sample, seconds: float, estimates_velocity: complex) -> Observation:
        """Measures a frame that comes `seconds` after the last. `estimates_velocity` serves to confirm a fade."""
        summary = self._zones.read(sample)
        if _is_blank(summary):
            return Observation(Event.BLANK, summary.colourfulness)
        if _is_flat(summary):
            return Observation(Event.FLAT, summary.colourfulness)

        if self.state is AnchorState.NO_ANCHOR:
            self._set_anchor(summary)
            self.state = AnchorState.ANCHORED
            observation = Observation(Event.FIRST_SCENE, summary.colourfulness)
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

        was_intact = self.state is AnchorState.ANCHORED and self._matched_share > _MATCH_INTACT
        self._match_anchor(light_shift, seconds)
        event = self._classify(summary, is_cut, is_jump, was_intact)
        if event in _ANCHOR_REPLACING_EVENTS:
            self._set_anchor(summary)
            self.state = AnchorState.MOVING
            self._moving_seconds_left = _MOVING_SECONDS
        return Observation(event, summary.colourfulness, light_shift, self._matched_share)

    def _classify(self, summary: FrameSummary, is_cut: bool, is_jump: bool, was_intact: bool) -> Event:
        least_match = _MATCH_PART if is_cut else _MATCH_LOST
        if self._matched_share < least_match:
            is_sudden = is_cut or was_intact
            return Event.NEW_SCENE if is_sudden else Event.PANNED
        is_richer = summary.richness > self._anchor_richness + _REVEALED_RICHNESS
        if is_richer and self.state is AnchorState.ANCHORED:
            return Event.REVEALED
        if is_jump:
            return Event.SWITCHED
        return Event.SAME_SCENE

    def _slow_shift(self, step: Change, seconds: float, estimates_velocity: complex) -> complex:
        """Returns the shift in a fade: from the anchor if the camera is still, and else from the last frame."""
        self._fade.update_velocity(step.shift, seconds)
        if self._is_camera_still():
            drift = self._zones.since_anchor()
            if drift.agreement > _LEAST_AGREEMENT or self._differs_by_noise_alone(drift):
                return drift.shift
        return self._fade.confirmed_shift(step.shift, seconds, estimates_velocity)

    def _is_camera_still(self) -> bool:
        if self.state is AnchorState.MOVING:
            return False
        if self._matched_share > _MATCH_MOST:
            return True
        return self._matched_share > _MATCH_PART and self._turnover < _STILL_TURNOVER

    def _differs_by_noise_alone(self, drift: Change) -> bool:
        """Returns whether the frame plainly shows the anchor's scene, even if noise keeps its zones from agreeing."""
        return self._matched_share > _MATCH_NEARLY_ALL and abs(drift.shift) < _JUMP_SHIFT

    def _match_anchor(self, light_shift: complex, seconds: float) -> None:
        """Brings the anchor up to date with the illuminant, and finds how much of it the frame matches."""
        refresh_share = min(seconds / _ANCHOR_REFRESH_SECONDS + abs(light_shift) / _ANCHOR_REFRESH_SHIFT, 1)
        self._matched_share, new_share = self._zones.match_anchor(light_shift, refresh_share)
        self._turnover += (new_share - self._turnover) * smoothing_share(seconds, _TURNOVER_SECONDS)

    def _count_down(self, seconds: float) -> None:
        """Ends the state MOVING when its time is up."""
        if self.state is AnchorState.MOVING:
            self._moving_seconds_left -= seconds
            if self._moving_seconds_left <= 0:
                self.state = AnchorState.ANCHORED

    def _set_anchor(self, summary: FrameSummary) -> None:
        self._zones.set_anchor()
        self._anchor_richness = summary.richness


_ANCHOR_REPLACING_EVENTS = (Event.NEW_SCENE, Event.PANNED, Event.REVEALED)


def _is_blank(summary: FrameSummary) -> bool:
    if summary.usable_share < _LEAST_USABLE_SHARE:
        return True
    return summary.level < _DARK_LEVEL and summary.structure < _LEAST_STRUCTURE


def _is_flat(summary: FrameSummary) -> bool:
    return summary.contrast < _LEAST_CONTRAST and summary.colourfulness < LEAST_COLOURFULNESS


def _is_jump(step: Change) -> bool:
    """Returns whether most zones of the same scene took one large shift."""
    return (
        abs(step.shift) > _JUMP_SHIFT
        and step.agreement > _LEAST_AGREEMENT
        and step.correlation > _SAME_SCENE_CORRELATION
    )
