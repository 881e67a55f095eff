"""The two estimators that sum cells: grey world, and Chiu and Fuh's band along the curve."""

from abc import ABC, abstractmethod

import numpy as np

from rtcolor.balance import SIDE, Estimate, Sample
from rtcolor.balance.grid import CLIPPED_SHARE
from rtcolor.calibration.curve import Curve
from rtcolor.color import Pixels, White
from rtcolor.color.white import white_of

_HALF_WIDTH, _DARKEST = 0.25, 70 / 255
"""The paper's: of the band in the G/R–G/B plane, and of a cell's luma."""
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_WEAKEST_CHANNEL = 0.02
"""Of the strongest. A greater gain would give nothing but noise."""


class _Sum(ABC):
    ample_share: float
    """Neither method has a confidence of its own. With this share of the cells summed, it is full."""

    def __init__(self) -> None:
        self.forget()

    @abstractmethod
    def white_points(self, sample: Sample, white: White | None = None) -> Pixels: ...

    def accumulate(self, sample: Sample) -> None:
        chosen = self.white_points(sample)
        self._sum += np.einsum("yx,yxc->c", chosen.astype(np.float32), sample)[:3]
        self._share = int(np.count_nonzero(chosen)) / SIDE**2

    def prepare(self) -> None:  # noqa: B027
        """A sum costs nothing."""

    def estimate(self) -> Estimate | None:
        total, confidence = self._sum, min(self._share / self.ample_share, 1)
        self.forget()
        return (
            Estimate(white_of(np.maximum(total, _WEAKEST_CHANNEL * total.max())), confidence)
            if total.max() > 0
            else None
        )

    def forget(self) -> None:
        self._sum, self._share = np.zeros(3), 0.0


class GreyWorld(_Sum):
    """Buchsbaum's assumption, that a scene is grey on average. It knows nothing of the curve."""

    ample_share = 0.2

    def white_points(self, sample: Sample, white: White | None = None) -> Pixels:
        return sample[..., 3] < CLIPPED_SHARE


class Band(_Sum):
    """As published: the bright points that lie near the curve."""

    ample_share = 0.02

    def __init__(self, curve: Curve) -> None:
        super().__init__()
        self._curve = curve

    def white_points(self, sample: Sample, white: White | None = None) -> Pixels:
        rgb = sample[..., :3]
        chosen: Pixels = (rgb @ _LUMA >= _DARKEST) & (rgb[..., 0] > 0) & (rgb[..., 1] > 0) & (rgb[..., 2] > 0)
        bright = rgb[chosen]
        chosen[chosen] = self._curve.distances(bright[:, 1:2] / bright[:, ::2]) <= _HALF_WIDTH
        return chosen
