"""The temporal filter: a running mean of the illuminant's estimates, weighted by their confidence and weight.

An estimate either replaces the mean or is averaged into it. Which it does depends on the state:

    From         When                                        The mean           To
    (start)                                                  is a guess         UNKNOWN
    UNKNOWN      any estimate                                is replaced        SETTLED if it is sure, else TENTATIVE
    TENTATIVE    a convincing estimate                       is replaced        SETTLED if it is sure, else TENTATIVE
    TENTATIVE    any other estimate                          moves a little     TENTATIVE
    SETTLED      any estimate                                moves by evidence  SETTLED
    SETTLED      `unsettle`: a new scene, or a switch        stays              TENTATIVE
    any          `resume`                                    is as given        SETTLED

Evidence is measured in seconds: one second of fully confident estimates, at a weight of 1, is one second of evidence.
"""

import math
from enum import Enum, auto

from rtcolor.balance.smoothing import smoothing_share
from rtcolor.balance.tracking.fades import VELOCITY_SECONDS

_FRESH_EVIDENCE_SECONDS = 0.15
"""Evidence that a new mean counts as. It is that of about one estimate, so the next few soon correct it."""

_RESUMED_EVIDENCE_SECONDS = 0.6
"""Evidence that the mean counts as after a pause in tracking: enough that no single estimate makes it jump."""

_MOST_EVIDENCE_SECONDS = 2.0
"""Limit on the evidence, and so the time constant of a settled mean, at full confidence and weight."""

_SURE_CONFIDENCE = 0.2
"""Threshold: an estimate with this confidence is sure, and settles the mean. A bare wall gives less."""

_EVIDENCE_DECAY_SHIFT = 0.1
"""Decay constant, in chroma: evidence falls by a factor of e as the illuminant moves this far.
Surfaces follow an illuminant inexactly, so a measured shift leaves an error for new estimates to correct."""


class Certainty(Enum):
    """How firmly the filter holds its mean."""

    UNKNOWN = auto()
    """Nothing has been estimated yet. Even a poor estimate beats none."""
    TENTATIVE = auto()
    """The mean is held only until a convincing estimate replaces it."""
    SETTLED = auto()
    """The mean is trusted, and estimates are averaged into it."""


class TemporalFilter:
    """Keeps the running mean of the estimates, as a point in the chroma plane, and the evidence for it."""

    def __init__(self, guess: complex) -> None:
        self.state = Certainty.UNKNOWN
        self.point = guess
        self.estimates_velocity = 0j
        """The running mean of the estimates' own velocity, in chroma per second. It confirms a fade."""
        self._last_estimate = guess
        self._evidence_seconds = 0.0
        self._confidence_to_beat = 0.0  # that of the estimate which last replaced the mean

    def follow(self, light_shift: complex) -> None:
        """Moves the mean by a measured shift of the illuminant."""
        self.point += light_shift
        if self._evidence_seconds > _FRESH_EVIDENCE_SECONDS:
            kept_share = math.exp(-abs(light_shift) / _EVIDENCE_DECAY_SHIFT)
            self._evidence_seconds = max(self._evidence_seconds * kept_share, _FRESH_EVIDENCE_SECONDS)

    def unsettle(self) -> None:
        """Lets the next convincing estimate replace the mean."""
        if self.state is Certainty.SETTLED:
            self.state = Certainty.TENTATIVE

    def drop_evidence(self) -> None:
        """Makes the mean count as new, so that the next estimates soon outweigh it."""
        self._evidence_seconds = _FRESH_EVIDENCE_SECONDS

    def resume(self, point: complex) -> None:
        """Sets the mean to `point`, with enough evidence that no estimate makes the output jump."""
        self.state = Certainty.SETTLED
        self.point = point
        self._last_estimate = point
        self._evidence_seconds = _RESUMED_EVIDENCE_SECONDS

    def add_estimate(self, estimate: complex, confidence: float, seconds: float, weight: float) -> None:
        """Takes in an estimate that was made from `seconds` of frames, which have this weight."""
        self._update_velocity(estimate, seconds)
        weighted_seconds = weight * seconds
        evidence_seconds = confidence * weighted_seconds
        match self.state:
            case Certainty.UNKNOWN:
                self._replace(estimate, confidence)
            case Certainty.TENTATIVE if self._is_convincing(confidence, weighted_seconds, seconds):
                self._replace(estimate, confidence)
            case Certainty.TENTATIVE:
                self._average_in(estimate, evidence_seconds, against_seconds=_MOST_EVIDENCE_SECONDS)
            case Certainty.SETTLED:
                self._average_in(estimate, evidence_seconds, against_seconds=self._evidence_seconds)

    def _is_convincing(self, confidence: float, weighted_seconds: float, seconds: float) -> bool:
        """Returns whether an estimate has half weight or more, and is sure or twice as sure as the last such."""
        is_confident = confidence >= _SURE_CONFIDENCE or confidence > 2 * self._confidence_to_beat
        return is_confident and weighted_seconds >= seconds / 2

    def _replace(self, estimate: complex, confidence: float) -> None:
        self.state = Certainty.TENTATIVE if confidence < _SURE_CONFIDENCE else Certainty.SETTLED
        self.point = estimate
        self._evidence_seconds = _FRESH_EVIDENCE_SECONDS * max(confidence, _SURE_CONFIDENCE)
        self._confidence_to_beat = confidence

    def _average_in(self, estimate: complex, evidence_seconds: float, against_seconds: float) -> None:
        """Averages an estimate into the mean, which counts as `against_seconds` of evidence."""
        self.point += (estimate - self.point) * evidence_seconds / (against_seconds + evidence_seconds)
        self._evidence_seconds = min(self._evidence_seconds + evidence_seconds, _MOST_EVIDENCE_SECONDS)

    def _update_velocity(self, estimate: complex, seconds: float) -> None:
        if self.state is not Certainty.UNKNOWN and seconds != 0:
            velocity = (estimate - self._last_estimate) / seconds
            share = smoothing_share(seconds, VELOCITY_SECONDS)
            self.estimates_velocity += (velocity - self.estimates_velocity) * share
        self._last_estimate = estimate
