import json
import subprocess
import sys

import cv2
import numpy as np
import pytest

from rtcolor import Calibration, Corrector
from rtcolor.balance.vote import WEIGHTS_FILE
from rtcolor.color.white import degrees_between, rgb_of, white_of
from tests import support
from tests.balance.raw_frames import chart_errors


def found_in(image, calibration, **options):
    corrector = Corrector(calibration, layout="rgb", **options)
    corrector.process(np.asarray(image, np.float32))
    return rgb_of(corrector.light.white)


def test_the_vote_on_scenes_that_it_was_not_fitted_on(data, tmp_path):
    script = [sys.executable, support.ROOT / "tools/fit_vote.py", data / "scenes/canon_5d.npz"]
    arguments = [data / "calibrations/canon_5d.json", "--write", tmp_path / "weights.json"]
    errors = json.loads(subprocess.run([*script, *arguments], capture_output=True, check=True).stdout)
    assert errors["raw"]["mean"] <= 2.5
    assert errors["raw"]["median"] <= 1.7
    assert errors["raw"]["worst_quarter"] <= 6
    assert errors["sRGB locked at 4600 K, webcam"]["mean"] <= 5
    assert errors["sRGB locked at 4600 K, video"]["mean"] <= 7
    assert errors["sRGB already correct, video"]["mean"] <= 2
    fitted, shipped = (json.loads(path.read_text()) for path in (tmp_path / "weights.json", WEIGHTS_FILE))
    assert fitted["tallies"] == pytest.approx(shipped["tallies"], abs=0.1)


def test_evaluate_balance(cli, data):
    arguments = "evaluate", "balance", data / "scenes/canon_5d.npz", "-c", data / "calibrations/canon_5d.json"
    errors = json.loads(cli(*arguments, "--json").out)
    assert errors["grey_world"]["mean"] == pytest.approx(4.9, abs=0.05)
    assert errors["vote"]["mean"] < 2.5 < errors["band"]["mean"]
    assert "grey world" in cli(*arguments).out


def test_the_answer_does_not_depend_on_size_or_exposure(canon):
    scenes, calibration = canon
    for image in scenes.images[::20] / 65535:
        plain = found_in(image, calibration)
        assert degrees_between(found_in(image / 8, calibration), plain) < 0.01
        for size in (640, 480), (1920, 1080):
            large = cv2.resize(image, size, interpolation=cv2.INTER_NEAREST_EXACT)
            assert degrees_between(found_in(large, calibration), plain) < 0.5


def test_clipped_cells_do_not_vote(canon):
    scenes, calibration = canon
    image = scenes.images[30] / 65535
    blown, masked = image.copy(), image.copy()
    blown[:20], masked[:20] = (0.7, 1, 0.5), 0
    assert degrees_between(found_in(blown, calibration), found_in(masked, calibration)) < 0.5


def test_a_calibration_of_one_light_still_finds_others(canon):
    scenes, full = canon
    one = Calibration(support.calibration_data(lights=[(6500, full.lights[5].white)]))
    errors = [degrees_between(found_in(image / 65535, one), truth) for image, truth in scenes]
    assert np.mean(errors) < 3


def test_band_sums_the_bright_points_near_the_curve():
    calibration = Calibration(support.calibration_data())
    near, also_near = 0.8 * rgb_of((1.7, 1.9)), 0.5 * rgb_of((2.0, 1.4))
    dark, far, past_the_end = 0.2 * rgb_of((1.2, 2.6)), 0.8 * rgb_of((2.2, 2.2)), 0.8 * rgb_of((2.6, 0.9))
    stripes = np.array([near, also_near, dark, far, past_the_end, near, dark, far]).repeat(8, axis=0)
    found = found_in(np.broadcast_to(stripes, (64, 64, 3)), calibration, estimator="band")
    assert white_of(found) == pytest.approx(white_of(2 * near + also_near), rel=1e-5)


def test_raw_frames_come_near_what_the_true_white_gives(data):
    assert np.mean([found - told for found, told in chart_errors(data).values()]) <= 1.0
