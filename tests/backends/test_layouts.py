"""YCbCr in and out, judged by FFmpeg and by known values."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.backends.cpu.recoding import recoded
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.settings import BACKENDS
from rtcolor.video.decoding.mjpg import jpeg_options
from rtcolor.video.sinks.raw import FFMPEG_NAMES
from tests import support
from tests.backends import suite

SMOOTH = cv2.resize(
    np.random.default_rng(0).integers(70, 190, (6, 8, 3), "u1"), (96, 64), interpolation=cv2.INTER_CUBIC
)
EXACT = "flags=bilinear+accurate_rnd+full_chroma_int+full_chroma_inp"
YCBCR = "yuyv", "nv12", "i420"


@pytest.fixture
def unchanged(here):
    return "-c", support.identity_file(here), "--white", "1,1"


def plain(here, **options):
    corrector = Corrector(support.identity_file(here), **options)
    corrector.lock(white=(1, 1))
    return corrector


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("coding", "red"),
    [({}, (81, 90, 240)), ({"ycbcr": "bt709"}, (63, 102, 240)), ({"full_range": True}, (76, 85, 255))],
)
def test_the_standards_own_red(here, backend, coding, red):
    # BT.601's luma is 81.48, so near a tie that a backend with approximate transfer functions may round it either way.
    tolerance = 0 if backend == "reference" else suite.TOLERANCE
    picture = np.full((2, 4, 3), (0, 0, 255), np.uint8)
    y, cb, cr = red
    wanted = {"yuyv": [y, cb, y, cr] * 4, "nv12": [y] * 8 + [cb, cr] * 2, "i420": [y] * 8 + [cb, cb, cr, cr]}
    for layout, codes in wanted.items():
        with plain(here, backend=backend, output_layout=layout, model="linear", **coding) as corrector:
            result = corrector.process(picture)
        assert result.shape == PixelFormat(layout).shape(4, 2)
        assert result.ravel().tolist() == pytest.approx(codes, abs=tolerance)


def test_chroma_is_sited_on_the_left_pixel_and_filtered(here):
    picture = np.full((2, 64, 3), 100, np.uint8)
    # A step of 82 in blue is one of 36.01 in Cb, whose half and quarter are far from ties in rounding.
    picture[:, 20, 0] = 182  # on a site
    picture[:, 41, 0] = 182  # between two
    cb = plain(here, output_layout="yuyv").process(picture)[0, ::2, 1].astype(int) - 128
    assert {at: int(cb[at]) for at in np.flatnonzero(cb)} == {10: 18, 20: 9, 21: 9}


@pytest.mark.parametrize("layout", YCBCR)
@pytest.mark.parametrize("size", [(96, 64), (6, 2), (34, 6)])
def test_into_any_array_and_after_a_turn_it_is_the_same(here, layout, size):
    picture = cv2.resize(SMOOTH, size)
    corrector = plain(here, output_layout=layout)
    result = corrector.process(picture)
    every_other_byte = np.zeros((*result.shape, 2), "u1")[..., 0]
    padded_rows = np.zeros((len(result), 99, *result.shape[2:]), "u1")[:, : size[0]]
    for out in (every_other_byte, padded_rows):
        assert (corrector.process(picture, out=out) == result).all()
    assert np.abs(recoded(picture, PixelFormat(layout)).astype(int) - result).max() <= 1
    assert (plain(here, layout=layout, output_layout=layout).process(result) == result).all()


def test_what_cannot_be_subsampled_is_refused(cli, unchanged):
    with pytest.raises(RtcolorError, match="even width and height"):
        Corrector(output_layout="nv12").process(SMOOTH[:63])
    with pytest.raises(RtcolorError, match="output_layout"):
        Corrector(output_layout="rggb")
    cv2.imwrite("odd.png", SMOOTH[:, :95])
    assert "even width" in cli("run", "odd.png", "-o", "out.yuyv", status=2).err
    assert "its name says bgr" in cli("run", "odd.png", "-o", "out.bgr", "--output-layout", "nv12", status=2).err
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize(("codec", "family", "site"), [("mjpeg", "yuvj", 128), ("ffv1", "yuv", 0)])
@pytest.mark.parametrize("sampling", [420, 422, 444])
def test_a_decoders_planes_are_read_as_ffmpeg_reads_them(cli, unchanged, codec, family, site, sampling):
    cv2.imwrite("in.png", cv2.resize(SMOOTH[::6, ::6], (98, 66), interpolation=cv2.INTER_NEAREST))
    support.ffmpeg("-i", "in.png", "-c:v", codec, "-q:v", 1, "-pix_fmt", f"{family}{sampling}p", "in.mkv")
    sites = {420: f":in_h_chr_pos={site}:in_v_chr_pos=128", 422: f":in_h_chr_pos={site}", 444: ""}[sampling]
    # In one step to RGB, swscale rounds the vertical weights to halves.
    filters = f"scale={EXACT}{sites},format={family}444p,scale={EXACT}"
    same_idct = "-idct", jpeg_options().get("idct", "auto")
    wanted = support.ffmpeg(*same_idct, "-i", "in.mkv", "-vf", filters, "-pix_fmt", "bgr24", "-f", "rawvideo", "-")
    cli("run", "in.mkv", *unchanged, "-o", "out.bgr")
    assert np.abs(np.fromfile("out.bgr", "u1").astype(int) - np.frombuffer(wanted, "u1")).max() <= 2


def test_chroma_that_stays_subsampled_is_not_blurred(cli, unchanged):
    noise = np.random.default_rng(0).integers(115, 142, (96, 96), "u1")
    noise.tofile("in.yuv")
    support.ffmpeg("-f", "rawvideo", "-s", "96x64", "-i", "in.yuv", "-c:v", "ffv1", "in.mkv")
    cli("run", "in.mkv", *unchanged, "-o", "out.yuv")
    assert Path("out.yuv").read_bytes() == noise.tobytes()


@pytest.mark.parametrize("layout", YCBCR)
@pytest.mark.parametrize("rotation", [0, 90])
def test_ffmpeg_reads_a_pipe_as_its_line_says(cli, unchanged, layout, rotation):
    picture = cv2.GaussianBlur(SMOOTH, (0, 0), 4)  # of which 4:2:0 loses nothing
    cv2.imwrite("in.png", picture)
    support.ffmpeg("-i", "in.png", "-c:v", "libx264", "-qp", 0, "-pix_fmt", "yuv444p", "flat.mp4")
    support.ffmpeg("-i", "flat.mp4", "-c", "copy", "-metadata:s:v", f"rotate={rotation}", "in.mp4")
    upright = np.rot90(picture, rotation // 90)
    name = FFMPEG_NAMES[layout]
    size = f"{upright.shape[1]}x{upright.shape[0]}"
    said = cli("run", "in.mp4", *unchanged, "--output-layout", layout, "-o", "out.raw").err
    assert f"raw {name}, {size}, bt601 limited" in said
    support.ffmpeg("-f", "rawvideo", "-pix_fmt", name, "-s", size, "-i", "out.raw", "-vf", f"scale={EXACT}", "back.png")
    assert np.abs(cv2.imread("back.png").astype(int) - upright).mean() < 2
    with Stream("in.mp4", calibration=unchanged[1], output_layout=layout) as stream:
        stream.corrector.lock(white=(1, 1))
        assert next(stream).pixels.tobytes() == Path("out.raw").read_bytes()
