"""Programs and textures. Each belongs to the context that was current when it was made, and ends with it."""

import ctypes
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.loader import GL, UNWRAPPED
from rtcolor.color import Pixels
from rtcolor.errors import DeviceError
from rtcolor.files.shipped import shipped_folder

_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "software", "gdi generic", "basic render")
"""A driver with one of these in its name draws on the processor."""

_FLOAT_SETTERS = {1: GL.glUniform1fv, 2: GL.glUniform2fv, 3: GL.glUniform3fv, 4: GL.glUniform4fv}
"""The functions that set a uniform of floats, by the length of its vectors."""

_INT_SETTERS = {1: GL.glUniform1iv, 2: GL.glUniform2iv, 3: GL.glUniform3iv, 4: GL.glUniform4iv}
"""The functions that set a uniform of integers, by the length of its vectors."""


class _TexelFormat(NamedTuple):
    """OpenGL's three names for one kind of pixel."""

    internal: int
    """How the texture stores it."""
    channels: int
    """Which channels an uploaded pixel has."""
    sample_type: int
    """What type an uploaded sample has."""


_EXACT_FORMATS = {
    (1, "uint8"): _TexelFormat(GL.GL_R8UI, GL.GL_RED_INTEGER, GL.GL_UNSIGNED_BYTE),
    (2, "uint8"): _TexelFormat(GL.GL_RG8UI, GL.GL_RG_INTEGER, GL.GL_UNSIGNED_BYTE),
    (3, "uint8"): _TexelFormat(GL.GL_RGB8UI, GL.GL_RGB_INTEGER, GL.GL_UNSIGNED_BYTE),
    (4, "uint8"): _TexelFormat(GL.GL_RGBA8UI, GL.GL_RGBA_INTEGER, GL.GL_UNSIGNED_BYTE),
    (1, "uint16"): _TexelFormat(GL.GL_R16UI, GL.GL_RED_INTEGER, GL.GL_UNSIGNED_SHORT),
    (3, "uint16"): _TexelFormat(GL.GL_RGB16UI, GL.GL_RGB_INTEGER, GL.GL_UNSIGNED_SHORT),
    (4, "uint16"): _TexelFormat(GL.GL_RGBA16UI, GL.GL_RGBA_INTEGER, GL.GL_UNSIGNED_SHORT),
    (1, "float32"): _TexelFormat(GL.GL_R32F, GL.GL_RED, GL.GL_FLOAT),
    (3, "float32"): _TexelFormat(GL.GL_RGB32F, GL.GL_RGB, GL.GL_FLOAT),
    (4, "float32"): _TexelFormat(GL.GL_RGBA32F, GL.GL_RGBA, GL.GL_FLOAT),
}
"""The formats from which a shader reads the very samples of a frame, by their channels and type."""

_COLOUR_FORMATS = {
    (3, "uint8"): _TexelFormat(GL.GL_RGB8, GL.GL_RGB, GL.GL_UNSIGNED_BYTE),
    (4, "uint8"): _TexelFormat(GL.GL_RGBA8, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE),
}
"""The formats that a shader reads as colours in 0..1, by their channels and type."""


def _driver_name() -> str:
    name: bytes = GL.glGetString(GL.GL_RENDERER)
    return name.decode(errors="replace")


def is_software() -> bool:
    """Whether the current context draws on the processor, for want of a GPU."""
    name = _driver_name().lower()
    return any(software in name for software in _SOFTWARE_RENDERERS)


def renderer_name() -> str:
    """The name of the current context's driver, with a remark if it draws on the processor."""
    if is_software():
        return f"{_driver_name()}, a software renderer"
    return _driver_name()


@cache
def _shader_source(name: str) -> str:
    return (shipped_folder("shaders") / name).read_text()


def _compile_shader(kind: int, name: str, version: Version, macros: tuple[str, ...]) -> int:
    """Compiles a file of shaders/, with the version and the macros put in front of it."""
    lines = [version.directive, "precision highp float;", "precision highp int;"]
    lines += [f"#define {macro}" for macro in macros]
    lines += ["#line 1", _shader_source(name)]
    shader: int = GL.glCreateShader(kind)
    GL.glShaderSource(shader, "\n".join(lines))
    GL.glCompileShader(shader)
    if not GL.glGetShaderiv(shader, GL.GL_COMPILE_STATUS):
        raise DeviceError(f"{renderer_name()} cannot compile {name}: {GL.glGetShaderInfoLog(shader).decode()}")
    return shader


