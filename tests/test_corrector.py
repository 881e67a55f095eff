import multiprocessing
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtcolor import Calibration, Corrector, Light, RtcolorError
from rtcolor.bench.frames import make_frames
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import LAYOUTS
from rtcolor.color.transfer import decode
from rtcolor.color.white import degrees_between, rgb_of

FRAME = make_frames("bgr", (640, 480))[0]


def test_the_library_loads_nothing_heavy():
    script = "import sys, numpy, rtcolor; rtcolor.Corrector().process(numpy.ones((4, 4, 3), 'u1')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"cv2", "av", "colour", "matplotlib", "OpenGL", "typer"} & set(loaded)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_finds_the_same_light(layout):
    corrector = Corrector(layout=layout)
    plain = Corrector()
    result = corrector.process(make_frames(layout, (640, 480))[0])
    wanted = plain.process(FRAME)
    assert degrees_between(rgb_of(corrector.light.white), rgb_of(plain.light.white)) < 1.5
    assert np.median(np.abs((result[..., ::-1] if layout.startswith("rgb") else result).astype(int) - wanted)) <= 3


def test_neither_the_frame_nor_an_earlier_result_changes():
    frame = FRAME.copy()
    corrector = Corrector()
    frame.flags.writeable = False
    first = corrector.process(frame)
    kept = first.copy()
    corrector.process(frame[::-1])
    assert np.array_equal(first, kept)
    assert np.array_equal(frame, FRAME)


def test_out_is_filled_even_if_strided_and_nothing_is_allocated():
    corrector = Corrector()
    out = np.zeros((480, 640, 4), np.uint8)
    corrector.lock(kelvin=3000)
    assert np.array_equal(corrector.process(FRAME, out=out[..., :3]), corrector.process(FRAME))
    plain = np.empty_like(FRAME)
    tracemalloc.start()
    assert corrector.process(FRAME, out=plain) is plain
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < FRAME.nbytes / 50


def test_lock_unlock_and_reset():
    corrector = Corrector("demo")
    corrector.process(FRAME, time=0)
    found = corrector.light
    corrector.lock()
    corrector.process(FRAME[..., ::-1], time=5)
    assert corrector.light.white == found.white
    corrector.lock(kelvin=3300)
    assert corrector.light.kelvin == pytest.approx(3300)
    corrector.lock(white=(1.5, 2))
    corrector.process(FRAME, time=6)
    assert corrector.light.white == (1.5, 2)
    corrector.unlock()
    corrector.reset()
    corrector.process(FRAME, time=7)
    assert corrector.light == found


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Corrector().process(None), "NumPy array"),
        (lambda: Corrector().process(FRAME[..., 0]), "H×W×3"),
        (lambda: Corrector().process(FRAME.astype(float)), "float64"),
        (lambda: Corrector().process(FRAME[:0]), "empty"),
        (lambda: Corrector().process(np.broadcast_to(FRAME[:1, :1], (20_000, 9, 3))), "too large"),
        (lambda: Corrector(layout="yuyv").process(FRAME[:, 1:, :2]), "even width"),
        (lambda: Corrector(layout="nv12").process(FRAME[:7, :, 0]), "3H/2"),
        (lambda: Corrector().process(FRAME, out=FRAME), "overlaps"),
        (lambda: Corrector().process(FRAME, out=FRAME[1:].copy()), "shape"),
        (lambda: Corrector().process(FRAME, time=float("nan")), "finite"),
        (lambda: Corrector(model="cubic"), "nsrm, linear"),
        (lambda: Corrector(backend="cuda"), "numba"),
        (lambda: Corrector(estimator="grey"), "vote"),
        (lambda: Corrector(bits=17), "bits"),
        (lambda: Corrector(threads=0), "threads"),
        (lambda: Corrector("nikon"), "webcam"),
        (lambda: pickle.dumps(Corrector()), "Corrector cannot be pickled"),
        (lambda: Corrector(fill=3), "fill"),
        (lambda: Corrector(faces="no"), "faces"),
        (lambda: Corrector().keep_skin(), "switch faces on"),
        (lambda: Corrector(3), "a name, a path"),
        (lambda: Corrector().lock(white=(0, 1)), "positive"),
        (lambda: Corrector().lock(kelvin=-5), "kelvin"),
        (lambda: Corrector().lock(white=(1, 1), kelvin=3000), "not to both"),
    ],
)
def test_a_wrong_call_names_its_cause(call, cause):
    with pytest.raises(RtcolorError, match=cause):
        call()


