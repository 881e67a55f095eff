"""Frames as textures in the window's context."""

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.objects import Texture
from rtcolor.backends.glsl.renderer import Renderer
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import Picture
from rtcolor.stream.frame import BalancedFrame


class Canvas:
    """Turns frames into textures. With `shader`, the source's frame is corrected on the GPU and is not read back."""

    def __init__(self, version: Version, *, shader: bool = False) -> None:
        self._renderer = Renderer(version) if shader else None
        self._corrected = Texture()
        self._original = Texture()
        self._uploaded: object = None

    def corrected(self, frame: BalancedFrame) -> Texture:
        if self._renderer:
            self._shade(self._renderer, frame.picture, frame.correction, self._corrected)
        else:
            self._corrected.upload(frame.stored(), is_bgr=True)
        return self._corrected

    def original(self, frame: BalancedFrame) -> Texture:
        if self._renderer:
            uncorrected = frame.correction.decoding_only(frame.source.format)
            self._shade(self._renderer, frame.source.picture, uncorrected, self._original)
        else:
            self._original.upload(frame.stored_original(), is_bgr=True)
        return self._original

    def _shade(self, renderer: Renderer, picture: Picture, correction: Correction, target: Texture) -> None:
        if self._uploaded is not picture.pixels:
            renderer.upload(*picture)
            self._uploaded = picture.pixels
        renderer.draw(correction, target)
