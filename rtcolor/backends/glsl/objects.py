"""Programs and textures. Each belongs to the context that was current when it was made, and ends with it."""

import ctypes
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from rtcolor.backends.glsl import Version
from rtcolor.backends.glsl.loader import GL, UNWRAPPED
from rtcolor.color import Pixels
from rtcolor.errors import DeviceError
from rtcolor.files.shipped import shipped_folder

_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "software", "gdi generic", "basic render")
_TYPES = {"uint8": GL.GL_UNSIGNED_BYTE, "uint16": GL.GL_UNSIGNED_SHORT, "float32": GL.GL_FLOAT}


def is_software() -> bool:
    return any(name in GL.glGetString(GL.GL_RENDERER).decode(errors="replace").lower() for name in _SOFTWARE_RENDERERS)


def renderer_name() -> str:
    """Says so if it is the processor that does the work."""
    return f"{GL.glGetString(GL.GL_RENDERER).decode(errors='replace')}{', a software renderer' * is_software()}"


@cache
def _source(name: str) -> str:
    return (shipped_folder("shaders") / name).read_text()


class Program:
    """Fills the viewport with one fragment shader."""

    def __init__(self, version: Version, fragment: str, defined: tuple[str, ...] = ()) -> None:
        head = [version.directive, "precision highp float;", "precision highp int;", *(f"#define {n}" for n in defined)]
        self._program = GL.glCreateProgram()
        for kind, name in (GL.GL_VERTEX_SHADER, "quad.vert"), (GL.GL_FRAGMENT_SHADER, fragment):
            shader = GL.glCreateShader(kind)
            GL.glShaderSource(shader, "\n".join([*head, "#line 1", _source(name)]))
            GL.glCompileShader(shader)
            if not GL.glGetShaderiv(shader, GL.GL_COMPILE_STATUS):
                raise DeviceError(f"{renderer_name()} cannot compile {name}: {GL.glGetShaderInfoLog(shader).decode()}")
            GL.glAttachShader(self._program, shader)
        GL.glLinkProgram(self._program)
        if not GL.glGetProgramiv(self._program, GL.GL_LINK_STATUS):
            raise DeviceError(f"{renderer_name()} cannot link {fragment}: {GL.glGetProgramInfoLog(self._program)}")
        self._vertices = GL.glGenVertexArrays(1)  # empty, but a core profile draws nothing without one
        self._places: dict[str, int] = {}
        self._given: dict[str, ArrayLike] = {}

    def draw(self, **uniforms: ArrayLike) -> None:
        """Whole numbers and booleans set int uniforms, all else float ones. A table sets an array, row by row."""
        GL.glUseProgram(self._program)
        for name, given in uniforms.items():
            last = self._given.get(name)
            if last is given or (isinstance(given, tuple) and isinstance(last, tuple) and last == given):
                continue
            self._given[name] = given
            if name not in self._places:
                self._places[name] = GL.glGetUniformLocation(self._program, name)
            values = np.atleast_2d(given)
            kind, dtype = ("f", np.float32) if values.dtype.kind == "f" else ("i", np.int32)
            setter = getattr(GL, f"glUniform{values.shape[1]}{kind}v")
            setter(self._places[name], len(values), np.ascontiguousarray(values, dtype))
        GL.glBindVertexArray(self._vertices)
        GL.glDrawArrays(GL.GL_TRIANGLE_STRIP, 0, 4)


class Texture:
    """For `exact` reading by a shader, or else 8-bit colour to be scaled and shown."""

    def __init__(self, *, exact: bool = False) -> None:
        self.name = GL.glGenTextures(1)
        self.size = (0, 0)
        self.is_bgr = False
        self._exact = exact
        self._storage: tuple[object, ...] = ()
        self.bind()
        for setting in GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER:
            GL.glTexParameteri(GL.GL_TEXTURE_2D, setting, GL.GL_NEAREST if exact else GL.GL_LINEAR)
        for setting in GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T:
            GL.glTexParameteri(GL.GL_TEXTURE_2D, setting, GL.GL_CLAMP_TO_EDGE)

    def bind(self) -> None:
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.name)

    def reserve(self, size: tuple[int, int], channels: int = 4, dtype: str = "uint8") -> int:
        """Makes room, unless there is. Returns OpenGL's name for such pixels."""
        self.bind()
        letters = "RGBA"[:channels]
        whole = self._exact and dtype != "float32"
        format = int(getattr(GL, f"GL_{'RED' if channels == 1 else letters}{'_INTEGER' * whole}"))
        if self._storage != (size, channels, dtype):
            if max(size) > (limit := GL.glGetIntegerv(GL.GL_MAX_TEXTURE_SIZE)):
                raise DeviceError(f"{renderer_name()} takes pictures of up to {limit} pixels a side, not {max(size)}")
            depth = {"uint8": "8", "uint16": "16", "float32": "32F"}[dtype]
            internal = getattr(GL, f"GL_{letters}{depth}{'UI' * whole}")
            UNWRAPPED.glTexImage2D(GL.GL_TEXTURE_2D, 0, internal, *size, 0, format, _TYPES[dtype], None)
            self._storage, self.size = (size, channels, dtype), size
        return format

    def upload(self, pixels: Pixels, *, is_bgr: bool = False) -> None:
        # A decoder pads its rows, which OpenGL can skip.
        padded = pixels.ndim == 2 and pixels.strides[0] >= pixels.shape[1] and pixels.strides[1] == pixels.itemsize == 1
        pixels = pixels if padded else np.ascontiguousarray(pixels)
        size = pixels.shape[1], pixels.shape[0]
        format = self.reserve(size, pixels.shape[2] if pixels.ndim == 3 else 1, pixels.dtype.name)
        GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)
        GL.glPixelStorei(GL.GL_UNPACK_ROW_LENGTH, pixels.strides[0] if padded else 0)
        address = ctypes.c_void_p(pixels.ctypes.data)
        UNWRAPPED.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, *size, format, _TYPES[pixels.dtype.name], address)
        self.is_bgr = is_bgr
