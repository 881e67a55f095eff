"""The line through a camera's whites in the G/R–G/B plane (Chiu and Fuh's colour temperature curve)."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats, White

_BLEND_MARGIN_SHARE = 0.5
"""Margin: a segment enters the blend if its distance exceeds the nearest one's by less than this share of that."""

_BLEND_MARGIN_LIMIT = 0.08
"""Limit on that margin, as a distance in the G/R–G/B plane."""


_TINT_ROUNDS = 60
"""The most rounds in which `white_for` closes in on its answer."""


class Place(NamedTuple):
    """Where a white lies in relation to the curve."""

    weights: list[float]
    """How much each calibrated light counts there. They add up to 1."""
    kelvin: float
    tint: float


class _Node(NamedTuple):
    """A calibrated light. Here and below, x is G/R and y is G/B."""

    per_kelvin: float
    x: float
    y: float


class _Segment(NamedTuple):
    """The straight line from one calibrated light's white to the next."""

    x: float
    y: float
    step_x: float
    step_y: float
    length_squared: float
    """The square of the segment's length. It is never quite zero, since it is a divisor."""


def _segment_between(start: White, end: White) -> _Segment:
    start_x, start_y = start
    end_x, end_y = end
    return _Segment(start_x, start_y, end_x - start_x, end_y - start_y, max(math.dist(start, end) ** 2, 1e-30))


class Curve:
    """A camera's whites under its calibrated lights, joined by straight segments."""

    def __init__(self, kelvins: Sequence[float], whites: Sequence[White]) -> None:
        """The lights must be in order of rising kelvin."""
        self.kelvins = np.array(kelvins, float)
        self.whites = np.array(whites, float)
        self._nodes = [_Node(1 / kelvin, *white) for kelvin, white in zip(kelvins, whites, strict=True)]
        if len(whites) == 1:
            self._segments = [_segment_between(whites[0], whites[0])]
        else:
            self._segments = [_segment_between(start, end) for start, end in pairwise(whites)]

    def white_at(self, kelvin: float) -> White:
        """The white on the curve at a colour temperature. Beyond the curve's ends, it is that of the end."""
        # Equal steps in mired look equal; equal steps in kelvin do not.
        g_over_r, g_over_b = (np.interp(-1 / kelvin, -1 / self.kelvins, axis) for axis in self.whites.T)
        return float(g_over_r), float(g_over_b)

    def white_for(self, kelvin: float, tint: float) -> White:
        """The white that `locate` gives this temperature and tint. Beyond the curve's ends, it is beside the end."""
        if tint == 0:
            return self.white_at(kelvin)
        # Moving off the curve also moves the nearest place on it, so the start is shifted until that is the wanted one.
        gain = math.exp(tint / math.sqrt(2))
        wanted_per_kelvin = 1 / float(np.clip(kelvin, self.kelvins[0], self.kelvins[-1]))
        wanted = np.array(self.white_at(kelvin))
        white = wanted * gain
        for _ in range(_TINT_ROUNDS):
            place = self.locate(tuple(white))
            if abs(1 / place.kelvin - wanted_per_kelvin) < 1e-9 and abs(place.tint - tint) < 1e-6:
                break
            step = wanted / self.white_at(place.kelvin) * math.exp((tint - place.tint) / math.sqrt(2))
            white = white * np.sqrt(step)  # whole steps would swing about a bend of the curve
        return float(white[0]), float(white[1])

    def locate(self, white: White) -> Place:
        """Projects `white` onto the nearest segment, continuously.

        Where the curve zigzags, the nearest segment changes abruptly as a white moves. So a segment that
        is almost as near shares in the answer. On the curve itself no other is almost as near.
        """
        # Plain floats, since this runs on every frame and NumPy's overhead would be most of its cost.
        x, y = white
        shares, distances = self._project(x, y)
        segment_weights = _blend_weights(distances)
        total = sum(segment_weights.values())

        weights = [0.0] * len(self._nodes)
        last_node = len(self._nodes) - 1
        per_kelvin = 0.0
        curve_x = 0.0
        curve_y = 0.0
        for segment, segment_weight in segment_weights.items():
            start = (segment, 1 - shares[segment])
            end = (min(segment + 1, last_node), shares[segment])
            for index, share in (start, end):
                weight = share * (segment_weight / total)
                node = self._nodes[index]
                weights[index] += weight
                per_kelvin += weight * node.per_kelvin
                curve_x += weight * node.x
                curve_y += weight * node.y
        tint = math.log(x / curve_x * y / curve_y) / math.sqrt(2)
        return Place(weights, 1 / per_kelvin, tint)

    def _project(self, x: float, y: float) -> tuple[list[float], list[float]]:
        """For each segment: how far along it the point nearest to a white is, from 0 to 1; and how far that is away."""
        shares = []
        distances = []
        for start_x, start_y, step_x, step_y, length_squared in self._segments:
            share = ((x - start_x) * step_x + (y - start_y) * step_y) / length_squared
            if share < 0:
                share = 0.0
            elif share > 1:
                share = 1.0
            shares.append(share)
            distances.append(math.hypot(start_x + share * step_x - x, start_y + share * step_y - y))
        return shares, distances

    def distances(self, whites: Floats) -> Floats:
        """The distance from each of N×2 whites to the nearest segment."""
        segments = np.array(self._segments)
        starts = segments[:, :2]
        steps = segments[:, 2:4]
        lengths_squared = segments[:, 4]
        offsets = whites[:, None] - starts
        shares = np.clip((offsets * steps).sum(axis=-1) / lengths_squared, 0, 1)
        nearest: Floats = np.linalg.norm(offsets - shares[..., None] * steps, axis=-1).min(axis=1)
        return nearest


def _blend_weights(distances: list[float]) -> dict[int, float]:
    """The weight of each segment that is almost as near as the nearest, by its index. The nearest has 1."""
    nearest = min(distances)
    margin = min(_BLEND_MARGIN_SHARE * nearest, _BLEND_MARGIN_LIMIT) + 1e-12
    weights = {}
    for segment, distance in enumerate(distances):
        farther_by = distance - nearest
        if farther_by < margin:
            weights[segment] = (1 - farther_by / margin) ** 2
    return weights
