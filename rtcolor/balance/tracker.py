"""The illuminant over time. A new light moves all regions of the picture alike; a new object does not.

The tracker adds each such common step to its estimate at once. The estimator then only has to correct what is left,
slowly, and has weight as far as the view is still the anchor: the one in which the illuminant was found.
Distances are in the chroma plane, where 0.04 is about a degree.
"""

import math

from rtcolor.balance import Estimator, Sample
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.regions import Change, Look, Regions

Ramp = tuple[float, float]
"""The values at which something starts to count, and counts in full."""

# The estimator
_ESTIMATE_SECONDS = 0.19
"""Between estimates, which cost more than all else here. Five a second follow any light that is not a switch."""
_SHORT_FRAME_SECONDS = 0.05
"""Such frames share an estimate's work between two."""
_FIRST_SECONDS, _MEMORY_SECONDS = 0.15, 2.0
"""How much evidence the illuminant stands for: when it is new, and at the most."""
_RESUMED_SECONDS = 0.6
_SURE = 0.2
"""The confidence with which an estimate may replace what is known, rather than be averaged in. So may one that is
twice as sure as what it replaces."""
_WEIGHTS_BY_MATCH = (0.005, (0.0, 0.0)), (0.245, (0.55, 0.8)), (0.75, (0.88, 0.98))
"""The estimator's weight, in parts, by the share of the regions that match the anchor. An object lowers it."""
_MOVING_SECONDS, _MOVING_WEIGHT = 1.0, 2.5
"""How long the camera counts as moving once the anchor is lost, and the estimator's weight meanwhile."""

# The applied illuminant
_EASING_SECONDS, _EASING_GAP = (0.3, 0.05), (0.003, 0.015)
"""How fast it follows: after a tiny step, which may be noise, and after a plain one."""

# Frames that say nothing
_FEWEST_USABLE = 0.1
"""Of the regions. With fewer, the frame is black or blown."""
_DARK_LEVEL, _LEAST_STRUCTURE = 0.02, 3.0
"""A frame darker than this, in linear light, must vary this many times more than its noise would."""
_LEAST_CONTRAST, _COLOURFUL = 0.03, (0.02, 0.06)
"""In log units. One flat colour could be any surface under any light, however well its cells agree."""

# Changes of light and of view
_JUMP = 0.04
"""From one frame to the next: a light was switched."""
_AGREED = 0.7
"""The share of the regions that must take a step for it to be the light's."""
_ALIKE, _STEADY, _IDENTICAL = 0.6, 0.8, 0.95
"""Correlations of two views' brightness: of one scene; of a camera that is not swung about; of one at rest."""
_STEADINESS_SECONDS = 0.2
_ANCHOR_SECONDS, _ANCHOR_STEP = 3.0, 0.1
"""The anchor takes up small changes in this time, or over this much change of light."""
_LOST, _PART, _MOST, _WHOLE, _NEARLY_ALL, _ALL = 0.15, 0.3, 0.6, 0.7, 0.85, 0.9
"""Shares of the regions that match the anchor."""
_STILL_TURNOVER, _TURNOVER_SECONDS = 0.015, 0.3
"""The share of the matching regions that are new on each frame. Under a moving camera they match by chance."""
_RICHER = 0.4
"""The gain in `Look.richness` which shows that something was in the way when the illuminant was found."""
_FADE_SECONDS, _FADE_SPEED = 0.4, 0.05
"""While things move, common steps count once they have kept up this speed, a second, for about this long."""
_CONFIRMED = 0.35
"""The share of that speed at which the estimates must move too."""
_FOLLOWING_STEP = 0.1
"""Surfaces follow a light inexactly, so over this much change most of what was known of the illuminant is spent."""


