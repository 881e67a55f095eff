"""The default estimator: white points vote for candidate illuminants on and around the calibrated curve.

Two networks turn the tallies into a probability for each candidate. A calibration for finished pictures adds one more
answer, that there is no cast. The estimate is the point with the least expected error, which gives the confidence.
"""

import logging

import numpy as np

from rtcolor.balance import Estimate, Sample, grid
from rtcolor.balance.evidence import Evidence
from rtcolor.balance.network import Network, log_maps, shipped_weights
from rtcolor.balance.plane import ChromaPlane
from rtcolor.calibration.model import Calibration
from rtcolor.color import Floats, Pixels, White
from rtcolor.color.kelvin import LOCKED_KELVIN

_log = logging.getLogger(__name__)
_MIRED_KNOTS = (0, 100, 150, 200, 280, 360, 450, 550)
_TYPICAL_CCM_DIAGONAL = 1.7
_HALF_CONFIDENT_ERROR = 0.12
"""In the chroma plane: about 3° in camera RGB."""
_AMPLE_SHARE = 0.2
"""With fewer of the cells usable, the confidence falls in proportion."""
_TEMPERATURE = 1.5
"""Of the softmax. Trained on three cameras' scenes, the network is too sure of itself on others."""
_DOUBT = 0.25
"""Each such width of the candidates' spread adds 1 to the log odds of "no cast": a vague cast is better left alone."""
_MEDIAN_ROUNDS, _MEDIAN_STEP = 12, 1e-4
_CANDIDATE_RADIUS, _NO_CAST_RADIUS = 0.06, 0.002
"""In the chroma plane. A candidate stands for the grid step around it; "no cast" is one point."""
_WHITE_RADIUS = 0.08
_AREA, _EDGES = grid.KINDS.index("area"), grid.KINDS.index("edges")
_GREY_SCALE_SHARE, _GREY_SCALE_REACH = (0.6, 0.72), (0.12, 0.2)
"""Of the cells and of the edges, that are of one colour; and how near the estimate that must lie. Natural scenes
hardly ever come to this share."""
_PINNED_SHARE = 0.4
"""With this much of the probability on the outermost candidates, the illuminant probably lies beyond them."""
_STRAY_SHARE = 0.01
"""The same, with less than this share of the brightest cells' votes among the candidates."""


class Ballot:
    """The candidates as one calibration has them."""

    def __init__(self, calibration: Calibration, plane: ChromaPlane) -> None:
        self.origin, self.no_cast = grid.ORIGIN, None
        """`no_cast` is the candidate at which a finished picture is expected to lie."""
        steps = grid.CANDIDATES @ (grid.STEP.real, 1j * grid.STEP.imag)
        if calibration.light_prior:
            expected = plane.point(calibration.curve.white_at(calibration.light_prior.near_kelvin))
            self.no_cast = int(np.argmin(abs(self.origin + steps - expected)))
            self.origin = expected - complex(steps[self.no_cast])
        self.points: Floats = self.origin + steps
        self.context = _context(calibration, *plane.along_curve(self.points))
        self._strength = calibration.light_prior.strength if calibration.light_prior else 0.0

    def decide(self, scores: Floats) -> tuple[complex, float]:
        """From the network's scores: the estimate, and its expected error."""
        points, log_odds = self.points, scores[:, 0]
        probabilities = _softmax(log_odds / _TEMPERATURE)
        radii = np.full(len(points), _CANDIDATE_RADIUS)
        if self.no_cast is not None:
            points, radii = np.append(points, points[self.no_cast]), np.append(radii, _NO_CAST_RADIUS)
            doubt = probabilities @ abs(self.points - probabilities @ self.points) / _DOUBT
            no_cast = _softmax(np.append(log_odds, scores[self.no_cast, 1] + self._strength + doubt))[-1]
            probabilities = np.append(probabilities * (1 - no_cast), no_cast)
        return _geometric_median(points, radii, probabilities)


