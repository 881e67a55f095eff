"""The library's front door."""

import os
from numbers import Integral
from typing import Self

import numpy as np

from rtcolor import limits
from rtcolor.backends import Backend, BackendName, open_backend
from rtcolor.balance import EstimatorName
from rtcolor.balance.balancer import Balancer
from rtcolor.calibration.light import Light
from rtcolor.calibration.model import Calibration
from rtcolor.color import Pixels, White
from rtcolor.color.correction import Model
from rtcolor.color.pixel_format import Layout, PixelFormat
from rtcolor.color.ycbcr import Standard
from rtcolor.errors import InputError


class Corrector:
    """Corrects the frames of one stream. Give each thread its own.

    Args:
        calibration: A shipped name, a path, or a `Calibration`.
        model: "nsrm" is the truer and "linear" the faster.
        backend: "numba" for the processor, "glsl" for the GPU, or the slow float64 "reference".
        estimator: "vote", or Chiu and Fuh's "band".
        layout: How a frame's array is laid out. docs/library.md lists the shapes and types.
        bits: The used bits of a uint16 sample, if under 16.
        ycbcr: The matrix of a YCbCr layout.
        full_range: Whether a YCbCr layout uses 0..255 rather than 16..235.
        threads: The most threads that share a frame; by default one for each core.
    """

    def __init__(
        self,
        calibration: str | os.PathLike[str] | Calibration = "webcam",
        *,
        model: Model = "nsrm",
        backend: BackendName = "numba",
        estimator: EstimatorName = "vote",
        layout: Layout = "bgr",
        bits: int | None = None,
        ycbcr: Standard = "bt601",
        full_range: bool = False,
        threads: int | None = None,
    ) -> None:
        self._format = PixelFormat(layout, bits, ycbcr, bool(full_range))
        if threads is not None and not (isinstance(threads, Integral) and 1 <= threads <= limits.THREADS):
            raise InputError(f"threads must be a whole number from 1 to {limits.THREADS}, not {threads!r}")
        if not isinstance(calibration, Calibration):
            calibration = Calibration.load(calibration)
        self._balancer = Balancer(calibration, model, estimator)
        self._backend: Backend | None = open_backend(backend, threads)

    @property
    def light(self) -> Light:
        """The light as applied to the last frame."""
        return self._balancer.light

    def process(self, frame: Pixels, *, time: float | None = None, out: Pixels | None = None) -> Pixels:
        """Estimates the light from this frame, and returns it corrected as H×W×3 uint8 sRGB.

        The result is RGB for the layout "rgb", else BGR. `time` is in seconds; by default the clock's.
        With `out`, the result is written there and no frame is allocated.
        """
        if self._backend is None:
            raise InputError("this Corrector is closed; make a new one")
        self._format.check(frame)
        width, height = self._format.size(frame)
        if out is None:
            out = np.empty((height, width, 3), np.uint8)
        else:
            _check_out(out, (height, width, 3), frame)
        self._backend.apply(frame, self._format, self._balancer.update(frame, self._format, time), out)
        return out

    def lock(self, *, white: White | None = None, kelvin: float | None = None) -> None:
        """Holds a white (G/R, G/B), the curve's white at a temperature, or with neither the present light."""
        self._balancer.lock(white, kelvin)

    def unlock(self) -> None:
        self._balancer.unlock()

    def reset(self) -> None:
        """Forgets the past, so that the next frame counts as the first. A lock stays."""
        self._balancer.reset()

    def close(self) -> None:
        backend, self._backend = self._backend, None
        if backend is not None:
            backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _check_out(out: Pixels, shape: tuple[int, int, int], frame: Pixels) -> None:
    if not isinstance(out, np.ndarray) or out.shape != shape or out.dtype != np.uint8 or not out.flags.writeable:
        given = f"{out.dtype} {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
        raise InputError(f"out must be a writable uint8 array of shape {shape}, not {given}")
    if np.may_share_memory(out, frame) and np.shares_memory(out, frame):
        raise InputError("out overlaps the frame, which is never changed; give a separate array")
