"""A camera's lens shading correction under any illuminant, from its grids under a few."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rtcolor.calibration.schema import ShadingTable
from rtcolor.color import Floats
from rtcolor.color.kelvin import mired
from rtcolor.color.lens_shading import WHOLE_SENSOR, Crop, ShadingGrid

_STEP_MIREDS = 4
"""The step to which temperatures are rounded, so that backends can keep their tables. It moves a gain by about
0.001."""


class LensShading:
    """The lens shading tables of a calibration, from the coolest illuminant to the warmest."""

    def __init__(self, tables: Sequence[ShadingTable]) -> None:
        self.tables = sorted(tables, key=lambda table: -table.kelvin)
        self.kelvins = [table.kelvin for table in self.tables]
        channels = np.array([(table.red, table.green, table.blue) for table in self.tables])
        self.grids: Floats = np.moveaxis(channels, 1, -1)
        """The gains, as tables × rows × columns × RGB."""
        self._mireds = [mired(kelvin) for kelvin in self.kelvins]
        self._cached_blend = lru_cache(maxsize=4)(self._blend)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles only the tables, since the cache cannot be pickled."""
        return LensShading, (self.tables,)

    def at(self, kelvin: float, crop: Crop = WHOLE_SENSOR) -> ShadingGrid:
        """The grid for a colour temperature. Beyond the warmest or the coolest table, it is that table."""
        rounded = round(mired(kelvin) / _STEP_MIREDS) * _STEP_MIREDS
        held = min(max(rounded, self._mireds[0]), self._mireds[-1])
        return self._cached_blend(held, crop)

    def _blend(self, mireds: float, crop: Crop) -> ShadingGrid:
        weights = interpolation_weights(mireds, self._mireds)
        return ShadingGrid(np.tensordot(weights, self.grids, 1), crop)

    def describe(self) -> str:
        """Sums up the tables in one line, for people."""
        _, rows, columns, _ = self.grids.shape
        kelvins = ", ".join(f"{kelvin:.0f}" for kelvin in reversed(self.kelvins))
        return f"{columns}×{rows} gains of up to {self.grids.max():.2f}, at {kelvins} K"


def interpolation_weights(position: float, nodes: Sequence[float]) -> list[float]:
    """How much each of the rising `nodes` counts in a linear interpolation at `position`."""
    return [float(np.interp(position, nodes, only_this_node)) for only_this_node in np.eye(len(nodes))]


def shading_table(kelvin: float, gains: Floats) -> ShadingTable:
    """Makes a calibration file's table from gains that are rows × columns × RGB."""
    red, green, blue = np.moveaxis(gains, -1, 0).round(4).tolist()
    return ShadingTable(float(kelvin), red, green, blue)
