"""Chiu and Fuh's estimator, as published: the sum of the bright points that lie near the curve."""

import numpy as np

from rtcolor.balance import SIDE, Estimate, Sample
from rtcolor.calibration.curve import Curve
from rtcolor.color import Pixels, White
from rtcolor.color.white import white_of

_HALF_WIDTH = 0.25
_DARKEST = 70 / 255
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_AMPLE_SHARE = 0.02  # the paper has no confidence; with this share of the frame in the band, ours is full


class Band:
    def __init__(self, curve: Curve) -> None:
        self._curve = curve

    def estimate(self, sample: Sample) -> Estimate | None:
        points = sample[self.white_points(sample), :3]
        if not len(points):
            return None
        return Estimate(white_of(points.sum(axis=0, dtype=float)), min(len(points) / SIDE**2 / _AMPLE_SHARE, 1))

    def white_points(self, sample: Sample, white: White | None = None) -> Pixels:
        rgb = sample[..., :3]
        chosen: Pixels = (rgb @ _LUMA >= _DARKEST) & (rgb[..., 0] > 0) & (rgb[..., 1] > 0) & (rgb[..., 2] > 0)
        bright = rgb[chosen]
        chosen[chosen] = self._curve.distances(bright[:, 1:2] / bright[:, ::2]) <= _HALF_WIDTH
        return chosen
