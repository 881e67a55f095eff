"""The layouts that hold the same samples as another, in another order, and arrays that come in other forms."""

import cv2
import numpy as np
import pytest
from PIL import Image

from rtcolor import Corrector, Stream
from rtcolor.bench.frames import as_layout, make_frames
from rtcolor.settings import BACKENDS

PICTURE = make_frames("bgr", (98, 66))[0]
TWINS = {"bgra": "bgr", "rgba": "rgb", "uyvy": "yuyv", "nv21": "nv12", "yv12": "i420"}
CONVERSIONS = {"uyvy": cv2.COLOR_YUV2BGR_UYVY, "nv21": cv2.COLOR_YUV2BGR_NV21, "yv12": cv2.COLOR_YUV2BGR_YV12}


def corrected(layout, picture=PICTURE, **options):
    with Corrector("webcam", layout=layout, **options) as corrector:
        return corrector.process(as_layout(picture, layout), time=0)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("layout", "twin"), TWINS.items())
def test_it_comes_out_as_its_twin_does(layout, twin, backend):
    for picture in PICTURE, PICTURE[:10, :14].copy():  # the second is narrower than a vector
        assert np.array_equal(corrected(layout, picture, backend=backend), corrected(twin, picture, backend=backend))


@pytest.mark.parametrize(("layout", "twin"), TWINS.items())
def test_it_is_cropped_and_denoised_as_its_twin_is(layout, twin):
    options = {"region": (0.2, 0.2, 0.5, 0.5), "denoise": 1, "backend": "reference"}
    assert np.array_equal(corrected(layout, **options), corrected(twin, **options))


@pytest.mark.parametrize(("layout", "conversion"), CONVERSIONS.items())
def test_from_720p_up_a_pipes_ycbcr_is_still_bt601(cli, here, layout, conversion):
    frame = as_layout(cv2.resize(PICTURE, (1280, 720)), layout)
    frame.tofile("in.raw")
    options = "--size", "720p", "--layout", layout, "--strength", 0, "--backend", "glsl"
    cli("run", "in.raw", *options, "-o", "out.png", "-o", "out.yuyv")
    expected = cv2.cvtColor(frame, conversion).astype(int)
    assert np.abs(cv2.imread("out.png") - expected).max() <= 1
    written = np.fromfile("out.yuyv", np.uint8).reshape(720, 1280, 2)
    assert np.abs(cv2.cvtColor(written, cv2.COLOR_YUV2BGR_YUYV) - expected).mean() < 0.5


def test_a_fourth_channel_is_passed_over():
    with_noise = np.dstack([PICTURE, np.random.default_rng(0).integers(0, 255, PICTURE.shape[:2], np.uint8)])
    assert np.array_equal(Corrector().process(with_noise), corrected("bgr"))
    with Stream([with_noise], calibration="webcam") as stream:
        frame = next(stream)
    assert np.array_equal(frame.pixels, corrected("bgr"))
    assert np.abs(frame.original - PICTURE.astype(int)).max() <= 1


def test_a_mosaic_may_have_a_third_axis_and_be_big_endian():
    mosaic = as_layout(PICTURE, "rggb").astype(np.uint16) * 4
    expected = Corrector("demo", layout="rggb", bits=10).process(mosaic)
    assert np.array_equal(Corrector("demo", layout="rggb", bits=10).process(mosaic.astype(">u2")[..., None]), expected)


@pytest.mark.parametrize("wrap", [memoryview, Image.fromarray])
def test_anything_that_numpy_can_view_is_a_frame(wrap):
    assert np.array_equal(Corrector().process(wrap(PICTURE)), corrected("bgr"))
    with Stream([(wrap(PICTURE), 0.5)], calibration="webcam") as stream:
        assert np.array_equal(next(stream).pixels, corrected("bgr"))
