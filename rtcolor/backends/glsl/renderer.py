"""Corrects an uploaded frame into a texture, in whatever context is current."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.loader import GL, UNWRAPPED
from rtcolor.backends.glsl.objects import Program, Texture
from rtcolor.color import Pixels
from rtcolor.color.chroma import decimation, interpolation
from rtcolor.color.correction import HIGHLIGHT_FULL, HIGHLIGHT_START, ROOT_PEDESTAL, Correction
from rtcolor.color.demosaic import malvar_weights, site_gains
from rtcolor.color.lens_shading import ShadingGrid
from rtcolor.color.look import Look
from rtcolor.color.pixel_format import BAYER_LAYOUTS, BGR, DeepRgb, PixelFormat, Planar, Planes, has_cr_first
from rtcolor.color.tone import DARKEST, MID_GREY, SHOULDER, Tone
from rtcolor.color.transfer import ToneCurve, curve_shape
from rtcolor.color.ycbcr import from_rgb_matrix

Uniforms = dict[str, ArrayLike]

# The texture units from which correct.frag reads. The frame itself is on unit 0.
_SHADING_UNIT = 1
_CB_UNIT = 2
_CR_UNIT = 3
_CURVES_UNIT = 4
_CUBE_UNIT = 5

_READ_LIKE = {"bgra": "bgr", "rgba": "rgb", "nv21": "nv12", "yv12": "i420"}
"""The layouts that correct.frag reads with another's code."""

_CUBE_ROW_POINTS = 1024
"""A cube's points are wrapped into rows of this length, which any GPU's textures can have."""


