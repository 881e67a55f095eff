"""The GLSL backend in a context of its own, for the library and for runs with no window."""

import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.loader import GlError
from rtcolor.backends.glsl.objects import Texture, renderer_name
from rtcolor.backends.glsl.renderer import Renderer
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import YCBCR_LAYOUTS, DeepRgb, PixelFormat, Planes
from rtcolor.errors import DeviceError

_driver_process: int | None = None
"""The id of the process that first used OpenGL. A forked child inherits it."""


class _Context(Protocol):
    """An OpenGL context that shows nothing."""

    version: Version

    def current(self) -> AbstractContextManager[None]: ...

    def close(self) -> None: ...


def _open_context() -> _Context:
    if sys.platform == "linux":
        from rtcolor.backends.glsl.egl import open_context

        return open_context()
    from rtcolor.backends.glsl.windows import HiddenContext

    return HiddenContext()


def _require_own_driver() -> None:
    """Refuses to run in a forked child. A driver's threads do not survive a fork, so a call could hang for ever."""
    global _driver_process
    if _driver_process is None:
        _driver_process = os.getpid()
    if _driver_process != os.getpid():
        raise DeviceError('OpenGL cannot be used after a fork; start processes with "spawn", or use backend "numba"')


def _close(context: _Context) -> None:
    """Closes a context, unless it was inherited through a fork."""
    if _driver_process == os.getpid():
        context.close()


class GlslBackend:
    """Uploads each frame to the GPU, corrects it there, and reads it back."""

    def __init__(self) -> None:
        _require_own_driver()
        self._context = _open_context()
        self._finaliser = weakref.finalize(self, _close, self._context)
        self.version = self._context.version
        with self._current():
            self.renderer_name: str | None = renderer_name()
            self._renderer = Renderer(self.version)
            self._target = Texture()
            self._deep_target = Texture(exact=True)

    @contextmanager
    def _current(self) -> Iterator[None]:
        """Makes the context current, and turns OpenGL's errors into rtcolor's."""
        _require_own_driver()
        try:
            with self._context.current():
                yield
        except GlError as error:
            raise DeviceError(f"OpenGL failed: {error}") from None

    def apply(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> None:
        with self._current():
            self._renderer.upload(pixels, format)
            target = self._deep_target if isinstance(output, DeepRgb) else self._target
            self._renderer.draw(correction, target, output)
            if isinstance(output, DeepRgb):
                self._renderer.read_deep(target, out, output)
            elif output.layout in YCBCR_LAYOUTS:
                self._renderer.read_ycbcr(self._target, out, output)
            else:
                self._renderer.read_rgb(self._target, out, bgr=output.layout == "bgr")

    def start(
        self,
        pixels: Pixels | Planes,
        format: PixelFormat,
        correction: Correction,
        out: Pixels,
        output: PixelFormat,
        rows: range | None = None,
    ) -> None:
        """A context serves one thread at a time, so this backend cannot begin ahead."""

    def close(self) -> None:
        self._finaliser()
