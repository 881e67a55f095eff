"""Looks: .cube files as programs write them, their interpolation, and who may name one."""

import json
import shutil

import cv2
import numpy as np
import pytest

from rtcolor import Corrector, RtcolorError, Stream
from rtcolor.color.cube import cube_text
from tests import support
from tests.live.test_control import ask, serving
from tests.tone.pictures import neutral, still
from tests.video.fake_opencv import Hardware, System
from tools.helpers.browser import browser

COLOURS = np.random.default_rng(0).integers(0, 256, (40, 64, 3), np.uint8)
CORNERS = [(red, green, blue) for blue in (0, 1) for green in (0, 1) for red in (0, 1)]
SWAP = "".join(f"{green} {blue} {red}\n" for red, green, blue in CORNERS)
SWAPPED = COLOURS[..., [1, 2, 0]].astype(int)
INVERT = "LUT_1D_SIZE 2\n1 1 1\n0 0 0\n"


def with_look(text, folder, **options):
    (folder / "look.cube").write_bytes(text if isinstance(text, bytes) else text.encode())
    return still(COLOURS, lut=folder / "look.cube", **options)


@pytest.mark.parametrize("side", [2, 5, 65])
def test_it_agrees_with_ffmpegs_tetrahedral_interpolation(side, here):
    ours = with_look(cube_text(lambda rgb: np.sin(1.5 * rgb * rgb[..., [1, 2, 0]] ** 0.5), side, ""), here)
    raw = "-f", "rawvideo", "-pix_fmt", "rgb48le"
    deep = (COLOURS * np.uint16(257)).tobytes()
    data = support.ffmpeg(*raw, "-s", "64x40", "-i", "-", "-vf", "lut3d=look.cube", *raw, "-", input=deep)
    assert ours == pytest.approx(np.frombuffer(data, np.uint16).reshape(ours.shape) / 257, abs=1)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (f"LUT_3D_SIZE 2\n{SWAP}", SWAPPED),
        (f'#Created by: Adobe\nTITLE "3 # é"\n\n#LUT size\nLUT_3D_SIZE\t2\n\n#data\n{SWAP}# end', SWAPPED),
        (f"\ufeffLUT_3D_SIZE 2\n{SWAP}".replace("\n", " \r\n"), SWAPPED),
        (f"LUT_3D_SIZE 2\n{SWAP}".encode("utf-16"), SWAPPED),
        (f"LUT_3D_SIZE 2\n{SWAP}".replace("1", "1.0e+00"), SWAPPED),
        (f"DOMAIN_MIN 0 0 0\nDOMAIN_MAX 2 1 0.5\nLUT_3D_SIZE 2\n{SWAP}", np.minimum(SWAPPED * (1, 2, 0.5), 255)),
        (f"LUT_3D_SIZE 2\nLUT_3D_INPUT_RANGE -1.0 1.0\n{SWAP}", (SWAPPED + 255) / 2),
        (f"LUT_3D_SIZE 2\nLUT_OUT_VIDEO_RANGE\n{SWAP}", np.clip((SWAPPED - 15.95) * 1023 / 876, 0, 255)),
        (f"LUT_3D_SIZE 2\nLUT_IN_VIDEO_RANGE\n{SWAP}", SWAPPED * 876 / 1023 + 15.95),
        (INVERT, 255 - COLOURS),
        ("LUT_1D_SIZE 3\nLUT_1D_INPUT_RANGE 0 2\n0 0 0\n.5 1 2\n1 1 1", np.minimum(COLOURS * (0.5, 1, 2), 255)),
        (f"LUT_3D_SIZE 2\n{INVERT}{SWAP}", 255 - SWAPPED),
    ],
    ids=[
        "plain",
        "adobe",
        "windows",
        "utf-16",
        "exponents",
        "domain",
        "range",
        "video-out",
        "video-in",
        "1d",
        "1d-range",
        "shaper",
    ],
)
def test_a_file_is_read_right(text, wanted, here):
    assert with_look(text, here) == pytest.approx(wanted, abs=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SWAP, "no LUT_3D_SIZE"),
        ("LUT_3D_SIZE 2\n", "8 rows of numbers, and it has 0"),
        (f"LUT_3D_SIZE 2\n{SWAP}0 0 0", "it has 9"),
        (f"LUT_3D_SIZE 66\n{SWAP}", "from 2 to 65"),
        (f"LUT_3D_SIZE two\n{SWAP}", "line 1 "),
        (f"LUT_3D_SIZE 2\n0,5 0,5 0,5\n{SWAP}", "line 2 .*decimal points"),
        (f"LUT_3D_SIZE 2\n{SWAP[6:]}1 nan 1", "line 9 "),
        (f"LUT_3D_SIZE 2\n{SWAP[6:]}1 1", "line 9 "),
        (f"LUT_3D_SIZE 2\nDOMAIN_MAX 1 0 1\n{SWAP}", "domain"),
    ],
)
def test_a_bad_file_is_named_with_its_cause_and_changes_nothing(text, cause, here):
    (here / "good.cube").write_text(INVERT)
    (here / "bad.cube").write_text(text)
    corrector = neutral(lut="good.cube")
    with pytest.raises(RtcolorError, match=f"bad.cube: .*{cause}"):
        corrector.lut = "bad.cube"
    assert corrector.lut.name == "good.cube"
    assert np.array_equal(corrector.process(COLOURS), 255 - COLOURS)


