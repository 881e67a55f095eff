"""Frames as textures in the window's context."""

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.objects import Texture
from rtcolor.backends.glsl.renderer import Renderer
from rtcolor.stream.frame import CorrectedFrame


class Canvas:
    """With `shader`, the source's frame is uploaded and corrected there, and nothing is read back."""

    def __init__(self, version: Version, *, shader: bool = False) -> None:
        self._renderer = Renderer(version) if shader else None
        self._textures = Texture(), Texture()
        self._uploaded: object = None

    def texture(self, frame: CorrectedFrame, *, original: bool = False) -> Texture:
        texture = self._textures[original]
        if self._renderer is None:
            texture.upload(frame.stored_original() if original else frame.stored(), is_bgr=True)
            return texture
        if self._uploaded is not frame.source:
            self._renderer.upload(frame.source.pixels, frame.source.format)
            self._uploaded = frame.source
        self._renderer.draw(frame.correction.undone(frame.source.format) if original else frame.correction, texture)
        return texture