def test_a_refused_change_leaves_the_controls_as_they_were():
    corrector = Corrector(strength=0.5)
    white = np.array([1.5, 2.0])
    corrector.lock(white=white)
    white[0] = 9  # the caller's array is its own
    with pytest.raises(RtcolorError, match="strength"):
        corrector.strength = 2
    with pytest.raises(RtcolorError, match="kelvin"):
        corrector.lock(kelvin=5)
    corrector.process(FRAME)
    assert corrector.strength == 0.5
    assert corrector.light.white == (1.5, 2)


def test_a_calibration_and_a_light_can_go_to_another_process():
    corrector = Corrector(pickle.loads(pickle.dumps(Calibration.load("demo"))))
    assert np.array_equal(corrector.process(FRAME), Corrector("demo").process(FRAME))
    assert pickle.loads(pickle.dumps(corrector.light)) == corrector.light


def test_a_closed_corrector_says_so():
    with Corrector() as corrector:
        corrector.close()
    with pytest.raises(RtcolorError, match="closed"):
        corrector.process(FRAME)


@pytest.mark.parametrize("estimator", ["vote", "band", "grey-world"])
@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf, 1e38])
def test_bad_floats_do_not_poison_the_tracker(poison, estimator):
    frame = FRAME.astype(np.float32) / 255
    corrector = Corrector(estimator=estimator)
    corrector.process(frame, time=0)
    before = corrector.light.white
    speckled = frame.copy()
    speckled[::9, ::31] = poison
    for step, each in enumerate([np.full_like(frame, poison), speckled, *[frame] * 30], 1):
        corrector.process(each, time=step / 10)
    assert corrector.light.white == pytest.approx(before, rel=0.01)


def corrected_in_a_child(backend="numba"):
    with Corrector(backend=backend) as corrector:
        return [corrector.process(FRAME, time=step) for step in range(5)][-1]


@pytest.mark.parametrize("backend", ["numba", "glsl"])
def test_a_corrector_on_each_of_several_threads(backend):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(corrected_in_a_child, [backend] * 8))
    assert all(np.array_equal(result, results[0]) for result in results)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_after_a_fork():
    wanted = corrected_in_a_child()
    corrected_in_a_child("glsl")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(corrected_in_a_child).get(60), wanted)
        with pytest.raises(RtcolorError, match="fork"):
            pool.apply_async(corrected_in_a_child, ["glsl"]).get(60)


@given(st.floats(1500, 20_000), st.floats(0.01, 0.25), st.sampled_from(["nsrm", "linear"]))
def test_grey_stays_grey(kelvin, level, model):
    corrector = Corrector("demo", layout="rgb", model=model)
    corrector.lock(kelvin=kelvin)
    pixel = corrector.process(np.float32(level * rgb_of(corrector.light.white))[None, None])[0, 0]
    assert np.ptp(pixel) <= 1
    assert decode(pixel / 255, "srgb") == pytest.approx(level, rel=0.07)


@given(st.tuples(*[st.floats(0.1, 0.25)] * 3), st.floats(0.3, 1))
def test_colour_does_not_depend_on_exposure(colour, exposure):
    from rtcolor.backends.reference import correct

    correction = CalibrationModel.load("demo").at(Light((1.4, 1.5), 4500))
    full, less = (decode(correct(np.array(colour) * each, correction), "srgb") for each in (1, exposure))
    assert less == pytest.approx(exposure * full, abs=1e-6)


@given(st.floats(0.5, 3), st.floats(0.5, 4), st.integers(0, 2**32), st.sampled_from(["webcam", "demo", "video"]))
def test_backends_agree_at_any_white(g_over_r, g_over_b, seed, name):
    frame = np.random.default_rng(seed).integers(256, size=(9, 70, 3), dtype=np.uint8)
    results = []
    for backend in ("numba", "reference"):
        corrector = Corrector(name, backend=backend)
        corrector.lock(white=(g_over_r, g_over_b))
        results.append(corrector.process(frame).astype(int))
    assert np.abs(results[0] - results[1]).max() <= 1
