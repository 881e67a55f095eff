"""Backends apply a `Correction` to a frame. They hold no colour science."""

from typing import Literal, Protocol

from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.errors import require_choice

BackendName = Literal["numba", "glsl", "reference"]
BACKENDS = ("numba", "glsl", "reference")


class Backend(Protocol):
    def apply(self, pixels: Pixels, format: PixelFormat, correction: Correction, out: Pixels) -> None:
        """Writes H×W×3 8-bit sRGB to `out`: RGB for the layout "rgb", else BGR."""

    def close(self) -> None: ...


def open_backend(name: str, threads: int | None = None) -> Backend:
    """Imports only the backend that is asked for."""
    require_choice("backend", name, BACKENDS)
    if name == "numba":
        from rtcolor.backends.cpu import NumbaBackend

        return NumbaBackend(threads)
    if name == "glsl":
        from rtcolor.backends.glsl.headless import GlslBackend

        return GlslBackend()
    from rtcolor.backends.reference import ReferenceBackend

    return ReferenceBackend()
