"""Finding the light: a small sample of each frame, estimators that read it, and a tracker over time."""

from typing import Literal, NamedTuple, Protocol

from rtcolor.color import Floats, White

EstimatorName = Literal["vote", "band"]
ESTIMATORS: tuple[EstimatorName, ...] = ("vote", "band")

SIDE = 64
Sample = Floats
"""SIDE×SIDE×4 float32: each cell's mean linear R, G and B, then the share of its pixels that are clipped."""


class Estimate(NamedTuple):
    white: White
    confidence: float


class Estimator(Protocol):
    def estimate(self, sample: Sample) -> Estimate | None:
        """None if the sample holds nothing to go by."""
