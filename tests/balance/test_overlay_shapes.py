"""Each rule by which overlays and borders are told from the scene, on cells that are drawn here one by one."""

from unittest.mock import Mock

import numpy as np
import pytest

from rtcolor.balance import IGNORED_CELL, SIDE
from rtcolor.balance.estimators.grey_world import GreyWorld
from rtcolor.balance.masks.letterbox import Borders
from rtcolor.balance.masks.monochrome import Chroma, MonochromeDetector
from rtcolor.balance.masks.overlay_filter import OverlayFilter
from rtcolor.balance.masks.overlays import find_overlays


def cell(peak, *, weakest=None, span=0.0):
    """Returns the extremes of a cell. It is grey unless its weakest channel is given."""
    if weakest is None:
        weakest = peak
    return peak, peak - span, weakest, weakest - min(span, weakest)


def drawn(*layers):
    """Returns the extremes of a dull, coloured ground, with each layer's cell put in that layer's place."""
    extremes = np.empty((SIDE, SIDE, 4), np.float32)
    extremes[...] = cell(0.3, weakest=0.15, span=0.03)
    for place, value in layers:
        extremes[place] = value
    return extremes


LINE = np.s_[30:32, 20:44]
CORNER = np.s_[4:8, 4:8]
BANNER = np.s_[52:58, 8:48]
WHITE_TEXT = cell(0.9, span=0.5)
YELLOW_TEXT = cell(0.8, weakest=0.3, span=0.4)
WHITE = cell(0.9, span=0.05)
BLUE_FILL = cell(0.45, weakest=0.25)
SKY = np.s_[10:24], WHITE

# In each case, the last layer is the one that is judged.
OVERLAYS = {
    "white text": [(LINE, WHITE_TEXT)],
    "yellow text": [(LINE, YELLOW_TEXT)],
    "letters with spaces": [(np.s_[30, 20:44:3], WHITE_TEXT)],
    "thin white text": [(np.s_[32, 20:44], cell(0.82, span=0.5)), (LINE, WHITE_TEXT)],
    "white text on yellow": [(np.s_[:], cell(0.88, weakest=0.3, span=0.03)), (LINE, (0.9, 0.85, 0.9, 0.3))],
    "a white logo": [(CORNER, WHITE)],
    "a grey logo": [(CORNER, cell(0.5))],
    "a blue banner": [(BANNER, BLUE_FILL)],
    "a banner as bright as its ground": [(BANNER, cell(0.3, weakest=0.02))],
    "a banner with ripples": [(np.s_[51, 8:48], cell(0.48, weakest=0.28, span=0.03)), (BANNER, BLUE_FILL)],
}

PARTS_OF_THE_SCENE = {
    "a printed page": [(np.s_[24:42, 8:56], YELLOW_TEXT)],
    "a white post": [(np.s_[24:36, 30:33], WHITE_TEXT)],
    "a glint": [(np.s_[30, 30:34], WHITE_TEXT)],
    "a glint in a corner": [(np.s_[4, 4:6], WHITE)],
    "a shelf with one sharp end": [(np.s_[30:33, 20:22], WHITE_TEXT), (np.s_[30:33, 22:44], WHITE)],
    "a white thing at mid height": [(np.s_[30:34, 4:8], WHITE)],
    "a white thing in the middle of the top": [(np.s_[4:8, 30:34], WHITE)],
    "a white thing no whiter than the sky": [SKY, (np.s_[54:58, 4:8], WHITE)],
    "a dim grey thing": [(CORNER, cell(0.45, span=0.05))],
    "a yellowish lamp": [(CORNER, cell(0.9, weakest=0.7, span=0.05))],
    "an uneven lamp": [(CORNER, WHITE), (np.s_[5:8, 4:8], cell(0.94, span=0.05))],
    "a lamp with a halo": [(np.s_[3:9, 3:9], cell(0.9, weakest=0.78, span=0.05)), (CORNER, cell(0.88, span=0.05))],
    "a railing that shades off": [(np.s_[32, 20:44], cell(0.72, weakest=0.3, span=0.05)), (LINE, YELLOW_TEXT)],
    "a dark railing": [(LINE, cell(0.5, weakest=0.2, span=0.3))],
    "a railing whose bars differ": [(LINE, YELLOW_TEXT), (np.s_[30:32, 20:44:2], cell(0.83, weakest=0.3, span=0.4))],
    "a chart's patch": [(CORNER, BLUE_FILL)],
    "an uneven desk": [(BANNER, BLUE_FILL), (np.s_[53:58, 8:48], cell(0.47, weakest=0.27))],
    "a rough desk": [(BANNER, cell(0.45, weakest=0.25, span=0.05))],
    "a ceiling": [(np.s_[:6, 8:48], BLUE_FILL)],
}


