"""The numba backend."""

import numpy as np

from rtcolor.backends.kernel import Pass, correction_kernel
from rtcolor.backends.workers import run_in_bands, usable_cores
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import Order, PixelFormat
from rtcolor.simd.curves import encoding_table
from rtcolor.simd.frames import NARROWEST, as_plane, reading

_PIXELS_PER_THREAD = 2**17  # less work than this is done before another thread has woken


class NumbaBackend:
    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or usable_cores()

    def apply(self, pixels: Pixels, format: PixelFormat, correction: Correction, out: Pixels, order: Order) -> None:
        height, width, _ = out.shape
        if width < NARROWEST or out.strides[1:] != (3, 1):
            whole_rows = np.empty((height, max(width, NARROWEST), 3), np.uint8)
            self.apply(pixels, format, correction, whole_rows, order)
            out[...] = whole_rows[:, :width]
            return
        source = reading(format, pixels.dtype, correction.encoding, correction.black_level)
        kernel = correction_kernel(Pass(source.variant, correction.is_nsrm, order == "rgb", correction.peak > 1))
        colour = np.concatenate([correction.gains, correction.ccm.ravel() * correction.peak], dtype=np.float32)
        tables = source.to_signal, source.decoding, colour, encoding_table()
        arguments = (as_plane(pixels, format), *tables, out.reshape(height, -1))
        run_in_bands(kernel, arguments, min(self._threads, 1 + width * height // _PIXELS_PER_THREAD))

    def close(self) -> None:
        """The worker threads are shared, and sleep when there is no work."""
