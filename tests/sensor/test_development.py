import subprocess

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.color.pixel_format import BAYER_LAYOUTS
from rtcolor.settings import choices
from rtcolor.video.modes import FORMATS, Mode, choose_mode
from rtcolor.video.source import Request
from tests import support
from tests.sensor.development import demosaicing_psnr, dimmed, plain_sensor, raw_frames


@pytest.mark.parametrize("gains", [(1, 1), (2.0, 1.6)])
def test_fine_demosaicing_gains_five_decibels(data, gains):
    bilinear, fine = demosaicing_psnr(data, gains=gains)
    assert fine >= bilinear + 5


def test_fine_demosaicing_is_no_worse_in_noisy_shadows(data):
    bilinear, fine = demosaicing_psnr(data, 10, noisy=True)
    assert fine >= bilinear


@pytest.mark.parametrize("gains", [(2.0, 1.6), (0.8, 3.0)])
def test_a_blown_highlight_has_less_false_colour_around_it(gains):
    lamp = cv2.GaussianBlur(cv2.circle(np.full((64, 64), 0.05), (32, 32), 12, 8, -1), (0, 0), 0.7)
    mosaic = np.minimum(lamp / np.tile([[gains[0], 1], [1, gains[1]]], (32, 32)), 1).astype(np.float32)
    colour = []
    for demosaic in choices("demosaic"):
        corrector = Corrector(plain_sensor(), layout="rggb", demosaic=demosaic)
        corrector.lock(white=gains)
        picture = corrector.process(mosaic)
        assert picture[26:38, 26:38].min() == 255
        colour.append(np.ptp(picture, axis=2).mean())
    assert colour[1] < colour[0]


@pytest.mark.parametrize("share", [1, 0.25])
def test_auto_exposure_on_real_frames(data, share):
    levels = [
        Corrector(calibration, layout=layout, exposure="auto").process(dimmed(mosaic, calibration, share)).mean()
        for _, calibration, layout, mosaic in raw_frames(data)
    ]
    levels.append(next(Stream(data / "raw/canon_passport.dng", exposure="auto")).pixels.mean())
    assert 85 <= min(levels) <= max(levels) <= 150


def levels_of(frames, fps=30, **options):
    corrector = Corrector(plain_sensor(), layout="rgb", **{"exposure": "auto"} | options)
    corrector.lock(white=(1, 1))
    return np.array([corrector.process(np.float32(it), time=at / fps)[0, 0, 1] for at, it in enumerate(frames)], int)


def test_auto_exposure_does_not_pump(data):
    def with_a_grey_card(frame):
        light = cv2.resize((frame.original / 255) ** 2.2 / 8, (160, 120))
        light[0, 0] = 0.02
        return light

    levels = levels_of(map(with_a_grey_card, Stream(data / "video/signing-book.mkv")))
    assert np.abs(np.diff(levels)).sum() <= 3


