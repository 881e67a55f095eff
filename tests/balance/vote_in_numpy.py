"""What the vote's kernels compute, said once in NumPy. Slow, and meant to be read."""

from itertools import product

import numpy as np

from rtcolor.balance import CLIPPED_SHARE, SIDE, Sample
from rtcolor.balance.estimators.vote import bins
from rtcolor.balance.estimators.vote.network import Weights
from rtcolor.balance.plane import ROOT_HALF
from rtcolor.color import Floats


def votes(sample: Sample, to_typical: Floats) -> list[tuple[Floats, Floats]]:
    """For each of `bins.KINDS`, the RGB that every inner cell votes for, and its weight."""
    mean_green = max(sample[..., 1].mean(), 1e-9)
    cells = np.maximum(sample[..., :3] @ to_typical.T / mean_green, 1e-5).astype(float)
    trusts = np.clip(cells.min(axis=2) / bins.NOISE_FLOOR - 0.01, 0, 1) * (sample[..., 3] < CLIPPED_SHARE)
    shifts = [np.s_[y : y + SIDE - 2, x : x + SIDE - 2] for y, x in product(range(3), repeat=2) if (y, x) != (1, 1)]
    own = cells[1:-1, 1:-1]
    around = np.array([cells[shift] for shift in shifts])
    trust = trusts[1:-1, 1:-1]
    clean = trust * np.all([trusts[shift] > 0 for shift in shifts], axis=0)

    log_changes = np.log(around / own)
    contrast = np.abs(log_changes).mean(axis=(0, 3))
    colouring = np.abs(log_changes[..., ::2] - log_changes[..., 1:2]).sum(axis=3).mean(axis=0)
    greyness = (contrast**2 + 1e-12) / (contrast**2 + (colouring / bins.GREY_TOLERANCE) ** 2 + 1e-12)
    varied = clean * contrast**2 / (contrast**2 + bins.FAINT_CONTRAST**2)
    flat = trust * bins.FLAT_WEIGHT
    excess = own - around.mean(axis=0)
    shines = excess.min(axis=2) > 0
    brightness = own.mean(axis=2)
    return [
        (own, trust),
        (own, trust * brightness**2),
        (own, trust * brightness**6),
        (own, (varied + flat) * greyness**2 * brightness),
        (own, (varied + flat) * contrast.clip(bins.FAINT_CONTRAST, 1)),
        (own, trust * centre_weights()[1:-1, 1:-1]),
        (np.abs(around - own).mean(axis=0) + own * bins.FLAT_WEIGHT, varied + flat),
        (np.where(shines[..., None], excess + own * bins.FLAT_WEIGHT, own), np.where(shines, varied, 0) + flat),
    ]


def centre_weights() -> Floats:
    """Each cell's weight in the kind "central"."""
    offsets = (np.arange(SIDE) + 0.5) / SIDE - 0.5
    radii = np.hypot(offsets, offsets[:, None])
    return 1 / (1 + (radii / bins.CENTRE_RADIUS) ** 2) ** 2


def histogram(sample: Sample, to_typical: Floats, origin: complex) -> Floats:
    """Tallies the votes, as rows × columns × kinds.

    Each vote is shared between four grid points. With those that miss the grid, a kind sums to 1.
    """
    result = np.zeros((bins.ROWS, bins.COLUMNS, len(bins.KINDS)))
    for kind, (rgb, weight) in enumerate(votes(sample, to_typical)):
        red, green, blue = np.log(rgb).reshape(-1, 3).T
        down = ((red - blue) * ROOT_HALF - origin.real) / bins.STEP.real
        across = ((2 * green - red - blue) * ROOT_HALF - origin.imag) / bins.STEP.imag
        inside = (down > 0) & (down < bins.ROWS - 1) & (across > 0) & (across < bins.COLUMNS - 1)
        row_shares = _linear_shares(down, bins.ROWS)
        column_shares = _linear_shares(across, bins.COLUMNS)
        counted = np.where(inside, weight.ravel(), 0)
        result[..., kind] = row_shares * counted @ column_shares.T / (weight.sum() + 1e-20)
    return result


def _linear_shares(places: Floats, count: int) -> Floats:
    """Shares each place between the two nearest of `count` whole numbers. The result is count × places."""
    shares: Floats = np.maximum(1 - abs(np.arange(count)[:, None] - places), 0)
    return shares


def log_maps(histogram: Floats) -> Floats:
    """The logarithms of the histogram at each level of blur, as levels × rows × columns × kinds."""
    levels = []
    for level in range(bins.LEVELS):
        reach = 2**level
        padded = np.pad(histogram, ((reach, reach), (reach, reach), (0, 0)))
        padded = (padded[: -2 * reach] + 2 * padded[reach:-reach] + padded[2 * reach :]) / 4
        histogram = (padded[:, : -2 * reach] + 2 * padded[:, reach:-reach] + padded[:, 2 * reach :]) / 4
        levels.append(np.log1p(histogram / bins.FLOOR))
    return np.array(levels)


def scores(maps: Floats, context: Floats, weights: Weights) -> Floats:
    """For each candidate, the log odds that it is the illuminant, and that a picture balanced there has no cast."""
    rows, columns = (bins.CANDIDATES[:, None] + bins.STENCIL[:, 1:]).transpose(2, 0, 1)
    seen = maps[bins.STENCIL[:, 0], rows, columns].reshape(len(rows), -1)
    first = np.maximum(seen @ weights.stencil + context @ weights.context, 0)
    second = np.maximum(first @ weights.hidden + weights.hidden_bias, 0)
    result: Floats = second @ weights.output
    return result
