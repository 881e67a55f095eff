"""Chiu and Fuh's estimator, whose white points lie in a band along the calibrated curve."""

import numpy as np

from rtcolor.balance import Sample
from rtcolor.balance.estimators.summing import SummingEstimator
from rtcolor.calibration.curve import Curve
from rtcolor.color import Pixels, White

_HALF_WIDTH = 0.25
"""How far the paper's band reaches from the curve, in the G/R–G/B plane."""

_DARKEST_LUMA = 70 / 255
"""The paper's least luma for a white point."""

_LUMA_WEIGHTS = np.array([0.299, 0.587, 0.114], np.float32)


class Band(SummingEstimator):
    """Sums the bright cells that lie near the curve, as Chiu and Fuh published it."""

    ample_share = 0.02

    def __init__(self, curve: Curve) -> None:
        super().__init__()
        self._curve = curve

    def white_points(self, sample: Sample, white: White | None = None) -> Pixels:
        rgb = sample[..., :3]
        is_bright = rgb @ _LUMA_WEIGHTS >= _DARKEST_LUMA
        chosen: Pixels = is_bright & (rgb[..., 0] > 0) & (rgb[..., 1] > 0) & (rgb[..., 2] > 0)
        bright = rgb[chosen]
        whites = bright[:, 1:2] / bright[:, ::2]
        chosen[chosen] = self._curve.distances(whites) <= _HALF_WIDTH
        return chosen
