"""Auto white balance for one calibration: from a frame and the user's controls to a `Light` and a `Correction`."""

from rtcolor.balance import Estimate, Sample
from rtcolor.balance.adjustment import UNITY_GAINS, Adjustment
from rtcolor.balance.bumpless import BumplessTransfer, TransferState
from rtcolor.balance.grey_card import CardState
from rtcolor.balance.metering import Metering, Reading, Statistics
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.statistics.parts import ShadedFrame
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Pixels, White
from rtcolor.color.correction import Correction
from rtcolor.color.kelvin import LOCKED_KELVIN
from rtcolor.color.lens_shading import WHOLE_SENSOR
from rtcolor.color.orientation import Orientation
from rtcolor.color.pixel_format import PixelFormat, Planes
from rtcolor.controls import Controls
from rtcolor.controls.locks import KelvinLock, WhiteLock
from rtcolor.settings import Settings

_UNSEEN_STEP = 3e-4
"""Threshold, in the chroma plane, of about 0.01°: the correction is reused until the illuminant has moved this far."""

_ANY_GAINS = (1.1, 1.1)
"""Arbitrary gains for `typical_correction`. They are not 1, as with unity gains a backend might only copy a frame."""


class Balancer:
    """Learns the illuminant from frames. It keeps nothing that the user has set, and is given that with each call."""

    light: Light
    """The illuminant that is balanced for: the lock's, or else the estimate."""
    correction: Correction

    def __init__(self, calibration: CalibrationModel, settings: Settings, controls: Controls) -> None:
        self.calibration = calibration
        self.plane = ChromaPlane(calibration)
        self.camera_mireds = 0.0
        """How many mired warmer the camera's own white balance setting is than when it was calibrated."""
        self._settings = settings
        self._metering = Metering(calibration, self.plane, settings.estimator)
        self._adjustment = Adjustment(calibration, self.plane)
        self._handover = BumplessTransfer(calibration)
        prior = calibration.light_prior
        self.expected_white = calibration.curve.white_at(prior.near_kelvin if prior else LOCKED_KELVIN)
        """The illuminant that the calibration expects."""
        self.reset(controls)

    def reset(self, controls: Controls) -> None:
        """Forgets the frames so far, and starts from the illuminant that the calibration expects."""
        self._metering.reset(self.expected_white, controls)
        self._estimate = Estimate(self.expected_white, confidence=0.0)
        self._people_estimate = self._estimate
        self._solved_point: complex | None = None
        self._has_tracked = False
        self.solve(controls)

    def update(
        self, pixels: Pixels | Planes, format: PixelFormat, orientation: Orientation, seconds: float, controls: Controls
    ) -> None:
        """Brings `light` and `correction` up to date with a frame that came `seconds` after the last."""
        frame = ShadedFrame(pixels, format, self.correction.shading)
        if self._handover.state is TransferState.HOLDING:
            self._hold_output(frame, orientation, controls)
        else:
            if self.is_behind(controls):
                self.reset(controls)
            if frame.shading and not self._has_tracked:
                frame = self._under_its_own_shading(frame, orientation, controls)
            self._track(frame, orientation, seconds, controls)

    def take_people_white(self, white: White, controls: Controls) -> None:
        """Takes the white that people show, which serves until the next if the controls ask for it."""
        if self._handover.state is not TransferState.HOLDING:
            self._people_estimate = Estimate(white, confidence=1.0)
            self.solve(controls)

    @property
    def has_cut(self) -> bool:
        """Whether the last frame began another shot."""
        return self._metering.has_cut

    def work_ahead(self) -> bool:
        """Does a part of the next frame's estimate. Returns whether there was one to do."""
        return self._metering.work_ahead()

    def solve(self, controls: Controls) -> None:
        """Works out `light` and `correction` from the present estimate, under these controls."""
        # `trimmed` and `camera_mireds` change nothing unless a camera has been re-locked.
        illuminant = self._illuminant(controls)
        if self.keeps_grey(controls):
            gains = self._adjustment.offset(UNITY_GAINS, controls)
        else:
            gains = self._handover.trimmed(self._adjusted(illuminant.white, controls))
        on_curve, colour = self.calibration.solve(gains, controls.model)
        # The temperature that is reported is the illuminant's, whatever the gains are.
        as_calibrated = self.plane.shifted(illuminant.white, self.camera_mireds)
        if as_calibrated != gains:
            on_curve, _ = self.calibration.solve(as_calibrated)
        self.light = Light(illuminant.white, on_curve.kelvin, on_curve.tint, illuminant.confidence)
        self.correction = self._completed(colour)

    def keeps_grey(self, controls: Controls) -> bool:
        """Whether the picture has no colour and is given none. `light` is then the last that was seen in colour."""
        return self._metering.is_monochrome and not controls.locked

    def neutral_correction(self, controls: Controls) -> Correction:
        """Returns the correction as it would be at full strength and with no warmth or tint."""
        if not controls.adjusts_white:
            return self.correction
        gains = UNITY_GAINS if self.keeps_grey(controls) else self._handover.trimmed(self.light.white)
        return self._completed(self.calibration.at(gains, controls.model))

    def typical_correction(self, controls: Controls) -> Correction:
        """Returns a correction that needs the same kernels as a frame's would under these controls."""
        white = self.calibration.curve.white_at(LOCKED_KELVIN)
        colour = self.calibration.at(white, controls.model)
        return self._completed(colour._replace(gains=_ANY_GAINS))

    def is_behind(self, controls: Controls) -> bool:
        """Returns whether the region or the reference has changed since the last frame."""
        return self._metering.is_behind(controls)

    def reference_state(self, controls: Controls) -> CardState | None:
        if controls.reference is None or self.is_behind(controls):
            return None
        return self._metering.card_state

    @property
    def sample(self) -> Sample:
        """The sample of the last frame, or of the user's region of it."""
        return self._metering.sample

    def statistics(self) -> Statistics:
        return self._metering.statistics(self.light.white)

    def _under_its_own_shading(self, first: ShadedFrame, orientation: Orientation, controls: Controls) -> ShadedFrame:
        """Returns the first frame with the lens shading for its illuminant, which is estimated once just for this."""
        self._track(first, orientation, 0.0, controls)
        shading = self.correction.shading
        self.reset(controls)
        return ShadedFrame(first.pixels, first.format, shading)

    def _track(self, frame: ShadedFrame, orientation: Orientation, seconds: float, controls: Controls) -> None:
        self._has_tracked = True
        was_monochrome = self._metering.is_monochrome
        # Tracking goes on under a lock, so that unlocking needs no settling.
        reading = self._metering.update(frame, orientation, seconds)
        if self._metering.is_monochrome != was_monochrome:
            self._solved_point = None
            if controls.balances_on_people:
                self.solve(controls)
        self._follow(reading, controls)
        if self._handover.state is TransferState.FADING:
            self._handover.fade(seconds)
            self.solve(controls)

    def _follow(self, reading: Reading, controls: Controls) -> None:
        """Takes a reading as the estimate, and works out a new correction only if the change would be visible."""
        if controls.locked or controls.balances_on_people:
            self._estimate = self._as_estimate(reading)
            self._solved_point = None
        elif self._solved_point is None or abs(reading.point - self._solved_point) >= _UNSEEN_STEP:
            self._estimate = self._as_estimate(reading)
            self._solved_point = reading.point
            self.solve(controls)
        else:
            self._estimate = Estimate(self._estimate.white, reading.confidence)
            self.light = Light(self.light.white, self.light.kelvin, self.light.tint, reading.confidence)

    def _as_estimate(self, reading: Reading) -> Estimate:
        return Estimate(reading.card_white or self.plane.white(reading.point), reading.confidence)

    def _illuminant(self, controls: Controls) -> Estimate:
        if isinstance(controls.lock, WhiteLock):
            return Estimate(controls.lock.white, confidence=1.0)
        if isinstance(controls.lock, KelvinLock):
            as_calibrated = self.calibration.curve.white_for(controls.lock.kelvin, controls.lock.tint)
            return Estimate(self.plane.shifted(as_calibrated, -self.camera_mireds), confidence=1.0)
        if controls.balances_on_people:
            return self._people_estimate
        return self._estimate

    def _adjusted(self, white: White, controls: Controls) -> White:
        """Applies strength, warmth and tint, which are reckoned from the camera's setting when it was calibrated."""
        if not controls.adjusts_white:
            return white
        as_calibrated = self.plane.shifted(white, self.camera_mireds)
        adjusted = self._adjustment.adjusted(as_calibrated, controls)
        return self.plane.shifted(adjusted, -self.camera_mireds)

    def _completed(self, colour: Correction) -> Correction:
        """Adds lens shading and demosaicing to a correction's gains and CCM."""
        settings = self._settings
        shading = None
        if settings.lens_shading and self.calibration.lens_shading:
            shading = self.calibration.lens_shading.at(self.light.kelvin, settings.sensor_crop or WHOLE_SENSOR)
        return colour._replace(shading=shading, demosaic=settings.demosaic)

    # While a camera changes its own white balance; see bumpless.py and stream/relock.py

    def begin_camera_change(self) -> None:
        """Stops tracking, and holds the output's colour instead."""
        self._handover.begin()

    def _hold_output(self, frame: ShadedFrame, orientation: Orientation, controls: Controls) -> None:
        before = self._metering.sample.copy()
        self._metering.sample_only(frame, orientation)
        self._handover.hold(before, self._metering.sample, self._adjusted(self.light.white, controls), controls.model)
        self.solve(controls)

    def observed_camera_mireds(self, controls: Controls) -> float:
        """Returns how much cooler the camera's picture has become, going by the trim that makes up for it."""
        white = self._adjusted(self.light.white, controls)
        step = self.plane.point(white) - self.plane.point(self._handover.trimmed(white))
        return step.real / self.plane.slope.real

    def after_camera_change(self, white: White) -> White:
        """Returns what a white from before the camera's change has become in its picture."""
        return self._handover.trimmed(white)

    def end_camera_change(self, camera_mireds: float, controls: Controls) -> None:
        """Goes back to tracking, with no jump."""
        self._metering.resume(self.after_camera_change(self._metering.tracked_white))
        self._estimate = Estimate(self.after_camera_change(self._estimate.white), self._estimate.confidence)
        people_white = self.after_camera_change(self._people_estimate.white)
        self._people_estimate = Estimate(people_white, self._people_estimate.confidence)
        self._solved_point = None
        self.camera_mireds = camera_mireds
        new_gains = self._adjusted(self._illuminant(controls).white, controls)
        self._handover.end(self.correction.gains, new_gains)
        self.solve(controls)
