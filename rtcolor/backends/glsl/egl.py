"""An OpenGL context with no window and no display, through EGL."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from ctypes import c_int, c_void_p
from functools import cache

from rtcolor.backends.glsl import VERSIONS, Version
from rtcolor.backends.glsl.loader import INSTALL_HINT
from rtcolor.backends.glsl.objects import is_software
from rtcolor.errors import DeviceError

# These are named as in EGL/egl.h and eglext.h. PyOpenGL's own EGL binding exists only where it chose that platform.
EGL_PLATFORM_SURFACELESS_MESA = 0x31DD
EGL_PLATFORM_DEVICE_EXT = 0x313F
EGL_OPENGL_ES_API = 0x30A0
EGL_OPENGL_API = 0x30A2
EGL_SURFACE_TYPE = 0x3033
EGL_RENDERABLE_TYPE = 0x3040
EGL_OPENGL_BIT = 0x8
EGL_OPENGL_ES3_BIT = 0x40
EGL_CONTEXT_MAJOR_VERSION = 0x3098
EGL_CONTEXT_MINOR_VERSION = 0x30FB
EGL_NONE = 0x3038
EGL_DRAW = 0x3059
EGL_READ = 0x305A


def _attribute_list(attributes: dict[int, int]) -> ctypes.Array[c_int]:
    """Lays attributes out as EGL takes them: each name before its value, and EGL_NONE at the end."""
    numbers = []
    for name, value in attributes.items():
        numbers += [name, value]
    numbers.append(EGL_NONE)
    return (c_int * len(numbers))(*numbers)


@cache
def _library() -> ctypes.CDLL:
    """Loads EGL, and tells ctypes which of its functions return pointers."""
    try:
        egl = ctypes.CDLL("libEGL.so.1")
        for function in (
            egl.eglGetPlatformDisplay,
            egl.eglGetDisplay,
            egl.eglCreateContext,
            egl.eglGetProcAddress,
            egl.eglGetCurrentContext,
            egl.eglGetCurrentDisplay,
            egl.eglGetCurrentSurface,
        ):
            function.restype = c_void_p
    except (OSError, AttributeError) as error:
        raise DeviceError(f"the glsl backend needs EGL ({error}); {INSTALL_HINT}") from None
    return egl


def _displays() -> Iterator[int | None]:
    """The displays to try: Mesa's with no surface, then each device as NVIDIA offers it, then the system's default."""
    egl = _library()
    yield egl.eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, None, None)
    for device in _devices():
        yield egl.eglGetPlatformDisplay(EGL_PLATFORM_DEVICE_EXT, c_void_p(device), None)
    yield egl.eglGetDisplay(None)


def _devices() -> list[int | None]:
    """The graphics devices, if the driver has the extension that lists them."""
    address = _library().eglGetProcAddress(b"eglQueryDevicesEXT")
    if not address:
        return []
    query_devices = ctypes.CFUNCTYPE(c_int, c_int, c_void_p, c_void_p)(address)
    devices = (c_void_p * 8)()
    count = c_int()
    query_devices(len(devices), devices, ctypes.byref(count))
    return devices[: count.value]


def _create_context(display: c_void_p, version: Version) -> c_void_p:
    """Makes a context of this version. The pointer is null if the driver has none."""
    egl = _library()
    if not egl.eglBindAPI(EGL_OPENGL_ES_API if version.embedded else EGL_OPENGL_API):
        return c_void_p()
    renderable_type = EGL_OPENGL_ES3_BIT if version.embedded else EGL_OPENGL_BIT
    wanted = _attribute_list({EGL_SURFACE_TYPE: 0, EGL_RENDERABLE_TYPE: renderable_type})
    config = c_void_p()
    count = c_int()
    succeeded = egl.eglChooseConfig(display, wanted, ctypes.byref(config), 1, ctypes.byref(count))
    if not succeeded or count.value == 0:
        return c_void_p()
    attributes = _attribute_list({EGL_CONTEXT_MAJOR_VERSION: version.major, EGL_CONTEXT_MINOR_VERSION: version.minor})
    return c_void_p(egl.eglCreateContext(display, config, None, attributes))


@contextmanager
def _without_glx_context() -> Iterator[None]:
    """Lays aside a GLX context that the program has made current, since a thread cannot have one of each kind."""
    try:
        glx = ctypes.CDLL("libGLX.so.0", mode=os.RTLD_NOLOAD)
    except OSError:  # the program has not loaded GLX
        yield
        return
    getters = (
        glx.glXGetCurrentDisplay,
        glx.glXGetCurrentDrawable,
        glx.glXGetCurrentReadDrawable,
        glx.glXGetCurrentContext,
    )
    for getter in getters:
        getter.restype = c_void_p
    display, drawable, readable, context = (c_void_p(getter()) for getter in getters)
    if not context:
        yield
        return
    glx.glXMakeContextCurrent(display, None, None, None)
    try:
        yield
    finally:
        glx.glXMakeContextCurrent(display, drawable, readable, context)


class EglContext:
    def __init__(self, display: c_void_p, context: c_void_p, version: Version) -> None:
        self._egl = _library()
        self._display = display
        self._context = context
        self.version = version

    @contextmanager
    def current(self) -> Iterator[None]:
        """Makes this context current. Afterwards the thread has its own back, so that any thread may be the next."""
        egl = self._egl
        old_display = c_void_p(egl.eglGetCurrentDisplay()) or self._display
        old_draw_surface = c_void_p(egl.eglGetCurrentSurface(EGL_DRAW))
        old_read_surface = c_void_p(egl.eglGetCurrentSurface(EGL_READ))
        old_context = c_void_p(egl.eglGetCurrentContext())
        with nullcontext() if old_context else _without_glx_context():
            if not egl.eglMakeCurrent(self._display, None, None, self._context):
                error = egl.eglGetError()
                raise DeviceError(f"the OpenGL context is lost, or in use on another thread (EGL {error:#x})")
            try:
                yield
            finally:
                egl.eglMakeCurrent(old_display, old_draw_surface, old_read_surface, old_context)

    def close(self) -> None:
        self._egl.eglDestroyContext(self._display, self._context)


def open_context() -> EglContext:
    """Returns the best context of the first display that has a GPU, or else of the first that gives one at all."""
    in_software = None
    for context in _contexts():
        with context.current():
            has_gpu = not is_software()
        if has_gpu:
            if in_software:
                in_software.close()
            return context
        if in_software:
            context.close()
        else:
            in_software = context
    if in_software is None:
        raise DeviceError(f"the glsl backend found no EGL driver with OpenGL 3.1 or OpenGL ES 3.0; {INSTALL_HINT}")
    return in_software


def _contexts() -> Iterator[EglContext]:
    """Gives the best context of each display."""
    for display in map(c_void_p, _displays()):
        if not display or not _library().eglInitialize(display, None, None):
            continue
        for version in VERSIONS:
            context = _create_context(display, version)
            if context:
                yield EglContext(display, context, version)
                break
