"""The inside of a `Corrector`: the user's controls, noise reduction, the estimates, and a backend."""

import logging
import threading
from collections.abc import Generator
from concurrent.futures import Future, wait
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from rtcolor import limits, timeline
from rtcolor.backends.renderer import Renderer
from rtcolor.background import in_background
from rtcolor.balance.metering import Statistics
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color import Pixels, White
from rtcolor.color.correction import Correction
from rtcolor.color.orientation import UPRIGHT, Area, Orientation
from rtcolor.color.pixel_format import BGR, Picture, PixelFormat, Planes
from rtcolor.controls import Controls
from rtcolor.controls.locks import WhiteLock
from rtcolor.denoise.denoiser import Denoiser
from rtcolor.denoise.sensor_faults import SensorRepair
from rtcolor.errors import InputError
from rtcolor.estimation import Estimation
from rtcolor.frame_clock import FrameClock
from rtcolor.preparation import Preparer
from rtcolor.settings import Settings
from rtcolor.simd.postponed import compile_postponed_kernels

_log = logging.getLogger(__name__)

_DONE: Future[None] = Future()
_DONE.set_result(None)

_PATIENCE_SECONDS = 0.05
"""A change waits this long for its kernels. Those that are in the cache come sooner, and so serve the next frame."""
_STEADY_FRAMES = 2
"""Threshold: a correction that has stayed the same for this many frames will probably serve the next too."""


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
        self.controls = controls
        """What the user has set."""
        self.controls_in_force = controls
        """What frames are corrected under. On live video, these lag behind while kernels are compiled."""
        self._estimation = Estimation(calibration, settings, controls)
        self._estimation.load_detector_for(controls)
        self._denoiser: Denoiser | None = None
        self._sensor_repair = SensorRepair(settings.black_level, settings.repair_defects)
        self._renderer = Renderer(settings.backend, settings.threads)
        self._preparer = Preparer(self._renderer, self._estimation.balancer)
        self._preparation: Future[None] | None = None
        self._balance_lock = threading.RLock()
        self._clock = FrameClock()
        self._last_frame: tuple[Picture, Orientation] | None = None  # in case its skin is to be kept
        self._unchanged_frames = 0
        self._has_had_a_frame = False
        self._closed = False

    @property
    def balance(self) -> Balance:
        """The white balance of the last frame, under the present controls."""
        with self._balance_lock:
            balancer = self._estimation.balancer
            return Balance(
                light=balancer.light,
                correction=self._estimation.correction,
                controls=self.controls_in_force,
                calibration=balancer.calibration,
                camera_mireds=balancer.camera_mireds,
                faces=self._estimation.face_areas,
                reference_state=balancer.reference_state(self.controls_in_force),
            )

    @property
    def renderer_name(self) -> str | None:
        """The name of OpenGL's renderer, if the backend uses one."""
        return self._renderer.opengl_name

    def statistics(self) -> Statistics:
        with self._balance_lock:
            return self._estimation.balancer.statistics()

    def shifted_white(self, mireds: float) -> White:
        """Returns the white of an illuminant that is this much warmer than the present one, with the same tint."""
        with self._balance_lock:
            return self._estimation.balancer.plane.shifted(self._estimation.balancer.light.white, mireds)

    def changes_to_keep_skin(self) -> dict[str, Any]:
        """Returns the change that holds the largest face to the colour that it has in the last frame."""
        if self._last_frame is None and not self.controls.follows_people:  # said before any download
            raise InputError("no frame is at hand whose skin could be kept; switch faces on, and give one")
        changes = self.checked(faces=True)
        with self._balance_lock:
            changes["kept_skin"] = self._estimation.skin_to_keep(self._last_frame, self.controls_in_force)
        return changes

    # Changes

    def change(self, **changes: Any) -> Future[None]:
        """Replaces the controls by a copy with these fields changed. If one is refused, none is changed.

        The result is done once the change is in force. That is at once, unless live video needs new kernels for it.
        """
        deadline = perf_counter() + _PATIENCE_SECONDS
        changes = self.checked(**changes)  # outside the lock, so that frames go on meanwhile
        with self._balance_lock:
            self.controls = replace(self.controls, **changes)
            if not self._clock.cannot_wait or self._preparer.is_ready_for(self.controls):
                self._put_in_force(self.controls)
                return _DONE
            self._put_in_force(self.controls.with_kernels_of(self.controls_in_force))
            if self._preparation:
                return self._preparation
            preparation = in_background(self._prepare_and_put_in_force, "rtcolor-compiler")
            self._preparation = None if preparation.done() else preparation
        wait([preparation], deadline - perf_counter())
        return preparation

    def checked(self, **changes: Any) -> dict[str, Any]:
        """Returns a change's values as `Controls` holds them, or raises what the change would. It loads any file."""
        controls = replace(self.controls, **changes)
        self._estimation.load_detector_for(controls)
        return {name: getattr(controls, name) for name in changes}

    def _prepare_and_put_in_force(self) -> None:
        """Compiles until it has caught up with the user, who may go on changing the controls meanwhile."""
        while True:
            try:
                self._preparer.prepare(self.controls)
            except Exception as error:
                _log.error("the change is undone, as its kernels could not be prepared: %r", error)
                with self._balance_lock:
                    self._preparation = None
                    self.controls = self.controls_in_force
                raise
            with self._balance_lock:
                if self._preparer.is_ready_for(self.controls):
                    self._preparation = None
                    self._put_in_force(self.controls)
                    return

    def _put_in_force(self, controls: Controls) -> None:
        self.controls_in_force = controls
        self._estimation.solve(controls)

    def reset(self) -> None:
        """Forgets the frames so far. The controls stay."""
        with self._balance_lock:
            self.controls_in_force = self.controls
            self._estimation.reset(self.controls)
            self._denoiser = None
            self._last_frame = None
            self._clock = FrameClock()

    def recalibrate(self, calibration: CalibrationModel) -> None:
        """Starts afresh with another calibration. The controls stay."""
        with self._balance_lock:
            self._estimation.recalibrate(calibration, self.controls)
            self._preparer.start_afresh(self._estimation.balancer)
            self.reset()

    # Frames

    def admit(self, picture: Picture, time: float | None, *, live: bool = False) -> Picture:
        """Takes the next frame, and returns it as it is to be estimated and rendered: repaired and denoised, if asked.

        `time` is by default the clock's. A frame that is `live`, or timed by the clock, waits for no face detector.
        """
        with self._balance_lock:
            self._clock.advance_to(time, live=live)
            if self._preparation and not self._clock.cannot_wait:
                self._put_in_force(self.controls)
            controls = self.controls_in_force
        if self._has_had_a_frame:
            compile_postponed_kernels(wait=not self._clock.cannot_wait)
        self._has_had_a_frame = True
        picture = self._sensor_repair.apply(picture)
        if self._clock.is_real_time:
            self._preparer.expect_input(picture, controls)
        if controls.bypass or not controls.denoise:
            self._denoiser = None
            return picture
        denoiser = self._denoiser or self._new_denoiser()
        self._denoiser = denoiser
        with timeline.span("denoise"):
            return denoiser.apply(picture, controls.denoise, self._estimation.correction.shadow_gain)

    def denoised_alone(self, picture: Picture, controls: Controls) -> Picture:
        """Returns a frame as `admit` would if it were the first."""
        picture = self._sensor_repair.apply(picture)
        if not controls.denoise:
            return picture
        return self._new_denoiser().apply(picture, controls.denoise, self._estimation.correction.shadow_gain)

    def _new_denoiser(self) -> Denoiser:
        return Denoiser(self._estimation.balancer.calibration, self.settings.threads)

    def estimate(self, picture: Picture, orientation: Orientation = UPRIGHT) -> Correction:
        """Updates the estimates with what `admit` has returned, and returns its correction."""
        with timeline.span("balance"), self._balance_lock:
            clock = self._clock
            controls = self.controls_in_force
            self._estimation.update(*picture, orientation, clock.seconds, controls, live=clock.is_real_time)
            self._last_frame = (picture, orientation)
            return self._estimation.correction

    def work_ahead(self) -> None:
        """Does all that can be done of the next frame's estimate. Call it where that delays no frame."""
        with timeline.span("work ahead"), self._balance_lock:
            while self._estimation.balancer.work_ahead():
                pass

    def estimate_in_halves(self, picture: Picture) -> Correction:
        """Estimates for a caller who has no time between frames: two frames then share the cost of each estimate."""
        correction = self.estimate(picture)
        with self._balance_lock:
            self._estimation.balancer.work_ahead()
            if not _may_be_retained(picture.pixels):  # it is the caller's, where a stream's frames are its own
                self._last_frame = None
        return correction

    def catch_up(self, picture: Picture, orientation: Orientation) -> None:
        """Reads the last frame again, if the controls ask for something that was not measured in it."""
        with self._balance_lock:
            if self._estimation.is_behind(self.controls_in_force) and not self.controls_in_force.bypass:
                self._estimation.catch_up(*picture, orientation, self.controls_in_force)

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
        """Prepares for more such frames if they are live, and returns `out` or a new array in its place."""
        if out is None:
            out = np.empty(output.shape(*format.size(pixels)), output.sample_type)
        if self._clock.is_real_time:
            self._preparer.expect_output(output, self.controls_in_force)
        return out

    def estimate_and_render(self, frame: Picture, time: float | None, out: Pixels) -> None:
        """Does all for a frame. It estimates and renders at once, where the backend can."""
        if self._closed:
            raise InputError("this Corrector is closed; make a new one")
        picture = self.admit(frame, time)
        pixels, format = picture
        output = self.settings.output_format
        last = self._estimation.correction
        head_start = None
        if self._unchanged_frames >= _STEADY_FRAMES:
            # Other threads begin with the last correction, while this one finds out whether that still holds.
            head_start = self._renderer.start(pixels, format, last, out, output)

        if head_start is None:
            correction = self.estimate_in_halves(picture)
        else:
            with head_start:
                correction = self.estimate_in_halves(picture)
                if correction is last:
                    head_start.finish()
                    return

        if correction is last:
            self._unchanged_frames += 1
        else:
            self._unchanged_frames = 0
        self.render(pixels, format, correction, output, out)

    # While a camera changes its own white balance; see stream/relock.py

    def begin_camera_change(self) -> None:
        with self._balance_lock:
            self._estimation.balancer.begin_camera_change()

    def observed_camera_mireds(self) -> float:
        with self._balance_lock:
            return self._estimation.balancer.observed_camera_mireds(self.controls_in_force)

    def end_camera_change(self, camera_mireds: float) -> None:
        with self._balance_lock:
            controls = self.controls_in_force
            if isinstance(controls.lock, WhiteLock):
                # The user locked during the change, to gains that suited the picture as it was before.
                red, blue = np.clip(self._estimation.balancer.after_camera_change(controls.lock.white), *limits.GAIN)
                controls = replace(controls, lock=WhiteLock((red, blue)))
            self._estimation.balancer.end_camera_change(camera_mireds, controls)
            self.change(lock=controls.lock)

    def close(self) -> None:
        self._closed = True
        self._preparer.is_cancelled = True
        self._renderer.close()


def _may_be_retained(pixels: Pixels | Planes) -> bool:
    """Returns whether a frame's memory is Python's own. A driver's or a mapped file's may be gone by the next call."""
    owner: object = pixels
    while isinstance(owner, np.ndarray) and owner.base is not None:
        owner = owner.base
    return isinstance(owner, np.ndarray | bytes | Planes)
