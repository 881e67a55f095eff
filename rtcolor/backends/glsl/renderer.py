"""Corrects an uploaded frame into a texture, in whatever context is current."""

import ctypes
from typing import Any

import numpy as np

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.loader import GL, UNWRAPPED
from rtcolor.backends.glsl.objects import Program, Texture
from rtcolor.color import Pixels
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, ROOT_PEDESTAL, SHOULDER, Correction
from rtcolor.color.demosaic import malvar_weights, site_gains
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.pixel_format import BAYER_LAYOUTS, PixelFormat
from rtcolor.color.transfer import ToneCurve, curve_shape


class Renderer:
    def __init__(self, version: Version) -> None:
        self._version = version
        self._frame, self._shading = Texture(exact=True), Texture(exact=True)
        self._grid: ShadingGrid | None = None
        self._framebuffer = GL.glGenFramebuffers(1)
        self._programs: dict[tuple[str, ...], Program] = {}

    def upload(self, pixels: Pixels, format: PixelFormat) -> None:
        self._frame.upload(pixels)
        self._format, self._size, self._dtype = format, format.size(pixels), pixels.dtype

    def draw(self, correction: Correction, target: Texture) -> None:
        """The light is all in uniforms; only a new layout or option compiles anything."""
        format, is_bayer = self._format, self._format.layout in BAYER_LAYOUTS
        optional = self._optional_steps(correction)
        defined = ("BAYER" if is_bayer else format.layout.upper(), *optional)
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
            shoulder=SHOULDER,
            bend=float(correction.shoulder_bend),
            **{name: value for uniforms in optional.values() for name, value in uniforms.items()},
        )

    def _optional_steps(self, correction: Correction) -> dict[str, dict[str, Any]]:
        """What the shader must define for this frame and correction, with the uniforms of each."""
        format = self._format
        steps: dict[str, dict[str, Any]] = {"FLOAT_SAMPLES": {}} if self._dtype.kind == "f" else {}
        if format.packed:
            steps[f"PACKED {format.bits}"] = {}
        if isinstance(correction.encoding, ToneCurve):
            terms = correction.encoding.polynomial
            steps[f"TONE_TERMS {len(terms)}"] = {"tone_curve": terms[:, None]}
        if correction.demosaic == "fine" and format.layout in BAYER_LAYOUTS:
            weights = malvar_weights(format.layout).mT.reshape(-1, 3)
            gains = site_gains(format.layout, correction.gains).ravel()
            steps["FINE"] = {"pedestal": ROOT_PEDESTAL, "weights": weights, "site_gains": gains}
        if grid := correction.shading:
            GL.glActiveTexture(GL.GL_TEXTURE1)
            self._shading.bind() if grid is self._grid else self._shading.upload(grid.gains.astype(np.float32))
            GL.glActiveTexture(GL.GL_TEXTURE0)
            self._grid, steps["SHADING"] = grid, {"shading": 1, "crop": grid.crop}
        return steps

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
