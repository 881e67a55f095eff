"""Holds the present frame and its corrected picture, on the processor or on the GPU."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from rtcolor.backends import Backend
from rtcolor.color import Pixels
from rtcolor.color.correction import Correction
from rtcolor.video.frame import Frame

if TYPE_CHECKING:
    from rtcolor.backends.glsl import Version
    from rtcolor.backends.glsl.objects import Texture


class Canvas(Protocol):
    """`other` asks for the same frame under another correction, such as none. Results last until the next call."""

    frame_box: tuple[float, float, float, float]
    """Left, top, width and height of the frame within the picture, as shares of it."""

    def correct(self, frame: Frame, correction: Correction) -> None: ...

    def bgr(self, other: Correction | None = None) -> Pixels: ...

    def texture(self, other: Correction | None = None) -> "Texture": ...


WHOLE = (0.0, 0.0, 1.0, 1.0)


class Buffers:
    """Two pictures, the corrected one and the other, allocated anew only when the size changes."""

    def __init__(self) -> None:
        self._pictures = [np.empty((0, 0, 3), np.uint8)] * 2
        self._textures: list[Texture] = []

    def picture(self, other: bool, size: tuple[int, int]) -> Pixels:
        if self._pictures[other].shape[1::-1] != size:
            self._pictures[other] = np.empty((size[1], size[0], 3), np.uint8)
        return self._pictures[other]

    def texture(self, other: bool) -> "Texture":
        from rtcolor.backends.glsl.objects import Texture

        self._textures = self._textures or [Texture(), Texture()]
        return self._textures[other]


class CpuCanvas:
    """Any `Backend` writes to memory, and a window is sent the result."""

    frame_box = WHOLE

    def __init__(self, backend: Backend) -> None:
        self._backend, self._buffers = backend, Buffers()

    def correct(self, frame: Frame, correction: Correction) -> None:
        self._frame = frame
        self._backend.apply(frame.pixels, frame.format, correction, self._buffers.picture(False, frame.size))

    def _picture(self, other: Correction | None) -> Pixels:
        picture = self._buffers.picture(other is not None, self._frame.size)
        if other is not None:
            self._backend.apply(self._frame.pixels, self._frame.format, other, picture)
        return picture

    def bgr(self, other: Correction | None = None) -> Pixels:
        return self._picture(other)[..., :: -1 if self._frame.format.layout == "rgb" else 1]

    def texture(self, other: Correction | None = None) -> "Texture":
        texture = self._buffers.texture(other is not None)
        texture.upload(self._picture(other), is_bgr=self._frame.format.layout != "rgb")
        return texture


class GpuCanvas:
    """In the window's context: a frame is uploaded once, and read back only if something asks for `bgr`."""

    frame_box = WHOLE

    def __init__(self, version: "Version") -> None:
        from rtcolor.backends.glsl.renderer import Renderer

        self._renderer, self._buffers = Renderer(version), Buffers()
        self._read_back: Pixels | None = None

    def correct(self, frame: Frame, correction: Correction) -> None:
        self._renderer.upload(frame.pixels, frame.format)
        self._renderer.draw(correction, self._buffers.texture(False))
        self._read_back = None

    def texture(self, other: Correction | None = None) -> "Texture":
        texture = self._buffers.texture(other is not None)
        if other is not None:
            self._renderer.draw(other, texture)
        return texture

    def bgr(self, other: Correction | None = None) -> Pixels:
        if other is None and self._read_back is not None:
            return self._read_back
        texture = self.texture(other)
        picture = self._buffers.picture(other is not None, texture.size)
        self._renderer.read(texture, picture, bgr=True)
        if other is None:
            self._read_back = picture
        return picture
