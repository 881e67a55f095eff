"""Notices a wrong Bayer order, or RGB read as BGR. A CCM would hide either, under the one illuminant of the shot."""

import numpy as np

from rtcolor.color import Pixels
from rtcolor.color.pixel_format import BAYER_LAYOUTS, Layout
from rtcolor.fitting.charts.finding import FoundChart

_ALIKE_SHARE = 0.5
"""Threshold: a diagonal holds the greens if its two sites differ by less than this share of what the other's do."""


def layout_by_greens(mosaic: Pixels, layout: Layout) -> Layout:
    """Gives a layout with its greens on the diagonal whose two sites are alike. That is `layout`, if in doubt."""
    height, width = (side // 2 * 2 for side in mosaic.shape)
    step = 2 * max(height // 600, 1)
    sites = [mosaic[row:height:step, column:width:step].astype(np.float32) for row in (0, 1) for column in (0, 1)]
    falling = abs(sites[0] - sites[3]).mean()
    rising = abs(sites[1] - sites[2]).mean()
    stated, other = (falling, rising) if layout.startswith("g") else (rising, falling)
    if other >= _ALIKE_SHARE * stated:
        return layout
    return "rggb" if layout.startswith("g") else "grbg"


def has_red_and_blue_swapped(found: FoundChart) -> bool:
    """Tells whether the patches that should be the redder are the bluer."""
    usable = found.patches.usable
    redness = []
    for rgb in (found.patches.signal[usable], found.chart.targets[usable]):
        logs = np.log(np.maximum(rgb, 0) + 0.03 * rgb.max(axis=0) + 1e-9)
        redness.append(logs[:, 0] - logs[:, 2])
    return bool(np.cov(*redness)[0, 1] < 0)


def advice_on_order(given: Layout, tried: Layout, *, is_swapped: bool) -> str:
    """Names the right layout, for a chart that was found under `tried`."""
    right = tried.translate(str.maketrans("rb", "br")) if is_swapped else tried
    if given in BAYER_LAYOUTS:
        return f"the chart's colours show that this mosaic is {right}, not {given}; give --layout {right}"
    return "red and blue are swapped, as when RGB is saved or read as BGR; mend that, or for raw frames --layout"