class Vote:
    def __init__(self, calibration: Calibration, plane: ChromaPlane) -> None:
        self._plane = plane
        self._ballot = ballot = Ballot(calibration, plane)
        self._evidence = Evidence(plane.matrix, ballot.origin)
        self._networks = [Network(ballot.context, weights) for weights in shipped_weights()]
        self.accumulate = self._evidence.add
        self._outermost = ((grid.CANDIDATES[0] == grid.CANDIDATES) | (grid.CANDIDATES[-1] == grid.CANDIDATES)).any(1)
        self._has_advised = False
        self._begun: tuple[Floats, Floats, Floats] | None = None

    def forget(self) -> None:
        self._evidence.forget()
        self._begun = None

    def prepare(self) -> None:
        self._begun = self._begun or self._begin()

    def _begin(self) -> tuple[Floats, Floats, Floats]:
        tallies = self._evidence.take()
        maps = log_maps(tallies)
        return tallies, maps, self._networks[0].scores(maps)

    def estimate(self) -> Estimate | None:
        (tallies, maps, scores), self._begun = self._begun or self._begin(), None
        if (usable_share := self._evidence.usable_share) == 0:
            return None
        scores = sum((network.scores(maps) for network in self._networks[1:]), scores) / len(self._networks)
        self._advise_if_pinned(tallies, _softmax(scores[:, 0]))
        point, error = self._ballot.decide(scores)
        if self._ballot.no_cast is None:
            point = _toward_grey_scale(point, tallies, self._ballot.origin)
        confidence = min(usable_share / _AMPLE_SHARE, 1) / (1 + (error / _HALF_CONFIDENT_ERROR) ** 2)
        return Estimate(self._plane.white(point), confidence)

    def white_points(self, sample: Sample, white: White) -> Pixels:
        return self._evidence.cells_near(self._plane.point(white), _WHITE_RADIUS)

    def _advise_if_pinned(self, tallies: Floats, probabilities: Floats) -> None:
        if self._has_advised:
            return
        among = tallies[*grid.CANDIDATES.T, grid.KINDS.index("brightest")].sum()
        if probabilities[self._outermost].sum() > _PINNED_SHARE or among < _STRAY_SHARE:
            self._has_advised = True
            _log.info("the colours lie beyond the calibrated curve; if that is a cast, try --estimator grey-world")


def _toward_grey_scale(point: complex, tallies: Floats, origin: complex) -> complex:
    """A chart or a page that fills the frame gives its white more exactly than networks trained on scenes do."""
    highest = np.unravel_index(tallies[1:-1, 1:-1, _AREA].argmax(), (grid.ROWS - 2, grid.COLUMNS - 2))
    row, column = map(int, highest)
    peak = tallies[row : row + 3, column : column + 3]
    share = min(peak[..., _AREA].sum(), peak[..., _EDGES].sum())
    if share <= _GREY_SCALE_SHARE[0]:
        return point
    down, across = (np.average(np.arange(3), weights=peak[..., _AREA].sum(axis)) for axis in (1, 0))
    grey = origin + complex((row + down) * grid.STEP.real, (column + across) * grid.STEP.imag)
    trust = np.interp(share, _GREY_SCALE_SHARE, (0, 1)) * np.interp(abs(grey - point), _GREY_SCALE_REACH, (1, 0))
    return point + (grey - point) * float(trust)


def _context(calibration: Calibration, mireds: Floats, tints: Floats) -> Floats:
    """For each candidate: its place along and beside the curve, and what kind of camera this is."""
    knots = [np.interp(mireds, _MIRED_KNOTS, unit) for unit in np.eye(len(_MIRED_KNOTS))]
    sides = [np.maximum(sign * tints * 10, 0) for sign in (1, -1)]
    processed = calibration.encoding != "linear"
    # A sensor whose channels overlap more needs a stronger CCM, and shows every surface nearer to white.
    ccm = calibration.at(calibration.curve.white_at(LOCKED_KELVIN), "linear").ccm
    overlap = 0 if processed else np.clip(np.trace(ccm) / 3 - _TYPICAL_CCM_DIAGONAL, -0.4, 0.4)
    camera = (np.full(len(mireds), float(fact)) for fact in (processed, bool(calibration.light_prior), overlap))
    return np.column_stack([*knots, *sides, *camera])


def _softmax(log_odds: Floats) -> Floats:
    odds: Floats = np.exp(log_odds - log_odds.max())
    odds /= odds.sum()
    return odds


def _geometric_median(points: Floats, radii: Floats, probabilities: Floats) -> tuple[complex, float]:
    """By Weiszfeld's iteration, with the expected distance to it. An answer with over half the probability wins it."""
    likely = probabilities > 1e-5
    points, radii, probabilities = points[likely], radii[likely], probabilities[likely]
    median = probabilities @ points / probabilities.sum()
    for _ in range(_MEDIAN_ROUNDS):
        pulls = probabilities / np.hypot(abs(points - median), radii)
        median, before = pulls @ points / pulls.sum(), median
        if abs(median - before) < _MEDIAN_STEP:
            break
    return complex(median), float(probabilities @ abs(points - median))
