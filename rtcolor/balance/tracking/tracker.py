"""Follows the illuminant over time. A new illuminant moves all zones of the picture alike; a new object does not.

The tracker adds each such common shift to its belief at once. The estimator then only has to correct what is left,
slowly. Its estimates have weight as far as the view is still the anchor: the one in which the illuminant was found.
Points and distances are in the chroma plane, where 0.04 is about a degree.

    sample ─┬─► ChangeDetector ─► Observation ───┬─► Belief ─► easing ─► point
            └─► EstimateSchedule ─► Estimate ────┘

`scene_changes.py` and `fades.py` measure how the view and the light changed. `schedule.py` decides when to estimate,
and `temporal_filter.py` what to believe. This module joins them, by the `Event` of each frame:

    Event                    The belief                        The samples since the last estimate
    BLANK                    is held                           are dropped, and so is this one
    FLAT                     is held                           have no weight
    FIRST_VIEW               is held                           have a weight of 1
    NO_NEWS                  follows any fade                  have weight as far as the anchor is in view
    PANNED                   follows any fade                  have the weight of a moving camera
    UNCOVERED                follows; loses its evidence       have the weight of a moving camera
    SWITCHED_OFF_ANCHOR      follows the jump                  are dropped; this one is estimated at once
    SWITCHED, NEW_SCENE      follows; becomes tentative        are dropped; this one is estimated at once
"""

from rtcolor.balance import Estimator, Sample
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.smoothing import Ramp, smoothing_share
from rtcolor.balance.tracking.scene_changes import LEAST_COLOURFULNESS, ChangeDetector, Event, Observation, ViewState
from rtcolor.balance.tracking.schedule import EstimateSchedule, ScheduleState
from rtcolor.balance.tracking.temporal_filter import Belief, Certainty

_WEIGHT_BY_MATCH = (
    (0.005, Ramp(0.0, 0.0)),
    (0.245, Ramp(0.55, 0.8)),
    (0.75, Ramp(0.88, 0.98)),
)
"""The parts of a sample's weight, and the share of the zones that must match the anchor for each to count.
They sum to 1 in the anchor's own view, and an object that comes in lowers the sum."""

_MOVING_WEIGHT = 2.5
"""A sample's weight while the camera moves."""

_CONFIDENCE_BY_COLOURFULNESS = Ramp(LEAST_COLOURFULNESS, 0.06)
"""Scales an estimate's confidence. One colour could be any surface under any light, however well its cells agree."""

_SLOW_EASING_SECONDS = 0.3
"""The time constant with which the output follows a tiny step, which may be noise."""

_FAST_EASING_SECONDS = 0.05
"""The time constant with which the output follows a plain step."""

_PLAIN_STEP = Ramp(0.003, 0.015)
"""The distances over which a tiny step becomes a plain one."""


class Tracker:
    """Turns the samples of a stream's frames into a steady illuminant."""

    def __init__(self, plane: ChromaPlane, estimator: Estimator, start: complex) -> None:
        """`start` serves as the illuminant until a frame says something about it."""
        self.point = start
        """The illuminant to balance for. It eases toward the belief."""
        self.confidence = 0.0
        """The confidence of the last estimate, or 0 if the frames say nothing."""
        self._plane = plane
        self._changes = ChangeDetector(plane.matrix)
        self._schedule = EstimateSchedule(estimator)
        self._belief = Belief(start)

    def update(self, sample: Sample, seconds: float) -> None:
        """Takes in the next frame, which comes `seconds` after the last."""
        observation = self._changes.observe(sample, seconds, self._belief.estimates_velocity)
        if observation.event is Event.BLANK:
            self.hold()
        else:
            self._react(observation)
            self._schedule.add(sample, seconds, self._weight_of(observation))
            if self._schedule.state is ScheduleState.DUE:
                self._take_estimate(observation.colourfulness)
        self._ease(seconds)

    def hold(self) -> None:
        """Takes the place of `update` for a frame that says nothing about the illuminant."""
        self.confidence = 0.0
        self._schedule.restart()

    def resume(self, point: complex) -> None:
        """Goes on from `point`, with no jump, after frames that the tracker was not shown."""
        self.point = point
        self._belief.resume(point)
        self._changes.forget_view()
        self._schedule.restart()

    def _react(self, observation: Observation) -> None:
        """Does to the belief and the schedule what the table above says."""
        self._belief.follow(observation.light_shift, observation.is_fading)
        match observation.event:
            case Event.SWITCHED | Event.NEW_SCENE:
                self._belief.doubt()
                self._schedule.restart()
            case Event.SWITCHED_OFF_ANCHOR:
                self._schedule.restart()
            case Event.UNCOVERED:
                self._belief.drop_evidence()

    def _weight_of(self, observation: Observation) -> float:
        """How much a second of such frames counts as evidence of the illuminant."""
        if observation.event is Event.FLAT:
            return 0.0
        if observation.event is Event.FIRST_VIEW:
            return 1.0
        if self._changes.state is ViewState.MOVING:
            return _MOVING_WEIGHT
        return sum([part * ramp.at(observation.matched_share) for part, ramp in _WEIGHT_BY_MATCH])

    def _take_estimate(self, colourfulness: float) -> None:
        estimate, seconds, weight = self._schedule.take()
        if estimate is None:
            self.confidence = 0.0
            return
        self.confidence = estimate.confidence * _CONFIDENCE_BY_COLOURFULNESS.at(colourfulness)
        estimated = self._plane.point(estimate.white)
        if self._belief.state is Certainty.UNKNOWN:
            self.point = estimated  # the first estimate is not eased into, so that a still picture works
        self._belief.add_estimate(estimated, self.confidence, seconds, weight)

    def _ease(self, seconds: float) -> None:
        """Moves the output toward the belief: quickly if that is far, and slowly if it may be noise."""
        gap = self._belief.point - self.point
        plainness = _PLAIN_STEP.at(abs(gap))
        easing_seconds = _SLOW_EASING_SECONDS + (_FAST_EASING_SECONDS - _SLOW_EASING_SECONDS) * plainness
        self.point += gap * smoothing_share(seconds, easing_seconds)
