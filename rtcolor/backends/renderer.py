"""A backend as a pipeline uses it: shared between threads, for whole frames or for their parts."""

import threading
from collections.abc import Generator
from contextlib import ExitStack, nullcontext

from rtcolor import timeline
from rtcolor.backends import FrameInProgress, open_backend
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import PixelFormat, Planes

_PART_BYTES = 2**20
"""A part of a frame is at most as much as a pipe holds."""
_PART_ALIGNMENT = 8
"""A part starts on a multiple of this many rows, so that it splits no chroma."""


class Renderer:
    """Applies corrections to frames. Any thread may use it."""

    def __init__(self, backend_name: str, threads: int | None) -> None:
        self._backend = open_backend(backend_name, threads)
        self._context_lock = threading.Lock()

    @property
    def opengl_name(self) -> str | None:
        """The name of OpenGL's renderer, if the backend uses one."""
        return self._backend.renderer_name

    def render(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> None:
        # An OpenGL context serves one thread at a time. On the processor, one that compiles must hold no other up.
        turn = self._context_lock if self.opengl_name else nullcontext()
        with timeline.span("correct"), turn:
            self._backend.apply(pixels, format, correction, out, output)

    def start(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> FrameInProgress | None:
        """Begins to render on other threads, if the backend can."""
        return self._backend.start(pixels, format, correction, out, output)

    def render_in_parts(
        self, pixels: Pixels | Planes, format: PixelFormat, correction: Correction, out: Pixels, output: PixelFormat
    ) -> Generator[Pixels]:
        """Gives `out` from the top down, each part once it is rendered. Other threads go on with the rest meanwhile."""
        _, height = format.size(pixels)
        part_rows = max(_PART_BYTES // out[0].nbytes // _PART_ALIGNMENT, 1) * _PART_ALIGNMENT
        parts = [range(top, min(top + part_rows, height)) for top in range(0, height, part_rows)]
        with ExitStack() as stack:
            begun = []
            for rows in parts:
                work = self._backend.start(pixels, format, correction, out, output, rows)
                if work is None:
                    self.render(pixels, format, correction, out, output)
                    yield out
                    return
                begun.append(stack.enter_context(work))
            for rows, work in zip(parts, begun, strict=True):
                with timeline.span("correct"):
                    work.finish()
                if rows.stop < height:
                    yield out[rows.start : rows.stop]
                else:
                    yield out[rows.start :]  # with any planes of chroma, which lie below the last row

    def close(self) -> None:
        """Releases the backend. It never waits, as a signal handler may call it in the midst of `render`."""
        backend = self._backend
        # A frame that outlives its stream can still give its original, and numba holds nothing open.
        self._backend = open_backend("numba")
        if not self._context_lock.locked():
            backend.close()  # otherwise it closes itself, once `render` lets go of it
