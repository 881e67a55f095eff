"""An OpenGL context with no window and no display, through EGL."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_int, c_void_p
from functools import cache
from typing import Any

from rtcolor.backends.glsl import VERSIONS, Version
from rtcolor.backends.glsl.loader import INSTALL_HINT
from rtcolor.errors import DeviceError

# From EGL/egl.h and eglext.h. PyOpenGL's own EGL binding exists only where it chose that platform.
_PLATFORM_SURFACELESS, _PLATFORM_DEVICE = 0x31DD, 0x313F
_ES_API, _DESKTOP_API = 0x30A0, 0x30A2
_SURFACE_TYPE, _RENDERABLE_TYPE, _DESKTOP_BIT, _ES3_BIT = 0x3033, 0x3040, 0x8, 0x40
_MAJOR, _MINOR, _END = 0x3098, 0x30FB, 0x3038
_DRAW, _READ = 0x3059, 0x305A


def _attributes(*values: int) -> Any:
    return (c_int * (len(values) + 1))(*values, _END)


@cache
def _library() -> ctypes.CDLL:
    try:
        egl = ctypes.CDLL("libEGL.so.1")
        for name in ("GetPlatformDisplay", "GetDisplay", "CreateContext", "GetProcAddress"):
            getattr(egl, f"egl{name}").restype = c_void_p
        for name in ("Context", "Display", "Surface"):
            getattr(egl, f"eglGetCurrent{name}").restype = c_void_p
    except (OSError, AttributeError) as error:
        raise DeviceError(f"the glsl backend needs EGL ({error}); {INSTALL_HINT}") from None
    return egl


def _displays() -> Iterator[int | None]:
    """Mesa's way, then NVIDIA's, then whatever the system has."""
    egl = _library()
    yield egl.eglGetPlatformDisplay(_PLATFORM_SURFACELESS, None, None)
    if address := egl.eglGetProcAddress(b"eglQueryDevicesEXT"):
        devices, count = (c_void_p * 8)(), c_int()
        ctypes.CFUNCTYPE(c_int, c_int, c_void_p, c_void_p)(address)(len(devices), devices, ctypes.byref(count))
        for device in devices[: count.value]:
            yield egl.eglGetPlatformDisplay(_PLATFORM_DEVICE, c_void_p(device), None)
    yield egl.eglGetDisplay(None)


class EglContext:
    def __init__(self) -> None:
        self._egl = _library()
        for display in map(c_void_p, _displays()):
            if display and self._egl.eglInitialize(display, None, None):
                for version in VERSIONS:
                    if context := self._create(display, version):
                        self._display, self._context, self.version = display, c_void_p(context), version
                        return
        raise DeviceError(f"the glsl backend found no EGL driver with OpenGL 3.1 or OpenGL ES 3.0; {INSTALL_HINT}")

    def _create(self, display: c_void_p, version: Version) -> int | None:
        egl, config, count = self._egl, c_void_p(), c_int()
        wanted = _attributes(_SURFACE_TYPE, 0, _RENDERABLE_TYPE, _ES3_BIT if version.embedded else _DESKTOP_BIT)
        if not egl.eglBindAPI(_ES_API if version.embedded else _DESKTOP_API):
            return None
        if not egl.eglChooseConfig(display, wanted, ctypes.byref(config), 1, ctypes.byref(count)) or not count.value:
            return None
        context: int | None = egl.eglCreateContext(
            display, config, None, _attributes(_MAJOR, version.major, _MINOR, version.minor)
        )
        return context

    @contextmanager
    def current(self) -> Iterator[None]:
        """Afterwards the thread has the context back that it had, so that any thread may be the next."""
        egl = self._egl
        display = c_void_p(egl.eglGetCurrentDisplay()) or self._display
        before = egl.eglGetCurrentSurface(_DRAW), egl.eglGetCurrentSurface(_READ), egl.eglGetCurrentContext()
        if not egl.eglMakeCurrent(self._display, None, None, self._context):
            raise DeviceError(f"the OpenGL context is lost, or in use on another thread (EGL {egl.eglGetError():#x})")
        try:
            yield
        finally:
            egl.eglMakeCurrent(display, *map(c_void_p, before))

    def close(self) -> None:
        self._egl.eglDestroyContext(self._display, self._context)
