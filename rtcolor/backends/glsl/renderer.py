"""Corrects an uploaded frame into a texture, in whatever context is current."""

import ctypes

import numpy as np

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.loader import GL, UNWRAPPED
from rtcolor.backends.glsl.objects import Program, Texture
from rtcolor.color import Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, SHOULDER, Correction
from rtcolor.color.pixel_format import BAYER_LAYOUTS, PixelFormat
from rtcolor.color.transfer import curve_shape


class Renderer:
    def __init__(self, version: Version) -> None:
        self._version = version
        self._frame = Texture(exact=True)
        self._framebuffer = GL.glGenFramebuffers(1)
        self._programs: dict[tuple[str, ...], Program] = {}

    def upload(self, pixels: Pixels, format: PixelFormat) -> None:
        self._frame.upload(pixels)
        self._format, self._size, self._dtype = format, format.size(pixels), pixels.dtype

    def draw(self, correction: Correction, target: Texture) -> None:
        """The light is all in uniforms; only a new layout compiles anything."""
        format, is_bayer = self._format, self._format.layout in BAYER_LAYOUTS
        defined = ("BAYER" if is_bayer else format.layout.upper(), *["FLOAT_SAMPLES"] * (self._dtype.kind == "f"))
        if defined not in self._programs:
            self._programs[defined] = Program(self._version, "correct.frag", defined)
        target.reserve(self._size)
        self._attach(target)
        self._frame.bind()
        GL.glViewport(0, 0, *self._size)
        GL.glDisable(GL.GL_BLEND)
        GL.glDisable(GL.GL_DITHER)
        self._programs[defined].draw(
            size=self._size,
            red_site=format.red_site[::-1] if is_bayer else (0, 0),
            to_signal=format.to_signal(self._dtype),
            black_level=float(correction.black_level),
            **curve_shape(correction.encoding)._asdict(),
            gains=(correction.gains[0], 1.0, correction.gains[1]),
            highlight=(HIGHLIGHT_START, HIGHLIGHT_FULL),
            nsrm=correction.is_nsrm,
            ccm=correction.ccm.T.astype(float) * correction.peak,
            shoulder=SHOULDER * (correction.peak > 1),
        )

    def read(self, source: Texture, out: Pixels, *, bgr: bool) -> None:
        self._attach(source)
        GL.glPixelStorei(GL.GL_PACK_ALIGNMENT, 1)
        # OpenGL ES promises no format but RGBA.
        direct = out.flags.c_contiguous and not self._version.embedded
        buffer = out if direct else np.empty((*out.shape[:2], 4), np.uint8)
        format = (GL.GL_BGR if bgr else GL.GL_RGB) if direct else GL.GL_RGBA
        UNWRAPPED.glReadPixels(0, 0, *source.size, format, GL.GL_UNSIGNED_BYTE, ctypes.c_void_p(buffer.ctypes.data))
        if not direct:
            for channel in range(3):
                out[..., channel] = buffer[..., 2 - channel if bgr else channel]

    def _attach(self, texture: Texture) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        GL.glFramebufferTexture2D(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, texture.name, 0)
