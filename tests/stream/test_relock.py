import logging

import cv2
import numpy as np
import pytest

from rtcolor.color.white import degrees_between
from tests.stream.webcam import SIZE, play, room, small
from tools.helpers.webcam import Webcam


def mireds_between(kelvin, other):
    return abs(1e6 / kelvin - 1e6 / other)


def lock_from(start, **lock):
    """Returns a `before_frame` that locks once, at this time."""
    done = []

    def before_frame(time, corrector):
        if time >= start and not done:
            corrector.lock(**lock)
            done.append(time)

    return before_frame


@pytest.mark.parametrize(("fps", "delay", "ramp"), [(10, 0, 1), (30, 5, 1), (30, 3, 12), (30, 50, 1), (5, 4, 1)])
def test_it_moves_to_the_lamp_with_no_jump_however_late_the_camera_obeys(fps, delay, ramp):
    run = play(room(), 2800, fps=fps, webcam=Webcam(delay, ramp))
    assert 1 <= len(run.moves) <= 3
    assert mireds_between(run.setting, 2800) < 25
    assert run.steps.max() < 1.5
    assert max(mireds_between(kelvin, 2800) for kelvin in run.kelvins) < 30


def test_blown_highlights_make_no_jump():
    run = play(room(exposure=1.4), 2800)
    assert run.moves
    assert run.steps.max() < 2


def test_under_its_own_temperature_it_stays():
    assert play(room(), 4600).moves == []


def test_while_the_view_pans():
    run = play(lambda time: np.roll(room(), round(20 * time), axis=1), 2600, fps=30)
    assert 1 <= len(run.moves) <= 3
    assert run.steps.max() < 3


def test_it_follows_the_lamp_back_and_keeps_to_the_cameras_range():
    run = play(room(), lambda time: 2500 if time < 12 else 5000, 24, webcam=Webcam(range=(2800, 6500)))
    assert min(run.moves) == 2800
    assert len(run.moves) <= 3
    assert mireds_between(run.setting, 5000) < 25


def test_a_light_that_keeps_changing_does_not_make_it_hunt():
    run = play(room(), lambda time: 2700 if time % 12 < 6 else 6000, seconds=120, fps=5)
    assert 1 <= len(run.moves) <= 5


@pytest.mark.parametrize("fault", [{"obedience": 0}, {"obedience": -0.5}, {"reports": lambda kelvin: 4600}])
def test_it_stops_if_the_camera_ignores_or_misreports_it(caplog, fault):
    caplog.set_level(logging.INFO, "rtcolor")
    run = play(room(), 2800, 30, webcam=Webcam(**fault))
    assert len(run.moves) == 2
    assert run.setting == 4600
    assert caplog.text.count("does not follow") == 1
    assert run.steps.max() < 3
    assert mireds_between(run.kelvins[-1], run.kelvins[0]) < 10


def test_a_lock_stops_it_and_keeps_its_meaning():
    unlocked = play(room(), 2800, 6)
    locked_at_once = play(room(), 2800, before_frame=lock_from(0, kelvin=3200))
    locked_later = play(room(), 2800, before_frame=lock_from(6.05, kelvin=3200))
    assert unlocked.moves
    assert locked_at_once.moves == []
    assert locked_later.moves == unlocked.moves
    assert locked_later.kelvins[-1] == pytest.approx(3200, abs=10)

    # The same picture and lock, as a camera at 4600 K would need them
    offset = 1e6 / locked_later.setting - 1e6 / 4600
    alike = play(room(), 1e6 / (1e6 / 2800 - offset), 1, before_frame=lock_from(0, kelvin=1e6 / (1e6 / 3200 - offset)))
    assert degrees_between(alike.means[-1], locked_later.means[-1]) < 1.5


def test_a_lock_that_comes_during_a_move_holds_the_picture():
    run = play(room(), 2800, webcam=Webcam(delay=10), before_frame=lock_from(2.5))
    assert len(run.moves) == 1
    assert degrees_between(run.means[20], run.means[-1]) < 1.5


@pytest.mark.parametrize(
    ("adjustment", "moves"), [({"strength": 0.7}, True), ({"warmth": 30}, True), ({"strength": 0}, False)]
)
def test_strength_and_warmth_survive_it(adjustment, moves):
    run = play(room(), 2800, **adjustment)
    assert bool(run.moves) == moves
    assert len(run.moves) <= 2
    assert run.steps.max() < 1.5
    assert degrees_between(run.means[0], run.means[-1]) < 4


@pytest.mark.accuracy
def test_on_real_pictures_it_reaches_the_lamp_with_no_jump(data):
    run = play(small(data / "photos/callers/053.jpg"), 2800)
    assert mireds_between(run.setting, 2800) < 25
    assert run.steps.max() < 1.5
    for with_highlights in "034", "079", "108":
        assert play(small(data / f"photos/berkeley/{with_highlights}.jpg"), 2800).steps.max() < 2


@pytest.mark.accuracy
def test_under_its_own_temperature_no_caller_moves_it(data):
    for path in sorted((data / "photos/callers").iterdir())[40:]:
        assert play(small(path), 4600, seconds=4, fps=5).moves == [], path.name


@pytest.mark.accuracy
def test_while_a_person_moves(data):
    clip = cv2.VideoCapture(str(data / "video/signing-book.mkv"))
    frames = [cv2.resize(clip.read()[1], SIZE) for _ in range(100)]
    frames += frames[::-1]
    run = play(lambda time: frames[round(time * 30) % 200], 2600, fps=30)
    assert 1 <= len(run.moves) <= 3
    assert run.steps.max() < 3
