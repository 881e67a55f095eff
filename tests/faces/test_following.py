"""Faces from frame to frame."""

import multiprocessing
import threading
import time

import numpy as np
import pytest

from rtcolor import Stream
from tests import support
from tests.faces.drawing import SCREEN, Sitter, is_natural, scene
from tests.faces.test_skin import locked

pytestmark = pytest.mark.usefixtures("finder")
SITTER = Sitter(light=SCREEN)
TURNED_AWAY = SITTER._replace(eyes_show=False)


def play(*parts):
    """Returns the corrected frames of (picture, seconds) parts, at 30 fps."""
    pictures = [picture for picture, seconds in parts for _ in range(round(30 * seconds))]
    corrector = locked(faces=True)
    return np.array([corrector.process(picture, time=number / 30) for number, picture in enumerate(pictures)])


def cheeks(frames):
    return frames[:, *SITTER.cheek].astype(int)


def test_a_face_that_turns_away_keeps_its_correction():
    colours = cheeks(play((scene(SITTER), 1), (scene(TURNED_AWAY), 5)))
    assert is_natural(colours[0])
    assert np.ptp(colours, axis=0).max() <= 1


def test_one_that_was_barely_seen_does_not_keep_it_for_ever():
    colours = cheeks(play((scene(SITTER), 0.03), (scene(TURNED_AWAY), 7)))
    assert abs(colours[-1] - scene(SITTER)[SITTER.cheek]).max() <= 1
    assert abs(np.diff(colours, axis=0)).max() <= 3


def test_one_that_comes_fades_in():
    colours = cheeks(play((scene(), 0.5), (scene(SITTER), 2)))[15:]
    assert not is_natural(colours[0])
    assert is_natural(colours[-1])
    assert abs(np.diff(colours, axis=0)).max() <= 3


def test_one_that_goes_leaves_no_trace():
    frames = play((scene(SITTER), 1), (scene(), 1.5))
    untouched = locked().process(scene())
    assert abs(frames[30:].astype(int) - untouched).mean(axis=(1, 2, 3)).max() < 0.2
    assert np.array_equal(frames[-1], untouched)


def test_the_correction_does_not_lag_behind_a_moving_head():
    corrector = locked(faces=True)
    for number in range(30):
        sitter = SITTER._replace(x=100 + 6 * number)
        result = corrector.process(scene(sitter), time=number / 30).astype(int)
        assert is_natural(result[sitter.y + 5, sitter.x + 22])  # the leading cheek
        wall_behind = (sitter.y, sitter.x - 38)
        assert abs(result[wall_behind] - scene()[wall_behind]).max() <= 3


def test_a_file_gives_the_same_bytes_and_is_detected_a_few_times_a_second(finder):
    calls = []
    finder.before_detecting = lambda: calls.append(threading.current_thread())
    frames = [scene(SITTER._replace(x=150 + number)) for number in range(60)]
    first, second = ([frame.pixels for frame in Stream(frames, layout="rgb", faces=True)] for _ in range(2))
    assert np.array_equal(first, second)
    assert set(calls) == {threading.current_thread()}
    assert 12 <= len(calls) <= 24


def test_a_live_frame_does_not_wait_for_the_detector(finder):
    corrector = locked(faces=True)
    corrector.process(scene())
    is_stuck = threading.Event()
    may_answer = threading.Event()

    def stick():
        is_stuck.set()
        may_answer.wait(60)

    finder.before_detecting = stick
    support.wait_for(lambda: corrector.process(scene(SITTER)).any() and is_stuck.is_set())
    assert not is_natural(corrector.process(scene(SITTER))[SITTER.cheek])
    may_answer.set()
    support.wait_for(lambda: is_natural(corrector.process(scene(SITTER))[SITTER.cheek]))


def test_it_can_be_switched_while_it_runs():
    corrector = locked()
    plain = corrector.process(scene(SITTER), time=0)
    corrector.faces = True
    assert is_natural(corrector.process(scene(SITTER), time=0.1)[SITTER.cheek])
    corrector.faces = False
    assert np.array_equal(corrector.process(scene(SITTER), time=0.2), plain)


def test_a_face_is_found_while_a_slider_is_dragged():
    corrector = locked(faces=True)
    corrector.process(scene())

    def is_found():
        corrector.warmth = 0
        return is_natural(corrector.process(scene(SITTER))[SITTER.cheek])

    assert support.wait_for(is_found, 30)


def test_live_video_outlasts_a_failure_of_the_detector(finder, caplog):
    corrector = locked(faces=True)
    failures = [RuntimeError("out of order")] * 2

    def fail_twice():
        if failures:
            raise failures.pop()

    finder.before_detecting = fail_twice
    support.wait_for(lambda: is_natural(corrector.process(scene(SITTER))[SITTER.cheek]))
    assert caplog.text.count("out of order") == 1


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_is_forked_during_a_detection_goes_on(finder):
    corrector = locked(faces=True)
    corrector.process(scene())
    is_detecting = threading.Event()

    def dawdle():
        is_detecting.set()
        time.sleep(0.5)

    def find_the_face():
        corrector.reset()
        assert is_natural(corrector.process(scene(SITTER))[SITTER.cheek])

    finder.before_detecting = dawdle
    support.wait_for(lambda: corrector.process(scene()).any() and is_detecting.is_set())
    child = multiprocessing.get_context("fork").Process(target=find_the_face, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
