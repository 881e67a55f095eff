"""The line through a camera's whites in the G/R–G/B plane (Chiu and Fuh's colour temperature curve)."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, White

# A segment shares in the blend while it is less than this much farther away than the nearest one.
_RIVAL_SHARE, _RIVAL_LIMIT = 0.5, 0.08


class Place(NamedTuple):
    """Where a white lies in relation to the curve."""

    weights: list[float]
    """How much each calibrated light counts there. They add up to 1."""
    kelvin: float
    tint: float


class Curve:
    def __init__(self, kelvins: Sequence[float], whites: Sequence[White]) -> None:
        """`kelvins` rise."""
        self.kelvins = np.array(kelvins, float)
        self.whites = np.array(whites, float)
        self._nodes = [(1 / kelvin, *white) for kelvin, white in zip(kelvins, whites, strict=True)]
        ends = list(pairwise(whites)) or [(whites[0], whites[0])]
        self._segments = [
            (x0, y0, x1 - x0, y1 - y0, max(math.dist((x0, y0), (x1, y1)) ** 2, 1e-30)) for (x0, y0), (x1, y1) in ends
        ]

    def white_at(self, kelvin: float) -> White:
        """Held beyond the ends."""
        # Equal steps in mired look equal; equal steps in kelvin do not.
        g_over_r, g_over_b = (np.interp(-1 / kelvin, -1 / self.kelvins, axis) for axis in self.whites.T)
        return float(g_over_r), float(g_over_b)

    def locate(self, white: White) -> Place:
        """Projects `white` onto the nearest segment, continuously.

        Where the curve zigzags, the nearest segment changes abruptly as a white moves. So a segment that
        is almost as near shares in the answer. On the curve itself no other is almost as near.
        """
        # Plain floats, since this runs on every frame and NumPy's overhead would be most of its cost.
        x, y = white
        shares, distances = [], []
        for x0, y0, dx, dy, length_squared in self._segments:
            share = ((x - x0) * dx + (y - y0) * dy) / length_squared
            share = 0.0 if share < 0 else 1.0 if share > 1 else share
            shares.append(share)
            distances.append(math.hypot(x0 + share * dx - x, y0 + share * dy - y))
        nearest = min(distances)
        margin = min(_RIVAL_SHARE * nearest, _RIVAL_LIMIT) + 1e-12
        rivals = [(i, (1 - (d - nearest) / margin) ** 2) for i, d in enumerate(distances) if d - nearest < margin]
        total = sum(weight for _, weight in rivals)

        weights = [0.0] * len(self._nodes)
        per_kelvin = foot_x = foot_y = 0.0
        for index, weight in rivals:
            for node, part in (index, 1 - shares[index]), (min(index + 1, len(weights) - 1), shares[index]):
                part *= weight / total
                weights[node] += part
                node_per_kelvin, node_x, node_y = self._nodes[node]
                per_kelvin += part * node_per_kelvin
                foot_x += part * node_x
                foot_y += part * node_y
        return Place(weights, 1 / per_kelvin, math.log(x / foot_x * y / foot_y) / math.sqrt(2))

    def distances(self, whites: Floats) -> Floats:
        """From each of N×2 whites to the nearest segment."""
        segments = np.array(self._segments)
        offsets, directions = whites[:, None] - segments[:, :2], segments[:, 2:4]
        shares = np.clip((offsets * directions).sum(axis=-1) / segments[:, 4], 0, 1)
        nearest: Floats = np.linalg.norm(offsets - shares[..., None] * directions, axis=-1).min(axis=1)
        return nearest