class Tracker:
    def __init__(self, plane: ChromaPlane, estimator: Estimator, start: complex) -> None:
        """`start` serves until a frame says something about the illuminant."""
        self._plane, self._estimator, self._regions = plane, estimator, Regions(plane.matrix)
        self.point = self._target = start
        self.confidence = self._first_confidence = 0.0
        self._has_view = False
        self._known_seconds = 0.0  # the evidence that `_target` stands for
        self._afresh = True  # whether the next sure estimate replaces what is known
        self._moving_seconds = self._turnover = self._anchor_richness = 0.0
        self._steadiness = self._matched = 1.0
        self._weight: float = _MOVING_WEIGHT
        self._velocity = self._unfollowed = self._estimates_velocity = 0j
        self._estimated = start
        self._break()

    def update(self, sample: Sample, seconds: float) -> None:
        """`seconds` have passed since the last frame."""
        look = self._regions.look(sample)
        if look.usable < _FEWEST_USABLE or (look.level < _DARK_LEVEL and look.structure < _LEAST_STRUCTURE):
            self.confidence = 0.0
            self._break()
        else:
            featureless = look.contrast < _LEAST_CONTRAST and look.colourfulness < _COLOURFUL[0]
            weight = 0.0 if featureless else self._follow_view(look, seconds)
            self._estimator.accumulate(sample)
            self._waited += seconds
            self._weight = min(self._weight, weight)  # one frame with an object in it is enough to sway the estimate
            if self._is_due or self._waited >= _ESTIMATE_SECONDS:
                self._consult(look)
            elif seconds < _SHORT_FRAME_SECONDS and self._waited + seconds >= _ESTIMATE_SECONDS:
                self._estimator.prepare()

        slow, fast = _EASING_SECONDS
        gap = self._target - self.point
        self.point += gap * _share(seconds, slow + (fast - slow) * _ramp(abs(gap), _EASING_GAP))

    def resume(self, point: complex) -> None:
        """Goes on from here, with no jump, after frames that it was not shown."""
        self.point = self._target = self._estimated = point
        self._known_seconds, self._afresh, self._has_view = _RESUMED_SECONDS, False, False
        self._break()

    def _break(self) -> None:
        """What has accumulated is of another light or view. This frame, or the next that is usable, is estimated."""
        self._estimator.forget()
        self._is_due, self._waited, self._weight = True, 0.0, _MOVING_WEIGHT

    def _consult(self, look: Look) -> None:
        """Keeps a mean of the estimates by confidence, over the last `_MEMORY_SECONDS` of full evidence."""
        estimate, seconds, weighted = self._estimator.estimate(), self._waited, self._weight * self._waited
        self._is_due, self._waited, self._weight = False, 0.0, _MOVING_WEIGHT
        self.confidence = estimate.confidence * _ramp(look.colourfulness, _COLOURFUL) if estimate else 0.0
        if estimate is None:
            return
        estimated = self._plane.point(estimate.white)
        if self._known_seconds and seconds:
            velocity = (estimated - self._estimated) / seconds
            self._estimates_velocity += (velocity - self._estimates_velocity) * _share(seconds, _FADE_SECONDS)
        self._estimated = estimated
        believed = self.confidence >= _SURE or self.confidence > 2 * self._first_confidence
        if not self._known_seconds:  # even a poor first estimate beats none, and lets a still picture work
            self.point = estimated
        elif not (self._afresh and believed and weighted >= seconds / 2):
            evidence, memory = self.confidence * weighted, _MEMORY_SECONDS if self._afresh else self._known_seconds
            self._target += (estimated - self._target) * evidence / (memory + evidence)
            self._known_seconds = min(self._known_seconds + evidence, _MEMORY_SECONDS)
            return
        self._target, self._known_seconds = estimated, _FIRST_SECONDS * max(self.confidence, _SURE)
        self._first_confidence, self._afresh = self.confidence, self.confidence < _SURE

    def _follow_view(self, look: Look, seconds: float) -> float:
        """Follows any change of light, and returns the estimator's weight, which is 1 for the anchor's own view."""
        if not self._has_view:
            self._drop_anchor(look)
            self._regions.advance()
            return 1.0
        step = self._regions.since_last_frame()
        cut = step.likeness < _ALIKE and self._steadiness > _STEADY
        jumped = abs(step.shift) > _JUMP and step.agreement > _AGREED and step.likeness > _ALIKE
        self._steadiness += (step.likeness - self._steadiness) * _share(seconds, _STEADINESS_SECONDS)
        self._moving_seconds = max(self._moving_seconds - seconds, 0)

        shift = step.shift if jumped else 0j if cut else self._fade(step, seconds)
        self._target += shift
        self._spend(shift)
        matched, newcomers = self._regions.match(shift, min(seconds / _ANCHOR_SECONDS + abs(shift) / _ANCHOR_STEP, 1))
        self._turnover += (newcomers - self._turnover) * _share(seconds, _TURNOVER_SECONDS)

        was_whole, self._matched = self._matched > _WHOLE and not self._moving_seconds, matched
        if matched < (_PART if cut else _LOST):  # the camera has moved, or this is another shot
            if cut or jumped or was_whole:
                self._start_afresh()
            self._drop_anchor(look, _MOVING_SECONDS)
        elif matched < _ALL and look.richness > self._anchor_richness + _RICHER and not self._moving_seconds:
            self._known_seconds = _FIRST_SECONDS
            self._drop_anchor(look, _MOVING_SECONDS)
        elif jumped and matched > _MOST:
            self._start_afresh()
        elif jumped:
            self._break()
        self._regions.advance()
        if self._moving_seconds:
            return _MOVING_WEIGHT
        return sum(part * _ramp(matched, ramp) for part, ramp in _WEIGHTS_BY_MATCH)

    def _fade(self, step: Change, seconds: float) -> complex:
        """A change of light too slow to stand out in one frame."""
        recent = _share(seconds, _FADE_SECONDS)
        self._velocity += (step.shift / max(seconds, 1e-3) - self._velocity) * recent
        still = self._matched > _MOST or (self._matched > _PART and self._turnover < _STILL_TURNOVER)
        if still and not self._moving_seconds:
            drift = self._regions.since_anchor()
            noise_alone = self._matched > _NEARLY_ALL and abs(drift.shift) < _JUMP and drift.likeness > _IDENTICAL
            if drift.agreement > _AGREED or noise_alone:
                self._unfollowed = 0j
                return drift.shift
        # Most regions show the same surface as one frame ago, however the camera moves. Their steps also hold
        # noise and chance, so they are held back until they keep to one direction, and the estimates go that way too.
        self._unfollowed += step.shift
        if abs(self._velocity) < _FADE_SPEED or (self._estimates_velocity / self._velocity).real < _CONFIRMED:
            self._unfollowed *= 1 - recent
            return 0j
        shift = step.shift + (self._unfollowed - step.shift) * recent
        self._unfollowed -= shift
        return shift

    def _spend(self, shift: complex) -> None:
        if self._known_seconds > _FIRST_SECONDS and abs(self._velocity) > _FADE_SPEED:
            self._known_seconds = max(self._known_seconds * math.exp(-abs(shift) / _FOLLOWING_STEP), _FIRST_SECONDS)

    def _start_afresh(self) -> None:
        self._afresh = True
        self._break()

    def _drop_anchor(self, look: Look, moving_seconds: float = 0.0) -> None:
        self._regions.drop_anchor()
        self._has_view, self._anchor_richness, self._moving_seconds = True, look.richness, moving_seconds


def _share(seconds: float, time_constant: float) -> float:
    """How far an exponential average moves in this time."""
    return -math.expm1(-seconds / time_constant)


def _ramp(value: float, ramp: Ramp) -> float:
    low, high = ramp
    return 1.0 if value >= high else 0.0 if value < low else (value - low) / (high - low)
