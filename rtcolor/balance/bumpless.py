"""Bumpless transfer: the output keeps its colour while a camera changes its own white balance.

No camera says on which frame it obeys, or by how much. So each frame is given extra gains for red and blue, the trim,
under which it comes out as the last one did.

| From         | When                                | To      | In which the trim                          |
|--------------|-------------------------------------|---------|--------------------------------------------|
| IDLE, FADING | the camera is told to change        | HOLDING | makes up for what the camera does          |
| HOLDING      | it has done so                      | FADING  | eases the output to the new white balance  |
| FADING       | the trim is too small to see        | IDLE    | is none                                    |
"""

import math
from enum import Enum, auto

import numpy as np

from rtcolor.balance import Sample
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, White
from rtcolor.color.correction import Model
from rtcolor.color.develop import develop

_MOVED = 0.15
"""Threshold, in log green: a cell whose change differs this much from the median holds something else now, since white
balance leaves green nearly alone."""
_FEWEST_CELLS = 64
"""Threshold: with fewer unchanged cells, two frames cannot be compared, and the trim stays as it is."""
_ITERATIONS = 5
"""Limit on the iterations that find the trim. It takes several, since the CCM changes with the gains."""
_LARGEST_STEP = 0.7
"""The most that one step changes the logarithm of a gain."""
_UNSEEN = 1e-3
"""Threshold: a smaller change in the logarithm of a gain cannot be seen."""
_FADE_SECONDS = 1.0
_DARKEST = 1e-4
"""The least linear value whose logarithm is taken."""


class TransferState(Enum):
    IDLE = auto()
    HOLDING = auto()
    FADING = auto()


class BumplessTransfer:
    def __init__(self, calibration: CalibrationModel) -> None:
        self.state = TransferState.IDLE
        self._calibration = calibration
        self._log_trim: Floats = np.zeros(2)

    def trimmed(self, white: White) -> White:
        """Returns these gains with the trim on top."""
        if self.state is TransferState.IDLE:
            return white
        return white[0] * math.exp(self._log_trim[0]), white[1] * math.exp(self._log_trim[1])

    def begin(self) -> None:
        self.state = TransferState.HOLDING

    def hold(self, before: Sample, after: Sample, white: White, model: Model) -> None:
        """Changes the trim so that, balanced for `white`, the sample `after` comes out in the colour of `before`."""
        cells_before = _cells(before)
        cells_after = _cells(after)
        green_change = np.log(cells_after[:, 1] / cells_before[:, 1])
        alike = abs(green_change - np.median(green_change)) < _MOVED
        if alike.sum() < _FEWEST_CELLS:
            return
        wanted = self._output_chroma(cells_before[alike], white, model)
        for _ in range(_ITERATIONS):
            error = self._output_chroma(cells_after[alike], white, model) - wanted
            step = np.clip(error, -_LARGEST_STEP, _LARGEST_STEP)
            self._log_trim = self._log_trim + step
            if abs(step).max() < _UNSEEN:
                break

    def end(self, held_gains: White, new_gains: White) -> None:
        """Begins to fade from the gains that were held to the new ones."""
        self._log_trim = np.log(np.divide(held_gains, new_gains))
        self.state = TransferState.FADING

    def fade(self, seconds: float) -> None:
        if abs(self._log_trim).max() > _UNSEEN:
            self._log_trim = self._log_trim * math.exp(-seconds / _FADE_SECONDS)
        else:
            self._log_trim = np.zeros(2)
            self.state = TransferState.IDLE

    def _output_chroma(self, cells: Floats, white: White, model: Model) -> Floats:
        """Returns the log G/R and G/B of the cells' mean, once they are corrected."""
        output = develop(cells, self._calibration.at(self.trimmed(white), model))
        red, green, blue = np.log(np.clip(output, _DARKEST, 1).mean(axis=0))
        return np.array([green - red, green - blue])


def _cells(sample: Sample) -> Floats:
    """Returns the RGB of every other row of a sample, which is enough."""
    cells: Floats = sample[::2, :, :3].reshape(-1, 3) + np.float32(_DARKEST)
    return cells
