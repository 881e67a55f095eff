"""Measures a fade, which is a change of light too slow to stand out in one frame, while the camera or the scene moves.

Most zones show the same surface as one frame ago, however the camera moves. But their common shift also holds noise
and chance. So the shifts are held back until they keep to one direction, and the estimates go that way too.
"""

from rtcolor.balance.smoothing import smoothing_share

VELOCITY_SECONDS = 0.4
"""The time constant of the velocities: a fade must keep up its speed for about this long."""

_LEAST_SPEED = 0.05
"""The least speed of a fade, as a distance in the chroma plane for each second."""

_CONFIRMING_SHARE = 0.35
"""The share of a fade's velocity at which the estimates must move too."""


class FadeDetector:
    """Sifts a fade from the shifts in chroma between one frame and the next."""

    def __init__(self) -> None:
        self._velocity = 0j
        self._held_back = 0j  # the sum of the recent shifts that have not been passed on

    @property
    def is_fading(self) -> bool:
        """Whether the shifts have lately kept to one direction."""
        return abs(self._velocity) > _LEAST_SPEED

    def update_velocity(self, shift: complex, seconds: float) -> None:
        """Takes in the shift since the last frame, which was `seconds` ago."""
        velocity = shift / max(seconds, 1e-3)
        self._velocity += (velocity - self._velocity) * smoothing_share(seconds, VELOCITY_SECONDS)

    def drop_held_back(self) -> None:
        """Forgets the shifts that were held back, because the change has been measured in a better way."""
        self._held_back = 0j

    def confirmed_shift(self, shift: complex, seconds: float, estimates_velocity: complex) -> complex:
        """Returns `shift` and a part of what was held back, during a fade. Otherwise it holds `shift` back."""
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
