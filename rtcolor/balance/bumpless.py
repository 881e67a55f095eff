"""Bumpless transfer: the output keeps its colour while a camera changes its own white balance.

No camera says on which frame it obeys, or by how much. So each frame is given the gains under which it comes out as
the last one did.
"""

import math

import numpy as np

from rtcolor.balance import Sample
from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats, White
from rtcolor.color.correction import Model
from rtcolor.color.develop import develop

_MOVED = 0.15
"""In log units. White balance leaves green nearly alone, so a cell whose green changes more shows something else."""
_FEWEST_CELLS = 64
_ROUNDS, _LARGEST_STEP = 5, 0.7
_FADE_SECONDS, _UNSEEN = 1.0, 1e-3


class Trim:
    """Extra gains for red and blue."""

    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        self._logs: Floats | None = None

    def __bool__(self) -> bool:
        return self._logs is not None

    def on(self, white: White) -> White:
        if self._logs is None:
            return white
        return white[0] * math.exp(self._logs[0]), white[1] * math.exp(self._logs[1])

    def bridge(self, white: White, wanted: White) -> None:
        self._logs = np.log(np.divide(wanted, white))

    def hold(self, before: Sample, after: Sample, white: White, model: Model) -> None:
        """Changes so that under `white` the sample `after` comes out in the colour that `before` did."""
        before, after = (it[::2, :, :3].reshape(-1, 3) + np.float32(1e-4) for it in (before, after))
        change = np.log(after[:, 1] / before[:, 1])
        alike = abs(change - np.median(change)) < _MOVED
        if alike.sum() < _FEWEST_CELLS:
            return
        wanted, cells = self._colour(before[alike], self.on(white), model), after[alike]
        for _ in range(_ROUNDS):  # the CCM changes with the gains
            step = np.clip(self._colour(cells, self.on(white), model) - wanted, -_LARGEST_STEP, _LARGEST_STEP)
            self._logs = step if self._logs is None else self._logs + step
            if abs(step).max() < _UNSEEN:
                break

    def fade(self, seconds: float) -> None:
        if self._logs is not None:
            self._logs = self._logs * math.exp(-seconds / _FADE_SECONDS) if abs(self._logs).max() > _UNSEEN else None

    def _colour(self, cells: Floats, white: White, model: Model) -> Floats:
        """The mean log G/R and G/B of the output."""
        output = develop(cells, self._calibration.at(white, model))
        red, green, blue = np.log(np.clip(output, 1e-4, 1).mean(axis=0))
        return np.array([green - red, green - blue])
