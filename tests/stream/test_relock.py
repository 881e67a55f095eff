import logging

import cv2
import pytest

from rtcolor.color.white import degrees_between
from tests.stream.lamp import Webcam, play, small


@pytest.fixture
def caller(data):
    return small(data / "photos/callers/053.jpg")


def mireds_between(kelvin, other):
    return abs(1e6 / kelvin - 1e6 / other)


@pytest.mark.parametrize(("fps", "delay", "ramp"), [(10, 0, 1), (30, 5, 1), (30, 3, 12), (30, 50, 1), (5, 4, 1)])
def test_it_moves_to_the_lamp_with_no_jump_however_late_the_camera_obeys(caller, fps, delay, ramp):
    run = play(caller, 2800, fps=fps, webcam=Webcam(delay, ramp))
    assert 1 <= len(run.moves) <= 3
    assert mireds_between(run.setting, 2800) < 25
    assert run.steps.max() < 1.5
    assert max(mireds_between(kelvin, 2800) for kelvin in run.kelvins) < 30


@pytest.mark.parametrize("number", [34, 79, 108])
def test_blown_highlights_make_no_jump(data, number):
    assert play(small(data / f"photos/berkeley/{number:03}.jpg"), 2800).steps.max() < 2


def test_under_its_own_temperature_no_caller_moves_it(data):
    assert not any(play(small(path), 4600, 4, 5).moves for path in sorted((data / "photos/callers").iterdir())[40:])


def test_while_things_move(data):
    clip = cv2.VideoCapture(str(data / "video/signing-book.mkv"))
    frames = [cv2.resize(clip.read()[1], (256, 192)) for _ in range(100)]
    frames += frames[::-1]
    run = play(lambda time: frames[round(time * 30) % 200], 2600, fps=30)
    assert 1 <= len(run.moves) <= 3
    assert run.steps.max() < 3


def test_it_follows_the_lamp_back_and_keeps_to_the_cameras_range(caller):
    run = play(caller, lambda time: 2500 if time < 12 else 5000, 24, webcam=Webcam(range=(2800, 6500)))
    assert min(run.moves) == 2800
    assert len(run.moves) <= 3
    assert mireds_between(run.setting, 5000) < 25


def test_a_light_that_keeps_changing_does_not_make_it_hunt(caller):
    assert len(play(caller, lambda time: (2700, 6000)[int(time / 6) % 2], 120, 5).moves) <= 5


@pytest.mark.parametrize("fault", [{"obedience": 0}, {"obedience": -0.5}, {"reports": lambda kelvin: 4600}])
def test_it_stops_if_the_camera_ignores_or_misreports_it(caller, caplog, fault):
    caplog.set_level(logging.INFO, "rtcolor")
    run = play(caller, 2800, 30, webcam=Webcam(**fault))
    assert (len(run.moves), run.setting) == (2, 4600)
    assert caplog.text.count("does not follow") == 1
    assert run.steps.max() < 3
    assert mireds_between(run.kelvins[-1], run.kelvins[0]) < 10


def test_a_lock_is_never_touched_and_keeps_its_meaning(caller):
    before = play(caller, 2800, each=lambda time, corrector: corrector.lock(kelvin=3200))
    after = play(caller, 2800, each=lambda time, corrector: time > 6 and corrector.lock(kelvin=3200))
    unlocked = play(caller, 2800, 6)
    assert unlocked.moves
    assert (before.moves, after.moves) == ([], unlocked.moves)
    assert after.kelvins[-1] == pytest.approx(3200, abs=10)
    offset = 1e6 / after.setting - 1e6 / 4600  # the same picture and lock, as a camera at 4600 K would need them
    alike = play(caller, 1e6 / (1e6 / 2800 - offset), 1, each=lambda _, it: it.lock(kelvin=1e6 / (1e6 / 3200 - offset)))
    assert degrees_between(alike.means[-1], after.means[-1]) < 1.5


@pytest.mark.parametrize(("taste", "moves"), [({"strength": 0.7}, 1), ({"warmth": 30}, 2), ({"strength": 0}, 0)])
def test_the_users_taste_survives_it(caller, taste, moves):
    run = play(caller, 2800, **taste)
    assert len(run.moves) == moves
    assert run.steps.max() < 1.5
    assert degrees_between(run.means[0], run.means[-1]) < 4
