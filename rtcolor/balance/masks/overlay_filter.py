"""Keeps captions, timestamps and logos from an estimator. `ink.py` finds them."""

from collections.abc import Callable

import numpy as np

from rtcolor.balance import IGNORED_CELL, SIDE, Estimate, Estimator, Sample
from rtcolor.balance.masks.overlays import find_ink
from rtcolor.color import Floats, Pixels, White


class CaptionFilter:
    """An `Estimator` that shows another only the cells with no ink.

    Ink is looked for once for each estimate, in the frame on which its work begins.
    """

    def __init__(self, estimator: Estimator) -> None:
        self.read_extremes: Callable[[], Floats] | None = None
        """Gives `Sampler.extremes` of the present frame. It is None if that can hold no ink."""
        self._estimator = estimator
        self._has_ink: Pixels = np.zeros((SIDE, SIDE), np.bool_)
        self._inked_cells = np.flatnonzero(self._has_ink)
        self._has_looked = False
        self._sample: Sample = np.zeros((SIDE, SIDE, 4), np.float32)

    def accumulate(self, sample: Sample) -> None:
        self._sample = sample
        self._estimator.accumulate(self._without_ink(sample))

    def prepare(self) -> None:
        self._look_for_ink()
        self._estimator.prepare()

    def work_ahead(self) -> bool:
        return self._estimator.work_ahead()

    def estimate(self) -> Estimate | None:
        self._look_for_ink()
        self._has_looked = False
        return self._estimator.estimate()

    def forget(self) -> None:
        self._has_looked = False
        self._estimator.forget()

    def white_points(self, sample: Sample, white: White) -> Pixels:
        return self._estimator.white_points(self._without_ink(sample), white)

    def _without_ink(self, sample: Sample) -> Sample:
        if not self._inked_cells.size:
            return sample
        cleared = sample.copy()
        cleared.reshape(-1, 4)[self._inked_cells] = IGNORED_CELL
        return cleared

    def _look_for_ink(self) -> None:
        if self._has_looked:
            return
        self._has_looked = True
        has_ink = find_ink(self.read_extremes()) if self.read_extremes else np.zeros_like(self._has_ink)
        if np.array_equal(has_ink, self._has_ink):
            return
        self._has_ink = has_ink
        self._inked_cells = np.flatnonzero(has_ink)
        # The samples so far were cleared of other cells: they may hold new ink, or lack part of a new picture.
        self._estimator.forget()
        self._estimator.accumulate(self._without_ink(self._sample))
