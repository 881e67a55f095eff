"""The GLSL backend among other contexts, displays and limits."""

import subprocess
import sys

import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.backends.glsl import egl, objects
from rtcolor.color.pixel_format import PixelFormat
from tests import support

GLX_PROGRAM = """
import glfw, numpy
from OpenGL import GL, GLX
glfw.init()
glfw.make_context_current(glfw.create_window(64, 64, "", None, None))
assert GLX.glXGetCurrentContext()
GL.glClearColor(0, 1, 0, 1)

from rtcolor import Corrector
frame = numpy.full((8, 8, 3), 100, numpy.uint8)
print(Corrector(backend="glsl", estimator="grey-world", strength=0).process(frame).mean())
GL.glClear(GL.GL_COLOR_BUFFER_BIT)
print(*GL.glReadPixels(0, 0, 1, 1, GL.GL_RGB, GL.GL_UNSIGNED_BYTE))
"""


def test_it_works_inside_a_glx_program_and_leaves_that_its_context(display):
    environment = support.environment(DISPLAY=display, PYOPENGL_PLATFORM="glx")
    result = subprocess.run([sys.executable, "-c", GLX_PROGRAM], env=environment, capture_output=True, text=True)
    assert result.stdout.splitlines() == ["100.0", "0 255 0"], result.stderr


@pytest.mark.parametrize(("answers", "taken"), [([True, False], 1), ([True, True], 0), ([False], 0)])
def test_a_gpu_is_preferred_to_a_software_display_that_comes_first(monkeypatch, answers, taken):
    contexts = [next(egl._contexts()) for _ in answers]
    monkeypatch.setattr(egl, "_contexts", lambda: contexts)
    monkeypatch.setattr(egl, "is_software", iter(answers).__next__)
    assert egl.open_context() is contexts[taken]
    contexts[taken].close()


def test_a_packed_frame_fits_a_gpu_whose_textures_are_4096_wide(monkeypatch):
    mosaic = np.random.default_rng(0).integers(0, 1024, (8, 3280), np.uint16)
    packed = PixelFormat("rggb", 10, packed=True).pack(mosaic)
    monkeypatch.setattr(objects.GL, "glGetIntegerv", lambda name: 4096)
    options = {"layout": "rggb", "bits": 10, "backend": "glsl"}
    expected = Corrector("demo", **options).process(mosaic)
    assert np.abs(Corrector("demo", packed=True, **options).process(packed) - expected.astype(int)).max() <= 1
