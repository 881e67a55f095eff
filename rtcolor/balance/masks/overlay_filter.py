"""Keeps captions, timestamps and logos from an estimator. `overlays.py` finds them."""

from collections.abc import Callable

import numpy as np

from rtcolor.balance import IGNORED_CELL, SIDE, Estimate, Estimator, Sample
from rtcolor.balance.masks.overlays import find_overlays
from rtcolor.color import Floats, Pixels, White


class OverlayFilter:
    """An `Estimator` that passes on to another only the cells with no overlay.

    Overlays are looked for once for each estimate, in the frame on which its work begins.
    """

    def __init__(self, estimator: Estimator) -> None:
        self.read_extremes: Callable[[], Floats] | None = None
        """Gives `Sampler.extremes` of the present frame. It is None if that can hold no overlay."""
        self._estimator = estimator
        self._has_overlay: Pixels = np.zeros((SIDE, SIDE), np.bool_)
        self._overlay_cells = np.flatnonzero(self._has_overlay)
        self._has_looked = False
        self._sample: Sample = np.zeros((SIDE, SIDE, 4), np.float32)

    def accumulate(self, sample: Sample) -> None:
        self._sample = sample
        self._estimator.accumulate(self._without_overlays(sample))

    def prepare(self) -> None:
        self._look_for_overlays()
        self._estimator.prepare()

    def work_ahead(self) -> bool:
        return self._estimator.work_ahead()

    def estimate(self) -> Estimate | None:
        self._look_for_overlays()
        self._has_looked = False
        return self._estimator.estimate()

    def forget(self) -> None:
        self._has_looked = False
        self._estimator.forget()

    def white_points(self, sample: Sample, white: White) -> Pixels:
        return self._estimator.white_points(self._without_overlays(sample), white)

    def _without_overlays(self, sample: Sample) -> Sample:
        if not self._overlay_cells.size:
            return sample
        cleared = sample.copy()
        cleared.reshape(-1, 4)[self._overlay_cells] = IGNORED_CELL
        return cleared

    def _look_for_overlays(self) -> None:
        if self._has_looked:
            return
        self._has_looked = True
        has_overlay = np.zeros_like(self._has_overlay)
        if self.read_extremes:
            has_overlay = find_overlays(self.read_extremes())
        if np.array_equal(has_overlay, self._has_overlay):
            return
        self._has_overlay = has_overlay
        self._overlay_cells = np.flatnonzero(has_overlay)
        # The samples so far had the old mask: they may hold a new overlay, or lack part of a new picture.
        self._estimator.forget()
        self._estimator.accumulate(self._without_overlays(self._sample))
