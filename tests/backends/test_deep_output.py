"""Outputs of 16 bits and of floats, in sRGB or in linear light."""

import cv2
import numpy as np
import pytest
from PIL import Image

from rtcolor import Corrector, Stream
from rtcolor.bench.frames import make_frames
from rtcolor.color.transfer import decode
from rtcolor.errors import InputError
from tests import support

PICTURE = make_frames("bgr", (98, 66))[0]
RAW = np.random.default_rng(0).integers(0, 2**16, (40, 70, 3), np.uint16)


def corrected(frame, calibration="demo", **options):
    with Corrector(calibration, **options) as corrector:
        corrector.lock(kelvin=3000)
        return corrector.process(frame)


@pytest.mark.parametrize("backend", ["numba", "glsl"])
@pytest.mark.parametrize(
    ("dtype", "encoding", "full_scale"), [("uint16", "srgb", 65535), ("float32", "linear", 1), ("float32", "srgb", 1)]
)
def test_backends_agree_to_14_bits_on_linear_input(backend, dtype, encoding, full_scale):
    options = {"output_dtype": dtype, "output_encoding": encoding}
    for frame in RAW, RAW[:4, :9]:
        got = corrected(frame, backend=backend, **options)
        expected = corrected(frame, backend="reference", **options)
        assert got.dtype == dtype
        assert np.abs(got.astype(float) - expected).max() < full_scale / 2**14


def test_it_is_the_8_bit_picture_with_more_digits(here):
    (here / "look.cube").write_text("LUT_1D_SIZE 2\n0.1 0 0\n1 0.9 1\n")
    options = {"calibration": "webcam", "lut": "look.cube", "contrast": 1.2}
    usual = corrected(PICTURE, backend="reference", **options)
    for backend in "reference", "numba":
        linear = corrected(PICTURE, backend=backend, output_dtype="float32", output_encoding="linear", **options)
        assert (decode((usual - 0.6) / 255, "srgb") < linear).all()
        assert (linear < decode((usual + 0.6) / 255, "srgb")).all()


def test_every_level_of_a_sensor_survives(here):
    ramp = np.arange(1024, dtype=np.uint16).reshape(16, 64, 1).repeat(3, 2)
    with Corrector(support.identity_file(here, "linear"), bits=10, output_dtype="uint16") as corrector:
        corrector.lock(white=(1, 1))
        assert len(np.unique(corrector.process(ramp)[..., 1])) == 1024


def test_a_stream_turns_it_whole():
    with Stream([RAW], calibration="demo", output_dtype="uint16", rotate=180) as stream:
        stream.corrector.lock(kelvin=3000)
        assert np.array_equal(next(stream).pixels, corrected(RAW, output_dtype="uint16")[::-1, ::-1])


def test_it_goes_to_png_tiff_and_raw_frames(cli, here):
    cv2.imwrite("in.png", RAW)
    run = "run", "in.png", "-c", "demo", "--kelvin", 3000
    said = cli(*run, "--output-dtype", "uint16", "-o", "out.png", "-o", "out.tif", "-o", "out.bgr").err
    expected = corrected(RAW, output_dtype="uint16")
    assert "raw bgr48le" in said
    assert (here / "out.bgr").read_bytes() == expected.tobytes()
    for name in "out.png", "out.tif":
        assert np.array_equal(cv2.imread(name, cv2.IMREAD_UNCHANGED), expected)

    cli(*run, "--output-dtype", "float32", "--output-encoding", "linear", "-o", "folder/")
    expected = corrected(RAW, output_dtype="float32", output_encoding="linear")
    assert np.array_equal(cv2.imread("folder/in.tif", cv2.IMREAD_UNCHANGED), expected)
    cli(*run, "--output-dtype", "uint16", "--output-encoding", "linear", "-o", "linear.png")
    assert Image.open("linear.png").info["gamma"] == 1
    assert "cannot hold uint16" in cli(*run, "--output-dtype", "uint16", "-o", "out.jpg", status=2).err


def test_ycbcr_and_an_out_of_another_type_are_refused():
    with pytest.raises(InputError, match="always 8-bit"):
        Corrector(output_layout="yuyv", output_dtype="uint16")
    with pytest.raises(InputError, match="writable uint16"):
        Corrector(output_dtype="uint16").process(PICTURE, out=np.empty_like(PICTURE))
