"""Arrays in, arrays out: the one place where the auto white balance meets a backend."""

import os
import threading
from contextlib import nullcontext
from typing import Any, Self

import numpy as np

from rtcolor.backends import open_backend
from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import Calibration
from rtcolor.color import Pixels, White
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import BGR, PixelFormat, Planes
from rtcolor.errors import InputError
from rtcolor.settings import Settings, settings_from, take_fields, takes

_STEADY_FRAMES = 2


class Corrector:
    """Corrects the frames of one stream. Give each thread its own.

    `calibration` is a shipped name, a path, or a `Calibration`. The options say how frames are laid out
    (`PixelFormat`) and how they are corrected (`Settings`); docs/library.md lists them.
    """

    @takes(Settings, PixelFormat)
    def __init__(self, calibration: str | os.PathLike[str] | Calibration = "webcam", **options: Any) -> None:
        self._format = PixelFormat(**take_fields(PixelFormat, options))
        self.calibration = calibration if isinstance(calibration, Calibration) else Calibration.load(calibration)
        if not self.calibration.has_curve:
            options.setdefault("estimator", "grey-world")
        settings = settings_from("Corrector", options)
        layout = settings.output_layout or ("rgb" if self._format.layout == "rgb" else "bgr")
        self.output_format = PixelFormat(layout, None, self._format.ycbcr, self._format.full_range)
        self.awb = Balancer(self.calibration, settings)
        self._backend = open_backend(settings.backend, settings.threads)
        self.renderer_name: str | None = getattr(self._backend, "renderer_name", None)
        self._start = getattr(self._backend, "start", None)
        self._rendering, self._closed, self._unchanged_frames = threading.Lock(), False, 0

    @property
    def light(self) -> Light:
        """The illuminant of the last frame, as estimated or locked."""
        return self.awb.light

    @property
    def strength(self) -> float:
        """The share of the cast that is taken out."""
        return self.awb.settings.strength

    @strength.setter
    def strength(self, strength: float) -> None:
        self.awb.adjust(strength=strength)

    @property
    def warmth(self) -> float:
        """In mired. Positive makes the picture warmer."""
        return self.awb.settings.warmth

    @warmth.setter
    def warmth(self, warmth: float) -> None:
        self.awb.adjust(warmth=warmth)

    def process(self, frame: Pixels, *, time: float | None = None, out: Pixels | None = None) -> Pixels:
        """Estimates the illuminant from this frame, and returns it corrected as 8-bit sRGB.

        The result is in `output_layout`. `time` is in seconds; by default the clock's.
        With `out`, the result is written there and no frame is allocated.
        """
        format, output = self._format, self.output_format
        format.check(frame)
        output.check_size(*format.size(frame))
        shape = output.shape(*format.size(frame))
        out = np.empty(shape, np.uint8) if out is None else _checked_out(out, shape, frame)
        # Under a steady light the last correction mostly serves again, so other threads begin while this one estimates.
        last, start = self.awb.correction, self._start if self._unchanged_frames >= _STEADY_FRAMES else None
        with (start and start(frame, format, last, out, output)) or nullcontext() as begun:
            correction = self.estimate(frame, format, time)
            self._unchanged_frames = self._unchanged_frames + 1 if correction is last else 0
            if begun and correction is last:
                begun.finish()
                return out
        return self.render(frame, format, correction, output, out)

    def estimate(self, frame: Pixels | Planes, format: PixelFormat, time: float | None) -> Correction:
        """The first half of `process`, for a frame that brings its own format."""
        if self._closed:
            raise InputError("this Corrector is closed; make a new one")
        return self.awb.update(frame, format, time)

    def render(
        self,
        frame: Pixels | Planes,
        format: PixelFormat,
        correction: Correction,
        output: PixelFormat = BGR,
        out: Pixels | None = None,
    ) -> Pixels:
        """The second half. It changes no state, so any thread may call it."""
        out = np.empty(output.shape(*format.size(frame)), np.uint8) if out is None else out
        with self._rendering:
            self._backend.apply(frame, format, correction, out, output)
        return out

    def lock(self, *, white: White | None = None, kelvin: float | None = None) -> None:
        """Holds a white (G/R, G/B), the curve's white at a temperature, or with neither the present light."""
        self.awb.lock(white, kelvin)

    def unlock(self) -> None:
        self.awb.locked = False

    def reset(self) -> None:
        """Forgets the past, so that the next frame counts as the first. A lock stays."""
        self.awb.reset()

    def close(self) -> None:
        with self._rendering:
            self._backend.close()
            # A frame that outlives its stream can still give its original, and numba holds nothing open.
            self._backend, self._closed, self._start = open_backend("numba"), True, None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _checked_out(out: Pixels, shape: tuple[int, ...], frame: Pixels) -> Pixels:
    if not isinstance(out, np.ndarray) or out.shape != shape or out.dtype != np.uint8 or not out.flags.writeable:
        given = f"{out.dtype} {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
        raise InputError(f"out must be a writable uint8 array of shape {shape}, not {given}")
    if np.may_share_memory(out, frame) and np.shares_memory(out, frame):
        raise InputError("out overlaps the frame, which is never changed; give a separate array")
    return out
