"""The colours that two pictures give to the same surfaces: small flat cells, and the patches of a chart in both."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, Pixels
from rtcolor.color.transfer import decode
from rtcolor.errors import InputError
from rtcolor.fitting.charts.finding import FoundChart, find_chart
from rtcolor.fitting.charts.targets import Chart
from rtcolor.fitting.match.alignment import Alignment, align
from rtcolor.fitting.spectra import colorimetry
from rtcolor.opencv import cv2

WORKING_SIDE = 800
"""The longer side at which pictures are compared, in pixels, at most."""
CELL_SIDE = 7
"""The side of a cell, in pixels at that size."""

_LEAST_AGREEMENT = 0.8
"""Threshold: where the pictures' detail correlates less, they may show different things."""
_MOST_SPREAD = 0.065
"""Threshold: a cell is flat if no channel has a greater standard deviation, as a share of full scale."""
_CLIPPED = 0.97
_BIN_SIDES = (8, 4, 4)
"""The size in L*, a* and b* of a bin of colours that count as one."""
_CELLS_PER_BIN = 8
"""No more cells than this are kept of one colour, or a wall would outweigh all else."""
_PATCH_WEIGHT = 3.0
"""A chart's patch counts for this many bins, since it is large, flat, and surely the same surface in both."""


class Pairs(NamedTuple):
    """Surfaces that both pictures show. Each array has a row for each."""

    shot: Floats
    """The shot's signal, in 0..1."""
    reference: Floats
    """The reference's colour, in linear sRGB."""
    places: Floats
    """The x and y in the shot, as shares of its width and height."""
    bins: Pixels
    """A number that surfaces of one colour share."""
    weights: Floats

    def only(self, chosen: Pixels) -> "Pairs":
        return Pairs(*(column[chosen] for column in self))

    @property
    def colour_count(self) -> int:
        return len(np.unique(self.bins))


def reduced(picture: Pixels, longest_side: int = WORKING_SIDE) -> Floats:
    """Returns a picture in float32, by default at the size at which it is compared."""
    height, width = picture.shape[:2]
    scale = min(longest_side / max(height, width), 1)
    size = (max(round(width * scale), 1), max(round(height * scale), 1))
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA).astype(np.float32)


def find_pairs(shot: Floats, reference: Floats, chart: Chart | None) -> Pairs:
    """Finds the surfaces that two H×W×3 signals share. The reference is sRGB. A `chart` is used if both show it."""
    parts = [Pairs(np.empty((0, 3)), np.empty((0, 3)), np.empty((0, 2)), np.empty(0, int), np.empty(0))]
    small = reduced(shot)
    if min(*small.shape[:2], *reduced(reference).shape[:2]) < 8 * CELL_SIDE:
        return parts[0]
    if alignment := align(small, reduced(reference)):
        parts.append(_thinned(*_agreeing_cells(small, alignment)))
    if chart:
        with suppress(InputError):
            in_shot = find_chart(shot, chart, quickly=True)
            parts.append(_patches(in_shot, find_chart(reference, chart, quickly=True), shot))
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def _cells(picture: Pixels) -> Floats:
    """Cuts H×W×channels into cells × pixels × channels."""
    rows, columns = (side // CELL_SIDE for side in picture.shape[:2])
    whole_cells = picture[: rows * CELL_SIDE, : columns * CELL_SIDE]
    by_cell = whole_cells.reshape(rows, CELL_SIDE, columns, CELL_SIDE, -1).swapaxes(1, 2)
    return by_cell.reshape(rows * columns, CELL_SIDE**2, -1)


def _agreeing_cells(shot: Floats, alignment: Alignment) -> tuple[Floats, Floats, Floats]:
    """Returns the shot's signal, the reference's, and the place, of each cell that is flat and unclipped in both."""
    usable = _cells(alignment.agreement).min(axis=(1, 2)) > _LEAST_AGREEMENT
    means = []
    for picture in (shot, alignment.reference):
        usable &= _cells(picture).max(axis=(1, 2)) < _CLIPPED
        # The blur keeps noise from counting as detail, and brings in an edge that lies just outside.
        usable &= _cells(cv2.GaussianBlur(picture, (0, 0), 1)).std(axis=1).max(axis=1) < _MOST_SPREAD
        means.append(_cells(picture).mean(axis=1, dtype=float))
    usable &= means[0].min(axis=1) > 0.01  # a channel that the shot has clipped to black says nothing
    height, width = shot.shape[:2]
    shares = np.dstack(np.meshgrid((np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height))
    return means[0][usable], means[1][usable], _cells(shares).mean(axis=1)[usable]


def _thinned(shot: Floats, reference: Floats, places: Floats) -> Pairs:
    """Keeps a few cells of each colour, from all over the picture, so that the shading can be told from the colour."""
    light = decode(reference, "srgb")
    _, bins = np.unique(colorimetry.srgb_to_lab(light) // _BIN_SIDES, axis=0, return_inverse=True)
    weights = np.zeros(len(bins))
    for number in np.unique(bins):
        members = np.flatnonzero(bins == number)
        count = min(len(members), _CELLS_PER_BIN)
        kept = members[np.linspace(0, len(members) - 1, count).astype(int)]
        # A bin's weight grows to 1 as it fills. A colour that was seen only once may be a mismatch.
        weights[kept] = (count * _CELLS_PER_BIN) ** -0.5
    return Pairs(shot, light, places, bins, weights).only(weights > 0)


def _patches(in_shot: FoundChart, in_reference: FoundChart, shot: Floats) -> Pairs:
    count = len(in_shot.centres)
    pairs = Pairs(
        shot=in_shot.patches.signal,
        reference=decode(in_reference.patches.signal, "srgb"),
        places=(in_shot.centres + 0.5) / shot.shape[1::-1],
        bins=-1 - np.arange(count),
        weights=np.full(count, _PATCH_WEIGHT),
    )
    return pairs.only(in_shot.patches.usable & in_reference.patches.usable)
