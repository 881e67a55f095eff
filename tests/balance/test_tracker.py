import numpy as np
import pytest

from rtcolor.color.white import degrees_between, rgb_of
from tests import support
from tests.balance.hand_held import HandHeld
from tests.balance.stage import Stage


@pytest.fixture(params=[5, 45, 85, 165, 205])
def stage(canon, request):
    return Stage(*canon, request.param)


def test_a_still_scene_is_steady(stage):
    whites = stage.play([stage.daylight] * 60)
    assert np.sqrt(np.mean(degrees_between(whites[1:], whites[:-1]) ** 2)) <= 0.03


@pytest.mark.parametrize("fps", [10, 60])
def test_a_new_light_is_followed_in_half_a_second(stage, fps):
    whites = stage.play([stage.daylight] * fps + [stage.tungsten] * 3 * fps, fps)
    assert degrees_between(whites[fps - 1], whites[-1]) > 10
    assert degrees_between(whites[fps + fps // 2 - 1 :], whites[-1]).max() <= 1


def test_a_slow_fade_is_followed(stage):
    fade = [stage.daylight + (stage.tungsten - stage.daylight) * share for share in np.linspace(0, 1, 60)]
    assert degrees_between(stage.play([*fade, *fade[-1:] * 8], 15)[-1], stage.settled(stage.tungsten)) <= 1


@pytest.mark.parametrize("dark", [False, True])
def test_a_fade_is_followed_in_a_hand_held_clip(data, dark):
    lags, wanders = np.transpose([HandHeld(data, number, dark=dark).lag_and_wander() for number in range(207, 300, 16)])
    assert lags.mean() <= 2
    assert wanders.mean() <= 1.5


@pytest.mark.parametrize("steps", [1, 15, 60])
def test_an_orange_card_does_not_pull(stage, steps):
    sliding = [stage.behind_a_card(0.6 * step / steps) for step in range(1, steps + 1)]
    whites = stage.play([stage.daylight] * 15 + sliding + sliding[-1:] * 150, 15)
    assert degrees_between(whites[14:], whites[14]).max() <= 1.5


def test_a_new_light_is_followed_behind_a_card(stage):
    whites = stage.play(
        [stage.daylight] * 15 + [stage.behind_a_card(0.6)] * 15 + [stage.behind_a_card(0.6, 2856)] * 15, 15
    )
    assert degrees_between(whites[-1] / whites[14], stage.white(2856) / stage.white(6500)) <= 1.5


def test_it_recovers_after_a_cut(stage, canon):
    other = Stage(*canon, 70).lit(3300)
    assert degrees_between(stage.play([stage.daylight] * 30 + [other] * 30)[-1], stage.settled(other)) <= 1


@pytest.mark.parametrize("start", ["card", "black"])
def test_it_recovers_from_a_wrong_start(stage, start):
    wrong = stage.behind_a_card(1) if start == "card" else 0 * stage.daylight
    assert degrees_between(stage.play([wrong] * 30 + [stage.daylight] * 30)[-1], stage.settled(stage.daylight)) <= 1


@pytest.mark.parametrize("colour", [(0, 0, 0), (1, 1, 1), (0.05, 0.3, 0.05), (0.4, 0.3, 0.1), (0.1, 0.4, 0.5)])
def test_a_blank_frame_holds_the_light(stage, colour):
    whites = stage.play([stage.daylight] * 10 + [0 * stage.daylight + np.float32(colour)] * 40, 10)
    assert degrees_between(whites[-1], whites[9]) <= 0.2
    assert stage.confidence < 0.1


@pytest.mark.parametrize(("name", "frames"), [("bottle-detection.mp4", 1189), ("cockatoo.mp4", 280), ("tree.avi", 69)])
def test_real_clips_go_through_whole_without_pumping(cli, data, name, frames):
    cli("run", data / "video" / name, "--log", "log")
    log = support.read_log("log")
    whites = rgb_of([line["white"] for line in log])
    assert len(log) == frames
    assert degrees_between(whites, whites.mean(axis=0)).max() < 2.5
    assert degrees_between(whites[1:], whites[:-1]).sum() / log[-1]["time"] < 0.5  # degrees travelled in a second