class Renderer:
    """Runs the shaders. Call `upload`, then `draw`, and then one of the `read` methods if the result is wanted back."""

    def __init__(self, version: Version) -> None:
        self._version = version
        self._frame = Texture(exact=True)
        self._cb = Texture(exact=True)
        self._cr = Texture(exact=True)
        self._shading = Texture(exact=True)
        self._uploaded_grid: ShadingGrid | None = None
        self._curves = Texture(exact=True)
        self._cube = Texture(exact=True)
        self._uploaded_look: Look | None = None
        self._ycbcr_bytes = Texture()
        self._framebuffer = GL.glGenFramebuffers(1)
        self._programs: dict[tuple[str, tuple[str, ...]], Program] = {}

    def upload(self, pixels: Pixels | Planes, format: PixelFormat) -> None:
        """Copies a frame to the GPU."""
        if isinstance(pixels, Planes):
            self._frame.upload(pixels.luma)
            self._cb.upload(pixels.cb)
            self._cr.upload(pixels.cr)
        elif format.packed:
            self._frame.upload(_in_fours(pixels))
        else:
            self._frame.upload(pixels)
        self._format = format
        self._size = format.size(pixels)
        self._dtype = pixels.dtype

    def draw(self, correction: Correction, target: Texture, output: PixelFormat = BGR) -> None:
        """Corrects the uploaded frame into `target`, from where it may be read back in the format `output`.

        All that depends on the illuminant is in uniforms, so only a new layout or option compiles anything.
        """
        uniforms = self._common_uniforms(correction)
        features = self._features(correction, output)
        for feature_uniforms in features.values():
            uniforms |= feature_uniforms
        program = self._program("correct.frag", tuple(features))
        self._prepare_to_draw(self._frame, target, self._size)
        program.draw(**uniforms)

    def _common_uniforms(self, correction: Correction) -> Uniforms:
        """The uniforms that correct.frag has whatever the frame."""
        red_gain, blue_gain = correction.gains
        return {
            "size": self._size,
            "to_signal": self._format.to_signal(self._dtype),
            "black_level": float(correction.black_level),
            **curve_shape(correction.encoding)._asdict(),
            "gains": (red_gain, 1.0, blue_gain),
            "highlight": (correction.highlight_start, correction.highlight_start + HIGHLIGHT_FULL - HIGHLIGHT_START),
            "nsrm": correction.is_nsrm,
            "ccm": correction.ccm.T.astype(float) * correction.peak,
            "shoulder": SHOULDER,
            "bend": float(correction.shoulder_bend),
        }

    def _features(self, correction: Correction, output: PixelFormat) -> dict[str, Uniforms]:
        """The macros that correct.frag needs for this frame and correction, each with the uniforms that it adds."""
        format = self._format
        features: dict[str, Uniforms] = {}
        if format.layout in BAYER_LAYOUTS:
            red_row, red_column = format.red_site
            features["BAYER"] = {"red_site": (red_column, red_row)}
        else:
            features[_READ_LIKE.get(format.layout, format.layout).upper()] = {}
        if has_cr_first(format.layout):
            features["CR_FIRST"] = {}
        if isinstance(output, DeepRgb) and output.encoding == "linear":
            features["LINEAR_OUTPUT"] = {}
        if self._dtype.kind == "f":
            features["FLOAT_SAMPLES"] = {}
        if isinstance(format, Planar):
            features["PLANAR"] = self._bind_chroma(output)
        if format.packed:
            features[f"PACKED {format.bits}"] = {}
        if isinstance(correction.encoding, ToneCurve):
            terms = correction.encoding.polynomial
            features[f"TONE_TERMS {len(terms)}"] = {"tone_curve": terms[:, None]}
        if correction.demosaic == "fine" and format.layout in BAYER_LAYOUTS:
            features["FINE"] = {
                "pedestal": ROOT_PEDESTAL,
                "weights": malvar_weights(format.layout).mT.reshape(-1, 3),
                "site_gains": site_gains(format.layout, correction.gains).ravel(),
            }
        grid = correction.gain_grid
        if grid:
            features["SHADING"] = self._bind_shading(grid)
        if correction.tone:
            features["TONE"] = _tone_uniforms(correction.tone)
        if correction.look:
            features |= self._bind_look(correction.look)
        return features

    def _bind_look(self, look: Look) -> dict[str, Uniforms]:
        """Puts a look's tables on their texture units, and returns the macros and uniforms for reading them."""
        is_new = look is not self._uploaded_look
        self._uploaded_look = look
        features: dict[str, Uniforms] = {}
        if look.curves is not None:
            with _texture_unit(_CURVES_UNIT):
                self._curves.bind()
                if is_new:
                    self._curves.upload(look.curves[None])
            features["LOOK_CURVES"] = {"curves": _CURVES_UNIT}
        if look.cube is not None:
            with _texture_unit(_CUBE_UNIT):
                self._cube.bind()
                if is_new:
                    rows = math.ceil(len(look.cube) ** 3 / _CUBE_ROW_POINTS)
                    self._cube.upload(np.resize(look.cube, (rows, _CUBE_ROW_POINTS, 3)))
            features["LOOK_CUBE"] = {
                "cube": _CUBE_UNIT,
                "cube_side": len(look.cube),
                "cube_low": tuple(look.cube_domain[0]),
                "cube_scale": tuple(look.cube_scale),
            }
        return features

    def _bind_chroma(self, output: PixelFormat) -> Uniforms:
        """Puts the chroma planes on their texture units, and returns the uniforms for reading them."""
        with _texture_unit(_CB_UNIT):
            self._cb.bind()
        with _texture_unit(_CR_UNIT):
            self._cr.bind()
        filters = interpolation(self._format, output)
        return {
            "cb": _CB_UNIT,
            "cr": _CR_UNIT,
            "steps": filters.steps,
            "across": np.divide(filters.across, 4),
            "down": np.divide(filters.down, 4),
        }

    def _bind_shading(self, grid: ShadingGrid) -> Uniforms:
        """Puts a grid of gains on its texture unit, and returns the uniforms for reading it."""
        with _texture_unit(_SHADING_UNIT):
            if grid is self._uploaded_grid:
                self._shading.bind()
            else:
                self._shading.upload(grid.gains.astype(np.float32))
                self._uploaded_grid = grid
        return {"shading": _SHADING_UNIT, "crop": grid.crop}

    def read_ycbcr(self, source: Texture, out: Pixels, output: PixelFormat) -> None:
        """Converts a corrected picture to YCbCr on the GPU, and copies that to `out`."""
        rows = len(out)
        row_bytes = out[0].size
        size = math.ceil(row_bytes / 4), rows  # each RGBA texel carries four bytes
        program = self._program("ycbcr.frag", (output.layout.upper(),))
        self._prepare_to_draw(source, self._ycbcr_bytes, size)
        program.draw(
            size=source.size,
            to_ycbcr=from_rgb_matrix(output.ycbcr, output.full_range),
            taps=np.divide(decimation(self._format), 4),
        )
        if out.flags.c_contiguous and row_bytes % 4 == 0:
            _read_pixels(size, GL.GL_RGBA, out)
            return
        padded = np.empty((rows, 4 * size[0]), np.uint8)
        _read_pixels(size, GL.GL_RGBA, padded)
        out[...] = padded[:, :row_bytes].reshape(out.shape)

    def read_rgb(self, source: Texture, out: Pixels, *, bgr: bool) -> None:
        """Copies a corrected picture to `out`, as RGB or BGR."""
        self._attach(source)
        # OpenGL ES promises no format but RGBA.
        if out.flags.c_contiguous and not self._version.embedded:
            _read_pixels(source.size, GL.GL_BGR if bgr else GL.GL_RGB, out)
            return
        rgba = np.empty((*out.shape[:2], 4), np.uint8)
        _read_pixels(source.size, GL.GL_RGBA, rgba)
        order = (2, 1, 0) if bgr else (0, 1, 2)
        for out_channel, rgba_channel in enumerate(order):
            out[..., out_channel] = rgba[..., rgba_channel]

    def read_deep(self, source: Texture, out: Pixels, output: DeepRgb) -> None:
        """Copies a corrected picture from an exact texture to `out`."""
        self._attach(source)
        rgba = np.empty((*out.shape[:2], 4), np.float32)
        _read_pixels(source.size, GL.GL_RGBA, rgba, GL.GL_FLOAT)
        out[...] = output.quantised(rgba[..., 2::-1] if output.layout == "bgr" else rgba[..., :3])

    def _program(self, shader: str, macros: tuple[str, ...]) -> Program:
        """The program for a shader with these macros, which is compiled on first use."""
        if (shader, macros) not in self._programs:
            self._programs[shader, macros] = Program(self._version, shader, macros)
        return self._programs[shader, macros]

    def _prepare_to_draw(self, source: Texture, target: Texture, size: tuple[int, int]) -> None:
        """Makes the next program read from `source`, and write exactly what it computes to `target`."""
        target.reserve(size)
        self._attach(target)
        source.bind()
        GL.glViewport(0, 0, *size)
        GL.glDisable(GL.GL_BLEND)
        GL.glDisable(GL.GL_DITHER)

    def _attach(self, texture: Texture) -> None:
        """Makes a texture the one that is drawn into and read back."""
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        GL.glFramebufferTexture2D(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, texture.name, 0)


