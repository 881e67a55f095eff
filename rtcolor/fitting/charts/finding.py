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
from rtcolor.fitting.charts.lattices import Lattice
from rtcolor.fitting.charts.layout import HINGED_SHAPE, Shape, cells_of
from rtcolor.fitting.charts.proposals import log_view, proposals
from rtcolor.fitting.charts.targets import Chart

_PROMISING_SHARE = 0.62
"""Threshold: a placement is inspected if a quick fit explains this share of the variance of the chart's colours. Chance
gives up to half."""

_CORNER_MARGINS = (0.0, 0.42, 0.6, 0.85)
"""How far outside the corner patches' centres a user may point, in cells: from not at all to the card's corners."""

_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])

_HINGES = np.arange(-0.15, 3, 0.1)
"""The widths of a hinge that are tried, in cells. The SpyderCheckr's is about 1.4."""

_ROUGH_HINGES = (1.4, 0.7, 2.1)
"""The widths that are tried between a user's corners. Each only has to bring one card near its place."""

_FEATURES = 4
"""A cell's colour is described by its brightness and three channels of chroma."""


@dataclass(frozen=True)
class FoundChart:
    """A chart's place in a picture, and its patches as they were read there."""

    chart: Chart
    grid: Grid
    patches: Inspection

    @property
    def centres(self) -> Floats:
        return self.grid.points(self.chart.cells)


def find_chart(signal: Floats, chart: Chart, corners: Floats | None = None, *, quickly: bool = False) -> FoundChart:
    """Finds `chart` in H×W×3 RGB from 0 to 1, in any encoding. Raises `InputError` rather than give a doubtful one.

    `quickly` leaves out the searches that are slow and seldom needed.
    """
    signal = np.ascontiguousarray(signal, np.float32)
    if corners is None:
        best = _best_placement(signal, chart, proposals(signal, chart.shape, quickly=quickly), stop_at_flawless=True)
        if best is None or not best.patches.matches:
            raise InputError(
                f"no chart found that matches the {chart.name}: it is missing, cut off, hidden, or a different chart. "
                "Show all of it, sharp and without glare; name another with --chart; or give its place with --corners"
            )
    else:
        lattices = _lattices_within(_checked_corners(corners, signal), chart.shape)
        best = _best_placement(signal, chart, lattices, stop_at_flawless=False)
        if best is None or not best.patches.matches:
            raise InputError(f"the patches within --corners do not match the {chart.name}; check them, and --chart")
    if fault := best.patches.fault(corners_given=corners is not None):
        raise InputError(fault)
    return best


def _best_placement(
    signal: Floats, chart: Chart, lattices: Iterable[Lattice], *, stop_at_flawless: bool
) -> FoundChart | None:
    view = log_view(signal)
    best: FoundChart | None = None
    for placement in _new_placements(lattices, view, chart):
        grid = placement.refined(view)
        found = FoundChart(chart, grid, inspect(signal, grid, chart))
        if best is None or found.patches.misfit < best.patches.misfit:
            best = found
        if stop_at_flawless and not best.patches.fault() and not best.patches.glaring.any():
            break
    return best


def _checked_corners(corners: Floats, signal: Floats) -> Floats:
    """Puts four corners in clockwise order, and checks that they are convex and in or near the picture."""
    x, y = (corners - corners.mean(axis=0)).T
    clockwise = corners[np.argsort(np.arctan2(y, x))]
    sides = np.roll(clockwise, -1, axis=0) - clockwise
    next_sides = np.roll(sides, -1, axis=0)
    cross_products = sides[:, 0] * next_sides[:, 1] - sides[:, 1] * next_sides[:, 0]
    height, width = signal.shape[:2]
    size = np.array([width, height])
    far_outside = abs(corners - size / 2) > 0.6 * size
    if cross_products.min() < 16 or far_outside.any():
        raise InputError(
            f"--corners must be four points around the chart, within the picture's {width}×{height} pixels"
        )
    return clockwise


def _lattices_within(corners: Floats, shape: Shape) -> Iterator[Lattice]:
    """Gives a lattice for each thing that the corners may mean, with the chart lying or standing."""
    for margin in _CORNER_MARGINS:
        for rows, columns in (shape, shape[::-1]):
            span = (columns - 1 + 2 * margin, rows - 1 + 2 * margin)
            if grid := Grid.through(_UNIT_SQUARE * span - margin, corners):
                cells = cells_of((rows, columns))
                yield Lattice(cells, grid.points(cells))
    if shape == HINGED_SHAPE:
        yield from _half_lattices_within(corners)


