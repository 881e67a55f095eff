"""The two ways in which a user can hold the white balance."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from rtcolor import limits
from rtcolor.color import White
from rtcolor.color.kelvin import checked_kelvin
from rtcolor.errors import InputError


@dataclass(frozen=True)
class WhiteLock:
    """Holds the white balance at these gains, whatever the calibration."""

    white: White

    def __post_init__(self) -> None:
        object.__setattr__(self, "white", _checked_white(self.white))


@dataclass(frozen=True)
class KelvinLock:
    """Holds the white balance at a colour temperature and a tint, for which each calibration has its own gains."""

    kelvin: float
    tint: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "kelvin", checked_kelvin(self.kelvin))
        if not (isinstance(self.tint, Real) and abs(float(self.tint)) <= limits.TINT):
            raise InputError(f"a lock's tint is a number from {-limits.TINT:g} to {limits.TINT:g}, not {self.tint!r}")


Lock = WhiteLock | KelvinLock


def _checked_white(white: Iterable[float]) -> White:
    low, high = limits.GAIN
    refusal = InputError(f"a white is two positive numbers (G/R, G/B), each from {low:g} to {high:g}, not {white!r}")
    try:
        g_over_r, g_over_b = map(float, white)
    except (TypeError, ValueError):
        raise refusal from None
    if not (low <= g_over_r <= high and low <= g_over_b <= high):
        raise refusal
    return g_over_r, g_over_b
