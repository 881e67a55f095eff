"""Divides each frame into zones, and measures how they differ from an earlier frame's. `scene_changes.py` reads that.

`zone_kernels.py` does the arithmetic, and `tests/balance/zones_in_numpy.py` says in NumPy what it must equal.
"""

from typing import NamedTuple

import numpy as np

from rtcolor.balance import SIDE, Sample
from rtcolor.balance.tracking.zone_grid import ACROSS, ZONES
from rtcolor.balance.tracking.zone_kernels import compiled_kernels
from rtcolor.color import Floats


class FrameSummary(NamedTuple):
    """What one frame holds."""

    level: float
    """The mean of linear green."""
    usable_share: float
    """The share of the zones that are neither dark nor clipped."""
    structure: float
    """The variance between zones over what noise would give: about 1 where there is nothing but noise."""
    contrast: float
    """The standard deviation of the usable zones' log brightness."""
    colourfulness: float
    """The standard deviation of the usable zones' chroma."""
    richness: float
    """How varied the frame is: the log of the effective number of zones that look unlike each other."""


class Change(NamedTuple):
    """How a frame differs from an earlier one."""

    shift: complex
    """The shift in chroma that most zones took."""
    agreement: float
    """The share of the zones that took that shift."""
    correlation: float
    """The correlation of the two frames' brightness."""


class AnchorMatch(NamedTuple):
    """How much of the anchor a frame matches."""

    matched_share: float
    """The share of the zones that show what the anchor does."""
    new_share: float
    """The share of those zones that did not match last time."""


class Zones:
    """Holds the zone maps of the present frame, the one before it, and an anchor: a frame kept for comparison."""

    def __init__(self, to_typical: Floats) -> None:
        """`to_typical` is the matrix of the camera's `ChromaPlane`."""
        self._to_typical = to_typical
        self._kernels = compiled_kernels()
        self._present = np.zeros((4, ZONES), np.float32)
        self._previous = np.zeros((4, ZONES), np.float32)
        self._anchor = np.zeros((4, ZONES), np.float32)
        self._matched = np.ones(ZONES, np.float32)  # 1 for each zone that matched the anchor last time
        self._all_zones = np.ones(ZONES, np.float32)
        # Kernels allocate nothing, so they are lent room for their work and their results.
        self._sums = np.zeros((ACROSS, 4 * ACROSS), np.float32)
        self._results = np.zeros(len(FrameSummary._fields), np.float32)

    def read(self, sample: Sample) -> FrameSummary:
        """Makes `sample` the present frame, and returns its summary."""
        self._kernels.read(sample.reshape(SIDE, -1), self._to_typical, self._sums, self._present, self._results)
        return FrameSummary(*self._results.tolist())

    def advance(self) -> None:
        """Makes the present frame the previous one."""
        self._present, self._previous = self._previous, self._present

    def set_anchor(self) -> None:
        """Makes the present frame the anchor."""
        self._anchor[...] = self._present
        self._matched[...] = 1

    def since_last_frame(self) -> Change:
        """Returns how the present frame differs from the previous one."""
        return self._since(self._previous, self._all_zones)

    def since_anchor(self) -> Change:
        """Returns how the present frame differs from the anchor, in the zones that matched it last time."""
        return self._since(self._anchor, self._matched)

    def _since(self, earlier: Floats, chosen: Floats) -> Change:
        self._kernels.compare(self._present, earlier, chosen, self._results)
        warmth, tint, agreement, correlation, *_ = self._results.tolist()
        return Change(complex(warmth, tint), agreement, correlation)

    def match_anchor(self, light_shift: complex, refresh_share: float) -> AnchorMatch:
        """Moves the anchor by `light_shift`, and finds which zones of the present frame match it.

        Those zones of the anchor also move `refresh_share` of the way to what they are now.
        """
        self._results[:3] = light_shift.real, light_shift.imag, refresh_share
        self._kernels.match(self._present, self._anchor, self._matched, self._results)
        matched_share, new_share, *_ = self._results.tolist()
        return AnchorMatch(matched_share, new_share)
