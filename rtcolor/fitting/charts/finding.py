"""Finds a chart in a picture: proposals, then the placement whose colours fit, then a check of every patch."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtcolor.color import Floats, Pixels
from rtcolor.errors import InputError
from rtcolor.fitting.charts.grid import Grid, sampled
from rtcolor.fitting.charts.inspection import Inspection, inspect
from rtcolor.fitting.charts.proposals import Lattice, log_view, proposals
from rtcolor.fitting.charts.reference import Chart, cells_of

_PROMISING = 0.62  # of the reference's variance, explained by a quick fit; chance gives up to a half
_CORNER_MARGINS = (0.0, 0.42, 0.6, 0.85)  # in cells: the corner patches' centres, their outer corners, the card's


@dataclass(frozen=True)
class FoundChart:
    chart: Chart
    grid: Grid
    patches: Inspection

    @property
    def centres(self) -> Floats:
        return self.grid.points(self.chart.cells)


def find_chart(signal: Floats, chart: Chart, corners: Floats | None = None) -> FoundChart:
    """`signal` is H×W×3 RGB in 0..1, in any encoding. Raises `InputError` rather than return a doubtful chart."""
    signal = np.ascontiguousarray(signal, np.float32)
    view = log_view(signal)
    lattices = proposals(signal, chart.shape) if corners is None else _from_corners(corners, chart.shape, signal)
    best: FoundChart | None = None
    for placement in _new_placements(lattices, view, chart):
        grid = placement.refined(view)
        found = FoundChart(chart, grid, inspect(signal, grid, chart))
        best = found if best is None or found.patches.misfit < best.patches.misfit else best
        if corners is None and not best.patches.fault() and not best.patches.glaring.any():
            break

    if best is None or not best.patches.matches:
        if corners is not None:
            raise InputError(f"the patches within --corners do not match the {chart.name}; check them, and --chart")
        raise InputError(
            f"no chart found that matches the {chart.name}: it is missing, cut off, hidden, or a different chart. "
            "Show all of it, sharp and without glare; name another with --chart; or give its place with --corners"
        )
    if fault := best.patches.fault(vouched_for=corners is not None):
        raise InputError(fault)
    return best


def _from_corners(corners: Floats, shape: tuple[int, int], signal: Floats) -> Iterator[Lattice]:
    """The corners may come in any order, and may be the corner patches' centres or the chart's own."""
    around = corners[np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T[::-1]))]
    sides = np.roll(around, -1, axis=0) - around
    turns = sides[:, 0] * np.roll(sides[:, 1], -1) - sides[:, 1] * np.roll(sides[:, 0], -1)
    size = np.array(signal.shape[1::-1])
    if turns.min() < 16 or (abs(corners - size / 2) > 0.6 * size).any():
        raise InputError(
            f"--corners must be four points around the chart, within the picture's {size[0]}×{size[1]} pixels"
        )
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    for margin, (rows, columns) in product(_CORNER_MARGINS, (shape, shape[::-1])):
        if grid := Grid.through(square * (columns - 1 + 2 * margin, rows - 1 + 2 * margin) - margin, around):
            yield Lattice(cells_of((rows, columns)), grid.points(cells_of((rows, columns))))


def _new_placements(lattices: Iterable[Lattice], view: Floats, chart: Chart) -> Iterator[Grid]:
    """Each promising placement, unless it has been tried twice before."""
    tried: list[Floats] = []
    for lattice in lattices:
        share, grid = _place(lattice, view, chart)
        if grid and share > _PROMISING:
            centres, pitch = grid.points(chart.cells), grid.pitch(chart.cells)
            if sum(abs(centres - other).max() < 0.3 * pitch for other in tried) < 2:
                tried.append(centres)
                yield grid


def _place(lattice: Lattice, view: Floats, chart: Chart) -> tuple[float, Grid | None]:
    """Tries every window on the lattice, turned and mirrored every way. Returns the best, with its quality."""
    grid = Grid.through(*lattice)
    if grid is None:
        return 0, None
    spare = np.maximum(max(chart.shape) - 1 - np.ptp(lattice.cells, axis=0), 1)
    low, high = lattice.cells.min(axis=0) - spare, lattice.cells.max(axis=0) + spare
    cells = np.stack(np.meshgrid(np.arange(low[0], high[0] + 1), np.arange(low[1], high[1] + 1)), axis=-1)
    spots = (cells_of((3, 3)) - 1) * 0.13
    colours = np.mean([sampled(view, grid.points(cells + spot)) for spot in spots], axis=0)
    brightness = colours.mean(axis=-1, keepdims=True)
    # Chroma is damped, as logs exaggerate it in the darkest channel of a vivid patch.
    table = np.dstack([brightness, np.tanh(colours - brightness - np.median(colours - brightness, axis=(0, 1))), cells])

    windows = []
    for turned in table, table.transpose(1, 0, 2):
        for flipped in turned, turned[::-1], turned[:, ::-1], turned[::-1, ::-1]:
            windows.append(sliding_window_view(flipped, chart.shape, axis=(0, 1)).reshape(-1, 6, len(chart.cells)))
    placements = np.concatenate(windows).mT
    best = int(np.argmax(shares := _explained_shares(placements[..., :4], chart)))
    return float(shares[best]), Grid.through(chart.cells, grid.points(placements[best, :, 4:]), chart.shape)


def _explained_shares(features: Pixels, chart: Chart) -> Floats:
    """For each placement, by a linear fit to Lab, after a plane of shading is taken out of both."""
    plane = np.linalg.qr(np.insert(chart.cells, 0, 1, axis=1)).Q
    features, lab = (values - plane @ (plane.T @ values) for values in (features, chart.lab))
    products = features.mT @ lab
    solved = np.linalg.solve(features.mT @ features + 1e-4 * np.eye(features.shape[2]), products)
    shares: Floats = (solved * products).sum(axis=(1, 2)) / (lab**2).sum()
    return shares
