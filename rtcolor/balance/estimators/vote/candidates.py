"""The candidate illuminants of one calibration, and the choice among them once they have been scored."""

import math
from functools import cache

import numpy as np

from rtcolor.balance.estimators.vote import bins
from rtcolor.balance.plane import ChromaPlane
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.simd.compile import array_type
from rtcolor.simd.scalar import ScalarKernel, kernel_part

_MIRED_KNOTS = (0, 100, 150, 200, 280, 360, 450, 550)
"""The knots, in mired, that encode a candidate's colour temperature for the network, as weights on the nearest two."""

_TYPICAL_CCM_DIAGONAL = 1.7
"""The mean of the diagonal of a typical sensor's CCM."""

_SOFTMAX_TEMPERATURE = 1.5
"""Divisor of the log odds, which softens the probabilities. Trained on three cameras' scenes, the network is too sure
of itself on others."""

_DOUBT_SPREAD = 0.25
"""The spread of the likely candidates that adds 1 to the log odds of "no cast". A vague cast is better left alone."""

_CANDIDATE_RADIUS = 0.06
"""The radius, in the chroma plane, of the grid step that each candidate stands for."""

_NO_CAST_RADIUS = 0.002
"""The radius, in the chroma plane, that the answer "no cast" stands for. It is little more than a point."""

_MEDIAN_ROUNDS = 12
"""The most rounds in which the geometric median is sought."""

_MEDIAN_TOLERANCE = 1e-4
"""Tolerance, in the chroma plane: the search ends when a round moves the median less than this."""


class Candidates:
    """The grid's candidate illuminants, placed in the chroma plane of one calibration."""

    def __init__(self, calibration: CalibrationModel, plane: ChromaPlane) -> None:
        self.origin = bins.ORIGIN
        """Where the grid starts. It is moved a little, if need be, so that "no cast" falls on a candidate."""
        self.no_cast: int | None = None
        """The index of the candidate at which a finished picture is expected to lie, if the calibration has one."""
        self._no_cast_log_odds = 0.0
        _median_kernel()  # now, and not in the midst of a stream that begins black

        offsets = bins.CANDIDATES @ (bins.STEP.real, 1j * bins.STEP.imag)
        prior = calibration.light_prior
        if prior:
            expected = plane.point(calibration.curve.white_at(prior.near_kelvin))
            self.no_cast = int(np.argmin(abs(self.origin + offsets - expected)))
            self.origin = expected - complex(offsets[self.no_cast])
            self._no_cast_log_odds = prior.strength
        self.points: Floats = self.origin + offsets
        self.context = _context(calibration, *plane.along_curve(self.points))
        """A row for each candidate, of what the network is told about it."""

    def decide(self, scores: Floats) -> tuple[complex, float]:
        """Turns the network's scores into an estimate, and its expected error."""
        log_odds = scores[:, 0]
        probabilities = softmax(log_odds / _SOFTMAX_TEMPERATURE)
        radii = np.full(len(self.points), _CANDIDATE_RADIUS)
        if self.no_cast is None:
            return _geometric_median(self.points, radii, probabilities)

        mean = probabilities @ self.points
        spread = probabilities @ abs(self.points - mean)
        no_cast_log_odds = scores[self.no_cast, 1] + self._no_cast_log_odds + spread / _DOUBT_SPREAD
        no_cast_probability = softmax(np.append(log_odds, no_cast_log_odds))[-1]
        return _geometric_median(
            np.append(self.points, self.points[self.no_cast]),
            np.append(radii, _NO_CAST_RADIUS),
            np.append(probabilities * (1 - no_cast_probability), no_cast_probability),
        )


def softmax(log_odds: Floats) -> Floats:
    """Turns log odds into probabilities that sum to 1."""
    odds: Floats = np.exp(log_odds - log_odds.max())
    odds /= odds.sum()
    return odds


def _context(calibration: CalibrationModel, mireds: Floats, tints: Floats) -> Floats:
    """Describes each candidate: its place along and beside the curve, and what kind of camera this is."""
    knots = [np.interp(mireds, _MIRED_KNOTS, unit) for unit in np.eye(len(_MIRED_KNOTS))]
    greenness = np.maximum(tints * 10, 0)
    pinkness = np.maximum(-tints * 10, 0)
    is_processed = calibration.encoding != "linear"
    expects_no_cast = bool(calibration.light_prior)
    overlap = 0.0 if is_processed else _channel_overlap(calibration)
    camera = [np.full(len(mireds), float(fact)) for fact in (is_processed, expects_no_cast, overlap)]
    return np.column_stack([*knots, greenness, pinkness, *camera])


def _channel_overlap(calibration: CalibrationModel) -> float:
    """Returns how much more this sensor's channels overlap than a typical sensor's, going by its CCM's diagonal.

    More overlap needs a stronger CCM, and shows every surface nearer to white.
    """
    ccm = calibration.at(calibration.curve.white_at(LOCKED_KELVIN), "linear").ccm
    return float(np.clip(np.trace(ccm) / 3 - _TYPICAL_CCM_DIAGONAL, -0.4, 0.4))


def _geometric_median(points: Floats, radii: Floats, probabilities: Floats) -> tuple[complex, float]:
    """Finds the point with the least expected distance to `points`, and that distance, by Weiszfeld's iteration.

    An answer with over half of the probability wins outright.
    """
    likely = probabilities > 1e-5
    median, distance = _median_kernel().run(points[likely], radii[likely], probabilities[likely].astype(float))
    return complex(median), float(distance)


def _weiszfeld(points: Floats, radii: Floats, probabilities: Floats) -> tuple[complex, float]:
    total = 0j
    total_probability = 0.0
    for at in range(len(points)):
        total += probabilities[at] * points[at]
        total_probability += probabilities[at]
    median = total * (1 / total_probability)
    for _ in range(_MEDIAN_ROUNDS):
        previous = median
        median = _nearer_the_median(previous, points, radii, probabilities)
        if abs(median - previous) < _MEDIAN_TOLERANCE:
            break
    expected_distance = 0.0
    for at in range(len(points)):
        expected_distance += probabilities[at] * _distance(points[at], median, 0.0)
    return median, expected_distance


@kernel_part
def _nearer_the_median(guess: complex, points: Floats, radii: Floats, probabilities: Floats) -> complex:
    total = 0j
    total_pull = 0.0
    for at in range(len(points)):
        pull = probabilities[at] / _distance(points[at], guess, radii[at])
        total += pull * points[at]
        total_pull += pull
    return total * (1 / total_pull)


@kernel_part
def _distance(first: complex, second: complex, radius: float) -> float:
    """The distance between two points, which is never less than `radius`."""
    gap = first - second
    return math.sqrt(gap.real * gap.real + gap.imag * gap.imag + radius * radius)


@cache
def _median_kernel() -> ScalarKernel:
    row = array_type("float64", 1)
    return ScalarKernel(_weiszfeld, array_type("complex128", 1), row, row)