def _half_lattices_within(corners: Floats) -> Iterator[Lattice]:
    """Gives the lattice of one card of a hinged chart, for each thing that the corners may mean."""
    rows, columns = HINGED_SHAPE
    cells = cells_of((rows, columns // 2))
    for margin, hinge, turn in product(_CORNER_MARGINS, _ROUGH_HINGES, (0, 1)):
        span = (columns - 1 + hinge + 2 * margin, rows - 1 + 2 * margin)
        if grid := Grid.through(_UNIT_SQUARE * span - margin, np.roll(corners, turn, axis=0)):
            yield Lattice(cells, grid.points(cells))


def _new_placements(lattices: Iterable[Lattice], view: Floats, chart: Chart) -> Iterator[Grid]:
    """Gives each promising placement, unless it has been tried twice before."""
    tried: list[Floats] = []
    for lattice in lattices:
        grids = [_promising_placement(lattice, view, chart)]
        if chart.shape == HINGED_SHAPE:
            grids += [_hinged_placement(lattice, view, chart, side) for side in (0, 1)]
        for grid in filter(None, grids):
            centres = grid.points(chart.cells)
            tolerance = 0.3 * grid.pitch(chart.cells)
            tries = sum(abs(centres - other).max() < tolerance for other in tried)
            if tries < 2:
                tried.append(centres)
                yield grid


def _hinged_placement(lattice: Lattice, view: Floats, chart: Chart, side: int) -> Grid | None:
    """Places the left card (side 0) or the right one, and then looks for the other beside it."""
    card = _promising_placement(lattice, view, chart.half(side))
    if card is None:
        return None
    card = card.refined(view)
    card = Grid.through(cells_of(card.shape), card.points(cells_of(card.shape))) or card
    grids = []
    for hinge in _HINGES:
        shift = np.eye(3)
        shift[0, 2] = -side * (chart.shape[1] / 2 + hinge)
        grids.append(Grid(card.homography @ shift, chart.shape, hinge=hinge))
    features = [_colour_features(view, grid, chart.cells[None])[0] for grid in grids]
    # Each width scores with its neighbours, since all that keep within the patches do equally well.
    shares = np.convolve(_explained_shares(np.array(features), chart), np.ones(5) / 5, "same")
    best = int(np.argmax(shares))
    return grids[best] if shares[best] > _PROMISING_SHARE else None


def _promising_placement(lattice: Lattice, view: Floats, chart: Chart) -> Grid | None:
    """Tries every window on the lattice, turned and mirrored every way. Gives the best, if it is good enough."""
    grid = Grid.through(lattice.cells, lattice.points)
    if grid is None:
        return None
    cells = _cells_around(lattice, chart)
    # Each cell's (column, row) rides behind its features, to tell where the best window came from.
    windows = _every_window(np.dstack([_colour_features(view, grid, cells), cells]), chart.shape)
    shares = _explained_shares(windows[..., :_FEATURES], chart)
    best = int(np.argmax(shares))
    if shares[best] > _PROMISING_SHARE:
        return Grid.through(chart.cells, grid.points(windows[best, :, _FEATURES:]), chart.shape)
    return None


def _cells_around(lattice: Lattice, chart: Chart) -> Floats:
    """Gives rows × columns of cells that take in the whole chart, even if the lattice is only a part of it."""
    spare = np.maximum(max(chart.shape) - 1 - np.ptp(lattice.cells, axis=0), 1)
    left, top = lattice.cells.min(axis=0) - spare
    right, bottom = lattice.cells.max(axis=0) + spare
    return np.stack(np.meshgrid(np.arange(left, right + 1), np.arange(top, bottom + 1)), axis=-1)


def _colour_features(view: Floats, grid: Grid, cells: Floats) -> Floats:
    """Gives the brightness and the chroma at the middle of each cell."""
    spots = (cells_of((3, 3)) - 1) * 0.13
    colours = np.mean([sampled(view, grid.points(cells + spot)) for spot in spots], axis=0)
    brightness = colours.mean(axis=-1, keepdims=True)
    chroma = colours - brightness
    # Chroma is damped, as logs exaggerate it in the darkest channel of a vivid patch.
    damped_chroma = np.tanh(chroma - np.median(chroma, axis=(0, 1)))
    return np.dstack([brightness, damped_chroma])


def _every_window(values: Floats, shape: Shape) -> Floats:
    """Cuts rows × columns × values into windows × patches × values, in all eight orientations."""
    patch_count = shape[0] * shape[1]
    windows = []
    for turned in (values, values.transpose(1, 0, 2)):
        for flipped in (turned, turned[::-1], turned[:, ::-1], turned[::-1, ::-1]):
            sliding = sliding_window_view(flipped, shape, axis=(0, 1))
            windows.append(sliding.reshape(-1, values.shape[2], patch_count))
    return np.concatenate(windows).mT


def _explained_shares(features: Pixels, chart: Chart) -> Floats:
    """Gives the share of the chart's variance in Lab that a linear fit to each window's features explains."""
    # A plane of shading is taken out of both first.
    plane = np.linalg.qr(np.insert(chart.cells, 0, 1, axis=1)).Q
    features = features - plane @ (plane.T @ features)
    lab = chart.lab - plane @ (plane.T @ chart.lab)
    products = features.mT @ lab
    solved = np.linalg.solve(features.mT @ features + 1e-4 * np.eye(_FEATURES), products)
    shares: Floats = (solved * products).sum(axis=(1, 2)) / (lab**2).sum()
    return shares