@pytest.mark.parametrize("fps", [10, 60])
def test_auto_exposure_is_smoothed_in_seconds(fps):
    bright, dim = np.full((8, 8, 3), 0.1), np.full((8, 8, 3), 0.025)
    levels = levels_of([bright] + [dim] * 4 * fps, fps)
    assert abs(levels[0] - 120) <= 3  # the first frame is not smoothed
    assert 85 < levels[fps * 6 // 10] < 98
    assert abs(levels[-1] - 120) <= 8
    assert np.diff(levels[1:]).min() >= 0


def test_darkness_is_not_raised_into_noise():
    assert levels_of([np.full((8, 8, 3), 1e-4)])[0] <= 2
    assert levels_of([np.full((8, 8, 3), 2e-3)])[0] <= 51  # four stops


@pytest.mark.parametrize("stops", [0.1, 1, 3])
def test_the_shoulder_is_soft_and_clips_nothing(stops):
    corrector = Corrector(plain_sensor(), layout="rgb", exposure=stops)
    corrector.lock(white=(1, 1))
    ramp = np.linspace(0, 1, 2001, dtype=np.float32)
    codes = corrector.process(np.dstack([ramp] * 3))[0, :, 1].astype(int)
    assert abs(codes[round(2000 * 0.18 / 2**stops)] - 118) <= 1
    assert codes[1000] < codes[1500] < codes[2000] == 255
    assert 0 <= np.diff(codes[200:]).min() <= np.diff(codes[200:]).max() <= 1


@pytest.mark.parametrize("exposure", ["bright", 9, float("nan"), None, True])
def test_a_wrong_exposure_is_refused(exposure):
    with pytest.raises(RtcolorError, match="exposure"):
        Corrector(exposure=exposure)


def packed(mosaic, bits, padding=0):
    """As the kernel's documents for V4L2_PIX_FMT_SRGGB10P and SRGGB12P draw it."""
    if bits == 10:
        a, b, c, d = (mosaic[:, at::4] for at in range(4))
        groups = a >> 2, b >> 2, c >> 2, d >> 2, a & 3 | (b & 3) << 2 | (c & 3) << 4 | (d & 3) << 6
    else:
        a, b = mosaic[:, ::2], mosaic[:, 1::2]
        groups = a >> 4, b >> 4, a & 15 | (b & 15) << 4
    return np.pad(np.dstack(groups).reshape(len(mosaic), -1).astype(np.uint8), ((0, 0), (0, padding)), "wrap")


@pytest.mark.parametrize("backend", choices("backend"))
@pytest.mark.parametrize(("bits", "demosaic"), [(10, "fine"), (12, "bilinear")])
def test_packed_and_unpacked_give_the_same_bytes(data, backend, bits, demosaic):
    whole = cv2.imread(str(data / "raw/module_lawn.png"), cv2.IMREAD_UNCHANGED) >> 16 - bits
    options = {"layout": "bggr", "bits": bits, "backend": backend, "demosaic": demosaic, "exposure": "auto"}
    for width, padding in (1084, 21), (200, 0), (8, 3):
        mosaic, tuning = whole[600:700, :width], data / "pi-tunings/vc4_imx219.json"
        corrector = Corrector(tuning, packed=True, width=width if padding else None, **options)
        assert np.array_equal(
            corrector.process(packed(mosaic, bits, padding)), Corrector(tuning, **options).process(mosaic)
        )


def test_packed_frames_from_a_pipe():
    mosaic = np.random.default_rng(0).integers(1024, size=(48, 64), dtype=np.uint16)
    described = "run", "-", "--size", "64x48", "--layout", "bggr", "--bits", 10, "-o", "-"
    plain = support.rtcolor(*described, input=mosaic.tobytes() * 2, text=False)
    result = support.rtcolor(
        *described, "--packed", "--stride", 96, input=packed(mosaic, 10, 16).tobytes() * 2, text=False
    )
    assert len(result.stdout) == 2 * 48 * 64 * 3
    assert result.stdout == plain.stdout


@pytest.mark.parametrize(
    ("options", "frame", "cause"),
    [
        ({"layout": "bgr"}, None, "Bayer layout"),
        ({"bits": 14}, None, "10 or 12"),
        ({"packed": False, "width": 8}, None, "width is for packed"),
        ({}, np.zeros((4, 10), np.uint16), "rows of uint8"),
        ({}, np.zeros((4, 12), np.uint8), "give the width"),
        ({"width": 12}, np.zeros((4, 12), np.uint8), "takes 15 bytes"),
        ({"width": 6}, np.zeros((4, 12), np.uint8), "multiple of 4"),
    ],
)
def test_wrong_packing_is_refused(options, frame, cause):
    with pytest.raises(RtcolorError, match=cause):
        Corrector(**{"layout": "rggb", "bits": 10, "packed": True} | options).process(frame)


def test_v4l2s_packed_formats_are_the_headers(tmp_path):
    names = {(layout, bits): f"V4L2_PIX_FMT_S{layout.upper()}{bits}P" for layout in BAYER_LAYOUTS for bits in (10, 12)}
    source = "#include <linux/videodev2.h>\n#include <stdio.h>\n"
    source += "int main() { unsigned codes[] = {%s}; fwrite(codes, 4, 8, stdout); }"
    command = [support.need("gcc"), "-x", "c", "-", "-o", tmp_path / "codes"]
    subprocess.run(command, input=source % ", ".join(names.values()), text=True, check=True)
    codes = subprocess.run(tmp_path / "codes", capture_output=True, text=True, check=True).stdout
    assert [FORMATS[codes[at : at + 4]] for at in range(0, 32, 4)] == list(names)
    modes = [Mode(code, (640, 480), ()) for code in ("BG10", "pBAA")]
    assert [choose_mode("", modes, Request(packed=it)).code for it in (False, True)] == ["BG10", "pBAA"]


def test_one_line_names_the_options(cli, data):
    frame = "run", data / "raw/module_lawn.png", "--layout", "bggr", "--loop", "--frames", 3, "-o", "out.bmp"
    assert cli(*frame).err.count("--demosaic fine --exposure auto") == 1
    assert "raw frames" not in cli(*frame, "--demosaic", "Bilinear", "--exposure", "-0,5").err
    assert "raw frames" not in cli("run", data / "photos/callers/041.jpg", "-o", "out.png").err
