"""The numba backend."""

import numpy as np

from rtcolor.backends.kernel import correction_kernel
from rtcolor.backends.workers import run_in_bands, usable_cores
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.simd.curves import encoding_table
from rtcolor.simd.frames import NARROWEST, as_plane, reading

_PIXELS_PER_THREAD = 2**17  # less work than this is done before another thread has woken


class NumbaBackend:
    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or usable_cores()
        self._colour = np.zeros(32, np.float32)

    def apply(self, pixels: Pixels, format: PixelFormat, correction: Correction, out: Pixels) -> None:
        height, width, _ = out.shape
        if width < NARROWEST or out.strides[1:] != (3, 1):
            whole_rows = np.empty((height, max(width, NARROWEST), 3), np.uint8)
            self.apply(pixels, format, correction, whole_rows)
            out[...] = whole_rows[:, :width]
            return
        source = reading(format, pixels.dtype, correction.encoding, correction.black_level)
        kernel = correction_kernel(source.variant + (" nsrm" if correction.is_nsrm else " linear"), source.dtype)
        colour = self._colour
        colour[0], colour[1] = correction.gains
        colour[2 : 2 + correction.coefficients.size] = correction.coefficients.ravel()
        frame = as_plane(pixels, format)
        arguments = (
            frame,
            source.to_signal,
            source.decoding,
            colour,
            encoding_table(),
            out.reshape(height, -1),
        )
        run_in_bands(kernel, arguments, min(self._threads, 1 + width * height // _PIXELS_PER_THREAD))

    def close(self) -> None:
        """The worker threads are shared, and sleep when there is no work."""
