"""Measures a fade, which is a change of light too slow to stand out in one frame, while the camera or the scene moves.

Most zones show the same surface as one frame ago, however the camera moves. But their common shift also holds noise
and chance. So the shifts are held back until they keep to one direction, and the estimates go that way too.
"""

from rtcolor.balance.smoothing import smoothing_share

VELOCITY_SECONDS = 0.4
"""Time constant of the velocities' running means. A fade keeps its direction for this long, and a shake does not."""

_LEAST_SPEED = 0.05
"""Threshold, in chroma per second: a slower drift, about a degree a second, is left to the estimator."""

_CONFIRMING_SHARE = 0.35
"""Threshold: the estimates must move at this share of a fade's velocity. It is low because they lag and scatter."""


class FadeDetector:
    """Finds fades in the shifts in chroma between one frame and the next."""

    def __init__(self) -> None:
        self._velocity = 0j
        self._held_back = 0j  # the sum of the recent shifts that have not been passed on

    def update_velocity(self, shift: complex, seconds: float) -> None:
        """Updates the running mean of the velocity with the shift since the last frame, which was `seconds` ago."""
        velocity = shift / max(seconds, 1e-3)
        self._velocity += (velocity - self._velocity) * smoothing_share(seconds, VELOCITY_SECONDS)

    def confirmed_shift(self, shift: complex, seconds: float, estimates_velocity: complex) -> complex:
        """During a fade, returns `shift` plus a part of those held back. Otherwise holds it back, and returns 0."""
        share = smoothing_share(seconds, VELOCITY_SECONDS)
        self._held_back += shift
        if not self._is_confirmed_by(estimates_velocity):
            self._held_back *= 1 - share
            return 0j
        passed_on = shift + (self._held_back - shift) * share
        self._held_back -= passed_on
        return passed_on

    def _is_confirmed_by(self, estimates_velocity: complex) -> bool:
        if abs(self._velocity) < _LEAST_SPEED:
            return False
        # The quotient's real part is the estimates' speed along the fade, as a share of the fade's own.
        return (estimates_velocity / self._velocity).real >= _CONFIRMING_SHARE
