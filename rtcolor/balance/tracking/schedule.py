"""Decides when to estimate the illuminant. Samples accumulate on every frame, and are estimated five times a second.

From         When                                                To
(start)                                                          DUE
DUE          `take`: the estimate is made                        GATHERING
GATHERING    `add`: enough time has passed                       DUE
any          `restart`: the samples are of an earlier scene      DUE
"""

import math
from enum import Enum, auto
from typing import NamedTuple

from rtcolor import timeline
from rtcolor.balance import Estimate, Estimator, Sample

_PERIOD_SECONDS = 0.19
"""Interval between estimates, which cost more than all the rest of tracking.
Five a second follow any change but a switch. It is under 0.2 so that jitter in the frames' times adds no frame."""

_SHORT_FRAME_SECONDS = 0.05
"""Threshold: with shorter frames, an estimate is prepared one frame early, so that idle time can be spent on it."""


class ScheduleState(Enum):
    GATHERING = auto()
    """Samples accumulate."""
    DUE = auto()
    """The samples are to be estimated, as soon as there is one."""


class WeightedEstimate(NamedTuple):
    """An estimate, and what it was made from."""

    estimate: Estimate | None
    """None if the samples held nothing to go by."""
    seconds: float
    """The time that the samples span."""
    weight: float
    """The least weight among the samples."""


class EstimateSchedule:
    """Feeds an estimator, and says when its next estimate is due."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self.state = ScheduleState.DUE
        self._seconds = 0.0
        self._weight = math.inf  # the least among the samples, of which there is none yet
        estimator.forget()

    def restart(self) -> None:
        """Drops what has accumulated. The next sample will be estimated at once."""
        self._estimator.forget()
        self._begin_period(ScheduleState.DUE)

    def add(self, sample: Sample, seconds: float, weight: float) -> None:
        """Accumulates the sample of a frame that comes `seconds` after the last."""
        self._estimator.accumulate(sample)
        self._seconds += seconds
        self._weight = min(self._weight, weight)  # one frame with an object in it is enough to sway the estimate
        if self.state is ScheduleState.DUE:
            return
        if self._seconds >= _PERIOD_SECONDS:
            self.state = ScheduleState.DUE
        elif seconds < _SHORT_FRAME_SECONDS and self._seconds + seconds >= _PERIOD_SECONDS:
            with timeline.span("estimate"):
                self._estimator.prepare()  # the next frame will be due

    def take(self) -> WeightedEstimate:
        """Estimates from the samples that were added since the last estimate."""
        with timeline.span("estimate"):
            estimate = self._estimator.estimate()
        result = WeightedEstimate(estimate, self._seconds, self._weight)
        self._begin_period(ScheduleState.GATHERING)
        return result

    def _begin_period(self, state: ScheduleState) -> None:
        self.state = state
        self._seconds = 0.0
        self._weight = math.inf
