"""From frames to corrections: joins the white balance, tone and people. It keeps nothing that the user has set."""

import math
import operator
from functools import partial
from typing import TYPE_CHECKING

from rtcolor import timeline
from rtcolor.balance.balancer import Balancer
from rtcolor.balance.statistics.parts import ShadedFrame
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.orientation import Area, Orientation
from rtcolor.color.pixel_format import LinearLight, Picture, PixelFormat, Planes
from rtcolor.controls import Controls, KeptSkin
from rtcolor.errors import InputError
from rtcolor.settings import Settings
from rtcolor.tone.auto_tone import AutoTone
from rtcolor.tone.exposure import AutoExposure
from rtcolor.tone.grading import exposed, fixed_stops, graded
from rtcolor.tone.people import People

if TYPE_CHECKING:
    from rtcolor.faces.balancer import FaceBalancer


class Estimation:
    """All that has been learnt from one stream's frames. One thread at a time may use it."""

    correction: Correction
    """The correction for the last frame. It stays the same object for as long as nothing in it changes."""

    def __init__(self, calibration: CalibrationModel, settings: Settings, controls: Controls) -> None:
        self.faces: FaceBalancer | None = None
        self._settings = settings
        self._auto_exposure: AutoExposure | None = None
        self._auto_tone: AutoTone | None = None
        self._composed_from: tuple[object, ...] = ()
        self.recalibrate(calibration, controls)

    def load_detector_for(self, controls: Controls) -> None:
        """Loads the face detector, and with it OpenCV, if it is needed. That may fail, or need a download."""
        if controls.follows_people and self.faces is None:
            from rtcolor.faces.balancer import FaceBalancer

            self.faces = FaceBalancer()

    @property
    def face_areas(self) -> tuple[Area, ...]:
        return self.faces.faces if self.faces else ()

    def recalibrate(self, calibration: CalibrationModel, controls: Controls) -> None:
        """Starts afresh with another calibration."""
        self.balancer = Balancer(calibration, self._settings, controls)
        self._forget_tone_and_people(controls)

    def reset(self, controls: Controls) -> None:
        """Forgets the frames so far."""
        self.balancer.reset(controls)
        self._forget_tone_and_people(controls)

    def update(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        orientation: Orientation,
        seconds: float,
        controls: Controls,
        *,
        live: bool,
    ) -> None:
        """Brings `correction` up to date with a frame that came `seconds` after the last."""
        is_remarked = self.balancer.is_behind(controls)
        if is_remarked:
            self._auto_exposure = None
            self._auto_tone = None
        self.balancer.update(pixels, format, orientation, seconds, controls)
        if self.faces and (is_remarked or self.balancer.has_cut):
            self.faces.reset()
        if controls.exposure == "auto" and not controls.auto_tone:
            self._auto_exposure = self._auto_exposure or AutoExposure()
            full_scale = format.peak if isinstance(format, LinearLight) else 1.0
            self._auto_exposure.update(self.balancer.sample, self.balancer.light.white, full_scale, seconds)
        if self.faces and controls.follows_people:
            with timeline.span("faces"):
                self.faces.follow(pixels, format, orientation, self._room_correction(controls), seconds, live=live)
                self._balance_people(self.faces, seconds, controls)
        if controls.auto_tone:
            with timeline.span("tone"):
                frame = ShadedFrame(pixels, format, self.balancer.correction.shading)
                self._update_tone(frame, orientation, seconds, controls)
        self._compose(controls)

    def solve(self, controls: Controls) -> None:
        """Works out `correction` for the last frame anew, under other controls."""
        self.balancer.solve(controls)
        if controls.exposure != "auto" or controls.auto_tone:
            self._auto_exposure = None
        if not controls.auto_tone:
            self._auto_tone = None
        if self.faces and controls.follows_people:
            self._balance_people(self.faces, math.inf, controls)
        elif self.faces:
            self.faces.reset()
        self._compose(controls)

    def is_behind(self, controls: Controls) -> bool:
        """Returns whether the controls ask for something that was not measured in the last frame."""
        if self.faces and controls.follows_people and not self.faces.has_seen_a_frame:
            return True
        if controls.auto_tone and self._auto_tone is None:
            return True
        if controls.exposure == "auto" and not controls.auto_tone and self._auto_exposure is None:
            return True
        return self.balancer.is_behind(controls)

    def catch_up(
        self, pixels: Pixels | Planes, format: PixelFormat, orientation: Orientation, controls: Controls
    ) -> None:
        """Reads the last frame again, for what `is_behind` says that it lacks."""
        self._auto_tone = None
        self.update(pixels, format, orientation, 0.0, controls, live=False)

    def skin_to_keep(self, last_frame: tuple[Picture, Orientation] | None, controls: Controls) -> KeptSkin:
        """Returns the largest face's colour as it is shown. If people are not followed, it reads `last_frame` now."""
        assert self.faces
        if self.faces.has_seen_a_frame:
            return self.faces.skin_to_keep()
        if last_frame is None:
            raise InputError("there is no picture yet, and so no face whose skin could be kept")
        picture, orientation = last_frame
        room = self._room_correction(controls)
        try:
            self.faces.follow(*picture, orientation, room, 0.0, live=False)
            self.faces.balance(self.balancer, room, math.inf, controls)
            return self.faces.skin_to_keep()
        finally:
            self.faces.reset()

    def _forget_tone_and_people(self, controls: Controls) -> None:
        self._auto_exposure = None
        self._auto_tone = None
        self._composed_from = ()
        if self.faces:
            self.faces.reset()
        self._compose(controls)

    def _update_tone(self, frame: ShadedFrame, orientation: Orientation, seconds: float, controls: Controls) -> None:
        balancer = self.balancer
        self._auto_tone = self._auto_tone or AutoTone(balancer.calibration)
        white = balancer.neutral_correction(controls).gains
        find_people = partial(self._people, controls)
        is_afresh = self._auto_tone.update(frame, orientation, balancer.sample, white, seconds, controls, find_people)
        if is_afresh and self.faces and controls.follows_people:
            self._balance_people(self.faces, math.inf, controls)  # skin was judged under the old tone

    def _balance_people(self, faces: "FaceBalancer", seconds: float, controls: Controls) -> None:
        """Works out the white that people give, if it is asked for, and then their own gains."""
        if controls.balances_on_people:
            white = faces.white(self.balancer, self._room_correction(controls), seconds, controls)
            if white:
                self.balancer.take_people_white(white, controls)
        faces.balance(self.balancer, self._room_correction(controls), seconds, controls)

    def _people(self, controls: Controls) -> People | None:
        return self.faces.people() if self.faces and controls.follows_people else None

    def _room_correction(self, controls: Controls) -> Correction:
        """Returns the correction under which skin is judged. A grade is the user's wish, and no fault of the skin."""
        return self._exposed(self.balancer.neutral_correction(controls), controls)

    def _exposed(self, correction: Correction, controls: Controls) -> Correction:
        stops = self._auto_exposure.stops if self._auto_exposure else fixed_stops(controls)
        return exposed(correction, stops, self._auto_tone.levels if self._auto_tone else None)

    def _compose(self, controls: Controls) -> None:
        colour = self.balancer.correction
        local_gains = self.faces.local_gains if self.faces else None
        parts = (colour, controls, local_gains)
        fill_stops = controls.fill * self.faces.presence if self.faces else 0.0
        is_automatic = self._auto_exposure or self._auto_tone or controls.fill
        if not is_automatic and self._composed_from and all(map(operator.is_, parts, self._composed_from)):
            return
        self._composed_from = parts
        self.correction = graded(self._exposed(colour, controls), controls, fill_stops)
        if local_gains:
            self.correction = self.correction._replace(local_gains=local_gains)