class Program:
    """Fills the viewport with one fragment shader."""

    def __init__(self, version: Version, fragment: str, macros: tuple[str, ...] = ()) -> None:
        """`fragment` names a file of shaders/. Each of `macros` is what follows a #define."""
        self._program = GL.glCreateProgram()
        GL.glAttachShader(self._program, _compile_shader(GL.GL_VERTEX_SHADER, "quad.vert", version, macros))
        GL.glAttachShader(self._program, _compile_shader(GL.GL_FRAGMENT_SHADER, fragment, version, macros))
        GL.glLinkProgram(self._program)
        if not GL.glGetProgramiv(self._program, GL.GL_LINK_STATUS):
            raise DeviceError(f"{renderer_name()} cannot link {fragment}: {GL.glGetProgramInfoLog(self._program)}")
        self._vertices = GL.glGenVertexArrays(1)  # empty, but a core profile draws nothing without one
        self._locations: dict[str, int] = {}
        self._last_values: dict[str, ArrayLike] = {}

    def draw(self, **uniforms: ArrayLike) -> None:
        """Sets the uniforms and draws.

        Whole numbers and booleans set int uniforms, and all else float ones. A table sets an array, row by row.
        """
        GL.glUseProgram(self._program)
        for name, value in uniforms.items():
            if not self._is_set_to(name, value):
                self._set_uniform(name, value)
        GL.glBindVertexArray(self._vertices)
        GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)

    def _is_set_to(self, name: str, value: ArrayLike) -> bool:
        """Whether a uniform surely has this value already. Arrays are not compared, only recognised."""
        last = self._last_values.get(name)
        if isinstance(value, tuple) and isinstance(last, tuple):
            return last == value
        return last is value

    def _set_uniform(self, name: str, value: ArrayLike) -> None:
        self._last_values[name] = value
        if name not in self._locations:
            self._locations[name] = GL.glGetUniformLocation(self._program, name)
        vectors = np.atleast_2d(value)
        count, length = vectors.shape
        if vectors.dtype.kind == "f":
            _FLOAT_SETTERS[length](self._locations[name], count, np.ascontiguousarray(vectors, np.float32))
        else:
            _INT_SETTERS[length](self._locations[name], count, np.ascontiguousarray(vectors, np.int32))


class Texture:
    """A picture on the GPU.

    An `exact` one gives a shader the very samples that were uploaded. Any other holds 8-bit colour, to be scaled and
    shown.
    """

    def __init__(self, *, exact: bool = False) -> None:
        self.name = GL.glGenTextures(1)
        self.size = (0, 0)
        self.is_bgr = False
        self._formats = _EXACT_FORMATS if exact else _COLOUR_FORMATS
        self._format: _TexelFormat | None = None
        self.bind()
        for setting in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
            GL.glTexParameteri(GL.GL_TEXTURE_2D, setting, GL.GL_NEAREST if exact else GL.GL_LINEAR)
        for setting in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
            GL.glTexParameteri(GL.GL_TEXTURE_2D, setting, GL.GL_CLAMP_TO_EDGE)

    def bind(self) -> None:
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.name)

    def reserve(self, size: tuple[int, int]) -> None:
        """Makes room for a shader to draw RGBA of this size: floats if the texture is exact, and else 8 bits."""
        self._allocate(size, self._formats[4, "float32" if self._formats is _EXACT_FORMATS else "uint8"])

    def _allocate(self, size: tuple[int, int], format: _TexelFormat) -> None:
        """Binds the texture, and gives it new storage unless it has this size and format already."""
        self.bind()
        if size == self.size and format == self._format:
            return
        limit = GL.glGetIntegerv(GL.GL_MAX_TEXTURE_SIZE)
        if max(size) > limit:
            raise DeviceError(f"{renderer_name()} takes pictures of up to {limit} pixels a side, not {max(size)}")
        UNWRAPPED.glTexImage2D(
            GL.GL_TEXTURE_2D, 0, format.internal, *size, 0, format.channels, format.sample_type, None
        )
        self.size = size
        self._format = format

    def upload(self, pixels: Pixels, *, is_bgr: bool = False) -> None:
        """Copies an array of H×W or H×W×channels to the GPU."""
        if _is_plane_of_bytes(pixels):
            row_length = pixels.strides[0]  # a decoder pads its rows, which OpenGL can skip
        else:
            pixels = np.ascontiguousarray(pixels)
            row_length = 0  # which means the width
        height, width = pixels.shape[:2]
        channels = pixels.shape[2] if pixels.ndim == 3 else 1
        format = self._formats[channels, pixels.dtype.name]
        self._allocate((width, height), format)
        GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)
        GL.glPixelStorei(GL.GL_UNPACK_ROW_LENGTH, row_length)
        address = ctypes.c_void_p(pixels.ctypes.data)
        UNWRAPPED.glTexSubImage2D(
            GL.GL_TEXTURE_2D, 0, 0, 0, width, height, format.channels, format.sample_type, address
        )
        self.is_bgr = is_bgr


def _is_plane_of_bytes(pixels: Pixels) -> bool:
    """Whether an array is rows of adjacent bytes, each row after the last, with or without padding between them."""
    if pixels.ndim != 2 or pixels.itemsize != 1:
        return False
    row_stride, column_stride = pixels.strides
    return bool(column_stride == 1 and row_stride >= pixels.shape[1])
