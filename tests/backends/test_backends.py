import math
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from rtcolor import Corrector
from rtcolor.backends import open_backend
from rtcolor.backends.cpu.backend import NumbaBackend
from rtcolor.backends.cpu.fixed_point import fixed_point_parameters
from rtcolor.backends.glsl.objects import Program
from rtcolor.bench.frames import make_frames
from rtcolor.color.correction import Correction
from rtcolor.color.pixel_format import BGR
from rtcolor.settings import BACKENDS
from rtcolor.simd import workers
from rtcolor.simd.target import target
from rtcolor.simd.workers import Bands
from tests import support
from tests.backends import suite


@pytest.fixture(scope="module", params=["numba", "glsl"])
def backend(request):
    opened = open_backend(request.param)
    yield opened
    opened.close()


@pytest.mark.parametrize("case", suite.ALL_CASES, ids=str)
def test_agrees_with_the_reference(backend, case):
    assert suite.worst_difference(backend, case) <= suite.TOLERANCE


SUITE = [sys.executable, "-m", "tests.backends.suite"]


def output_of(command, **environment):
    result = subprocess.run(
        command, cwd=support.ROOT, env=support.environment(**environment), capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def driver_up_to(version):
    """The environment that holds Mesa to a version of desktop OpenGL. At 2.1, that leaves only OpenGL ES."""
    return {"MESA_GL_VERSION_OVERRIDE": version, "LIBGL_ALWAYS_SOFTWARE": "1"}


# GLSL 330 has had every case above.
@pytest.mark.parametrize(
    ("highest", "directive", "cases"), [("3.3", "330 core", "one"), ("3.1", "140", "quick"), ("2.1", "300 es", "quick")]
)
def test_each_glsl_version(highest, directive, cases):
    output = output_of([*SUITE, "glsl", "--cases", cases], **driver_up_to(highest))
    assert f"#version {directive}" in output


@pytest.mark.parametrize(("highest", "directive"), [("3.3", "330 core"), ("3.1", "140"), ("2.1", "300 es")])
def test_each_glsl_version_in_a_window(display, highest, directive):
    """Only the making of the context differs, so one case shows it."""
    output = output_of([*SUITE, "glsl", "--window", "--cases", "one"], DISPLAY=display, **driver_up_to(highest))
    assert f"#version {directive}" in output


def with_kernels(kernels, cases):
    return [sys.executable, "-m", "tools.check.with_kernels", kernels, *SUITE, "numba", "--cases", cases]


def test_the_kernels_for_any_processor():
    output = output_of(with_kernels("generic", "quick"))
    assert "'generic'" in output or "'neon'" in output


def test_the_kernels_of_another_processor():
    """Every other test runs this processor's own."""
    if target().name == "avx512":
        assert "'avx2'" in output_of(with_kernels("avx2", "quick"))
    else:
        assert "'avx512'" in output_of(with_kernels("avx512-vbmi", "one"))


def suits_fixed_point(fields):
    return fixed_point_parameters(Correction("srgb", 0.0, **fields), suite.RGB) is not None


def test_fixed_point_is_within_a_code_value_on_every_colour():
    assert suits_fixed_point(suite.MILD)
    assert suits_fixed_point(suite.MILD_NSRM)
    assert suits_fixed_point(suite.MILD_PEOPLE)
    command = [*SUITE, "numba", "--cases", "one", "--every-colour"]
    if target().name == "avx512":  # only the kernels for AVX2 have fixed point
        command = [*with_kernels("avx2", "fixed-point"), "--every-colour"]
    assert "every colour, at most 1" in output_of(command)


@pytest.mark.parametrize(
    "stronger",
    [
        {"gains": (2.0, 1.0)},
        {"gains": (1.0, 0.4)},
        {"peak": 2.0},
        suite.PEOPLE,
        {"ccm": np.array(support.MATRIX)},
        {"ccm": 0.9 * np.eye(3)},
        {"ccm": np.array([[1, 0, 0], [0, 1, 0], [-0.2, 0, 1.2]])},  # which mixes repaired red into a dark blue
        {"ccm": suite.DEMO.at((1.0, 1.0), "nsrm").ccm},
    ],
)
def test_a_stronger_correction_is_left_to_floats(stronger):
    assert not suits_fixed_point(suite.MILD | stronger)


@pytest.mark.parametrize("name", BACKENDS)
@pytest.mark.parametrize("model", ["linear", "nsrm"])
def test_a_strength_of_zero_leaves_even_highlights_alone(name, model):
    frame = np.random.default_rng(0).integers(230, 256, size=(8, 64, 3), dtype=np.uint8)
    with Corrector("webcam", backend=name, model=model, strength=0) as corrector:
        assert np.array_equal(corrector.process(frame), frame)


def test_the_identity_runs_no_kernel(monkeypatch):
    calls = []
    corrector = Corrector("webcam", strength=0)
    frame = make_frames("bgr", (64, 48))[0]
    corrector.process(frame)  # the first frame prepares the kernels that a greater strength would need
    spy_on(monkeypatch, Bands, "__init__", calls)
    assert corrector.process(frame) is not frame
    assert calls == []


@pytest.mark.parametrize("white", [(0.1, 0.1), (0.1, 10), (10, 0.1), (10, 10)])
def test_a_far_lock_is_within_a_code_value(backend, white):
    case = suite.Case(BGR, fields={"gains": white, "ccm": suite.WEBCAM.at(white, "nsrm").ccm})
    assert suite.worst_difference(backend, case) <= suite.TOLERANCE


def test_after_a_pause_helpers_keep_off_the_callers_core(monkeypatch):
    monkeypatch.setattr("rtcolor.simd.workers._PAUSE_SECONDS", -1)
    monkeypatch.setattr(workers, "_pool", workers._Pool())
    allowed = os.sched_getaffinity(0)
    Corrector(threads=2).process(make_frames("bgr", (960, 540))[0])
    *_, helper = (thread for thread in threading.enumerate() if thread.name == "rtcolor-worker")
    assert os.sched_getaffinity(0) == allowed
    assert os.sched_getaffinity(helper.native_id) <= allowed
    assert len(os.sched_getaffinity(helper.native_id)) == max(len(allowed) - 1, 1)
    monkeypatch.setattr("rtcolor.simd.workers._PAUSE_SECONDS", math.inf)
    Corrector(threads=2).process(make_frames("bgr", (960, 540))[0])
    assert os.sched_getaffinity(helper.native_id) == allowed


def test_only_numba_begins_a_frame_ahead_and_only_glsl_has_a_renderer(backend):
    frame = make_frames("bgr", (64, 48))[0]
    correction = suite.DEMO.at((1.9, 1.4))
    wanted = np.zeros_like(frame)
    backend.apply(frame, BGR, correction, wanted, BGR)
    out = np.zeros_like(frame)
    begun = backend.start(frame, BGR, correction, out, BGR)
    if isinstance(backend, NumbaBackend):
        assert backend.renderer_name is None
        with begun:
            begun.finish()
        assert np.array_equal(out, wanted)
    else:
        assert backend.renderer_name
        assert begun is None
        assert not out.any()


@pytest.mark.parametrize("name", BACKENDS)
@pytest.mark.parametrize("white", [(2.1, 1.4), (0.7, 3.2), (0.8, 0.9)])
def test_blown_highlights_come_out_white(name, white):
    with Corrector("demo", backend=name) as corrector:
        corrector.lock(white=white)
        assert corrector.process(np.full((4, 40, 3), 255, np.uint8)).min() >= 254


def test_threads_do_not_change_the_picture():
    frame = np.random.default_rng(0).integers(256, size=(1001, 777, 3), dtype=np.uint8)
    assert np.array_equal(Corrector(threads=1).process(frame), Corrector(threads=5).process(frame))


@pytest.mark.parametrize("output_layout", ["bgr", "i420"])
def test_nor_does_their_head_start_on_a_correction_that_turns_out_stale(output_layout, monkeypatch):
    calls = []
    spy_on(monkeypatch, Bands, "finish", calls)
    spy_on(monkeypatch, NumbaBackend, "start", calls)
    warm = make_frames("bgr", (960, 540))[0]
    cool = warm[..., ::-1].copy()
    one_thread = Corrector(threads=1, output_layout=output_layout)
    four_threads = Corrector(threads=4, output_layout=output_layout)
    out = one_thread.process(warm, time=0)
    four_threads.process(warm, time=0)

    histories = set()
    for number in range(1, 150):
        frame = warm if 50 <= number < 100 else cool
        wanted = one_thread.process(frame, time=number / 5)
        calls.clear()
        assert np.array_equal(four_threads.process(frame, time=number / 5, out=out), wanted)
        histories.add(tuple(calls))
    # Some frames were begun once, and some were abandoned and begun again.
    assert histories == {("start", "finish"), ("start", "start", "finish")}


def spy_on(monkeypatch, owner, name, calls):
    method = getattr(owner, name)

    def noted(*arguments):
        calls.append(name)
        return method(*arguments)

    monkeypatch.setattr(owner, name, noted)


def test_glsl_compiles_nothing_when_the_light_changes(monkeypatch):
    compilations = []
    spy_on(monkeypatch, Program, "__init__", compilations)
    pictures = set()
    with Corrector("demo", backend="glsl") as corrector:
        for kelvin in (2500, 4000, 8000):
            corrector.lock(kelvin=kelvin)
            pictures.add(corrector.process(np.full((2, 2, 3), 60, np.uint8)).tobytes())
    assert len(pictures) == 3
    assert len(compilations) == 1


def test_glsl_without_a_driver_fails_with_the_reason(tmp_path):
    support.ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48", "-frames:v", 1, tmp_path / "in.png")
    no_driver = {"__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "none.json")}
    result = support.rtcolor(
        "run", "in.png", "-o", "out.png", "--backend", "glsl", cwd=tmp_path, env=no_driver, status=1
    )
    assert "EGL" in result.stderr
    assert not (tmp_path / "out.png").exists()
