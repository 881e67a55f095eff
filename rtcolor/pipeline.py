"""The inside of a `Corrector`: the user's controls, the white balance of the room and of people, and a backend."""

import math
import threading
from collections.abc import Generator
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rtcolor import limits, timeline
from rtcolor.backends.renderer import Renderer
from rtcolor.balance.balancer import Balancer
from rtcolor.balance.metering import Statistics
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Pixels, White
from rtcolor.color.correction import Correction
from rtcolor.color.orientation import UPRIGHT, Area, Orientation
from rtcolor.color.pixel_format import BGR, PixelFormat, Planes
from rtcolor.controls import Controls, KeptSkin
from rtcolor.controls.locks import WhiteLock
from rtcolor.errors import InputError
from rtcolor.settings import Settings

if TYPE_CHECKING:
    from rtcolor.faces.balancer import FaceBalancer

_USUAL_PERIOD_SECONDS = 1 / 30
_STEADY_FRAMES = 2
"""A correction that has served this many frames more will probably serve the next too."""


class Balance(NamedTuple):
    """The white balance at one moment, with all that it was worked out from."""

    light: Light
    correction: Correction
    controls: Controls
    calibration: CalibrationModel
    camera_mireds: float
    faces: tuple[Area, ...]
    """Where faces were found in the upright picture."""
    reference_state: str | None
    """Whether the reference is seen, covered, clipped or dark, if there is one."""


