"""Auto white balance (AWB): a small sample of each frame, illuminant estimators that read it, and a tracker."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from rtcolor import limits
from rtcolor.color import Floats, Pixels, White
from rtcolor.errors import InputError

SIDE = 64
Sample = Floats
"""SIDE×SIDE×4 float32: each cell's mean linear R, G and B, then the share of its pixels that are clipped."""


class Estimate(NamedTuple):
    white: White
    confidence: float


class Estimator(Protocol):
    def accumulate(self, sample: Sample) -> None:
        """On every frame."""

    def prepare(self) -> None:
        """May begin the next frame's estimate, so that no one frame bears all its cost."""

    def estimate(self) -> Estimate | None:
        """From what has accumulated, which is then forgotten. None if that holds nothing to go by."""

    def forget(self) -> None: ...

    def white_points(self, sample: Sample, white: White) -> Pixels:
        """For showing: which cells count as white, given that this is the light."""


def checked_white(white: Iterable[float]) -> White:
    low, high = limits.GAIN
    try:
        g_over_r, g_over_b = map(float, white)
        if low <= g_over_r <= high and low <= g_over_b <= high:
            return g_over_r, g_over_b
    except (TypeError, ValueError):
        pass
    raise InputError(f"a white is two positive numbers (G/R, G/B), each from {low:g} to {high:g}, not {white!r}")
