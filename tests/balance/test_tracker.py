"""The tracker, on video made from parts of the demo's still life."""

import numpy as np
import pytest

from rtcolor.balance.estimators.grey_world import GreyWorld
from rtcolor.balance.plane import ChromaPlane
from rtcolor.balance.tracking.scene_changes import AnchorState, ChangeDetector, Event
from rtcolor.balance.tracking.temporal_filter import Certainty, TemporalFilter
from rtcolor.balance.tracking.tracker import Tracker
from rtcolor.color.white import degrees_between
from tests.balance import made_scenes
from tests.balance.hand_held import HandHeld
from tests.balance.stage import Stage


@pytest.fixture(params=made_scenes.PARTS)
def stage(request):
    return Stage.made(request.param)


def test_a_still_scene_is_steady(stage):
    assert stage.jitter() <= 0.03


@pytest.mark.parametrize("fps", [10, 60])
def test_a_new_light_is_followed_in_half_a_second(stage, fps):
    whites = stage.play([stage.daylight] * fps + [stage.tungsten] * 3 * fps, fps)
    assert degrees_between(whites[fps - 1], whites[-1]) > 10
    assert degrees_between(whites[fps + fps // 2 - 1 :], whites[-1]).max() <= 1


def test_a_slow_fade_is_followed(stage):
    fade = [stage.daylight + (stage.tungsten - stage.daylight) * share for share in np.linspace(0, 1, 60)]
    assert degrees_between(stage.play([*fade, *fade[-1:] * 8], 15)[-1], stage.settled(stage.tungsten)) <= 1


@pytest.mark.parametrize("dark", [False, True])
def test_a_fade_is_followed_in_a_hand_held_clip(dark):
    picture = made_scenes.linear_srgb()[..., ::-1]
    lag, wander = HandHeld(picture, picture[::-1], seed=0, dark=dark).lag_and_wander()
    assert lag <= 2
    assert wander <= 1.5


@pytest.mark.parametrize("steps", [1, 15, 60])
def test_an_orange_card_does_not_pull(stage, steps):
    assert stage.pull_of_a_card(steps) <= 1.5


def test_a_new_light_is_followed_behind_a_card(stage):
    whites = stage.play(
        [stage.daylight] * 15 + [stage.behind_a_card(0.6)] * 15 + [stage.behind_a_card(0.6, 2856)] * 15, 15
    )
    assert degrees_between(whites[-1] / whites[14], stage.white(2856) / stage.white(6500)) <= 1.5


def test_it_recovers_after_a_cut(stage):
    upside_down = Stage.made("all").lit(3300)[::-1]
    assert stage.error_after_a_cut(upside_down) <= 1


@pytest.mark.parametrize("start", ["card", "black"])
def test_it_recovers_from_a_wrong_start(stage, start):
    wrong = stage.behind_a_card(1) if start == "card" else 0 * stage.daylight
    assert degrees_between(stage.play([wrong] * 30 + [stage.daylight] * 30)[-1], stage.settled(stage.daylight)) <= 1


@pytest.mark.parametrize("colour", [(0, 0, 0), (1, 1, 1), (0.05, 0.3, 0.05), (0.4, 0.3, 0.1), (0.1, 0.4, 0.5)])
def test_a_blank_frame_holds_the_light(stage, colour):
    whites = stage.play([stage.daylight] * 10 + [0 * stage.daylight + np.float32(colour)] * 40, 10)
    assert degrees_between(whites[-1], whites[9]) <= 0.2
    assert stage.confidence < 0.1


def test_grey_world_is_tracked():
    stage = Stage.made("all")
    water = np.float32((0.1, 1, 1.5))
    whites = stage.play([stage.daylight] * 10 + [stage.behind_a_card(0.6)] * 30, estimator="grey-world")
    assert degrees_between(whites[-1], whites[9]) < 1.5
    whites = stage.play([stage.daylight] * 10 + [stage.daylight * water] * 15, estimator="grey-world")
    assert degrees_between(whites[-1], whites[9] * water) < 1.5


def sample_of(frame):
    return np.dstack([frame, np.zeros(frame.shape[:2], np.float32)])


def test_it_resumes_with_no_jump_and_then_finds_the_light(stage):
    plane = ChromaPlane(stage.calibration)
    tracker = Tracker(plane, GreyWorld(), start=0j)
    tracker.update(sample_of(stage.daylight), 0)
    found = tracker.point
    tracker.resume(found + 0.2)
    tracker.update(sample_of(stage.daylight), 1 / 30)
    assert tracker.point == pytest.approx(found + 0.2, abs=0.01)
    for _ in range(100):
        tracker.update(sample_of(stage.daylight), 0.1)
    assert tracker.point == pytest.approx(found, abs=0.02)


def test_each_change_gives_its_event_and_state():
    stage = Stage.made("all")
    detector = ChangeDetector(ChromaPlane(stage.calibration).matrix)
    script = [
        (np.zeros_like(stage.daylight), Event.BLANK, AnchorState.NO_ANCHOR),
        (np.full_like(stage.daylight, 0.3), Event.FLAT, AnchorState.NO_ANCHOR),
        (stage.daylight, Event.FIRST_SCENE, AnchorState.ANCHORED),
        (stage.daylight, Event.SAME_SCENE, AnchorState.ANCHORED),
        (stage.tungsten, Event.SWITCHED, AnchorState.ANCHORED),
        (stage.daylight[::-1], Event.NEW_SCENE, AnchorState.MOVING),
        (stage.daylight[::-1], Event.SAME_SCENE, AnchorState.MOVING),
        (stage.daylight[::-1], Event.SAME_SCENE, AnchorState.ANCHORED),
    ]
    for frame, event, state in script:
        assert detector.observe(sample_of(frame), 0.5, 0j).event is event
        assert detector.state is state


@pytest.mark.parametrize(
    ("confidence", "weight", "is_replaced", "state"),
    [
        (0.9, 1.0, True, Certainty.SETTLED),
        (0.15, 1.0, True, Certainty.TENTATIVE),
        (0.06, 1.0, False, Certainty.TENTATIVE),
        (0.9, 0.2, False, Certainty.TENTATIVE),
    ],
    ids=["sure", "twice as sure", "hardly surer", "behind an object"],
)
def test_only_a_convincing_estimate_replaces_a_tentative_mean(confidence, weight, is_replaced, state):
    mean = TemporalFilter(guess=1j)
    mean.add_estimate(0j, confidence=0.05, seconds=0, weight=1)
    assert (mean.point, mean.state) == (0, Certainty.TENTATIVE)
    mean.add_estimate(1 + 0j, confidence, seconds=0.2, weight=weight)
    assert mean.point == pytest.approx(1 if is_replaced else 0, abs=0.05)
    assert mean.state is state
