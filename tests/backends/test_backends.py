import subprocess
import sys

import numpy as np
import pytest

from rtcolor import Calibration, Corrector
from rtcolor.backends import open_backend
from rtcolor.bench.frames import make_frames
from rtcolor.settings import choices
from rtcolor.simd.target import target
from tests import support
from tests.backends import suite


@pytest.fixture(scope="module", params=["numba", "glsl"])
def backend(request):
    opened = open_backend(request.param)
    yield opened
    opened.close()


@pytest.mark.parametrize("case", list(suite.cases()), ids=lambda case: f"{case[0].layout}-{case[1]}-{case[2]}")
def test_agrees_with_the_reference(backend, case):
    assert suite.worst_difference(backend, *case) <= suite.TOLERANCE


def run_suite(*arguments, **environment):
    command = [sys.executable, "-m", "tests.backends.suite", *arguments]
    result = subprocess.run(
        command, cwd=support.ROOT, env=support.environment(**environment), capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


# A driver that stops at desktop OpenGL 2.1 leaves only OpenGL ES.
@pytest.mark.parametrize(("highest", "directive"), [("3.3", "330 core"), ("3.1", "140"), ("2.1", "300 es")])
@pytest.mark.parametrize("context", ["surfaceless", "window"])
def test_each_glsl_version(highest, directive, context, request):
    screen = {"DISPLAY": request.getfixturevalue("display")} if context == "window" else {}
    output = run_suite(
        "glsl",
        f"--{context}",
        *["--quick"] * (context == "window" or highest == "3.3"),
        MESA_GL_VERSION_OVERRIDE=highest,
        LIBGL_ALWAYS_SOFTWARE="1",
        **screen,
    )
    assert f"#version {directive}" in output


@pytest.mark.parametrize("processor", ["generic", *["haswell"] * (target().name == "avx512")])
def test_other_processors(processor):
    output = run_suite("numba", "--quick", NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")
    assert output.startswith({"generic": ("generic", "neon"), "haswell": "avx2"}[processor])


@pytest.mark.parametrize("name", choices("backend"))
@pytest.mark.parametrize("white", [(2.1, 1.4), (0.7, 3.2), (0.8, 0.9)])
def test_blown_highlights_come_out_white(name, white):
    with Corrector("demo", backend=name) as corrector:
        corrector.lock(white=white)
        assert corrector.process(np.full((4, 40, 3), 255, np.uint8)).min() >= 254


def test_threads_do_not_change_the_picture():
    frame = np.random.default_rng(0).integers(256, size=(1001, 777, 3), dtype=np.uint8)
    one, many = (Corrector(threads=threads).process(frame) for threads in (1, 5))
    assert np.array_equal(one, many)


@pytest.mark.parametrize("output_layout", ["bgr", "i420"])
def test_nor_does_their_head_start_on_a_correction_that_turns_out_stale(output_layout):
    scene = make_frames("bgr", (960, 540))[0]
    one, many = (Corrector(threads=threads, output_layout=output_layout) for threads in (1, 4))
    out, reused = one.process(scene, time=0), []
    many.process(scene, time=0)
    for number in range(1, 150):
        frame, last = scene if number // 50 % 2 else scene[..., ::-1].copy(), many.awb.correction
        assert np.array_equal(many.process(frame, time=number / 5, out=out), one.process(frame, time=number / 5))
        reused.append("y" if many.awb.correction is last else "n")
    assert "yyy" in "".join(reused)
    assert "yyn" in "".join(reused)


def test_glsl_compiles_nothing_when_the_light_changes():
    with Corrector(Calibration.load("demo"), backend="glsl") as corrector:
        pictures = []
        for kelvin in (2500, 4000, 8000):
            corrector.lock(kelvin=kelvin)
            pictures.append(corrector.process(np.full((2, 2, 3), 60, np.uint8)).tobytes())
        assert len(set(pictures)) == 3
        assert len(corrector._backend._renderer._programs) == 1


def test_glsl_without_a_driver_fails_with_the_reason(tmp_path):
    support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48", "-frames:v", 1, tmp_path / "in.png")
    no_driver = {"__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "none.json")}
    result = support.rtcolor(
        "run", "in.png", "-o", "out.png", "--backend", "glsl", cwd=tmp_path, env=no_driver, status=1
    )
    assert "EGL" in result.stderr
    assert not (tmp_path / "out.png").exists()
