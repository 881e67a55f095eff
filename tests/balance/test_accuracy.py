"""How well the illuminant is found and followed in real pictures, none of which the vote was trained on."""

import json
import subprocess
import sys

import numpy as np
import pytest

from rtcolor.bench.scenes import angular_summary, read_scenes
from rtcolor.calibration.model import CalibrationModel
from rtcolor.color.white import degrees_between, rgb_of
from tests import support
from tests.balance import finished
from tests.balance.hand_held import HandHeld
from tests.balance.raw_frames import chart_errors
from tests.balance.stage import Stage

pytestmark = pytest.mark.accuracy


@pytest.fixture(scope="module")
def canon(data):
    return read_scenes(data / "scenes/canon_5d.npz"), CalibrationModel.load(data / "calibrations/canon_5d.json")


@pytest.mark.parametrize(("camera", "step", "most"), [("canon_5d", 1, 2.0), ("cubeplus_canon_550d", 4, 1.85)])
def test_the_vote_on_cameras_that_it_was_not_trained_on(data, camera, step, most):
    rows = finished.raw_errors(read_scenes(data / f"scenes/{camera}.npz"), data / f"calibrations/{camera}.json", step)
    degrees, confidences = rows.T
    assert degrees.mean() <= most
    assert np.median(degrees) <= 1.7
    assert angular_summary(degrees)["worst_quarter"] <= 6
    unsure, middling, sure = np.array_split(degrees[np.argsort(confidences)], 3)
    assert unsure.mean() > middling.mean() > sure.mean()


def test_the_vote_beats_the_other_estimators(cli, data):
    arguments = "evaluate", "balance", data / "scenes/canon_5d.npz", "-c", data / "calibrations/canon_5d.json"
    errors = json.loads(cli(*arguments, "--json").out)
    assert errors["grey_world"]["mean"] == pytest.approx(4.9, abs=0.05)
    assert errors["vote"]["mean"] < 2.5 < errors["band"]["mean"]


def test_a_calibration_of_one_light_still_finds_others(canon):
    scenes, full = canon
    one = CalibrationModel(support.calibration_data(lights=[(6500, full.lights[5].white)]))
    assert finished.raw_errors(scenes, one)[:, 0].mean() < 3


def test_score_balance_is_within_its_bounds(data):
    command = [sys.executable, "-m", "tools.measure.balance"]
    environment = support.environment(RTCOLOR_TEST_DATA=str(data))
    table = subprocess.run(
        command, cwd=support.ROOT, env=environment, capture_output=True, text=True, check=True
    ).stdout
    means = {}
    worst_quarters = {}
    for line in table.splitlines()[1:]:
        name, _, mean, _, worst_quarter, _ = line.rsplit(maxsplit=5)
        means[name] = float(mean)
        worst_quarters[name] = float(worst_quarter)
    bounds = {"locked": 5.5, "cast file": 8.3, "correct file": 1.4, "photos": 2.6, "callers": 1.6}
    bounds |= {"cast callers": 3.6, "fade": 2, "wander": 1}
    assert {name: means[name] for name, most in bounds.items() if means[name] > most} == {}
    assert worst_quarters["fade"] <= 4


def test_skin_is_never_made_grey_or_blue(data):
    for cast in False, True:
        for outcome in finished.outcomes(data, "callers", cast=cast):
            published, after = outcome.skin_warmth
            assert after >= 0.2 * published, (outcome.number, cast)


def test_raw_frames_come_near_what_the_true_white_gives(data):
    assert np.mean([found - told for found, told in chart_errors(data).values()]) <= 1.0


def test_real_scenes_are_tracked(canon):
    other = Stage.real(*canon, 70).lit(3300)
    for index in 5, 45, 85, 165, 205:
        stage = Stage.real(*canon, index)
        assert stage.jitter() <= 0.03, index
        assert stage.error_after_a_switch(fps=10) <= 1, index
        assert stage.pull_of_a_card() <= 1.5, index
        assert stage.error_after_a_cut(other) <= 1, index


def test_a_fade_is_followed_in_hand_held_photographs(data):
    for dark in False, True:
        clips = (HandHeld.from_photographs(data, number, dark=dark) for number in range(207, 300, 16))
        lag, wander = np.mean([clip.lag_and_wander() for clip in clips], axis=0)
        assert lag <= 2, dark
        assert wander <= 1.5, dark


def test_real_clips_go_through_whole_without_pumping(cli, data):
    for name, frames in ("bottle-detection.mp4", 1189), ("cockatoo.mp4", 280), ("tree.avi", 69):
        cli("run", data / "video" / name, "--log", f"{name}.log")
        log = support.read_log(f"{name}.log")
        whites = rgb_of([line["white"] for line in log])
        degrees_a_second = degrees_between(whites[1:], whites[:-1]).sum() / log[-1]["time"]
        assert len(log) == frames
        assert degrees_between(whites, whites.mean(axis=0)).max() < 2.5, name
        assert degrees_a_second < 0.5, name
