import io
import struct
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps, PngImagePlugin, TiffImagePlugin, TiffTags
from PIL.ExifTags import Base

from rtcolor import RtcolorError
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import mosaic_of
from rtcolor.video.decoding.colour_space import SRGB, to_xyz
from rtcolor.video.pictures.kinds import is_picture
from rtcolor.video.pictures.reading import read_picture
from tests import support

RGB = cv2.resize(np.random.default_rng(0).integers(30, 210, (3, 5, 3), np.uint8), (51, 33))


@pytest.fixture
def copy(cli, here):
    identity = support.identity_file(here)

    def run(source, *options, output="out.png"):
        cli("run", source, "-c", identity, "--white", "1,1", "-o", output, *options)
        return np.asarray(Image.open(output)).astype(int)

    return run


@pytest.mark.parametrize("name", ["a.png", "a.TIF", "a.bmp", "a.ppm", "50% é@x:y.png"])
def test_formats_and_names(copy, name):
    Image.fromarray(RGB).save(name)
    assert np.abs(copy(name) - RGB).max() <= 1


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.ppm"])
def test_sixteen_bits(copy, name):
    cv2.imwrite(name, RGB[..., ::-1].astype(np.uint16) * 257)
    assert read_picture(Path(name)).frame.pixels.dtype == np.uint16
    assert np.abs(copy(name) - RGB).max() <= 1


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGBA", "1"])
def test_modes_and_alpha(copy, mode):
    image = Image.fromarray(np.dstack([RGB, RGB[..., 0]])).convert(mode)
    image.save("a.png")
    wanted = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    assert np.abs(copy("a.png") - wanted).max() <= 1
    assert copy("a.png", output="out.jpg").shape == RGB.shape


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_exif_orientation(copy, orientation, name):
    exif = Image.Exif()
    exif[Base.Orientation] = orientation
    Image.fromarray(RGB).save(name, exif=exif)
    assert np.abs(copy(name) - np.asarray(ImageOps.exif_transpose(Image.open(name)))).max() <= 1


def test_a_wide_gamut_profile_is_converted(copy):
    profile = Path("/usr/share/color/argyll/ref/DisplayP3.icm")
    if not profile.exists():
        pytest.skip("argyll-ref is not installed")
    Image.new("RGB", (8, 8), (200, 90, 60)).save("a.png", icc_profile=profile.read_bytes())
    assert copy("a.png")[0, 0] == pytest.approx((215, 81, 48), abs=2)  # by colour-science, from Display P3


def test_a_pngs_code_points_are_obeyed(copy):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"cICP", bytes((12, 13, 0, 1)))
    Image.new("RGB", (8, 8), (200, 90, 60)).save("a.png", pnginfo=chunks)
    assert copy("a.png")[0, 0] == pytest.approx((215, 81, 48), abs=2)


