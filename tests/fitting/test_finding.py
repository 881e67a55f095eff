import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from rtcolor import RtcolorError
from rtcolor.fitting.charts.finding import find_chart
from rtcolor.fitting.charts.reference import load_chart
from rtcolor.fitting.charts.shots import read_shot
from rtcolor.fitting.spectra import colorimetry
from rtcolor.video.source import Request
from tests.fitting.simulation import PITCH, patch_colours, photograph

SPYDER = Path("/usr/share/color/argyll/ref/SpyderChecker24.cie")
CORNERS = json.loads(Path(__file__).with_name("chart_corners.json").read_text())["photos"]


def chart_for(name):
    if "spyder" in name and not SPYDER.exists():
        pytest.skip("argyll-ref is not installed")
    return load_chart(str(SPYDER) if "spyder" in name else "classic")


def assert_near(centres, corners):
    corners = np.array(corners)
    pitch = min(np.linalg.norm(corners[1] - corners[0]) / 5, np.linalg.norm(corners[3] - corners[0]) / 3)
    assert np.linalg.norm(centres[[0, 5, 23, 18]] - corners, axis=1).max() < 0.25 * pitch


@pytest.mark.parametrize("name", CORNERS)
def test_whole_charts_are_found(data, name):
    assert_near(read_shot(data / "charts" / name, None, chart_for(name), Request()).centres, CORNERS[name])


def test_charts_in_mosaics_are_where_opencv_found_them(data):
    for name, corners in json.loads((data / "raw/module_corners.json").read_text()).items():
        assert_near(read_shot(data / "raw" / name, None, load_chart("classic"), Request("bggr")).centres, corners)


@pytest.mark.parametrize(
    "name",
    [
        "negative_no_chart_seeds.jpg",
        "negative_passport_video.png",
        "partial_passport_under_leaf.png",
        "spyder24_closeup.png",
    ],
)
def test_no_chart_another_chart_and_part_of_one_are_refused(data, name):
    with pytest.raises(RtcolorError, match=f"{name}: no chart found"):
        read_shot(data / "charts" / name, None, load_chart("classic"), Request())


@pytest.fixture(scope="module")
def classic():
    chart = load_chart("classic")
    return chart, *photograph(patch_colours(chart, colorimetry.nikon_d5100(), "A"), noise=0.01)


@pytest.mark.parametrize("seed", range(16))
def test_any_turn_slant_size_and_gloom(classic, seed):
    chart, picture, centres = classic
    random = np.random.default_rng(seed)
    angle, zoom = seed * np.pi / 8 + 0.1, np.exp(random.uniform(np.log(0.3), np.log(1.6)))
    turn = (
        zoom * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) * (random.uniform(0.7, 1), 1)
    )
    moved = np.block([[turn, np.zeros((2, 1))], [random.uniform(-8e-4, 8e-4, (1, 2)), 1]])
    move = np.array([[1, 0, 400], [0, 1, 380], [0, 0, 1]]) @ moved @ [[1, 0, -180], [0, 1, -140], [0, 0, 1]]
    photo = cv2.warpPerspective(
        cv2.GaussianBlur(picture, (0, 0), 0.6 / zoom), move, (800, 760), borderMode=cv2.BORDER_REPLICATE
    )
    photo = np.clip(photo * random.uniform(0.1, 1) + random.normal(0, 0.002, photo.shape), 0, 1)
    wanted = cv2.perspectiveTransform(centres[None].astype(float), move)[0]
    assert np.linalg.norm(find_chart(photo, chart).centres - wanted, axis=1).max() < 0.15 * PITCH * zoom


def test_the_sg():
    chart = load_chart("sg")
    picture, centres = photograph(patch_colours(chart, colorimetry.nikon_d5100()), chart.shape, noise=0.01, shading=3)
    found = find_chart(picture[::-1, ::-1], chart).centres
    assert np.abs(picture.shape[1::-1] - found - 1 - centres).max() < 3


@pytest.mark.parametrize("cut", [np.s_[:, 85:], np.s_[:, :262], np.s_[:196]])
def test_a_cut_chart_is_refused(classic, cut):
    with pytest.raises(RtcolorError, match="cut off"):
        find_chart(classic[1][cut], classic[0])


@pytest.mark.parametrize("cover", [(0.35, 0.2, 0.05), (0.01, 0.01, 0.01), (0.3, 0.3, 0.13), (1, 1, 1)])
@pytest.mark.parametrize("where", [np.s_[55:185, 55:103], np.s_[97:183, 137:223]])
def test_a_hidden_chart_is_refused(classic, cover, where):
    picture = classic[1].copy()
    picture[where] = cover
    with pytest.raises(RtcolorError, match="hidden"):
        find_chart(picture, classic[0])


def test_glare_and_clipping_are_told_apart(classic):
    chart, picture, centres = classic
    picture = picture * 1.3
    x, y = centres[12]
    picture[y - 16 : y + 17, x - 16 : x + 17] += 0.2 * picture[centres[18][1], centres[18][0]]
    patches = find_chart(picture.clip(0, 1), chart).patches
    assert (np.flatnonzero(patches.glaring).tolist(), 18 in np.flatnonzero(patches.clipped)) == ([12], True)


@pytest.mark.parametrize("margin", [0, 16, 28])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1]])
def test_corners_of_any_kind_in_any_order(classic, margin, order):
    chart, picture, centres = classic
    corners = centres[[0, 5, 23, 18]] + margin * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) + 2.0
    assert np.abs(find_chart(picture, chart, corners[order]).centres - centres).max() < 3


def test_corners_around_no_chart_are_refused(classic):
    with pytest.raises(RtcolorError, match="do not match"):
        find_chart(classic[1], classic[0], np.array([(0, 0), (150, 0), (150, 60), (0, 60.0)]))