class Pipeline:
    """Estimates the illuminant of frames, and renders them. One thread gives it frames; any may do the rest.

    It is the one owner of the `Controls`, and `change` is the one way to replace them.
    """

    def __init__(self, calibration: CalibrationModel, settings: Settings, controls: Controls) -> None:
        self.settings = settings
        self._controls = controls
        self._balancer = Balancer(calibration, settings, controls)
        self._faces: FaceBalancer | None = None
        self._prepare_for(controls)
        self._renderer = Renderer(settings.backend, settings.threads)
        self._balance_lock = threading.RLock()
        self._last_time: float | None = None
        self._unchanged_frames = 0
        self._closed = False

    @property
    def controls(self) -> Controls:
        return self._controls

    @property
    def balance(self) -> Balance:
        """The white balance of the last frame, under the present controls."""
        with self._balance_lock:
            balancer = self._balancer
            return Balance(
                light=balancer.light,
                correction=self._correction(),
                controls=self._controls,
                calibration=balancer.calibration,
                camera_mireds=balancer.camera_mireds,
                faces=self._faces.faces if self._faces else (),
                reference_state=balancer.reference_state(self._controls),
            )

    def _correction(self) -> Correction:
        if self._faces and self._faces.local_gains:
            return self._balancer.correction._replace(local_gains=self._faces.local_gains)
        return self._balancer.correction

    @property
    def renderer_name(self) -> str | None:
        """The name of OpenGL's renderer, if the backend uses one."""
        return self._renderer.opengl_name

    def statistics(self) -> Statistics:
        with self._balance_lock:
            return self._balancer.statistics()

    def shifted_white(self, mireds: float) -> White:
        """Returns the white of an illuminant that is this much warmer than the present one, with the same tint."""
        with self._balance_lock:
            return self._balancer.plane.shifted(self._balancer.light.white, mireds)

    def skin_to_keep(self) -> KeptSkin:
        """Returns the colour that the largest face has in the last frame, as it was corrected."""
        with self._balance_lock:
            if self._faces is None or not self._controls.faces:
                raise InputError("no face is looked for, so there is no skin to keep; switch faces on first")
            return self._faces.skin_to_keep()

    # Changes

    def change(self, **changes: Any) -> None:
        """Replaces the controls by a copy with these fields changed. If one is refused, none is changed."""
        self.checked(**changes)  # outside the lock, so that frames go on meanwhile
        with self._balance_lock:
            self._controls = replace(self._controls, **changes)
            self._balancer.solve(self._controls)
            if self._faces and self._controls.follows_people:
                self._faces.solve(self._balancer, self._controls)
            else:
                self._forget_people()

    def checked(self, **changes: Any) -> Controls:
        """Returns the controls that a change would give, or raises whatever that change would."""
        controls = replace(self._controls, **changes)
        self._prepare_for(controls)
        return controls

    def _prepare_for(self, controls: Controls) -> None:
        """Loads the face detector, and with it OpenCV, once it is needed. That may fail, or take a while."""
        if controls.follows_people and self._faces is None:
            from rtcolor.faces.balancer import FaceBalancer

            self._faces = FaceBalancer()

    def _forget_people(self) -> None:
        if self._faces:
            self._faces.reset()

    def reset(self) -> None:
        """Forgets the frames so far. The controls stay."""
        with self._balance_lock:
            self._balancer.reset(self._controls)
            self._forget_people()
            self._last_time = None

    def recalibrate(self, calibration: CalibrationModel) -> None:
        """Starts afresh with another calibration. The controls stay."""
        with self._balance_lock:
            self._balancer = Balancer(calibration, self.settings, self._controls)
            self._forget_people()
            self._last_time = None

    # Frames

    def estimate(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        time: float | None,
        orientation: Orientation = UPRIGHT,
        *,
        live: bool = False,
    ) -> Correction:
        """Updates the white balance with a frame, and returns its correction. `time` is by default the clock's.

        A frame that is `live`, or timed by the clock, does not wait for the face detector.
        """
        if self._closed:
            raise InputError("this Corrector is closed; make a new one")
        with timeline.span("balance"), self._balance_lock:
            seconds = self._advance_to(perf_counter() if time is None else time)
            self._balancer.update(pixels, format, orientation, seconds, self._controls)
            if self._faces and self._controls.follows_people:
                live = live or time is None
                with timeline.span("faces"):
                    self._faces.update(pixels, format, orientation, self._balancer, seconds, self._controls, live=live)
            return self._correction()

    def work_ahead(self) -> None:
        """Does all that can be done of the next frame's estimate. Call it where that delays no frame."""
        with timeline.span("work ahead"), self._balance_lock:
            while self._balancer.work_ahead():
                pass

    def estimate_in_halves(self, pixels: Pixels, format: PixelFormat, time: float | None) -> Correction:
        """Estimates for a caller who has no time between frames: two frames then share the cost of each estimate."""
        correction = self.estimate(pixels, format, time)
        with self._balance_lock:
            self._balancer.work_ahead()
        return correction

    def catch_up(self, pixels: Pixels | Planes, format: PixelFormat, orientation: Orientation) -> None:
        """Reads the last frame again, if parts of it were marked, or people asked for, only after it was estimated."""
        with self._balance_lock:
            if self._balancer.is_behind(self._controls):
                self._balancer.update(pixels, format, orientation, 0.0, self._controls)
                self._forget_people()
            if self._faces and self._controls.follows_people and not self._faces.has_seen_a_frame:
                self._faces.update(pixels, format, orientation, self._balancer, 0.0, self._controls, live=False)

    def render(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        correction: Correction,
        output: PixelFormat = BGR,
        out: Pixels | None = None,
    ) -> Pixels:
        """Applies a correction to a frame, and returns the result in the format `output`."""
        out = self._ready_to_render(pixels, format, correction, output, out)
        self._renderer.render(pixels, format, correction, out, output)
        return out

    def render_in_parts(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, output: PixelFormat
    ) -> Generator[Pixels]:
        """Gives what `render` returns, some rows at a time, each as soon as it is there."""
        out = self._ready_to_render(pixels, format, correction, output, None)
        return self._renderer.render_in_parts(pixels, format, correction, out, output)

    def _ready_to_render(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        correction: Correction,
        output: PixelFormat,
        out: Pixels | None,
    ) -> Pixels:
        """Warms the backend up if need be, and returns `out` or a new array in its place."""
        if out is None:
            out = np.empty(output.shape(*format.size(pixels)), np.uint8)
        if self._faces and self._faces.is_live:
            self._renderer.warm_up_for_people(pixels, format, correction, out, output)
        return out

    def estimate_and_render(self, pixels: Pixels, time: float | None, out: Pixels) -> None:
        """Does both for a frame in the settings' format, and at once where the backend can."""
        format = self.settings.format
        output = self.settings.output_format
        last = self._correction()
        head_start = None
        if self._unchanged_frames >= _STEADY_FRAMES and not self._closed:
            # Other threads begin with the last correction, while this one finds out whether that still holds.
            head_start = self._renderer.start(pixels, format, last, out, output)

        if head_start is None:
            correction = self.estimate_in_halves(pixels, format, time)
        else:
            with head_start:
                correction = self.estimate_in_halves(pixels, format, time)
                if correction is last:
                    head_start.finish()
                    return

        if correction is last:
            self._unchanged_frames += 1
        else:
            self._unchanged_frames = 0
        self.render(pixels, format, correction, output, out)

    def _advance_to(self, time: float) -> float:
        """Notes a frame's time, and returns the seconds since the last frame."""
        if not _is_finite(time):
            raise InputError(f"time must be a finite number of seconds, not {time!r}")
        last = self._last_time
        self._last_time = float(time)
        if last is None:
            return 0.0
        if self._last_time <= last:
            # Time that stands still or runs back, as when a clip loops, must not freeze the tracker.
            return _USUAL_PERIOD_SECONDS
        return self._last_time - last

    # While a camera changes its own white balance; see stream/relock.py

    def begin_camera_change(self) -> None:
        with self._balance_lock:
            self._balancer.begin_camera_change()

    def observed_camera_mireds(self) -> float:
        with self._balance_lock:
            return self._balancer.observed_camera_mireds(self._controls)

    def end_camera_change(self, camera_mireds: float) -> None:
        with self._balance_lock:
            controls = self._controls
            if isinstance(controls.lock, WhiteLock):
                # The user locked during the change, to gains that suited the picture as it was before.
                red, blue = np.clip(self._balancer.after_camera_change(controls.lock.white), *limits.GAIN)
                controls = replace(controls, lock=WhiteLock((red, blue)))
            self._balancer.end_camera_change(camera_mireds, controls)
            self.change(lock=controls.lock)

    def close(self) -> None:
        self._closed = True
        self._renderer.close()


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except TypeError:
        return False
