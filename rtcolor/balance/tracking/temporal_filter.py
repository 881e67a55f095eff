"""Decides what to believe the illuminant is: a mean of the recent estimates, by their confidence and weight.

An estimate either replaces the belief or is averaged into it. Which it does depends on the state:

    From         When                                        The belief         To
    (start)                                                  is a guess         UNKNOWN
    UNKNOWN      any estimate                                is replaced        SETTLED if it is sure, else TENTATIVE
    UNKNOWN      `drop_evidence`                             stays              TENTATIVE
    TENTATIVE    a convincing estimate                       is replaced        SETTLED if it is sure, else TENTATIVE
    TENTATIVE    any other estimate                          moves a little     TENTATIVE
    SETTLED      any estimate                                moves by evidence  SETTLED
    SETTLED      `doubt`: a new scene, or a switched light   stays              TENTATIVE
    any          `resume`                                    is as given        SETTLED

Evidence is measured in seconds: one second of fully confident estimates, at a weight of 1, is one second of evidence.
"""

import math
from enum import Enum, auto

from rtcolor.balance.smoothing import smoothing_share
from rtcolor.balance.tracking.fades import VELOCITY_SECONDS

_FRESH_EVIDENCE_SECONDS = 0.15
"""The evidence that a belief stands for when it is new."""

_RESUMED_EVIDENCE_SECONDS = 0.6
"""The evidence that a belief stands for after frames that were not shown."""

_MOST_EVIDENCE_SECONDS = 2.0
"""The most evidence that a belief can stand for. Older estimates are forgotten."""

_SURE_CONFIDENCE = 0.2
"""An estimate with this confidence is sure."""

_EVIDENCE_DECAY_SHIFT = 0.1
"""Surfaces follow a light inexactly, so a fade over this distance spends most of the evidence."""


class Certainty(Enum):
    UNKNOWN = auto()
    """Nothing has been estimated yet. Even a poor estimate beats none."""
    TENTATIVE = auto()
    """The belief is held only until a convincing estimate replaces it."""
    SETTLED = auto()
    """The belief stands, and estimates are averaged into it."""


class Belief:
    """Where the illuminant is believed to lie in the chroma plane, and how firmly."""

    def __init__(self, guess: complex) -> None:
        self.state = Certainty.UNKNOWN
        self.point = guess
        self.estimates_velocity = 0j
        """How far the estimates themselves have lately moved in a second. It confirms a fade."""
        self._last_estimate = guess
        self._evidence_seconds = 0.0
        self._confidence_to_beat = 0.0  # that of the estimate which last replaced the belief

    def follow(self, light_shift: complex, is_fading: bool) -> None:
        """Moves with a measured change of the light."""
        self.point += light_shift
        if is_fading and self._evidence_seconds > _FRESH_EVIDENCE_SECONDS:
            kept_share = math.exp(-abs(light_shift) / _EVIDENCE_DECAY_SHIFT)
            self._evidence_seconds = max(self._evidence_seconds * kept_share, _FRESH_EVIDENCE_SECONDS)

    def doubt(self) -> None:
        """Lets the next convincing estimate replace the belief."""
        if self.state is Certainty.SETTLED:
            self.state = Certainty.TENTATIVE

    def drop_evidence(self) -> None:
        """Makes the belief count as new, so that the next estimates soon outweigh it."""
        self._evidence_seconds = _FRESH_EVIDENCE_SECONDS
        if self.state is Certainty.UNKNOWN:
            self.state = Certainty.TENTATIVE

    def resume(self, point: complex) -> None:
        """Believes in `point` firmly enough that no estimate makes the output jump."""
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
        """Whether an estimate is sure, or twice as sure as what it would replace, and has at least half weight."""
        is_confident = confidence >= _SURE_CONFIDENCE or confidence > 2 * self._confidence_to_beat
        return is_confident and weighted_seconds >= seconds / 2

    def _replace(self, estimate: complex, confidence: float) -> None:
        self.state = Certainty.TENTATIVE if confidence < _SURE_CONFIDENCE else Certainty.SETTLED
        self.point = estimate
        self._evidence_seconds = _FRESH_EVIDENCE_SECONDS * max(confidence, _SURE_CONFIDENCE)
        self._confidence_to_beat = confidence

    def _average_in(self, estimate: complex, evidence_seconds: float, against_seconds: float) -> None:
        """Takes the mean of the estimate and the belief, which counts as `against_seconds` of evidence."""
        self.point += (estimate - self.point) * evidence_seconds / (against_seconds + evidence_seconds)
        self._evidence_seconds = min(self._evidence_seconds + evidence_seconds, _MOST_EVIDENCE_SECONDS)

    def _update_velocity(self, estimate: complex, seconds: float) -> None:
        if self.state is not Certainty.UNKNOWN and seconds != 0:
            velocity = (estimate - self._last_estimate) / seconds
            share = smoothing_share(seconds, VELOCITY_SECONDS)
            self.estimates_velocity += (velocity - self.estimates_velocity) * share
        self._last_estimate = estimate
