"""Auto white balance (AWB): a small sample of each frame, illuminant estimators that read it, and a tracker."""

from typing import NamedTuple, Protocol

from rtcolor.color import Floats, Pixels, White

SIDE = 64
"""The number of cells along each side of a sample."""

Sample = Floats
"""SIDE×SIDE×4 float32: each cell's mean linear R, G and B, then the share of its pixels that are clipped."""

CLIPPED_SHARE = 0.1
"""Threshold: a cell has lost its colour if more than this share of its pixels is clipped."""

IGNORED_CELL = (0.0, 0.0, 0.0, 1.0)
"""Stands in for a cell that is no part of the scene. It is both black and clipped, so nothing counts it."""


class Estimate(NamedTuple):
    """An estimate of the illuminant."""

    white: White
    confidence: float
    """From 0, if the samples say nothing, to 1."""


class Estimator(Protocol):
    """Estimates the illuminant from the samples of one or more frames."""

    def accumulate(self, sample: Sample) -> None:
        """Takes in a sample. It is called on every frame."""

    def prepare(self) -> None:
        """May set aside what has accumulated for the next frame's estimate, so that `work_ahead` can begin on it."""

    def work_ahead(self) -> bool:
        """Does a part of a prepared estimate, which changes nothing of its result. Returns whether there was one."""

    def estimate(self) -> Estimate | None:
        """Estimates from what has accumulated, and forgets that. Returns None if it holds nothing to go by."""

    def forget(self) -> None:
        """Drops what has accumulated."""

    def white_points(self, sample: Sample, white: White) -> Pixels:
        """Says which cells count as white if `white` is the illuminant. It serves only for display."""
