"""From frames to the `Correction` for each: the sampler, an estimator, the tracker, exposure and the user's lock."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from rtcolor.balance import SIDE, Estimator, Sample, checked_white
from rtcolor.balance.bumpless import Trim
from rtcolor.balance.exposure import AutoExposure
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.sampling import Sampler
from rtcolor.balance.sums import Band, GreyWorld
from rtcolor.balance.taste import Taste
from rtcolor.balance.tracker import Tracker
from rtcolor.balance.vote import Vote
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import Calibration
from rtcolor.color import Pixels, White
from rtcolor.color.correction import Correction
from rtcolor.color.kelvin import LOCKED_KELVIN, checked_kelvin
from rtcolor.color.lens_shading import WHOLE_SENSOR
from rtcolor.color.pixel_format import PixelFormat, Planes
from rtcolor.errors import InputError
from rtcolor.settings import Settings

_USUAL_PERIOD_SECONDS = 1 / 30
_UNSEEN_STEP = 3e-4  # about 0.01°; until the light has moved this far, the last correction serves


class Statistics(NamedTuple):
    """Of the last frame, for showing."""

    sample: Sample
    white_points: Pixels
    """Which of its cells count as white."""


class Balancer:
    light: Light
    correction: Correction
    _applied: complex | None

    def __init__(self, calibration: Calibration, settings: Settings) -> None:
        self._calibration, self.settings = calibration, settings
        self._sample: Sample = np.zeros((SIDE, SIDE, 4), np.float32)
        self._plane = ChromaPlane(calibration)
        self._sampler = Sampler(calibration.transfer, calibration.black_level)
        self._estimator = _estimator(settings.estimator, calibration, self._plane)
        self._shading = calibration.lens_shading if settings.lens_shading else None
        self._auto_exposure = AutoExposure() if settings.exposure == "auto" else None
        self._taste, self._trim = Taste(calibration, self._plane), Trim(calibration)
        self.camera_mireds = 0.0
        """How much warmer an illuminant the camera's own white balance is set for than when it was calibrated."""
        self.locked = self._holding = False
        self.reset()

    def reset(self) -> None:
        expected = self._calibration.light_prior
        white = self._calibration.curve.white_at(expected.near_kelvin if expected else LOCKED_KELVIN)
        self._tracker = Tracker(self._plane, self._estimator, self._plane.point(white))
        self._time: float | None = None
        if self._auto_exposure:
            self._auto_exposure.reset()
        if not self.locked:
            self._use(white, 0.0)

    def lock(self, white: White | None = None, kelvin: float | None = None) -> None:
        if white is not None and kelvin is not None:
            raise InputError("lock to a white or to a temperature, not to both")
        if kelvin is not None:
            white = self._plane.shifted(self._calibration.curve.white_at(checked_kelvin(kelvin)), -self.camera_mireds)
        self._use(self.light.white if white is None else checked_white(white), 1.0)
        self.locked = True

    def shift(self, mireds: float) -> None:
        """Locks the light so that the picture is this much warmer, or if negative cooler. The tint stays."""
        self.lock(self._plane.shifted(self.light.white, -mireds))

    def adjust(self, **options: Any) -> None:
        """Changes `model`, `strength` or `warmth`."""
        self.settings = replace(self.settings, **options)
        self._use(self.light.white, self.light.confidence, self._applied)

    @contextmanager
    def all_or_none(self) -> Iterator[None]:
        """Takes back any lock or adjustment if there is an error."""
        before = self.settings, self.locked, self.light, self.correction, self._applied
        try:
            yield
        except BaseException:
            self.settings, self.locked, self.light, self.correction, self._applied = before
            raise

    def update(self, pixels: Pixels | Planes, format: PixelFormat, time: float | None = None) -> Correction:
        """The correction for this frame. Tracking goes on under a lock, so that unlocking needs no settling."""
        seconds = self._seconds_until(perf_counter() if time is None else time)
        before = self._sample.copy() if self._holding else None
        self._sample = sample = self._sampler.sample(pixels, format, self.correction.shading)
        if before is not None:
            self._trim.hold(before, sample, self._wanted_white(self.light.white), self.settings.model)
            self.adjust()
        else:
            self._tracker.update(sample, seconds)
            self.follow_tracker()
            if self._trim:
                self._trim.fade(seconds)
                self.adjust()
        if self._auto_exposure:
            self._auto_exposure.update(sample, self.light.white, getattr(format, "peak", 1.0), seconds)
            self.correction = self._completed(self.correction)
        return self.correction

    def follow_tracker(self) -> None:
        if self.locked:
            return
        point, confidence = self._tracker.point, self._tracker.confidence
        if self._applied is None or abs(point - self._applied) >= _UNSEEN_STEP:
            self._use(self._plane.white(point), confidence, point)
        else:
            self.light = replace(self.light, confidence=confidence)

    # While the camera changes its own white balance

    def hold_output(self) -> None:
        self._holding = True

    @property
    def held_mireds(self) -> float:
        """How much cooler the camera's picture has become, if that is all that the trim has made up for."""
        white = self._wanted_white(self.light.white)
        return (self._plane.point(white) - self._plane.point(self._trim.on(white))).real / self._plane.slope.real

    def release_output(self, camera_mireds: float) -> None:
        held, tracked = self.correction.gains, self._trim.on(self._plane.white(self._tracker.point))
        white, self.camera_mireds, self._holding = self._trim.on(self.light.white), camera_mireds, False
        self._tracker.resume(self._plane.point(tracked))
        self._trim.bridge(self._wanted_white(white), held)
        self._use(white, self.light.confidence)

    def _wanted_white(self, white: White) -> White:
        strength, warmth, shifted = self.settings.strength, self.settings.warmth, self._plane.shifted
        if (strength, warmth) == (1, 0):
            return white
        return shifted(self._taste.applied(shifted(white, self.camera_mireds), strength, warmth), -self.camera_mireds)

    def _use(self, white: White, confidence: float, tracked_point: complex | None = None) -> None:
        applied = self._trim.on(self._wanted_white(white))
        light, colour = self._calibration.solve(applied, self.settings.model)
        if (as_calibrated := self._plane.shifted(white, self.camera_mireds)) != applied:
            light, _ = self._calibration.solve(as_calibrated)
        self.light = Light(white, light.kelvin, light.tint, confidence)
        self.correction, self._applied = self._completed(colour), tracked_point

    def _completed(self, colour: Correction) -> Correction:
        settings = self.settings
        shading = self._shading.at(self.light.kelvin, settings.sensor_crop or WHOLE_SENSOR) if self._shading else None
        stops = self._auto_exposure.stops if self._auto_exposure else float(settings.exposure)
        return colour._replace(peak=2**stops, shading=shading, demosaic=settings.demosaic)

    def statistics(self) -> Statistics:
        return Statistics(self._sample.copy(), self._estimator.white_points(self._sample, self.light.white))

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


def _estimator(name: str, calibration: Calibration, plane: ChromaPlane) -> Estimator:
    if name == "vote":
        return Vote(calibration, plane)
    return Band(calibration.curve) if name == "band" else GreyWorld()
