"""`calibrate --like`, on a drawn scene as two simulated cameras see it."""

import json
import sys

import cv2
import numpy as np
import pytest

from rtcolor import Calibration, Corrector
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.pixel_format import mosaic_of
from rtcolor.color.transfer import decode, encode_srgb
from rtcolor.color.white import degrees_between, rgb_of
from rtcolor.fitting.spectra.colorimetry import srgb_delta_e00
from tests import support
from tests.fitting.simulation import save
from tests.live.screen import window_of

MIXING = np.array([[0.8, 0.15, 0.05], [0.08, 0.82, 0.1], [0.02, 0.13, 0.85]])
GAINS = np.array([0.75, 0.6, 0.48])
OTHER_COLOURS = np.random.default_rng(9).uniform(0.25, 0.8, (20, 20, 3))


def scene(seed=0, saturation=0.45):
    """Gives overlapping discs and boxes in sRGB."""
    random = np.random.default_rng(seed)
    picture = np.full((300, 400, 3), 0.5)
    for _ in range(260):
        colour = (random.uniform(0.25, 0.8) * random.uniform(1 - saturation, 1 + saturation / 3, 3)).tolist()
        x, y, size = random.integers((0, 0, 10), (400, 300, 30)).tolist()
        if random.random() < 0.5:
            cv2.circle(picture, (x, y), size, colour, -1)
        else:
            cv2.rectangle(picture, (x, y), (x + size, y + 2 * size), colour, -1)
    return cv2.GaussianBlur(picture, (0, 0), 0.7)


def light_of(srgb):
    return decode(srgb, "srgb") @ MIXING.T * GAINS


def second_camera(srgb):
    return encode_srgb(0.18 * (light_of(srgb) / 0.18) ** 1.15)


def from_the_side(picture):
    corners = np.float32([(0, 0), (400, 0), (400, 300), (0, 300)])
    seen = corners + np.float32([(30, 10), (-20, 35), (-45, -20), (15, -30)])
    warped = cv2.warpPerspective(picture, cv2.getPerspectiveTransform(seen, corners), (400, 300))
    return np.clip(warped + np.random.default_rng(1).normal(0, 0.005, warped.shape), 0, 1)


def error_on_other_colours(path, camera=second_camera):
    corrector = Corrector(path, layout="rgb")
    corrector.lock(white=CalibrationModel.load(path).measured_lights[0].white)
    got = corrector.process(np.rint(255 * camera(OTHER_COLOURS)).astype(np.uint8)) / 255
    return srgb_delta_e00(decode(got, "srgb"), decode(OTHER_COLOURS, "srgb")).mean()


@pytest.fixture
def pictures(here):
    save("reference.png", scene(), np.uint8)
    save("shot.png", from_the_side(second_camera(scene())), np.uint8)


def test_a_match_gives_the_references_colours_and_holds_on_auto(cli, here, pictures):
    said = cli("calibrate", "shot.png", "--like", "reference.png", "-o", "m.json", "--json", "--report", "m.html")
    summary = json.loads(said.out)["match"]
    assert summary["delta_e"] < 1 < 8 < summary["delta_e_before"]
    assert error_on_other_colours("m.json") < 1
    report = (here / "m.html").read_text()
    assert all(words in report for words in ("places that were used", "Before", "After", "purple"))

    matched = rgb_of(CalibrationModel.load("m.json").measured_lights[0].white)
    shot = cv2.imread("shot.png")
    corrector = Corrector("m.json")
    for frame in range(20):
        corrector.process(shot, time=frame / 10)
        assert degrees_between(rgb_of(corrector.light.white), matched) < 0.05

    warmer = np.array([1.15, 1, 0.75])
    shot = np.rint(255 * from_the_side(second_camera(encode_srgb(decode(scene(), "srgb") * warmer)))).astype(np.uint8)
    for frame in range(20, 40):
        got = corrector.process(shot[..., ::-1], time=frame / 10)[..., ::-1]
    means = [decode(picture, "srgb").mean(axis=(0, 1)) for picture in (got / 255, from_the_side(scene()))]
    assert degrees_between(*means) < 2 < 8 < degrees_between(warmer, np.ones(3))

    assert "Wrote m.cube" in cli("export", "-c", "m.json", "-o", "m.cube", "--points", 5).out


def test_a_mirrored_reference_with_a_person_in_front_is_matched(cli, pictures):
    reference = scene()
    cv2.ellipse(reference, (150, 260), (70, 150), 0, 0, 360, (0.8, 0.5, 0.4), -1)
    save("reference.png", reference[:, ::-1], np.uint8)
    cli("calibrate", "shot.png@D65", "--like", "reference.png", "-o", "m.json")
    assert error_on_other_colours("m.json") < 1


