"""From frames to the `Correction` for each: the sampler, an estimator, the tracker and the user's lock."""

import math
import time as clock

import numpy as np

from rtcolor.balance import ESTIMATORS, SIDE, Estimator, Sample, checked_white
from rtcolor.balance.band import Band
from rtcolor.balance.plane import TYPICAL_SLOPE, ChromaPlane
from rtcolor.balance.sampling import Sampler
from rtcolor.balance.tracker import Tracker
from rtcolor.balance.vote import Vote
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import Calibration, curve_of, document_of, light_with
from rtcolor.color import Pixels, White
from rtcolor.color.correction import MODELS, Correction, Model
from rtcolor.color.kelvin import checked_kelvin
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import InputError, require_choice

_USUAL_KELVIN = 4600
_USUAL_PERIOD_SECONDS = 1 / 30
_UNSEEN_STEP = 3e-4  # about 0.01°; until the light has moved this far, the last correction serves


class Balancer:
    def __init__(self, calibration: Calibration, model: Model = "nsrm", estimator: str = "vote") -> None:
        require_choice("model", model, MODELS)
        require_choice("estimator", estimator, ESTIMATORS)
        self.calibration, self.model = calibration, model
        self.sample: Sample = np.zeros((SIDE, SIDE, 4), np.float32)
        """Of the last frame."""
        self._plane = ChromaPlane(calibration)
        self._sampler = Sampler(calibration.encoding, calibration.black_level)
        self._estimator: Estimator = (
            Vote(calibration, self._plane) if estimator == "vote" else Band(curve_of(calibration))
        )
        self._lock: Light | None = None
        self._correction: tuple[tuple[White, Model], Correction] | None = None
        self.reset()

    @property
    def locked(self) -> bool:
        return self._lock is not None

    def reset(self) -> None:
        expected = document_of(self.calibration).light_prior
        white = curve_of(self.calibration).white_at(expected.near_kelvin if expected else _USUAL_KELVIN)
        self._tracker = Tracker(self._plane, self._plane.point(white))
        self._time: float | None = None
        self._applied: complex | None = None
        self.light = self._lock or light_with(self.calibration, white, confidence=0.0)

    def lock(self, white: White | None = None, kelvin: float | None = None) -> None:
        if white is not None and kelvin is not None:
            raise InputError("lock to a white or to a temperature, not to both")
        if kelvin is not None:
            white = curve_of(self.calibration).white_at(checked_kelvin(kelvin))
        self._applied = None
        self.light = self._lock = light_with(
            self.calibration, self.light.white if white is None else checked_white(white)
        )

    def warm_up(self, mireds: float) -> None:
        """Locks the light so that the picture is this much warmer, or if negative cooler."""
        self.lock(self._plane.white(self._plane.point(self.light.white) - mireds * TYPICAL_SLOPE))

    def unlock(self) -> None:
        self._lock = None

    def update(self, pixels: Pixels, format: PixelFormat, time: float | None = None) -> Correction:
        """The correction for this frame. Tracking goes on under a lock, so that unlocking needs no settling."""
        seconds = self._seconds_until(clock.monotonic() if time is None else time)
        self.sample = sample = self._sampler.sample(pixels, format)
        self._tracker.update(sample, self._estimator.estimate(sample), seconds)
        point, confidence, light = self._tracker.point, self._tracker.confidence, self.light
        if self._lock:
            self.light, self._applied = self._lock, None
        elif self._applied is not None and abs(point - self._applied) < _UNSEEN_STEP:
            self.light = Light(light.white, light.kelvin, light.tint, confidence)
        else:
            self.light, self._applied = light_with(self.calibration, self._plane.white(point), confidence), point
        return self.correction()

    def correction(self) -> Correction:
        """For the present light and model."""
        if self._correction is None or self._correction[0] != (self.light.white, self.model):
            self._correction = (self.light.white, self.model), self.calibration.at(self.light, self.model)
        return self._correction[1]

    def white_points(self) -> Pixels:
        """Which cells of the last frame's sample count as white."""
        return self._estimator.white_points(self.sample, self.light.white)

    def _seconds_until(self, time: float) -> float:
        try:
            finite = math.isfinite(time)
        except TypeError:
            finite = False
        if not finite:
            raise InputError(f"time must be a finite number of seconds, not {time!r}")
        last, self._time = self._time, float(time)
        if last is None:
            return 0.0
        # Time that stands still or runs back, as when a clip loops, must not freeze the tracker.
        return self._time - last if self._time > last else _USUAL_PERIOD_SECONDS
