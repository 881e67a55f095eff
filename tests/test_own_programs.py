"""What an engineer's own program needs: the CCM, a lock with a tint, an estimator, black levels and repair."""

import json
import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.backends.glsl import egl
from rtcolor.backends.glsl.objects import GL, Program, Texture
from rtcolor.color.pixel_format import PixelFormat, mosaic_of
from rtcolor.color.terms import nsrm_terms
from rtcolor.color.transfer import encode_srgb
from tests import support

LIGHT = np.random.default_rng(0).uniform(0.1, 0.35, (32, 32, 3)).astype(np.float32)
FRAME = np.rint(255 * encode_srgb(LIGHT)).astype(np.uint8)


@pytest.mark.parametrize("model", ["linear", "nsrm"])
def test_the_white_and_the_ccm_give_the_picture(model):
    corrector = Corrector("demo", layout="rgb", model=model, saturation=0.8)
    got = corrector.process(LIGHT)
    red, blue = corrector.light.white
    balanced = np.minimum(LIGHT * (red, 1, blue), 1)
    terms = nsrm_terms(balanced) if model == "nsrm" else balanced
    assert np.abs(255 * encode_srgb(terms @ corrector.ccm.T) - got).max() < 1
    corrector.ccm[...] = 0
    assert corrector.ccm.any()


def test_nsrm_has_ten_terms_even_if_the_calibration_has_none(here):
    assert Corrector(support.identity_file(here)).ccm.shape == (3, 10)


def test_the_manuals_uniforms_drive_the_shipped_shader():
    (recipe,) = re.findall(r"(?s)```python\n(def uniforms.*?)```", (support.ROOT / "docs/library.md").read_text())
    names = {"np": np}
    exec(recipe, names)
    corrector = Corrector("webcam", layout="rgb")
    corrector.lock(kelvin=3500)
    expected = corrector.process(FRAME)
    context = egl.open_context()
    with context.current():
        frame, target = Texture(exact=True), Texture()
        target.upload(np.zeros((32, 32, 4), np.uint8))
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
        GL.glFramebufferTexture2D(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, target.name, 0)
        GL.glViewport(0, 0, 32, 32)
        frame.upload(FRAME)
        Program(context.version, "correct.frag", ("RGB",)).draw(**names["uniforms"](corrector, 32, 32))
        got = np.frombuffer(GL.glReadPixels(0, 0, 32, 32, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE), np.uint8)
    context.close()
    assert np.abs(got.reshape(32, 32, 4)[..., :3] - expected.astype(int)).max() <= 1


@pytest.mark.parametrize("calibration", ["demo", "webcam", "video"])
@pytest.mark.parametrize("tint", [-0.15, 0, 0.05, 0.2])
def test_a_lock_gives_back_its_temperature_and_tint(calibration, tint):
    corrector = Corrector(calibration)
    for kelvin in 3100, 4400, 6000, 8500:
        corrector.lock(kelvin=kelvin, tint=tint)
        assert (corrector.light.kelvin, corrector.light.tint) == pytest.approx((kelvin, tint), rel=0.01, abs=0.002)


@pytest.mark.parametrize("lock", [{"tint": 0.1}, {"white": (1, 1), "tint": 0.1}, {"kelvin": 3000, "tint": np.nan}])
def test_a_bad_tint_is_refused(lock):
    with pytest.raises(RtcolorError, match="tint"):
        Corrector().lock(**lock)


@pytest.mark.parametrize("answer", [(1.5, 0.8), np.array([1.5, 0.8]), ([1.5, 0.8], 0.9)])
def test_an_estimator_of_ones_own(answer):
    samples = []
    corrector = Corrector("demo", layout="rgb", estimator=lambda sample: samples.append(sample) or answer)
    corrector.process(np.repeat(np.repeat(LIGHT, 4, 0), 4, 1))
    assert corrector.light.white == pytest.approx((1.5, 0.8))
    assert samples[0] == pytest.approx(np.repeat(np.repeat(LIGHT, 2, 0), 2, 1), rel=0.01)


def test_it_is_behind_the_tracker():
    answers = [(1.5, 1.5)]
    corrector = Corrector("demo", layout="rgb", estimator=lambda sample: answers[-1])
    for frame in range(60):
        corrector.process(LIGHT, time=frame / 30)
    for answer in None, (2.0, 1.5):
        answers.append(answer)
        frame += 10
        corrector.process(LIGHT, time=frame / 30)
    assert 1.5 < corrector.light.white[0] < 1.9