def test_the_flags(cli, here):
    (here / "Look.cube").write_text(INVERT)
    cv2.imwrite("in.png", COLOURS)
    cli("run", "in.png", "--white", "1,1", "--lut", "Look.cube", "-o", "out.png")
    assert np.array_equal(cv2.imread("out.png"), 255 - COLOURS)
    assert "--lut" in cli("run", "in.png", "-c", "Look.cube", "-o", "out.png", status=2).err
    assert "no such file" in cli("run", "in.png", "--lut", "other.cube", "-o", "out.png", status=2).err
    with pytest.raises(RtcolorError, match="path"):
        Corrector(lut=3)


def test_the_page_chooses_by_name_and_never_by_path(here, config_folder):
    config_folder.mkdir()
    for path in config_folder / "night.cube", here / "private.cube", config_folder.parent / "beside.cube":
        path.write_text(INVERT)
    (config_folder / "broken.cube").write_text("1 2 3")
    with serving() as port, browser() as open_page:
        for name in str(here / "private.cube"), "private.cube", "../beside.cube", "broken.cube", "", 5:
            status, answer = ask(port, "/control", {"lut": name})
            assert status == 400
            assert str(config_folder) not in answer["error"]
        page = open_page(f"http://127.0.0.1:{port}/")
        page.until("lut.options.length == 3")
        page.run("lut.value = 'night.cube'; lut.onchange()")
        support.wait_for(lambda: ask(port, "/status.json")[1]["lut"] == "night.cube", 20)
        assert ask(port, "/snapshot.png")[1][-1, -1].min() == 255
        page.click("[name=denoise]")
        support.wait_for(lambda: ask(port, "/status.json")[1]["denoise"] == "auto", 20)
        assert ask(port, "/control", {"lut": None})[1]["luts"] == ["broken.cube", "night.cube"]
        page.until("lut.value == ''")


def test_a_remembered_look_outlives_its_file_and_its_loss_costs_nothing_else(cli, here, config_folder, monkeypatch):
    System("win32", Hardware(fps=300)).install(monkeypatch)
    config_folder.mkdir()
    (config_folder / "mine.cube").write_text(f"LUT_3D_SIZE 2\n{SWAP}")
    (here / "mine.cube").write_text(INVERT)
    cli("run", "--frames", 1, "--no-window", "--lut", "mine.cube", "--contrast", 1.2, "--remember")
    (here / "mine.cube").unlink()
    cli("run", "--frames", 1, "--no-window", "--remember")
    assert sorted(path.name for path in config_folder.glob("*.cube")) == ["mine-2.cube", "mine.cube"]
    with Stream(remembered=True) as stream:
        assert stream.corrector.lut.read_text() == INVERT

    (config_folder / "mine-2.cube").unlink()
    said = cli("run", "--frames", 1, "--no-window").err
    assert "mine-2.cube" in said
    assert "contrast 1.2" in said


def test_a_version_3_camera_file_opens(cli, config_folder, monkeypatch):
    """This file is never regenerated: every later release must open it."""
    System("win32", Hardware(fps=300)).install(monkeypatch)
    (config_folder / "cameras").mkdir(parents=True)
    (config_folder / "night.cube").write_text(INVERT)
    fixture = support.ROOT / "tests/stream/camera-version-3.json"
    shutil.copy(fixture, config_folder / "cameras/webcam-46e6c9c711c1.json")
    (camera,) = json.loads(cli("cameras", "--json").out)
    stored = json.loads(fixture.read_text())
    assert camera["remembered"] == {key: stored[key] for key in stored.keys() - {"format", "version", "camera"}}
