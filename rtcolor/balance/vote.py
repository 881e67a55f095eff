"""The default estimator: white points vote for candidate lights on and around the calibrated curve.

A candidate's score is a weighted sum of the logs of the tallies near it, plus a prior over mired and tint.
The answer is the softmax mean, and its spread gives the confidence. tools/fit_vote.py fits the weights.
"""

import json
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtcolor.balance import Estimate, Sample
from rtcolor.balance.evidence import KINDS, ORIGIN, STEP, TINTS, WARMTHS, Evidence, grid_points
from rtcolor.balance.plane import ChromaPlane
from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats, Pixels, White
from rtcolor.simd.compile import Kernel, array_type, compile_kernel, traced
from rtcolor.simd.memory import Plane

WEIGHTS_FILE = Path(__file__).with_name("vote_weights.json")

_NARROW, _WIDE = 0.04, 0.13
"""The Gaussians' widths in warmth. In tint, where colours spread further, they are √2 times that."""
_REACH = 7  # rows; the wide Gaussian is cut off there
_FLOOR = 3e-3  # added to a tally before its log, so that no kind of evidence has a veto
_ROWS_ASIDE, _COLUMNS_ASIDE = 3, 2
_VIEWS = [(0, 0), (1, 0), *((1, sign * step) for step in (_ROWS_ASIDE * TINTS, _COLUMNS_ASIDE) for sign in (1, -1))]
"""(0 for narrow or 1 for wide, offset on the grid). Surfaces are more often yellow or green than blue or
magenta, so what lies to each side of a candidate tells something too."""
_GRID = WARMTHS * TINTS
_TERMS = np.array([(2 * kind + width) * _GRID + offset for kind in range(len(KINDS)) for width, offset in _VIEWS])
_MARGIN = _ROWS_ASIDE * TINTS

_MIRED_KNOTS = (0, 100, 150, 200, 280, 360, 450, 550)
_NEUTRAL_WIDTH = 0.05
_HALF_CONFIDENT_SPREAD = 0.16
_AMPLE_SHARE = 0.2


class Weights(NamedTuple):
    tallies: Floats
    prior: Floats


@cache
def shipped_weights() -> Weights:
    return Weights(**{key: np.array(values) for key, values in json.loads(WEIGHTS_FILE.read_text()).items()})


class Vote:
    def __init__(self, calibration: Calibration, plane: ChromaPlane, weights: Weights | None = None) -> None:
        weights = weights or shipped_weights()
        self._plane = plane
        self._evidence = Evidence(plane.matrix)
        self._logs = np.zeros((2 * len(KINDS) * WARMTHS, TINTS), np.float32)
        self._scratch = np.zeros((WARMTHS + 2 * _REACH, TINTS), np.float32)
        self._weights = weights.tallies.astype(np.float32)

        inside = np.zeros((WARMTHS, TINTS), bool)
        inside[_ROWS_ASIDE:-_ROWS_ASIDE, _COLUMNS_ASIDE:-_COLUMNS_ASIDE] = True
        self._places = np.flatnonzero(inside)
        self.candidates = grid_points()[inside]
        self.prior_terms = _prior_terms(*plane.along_curve(self.candidates))
        self._prior = np.full(_GRID, -1e9, np.float32)
        self._prior[self._places] = self.prior_terms @ weights.prior + self._expectation(calibration)
        self._kernel = _scoring_kernel()

    def _expectation(self, calibration: Calibration) -> Floats | float:
        """A bump in the prior: the expected light wins while it is plausible, and has no pull once it is not."""
        expected = calibration.light_prior
        if expected is None:
            return 0.0
        centre = self._plane.point(calibration.curve.white_at(expected.near_kelvin))
        bump: Floats = expected.strength / (1 + (abs(self.candidates - centre) / _NEUTRAL_WIDTH) ** 2 / 2)
        return bump

    def estimate(self, sample: Sample) -> Estimate | None:
        usable_share = self._evidence.tally(sample)
        if usable_share == 0:
            return None
        point, spread = self._kernel(
            self._evidence.tallies, _blurs(), self._scratch, self._logs, _TERMS, self._weights, self._prior
        )
        confidence = min(usable_share / _AMPLE_SHARE, 1) / (1 + (spread / _HALF_CONFIDENT_SPREAD) ** 2)
        return Estimate(self._plane.white(point), confidence)

    def white_points(self, sample: Sample, white: White) -> Pixels:
        return self._evidence.cells_near(self._plane.point(white), 2 * _NARROW)

    def tally_terms(self) -> Floats:
        """For fitting: candidates × the terms that `Weights.tallies` multiplies, of the last sample."""
        terms: Floats = self._logs.ravel()[self._places[:, None] + _TERMS]
        return terms