@pytest.mark.parametrize("answer", [1.0, (1, 1, 1), (0, 1), (np.nan, 1), ((1, 1), 2), "no"])
def test_a_bad_answer_is_refused(answer):
    with pytest.raises(RtcolorError, match="an estimator returns"):
        Corrector("demo", layout="rgb", estimator=lambda sample: answer).process(LIGHT)


def test_an_estimator_on_the_command_line(cli, monkeypatch):
    monkeypatch.syspath_prepend("nowhere")  # so that the path is put back
    Path("My_awb.py").write_text("def fixed(sample):\n    return 1.25, 2.0\n\ndef broken(sample):\n    return 1 / 0\n")
    cv2.imwrite("in.png", FRAME)
    run = "run", "in.png", "--no-window", "--log", "-", "--estimator"
    assert json.loads(cli(*run, "My_awb:fixed").out)["white"] == pytest.approx([1.25, 2])
    assert "ZeroDivisionError" in cli(*run, "My_awb.py:broken", status=1).err
    assert "no function" in cli(*run, "My_awb:absent", status=2).err
    assert "cannot be loaded" in cli(*run, "absent:fixed", status=2).err
    np.savez("scenes.npz", images=LIGHT[None], illuminant=[(0.8, 1, 0.5)])
    scores = cli("evaluate", "balance", "scenes.npz", "-c", "demo", "--estimator", "My_awb:fixed", "--json")
    assert json.loads(scores.out)["My_awb:fixed"]["mean"] < 0.01


def developed(frame, **options):
    corrector = Corrector("demo", **options)
    corrector.lock(kelvin=5000)
    return corrector.process(frame).astype(int)


@pytest.mark.parametrize("layout", ["rggb", "gbrg", "bgr", "rgb"])
def test_each_channel_has_its_own_black_level(layout):
    levels = np.array([0.05, 0.07, 0.06])

    def frame_of(rgb):
        if len(layout) == 3:
            return np.ascontiguousarray(rgb[..., ::-1] if layout == "bgr" else rgb, np.float32)
        return np.rint(4095 * mosaic_of(rgb, layout)).astype(np.uint16)

    options = {"layout": layout, "bits": 12}
    expected = developed(frame_of(LIGHT), black_level=0, **options)
    lifted = frame_of(levels + (1 - levels) * LIGHT)
    assert np.abs(developed(lifted, black_level=levels, **options) - expected).max() <= 2
    with Stream([lifted], calibration="demo", black_level=levels.tolist(), output_layout="bgr", **options) as stream:
        stream.corrector.lock(kelvin=5000)
        assert np.abs(next(stream).pixels - (expected[..., ::-1] if layout == "rgb" else expected)).max() <= 2


def test_the_two_greens_of_a_packed_mosaic_may_differ():
    mosaic = np.tile(np.uint16([[70, 60], [64, 50]]), (8, 8))  # G, B above R, G
    packed = PixelFormat("gbrg", 10, packed=True).pack(mosaic)
    levels = np.array([64, 50, 70, 60]) / 1023
    assert not developed(packed, layout="gbrg", bits=10, packed=True, black_level=levels).any()


@pytest.mark.parametrize("black_level", [(0.1, 0.1), -0.1, 64, "dark", (0.1, np.nan, 0.1)])
def test_a_bad_black_level_is_refused(black_level):
    with pytest.raises(RtcolorError, match="black_level"):
        Corrector(black_level=black_level)


def test_hot_and_dead_pixels_are_repaired_and_edges_and_noise_are_left():
    rgb = np.full((40, 40, 3), 0.1)
    rgb[:, 20:] = 0.5
    rgb[30] = 0.8
    mosaic = np.rint(mosaic_of(rgb, "rggb") * 4095 + np.random.default_rng(0).normal(0, 12, (40, 40))).astype(np.uint16)
    options = {"layout": "rggb", "bits": 12}
    expected = developed(mosaic, **options)
    assert np.abs(developed(mosaic, repair_defects=True, **options) - expected).max() <= 1
    faulty = mosaic.copy()
    faulty[[0, 5, 11, 39], [0, 8, 31, 39]] = 4095
    faulty[[16, 17, 21], [9, 30, 1]] = 0
    assert np.abs(developed(faulty, **options) - expected).max() > 100
    assert np.abs(developed(faulty, repair_defects=True, **options) - expected).max() <= 12
    with pytest.raises(RtcolorError, match="Bayer"):
        developed(FRAME, repair_defects=True)
