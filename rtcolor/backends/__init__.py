"""Backends apply a `Correction` to a frame. They hold no colour science."""

from typing import Protocol

from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import PixelFormat, Planes


class Backend(Protocol):
    def apply(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> None:
        """Writes 8-bit sRGB to `out`, in the format `output`."""

    def close(self) -> None: ...


def open_backend(name: str, threads: int | None = None) -> Backend:
    """Imports only the backend that is asked for."""
    if name == "numba":
        from rtcolor.backends.cpu import NumbaBackend

        return NumbaBackend(threads)
    if name == "glsl":
        from rtcolor.backends.glsl.headless import GlslBackend

        return GlslBackend()
    from rtcolor.backends.reference import ReferenceBackend

    return ReferenceBackend()