def _prior_terms(mireds: Floats, tints: Floats) -> Floats:
    """A line through knots in mired; and a slope and a bend to each side in tint, for cool lights and for warm."""
    knots = [np.interp(mireds, _MIRED_KNOTS, unit) for unit in np.eye(len(_MIRED_KNOTS))]
    warm = np.clip((mireds - 190) / 130, 0, 1)
    sides = [np.maximum(sign * tints * 10, 0) ** power for sign in (1, -1) for power in (1, 2)]
    return np.column_stack([*knots, *(side * share for side in sides for share in (warm, 1 - warm))])


@cache
def _blurs() -> Floats:
    """For each Gaussian: a matrix that blurs a row, then a row of its weights by distance in rows."""
    steps = np.arange(TINTS)
    tables = [
        np.exp(
            -0.5 * np.vstack([(steps[:, None] - steps) * STEP.imag / math.sqrt(2), steps * STEP.real]) ** 2 / width**2
        )
        for width in (_NARROW, _WIDE)
    ]
    # Products with the far tails would be denormal numbers, which are very slow.
    return np.where(np.array(tables) > 1e-4, tables, 0).astype(np.float32)


@traced(width=TINTS)
def _blur_and_log(tally: Plane, blur: Plane, scratch: Plane, out: Plane) -> None:
    across = [blur[column].load() for column in range(TINTS)]
    with tally.rows.count_up() as row:
        parts = [tally[row][column] * across[column] for column in range(TINTS)]
        scratch[row + _REACH].store(sum(parts[1:], parts[0]))
    with tally.rows.count_up() as row:
        parts = [scratch[row + step].load() * blur[TINTS][abs(step - _REACH)] for step in range(2 * _REACH + 1)]
        out[row].store((sum(parts[1:], parts[0]) + _FLOOR).log())


@cache
def _scoring_kernel() -> Kernel:
    def score(
        tallies: Floats, blurs: Floats, scratch: Floats, logs: Floats, terms: Pixels, weights: Floats, prior: Floats
    ) -> tuple[complex, float]:
        for grid in range(2 * len(KINDS)):
            tally = tallies[grid // 2 * WARMTHS :][:WARMTHS]
            _blur_and_log(tally, blurs[grid % 2], scratch, logs[grid * WARMTHS :])
        scores = prior[_MARGIN:-_MARGIN].copy()
        for term in range(len(terms)):
            values, weight = logs.reshape(-1)[_MARGIN + terms[term] :], weights[term]
            for at in range(len(scores)):
                scores[at] += weight * values[at]

        best = scores[0]
        for at in range(len(scores)):
            best = max(best, scores[at])
        total, mean, square = 0.0, 0j, 0.0
        for at in range(len(scores)):
            if scores[at] > best - 12:
                row, column = divmod(_MARGIN + at, TINTS)
                point, share = ORIGIN + complex(row * STEP.real, column * STEP.imag), math.exp(scores[at] - best)
                total += share
                mean += share * point
                square += share * (point.real**2 + point.imag**2)
        mean /= total
        return mean, math.sqrt(max(square / total - mean.real**2 - mean.imag**2, 0))

    row, table, cube = (array_type("float32", dimensions) for dimensions in (1, 2, 3))
    return compile_kernel(score, table, cube, table, table, array_type("int64", 1), row, row, fastmath=True)
