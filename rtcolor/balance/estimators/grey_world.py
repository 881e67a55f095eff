"""The grey world estimator, for casts that lie far off the calibrated curve."""

from rtcolor.balance import CLIPPED_SHARE, Sample
from rtcolor.balance.estimators.summing import SummingEstimator
from rtcolor.color import Pixels, White


class GreyWorld(SummingEstimator):
    """Sums all unclipped cells, by Buchsbaum's assumption that a scene is grey on average. It ignores the curve."""

    ample_share = 0.2

    def white_points(self, sample: Sample, white: White | None = None) -> Pixels:
        return sample[..., 3] < CLIPPED_SHARE
