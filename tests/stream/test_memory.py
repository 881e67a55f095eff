import json
import shutil

import pytest

from rtcolor import Stream
from rtcolor.calibration.model import CalibrationModel
from rtcolor.corrector import pipeline_of
from tests import support
from tests.video.fake_opencv import Hardware, System

RUN = "run", "--frames", 1, "--no-window"


@pytest.fixture
def system(monkeypatch):
    return System("win32", Hardware(fps=300)).install(monkeypatch)


def remembered(cli):
    return [camera["remembered"] for camera in json.loads(cli("cameras", "--json").out)]


def test_it_is_stored_used_overruled_shown_and_forgotten(cli, here, system):
    mine = support.calibration_data("srgb") | {"camera_controls": {"saturation": 40}, "owner": "me"}
    CalibrationModel(mine).save("mine.json")
    assert "remembered for Webcam" in cli(*RUN, "-c", "mine.json", "--strength", 0.8, "--warmth", 12, "--remember").err
    (here / "mine.json").unlink()
    assert "remembered for Webcam: calibration test, strength 0.8, warmth 12" in cli(*RUN).err
    assert 40 in system.attached[0].while_streaming.values()
    assert "calibration: video" in cli(*RUN, "-c", "video").err
    assert "calibration test, strength 0.8, warmth 12" in cli("cameras").out

    with Stream() as unasked, Stream(remembered=True, warmth=0) as asked:
        assert unasked.corrector.strength == 1
        assert asked.corrector.strength == 0.8
        assert asked.corrector.warmth == 0
        assert json.loads(pipeline_of(asked.corrector).balance.calibration.as_text()) == mine
    cli(*RUN, "--strength", 1, "--remember")
    assert remembered(cli) == [{"calibration": "test", "strength": 1, "warmth": 12}]
    assert "forgot" in cli("cameras", "--forget", 0).err
    assert "nothing" in cli("cameras", "--forget", 0).err
    assert remembered(cli) == [None]


def test_it_goes_with_the_camera_and_not_with_its_number(cli, system):
    cli(*RUN, "--warmth", 5, "--remember")
    system.attached[:] = Hardware(name="Other"), Hardware(product=1), Hardware(path="usb#2")
    other_name, other_model, other_port = remembered(cli)
    assert other_name is None
    assert other_model is None
    assert other_port["warmth"] == 5


def test_a_version_1_file_opens_and_keeps_its_owners_keys(cli, system, config_folder):
    """This file is never regenerated, nor is its name: every later release must find and open it."""
    path = config_folder / "cameras/webcam-46e6c9c711c1.json"
    path.parent.mkdir(parents=True)
    shutil.copy(support.ROOT / "tests/stream/camera-version-1.json", path)
    assert remembered(cli) == [{"calibration": "video", "strength": 0.8, "warmth": 12}]
    stored = json.loads(path.read_text()) | {"note": "mine"}
    path.write_text(json.dumps(stored))
    cli(*RUN, "--remember")
    assert json.loads(path.read_text()) == stored


@pytest.mark.parametrize(
    "damage",
    ["", '{"format": "rtcolor-cam', "[]", {"version": 99}, {"strength": 7}, {"calibration": {}}, {"calibration": "x"}],
)
def test_a_damaged_file_is_named_passed_over_and_not_lost(cli, system, config_folder, damage):
    cli(*RUN, "--warmth", 5, "--remember")
    (path,) = config_folder.glob("cameras/*")
    text = damage if isinstance(damage, str) else json.dumps(json.loads(path.read_text()) | damage)
    path.write_text(text)
    said = cli(*RUN).err
    assert str(path) in said
    assert "using what is remembered" not in said
    cli(*RUN, "--warmth", 6, "--remember")
    assert remembered(cli)[0]["warmth"] == 6
    assert text in [file.read_text() for file in config_folder.glob("cameras/*")]


def test_only_a_camera_is_remembered(cli, system, config_folder):
    support.ffmpeg("-f", "lavfi", "-i", "color", "-frames:v", 1, "in.png")
    assert "only for a camera" in cli(*RUN, "in.png", "--remember", status=2).err
    assert "-o FILE" in cli("calibrate", "in.png", status=2).err
    assert "--forget" in cli("cameras", "--forget", "in.png", status=2).err
    assert not config_folder.exists()
    config_folder.touch()
    assert "cannot be written" in cli(*RUN, "--remember", status=2).err
    cli(*RUN)


def test_a_version_2_file_moves_to_version_3_whole(cli, system, config_folder):
    path = config_folder / "cameras/webcam-46e6c9c711c1.json"
    path.parent.mkdir(parents=True)
    before = json.loads((support.ROOT / "tests/stream/camera-version-2.json").read_text())
    path.write_text(json.dumps(before | {"contrast": "the owner's own"}))
    cli(*RUN, "--no-faces", "--fill", 0, "--no-auto-tone", "--remember")
    moved = {"version": 3, "faces": False, "fill": 0, "auto_tone": False, "contrast_of_version_2": "the owner's own"}
    assert json.loads(path.read_text()) == before | moved
