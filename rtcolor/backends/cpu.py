"""The numba backend."""

import numpy as np

from rtcolor.backends.kernel import correction_kernel
from rtcolor.backends.workers import run_in_bands, usable_cores
from rtcolor.color import Floats, Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.simd.compile import Kernel
from rtcolor.simd.curves import encoding_table
from rtcolor.simd.frames import NARROWEST, as_plane, reading

_PIXELS_PER_THREAD = 2**17  # less work than this is done before another thread has woken


class NumbaBackend:
    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or usable_cores()
        self._prepared: tuple[Correction, object, Kernel, tuple[Floats, ...]] | None = None

    def apply(self, pixels: Pixels, format: PixelFormat, correction: Correction, out: Pixels) -> None:
        height, width, _ = out.shape
        if width < NARROWEST or out.strides[1:] != (3, 1):
            whole_rows = np.empty((height, max(width, NARROWEST), 3), np.uint8)
            self.apply(pixels, format, correction, whole_rows)
            out[...] = whole_rows[:, :width]
            return
        if self._prepared is None or self._prepared[0] is not correction or self._prepared[1] != (format, pixels.dtype):
            self._prepared = correction, (format, pixels.dtype), *_prepare(format, pixels.dtype, correction)
        kernel, tables = self._prepared[2:]
        arguments = (as_plane(pixels, format), *tables, out.reshape(height, -1))
        run_in_bands(kernel, arguments, min(self._threads, 1 + width * height // _PIXELS_PER_THREAD))

    def close(self) -> None:
        """The worker threads are shared, and sleep when there is no work."""


def _prepare(
    format: PixelFormat, dtype: np.dtype[np.generic], correction: Correction
) -> tuple[Kernel, tuple[Floats, ...]]:
    source = reading(format, dtype, correction.encoding, correction.black_level)
    kernel = correction_kernel(source.variant + (" nsrm" if correction.is_nsrm else " linear"), source.dtype)
    colour = np.array([*correction.gains, *correction.coefficients.flat], np.float32)
    return kernel, (source.to_signal, source.decoding, colour, encoding_table())
