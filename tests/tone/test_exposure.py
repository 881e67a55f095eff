"""Auto exposure, on a made scene."""

import numpy as np
import pytest

from rtcolor import Corrector
from tests.balance import made_scenes


def mean_levels(frames):
    corrector = Corrector("demo", layout="rgb", exposure="auto", threads=1)
    return [corrector.process(np.float32(frame), time=number / 10).mean() for number, frame in enumerate(frames)]


@pytest.fixture
def picture():
    return made_scenes.raw_picture("D65")[0][::8, ::8]


@pytest.mark.parametrize("share", [1, 1 / 2, 1 / 8])
def test_a_dim_scene_is_brought_to_mid_grey(picture, share):
    assert mean_levels([picture * share]) == pytest.approx([0.47 * 255], abs=10)


def test_the_gain_eases_to_a_new_level(picture):
    levels = mean_levels([picture / 2] + [picture / 8] * 40)
    assert levels[1] < 0.7 * levels[0]
    assert (np.diff(levels[1:]) >= 0).all()
    assert levels[-1] == pytest.approx(levels[0], rel=0.08)


def test_a_small_change_of_the_scene_leaves_the_gain_alone(picture):
    levels = mean_levels([picture / 4] + [picture / 4.3] * 20)
    assert levels[-1] == pytest.approx(levels[1], abs=0.1)


def test_a_black_frame_is_not_amplified(picture):
    assert mean_levels([picture / 10_000])[0] < 1