def _in_fours(rows: Pixels) -> Pixels:
    """Returns rows of bytes as texels of four."""
    padding = -rows.shape[1] % 4
    if padding:
        rows = np.pad(rows, ((0, 0), (0, padding)))
    return np.ascontiguousarray(rows).reshape(len(rows), -1, 4)


def _tone_uniforms(tone: Tone) -> Uniforms:
    return {
        "glare": tone.glare,
        "glare_gain": tone.glare_gain,
        "shadow_gain": float(tone.shadow_gain),
        "shadow_falloff": float(tone.shadow_falloff),
        "contrast": float(tone.contrast),
        "mid_grey": MID_GREY,
        "darkest": DARKEST,
    }


@contextmanager
def _texture_unit(unit: int) -> Iterator[None]:
    """Makes textures bind to this unit, and afterwards to unit 0 again."""
    GL.glActiveTexture(GL.GL_TEXTURE0 + unit)
    try:
        yield
    finally:
        GL.glActiveTexture(GL.GL_TEXTURE0)


def _read_pixels(size: tuple[int, int], format: int, buffer: Pixels, sample_type: int = GL.GL_UNSIGNED_BYTE) -> None:
    GL.glPixelStorei(GL.GL_PACK_ALIGNMENT, 1)
    UNWRAPPED.glReadPixels(0, 0, *size, format, sample_type, ctypes.c_void_p(buffer.ctypes.data))
