"""A camera's lens shading correction under any light, from its grids under a few."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rtcolor.calibration.schema import ShadingTable
from rtcolor.color import Floats
from rtcolor.color.kelvin import mired
from rtcolor.color.lens_shading import WHOLE_SENSOR, Crop, ShadingGrid

_STEP_MIREDS = 4  # which moves a gain by a thousandth or so; within a step, backends keep their tables


class LensShading:
    def __init__(self, tables: Sequence[ShadingTable]) -> None:
        tables = sorted(tables, key=lambda table: -table.kelvin)
        self.tables, self.kelvins = tables, [table.kelvin for table in tables]
        self.grids: Floats = np.moveaxis(np.array([(it.red, it.green, it.blue) for it in tables]), 1, -1)
        self._blended = lru_cache(maxsize=4)(self._blend)

    def __reduce__(self) -> tuple[object, ...]:
        """For pickling, which a cache does not survive."""
        return LensShading, (self.tables,)

    def at(self, kelvin: float, crop: Crop = WHOLE_SENSOR) -> ShadingGrid:
        """Held beyond the warmest and the coolest."""
        place = round(mired(kelvin) / _STEP_MIREDS) * _STEP_MIREDS
        return self._blended(min(max(place, mired(self.kelvins[0])), mired(self.kelvins[-1])), crop)

    def _blend(self, place: float, crop: Crop) -> ShadingGrid:
        weights = [np.interp(place, list(map(mired, self.kelvins)), unit) for unit in np.eye(len(self.kelvins))]
        return ShadingGrid(np.tensordot(weights, self.grids, 1), crop)

    def describe(self) -> str:
        _, rows, columns, _ = self.grids.shape
        kelvins = ", ".join(f"{kelvin:.0f}" for kelvin in reversed(self.kelvins))
        return f"{columns}×{rows} gains of up to {self.grids.max():.2f}, at {kelvins} K"


def shading_table(kelvin: float, gains: Floats) -> ShadingTable:
    """From rows × columns × RGB."""
    return ShadingTable(float(kelvin), *np.moveaxis(gains, -1, 0).round(4).tolist())
