"""Follows the illuminant over time. A new illuminant moves all zones of the picture alike; a new object does not.

The tracker adds each such common shift to its temporal filter at once. The estimator then only has to correct what is
left, slowly. Its estimates have weight as far as the frame still matches the anchor, which is the frame in which the
illuminant was found. Points and distances are in the chroma plane, where 0.04 is about a degree.

    sample ─┬─► ChangeDetector ─► Observation ───┬─► TemporalFilter ─► eased ─► point
            └─► EstimateSchedule ─► Estimate ────┘

`scene_changes.py` and `fades.py` measure how the scene and the illuminant changed. `schedule.py` decides when to
estimate, `temporal_filter.py` averages the estimates, and `easing.py` smooths the output. This module joins them, by
the `Event` of each frame:

    Event                    The temporal filter               The samples since the last estimate
    BLANK                    is held                           are dropped, and so is this one
    FLAT                     is held                           give an estimate with no confidence
    FIRST_SCENE              is held                           have a weight of 1
    SAME_SCENE               follows any fade                  have weight as far as they match the anchor
    PANNED                   follows any fade                  have the weight of a moving camera
    REVEALED                 follows; loses its evidence       have the weight of a moving camera
    SWITCHED, NEW_SCENE      follows; becomes tentative        are dropped; this one is estimated at once
"""

from rtcolor.balance import Estimator, Sample
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.smoothing import Ramp
from rtcolor.balance.tracking.easing import eased
from rtcolor.balance.tracking.scene_changes import LEAST_COLOURFULNESS, AnchorState, ChangeDetector, Event, Observation
from rtcolor.balance.tracking.schedule import EstimateSchedule, ScheduleState
from rtcolor.balance.tracking.temporal_filter import Certainty, TemporalFilter

_WEIGHT_BY_MATCH = (
    (0.005, Ramp(0.0, 0.0)),  # always, so that an object that stays becomes part of the scene, over minutes
    (0.245, Ramp(0.55, 0.8)),  # while a small object is in the frame, so that errors are still corrected
    (0.75, Ramp(0.88, 0.98)),  # only while nothing has come in
)
"""The parts of a sample's weight, each with a soft threshold on the share of the zones that match the anchor.
They sum to 1 if all match, and an object that comes in lowers the sum."""

_MOVING_WEIGHT = 2.5
"""Weight of a sample while the camera moves. It is over 1, since the camera may be coming under another illuminant."""

_CONFIDENCE_BY_COLOURFULNESS = Ramp(LEAST_COLOURFULNESS, 0.06)
"""Soft threshold on the standard deviation of a frame's chroma, which scales an estimate's confidence.
One colour could be any surface under any illuminant, however well its cells agree."""


class Tracker:
    """Turns the samples of a stream's frames into a steady illuminant."""

    def __init__(self, plane: ChromaPlane, estimator: Estimator, start: complex) -> None:
        """`start` serves as the illuminant until a frame says something about it."""
        self.point = start
        """The illuminant to balance for. It eases toward the temporal filter's mean."""
        self.confidence = 0.0
        """The confidence of the last estimate, or 0 if the frames say nothing."""
        self.has_cut = False
        """Whether the last frame began another shot."""
        self._plane = plane
        self._changes = ChangeDetector(plane.matrix)
        self._schedule = EstimateSchedule(estimator)
        self._filter = TemporalFilter(start)

    def update(self, sample: Sample, seconds: float) -> None:
        """Takes in the next frame, which comes `seconds` after the last."""
        observation = self._changes.observe(sample, seconds, self._filter.estimates_velocity)
        self.has_cut = observation.event is Event.NEW_SCENE
        if observation.event is Event.BLANK:
            self.hold()
        else:
            self._react(observation)
            self._schedule.add(sample, seconds, self._weight_of(observation))
            if self._schedule.state is ScheduleState.DUE:
                self._take_estimate(observation.colourfulness)
        if self.has_cut:  # the cut hides the jump
            self.point = self._filter.point
        self.point = eased(self.point, self._filter.point, seconds)

    def hold(self) -> None:
        """Takes the place of `update` for a frame that says nothing about the illuminant."""
        self.confidence = 0.0
        self.has_cut = False
        self._schedule.restart()

    def resume(self, point: complex) -> None:
        """Goes on from `point`, with no jump, after frames that the tracker was not shown."""
        self.point = point
        self._filter.resume(point)
        self._changes.forget_anchor()
        self._schedule.restart()

    def _react(self, observation: Observation) -> None:
        """Updates the temporal filter and the schedule for a frame's event."""
        self._filter.follow(observation.light_shift)
        match observation.event:
            case Event.SWITCHED | Event.NEW_SCENE:
                self._filter.unsettle()
                self._schedule.restart()
            case Event.REVEALED:
                self._filter.drop_evidence()

    def _weight_of(self, observation: Observation) -> float:
        """Returns a frame's weight: the seconds of evidence that one second of such frames gives."""
        if observation.event is Event.FIRST_SCENE:
            return 1.0
        if self._changes.state is AnchorState.MOVING:
            return _MOVING_WEIGHT
        return sum([part * ramp.at(observation.matched_share) for part, ramp in _WEIGHT_BY_MATCH])

    def _take_estimate(self, colourfulness: float) -> None:
        estimate, seconds, weight = self._schedule.take()
        if estimate is None:
            self.confidence = 0.0
            return
        self.confidence = estimate.confidence * _CONFIDENCE_BY_COLOURFULNESS.at(colourfulness)
        estimated = self._plane.point(estimate.white)
        if self._filter.state is Certainty.UNKNOWN:
            self.point = estimated  # the first estimate is not eased into, so that a still picture works
        self._filter.add_estimate(estimated, self.confidence, seconds, weight)
