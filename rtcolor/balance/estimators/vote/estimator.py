"""The default estimator: white points vote for candidate illuminants on and around the calibrated curve.

`histogram.py` counts the votes in the bins of `bins.py`. Two networks (`network.py`) turn the histogram into a
probability for each candidate. A calibration for finished pictures adds one more answer, that there is no cast.
The estimate is the point with the least expected error (`candidates.py`), and that error gives the confidence.
"""

import logging
from functools import reduce

import numpy as np

from rtcolor.balance import Estimate, Sample
from rtcolor.balance.estimators.vote import bins
from rtcolor.balance.estimators.vote.candidates import Candidates, softmax
from rtcolor.balance.estimators.vote.histogram import Histogram
from rtcolor.balance.estimators.vote.network import Network, log_maps, shipped_weights
from rtcolor.balance.plane import ChromaPlane
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Floats, Pixels, White

_log = logging.getLogger(__name__)

_HALF_CONFIDENT_ERROR = 0.12
"""The expected error in the chroma plane at which the confidence is a half: about 3° in camera RGB."""

_AMPLE_SHARE = 0.2
"""Threshold: with a smaller share of the cells usable, the confidence falls in proportion."""

_WHITE_RADIUS = 0.08
"""Threshold, in the chroma plane: a cell this near the illuminant is shown as a white point."""

_GREY_SCALE_SHARES = (0.6, 0.72)
"""Soft threshold: as the share of the cells, and of the edges, that have one colour rises through this range, the frame
comes to count as a grey scale. Natural scenes hardly ever reach it."""

_GREY_SCALE_DISTANCES = (0.12, 0.2)
"""Soft threshold, in the chroma plane: a grey scale's colour counts in full within the first distance of the estimate,
and not at all beyond the second."""

_PINNED_SHARE = 0.4
"""Threshold: with more of the probability on the outermost candidates, the illuminant probably lies beyond them."""

_STRAY_SHARE = 0.01
"""Threshold: with a smaller share of the brightest cells' votes among the candidates, the illuminant probably lies
beyond them."""

_AREA = bins.KINDS.index("area")
_BRIGHTEST = bins.KINDS.index("brightest")
_EDGES = bins.KINDS.index("edges")


class _Scoring:
    """The networks' scores for one histogram. They can be worked out one network at a time."""

    def __init__(self, histogram: Floats, networks: list[Network]) -> None:
        self.histogram = histogram
        self.decision: tuple[complex, float] | None = None
        """The point that the scores give, and its expected error."""
        self._networks = networks
        self._maps: Floats | None = None
        self._scores: list[Floats] = []

    def run_next_network(self) -> bool:
        """Runs the next network that has yet to score the histogram. Returns whether there was one."""
        if len(self._scores) == len(self._networks):
            return False
        if self._maps is None:
            self._maps = log_maps(self.histogram)
        network = self._networks[len(self._scores)]
        self._scores.append(network.scores(self._maps))
        return True

    def mean_scores(self) -> Floats:
        while self.run_next_network():
            pass
        return reduce(np.add, self._scores) / len(self._scores)


class Vote:
    """An `Estimator` that scores candidate illuminants by the colours around each."""

    def __init__(self, calibration: CalibrationModel, plane: ChromaPlane) -> None:
        self._plane = plane
        self._trim = calibration.estimate_trim
        self._candidates = Candidates(calibration, plane)
        self._histogram = Histogram(plane.matrix, self._candidates.origin)
        self._networks = [Network(self._candidates.context, weights) for weights in shipped_weights()]
        self._has_advised = False
        self._prepared: _Scoring | None = None

    def accumulate(self, sample: Sample) -> None:
        self._histogram.add(sample)

    def forget(self) -> None:
        self._histogram.forget()
        self._prepared = None

    def prepare(self) -> None:
        if self._prepared is None:
            self._prepared = _Scoring(self._histogram.take(), self._networks)

    def work_ahead(self) -> bool:
        scoring = self._prepared
        if scoring is None or scoring.decision or self._histogram.usable_share == 0:
            return False
        if not scoring.run_next_network():
            scoring.decision = self._decide(scoring)
        return True

    def estimate(self) -> Estimate | None:
        scoring = self._prepared or _Scoring(self._histogram.take(), self._networks)
        self._prepared = None
        usable_share = self._histogram.usable_share
        if usable_share == 0:
            return None
        point, error = scoring.decision or self._decide(scoring)
        confidence = min(usable_share / _AMPLE_SHARE, 1) / (1 + (error / _HALF_CONFIDENT_ERROR) ** 2)
        red, blue = self._plane.white(point)
        red_trim, blue_trim = self._trim
        return Estimate((red * red_trim, blue * blue_trim), confidence)

    def white_points(self, sample: Sample, white: White) -> Pixels:
        return self._histogram.cells_near(self._plane.point(white), _WHITE_RADIUS)

    def _decide(self, scoring: _Scoring) -> tuple[complex, float]:
        scores = scoring.mean_scores()
        self._advise_if_out_of_reach(scoring.histogram, scores)
        point, error = self._candidates.decide(scores)
        if self._candidates.no_cast is None:
            point = _toward_grey_scale(point, scoring.histogram, self._candidates.origin)
        return point, error

    def _advise_if_out_of_reach(self, histogram: Floats, scores: Floats) -> None:
        """Says, once, that the illuminant seems to lie beyond the candidates."""
        if self._has_advised:
            return
        top, left = bins.CANDIDATES[0]
        bottom, right = bins.CANDIDATES[-1]
        share_among_candidates = histogram[top : bottom + 1, left : right + 1, _BRIGHTEST].sum()
        outermost_probability = softmax(scores[:, 0]) @ bins.IS_OUTERMOST
        if outermost_probability > _PINNED_SHARE or share_among_candidates < _STRAY_SHARE:
            self._has_advised = True
            _log.info("the colours lie beyond the calibrated curve; if that is a cast, try --estimator grey-world")


def _toward_grey_scale(point: complex, histogram: Floats, origin: complex) -> complex:
    """Moves an estimate to the frame's commonest colour, if nearly all of the frame is of that colour.

    A chart or a page that fills the frame gives its white more exactly than networks trained on scenes do.
    """
    inner = histogram[1:-1, 1:-1, _AREA]
    top, left = map(int, np.unravel_index(inner.argmax(), inner.shape))
    around_peak = histogram[top : top + 3, left : left + 3]
    area = around_peak[..., _AREA]
    share = min(area.sum(), around_peak[..., _EDGES].sum())
    if share <= min(_GREY_SCALE_SHARES):
        return point
    row = top + np.average(np.arange(3), weights=area.sum(axis=1))
    column = left + np.average(np.arange(3), weights=area.sum(axis=0))
    grey = origin + complex(row * bins.STEP.real, column * bins.STEP.imag)
    trust_by_share = np.interp(share, _GREY_SCALE_SHARES, (0, 1))
    trust_by_distance = np.interp(abs(grey - point), _GREY_SCALE_DISTANCES, (1, 0))
    return point + (grey - point) * float(trust_by_share * trust_by_distance)
