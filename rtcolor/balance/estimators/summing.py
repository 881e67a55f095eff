"""What grey world and the band have in common: each sums the cells that it takes for white."""

from abc import ABC, abstractmethod

import numpy as np

from rtcolor.balance import SIDE, Estimate, Sample
from rtcolor.color import Pixels, White
from rtcolor.color.white import white_of

_WEAKEST_CHANNEL = 0.02
"""The least that a channel may be, as a share of the strongest. A greater gain would amplify only noise."""


class SummingEstimator(ABC):
    """An `Estimator` whose estimate is the sum of the cells that count as white."""

    ample_share: float
    """The confidence is 1 once this share of the cells is summed, and less in proportion below that."""

    def __init__(self) -> None:
        self.forget()

    @abstractmethod
    def white_points(self, sample: Sample, white: White | None = None) -> Pixels: ...

    def accumulate(self, sample: Sample) -> None:
        chosen = self.white_points(sample)
        self._sum += np.einsum("yx,yxc->c", chosen.astype(np.float32), sample)[:3]
        self._share = int(np.count_nonzero(chosen)) / SIDE**2

    def prepare(self) -> None:  # noqa: B027
        """Does nothing, since the estimate is too cheap to be worth preparing."""

    def work_ahead(self) -> bool:
        return False

    def estimate(self) -> Estimate | None:
        total = self._sum
        confidence = min(self._share / self.ample_share, 1)
        self.forget()
        if total.max() > 0:
            rgb = np.maximum(total, _WEAKEST_CHANNEL * total.max())
            return Estimate(white_of(rgb), confidence)
        return None

    def forget(self) -> None:
        self._sum = np.zeros(3)
        self._share = 0.0
