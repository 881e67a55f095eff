"""Corrects an uploaded frame into a texture, in whatever context is current."""

import ctypes
from typing import Any

import numpy as np

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.loader import GL, UNWRAPPED
from rtcolor.backends.glsl.objects import Program, Texture
from rtcolor.color import Pixels
from rtcolor.color.chroma import decimation, interpolation
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, ROOT_PEDESTAL, SHOULDER, Correction
from rtcolor.color.demosaic import malvar_weights, site_gains
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.pixel_format import BAYER_LAYOUTS, BGR, PixelFormat, Planar, Planes
from rtcolor.color.transfer import ToneCurve, curve_shape
from rtcolor.color.ycbcr import from_rgb_matrix


class Renderer:
    def __init__(self, version: Version) -> None:
        self._version = version
        self._frame, self._shading = Texture(exact=True), Texture(exact=True)
        self._chroma, self._bytes = (Texture(exact=True), Texture(exact=True)), Texture()
        self._grid: ShadingGrid | None = None
        self._framebuffer = GL.glGenFramebuffers(1)
        self._programs: dict[tuple[str, ...], Program] = {}

    def upload(self, pixels: Pixels | Planes, format: PixelFormat) -> None:
        for texture, plane in zip(
            (self._frame, *self._chroma), pixels if isinstance(pixels, Planes) else [pixels], strict=False
        ):
            texture.upload(plane)
        self._format, self._size, self._dtype = format, format.size(pixels), pixels.dtype

    def draw(self, correction: Correction, target: Texture, output: PixelFormat = BGR) -> None:
        """The light is all in uniforms; only a new layout or option compiles anything."""
        format, is_bayer = self._format, self._format.layout in BAYER_LAYOUTS
        optional = self._optional_steps(correction, output)
        defined = ("BAYER" if is_bayer else format.layout.upper(), *optional)
        self._prepare("correct.frag", defined, self._frame, target, self._size).draw(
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

    def _prepare(
        self, shader: str, defined: tuple[str, ...], source: Texture, target: Texture, size: tuple[int, int]
    ) -> Program:
        if (shader, *defined) not in self._programs:
            self._programs[shader, *defined] = Program(self._version, shader, defined)
        target.reserve(size)
        self._attach(target)
        source.bind()
        GL.glViewport(0, 0, *size)
        GL.glDisable(GL.GL_BLEND)
        GL.glDisable(GL.GL_DITHER)
        return self._programs[shader, *defined]

    def _optional_steps(self, correction: Correction, output: PixelFormat) -> dict[str, dict[str, Any]]:
        """What the shader must define for this frame and correction, with the uniforms of each."""
        format = self._format
        steps: dict[str, dict[str, Any]] = {"FLOAT_SAMPLES": {}} if self._dtype.kind == "f" else {}
        if isinstance(format, Planar):
            for unit, texture in enumerate(self._chroma, 2):
                GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
                texture.bind()
            GL.glActiveTexture(GL.GL_TEXTURE0)
            how = interpolation(format, output)
            weights = {"across": np.divide(how.across, 4), "down": np.divide(how.down, 4)}
            steps["PLANAR"] = {"cb": 2, "cr": 3, "steps": how.steps, **weights}
        if format.packed:
            steps[f"PACKED {format.bits}"] = {}
        if isinstance(correction.encoding, ToneCurve):
            terms = correction.encoding.polynomial
            steps[f"TONE_TERMS {len(terms)}"] = {"tone_curve": terms[:, None]}
        if correction.demosaic == "fine" and format.layout in BAYER_LAYOUTS:
            filters = malvar_weights(format.layout).mT.reshape(-1, 3)
            gains = site_gains(format.layout, correction.gains).ravel()
            steps["FINE"] = {"pedestal": ROOT_PEDESTAL, "weights": filters, "site_gains": gains}
        if grid := correction.shading:
            GL.glActiveTexture(GL.GL_TEXTURE1)
            self._shading.bind() if grid is self._grid else self._shading.upload(grid.gains.astype(np.float32))
            GL.glActiveTexture(GL.GL_TEXTURE0)
            self._grid, steps["SHADING"] = grid, {"shading": 1, "crop": grid.crop}
        return steps

    def read_ycbcr(self, source: Texture, out: Pixels, output: PixelFormat) -> None:
        size = -(-out[0].size // 4), len(out)
        self._prepare("ycbcr.frag", (output.layout.upper(),), source, self._bytes, size).draw(
            size=source.size,
            to_ycbcr=from_rgb_matrix(output.ycbcr, output.full_range),
            taps=np.divide(decimation(self._format), 4),
        )
        direct = out.flags.c_contiguous and out[0].size % 4 == 0
        buffer = out if direct else np.empty((size[1], 4 * size[0]), np.uint8)
        _read_pixels(size, GL.GL_RGBA, buffer)
        if not direct:
            out[...] = buffer[:, : out[0].size].reshape(out.shape)

    def read_rgb(self, source: Texture, out: Pixels, *, bgr: bool) -> None:
        self._attach(source)
        # OpenGL ES promises no format but RGBA.
        direct = out.flags.c_contiguous and not self._version.embedded
        buffer = out if direct else np.empty((*out.shape[:2], 4), np.uint8)
        format = (GL.GL_BGR if bgr else GL.GL_RGB) if direct else GL.GL_RGBA
        _read_pixels(source.size, format, buffer)
        if not direct:
            for channel in range(3):
                out[..., channel] = buffer[..., 2 - channel if bgr else channel]

    def _attach(self, texture: Texture) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        GL.glFramebufferTexture2D(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, texture.name, 0)


def _read_pixels(size: tuple[int, int], format: int, buffer: Pixels) -> None:
    GL.glPixelStorei(GL.GL_PACK_ALIGNMENT, 1)
    UNWRAPPED.glReadPixels(0, 0, *size, format, GL.GL_UNSIGNED_BYTE, ctypes.c_void_p(buffer.ctypes.data))
