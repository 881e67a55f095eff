"""An estimator of the user's own, which is a function of one sample."""

from typing import Any

import numpy as np

from rtcolor import limits
from rtcolor.balance import CLIPPED_SHARE, SIDE, Estimate, Sample
from rtcolor.color import Pixels, White
from rtcolor.errors import InputError
from rtcolor.settings import EstimatorFunction


class FunctionEstimator:
    """An `Estimator` that asks the function about the newest sample."""

    def __init__(self, function: EstimatorFunction) -> None:
        self._function = function
        self._rgb = np.zeros((SIDE, SIDE, 3), np.float32)
        self._has_sample = False

    def accumulate(self, sample: Sample) -> None:
        self._rgb[...] = sample[..., :3]
        self._has_sample = True

    def prepare(self) -> None:
        """Does nothing, since the function's work cannot be split."""

    def work_ahead(self) -> bool:
        return False

    def estimate(self) -> Estimate | None:
        if not self._has_sample:
            return None
        self.forget()
        answer = self._function(self._rgb.copy())
        return None if answer is None else _checked(answer)

    def forget(self) -> None:
        self._has_sample = False

    def white_points(self, sample: Sample, white: White) -> Pixels:
        return sample[..., 3] < CLIPPED_SHARE


def _checked(answer: Any) -> Estimate:
    refusal = InputError(
        "an estimator returns a white (G/R, G/B) of two positive numbers, a white and a confidence from 0 to 1, "
        f"or None; not {answer!r:.100}"
    )
    try:
        has_confidence = np.ndim(answer[0]) > 0
        white, confidence = answer if has_confidence else (answer, 1.0)
        red, blue = map(float, white)
        confidence = float(confidence)
    except (TypeError, ValueError, LookupError):
        raise refusal from None
    low, high = limits.GAIN
    if not (low <= red <= high and low <= blue <= high and 0 <= confidence <= 1):
        raise refusal
    return Estimate((red, blue), confidence)
