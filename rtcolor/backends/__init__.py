"""Backends apply a `Correction` to a frame. They hold no colour science."""

from typing import Protocol, Self

from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import PixelFormat, Planes


class FrameInProgress(Protocol):
    """A frame that other threads have begun to correct. Leaving `with` abandons whatever is not finished."""

    def finish(self) -> None:
        """Returns once the whole frame is written."""

    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None:
        """Abandons whatever is not finished. Nothing is written to the output once this has returned."""


class Backend(Protocol):
    """One way to correct a frame. All agree with `reference.py` within one code value."""

    renderer_name: str | None
    """The OpenGL driver that does the work, or None if the backend does not use OpenGL."""

    def apply(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> None:
        """Writes 8-bit sRGB to `out`, in the format `output`."""

    def start(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        correction: Correction,
        out: Pixels,
        output: PixelFormat,
        rows: range | None = None,
    ) -> FrameInProgress | None:
        """Begins `apply` on other threads and returns at once. None means that it cannot, and has written nothing.

        With `rows`, only those are corrected. They start on an even one.
        """

    def close(self) -> None:
        """Releases what the backend holds."""


def open_backend(name: str, threads: int | None = None) -> Backend:
    """Opens a backend by its name, and imports only that one."""
    if name == "numba":
        from rtcolor.backends.cpu.backend import NumbaBackend

        return NumbaBackend(threads)
    if name == "glsl":
        from rtcolor.backends.glsl.headless import GlslBackend

        return GlslBackend()
    from rtcolor.backends.reference import ReferenceBackend

    return ReferenceBackend()
