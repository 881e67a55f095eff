import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from rtcolor import RtcolorError
from rtcolor.color.pixel_format import PixelFormat
from rtcolor.demo.scene import CHART_PITCH, chart_centres
from rtcolor.fitting.charts.finding import find_chart
from rtcolor.fitting.charts.shots import read_shot
from rtcolor.fitting.charts.targets import load_chart
from rtcolor.fitting.charts.viewfinder import Viewfinder
from rtcolor.video.frame import Frame
from rtcolor.video.source import Request
from tests.fitting.simulation import CHART, NIKON, PITCH, patch_colours, photograph, save
from tests.sensor.development import still_life

SPYDER = Path("/usr/share/color/argyll/ref/SpyderChecker24.cie")
CORNERS = json.loads(Path(__file__).with_name("chart_corners.json").read_text())["photos"]
WITHOUT_A_WHOLE_CLASSIC = [
    "negative_no_chart_seeds.jpg",
    "negative_passport_video.png",
    "partial_passport_under_leaf.png",
    "spyder24_closeup.png",
]


def assert_found(path, chart, request, corners):
    centres = read_shot(path, None, chart, request).centres
    corners = np.array(corners)
    pitch = min(np.linalg.norm(corners[1] - corners[0]) / 5, np.linalg.norm(corners[3] - corners[0]) / 3)
    assert np.linalg.norm(centres[[0, 5, 23, 18]] - corners, axis=1).max() < 0.25 * pitch, path.name


@pytest.mark.accuracy
def test_whole_charts_are_found_in_real_photos_and_mosaics(data):
    spyder = load_chart(str(SPYDER))
    for name, corners in CORNERS.items():
        assert_found(data / "charts" / name, spyder if "spyder" in name else CHART, Request(), corners)
    found_by_opencv = json.loads((data / "raw/module_corners.json").read_text())
    for name, corners in found_by_opencv.items():
        assert_found(data / "raw" / name, CHART, Request("bggr"), corners)


@pytest.mark.accuracy
def test_real_photos_of_no_chart_another_chart_and_part_of_one_are_refused(data):
    for name in WITHOUT_A_WHOLE_CLASSIC:
        with pytest.raises(RtcolorError, match=f"{name}: no chart found"):
            read_shot(data / "charts" / name, None, CHART, Request())


def test_a_chart_is_found_among_other_things():
    centres = find_chart(0.9 * still_life(), CHART).centres
    assert np.abs(centres - chart_centres()).max() < 0.15 * CHART_PITCH


def test_a_chart_with_other_colours_is_refused(here):
    shuffled = np.random.default_rng(0).permutation(patch_colours(CHART, NIKON))
    path = save(here / "other.png", photograph(shuffled)[0])
    with pytest.raises(RtcolorError, match=r"other\.png: no chart found"):
        read_shot(path, None, CHART, Request())


@pytest.fixture(scope="module")
def classic():
    """A photograph of the Classic under tungsten, and its patches' centres."""
    return photograph(patch_colours(CHART, NIKON, "A"), noise=0.01)


def translation(x, y):
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])


@pytest.mark.parametrize("seed", range(16))
def test_any_turn_slant_size_and_gloom(classic, seed):
    picture, centres = classic
    random = np.random.default_rng(seed)
    angle = seed * np.pi / 8 + 0.1
    zoom = np.exp(random.uniform(np.log(0.3), np.log(1.6)))
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    squeeze = (random.uniform(0.7, 1), 1)
    perspective = random.uniform(-8e-4, 8e-4, (1, 2))
    about_the_origin = np.block([[zoom * rotation * squeeze, np.zeros((2, 1))], [perspective, 1]])
    move = translation(400, 380) @ about_the_origin @ translation(-180, -140)
    blurred = cv2.GaussianBlur(picture, (0, 0), 0.6 / zoom)
    photo = cv2.warpPerspective(blurred, move, (800, 760), borderMode=cv2.BORDER_REPLICATE)
    photo = np.clip(photo * random.uniform(0.1, 1) + random.normal(0, 0.002, photo.shape), 0, 1)
    wanted = cv2.perspectiveTransform(centres[None].astype(float), move)[0]
    assert np.linalg.norm(find_chart(photo, CHART).centres - wanted, axis=1).max() < 0.15 * PITCH * zoom


def test_the_sg():
    chart = load_chart("sg")
    picture, centres = photograph(patch_colours(chart, NIKON), chart.shape, noise=0.01, shading=3)
    found = find_chart(picture[::-1, ::-1], chart).centres
    assert np.abs(picture.shape[1::-1] - found - 1 - centres).max() < 3


@pytest.mark.parametrize("cut", [np.s_[:, 85:], np.s_[:, :262], np.s_[:196]])
def test_a_cut_chart_is_refused(classic, cut):
    with pytest.raises(RtcolorError, match="cut off"):
        find_chart(classic[0][cut], CHART)


AT_THE_EDGE = np.s_[55:185, 55:103]
IN_THE_MIDDLE = np.s_[97:183, 137:223]


@pytest.mark.parametrize("cover", [(0.35, 0.2, 0.05), (0.01, 0.01, 0.01), (0.3, 0.3, 0.13), (1, 1, 1)])
@pytest.mark.parametrize("where", [AT_THE_EDGE, IN_THE_MIDDLE])
def test_a_hidden_chart_is_refused(classic, cover, where):
    picture = classic[0].copy()
    picture[where] = cover
    with pytest.raises(RtcolorError, match="hidden"):
        find_chart(picture, CHART)


def test_glare_and_clipping_are_told_apart(classic):
    picture, centres = classic
    picture = picture * 1.3
    x, y = centres[12]
    picture[y - 16 : y + 17, x - 16 : x + 17] += 0.2 * picture[centres[18][1], centres[18][0]]
    patches = find_chart(picture.clip(0, 1), CHART).patches
    assert np.flatnonzero(patches.glaring).tolist() == [12]
    assert patches.clipped[18]


def test_with_corners_a_hidden_patch_is_left_out(classic):
    picture, centres = classic
    picture = picture.copy()
    x, y = centres[8]
    picture[y - 22 : y + 23, x - 22 : x + 23] = (0.02, 0.2, 0.02)
    patches = find_chart(picture, CHART, centres[[0, 5, 23, 18]].astype(float)).patches
    assert np.flatnonzero(~patches.usable).tolist() == [8]


@pytest.mark.parametrize(("gain", "advice"), [(1, ""), (1.4, "Clipped")])
def test_the_viewfinder_outlines_the_chart_and_advises(classic, gain, advice):
    frame = Frame(np.float32(gain * classic[0]).clip(0, 1), PixelFormat("rgb"))
    given, overlay = Viewfinder(CHART, None).search(frame)
    assert given.partition(":")[0] == advice
    assert overlay[..., 3].any()


@pytest.mark.parametrize("margin", [0, 16, 28])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1]])
def test_corners_of_any_kind_in_any_order(classic, margin, order):
    picture, centres = classic
    corners = centres[[0, 5, 23, 18]] + margin * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) + 2.0
    assert np.abs(find_chart(picture, CHART, corners[order]).centres - centres).max() < 3


def test_corners_around_no_chart_are_refused(classic):
    with pytest.raises(RtcolorError, match="do not match"):
        find_chart(classic[0], CHART, np.array([(0, 0), (150, 0), (150, 60), (0, 60.0)]))
