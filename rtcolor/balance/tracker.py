"""The light over time. A new light moves all regions of the picture alike; a new object does not.

The tracker adds each such common step to its light at once. The estimator then only has to correct what is
left, slowly, and has weight as far as the view is still the one in which the light was found.
"""

import math

from rtcolor.balance import Estimate, Sample
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.regions import Look, Regions

_FIRST_SECONDS, _MEMORY_SECONDS = 0.15, 2.0
"""How much evidence the light stands for: when it is new, and at the most."""
_EASING_SECONDS = 0.3, 0.05
"""How fast the applied light follows: after a tiny step, which may be noise, and after a plain one."""
_ANCHOR_SECONDS = 3.0
"""How fast the anchor takes up small changes in the regions that match it."""
_MOVING_SECONDS, _MOVING_WEIGHT = 1.0, 0.3
"""How long the camera counts as moving once the anchor is lost, and the estimator's weight meanwhile."""
_JUMP = 0.04  # about 1°, from one frame to the next
_AGREED = 0.7  # of the regions
_LOST_SHARE = 0.15
_STILL_TURNOVER = 0.015
_RICHER = 0.4
_SURE = 0.2


class Tracker:
    def __init__(self, plane: ChromaPlane, start: complex) -> None:
        """`start` serves until a frame says something about the light."""
        self._plane = plane
        self._regions = Regions(plane.matrix)
        self.point = self._target = start
        self.confidence = 0.0
        self._has_view = False
        self._evidence_seconds = 0.0
        self._afresh = True  # whether the next sure estimate replaces what is known
        self._moving_seconds = self._turnover = 0.0
        self._steadiness = self._matched = 1.0
        self._anchor_richness = 0.0

    def update(self, sample: Sample, estimate: Estimate | None, seconds: float) -> None:
        """`seconds` have passed since the last frame."""
        look = self._regions.look(sample)
        black_or_blown = look.usable < 0.1 or (look.level < 0.02 and look.structure < 3)
        featureless = look.contrast < 0.03 and look.colourfulness < 0.02
        estimate = None if black_or_blown else estimate
        # One colour could be any surface under any light, however well its cells agree.
        self.confidence = estimate.confidence * _ramp(look.colourfulness, 0.02, 0.06) if estimate else 0.0
        weight = 0.0
        if not (black_or_blown or featureless):
            weight = self._follow_view(look, seconds) if self._has_view else 1.0
            if not self._has_view:
                self._drop_anchor(look)
            self._regions.advance()

        if estimate and self._evidence_seconds == 0:
            # Even a poor first estimate beats none, and lets a still picture work.
            self.point = self._target = self._plane.point(estimate.white)
            self._evidence_seconds, self._afresh = _FIRST_SECONDS, self.confidence < _SURE
        elif estimate and self.confidence > 0:
            self._weigh(self._plane.point(estimate.white), weight, seconds)

        slow, fast = _EASING_SECONDS
        gap = self._target - self.point
        self.point += gap * -math.expm1(-seconds / (slow + (fast - slow) * _ramp(abs(gap), 0.003, 0.015)))

    def _weigh(self, estimated: complex, weight: float, seconds: float) -> None:
        """A mean of the estimates by confidence, over the last `_MEMORY_SECONDS` of full evidence."""
        if self._afresh and self.confidence >= _SURE:
            self._target, self._evidence_seconds, self._afresh = estimated, _FIRST_SECONDS, False
            return
        if self._afresh or self._moving_seconds:
            # With no fixed view to show a change of light, a wide gap is the only sign of one.
            weight = max(weight, 2 * _ramp(abs(estimated - self._target), 0.2, 0.5))
        evidence = self.confidence * weight * seconds
        memory = _MEMORY_SECONDS if self._afresh else self._evidence_seconds
        self._target += (estimated - self._target) * evidence / (memory + evidence)
        self._evidence_seconds = min(self._evidence_seconds + seconds, _MEMORY_SECONDS)

    def _follow_view(self, look: Look, seconds: float) -> float:
        """Follows any change of light, and returns the estimator's weight, from 0 to 1."""
        step = self._regions.since_last_frame()
        cut = step.likeness < 0.6 and self._steadiness > 0.8
        self._steadiness += (step.likeness - self._steadiness) * -math.expm1(-seconds / 0.2)
        self._moving_seconds = max(self._moving_seconds - seconds, 0)

        jumped = abs(step.shift) > _JUMP and step.agreement > _AGREED and step.likeness > 0.6
        shift = step.shift if jumped else 0j if cut else self._drift()
        self._target += shift
        # Surfaces do not follow a light exactly, so the anchor keeps up with them the faster the more it changes.
        matched, newcomers = self._regions.match(shift, min(seconds / _ANCHOR_SECONDS + abs(shift) / 0.1, 1))
        self._turnover += (newcomers - self._turnover) * -math.expm1(-seconds / 0.3)

        was_whole, self._matched = self._matched > 0.7 and not self._moving_seconds, matched
        if matched < _LOST_SHARE * (2 if cut else 1):  # the camera has moved, or this is another shot
            self._afresh |= cut or jumped or was_whole
            self._drop_anchor(look, _MOVING_SECONDS)
        elif matched < 0.9 and look.richness > self._anchor_richness + _RICHER and not self._moving_seconds:
            self._evidence_seconds = _FIRST_SECONDS  # whatever was in the way when the light was found has gone
            self._drop_anchor(look, _MOVING_SECONDS)
        elif jumped and matched > 0.6:
            self._afresh = True
        if self._moving_seconds:
            return _MOVING_WEIGHT
        return 0.005 + 0.095 * _ramp(matched, 0.6, 0.85) + 0.9 * _ramp(matched, 0.88, 0.98)

    def _drift(self) -> complex:
        """A change too slow to see from frame to frame, in the regions that still show what the anchor does."""
        # While the camera moves, regions match by chance, come and go, and say nothing of the light.
        still = self._matched > 0.6 or (self._matched > 0.3 and self._turnover < _STILL_TURNOVER)
        if self._moving_seconds or not still:
            return 0j
        drift = self._regions.since_anchor()
        noise_alone = self._matched > 0.85 and abs(drift.shift) < _JUMP and drift.likeness > 0.95
        return drift.shift if drift.agreement > _AGREED or noise_alone else 0j

    def _drop_anchor(self, look: Look, moving_seconds: float = 0.0) -> None:
        self._regions.drop_anchor()
        self._has_view, self._anchor_richness, self._moving_seconds = True, look.richness, moving_seconds


def _ramp(value: float, low: float, high: float) -> float:
    return 0.0 if value < low else 1.0 if value > high else (value - low) / (high - low)
