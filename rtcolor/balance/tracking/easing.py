"""Smooths the white balance that is applied: a large step is followed quickly, and a tiny one slowly."""

from rtcolor.balance.smoothing import Ramp, smoothing_share

_SLOW_SECONDS = 0.3
"""Time constant for a tiny step, which may be noise and would show as flicker."""

_FAST_SECONDS = 0.04
"""Time constant for a large step. It is about one frame, so a switched light is corrected in a few."""

_LARGE_STEP = Ramp(0.003, 0.012)
"""Soft threshold, as a distance in log chroma, over which a step turns from tiny to large: about 0.1° to 0.3°."""


def eased(point: complex, target: complex, seconds: float) -> complex:
    """Returns where `point` is after moving toward `target` for `seconds`."""
    gap = target - point
    time_constant_seconds = _SLOW_SECONDS + (_FAST_SECONDS - _SLOW_SECONDS) * _LARGE_STEP.at(abs(gap))
    return point + gap * smoothing_share(seconds, time_constant_seconds)