@pytest.mark.parametrize("name", OVERLAYS)
def test_an_overlay_is_found(name):
    place, _ = OVERLAYS[name][-1]
    assert find_overlays(drawn(*OVERLAYS[name]))[place].all()


@pytest.mark.parametrize("name", PARTS_OF_THE_SCENE)
def test_a_part_of_the_scene_is_left_alone(name):
    assert not find_overlays(drawn(*PARTS_OF_THE_SCENE[name])).any()


def test_the_soft_edges_of_an_overlay_go_with_it():
    assert find_overlays(drawn((LINE, WHITE_TEXT)))[29:33, 18:46].all()


def test_overlays_are_sought_once_for_each_estimate_when_its_work_begins():
    estimator = OverlayFilter(GreyWorld())
    estimator.read_extremes = Mock(return_value=drawn())
    estimator.prepare()
    assert estimator.read_extremes.call_count == 1
    estimator.estimate()
    assert estimator.read_extremes.call_count == 1


# Borders. Levels are square roots of linear light.

TOP = np.s_[:10]
BOTTOM = np.s_[-10:]
BAR = 0.1


def sample_with(*layers):
    """Returns the sample of a busy grey picture, with each layer's level put in that layer's place."""
    levels = np.random.default_rng(0).uniform(0.4, 0.9, (SIDE, SIDE))
    for place, level in layers:
        levels[place] = level
    return np.dstack([levels**2] * 3 + [0 * levels]).astype(np.float32)


def ignored(borders, sample):
    return (borders.remove(sample) == IGNORED_CELL).all(axis=2)


# A picture whose top is nearly as dark as the bar, so that no edge shows there
DARK_TOP = np.s_[10:16], 0.135
BORDERED = {
    "with a logo": [(TOP, BAR), (np.s_[:10, 56:62], 0.8)],
    "with a caption": [(TOP, BAR), (np.s_[3:7, 10:50], 0.8)],
    "with a caption at the very top": [(TOP, BAR), (np.s_[:3, 28:36], 0.8)],
    "with a smeared edge": [(TOP, BAR), (np.s_[10:12], 0.135)],
    "between side bars of another colour": [(TOP, BAR), (np.s_[:, :12], 0.25), (np.s_[:, -12:], 0.25)],
}


@pytest.mark.parametrize("name", BORDERED)
def test_a_border_is_found(name):
    assert ignored(Borders(), sample_with(*BORDERED[name]))[TOP].all()


def test_a_plain_sky_that_shades_off_is_no_border():
    sky = np.s_[:28], np.linspace(0.9, 0.7, 28)[:, None]
    assert not ignored(Borders(), sample_with(sky)).any()


def test_a_border_needs_no_edge_opposite_another():
    dark_bottom = np.s_[-16:-10], 0.135
    assert ignored(Borders(), sample_with((TOP, BAR), (BOTTOM, BAR), dark_bottom))[BOTTOM].all()


@pytest.mark.parametrize("later", [DARK_TOP, (np.s_[10:], 0.5)], ids=["a dark scene", "a blank picture"])
def test_a_border_is_remembered(later):
    borders = Borders()
    borders.remove(sample_with((TOP, BAR)))
    assert ignored(borders, sample_with((TOP, BAR), later))[TOP].all()


# Monochrome


def state_after(*cells):
    """Returns the detector's state after flat frames of these cells: the roots of R, G and B, and the clipped share."""
    detector = MonochromeDetector()
    for value in cells:
        detector.update(np.full((SIDE, SIDE, 4), np.square(value), np.float32))
    return detector.state


GREY = 0.5, 0.5, 0.5, 0
NEARLY_GREY = 0.5125, 0.5, 0.5, 0
ORANGE = 0.6, 0.5, 0.3, 0


@pytest.mark.parametrize(
    "between", [(0.02, 0.02, 0.02, 0), (1, 1, 1, 1), NEARLY_GREY], ids=["black", "blown", "nearly grey"]
)
def test_a_doubtful_frame_neither_starts_nor_ends_monochrome(between):
    assert state_after(ORANGE, between) is Chroma.COLOUR
    assert state_after(GREY, between) is Chroma.MONOCHROME
