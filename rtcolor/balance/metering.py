"""Metering for the white balance: from the frames of a stream to a reading of its illuminant.

The reading is the grey card's, once one that the user has marked has been seen, and else the tracker's.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rtcolor.balance import IGNORED_CELL, SIDE, Estimator, Sample
from rtcolor.balance.estimators.band import Band
from rtcolor.balance.estimators.function import FunctionEstimator
from rtcolor.balance.estimators.grey_world import GreyWorld
from rtcolor.balance.estimators.vote.estimator import Vote
from rtcolor.balance.grey_card import CARD_CELLS, CardState, GreyCard
from rtcolor.balance.masks.letterbox import Borders
from rtcolor.balance.masks.monochrome import Chroma, MonochromeDetector
from rtcolor.balance.masks.overlay_filter import OverlayFilter
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.statistics.parts import ShadedFrame, cells_of_reference
from rtcolor.balance.statistics.sampling import Sampler
from rtcolor.balance.tracking.tracker import Tracker
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Pixels, White
from rtcolor.color.lens_shading import Crop
from rtcolor.color.orientation import Orientation
from rtcolor.color.pixel_format import BAYER_LAYOUTS, PixelFormat, Planes
from rtcolor.controls import Controls
from rtcolor.settings import EstimatorFunction, EstimatorName

_Choice = EstimatorName | EstimatorFunction | None

_PREDICTED_CONFIDENCE = 0.5
"""Confidence that is reported while a grey card cannot be read, and its white is predicted from the background."""


class Reading(NamedTuple):
    """The illuminant, as the frames so far show it."""

    point: complex
    """Its place in the chroma plane."""
    confidence: float
    card_white: White | None
    """Its exact white, if the reading is a grey card's."""


class Statistics(NamedTuple):
    """What was measured of the last frame, for a view to show."""

    sample: Sample
    white_points: Pixels
    """Which of the sample's cells count as white."""


class Metering:
    """Samples each frame, and follows the illuminant in the samples. Call `reset` before the first frame."""

    def __init__(self, calibration: CalibrationModel, plane: ChromaPlane, estimator: _Choice) -> None:
        self.sample: Sample = np.zeros((SIDE, SIDE, 4), np.float32)
        """The sample of the last frame."""
        self._plane = plane
        self._is_linear = calibration.encoding == "linear"
        self._sampler = Sampler(calibration.transfer, calibration.black_level)
        self._card_sampler = Sampler(calibration.transfer, calibration.black_level, CARD_CELLS)
        self._estimator = OverlayFilter(_make_estimator(estimator, calibration, plane))

    def reset(self, start: White, controls: Controls) -> None:
        """Forgets the frames so far, and meters from now on the parts of the picture that the controls mark."""
        self._tracker = Tracker(self._plane, self._estimator, self._plane.point(start))
        self._borders = Borders()
        self._monochrome = MonochromeDetector()
        self._card = GreyCard()
        self._reference = controls.reference
        self._region = controls.marked_region

    def is_behind(self, controls: Controls) -> bool:
        """Returns whether the controls hold another region or reference than those that are being metered."""
        return self._reference != controls.reference or self._region != controls.marked_region

    @property
    def is_monochrome(self) -> bool:
        return self._monochrome.state is Chroma.MONOCHROME

    @property
    def has_cut(self) -> bool:
        return self._tracker.has_cut

    @property
    def card_state(self) -> CardState:
        return self._card.state

    @property
    def tracked_white(self) -> White:
        """The tracker's illuminant, whatever a grey card says."""
        return self._plane.white(self._tracker.point)

    def statistics(self, white: White) -> Statistics:
        return Statistics(self.sample.copy(), self._estimator.white_points(self.sample, white))

    def update(self, frame: ShadedFrame, orientation: Orientation, seconds: float) -> Reading:
        """Takes in a frame that came `seconds` after the last."""
        metered = frame.part(self._region, orientation)
        self.sample = self._sampler.sample(*metered)
        if self._reference:
            self._update_card(frame, self._reference, orientation, seconds)
        if self._is_linear or frame.format.layout in BAYER_LAYOUTS:
            # Nothing is drawn on a sensor's own numbers, and equal channels there are a colour like any other.
            self._tracker.update(self.sample, seconds)
        else:
            self._track_processed(metered.pixels, metered.format, seconds)
        return self._reading()

    def work_ahead(self) -> bool:
        """Does a part of the next frame's estimate. Returns whether there was one to do."""
        return self._estimator.work_ahead()

    def sample_only(self, frame: ShadedFrame, orientation: Orientation) -> None:
        """Takes a frame's `sample`, and learns nothing from it."""
        self.sample = self._sampler.sample(*frame.part(self._region, orientation))

    def resume(self, white: White) -> None:
        """Goes on from this illuminant, after frames that were only sampled."""
        self._tracker.resume(self._plane.point(white))
        self._card = GreyCard()

    def _update_card(self, frame: ShadedFrame, reference: Crop, orientation: Orientation, seconds: float) -> None:
        """Gives the grey card a sample of the reference, and one of its background."""
        card = self._card_sampler.sample(*frame.part(reference, orientation))
        background = self.sample.copy()
        background[cells_of_reference(reference, self._region, orientation)] = IGNORED_CELL
        self._card.update(card, background, seconds)

    def _track_processed(self, pixels: Pixels | Planes, format: PixelFormat, seconds: float) -> None:
        """Tracks a frame that a camera has processed, without its letterbox and overlays, unless it is monochrome."""
        picture = self._borders.remove(self.sample)
        self._monochrome.update(picture)
        if self.is_monochrome:
            self._tracker.hold()
            return
        self._estimator.read_extremes = partial(self._sampler.extremes, pixels, format)
        self._tracker.update(picture, seconds)
        self._estimator.read_extremes = None  # the frame may be a driver's buffer

    def _reading(self) -> Reading:
        card_white = self._card.white
        if card_white is None:
            return Reading(self._tracker.point, self._tracker.confidence, None)
        confidence = 1.0 if self._card.state is CardState.SEEN else _PREDICTED_CONFIDENCE
        return Reading(self._plane.point(card_white), confidence, card_white)


def _make_estimator(name: _Choice, calibration: CalibrationModel, plane: ChromaPlane) -> Estimator:
    if callable(name):
        return FunctionEstimator(name)
    if name is None:
        name = "vote" if calibration.has_curve else "grey-world"
    if name == "vote":
        return Vote(calibration, plane)
    if name == "band":
        return Band(calibration.curve)
    return GreyWorld()