def test_a_huge_picture_is_refused_from_its_header(cli, here):
    Image.fromarray(RGB).save("a.png")
    data = bytearray((here / "a.png").read_bytes())
    data[16:24] = struct.pack(">II", 60_000, 60_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (here / "a.png").write_bytes(data)
    assert "too large" in cli("run", "a.png", "-o", "out.png", status=2).err


def greys_on_a_sensor(layout, black_level):
    """Returns a mosaic in 0..1 of grey steps, as a sensor with the demo's calibration sees them in daylight."""
    green_over_red, green_over_blue = CalibrationModel.load("demo").curve.white_at(6500)
    steps = np.linspace(0.1, 0.7, 8).repeat(16)
    rgb = np.tile(steps[:, None] / (green_over_red, 1, green_over_blue), (96, 1, 1))
    return black_level + (1 - black_level) * mosaic_of(rgb, layout)


def assert_grey_steps(path):
    picture = cv2.imread(path)
    assert picture.shape == (96, 128, 3)
    steps = picture[48, 8::16].astype(int)
    assert (np.ptp(steps, axis=1) < 0.1 * steps.mean(axis=1)).all()
    assert steps[-1, 1] > steps[0, 1] + 50


def test_a_mosaic_in_a_picture_file(cli):
    mosaic = greys_on_a_sensor("bggr", CalibrationModel.load("demo").black_level)
    cv2.imwrite("in.png", np.uint16(65535 * mosaic))
    cli("run", "in.png", "--layout", "bggr", "-c", "demo", "--kelvin", 6500, "-o", "out.png")
    assert_grey_steps("out.png")


def test_a_mosaic_with_no_header_gets_a_stand_in_calibration(cli):
    np.uint8(np.rint(255 * greys_on_a_sensor("grbg", 12.5 / 255))).tofile("in.raw")
    described = "--size", "128x96", "--layout", "grbg", "--black-level", "12.5/255"
    assert "stand-in" in cli("run", "in.raw", *described, "--estimator", "grey-world", "-o", "out.png").err
    assert_grey_steps("out.png")


def test_a_dng_is_developed_by_its_own_levels_and_matrix(cli):
    white = CalibrationModel.load("demo").curve.white_at(6500)
    from_xyz = np.diag([1 / white[0], 1, 1 / white[1]]) @ np.linalg.inv(to_xyz(SRGB) @ support.MATRIX)
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, kind, value in [
        (Base.PhotometricInterpretation, TiffTags.SHORT, 32803),  # a mosaic
        (Base.CFARepeatPatternDim, TiffTags.SHORT, (2, 2)),
        (33422, TiffTags.BYTE, bytes([0, 1, 1, 2])),  # TIFF/EP's CFAPattern: RGGB
        (Base.DNGVersion, TiffTags.BYTE, bytes([1, 4, 0, 0])),
        (Base.UniqueCameraModel, TiffTags.ASCII, "Example One"),
        (Base.BlackLevel, TiffTags.SHORT, 256),
        (Base.WhiteLevel, TiffTags.SHORT, 4095),
        (Base.ColorMatrix1, TiffTags.DOUBLE, tuple(from_xyz.ravel().tolist())),
    ]:
        tags.tagtype[tag] = kind
        tags[tag] = value
    Image.fromarray(np.uint16(4095 * greys_on_a_sensor("rggb", 256 / 4095))).save("in.dng", "TIFF", tiffinfo=tags)
    sensor = read_picture(Path("in.dng")).sensor
    assert sensor.black_level == pytest.approx(256 / 4095, abs=1e-5)
    assert sensor.daylight == pytest.approx(white, rel=0.01)
    assert sensor.matrix == pytest.approx(np.array(support.MATRIX), abs=0.01)
    assert "from the matrix in in.dng" in cli("run", "in.dng", "--kelvin", 6500, "-o", "out.png").err
    assert_grey_steps("out.png")


@pytest.mark.accuracy
def test_real_raw_pictures_come_out_neutral(cli, data):
    module = "-c", data / "calibrations/module.json"
    cli("run", data / "raw/module_elevator.png", "--layout", "bggr", *module, "-o", "mosaic.png")
    assert cv2.imread("mosaic.png").shape == (1280, 1088, 3)
    headerless = data / "raw/indoor_2592x1536_grbg8.raw", "--size", "2592x1536", "--layout", "grbg"
    assert "stand-in" in cli("run", *headerless, "--black-level", "12.5/255", "-o", "indoor.png").err
    wall = cv2.imread("indoor.png")[1000:1100, 100:300].mean(axis=(0, 1))
    assert np.ptp(wall) < 0.2 * wall.mean()
    assert "canon_passport.dng" in cli("run", data / "raw/canon_passport.dng", "-o", "dng.jpg").err
    assert cv2.imread("dng.jpg").std() > 10


@given(st.sampled_from(["PNG", "JPEG", "TIFF"]), st.integers(0, 1500), st.binary(max_size=6), st.booleans())
def test_a_damaged_picture_is_read_or_refused(tmp_path_factory, format, at, junk, cut):
    whole = io.BytesIO()
    Image.fromarray(RGB).save(whole, format)
    path = tmp_path_factory.getbasetemp() / "fuzzed.png"
    path.write_bytes(whole.getvalue()[:at] + junk + (b"" if cut else whole.getvalue()[at + len(junk) :]))
    try:
        frame = read_picture(path).frame
    except RtcolorError as error:
        assert "fuzzed.png" in str(error)
    else:
        frame.format.check(frame.pixels)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "AVIF"])
def test_a_picture_is_known_without_its_suffix(here, format):
    Image.fromarray(RGB).save("nameless", format)
    assert is_picture(Path("nameless"))
    assert np.abs(read_picture(Path("nameless")).frame.pixels[..., ::-1].astype(int) - RGB).mean() < 6


def test_no_further_frame_is_dropped_in_silence(cli):
    for name in ("a.png", "a.tif", "a.webp"):
        Image.fromarray(RGB).save(name, save_all=True, append_images=[Image.fromarray(255 - RGB)], duration=100)
        messages = cli("run", name, "-o", "out.mp4").err
        assert ("2 frames" if name == "a.png" else "only the first") in messages