def test_a_mosaic_is_matched_and_stays_linear(cli, pictures):
    cv2.imwrite("raw.png", np.rint(65535 * mosaic_of(from_the_side(light_of(scene())), "bggr")).astype(np.uint16))
    cli("calibrate", "raw.png@D65", "--layout", "bggr", "--like", "reference.png", "-o", "m.json")
    assert Calibration.load("m.json").encoding == "linear"
    assert error_on_other_colours("m.json", light_of) < 1.5


def test_with_no_colours_the_ccm_stays_near_the_identity(cli, here):
    grey = scene(saturation=0.06)
    save("reference.png", grey, np.uint8)
    save("shot.png", from_the_side(0.8 * grey), np.uint8)
    assert "share no red" in cli("calibrate", "shot.png", "--like", "reference.png", "-o", "m.json").err
    ccm = np.array(CalibrationModel.load("m.json").measured_lights[0].linear)
    assert ccm / ccm[1].sum() == pytest.approx(np.eye(3), abs=0.12)


@pytest.mark.parametrize("reference", [scene(seed=5), np.full((300, 400, 3), 0.5), np.ones((4, 4, 3))])
def test_pictures_that_share_too_little_are_refused(cli, here, pictures, reference):
    save("other.png", reference, np.uint8)
    assert "Hold up" in cli("calibrate", "shot.png", "--like", "other.png", "-o", "m.json", status=2).err
    assert not (here / "m.json").exists()


def test_pictures_that_no_one_correction_joins_are_refused(cli, pictures):
    two_lamps = np.where(np.arange(400)[:, None] // 50 % 2, (1, 0.85, 0.55), (0.55, 0.85, 1))
    save("reference.png", scene() * two_lamps, np.uint8)
    assert "same light" in cli("calibrate", "shot.png", "--like", "reference.png", "-o", "m.json", status=2).err


def test_the_reference_is_never_overwritten(cli, pictures):
    cli("calibrate", "shot.png", "--like", "reference.png", "-o", "reference.png", status=2)
    assert "one SHOT" in cli("calibrate", "shot.png", "shot.png", "--like", "reference.png", "-o", "m", status=2).err
    assert "one SHOT" in cli("calibrate", "--like", "reference.png", "-o", "m", status=2).err
    assert "--shading" in cli("calibrate", "shot.png", "--like", "reference.png", "--shading", "none", status=2).err
    assert "rtcolor export" in cli("calibrate", "shot.png", "--like", "reference.png", "-o", "m.cube", status=2).err


@pytest.mark.parametrize(("saturation", "is_advised"), [(0.12, False), (0.6, True)])
def test_a_lock_is_advised_where_the_scene_says_little_of_its_light(cli, here, saturation, is_advised):
    save("reference.png", scene(saturation=saturation), np.uint8)
    save("shot.png", from_the_side(second_camera(scene(saturation=saturation))), np.uint8)
    said = cli("calibrate", "shot.png", "--like", "reference.png", "--no-predict", "-o", "m.json").err
    assert ("run --white" in said) == is_advised


def test_the_window_guides_a_match_and_it_is_remembered(here, display, config_folder, pictures):
    (here / "shot.png").rename("view.png")
    webcam = [sys.executable, support.ROOT / "tests/video/fake_opencv.py"]
    with window_of(display, "calibrate", "--camera", "0", "--like", "reference.png", command=webcam) as window:
        window.shows(lambda shot: (np.abs(shot - (90, 230, 90)).max(axis=2) < 30).sum() > 500)
        assert "matched on" in window.ends("space")[1]
    (stored,) = config_folder.glob("cameras/*")
    CalibrationModel(json.loads(stored.read_text())["calibration"]).save("m.json")
    assert error_on_other_colours("m.json") < 1.2


def test_an_owners_key_of_the_trims_name_is_kept_and_not_read():
    data = support.calibration_data() | {"estimate_trim": "mine"}
    calibration = CalibrationModel(data)
    assert calibration.estimate_trim == (1, 1)
    assert json.loads(calibration.as_text())["estimate_trim"] == "mine"


@pytest.mark.accuracy
def test_two_real_cameras_are_matched_on_a_chart(cli, data):
    shot, reference = data / "charts/embedded_meeting_room.png", data / "charts/xiaomi_meeting_room.jpg"
    summary = json.loads(cli("calibrate", shot, "--like", reference, "-o", "m.json", "--json").out)["match"]
    assert summary["delta_e"] < 4 < 7 < summary["delta_e_before"]
